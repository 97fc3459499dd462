"""Read a user's table into a DataFrame, or say in one message all that is wrong with it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import _dates, _measures, _numbers
from railmodels.tables._asides import find_asides, take_units_row
from railmodels.tables._cells import JOIN, Grid, as_text
from railmodels.tables._convert import convert_all, filled
from railmodels.tables._doubts import warn_of_repeats
from railmodels.tables._grid import Heading, find_headers, gather, note_rows_above
from railmodels.tables._header import Renames, check_header, claims, labels, parse_renames, settle_claims
from railmodels.tables._report import Report
from railmodels.tables._schema import Column, Schema
from railmodels.tables._sheets import Part, stack
from railmodels.tables._source import Source, new_report, open_layouts
from railmodels.tables._unused import name_unused


def read_table(
    path: Source,
    schema: Schema,
    *,
    columns: str | Mapping[str, str] | None = "",
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    shared_with: Sequence[Schema] = (),
) -> pd.DataFrame:
    """Read a user's table as the columns of `schema`, indexed by the row numbers that a spreadsheet shows.

    Parameters
    ----------
    path : path or DataFrame
        A CSV, TSV, xlsx, xls or ods file. A DataFrame is read as a sheet whose header is row 1.
    schema : Schema
        The columns to find, with their kinds, bounds and units.
    columns : str or mapping, optional
        Renames from the user's headers to our names, as in "hours=time,status=event".
    decimal, date_order, encoding, sheet : optional
        What the file leaves open: "." or ","; dmy, mdy or ymd; a code page; a sheet's name or position.
    shared_with : schemas, optional
        Other tables whose renames `columns` may also hold.

    Returns
    -------
    DataFrame
        Its `attrs` hold `source` (the file's name), `given` (our columns that it has), `headers` (the user's header
        for each), `units` (by column, where known), `currency`, `others` (the columns carried along), `sheets` (what
        was added to the row numbers of each stacked sheet), `notes` (what was assumed) and `warnings` (what may be
        wrong). Each warning is also issued as a `DoubtWarning`.

    Raises
    ------
    InputError
        With every bad row, if there is one.

    Examples
    --------
    >>> from railmodels.tables import Column, Schema
    >>> track = Schema("track", (Column("section", "text"), Column("length_km", unit="km")))
    >>> read_table(pd.DataFrame({"Section": ["A", "B"], "Length (m)": [350, 1200]}), track)
      section  length_km
    2       A       0.35
    3       B       1.20
    """
    report = new_report(path)
    mark, order = _numbers.parse_decimal(decimal), _dates.parse_date_order(date_order)
    renames = parse_renames(columns, [*shared_with, schema])
    layouts = open_layouts(path, encoding, sheet, report)
    headings = find_headers(layouts, schema.columns, renames, report, schema.stack_sheets)
    grid, places = _table(headings, schema, renames, shared_with, report)
    del layouts, headings
    given = [column for column in schema.columns if column.name in places]
    grid, values, measures = _records(grid, given, places, mark, order, report)
    if not report.faults:
        warn_of_repeats(grid, values.values(), report)
    rows = np.concatenate(grid.row_numbers)
    sound = ~np.isin(rows, report.bad_rows()) if report.faults else slice(None)
    units, currency = _measures.compare([column for column in given if column.name in measures], measures, report)
    spare = name_unused(grid, places, schema, values, units, report)

    rows = rows[sound]
    data = {
        column.name: filled(column, values.pop(column.name)[sound] if column.name in values else None, len(rows))
        for column in schema.columns
    }
    for place in spare if schema.keep_others else ():
        name = grid.labels[place] or f"Unnamed: {place}"
        cells = [as_text(cell) for block in grid.columns[place] for cell in block.split(JOIN)]
        data[f"{name} (yours)" if name in data else name] = np.array(cells, dtype=object)[sound]
    frame = pd.DataFrame(data, index=rows, copy=False)
    for check in schema.checks if len(frame) else ():
        bad = check.bad(frame)
        if isinstance(bad, pd.Series) and not bad.index.equals(frame.index):
            bad = bad.reindex(frame.index, fill_value=False)
        message = check.message if check.message.startswith(check.column) else f"{check.column}: {check.message}"
        report.fault(message, rows[np.asarray(bad, dtype=bool)])
    report.raise_faults()
    frame.attrs = report.attrs(
        rows,
        given=[column.name for column in given],
        headers={column.name: grid.labels[places[column.name]] for column in given},
        units=units,
        currency=currency,
        others=list(data)[len(schema.columns) :],
    )
    return frame


def _table(headings: list[Heading], schema: Schema, renames: Renames, others: Sequence[Schema], report: Report) -> Part:
    """The cells under the headings, and the place of each of our columns."""
    parts, offset, count = [], 0, 0
    for heading in headings:
        if len(headings) > 1:
            report.sheets[str(heading.layout.sheet)] = offset
        found = check_header(heading.cells, schema, renames, others, report)
        grid = gather(heading, schema.max_rows, report, offset)
        places = settle_claims(found, grid, schema, report.source)
        numeric = [places[c.name] for c in schema.columns if c.name in places and c.kind in ("number", "integer")]
        note_rows_above(heading, numeric, report, offset)
        offset, count = int(grid.row_numbers[-1][-1]), count + sum(map(len, grid.row_numbers))
        if count > schema.max_rows:
            raise InputError(f"{report.source} has more than the limit of {schema.max_rows:,} rows for this table.")
        parts.append((take_units_row(grid, schema, places, report), places))
    return stack(parts, report)


def _records(
    grid: Grid, given: list[Column], places: dict[str, int], mark: str | None, order: str | None, report: Report
) -> tuple[Grid, dict[str, np.ndarray], dict[str, _measures.Measure]]:
    """Convert the cells. If some rows prove not to be records, start again without them, as they may have misled."""
    trial, found = report.fresh(), report.fresh()
    values, measures = convert_all(grid, given, places, mark, order, trial)
    asides = find_asides(grid, {column: values[column.name] for column in given}, places, trial.bad_rows(), found)
    if len(asides):
        grid, trial = grid.without(asides), report.fresh()
        values, measures = convert_all(grid, given, places, mark, order, trial)
    report.take(found, trial)
    return grid, values, measures


def peek(
    path: Source,
    *schemas: Schema,
    columns: str | Mapping[str, str] | None = "",
    encoding: str | None = None,
    sheet: str | int | None = None,
    shared_with: Sequence[Schema] = (),
    decimal: str | None = None,
    date_order: str | None = None,
) -> dict[str, str]:
    """A table's headers in their order, each with the name that it has in one of `schemas`, or with "".

    Only the first rows are looked at, so a tool can choose among layouts before it reads. The options are those of
    `read_table`, where `decimal` and `date_order` have no effect. A missing column is no error.

    Examples
    --------
    >>> from railmodels.tables import Column, Schema
    >>> peek(pd.DataFrame({"Time (h)": [5], "Depot": ["North"]}), Schema("lives", (Column("time"),)))
    {'Time (h)': 'time', 'Depot': ''}
    """
    report = new_report(path)
    renames = parse_renames(columns, [*shared_with, *schemas]) if schemas else []
    layouts = open_layouts(path, encoding, sheet, report)
    found = [find_headers(layouts, s.columns, renames, report, True)[0] for s in schemas or [Schema("", ())]]
    heading = max(found, key=lambda one: (one.complete, one.matches))
    every = list({column.name: column for schema in reversed(schemas) for column in schema.columns}.values())
    ours = {place: name for name, places in claims(heading.cells, every, renames).items() for place in places}
    return {label: ours.get(place, "") for place, label in enumerate(labels(heading.cells)) if label}
