"""Failure records as maintenance systems export them, read as ages and events."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import DoubtWarning, InputError
from railmodels.tables import Schema, _dates, _numbers, peek, read_table
from railmodels.tables._header import key, parse_renames
from railmodels.tables._record_doubts import doubt_records, doubt_start
from railmodels.tables._record_events import read_events
from railmodels.tables._report import Report, quoted, quoted_list
from railmodels.tables._source import Source, new_report
from railmodels.tables.schemas.lifetimes import EXPORTED_RECORDS, RECORDS
from railmodels.words import listed

# Headers that stand in for a column of ours that the file lacks, the likeliest first.
_OTHER_NAMES = {
    "event": "status failed failure censored suspended outcome removalreason reasonforremoval",
    "mode": "failuremode",
    "unit": "serial serialnumber serialno unitid assetid asset id vehicle train engine locomotive",
    "installed": "installdate installationdate dateinstalled installedon fitted datefitted",
    "removed": "removaldate dateremoved removedon",
}
_SPAN, _DAY = ("installed", "removed"), pd.Timedelta(days=1)


def read_records(
    path: Source,
    schema: Schema = EXPORTED_RECORDS,
    *,
    failure_values: str | Iterable[object] | None = None,
    as_of: object = None,
    records_from: object = None,
    columns: str | Mapping[str, str] | None = "",
    **options: Any,
) -> pd.DataFrame:
    """Read records that give ages, two dates or two odometer readings, as a table of ages and events.

    Parameters
    ----------
    path : path or DataFrame
        The records.
    failure_values : str or list, optional
        The values of the event column that mean a failure, as in "broken,seized". Every other value does not.
    as_of : date or number, optional
        The cut-off date or the present reading, which ends the life of a unit whose `removed` is blank.
    records_from : date or number, optional
        When the records began. A unit installed earlier enters at the age that it then had.
    columns, **options
        As for `read_table`.

    Returns
    -------
    DataFrame
        The columns time, event, entry, count, group, last_seen_ok, mode, unit and in_service, with the `attrs` of
        `read_table`. Dates give ages in days.

    Examples
    --------
    >>> export = pd.DataFrame({"installed": ["2024-01-01"] * 2, "removed": ["2024-03-01", ""], "event": ["seized", ""]})
    >>> read_records(export, failure_values="seized", as_of="2024-06-30")[["time", "event", "in_service"]]
        time  event  in_service
    2   60.0   True       False
    3  181.0  False        True
    """
    renames, names, adopted = _headers(path, schema, columns, options)
    spans = "time" not in names and "installed" in names
    with warnings.catch_warnings(action="ignore", category=DoubtWarning):
        if spans:
            table = _read_spans(path, schema, names, as_of, {"columns": renames, **options})
        else:
            table = read_table(path, _layout(schema, names, None), columns=renames, **options)
    found = dict(table.attrs)
    table.attrs = {}
    report = Report(found["source"], notes=found["notes"], warnings=found["warnings"], sheets=found["sheets"])
    if adopted:
        report.note(f"We read the column {listed(f'{quoted(header)} as {name}' for header, name in adopted.items())}.")
    if "event" not in names and (hints := [text for text in report.warnings if '=event"' in text]):
        raise InputError(f"{report.source} lacks the records column event. {hints[0]}")
    open_ended = table["removed" if spans else "time"].isna().to_numpy()
    failed, taken_out = read_events(table, found["headers"].get("event"), failure_values, open_ended, report)
    table["event"] = failed
    if spans:
        dated = table["installed"].dtype.kind == "M"
        fitted = _ages_from_spans(table, as_of, records_from, options.get("date_order"), report)
        unit = "days" if dated else found["units"].get("installed") or found["units"].get("removed")
        found["units"] = found["units"] | ({"time": unit} if unit else {})
    else:
        _ages_as_given(table, as_of is not None or records_from is not None, report)
        fitted = None
    if "in_service" not in found["given"]:
        table["in_service"] = ~taken_out if fitted is None else fitted
        if fitted is None and not taken_out.any() and not failed.all():
            report.note("Every unit that has not failed is taken to be in service. If not, add a column in_service.")
    table["in_service"] &= ~table["event"]
    for check in RECORDS.checks:
        report.fault(check.message, table.index[check.bad(table)])
    report.raise_faults()
    doubt_records(table, spans, report)
    table = table[[column.name for column in schema.columns if column.name not in _SPAN]]
    table.attrs = report.attrs(**found)
    return table


def _headers(
    path: Source, schema: Schema, columns: Any, options: dict[str, Any]
) -> tuple[dict[str, str], set[str], dict[str, str]]:
    """The renames to read with, the columns of ours that the file then has, and the renames that we added."""
    ages, spans = (_layout(schema, {"event"}, kind) for kind in (None, "number"))
    headers = peek(path, ages, spans, columns=columns, **options)
    names, adopted = set(headers.values()), {}
    spare = {key(header): header for header, name in headers.items() if not name}
    for name, others in _OTHER_NAMES.items():
        header = next((spare[other] for other in others.split() if other in spare), None)
        if header and name not in names and not (name in _SPAN and "time" in names):
            adopted[header] = name
    renames, names = dict(parse_renames(columns, [schema])) | adopted, names | set(adopted.values())
    if not names & {"time", "installed"} and not {"time", "installed"} & set(renames.values()):
        lacks = "column time" if "event" in names else "columns time, event"
        raise InputError(
            f"{new_report(path).source} lacks the records {lacks}, or installed and removed in place of time. "
            f'Its columns are {quoted_list(list(headers))}. Rename yours with columns, as in "your header=time".'
        )
    return renames, names, adopted


def _layout(schema: Schema, names: set[str], span_kind: str | None) -> Schema:
    """The schema for a file of ages, or for one whose installed and removed are of this kind."""
    changes: dict[str, dict[str, Any]] = {"event": {"kind": "text", "required": True, "blank": True}}
    changes = changes if "event" in names else {}
    if span_kind:
        ends = {"kind": span_kind, "required": True, "same_unit": "age" * (span_kind == "number")}
        changes |= {"installed": ends, "removed": ends | {"blank": True}}
    else:
        changes["time"] = {"required": True, "blank": "last_seen_ok" in names}
    left_out = ("time",) if span_kind else _SPAN
    kept = (replace(column, **changes.get(column.name, {})) for column in schema.columns if column.name not in left_out)
    return replace(schema, columns=tuple(kept))


def _read_spans(path: Source, schema: Schema, names: set[str], as_of: object, options: dict[str, Any]) -> pd.DataFrame:
    """Read installed and removed as readings if they are numbers, and else as dates."""
    kinds = ["number", "date"] if as_of is None or _reading(as_of) is not None else ["date", "number"]
    tables, errors = {}, []
    for kind in kinds:
        try:
            tables[kind] = table = read_table(path, _layout(schema, names, kind), **options)
        except InputError as error:
            errors.append(error)
            continue
        if kind == "date":
            return table
        written = pd.to_datetime(table["installed"].head(1000).map("{:.0f}".format), format="%Y%m%d", errors="coerce")
        if not (written.dt.year.between(1950, 2100).all() and (table["installed"] > 1e7).all()):  # as in 20240630
            return table
    if tables:
        raise errors[0]
    raise min(errors, key=lambda error: _bad_rows(str(error)))


def _bad_rows(message: str) -> int:
    count = message.partition(" bad row")[0].rpartition(" ")[2].replace(",", "")
    return int(count) if count.isdecimal() else 0


def _reading(value: object) -> float | None:
    text = _numbers.plain(str(value).strip(), ".")
    return float(text) if text and np.isfinite(float(text)) else None


def _moment(name: str, value: object, dated: bool, date_order: str | None) -> Any:
    """A parameter as a date or as a reading, whichever the file holds."""
    if not dated:
        if (reading := _reading(value)) is None:
            raise InputError(f"{name} must be a reading, since installed and removed are numbers, not {value!r}")
        return reading
    order = _dates.parse_date_order(date_order)
    found = _dates.moments(str(value).strip(), (order,) if order else ("dmy", "mdy"), "1899-12-30")
    if len(found) != 1:
        raise InputError(f"{name} must be a date such as 2024-06-30, not {value!r}")
    return pd.Timestamp(found[0])


def _ages_from_spans(
    table: pd.DataFrame, as_of: object, records_from: object, date_order: str | None, report: Report
) -> np.ndarray | None:
    """Fill in time. Returns which units are in service, if the dates or the blanks show it."""
    start, end = table["installed"], table["removed"]
    dated, blank = start.dtype.kind == "M", end.isna()
    unit: Any = _DAY if dated else 1.0
    report.fault("removed is blank for a failure", table.index[blank & table["event"]])
    report.fault("removed must not be before installed", table.index[end < start])
    if as_of is None and not dated:
        report.fault(
            "removed is blank; give the unit's present reading there, or one for all as as_of", table.index[blank]
        )
    report.raise_faults()
    cut = pd.concat([start, end]).max() if as_of is None else _moment("as_of", as_of, dated, date_order)
    if as_of is None and blank.any():
        report.warn(
            f"as_of was not given, so the units in service were aged up to the last date in the file, {cut:%Y-%m-%d}. "
            "Give as_of, the date of the export."
        )
    if as_of is not None and not dated and blank.any():
        report.note("as_of is one reading for every unit in service. If their odometers differ, put each in removed.")
    later = (end - cut) / unit >= 1 if dated else end > cut  # a cut-off date includes its whole day
    if later.any() or (start > cut).any():
        rows = report.rows(table.index[later | (start > cut)])
        report.warn(f"What happened after as_of was left out, in {rows}. Check that as_of is the date of the export.")
    table["event"] &= ~later
    table["time"] = ((end.mask(blank | later, cut) - start) / unit).clip(lower=0)
    table.loc[(start > cut) & (blank | later), "count"] = 0
    if dated and (at_once := table["event"] & (table["time"] == 0)).any():
        table.loc[at_once, "time"] = 0.5
        report.note(
            f"A failure on the day of fitting was given an age of half a day, in {report.rows(table.index[at_once])}."
        )
    if records_from is not None:
        entry = np.maximum((_moment("records_from", records_from, dated, date_order) - start) / unit, table["entry"])
        if (before := (entry >= table["time"]) & (entry > 0) & ~blank).any():
            report.note(f"Lives that ended by records_from were left out, in {report.rows(table.index[before])}.")
            table.loc[before, "count"] = 0
        table["entry"] = entry.mask(before, 0.0)
    elif dated and not table["entry"].any():
        doubt_start(table, report)
    at_end = (end - cut).abs() / unit < 1 if dated else end == cut
    shown = blank.any() or later.any() or (at_end & ~table["event"]).sum() > 1
    return (blank | later | at_end).to_numpy() if shown else None


def _ages_as_given(table: pd.DataFrame, has_limits: bool, report: Report) -> None:
    """Take a blank end of an interval as a unit that was working at its start."""
    blank = table["time"].isna()
    report.fault("time is blank", table.index[blank & (table["event"] | table["last_seen_ok"].isna())])
    if blank.any():
        table["time"] = table["time"].fillna(table["last_seen_ok"])
        report.note("A row with a blank time is a unit that was still working at last_seen_ok.")
    if has_limits:
        report.warn("as_of and records_from were not used, since the file gives ages. They need installed and removed.")
