"""Readings as people keep them: a row for each, or a column for each time or each unit, with ages or with dates."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import Column, Schema, _units, peek, read_table
from railmodels.tables._source import Source
from railmodels.tables.schemas.crack import DATED_READINGS, READINGS

__all__ = ["in_time_unit", "read_readings", "with_dates"]

_DATE = re.compile(r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}|[^\W\d]+\.? \d+\w*,? \d{4}")
_MONTH = re.compile(r"\d{4}[-/](?:0[1-9]|1[0-2])")
_TIME = re.compile(r"([^\W\d]*)[ _=]*(\d[\d.,' ]*)(\D*)")  # 6, Month 6 or 6 months
_LAYOUTS = "Readings may also have a column for each time, or a time column and a column for each unit."


def in_time_unit(schema: Schema, time_unit: str | None) -> Schema:
    """`schema`, with `time` and `entry` converted to `time_unit` where a header names another unit."""
    if not time_unit or not _units.parse(time_unit):
        return schema
    columns = (replace(c, unit=time_unit) if c.name in ("time", "entry") else c for c in schema.columns)
    return replace(schema, columns=tuple(columns))


def read_readings(path: Source, schema: Schema = READINGS, **options: Any) -> pd.DataFrame:
    """Read `unit`, `time` and `value` from any of the three layouts.

    Parameters
    ----------
    path
        A file or a DataFrame. It has a row for each reading; or a row for each unit, under headers that are times; or
        a row for each time, under headers that name the units.
    schema
        `READINGS`, or what `in_time_unit` makes of it. Dates are counted from the earliest, in that unit or in days.
        `attrs["origin"]` then holds the earliest.
    options
        Those of `read_table`.

    Examples
    --------
    >>> wide = pd.DataFrame({"Wheel": ["A", "B"], "2024-01-01": [32, 31.5], "2024-03-01": [31.2, 30.9]})
    >>> read_readings(wide)
      unit  time  value
    2    A   0.0   32.0
    2    A  60.0   31.2
    3    B   0.0   31.5
    3    B  60.0   30.9
    """
    options["shared_with"] = (*options.get("shared_with", ()), READINGS, DATED_READINGS)
    headers = peek(path, schema, DATED_READINGS, **options)
    ours = {name: header for header, name in headers.items() if name}
    when = next(column for column in schema.columns if column.name == "time")
    if "time" not in ours and "date" in ours:
        when = replace(when, name="date", kind="date", minimum=None, unit="")
    frame = None
    if "value" not in ours and not ("unit" in ours and when.name in ours) and len(headers) > 1:
        frame = _wide(path, schema, when, list(headers), ours, options)
    if frame is None:
        columns = tuple(when if column.name == "time" else column for column in schema.columns)
        try:
            frame = _timed(path, replace(schema, columns=columns), when, options)
        except InputError as error:
            raise InputError(f"{error} {_LAYOUTS}" if "value" not in ours else str(error)) from None
    if len(frame) > schema.max_rows:
        raise InputError(f"{frame.attrs['source']} has more than the limit of {schema.max_rows:,} readings.")
    unit = next(column.unit for column in schema.columns if column.name == "time")
    return _counted(frame, unit) if frame["time"].dtype.kind == "M" else frame


def with_dates(watch: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """A watch list with `last_date` and `look_again_by`, in order of the latter, if the `readings` were dated.

    A unit is `lapsed`, and comes last, if it had missed two of its readings by the latest date in the file.
    """
    if "origin" not in readings.attrs:
        return watch
    days = _days(readings.attrs["units"]["time"])
    times = {"last_date": watch["last_time"], "look_again_by": watch["last_time"] + watch["look_again_in"]}
    dates = {
        name: (readings.attrs["origin"] + pd.to_timedelta((days * t + 1e-6).where(days * t < 36_525), "D")).dt.floor(
            "D"
        )
        for name, t in times.items()
    }
    times_read = readings[["unit", "time"]].drop_duplicates().sort_values("time")
    gaps = times_read.groupby("unit")["time"].diff().to_numpy()
    own = watch["unit"].map(times_read.assign(gap=gaps).groupby("unit")["gap"].max())
    lapsed = readings["time"].max() - watch["last_time"] > 2 * np.fmax(own, np.nanmedian(gaps))
    order = ["at_limit", "lapsed", "look_again_by"]
    return watch.assign(**dates, lapsed=lapsed).sort_values(order, ignore_index=True, kind="stable")


def _timed(path: Source, schema: Schema, when: Column, options: dict[str, Any]) -> pd.DataFrame:
    """Read `schema`, whose column `when` may hold numbers or dates, and call that column `time`."""

    def read(kind: str) -> pd.DataFrame:
        columns = (Column(when.name, kind) if column == when else column for column in schema.columns)
        return read_table(path, replace(schema, columns=tuple(columns)), **options)

    try:
        frame = read_table(path, schema, **options)
    except InputError:
        cells = pd.Series(dtype=str)
        with suppress(InputError):
            only = Schema(schema.name, (Column(when.name, "text", blank=True),), max_rows=schema.max_rows)
            shared: dict[str, Any] = options | {"shared_with": (*options["shared_with"], schema)}
            cells = read_table(path, only, **shared)[when.name]
        if when.kind == "date" or not cells.head(100).str.contains(_DATE).mean() > 0.5:
            raise
        frame = read("date")
    if frame[when.name].dtype.kind == "f" and (frame[when.name] // 10_000).between(1950, 2100).all():
        with suppress(InputError):  # such as 20240131, unless they are large ages
            frame = read("date")
    return frame.rename(columns={when.name: "time"})


def _wide(
    path: Source, schema: Schema, when: Column, headers: list[str], ours: dict[str, str], options: dict[str, Any]
) -> pd.DataFrame | None:
    """The readings of a table with a column for each time or unit, or None if it is not one."""
    first = _units.parse(headers[0])
    timed = [header for header in headers if _is_time(header)]
    by_unit = when.name in ours or bool(first and first.kind == "time" and not any(map(_DATE.search, timed)))
    key = ours.get(when.name if by_unit else "unit") or next((h for h in headers if by_unit or h not in timed), None)
    across = [header for header in (headers if by_unit else timed) if header != key]
    if key is None or len(across) < 2 - by_unit:
        return None
    names = {header: f"value {place}" for place, header in enumerate(across, 1)}
    values = [Column(name, blank=True, same_unit="value") for name in names.values()]
    wide = replace(schema, columns=(when if by_unit else Column("unit", "text"), *values))
    own: dict[str, Any] = options | {"columns": {key: wide.columns[0].name, **names}}
    try:
        table = _timed(path, wide, when, own) if by_unit else read_table(path, wide, **own)
    except InputError:
        if by_unit and len(across) < 3:  # more likely a row for each reading, with headers that need renaming
            return None
        raise
    cells = table[list(names.values())].to_numpy(float)
    if by_unit and _is_long(table["time"], cells):
        return None
    rows, places = np.nonzero(~np.isnan(cells))
    units = {"value": table.attrs["units"]["value 1"]} if "value 1" in table.attrs["units"] else {}
    if by_unit:
        unit, time = np.array(across)[places], table["time"].to_numpy()[rows]
        stated = table.attrs["units"].get("time") or (first.name if first and key == headers[0] else None)
    else:
        times = _header_times(across, when, table.attrs["source"], options)
        unit, time, stated = (
            table["unit"].to_numpy()[rows],
            times["time"].to_numpy()[places],
            times.attrs["units"].get("time"),
        )
        units = {} if units.get("value") == stated else units
        table.attrs["notes"] += times.attrs["notes"]
    frame = pd.DataFrame({"unit": unit, "time": time, "value": cells[rows, places]}, table.index[rows])
    note = f"Each column from {across[0]!r} to {across[-1]!r} was read as {'one unit' if by_unit else 'one time'}."
    frame.attrs = table.attrs | {"units": units | ({"time": stated} if stated else {}), "given": list(frame)}
    frame.attrs["notes"] = [*table.attrs["notes"], note]
    return frame


def _is_long(times: pd.Series, cells: np.ndarray) -> bool:
    """Whether a table with a time column has a row for each reading after all, with its units numbered."""
    in_order = times.is_monotonic_increasing or times.is_monotonic_decreasing
    numbered = cells.shape[1] == 2 and any(len(set(c)) <= len(c) / 2 and (c % 1 == 0).all() for c in cells.T)
    return bool(numbered or times.duplicated().mean() > 0.25 or (cells.shape[1] < 4 and not in_order))


def _is_time(header: str) -> bool:
    match = _TIME.fullmatch(header)
    plain = match and all(not word or word in "tT" or _units.parse(word) for word in (match[1], match[3].strip(" ()")))
    return bool(plain or _DATE.search(header) or _MONTH.fullmatch(header))


def _header_times(headers: list[str], when: Column, source: str, options: dict[str, Any]) -> pd.DataFrame:
    """The times that head the columns, read by the same rules as a column of times."""
    texts = [
        f"{h[:4]}-{h[5:]}-01"
        if _MONTH.fullmatch(h)
        else h
        if _DATE.search(h) or not (match := _TIME.fullmatch(h))
        else f"{match[2].strip()} {match[3].strip(' ()') or match[1].strip('tT') and match[1]}".strip()
        for h in headers
    ]
    settings = {name: options.get(name) for name in ("decimal", "date_order")} | {"shared_with": ()}
    try:
        return _timed(pd.DataFrame({when.name: texts}), Schema("readings", (when,)), when, settings)
    except InputError as error:
        raise InputError(f"{source}: the headers cannot all be read as times. Taken as a column: {error}") from None


def _days(unit: str) -> float:
    """The days in one `unit` of time."""
    parsed = _units.parse(unit)
    if not parsed or parsed.kind != "time":
        raise InputError(
            f"The readings are dated, so time_unit must be hours, days, weeks, months or years, not {unit!r}."
        )
    return parsed.size / 86_400


def _counted(frame: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Dates as times since the earliest."""
    origin, unit = frame["time"].min(), unit or "days"
    counted = frame.assign(time=(frame["time"] - origin) / pd.Timedelta(days=1) / _days(unit))
    note = f"The dates were counted in {unit} from {origin:%Y-%m-%d}, so every age and rate is in {unit} too."
    counted.attrs = frame.attrs | {"origin": origin, "units": frame.attrs["units"] | {"time": unit}}
    counted.attrs["notes"] = [*frame.attrs["notes"], note + " Set time_unit to choose another." * (unit == "days")]
    return counted
