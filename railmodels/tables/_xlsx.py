"""Write tables as the sheets of one workbook, in which text is always text."""

import datetime
import io
import math
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from railmodels._files import write_bytes

_ROWS = 1_048_575  # that a sheet holds under its header


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path, hints: Mapping[str, str] | None = None) -> None:
    """A sheet for each table, or several for a long one. A header with a hint shows it as a comment."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "remove_timezone": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # so that two runs write the same bytes
        bold, dated = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, frame in tables.items():
            for start in range(0, max(len(frame), 1), _ROWS):
                sheet = book.add_worksheet(_sheet_name(name, list(book.sheetnames)))
                sheet.freeze_panes(1, 0)
                for place, (header, column) in enumerate(frame.items()):
                    longest = max(len(str(value)) for value in [header, *column.head(50)])
                    numeric = column.dtype.kind in "fiu"
                    sheet.set_column(place, place, min(max(len(str(header)) if numeric else longest, 11) + 2, 80))
                    sheet.write_string(0, place, str(header), bold)
                    if hint := (hints or {}).get(str(header)):
                        sheet.write_comment(0, place, hint, {"x_scale": 2, "y_scale": 1.5})
                for row, values in enumerate(frame.iloc[start : start + _ROWS].itertuples(index=False, name=None), 1):
                    for place, value in enumerate(values):
                        _write(sheet, row, place, value, dated)
    write_bytes(path, content.getvalue())


def _write(sheet: Any, row: int, place: int, value: Any, dated: Any) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, place, bool(value))
    elif isinstance(value, float | int | Real) and math.isfinite(value):
        sheet.write_number(row, place, value)
    elif pd.isna(value) is True or (isinstance(value, str) and not value):
        return
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, place, value, dated)
    else:
        text = str(value).encode(errors="replace").decode()
        # XlsxWriter takes a string in these tags for its own markup, and would not escape it.
        sheet.write_string(row, place, f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text)


def _sheet_name(name: str, taken: list[str]) -> str:
    base, used = re.sub(r"[\[\]:*?/\\']", "_", name)[:27] or "table", {each.lower() for each in taken}
    return next(each for each in [base, *(f"{base} {n}" for n in range(2, 999))] if each.lower() not in used)
