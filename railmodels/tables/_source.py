"""Open a user's file or DataFrame as the layouts in which it may be read."""

import os
import stat
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import _limits
from railmodels.tables._cells import Layout, Rows, stored
from railmodels.tables._delimited import text_layouts
from railmodels.tables._header import key
from railmodels.tables._report import Report, quoted, quoted_list
from railmodels.words import did_you_mean

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a compressed file",
    b"{\\rtf": "a word-processor document",
}


def new_report(path: object) -> Report:
    if isinstance(path, pd.DataFrame):
        return Report("the DataFrame")
    if not isinstance(path, str | os.PathLike) or not str(path).strip() or "\0" in str(path):
        raise InputError(f"The name of a file, or a DataFrame, is needed, not {repr(path)[:80]}.")
    return Report(Path(path).name)


def open_layouts(path: Source, encoding: str | None, sheet: object, report: Report) -> list[Layout]:
    """The ways to read a file, judged by its content and not by its name."""
    if isinstance(path, pd.DataFrame):
        return [_frame_layout(path)]
    try:
        file = Path(os.path.expanduser(path))
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is {'a folder, not a' if file.is_dir() else 'not an ordinary'} file.")
        if status.st_size > _limits.FILE_BYTES:
            size, limit = status.st_size / 1e6, _limits.FILE_BYTES / 1e6
            raise InputError(f"{report.source} is {size:,.0f} MB, more than the limit of {limit:,.0f} MB.")
        data = file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{report.source} is {what}. Save the table as plain CSV or xlsx.")
    # Most files need no workbook library, so these are imported late.
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        from railmodels.tables._xls import xls_layouts

        layouts = xls_layouts(data, report.source)
    elif data.startswith((b"PK\3\4", b"PK\5\6")):
        from railmodels.tables._workbook import sheet_layouts

        layouts = sheet_layouts(data, report)
    else:
        return text_layouts(data, encoding, report)
    return layouts if sheet is None or sheet == "" else [_named_sheet(layouts, str(sheet), report.source)]


def _named_sheet(layouts: list[Layout], sheet: str, source: str) -> Layout:
    names = [str(layout.sheet) for layout in layouts]
    for spellings, wanted in ((names, sheet), (list(map(key, names)), key(sheet))):
        if wanted in spellings:
            return layouts[spellings.index(wanted)]
    if sheet in (positions := [str(place + 1) for place in range(len(names))]):
        return layouts[positions.index(sheet)]
    hint = did_you_mean(sheet, names, 0.6)
    raise InputError(f"{source} has no sheet {quoted(sheet)}.{hint} It has {quoted_list(names)}.")


def _frame_layout(frame: pd.DataFrame) -> Layout:
    """A DataFrame as a sheet would hold it, with the header in row 1. An index counts only if it has a name."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named, allow_duplicates=True) if named else frame
    levels = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    header = [" ".join(filter(None, map(stored, name))) for name in levels]
    header = [f"{name} (days)" if kind.kind == "m" else name for name, kind in zip(header, frame.dtypes, strict=True)]

    def rows() -> Rows:
        if header:
            yield 1, header
        for start in range(0, len(frame), 2_000):
            columns = [_cells(column) for _, column in frame.iloc[start : start + 2_000].items()]
            yield from ((at, list(row)) for at, row in enumerate(zip(*columns, strict=True), start + 2) if any(row))

    return Layout(rows)


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    values = column.astype(str).astype(float) if column.dtype == "float32" else column  # 0.1, not 0.10000000149
    return [
        "" if blank else stored(value) for value, blank in zip(values.tolist(), column.isna().tolist(), strict=True)
    ]
