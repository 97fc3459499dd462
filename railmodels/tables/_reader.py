"""Read a user's table into a DataFrame, or say in one message all that is wrong with it."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import _dates, _limits, _numbers
from railmodels.tables._cells import ERROR, JOIN, Grid, as_text
from railmodels.tables._convert import AMBIGUOUS_NUMBER, SPREADSHEET_ERROR, Conventions, convert, filled
from railmodels.tables._grid import Heading, find_header, gather, open_layouts
from railmodels.tables._header import check_header, key, labels, parse_renames, settle_claims
from railmodels.tables._report import Report, quoted, row_list
from railmodels.tables._schema import Schema

_TOTAL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|totaal|totalt|totale|sum|summe|summa|gesamt)\b:?")
_LIST = re.compile(r"[^,]+(?:,[^,]+)+")


def read_table(
    path: str | os.PathLike[str],
    schema: Schema,
    *,
    columns: str | Mapping[str, str] | None = "",
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    shared_with: Sequence[Schema] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file as the columns of `schema`, indexed by the row numbers that a spreadsheet shows.

    `columns` renames the file's headers ("hours=time,status=event"), and may also hold renames for the tables in
    `shared_with`. `decimal`, `date_order`, `encoding` and `sheet` settle what the file leaves open.
    The frame's `attrs` hold `source` (the file's name), `given` (the columns it had) and `notes` (what was assumed).
    """
    report = _new_report(path)
    mark, order = _numbers.parse_decimal(decimal), _dates.parse_date_order(date_order)
    renames = parse_renames(columns, [*shared_with, schema])
    names = [column.name for column in schema.columns]
    required = [column.name for column in schema.columns if column.required]
    heading = find_header(open_layouts(path, encoding, sheet, report), names, required, renames, report)
    found = check_header(heading.cells, schema, renames, shared_with, report)
    grid = gather(heading, schema.max_rows, report)
    places = settle_claims(found, heading.cells, grid, report.source)
    shown = labels(heading.cells)

    given = [column for column in schema.columns if column.name in places]
    numeric = {column.name: places[column.name] for column in given if column.kind in ("number", "integer")}
    marks = _numbers.decimal_marks(grid, list(numeric.values()), mark, report)
    orders = _dates.date_orders(grid, [places[column.name] for column in given if column.kind == "date"], order, report)
    _note_rows_above(heading, list(numeric.values()), report)
    epoch = grid.layout.epoch
    values = {}
    for column in given:
        place, name = places[column.name], column.name
        title = name if key(shown[place]) == key(name) else f"{name} (column {quoted(shown[place])})"
        values[name] = convert(column, title, grid, place, Conventions(marks.get(place), orders, epoch), report)
        if column.kind == "event" and re.match("(is|right)?(cens|susp|surviv)", key(shown[place])):
            report.note(f"In the column {quoted(shown[place])}, 1, yes and true were read as failed, not as censored.")
    rows = np.concatenate(grid.row_numbers)
    _find_totals(grid, rows, [values[name] for name in numeric], report)
    del grid, heading

    sound = ~np.isin(rows, report.bad_rows())
    if not sound.all():
        rows, values = rows[sound], {name: column[sound] for name, column in values.items()}
    data = {column.name: filled(column, values.pop(column.name, None), len(rows)) for column in schema.columns}
    frame = pd.DataFrame(data, index=rows, copy=False)
    frame.attrs = {"source": report.source, "given": [column.name for column in given], "notes": report.notes}
    frame.attrs |= {"warnings": [], "units": {}, "others": []}
    for check in schema.checks if len(frame) else ():
        bad = check.bad(frame)
        if isinstance(bad, pd.Series) and not bad.index.equals(frame.index):
            bad = bad.reindex(frame.index, fill_value=False)
        message = check.message if check.message.startswith(check.column) else f"{check.column}: {check.message}"
        report.fault(message, rows[np.asarray(bad, dtype=bool)])
    report.raise_faults()
    return frame


def read_text_table(
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    known: Iterable[str] = (),
) -> pd.DataFrame:
    """Read a table that has no schema: every column under its own header, as text, indexed by row number.

    Numbers are respelt as Python spells them ("1,5" becomes "1.5"), except in a column that holds lists such as
    "1,2,3". The `known` names help to find the header.
    """
    report = _new_report(path)
    given = _numbers.parse_decimal(decimal)
    heading = find_header(open_layouts(path, encoding, sheet, report), list(known), (), [], report)
    grid = gather(heading, _limits.ROWS, report)
    rows, shown = np.concatenate(grid.row_numbers), labels(heading.cells)
    cells = [JOIN.join(blocks).split(JOIN) for blocks in grid.columns]
    numeric = [place for place, column in enumerate(cells) if not any(map(_is_list, set(column)))]
    marks = _numbers.decimal_marks(grid, numeric, given, report)
    _note_rows_above(heading, numeric, report)
    data = {}
    for place, column in enumerate(cells):
        if not shown[place] and not any(column):
            continue
        name, texts = shown[place] or f"Unnamed: {place}", {cell: as_text(cell) for cell in column}
        faults = {SPREADSHEET_ERROR: {cell for cell in texts if cell.startswith(ERROR)}}
        if place in marks:
            texts = {cell: _numbers.plain(cell, marks[place]) or text for cell, text in texts.items()}
            doubted = () if marks[place] else filter(_numbers.is_ambiguous, texts)
            faults[AMBIGUOUS_NUMBER] = {cell for cell in doubted if not cell.startswith("'")}
        for message, bad in faults.items():
            where = [at for at, cell in enumerate(column) if cell in bad]
            report.fault(message.format(quoted(name)), rows[where], (texts[column[at]] for at in where))
        data[name] = [texts[cell] for cell in column]
    report.raise_faults()
    frame = pd.DataFrame(data, index=rows)
    frame.attrs = {"source": report.source, "given": list(data), "notes": report.notes}
    frame.attrs |= {"warnings": [], "units": {}, "others": []}
    return frame


def _new_report(path: object) -> Report:
    if not isinstance(path, str | os.PathLike) or not str(path).strip() or "\0" in str(path):
        raise InputError(f"The name of a file is needed, not {path!r}.")
    return Report(Path(path).name)


def _is_list(cell: str) -> bool:
    numbers_in_it = _LIST.fullmatch(cell) and all(_numbers.plain(part, ".") for part in cell.split(","))
    return bool(numbers_in_it) and not _numbers.plain(cell, ".") and not _numbers.plain(cell, ",")


def _note_rows_above(heading: Heading, numeric: list[int], report: Report) -> None:
    """Rows above the header are titles. Say so where one has numbers just as a record would."""
    like_records = [
        number
        for number, cells in heading.above
        if (under := [cells[place].strip() for place in numeric if place < len(cells) and cells[place].strip()])
        and len(cells) > max(numeric)
        and all(_numbers.plain(cell, ".") or _numbers.plain(cell, ",") for cell in under)
    ]
    if like_records:
        report.note(f"The header is in row {heading.number}, so {row_list(like_records)} above it went unread.")


def _find_totals(grid: Grid, rows: np.ndarray, numbers: list[np.ndarray], report: Report) -> None:
    """Report each row that is labelled as a total and is bad anyway, adds up the rows above, or ends the table."""
    bad = set(report.bad_rows().tolist())
    for blocks in grid.columns:
        labelled, start = [], 0
        for block, part in zip(blocks, grid.row_numbers, strict=True):
            block = block.lower()
            if "tota" in block or "sum" in block or "gesamt" in block:
                labelled += [(at, cell) for at, cell in enumerate(block.split(JOIN), start) if _TOTAL.match(cell)]
            start += len(part)
        if len(labelled) > max(len(rows) // 2, 1):
            continue  # so common that it is an ordinary value
        totals, previous = [], -1
        whole = [np.nansum(np.delete(column, [at for at, _ in labelled])) for column in numbers] if labelled else []
        for at, cell in labelled:
            bare = bool(_TOTAL.fullmatch(cell))
            adds_up = at - previous > 2 and any(
                column[at] != 0 and np.isclose(column[at], np.nansum(column[previous + 1 : at]), rtol=1e-6, atol=0)
                for column in numbers
            )
            last = at == len(rows) - 1 and at > 1
            grand = last and any(0 != column[at] == total for column, total in zip(numbers, whole, strict=True))
            if grand or (adds_up and (bare or last)) or (bare and (rows[at] in bad or last and len(labelled) == 1)):
                totals.append(rows[at])
            previous = at
        report.fault("a total is not a record; delete the row", totals)
