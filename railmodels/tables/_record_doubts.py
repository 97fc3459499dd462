"""Signs that a table of records does not hold what it seems to: lives, as ages, in classes of asset."""

import re

import numpy as np
import pandas as pd

from railmodels.tables._report import Report

# The ranges of a spreadsheet's date serials (1990 to 2040), of years, and of dates written as 20240630.
_DATES = ((32_874, 51_136), (1950, 2100), (19_500_101, 21_001_231))


def doubt_records(table: pd.DataFrame, spans: bool, report: Report) -> None:
    """Add a warning or a note for each sign. A `mode` that is really a class is cleared."""
    failed, seen = table["event"], table["last_seen_ok"]
    if not spans and _like_dates(table):
        report.warn(
            "The ages look like dates. If they are, rename the two columns to installed and removed, and the ages "
            "will be their differences."
        )
    if not spans and _running_clock(table):
        report.warn(
            "The rows look like repairs of the same units on a running clock, and not like separate lives, so the "
            "advice may be far out. If each repair renews the unit, give the times between repairs. If not, use "
            "08_fit_degradation or 09_failure_log."
        )
    if (doubted := _left_censored(table)).any():
        report.warn(
            f"{doubted.sum():,} failures with a blank last_seen_ok were read as exact, but may have been found at a "
            "first inspection. If they were, put 0 in the blanks."
        )
    if _only_of_failures(table["group"], failed):
        report.warn(
            "The groups look like failure modes, since they hold only failures. A group's fit ignores the units that "
            "survived its mode, so life looks too short. If they are modes, rename the column to mode."
        )
    named = table["mode"][failed & (table["mode"] != "")].unique()
    if len(named) > 1 and table["mode"][~failed].isin(named).mean() > 0.5:
        table["mode"] = ""
        report.warn(
            "The column mode was not used, since working units have modes too. If it is a class, name it group."
        )
    if unused := int((~failed & (seen < table["time"])).sum()):
        report.note(f"{unused:,} rows of working units have an earlier last_seen_ok. They count as working at time.")
    if early := int((failed & (seen < table["entry"])).sum()):
        report.note(f"{early:,} rows of failures have last_seen_ok before entry. They count as working at entry.")


def doubt_start(table: pd.DataFrame, report: Report) -> None:
    """Warn if the units' ages before the first dated failure should have brought ten, at the rates seen after it."""
    failed, count, time = (table[name].to_numpy() for name in ("event", "count", "time"))
    if not failed.any():
        return
    first = table["removed"][failed].min()
    before = ((first - table["installed"]) / pd.Timedelta(days=1)).clip(0, table["time"]).to_numpy()

    def reaching(ages: np.ndarray) -> np.ndarray:
        """The number of units whose age here is at least each failure's."""
        order = np.argsort(ages)
        return np.r_[np.cumsum(count[order][::-1])[::-1], 0][np.searchsorted(ages[order], time[failed])]

    unseen = reaching(before)
    if count[failed] @ (unseen / np.maximum(reaching(time) - unseen, 5)) > 10:
        report.warn(
            f"No failure is dated before {first:%Y-%m-%d}, though many units were old by then. If the records began "
            "at about that time, give the date as records_from, or life will look too long."
        )


def _like_dates(table: pd.DataFrame) -> bool:
    ages = np.r_[table["time"], table["entry"][table["entry"] > 0]]
    whole = (ages % 1 == 0).all()
    inside = [low <= ages.min() and ages.max() <= high for low, high in _DATES]
    return len(table) >= 5 and (inside[0] or (whole and any(inside)))


def _running_clock(table: pd.DataFrame) -> bool:
    """Whether each unit's rows rise, or end with its one working row, more often than separate lives would."""
    if not (table["unit"] != "").any():
        return False
    rows = table[(table["unit"] != "") & (table["count"] == 1) & table.duplicated("unit", keep=False)]
    units = rows.groupby("unit", sort=False)
    size, ends = units.size(), (~rows["event"]).groupby(rows["unit"], sort=False).sum()
    if (ended := (ends == 1) & (size > 1)).sum() > len(size) / 2:
        last = rows["time"].mask(rows["event"]).groupby(rows["unit"], sort=False).max() >= units["time"].max()
        # A long life is the likelier to be under way at the end, so chance gives this more than 1 in each size.
        return bool(last[ended].mean() >= 0.95 and np.log(2 / (size[ended] + 1)).sum() < np.log(0.01))
    steps = units["time"].diff().dropna()
    return len(steps) >= 8 and (steps >= 0).mean() >= 0.95 and not rows["time"].is_monotonic_increasing


def _left_censored(table: pd.DataFrame) -> pd.Series:
    """The failures with no last_seen_ok, if they fall at inspection ages or before most of the inspections."""
    failed, seen, time = table["event"], table["last_seen_ok"], table["time"]
    blank, inspected = failed & seen.isna(), failed & (seen < time)
    if not blank.any() or not inspected.any() or (seen[inspected] == 0).any():
        return blank & False
    at_inspections = time[blank].isin(seen[inspected]).mean() > 0.5
    return blank & (at_inspections or time[blank].quantile(0.9) <= time[inspected].quantile(0.25))


def _only_of_failures(group: pd.Series, failed: pd.Series) -> bool:
    """Whether the working units share one group that has no failures, while the failures have others."""
    working = group[~failed].unique()
    if len(working) != 1 or not failed.any():
        return False
    theirs = (group[failed] == working[0]).mean()
    unnamed = re.fullmatch(r"(?i)|-|0|none|n/?a|ok|cens.*|susp.*|.*(working|running|service)", working[0])
    return bool(theirs < 0.2 if unnamed else theirs == 0 and group[failed].nunique() > 1)
