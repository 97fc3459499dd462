"""Turn one column's cells into values of its declared kind, and report those that do not fit."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from railmodels.tables import _dates, _measures, _numbers, _words
from railmodels.tables._cells import ERROR, JOIN, Grid, Values, as_text
from railmodels.tables._doubts import one_spelling, warn_of_names
from railmodels.tables._header import key
from railmodels.tables._measures import Measure
from railmodels.tables._report import Report, quoted
from railmodels.tables._schema import Column

_MISSING = {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "-", "–", "—"}  # never in a text column
_BOUNDS = (
    ("above", "above", operator.le),
    ("minimum", "at least", operator.lt),
    ("below", "below", operator.ge),
    ("maximum", "at most", operator.gt),
)
_EXPECTED = {
    "number": "a number",
    "integer": "a whole number",
    "date": "a date such as 2025-04-03",
    "event": "1 or 0, yes or no, true or false, or a word such as failed or censored",
    "flag": "yes or no, true or false, or 1 or 0",
}
SPREADSHEET_ERROR = "{} has no usable value; correct it in a spreadsheet and save the file again"
AMBIGUOUS_NUMBER = '{} is ambiguous between decimals and thousands; set decimal to the decimal mark, "." or ","'
_GARBLED = re.compile(r"(?!(.)\1\1)[^\0-\x7f]{4}")  # no Western European word has four accented letters running


@dataclass(frozen=True)
class Conventions:
    """How a column writes its numbers and dates."""

    mark: str | None
    orders: tuple[str, ...]
    epoch: str


def convert_all(
    grid: Grid, given: Sequence[Column], places: Mapping[str, int], mark: str | None, order: str | None, report: Report
) -> tuple[dict[str, np.ndarray], dict[str, Measure]]:
    """The values of our columns, and what each column of numbers is measured in."""
    titles, measures, cells = {}, {}, list(grid.columns)
    for column in given:
        name, place = column.name, places[column.name]
        label = grid.labels[place]
        titles[name] = name if key(label) == key(name) else f"{name} (column {quoted(label)})"
        if column.kind in ("number", "integer"):
            unit = _measures.stated(column, label, grid.under[place])
            measures[name] = _measures.measure(column, titles[name], grid, place, unit, report)
            cells[place] = measures[name].blocks
        elif column.kind == "event":
            _words.check_sense(f"{label} {grid.under[place]}".strip(), report)
    grid = replace(grid, columns=cells)
    marks = _numbers.decimal_marks(grid, [places[name] for name in measures], mark, report)
    orders = _dates.date_orders(grid, [places[column.name] for column in given if column.kind == "date"], order, report)
    values = {}
    for column in given:
        name, place = column.name, places[column.name]
        style = Conventions(marks.get(place), orders, grid.layout.epoch)
        names: dict[str, int] = {}
        values[name] = _convert(column, titles[name], grid, place, style, names, report)
        if name in measures:
            values[name] = _measures.scaled(column, titles[name], values[name], measures[name], report)
        elif column.kind == "date":
            _dates.check_halves(titles[name], grid.columns[place], values[name], report)
        elif column.kind == "text":
            values[name] = _respelt(values[name], list(names), column.unique, titles[name], report)
        _check(column, titles[name], grid, place, values[name], report)
    return values, measures


def _convert(
    column: Column, title: str, grid: Grid, place: int, style: Conventions, names: dict[str, int], report: Report
) -> np.ndarray:
    """The column's values, with NaN, NaT or None where a cell is blank or bad. `title` names it in faults.

    Text is given as the number of each name in `names`, which this fills.
    """
    blocks, parts = grid.columns[place], []
    parse = _parser(column, blocks, style, names)
    for rows, block in zip(grid.row_numbers, blocks, strict=True):
        parts.append(parse(block))
        gaps = np.flatnonzero(pd.isna(parts[-1])).tolist()
        if gaps and (column.blank or not column.required) and len(gaps) == _blanks(block):
            gaps = []
        cells = block.split(JOIN) if gaps or report.code_page_assumed else []
        reasons = {cell: _reason(cell, column, title, style) for cell in {cells[gap] for gap in gaps}}
        wrong = {why: [gap for gap in gaps if reasons[cells[gap]] == why] for why in set(reasons.values()) if why}
        for why in sorted(wrong):
            report.fault(why, rows[wrong[why]], (as_text(cells[gap]) for gap in wrong[why]))
        if column.kind == "date" and _dates.has_serial(block):
            report.note(f"Numbers in {title} were read as a spreadsheet's date serials, in days from {style.epoch}.")
        elif column.kind == "number" and "%" in block:
            report.note(f"Percentages in {title} were read as fractions: 5% is 0.05.")
        elif column.kind == "text" and report.code_page_assumed and _GARBLED.search(block):
            garbled = [at for at, cell in enumerate(cells) if _GARBLED.search(cell)]
            why = f"{title} is neither UTF-8 nor Western European text; set encoding (for example cp1251, gbk or cp932)"
            report.fault(why, rows[garbled], (cells[at] for at in garbled))
    return np.concatenate(parts)


def _blanks(block: str) -> int:
    ends = np.frombuffer(f"\0{block}\0".encode(errors="replace"), np.uint8) == 0
    return int(np.count_nonzero(ends[1:] & ends[:-1]))


def _respelt(numbers: np.ndarray, distinct: list[str], unique: bool, title: str, report: Report) -> np.ndarray:
    codes = np.where(np.isnan(numbers), -1, numbers).astype(np.intp)
    counts = dict(zip(distinct, np.bincount(codes + 1, minlength=1)[1:].tolist(), strict=True))
    if not unique:
        warn_of_names(counts, codes, title, report)
    changes = one_spelling(counts, unique, title, report)
    return np.array([*(changes.get(name, name) for name in distinct), None], dtype=object)[codes]


def _check(column: Column, title: str, grid: Grid, place: int, values: np.ndarray, report: Report) -> None:
    """Report the values that break the column's bounds, or are repeated where they must not be."""
    rows = np.concatenate(grid.row_numbers)
    for why, bad in _breaches(column, values) if column.kind in ("number", "integer") else ():
        cells = (as_text(row[place]) for row in grid.rows(np.flatnonzero(bad)[:10]).values())
        report.fault(f"{title} must be {why}", rows[bad], cells)
    if column.unique:
        repeated = pd.Series(values).duplicated(keep=False).to_numpy() & ~pd.isna(values)
        report.fault(f"{title} is repeated, and must be unique", rows[repeated], map(_shown, values[repeated]))


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _parser(
    column: Column, blocks: list[str], style: Conventions, names: dict[str, int]
) -> Callable[[str], np.ndarray]:
    if column.kind in ("number", "integer"):
        return lambda block: _numbers.numbers(block, style.mark)
    if column.kind == "date":
        return _dates.parser(style.orders, style.epoch)
    words = _words.vocabulary(column.kind, blocks) if column.kind in ("event", "flag") else {}
    choices = {key(choice): choice for choice in column.choices if column.kind == "choice"}

    def value(cell: str) -> object:
        if words:
            return _words.truth(cell, words)
        if not cell or cell[0] == ERROR:
            return None if choices else math.nan
        return choices.get(key(as_text(cell))) if choices else names.setdefault(as_text(cell), len(names))

    return Values(value, object if choices else float)


def _reason(cell: str, column: Column, title: str, style: Conventions) -> str | None:
    """Why a cell that gave no value is bad, or None if it may be blank."""
    if cell.startswith(ERROR):
        return SPREADSHEET_ERROR.format(title)
    if cell.lower() in _MISSING and (column.blank or not column.required):
        return None
    if not cell:
        return f"{title} is blank"
    if column.kind in ("number", "integer"):
        if style.mark is None and _numbers.is_ambiguous(cell):
            return AMBIGUOUS_NUMBER.format(title)
        if style.mark and _numbers.plain(cell, None):
            return (
                f"{title} must be a number with a decimal {_numbers.NAMES[style.mark]}, like the rest, or set decimal"
            )
    if column.kind == "date":
        if len(_dates.moments(cell, style.orders, style.epoch)) > 1:
            orders = " or ".join(style.orders)
            return f"{title} is ambiguous, as nothing in the file tells day from month; set date_order to {orders}"
        if _dates.moments(cell, ("dmy", "mdy"), style.epoch):
            return f"{title} must be a date in the order {' or '.join(style.orders)}, like the rest, or set date_order"
    return f"{title} must be {_EXPECTED.get(column.kind) or 'one of ' + ', '.join(column.choices)}"


def _breaches(column: Column, values: np.ndarray) -> list[tuple[str, np.ndarray]]:
    infinite = np.isinf(values)
    if infinite.any():
        infinite &= (values != column.maximum) & (values != column.minimum)
    found = [("a finite number", infinite)]
    if column.kind == "integer":
        found.append(("a whole number", np.floor(values) < values))
        found.append(("a whole number of at most 15 digits", ~infinite & (np.abs(values) >= 1e15)))
    for field, words, breaks in _BOUNDS:
        if (bound := getattr(column, field)) is not None:
            found.append((f"{words} {bound:.12g}", breaks(values, bound) & ~infinite))
    return [(why, bad) for why, bad in found if bad.any()]


def filled(column: Column, values: np.ndarray | None, count: int) -> np.ndarray:
    """The values in their final type, with the default in the blanks. None stands for a column that is absent."""
    is_text = column.kind in ("text", "choice")
    default = "" if is_text and column.default is None else column.default
    if values is None:
        values = np.full(count, default, object if is_text else "datetime64[us]" if column.kind == "date" else float)
    elif default is not None:
        values[pd.isna(values)] = default
    if column.kind in ("event", "flag"):
        return values == 1
    if column.kind == "integer" and np.isfinite(values).all():
        return values.astype(np.int64)
    return values
