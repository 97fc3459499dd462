"""Rows under the header that are not records: a row of units, subheadings, footnotes and totals."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import _numbers, _units
from railmodels.tables._cells import ERROR, NUMBER, Grid, as_text
from railmodels.tables._header import is_legend
from railmodels.tables._remarks import find_remarks, has_word, is_numbering, is_second_header
from railmodels.tables._report import Report, quoted_list
from railmodels.tables._schema import Column, Schema
from railmodels.tables._totals import Candidate, find_totals, label_of

_EDGE = 3  # rows
_SMALL = 500  # in a table of so few rows, any row may be a subtotal
_SEARCHED = 5_000  # in a longer table, only the ends and the bad rows are looked at
_IDLE = re.compile(rf"|{NUMBER}?0(?:[.,]0+)?|-|FALSE|{ERROR}?#[A-Z/0]+[!?]?")  # what formulas make of blanks


def take_units_row(grid: Grid, schema: Schema, places: Mapping[str, int], report: Report) -> Grid:
    """The grid without the row under its header, or under a second header, if that gives the numbers' units."""
    numeric = [places[c.name] for c in schema.columns if c.name in places and c.kind in ("number", "integer")]
    numbers = np.concatenate(grid.row_numbers[:2])
    for at, cells in grid.rows(range(min(len(numbers), 2))).items():
        row = list(map(as_text, cells))
        if _gives_units(row, schema, places):
            if len(numbers) == 1:
                raise InputError(f"{report.source} has a header and no rows.")
            report.note(f"The units were taken from {report.rows(numbers[[at]])}.")
            return replace(grid.without(numbers[[at]]), under=["" if is_legend(c.strip("()[]")) else c for c in row])
        if not is_second_header(cells, numeric):
            break
    return grid


def _gives_units(row: list[str], schema: Schema, places: Mapping[str, int]) -> bool:
    said = {c: cell for c in schema.columns if c.name in places and (cell := row[places[c.name]])}
    said = {column: cell for column, cell in said.items() if not is_legend(cell.strip("()[]"))}
    marks = [cell for column, cell in said.items() if column.kind in ("number", "integer")]
    words = {column.kind for column, cell in said.items() if cell not in marks and cell[0] + cell[-1] not in "()[]"}
    units = [cell for cell in marks if _units.parse(cell.strip("()[]")) or (cell[0] + cell[-1] in "()[]" and not words)]
    if not units or 2 * len(units) < len(marks) or words - {"text"} or any(map(_numbers.is_number, marks)):
        return False
    return not all(re.fullmatch(r"[0-9_ ]+", unit) for unit in units)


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
    used = set(places.values())
    remarks = _furniture(grid, cells, values, places, lacking)
    remarks |= {at for at in empty if numbers[at] in grid.banners and sum(map(bool, cells[at])) == 1}
    empty = sorted({*empty, *remarks})
    remarks = find_remarks(
        cells, [at for at in empty if labels[at][0] != "bare"], remarks, gaps, set(typed), used, count
    )

    last = max((at for at in ends if at not in remarks), default=0)
    uses, candidates = Counter(text for _, text in labels.values()), {}
    for at, (kind, text) in labels.items():
        edge = at < _EDGE or at > last - 2 * _EDGE
        if uses[text] > max(count // 2, 1):  # so common that it is an ordinary value
            kind = text = ""
        if not kind and edge and at not in lacking and _is_combination(at, values):
            continue
        if at in remarks or not (kind or edge or at in lacking or count <= _SMALL or gaps & {at, at + 1}):
            continue
        dated = any(column.kind == "date" and not pd.isna(found[at]) for column, found in values.items())
        ordinary = dated or _is_ordinary(at, values, at in lacking, bool(kind))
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


def _furniture(
    grid: Grid, cells: Mapping[int, list[str]], columns: Iterable[Column], places: Mapping[str, int], lacking: set[int]
) -> set[int]:
    """The rows that only number the columns, belong to a box beside the table, or hold formulas that await a record."""
    named = [places[c.name] for c in columns if c.required and c.kind in ("text", "date")]
    worded = 1 in cells and not all(_numbers.is_number(cells[1][place]) for place in named)
    found = {0} if worded and is_numbering(cells[0]) else set()
    end = next((at for at in range(max(places.values()), len(grid.labels)) if not grid.labels[at]), len(grid.labels))
    found |= {at for at in lacking if at in cells and not any(cells[at][:end])}
    for at in sorted(cells, reverse=True):
        ours = [cells[at][place] for place in (named or places.values())]
        idle = all(_IDLE.fullmatch(cell) for cell in cells[at])
        if at not in found and (at not in lacking or any(ours) or not idle):
            break
        found.add(at)
    return found


def _is_combination(at: int, values: Mapping[Column, np.ndarray]) -> bool:
    """Whether the row is named after other rows, as 'A + B' is: an option of its own, though it sums them."""
    for names in (found for column, found in values.items() if column.unique and column.kind == "text" and found[at]):
        parts = set(re.split(r" *[+&,/] *| and ", names[at]))
        if len(parts) > 1 and parts <= set(names[max(at - 200, 0) : at + 200]):
            return True
    return False


def _is_ordinary(at: int, values: Mapping[Column, np.ndarray], lacking: bool, labelled: bool) -> bool:
    """Whether the row has an outcome or, if nothing else speaks against it, only names that other rows have too."""
    outcomes = ("event",) if lacking else ("event", "flag", "choice")
    telling = (found[at] for column, found in values.items() if column.kind in outcomes)
    if not all(map(pd.isna, telling)):
        return True
    if lacking or labelled or any(column.unique for column in values):
        return False
    names = [found for column, found in values.items() if column.kind == "text" and found[at]]
    return bool(names) and all((found[max(at - 200, 0) : at + 200] == found[at]).sum() > 1 for found in names)
