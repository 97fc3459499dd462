"""The one reader of users' tables, and the writer of ours."""

from railmodels.tables._reader import peek, read_table
from railmodels.tables._schema import Column, RowCheck, Schema
from railmodels.tables._text_table import read_text_table
from railmodels.tables._writer import write_table

__all__ = ["Column", "RowCheck", "Schema", "peek", "read_table", "read_text_table", "write_table"]
