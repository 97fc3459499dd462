"""The one reader of users' CSV, TSV and xlsx files, and the writer of our tables."""

from railmodels.tables._reader import read_table, read_text_table
from railmodels.tables._schema import Column, RowCheck, Schema
from railmodels.tables._writer import write_table

__all__ = ["Column", "RowCheck", "Schema", "read_table", "read_text_table", "write_table"]
