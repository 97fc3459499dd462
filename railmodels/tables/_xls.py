"""Old .xls workbooks, read by xlrd, which unlike calamine tells of hidden rows and error cells."""

import io
from functools import partial
from typing import Any

import xlrd

from railmodels.errors import InputError
from railmodels.tables._cells import ERROR, Layout, Looks, Rows, merged_down, stored


def xls_layouts(data: bytes, source: str) -> list[Layout]:
    """A layout for each sheet. The format itself keeps a sheet within 65,536 rows and 256 columns."""
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except Exception:  # xlrd raises whatever its parser trips on
        raise InputError(
            f"{source} is damaged, has a password, or is no workbook. Save the table as plain CSV or xlsx."
        ) from None
    return [
        Layout(
            partial(_rows, sheet, book.datemode),
            sheet=sheet.name,
            hidden=bool(sheet.visibility),
            epoch="1904-01-01" if book.datemode else "1899-12-30",
            looks=Looks(
                hidden={at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden},
                banners={top + 1 for top, _, left, right in sheet.merged_cells if right - left > 2},
            ),
        )
        for sheet in book.sheets()
    ]


def _rows(sheet: Any, datemode: int) -> Rows:
    rows = ((at + 1, [_cell(cell, datemode) for cell in sheet.row(at)]) for at in range(sheet.nrows))
    return merged_down(rows, [(top + 1, bottom, column) for top, bottom, column, _ in sheet.merged_cells])


def _cell(cell: Any, datemode: int) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ERROR + xlrd.error_text_from_code.get(cell.value, "an error")
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_000_000:
        moment = xlrd.xldate_as_datetime(cell.value, datemode)
        return stored(moment.time() if cell.value < 1 else moment)
    return stored(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
