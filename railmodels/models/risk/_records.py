"""A failure log as it is understood: blanks filled in, and each unit's time in service."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.words import listed

AMOUNTS = ["delay_minutes", "full_cancellations", "part_cancellations"]
_MOST_CODES, _MOST_DAYS = 5000, 36_525


def tidy(log: pd.DataFrame, no_unit: str) -> tuple[pd.DataFrame, list[str]]:
    """The log with blanks filled in and each record's day, and a note of each thing assumed."""
    source, notes = log.attrs.get("source", "the log"), []
    if missing := [name for name in ("date", "code") if name not in log]:
        raise InputError(f"{source} has no column {missing[0]!r}")
    if log.empty:
        raise InputError(f"{source} has no rows")
    records = log.reindex(columns=["date", "code", *AMOUNTS, "unit"])
    records.attrs = {}
    for name in "code", "unit":
        records[name] = records[name].astype(object).where(records[name].notna(), "").astype(str)
    for name, bad in ("date", records["date"].isna()), *((name, records[name] < 0) for name in AMOUNTS):
        if bad.any():
            raise InputError(f"{source}, row {bad.idxmax()}: {name} is {'blank' if name == 'date' else 'negative'}")
    nobody = [name for name in records["unit"].unique() if name.casefold() in ("", str(no_unit).casefold())]
    has_unit, no_delay = ~records["unit"].isin(nobody), records["delay_minutes"].isna()
    if no_delay.all():
        notes.append("The log gives no delays, so no failure is charged for one.")
    for rows, note in (
        (records["code"] == "", "Rows without a code are kept under “(no code)”"),
        (no_delay & (not no_delay.all()), "Rows with a blank delay count as no delay"),
        (~has_unit & has_unit.any(), f"Rows whose unit is blank or “{no_unit}” count in the totals but for no unit"),
    ):
        if rows.any():
            notes.append(f"{note}: {rows.sum():,}.")
    records["code"] = records["code"].replace("", "(no code)")
    records["unit"] = records["unit"].where(has_unit, "")
    records[AMOUNTS] = records[AMOUNTS].fillna(0).astype(float)
    if (count := records["code"].nunique()) > _MOST_CODES:
        raise InputError(f"{source} has {count:,} codes, over the limit of {_MOST_CODES:,}. Is code the right column?")
    dates = records["date"] = pd.to_datetime(records["date"]).dt.tz_localize(None).dt.normalize()
    records["day"] = (dates - dates.min()).dt.days
    if records["day"].max() > _MOST_DAYS:
        raise InputError(f"{source}: the dates in rows {dates.idxmin()} and {dates.idxmax()} are over 100 years apart")
    return records, notes


def silences(dates: pd.Series) -> list[str]:
    """A warning of any stretch of three weeks or more without a record that is 20 times the gaps around it."""
    days = np.unique(dates.to_numpy().astype("datetime64[D]"))
    gaps, found = np.diff(days).astype(int), []
    for i in np.flatnonzero(gaps >= 21) if gaps.size > 20 else ():
        if gaps[i] > 20 * max(side.mean() for side in (gaps[max(i - 10, 0) : i], gaps[i + 1 : i + 11]) if side.size):
            found.append(f"between {days[i]} and {days[i + 1]}")
    advice = "If records are missing there, or a date is mistyped, mend the log: lives and trends are distorted."
    return [f"The log has no record {listed(found, 3)}. {advice}"] if found else []


@dataclass(frozen=True, eq=False)
class Fleet:
    """The days on which each unit has a record under any code. Units are numbered from 0."""

    unit: np.ndarray
    day: np.ndarray
    days: int
    downtime: float  # days out of service after each record

    @staticmethod
    def of(unit: np.ndarray, day: np.ndarray, downtime: float) -> "Fleet":
        days = int(day.max()) + 1
        return Fleet(*np.divmod(np.unique((unit * days + day)[unit >= 0]), days), days, downtime)

    @cached_property
    def first_day(self) -> np.ndarray:
        return self.day[np.diff(self.unit, prepend=-1) > 0]

    @cached_property
    def last_day(self) -> np.ndarray:
        """Each unit's last day in service: the log's, unless its own rate gives its silence a chance below 0.001."""
        first, last = self.first_day, self.day[np.diff(self.unit, append=math.inf) > 0]
        chance = ((last - first + 1) / (self.days - first)) ** (np.bincount(self.unit) - 1)
        return np.where(chance < 1e-3, last, self.days - 1)

    @property
    def share_while_away(self) -> float:
        """The share of records that fall when their unit is taken to be out of service."""
        return float(((np.diff(self.unit) == 0) & (np.diff(self.day) < self.downtime)).sum() / max(self.day.size, 1))

    def service(self, unit: np.ndarray, day: np.ndarray) -> np.ndarray:
        """A clock that runs only while the unit is in service. Differences within one unit are days in service."""
        keys, clock = self._clock
        last = np.searchsorted(keys, unit * self.days + day, side="right") - 1
        return clock[last] + np.maximum(day - self.day[last] - self.downtime, 0)

    @cached_property
    def _clock(self) -> tuple[np.ndarray, np.ndarray]:
        return self.unit * self.days + self.day, np.r_[0, np.maximum(np.diff(self.day) - self.downtime, 0).cumsum()]
