"""Write a table as CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import datetime
import io
import os
from itertools import chain
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from railmodels._files import write_bytes
from railmodels.errors import InputError
from railmodels.tables._cells import escape

_BLOCK = 20_000  # rows


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `frame` without its index, replacing `path` only once the new file is whole.

    Floats keep every digit, missing values are blank, and text that could start a formula gets an apostrophe,
    which our reader takes off. The file is UTF-8, with the byte-order mark that Excel needs only if it is not ASCII.
    """
    pieces = [_lines([[escape(str(name))] for name in frame.columns])]
    for start in range(0, len(frame), _BLOCK):
        pieces.append(_lines([_texts(column) for _, column in frame.iloc[start : start + _BLOCK].items()]))
    mark = b"" if all(piece.isascii() for piece in pieces) else codecs.BOM_UTF8
    try:
        write_bytes(Path(path), chain([mark], (piece.encode() for piece in pieces)))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _lines(columns: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(zip(*columns, strict=True))
    return text.getvalue()


def _texts(column: pd.Series) -> list[str]:
    values = column.tolist()
    if column.dtype == np.float64:
        return [repr(value) if value == value else "" for value in values]
    if column.dtype in (np.int64, np.bool_):
        return list(map(str, values))
    escaped = {value: escape(value) for value in {value for value in values if type(value) is str}}
    return [escaped[value] if type(value) is str else _text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, str):
        return escape(value)
    if isinstance(value, bool | np.bool_ | Integral):
        return str(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return escape(str(value))
