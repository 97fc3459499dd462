"""Rows under the header that are not records: a row of units, subheadings, footnotes and totals."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import _numbers, _units
from railmodels.tables._cells import ERROR, Grid, as_text
from railmodels.tables._header import is_legend
from railmodels.tables._remarks import find_remarks, has_word
from railmodels.tables._report import Report, quoted_list
from railmodels.tables._schema import Column, Schema
from railmodels.tables._totals import Candidate, find_totals, label_of

_EDGE = 3  # rows
_SMALL = 500  # in a table of so few rows, any row may be a subtotal
_SEARCHED = 5_000  # in a longer table, only the ends and the bad rows are looked at


def take_units_row(grid: Grid, schema: Schema, places: Mapping[str, int], report: Report) -> Grid:
    """The grid without its first row, if that gives units where the records have numbers."""
    row = [as_text(cell) for cell in grid.rows([0])[0]]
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


def find_asides(
    grid: Grid, values: Mapping[Column, np.ndarray], places: Mapping[str, int], bad: np.ndarray, report: Report
) -> np.ndarray:
    """The numbers of the rows to pass over. `values` is a first reading, in which the rows numbered `bad` failed."""
    numbers = np.concatenate(grid.row_numbers)
    count, failed = len(numbers), np.searchsorted(numbers, bad[np.isin(bad, numbers)] if len(bad) else bad)
    failed = failed[np.any([pd.isna(column[failed]) for column in values.values()], axis=0)] if len(bad) else failed
    ends = {*range(min(_EDGE, count)), *range(max(count - 3 * _EDGE, 0), count)}
    looked_at = range(count) if count <= _SEARCHED else sorted({*ends, *failed[:_SEARCHED].tolist()})
    cells, lacking = grid.rows(looked_at), set(failed.tolist())
    gaps = set((np.flatnonzero(np.diff(numbers) > 1) + 1).tolist())
    typed = {places[column.name]: found for column, found in values.items() if column.kind not in ("text", "choice")}
    empty = [at for at in looked_at if at in lacking and all(pd.isna(found[at]) for found in typed.values())]
    empty = [at for at in empty if not any(cells[at][place].startswith(ERROR) for place in places.values())]
    labels = {at: label_of(row) for at, row in cells.items()}
    remarks = find_remarks(
        cells, [at for at in empty if labels[at][0] != "bare"], gaps, set(typed), set(places.values()), count
    )

    last = max((at for at in ends if at not in remarks), default=0)
    uses, candidates = Counter(text for _, text in labels.values()), {}
    for at, (kind, text) in labels.items():
        edge = at < _EDGE or at > last - 2 * _EDGE
        if uses[text] > max(count // 2, 1):  # so common that it is an ordinary value
            kind = text = ""
        if at in remarks or not (kind or edge or at in lacking or count <= _SMALL or gaps & {at, at + 1}):
            continue
        dated = any(column.kind == "date" and not pd.isna(found[at]) for column, found in values.items())
        ordinary = dated or _is_ordinary(at, values, at in lacking or bool(kind))
        if kind or edge or not ordinary:
            # Only totals may stand between an edge and its row.
            outer = range(at) if at < last - at else range(at + 1, last + 1)
            edge = edge and all(labels[other][0] or other in lacking or not kind for other in outer)
            candidates[at] = Candidate(kind, text, at in lacking, ordinary, dated, edge and count > 1)
    amounts = [found for column, found in values.items() if column.kind in ("number", "integer")]
    with np.errstate(all="ignore"):
        totals = find_totals(amounts, candidates, gaps) if candidates else {}

    def named(positions: Iterable[int]) -> str:
        positions = sorted(positions)
        texts = (as_text(next(filter(has_word, cells[at]), "")) for at in positions)
        shown = quoted_list(list(dict.fromkeys(filter(None, texts))), 8)
        return report.rows(numbers[positions]) + (f" ({shown})" if shown else "")

    passed = sorted({*remarks, *(at for at, verdict in totals.items() if verdict != "doubtful")})
    if len(passed) == count:
        return numbers[:0]
    if remarks:
        report.note(f"Headings and remarks were passed over: {named(remarks)}.")
    for verdict, tell, text in (
        ("total", report.note, "Totals and averages were passed over: {}."),
        ("likely", report.warn, "Passed over as a total, going mainly by the label: {}. If it is a record, rename it."),
        ("doubtful", report.warn, "Read as a record, but like a total or average: {}. If it is one, delete it."),
    ):
        if positions := [at for at, found in totals.items() if found == verdict]:
            tell(text.format(named(positions)))
    for at in (at for at in empty if at not in passed and len(set(filter(None, cells[at]))) == 1):
        report.fault("only one cell is filled; complete the row, or delete it if it is a heading", numbers[[at]])
    return numbers[passed]


def _is_ordinary(at: int, values: Mapping[Column, np.ndarray], suspect: bool) -> bool:
    """Whether the row has an outcome or, unless it is `suspect`, only names that other rows have too."""
    if any(column.kind == "event" and not pd.isna(found[at]) for column, found in values.items()):
        return True
    if suspect or any(column.unique for column in values):
        return False
    names = [found for column, found in values.items() if column.kind == "text" and found[at]]
    return bool(names) and all((found[max(at - 200, 0) : at + 200] == found[at]).sum() > 1 for found in names)
