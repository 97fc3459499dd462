"""Rows under the header that are not records: a row of units, subheadings and footnotes."""

import re
from collections.abc import Mapping
from dataclasses import replace

from railmodels.errors import InputError
from railmodels.tables import _numbers, _units
from railmodels.tables._cells import Grid, as_text
from railmodels.tables._header import is_legend
from railmodels.tables._report import Report
from railmodels.tables._schema import Schema


def take_units_row(grid: Grid, schema: Schema, places: Mapping[str, int], report: Report) -> Grid:
    """The grid without its first row, if that gives units where the records have numbers."""
    row = [as_text(cell) for cell in grid.row(0)]
    said = {c: cell for c in schema.columns if c.name in places and (cell := row[places[c.name]])}
    said = {column: cell for column, cell in said.items() if not is_legend(cell.strip("()[]"))}
    marks = [cell for column, cell in said.items() if column.kind in ("number", "integer")]
    words = {column.kind for column, cell in said.items() if cell not in marks and cell[0] + cell[-1] not in "()[]"}
    units = [cell for cell in marks if _units.parse(cell.strip("()[]")) or (cell[0] + cell[-1] in "()[]" and not words)]
    if not units or 2 * len(units) < len(marks) or words - {"text"} or any(map(_numbers.is_number, marks)):
        return grid
    if all(re.fullmatch(r"[0-9_ ]+", unit) for unit in units):
        return grid
    first = grid.row_numbers[0][:1]
    if sum(map(len, grid.row_numbers)) == 1:
        raise InputError(f"{report.source} has a header and no rows.")
    report.note(f"The units were taken from {report.rows(first)}.")
    return replace(grid.without(first), under=["" if is_legend(cell.strip("()[]")) else cell for cell in row])
