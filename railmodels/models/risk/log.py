"""Steps 5 to 8 on a failure log: costs, trend, ageing, risk and a preventive interval for each code.

A record costs its penalties and one repair. A code's risk is its cost over the log. Its interval is the age with the
least long-run cost per hour under a Weibull fitted to its lives, and is given only where wear-out passes a test that
allows for the number of codes tested.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.risk import _ageing
from railmodels.models.risk.component import risk_regions
from railmodels.numerics.fitting import fit_weibull
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.nhpp import fit_power_law
from railmodels.numerics.replacement import best_age

_MOST_CODES, _MOST_DAYS = 5000, 36_525
_LEADING = 40  # codes that get a power-law fit
_AMOUNTS = ["delay_minutes", "full_cancellations", "part_cancellations"]
_ADVICE = {
    "wear-out": "Failures come with age: renew a unit {days} days after its last renewal or repair.",
    "evenly spaced": "If these are one item's failures it wears out: renew it {days} days after its last renewal "
    "or repair. Without units the log cannot confirm that.",
    "no ageing": "Failures do not come with age, as far as the log shows: preventive work will not help.",
    "random arrivals": "Failures arrive at random or in bursts, not with age: preventive work will not help on this "
    "evidence. Ageing of single units would not show.",
    "calendar": "Failures follow the calendar, not age: preventive work at a fixed age will not help.",
    "unclear": "A hint of wear-out, no stronger than chance gives among this many codes: keep recording.",
    "too frequent": "Recorded on most days, so dates cannot show ageing: no sign that preventive work will help.",
    "too few": "Too few repeat failures to judge ageing: no interval can be recommended.",
}
_NO_SAVING = "Failures come with age, but planned work costs too much to save 0.1%: run to failure."
_NO_FIT = "Older units fail first, but no Weibull with a rising hazard fits their lives: no interval can be given."


@dataclass(frozen=True)
class Penalties:
    """The charges for a minute of delay, a full cancellation and a part cancellation."""

    delay_penalty: float
    full_cancellation_penalty: float
    part_cancellation_penalty: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_number(name, value, minimum=0)

    def total(self, delay_minutes: Any, full_cancellations: Any, part_cancellations: Any) -> Any:
        """C_P + C_L."""
        return (
            self.delay_penalty * delay_minutes
            + self.full_cancellation_penalty * full_cancellations
            + self.part_cancellation_penalty * part_cancellations
        )


@dataclass(frozen=True, eq=False)
class LogAnalysis:
    """`codes` has a row for each code, most frequent first. `records` is the log as it was understood."""

    codes: pd.DataFrame
    records: pd.DataFrame
    days: int
    units: int
    trend: str
    low_risk: float
    high_risk: float
    notes: tuple[str, ...]


def analyse_log(
    log: pd.DataFrame,
    penalties: Penalties,
    repair_cost: float,
    pm_cost: float,
    *,
    no_unit: str = "0",
    significance: float = 0.05,
    low_risk: float | None = None,
    high_risk: float | None = None,
) -> LogAnalysis:
    """Analyse a table of date, code, delay_minutes and, optionally, the two kinds of cancellation and unit.

    The log is taken to cover every day from its first date to its last. A unit that is blank or `no_unit` is no unit.
    """
    check_number("repair_cost", repair_cost, minimum=0)
    check_number("pm_cost", pm_cost, above=0)
    check_number("significance", significance, above=0, below=1)
    records, notes = _tidy(log, no_unit)
    day, unit = records["day"].to_numpy(), pd.factorize(records["unit"].where(records["unit"] != ""), sort=True)[0]
    days, watched_until = int(day.max()) + 1, _last_days(unit, day)
    if withdrawn := int((watched_until < days - 1).sum()):
        notes.append(f"Units that fall silent for too long are taken as withdrawn at their last record: {withdrawn:,}.")

    groups = records.groupby("code")
    codes = groups[_AMOUNTS].sum()
    codes.insert(0, "failures", groups.size())
    codes["penalties"] = penalties.total(*(codes[name] for name in _AMOUNTS))
    codes["cost"] = codes["penalties"] + repair_cost * codes["failures"]
    codes["cost_per_failure"] = codes["cost"] / codes["failures"]
    codes["risk"], low_risk, high_risk = risk_regions(codes["cost"], low_risk, high_risk)
    codes["mean_days_between"] = days / codes["failures"]

    rows = [groups.indices[code] for code in codes.index]
    trends = np.array([_ageing.trend(day[r], days) for r in rows])
    trend_p = _ageing.holm(trends[:, 1])
    codes["trend"] = [_direction(z, p, significance) for z, p in zip(trends[:, 0], trend_p, strict=True)]
    codes["trend_z"], codes["trend_p"] = trends[:, 0], trend_p
    leading = codes.loc[codes["trend_z"].notna(), "failures"].nlargest(_LEADING).index
    codes["trend_power"] = pd.Series({code: _power(day[groups.indices[code]], days) for code in leading}, dtype=float)

    dates = pd.date_range(records["date"].min(), periods=days)
    calendar = np.array([dates.day_of_week, dates.day])
    evidence = [_examine(unit[r], day[r], watched_until, calendar, significance) for r in rows]
    ageing_p = _ageing.holm(np.array([e.p for e in evidence]))
    judged = [
        _judge(e, p, significance, cost / len(r), pm_cost)
        for e, p, cost, r in zip(evidence, ageing_p, codes["cost"], rows, strict=True)
    ]
    codes = codes.join(pd.DataFrame(judged, index=codes.index)).reset_index()
    codes = codes.sort_values(["failures", "cost", "code"], ascending=[False, False, True], ignore_index=True)
    overall = _direction(*_ageing.trend(day, days), significance)
    return LogAnalysis(codes, records, days, watched_until.size, overall, low_risk, high_risk, tuple(notes))


def _tidy(log: pd.DataFrame, no_unit: str) -> tuple[pd.DataFrame, list[str]]:
    """The log with blanks filled in and each record's day, and a note of each thing assumed."""
    source, notes = log.attrs.get("source", "the log"), []
    if missing := [name for name in ("date", "code", "delay_minutes") if name not in log]:
        raise InputError(f"{source} has no column {missing[0]!r}")
    if log.empty:
        raise InputError(f"{source} has no rows")
    records = log.reindex(columns=["date", "code", *_AMOUNTS, "unit"])
    records.attrs = {}
    for name in "code", "unit":
        records[name] = records[name].astype(object).where(records[name].notna(), "").astype(str)
    for name, bad in ("date", records["date"].isna()), *((name, records[name] < 0) for name in _AMOUNTS):
        if bad.any():
            raise InputError(f"{source}, row {bad.idxmax()}: {name} is {'blank' if name == 'date' else 'negative'}")
    has_unit = ~records["unit"].isin(["", no_unit])
    for rows, note in (
        (records["code"] == "", "Rows without a code are kept under “(no code)”"),
        (records["delay_minutes"].isna(), "Rows with a blank delay count as no delay"),
        (~has_unit & has_unit.any(), f"Rows whose unit is blank or “{no_unit}” count in the totals but for no unit"),
    ):
        if rows.any():
            notes.append(f"{note}: {rows.sum():,}.")
    records["code"] = records["code"].replace("", "(no code)")
    records["unit"] = records["unit"].where(has_unit, "")
    records[_AMOUNTS] = records[_AMOUNTS].fillna(0).astype(float)
    if (count := records["code"].nunique()) > _MOST_CODES:
        raise InputError(f"{source} has {count:,} codes, over the limit of {_MOST_CODES:,}. Is code the right column?")
    dates = records["date"] = pd.to_datetime(records["date"]).dt.tz_localize(None).dt.normalize()
    records["day"] = (dates - dates.min()).dt.days
    if records["day"].max() > _MOST_DAYS:
        raise InputError(f"{source}: the dates in rows {dates.idxmin()} and {dates.idxmax()} are over 100 years apart")
    return records, notes


def _last_days(unit: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Each unit's last day in service: the log's, unless its own rate gives so long a silence a chance below 0.001."""
    seen = pd.Series(day[unit >= 0]).groupby(unit[unit >= 0]).agg(["min", "max", "nunique"])
    chance = ((seen["max"] - seen["min"] + 1) / (day.max() - seen["min"] + 1)) ** (seen["nunique"] - 1)
    return np.where(chance < 1e-3, seen["max"], day.max())


def _power(day: np.ndarray, days: int) -> float:
    """The power of a Poisson process whose mean count grows as (days since the log began)^power."""
    events = pd.DataFrame({"unit": "log", "time": np.r_[day + 0.5, days], "event": np.arange(day.size + 1) < day.size})
    try:
        return fit_power_law(events).power
    except InputError:  # all at the very end
        return math.nan


def _direction(z: float, p: float, significance: float) -> str:
    if math.isnan(p):
        return "too few"
    return "none found" if p >= significance else "rising" if z > 0 else "falling"


@dataclass(frozen=True)
class _Evidence:
    """One code's lives and its test for wear-out. `finding` is set where no adjustment of p could change it."""

    spells: _ageing.Spells
    by_unit: bool
    rows: int
    p: float = math.nan
    finding: str = ""


def _examine(
    unit: np.ndarray, day: np.ndarray, watched_until: np.ndarray, calendar: np.ndarray, level: float
) -> _Evidence:
    """Follow a code unit by unit if at least half of its rows name one, and otherwise as a single stream."""
    if by_unit := 2 * np.count_nonzero(unit >= 0) >= unit.size:
        unit, day = unit[unit >= 0], day[unit >= 0]
    else:
        unit, watched_until = np.zeros_like(unit), np.array([calendar.shape[1] - 1])
    spells = _ageing.Spells.of(unit, day, watched_until)
    lives, known = spells.lives, (spells, bool(by_unit), day.size)
    if lives.size < _ageing.FEWEST_LIVES:
        return _Evidence(*known, finding="too few")
    if lives.mean() < 1.5:
        return _Evidence(*known, finding="too frequent")
    p = _ageing.older_units_fail(spells) if spells.items > 1 else math.nan
    if math.isnan(p):
        if np.unique(spells.start).size < spells.start.size / 1.5:  # the units fail on the same days
            return _Evidence(*known, finding="calendar")
        p = _ageing.evenly_spaced(lives)
    beyond = _ageing.evenly_spaced_beyond_calendar(spells, calendar)
    return _Evidence(*known, max(p, beyond), "calendar" if p < level <= beyond else "")


def _judge(evidence: _Evidence, p: float, significance: float, row_cost: float, pm_cost: float) -> dict[str, Any]:
    """One code's finding, fit and advice, given its adjusted p-value."""
    spells, wears = evidence.spells, p < significance
    worn, random = ("wear-out", "no ageing") if evidence.by_unit else ("evenly spaced", "random arrivals")
    finding = evidence.finding or (worn if wears else "unclear" if evidence.p < significance else random)
    life = None if finding in ("too few", "too frequent") else _fit(spells, wears)
    days, saving, advice = math.nan, math.nan, _ADVICE[finding]
    if wears and (life is None or life.shape <= 1):
        advice = _NO_FIT
    elif wears and life:
        failure_cost = row_cost * evidence.rows / spells.start.size  # same-day records are one failure
        best = best_age(life, pm_cost, max(failure_cost, pm_cost))
        if best.saving_percent >= 0.1:
            days, saving = best.age, float(best.saving_percent)
        advice = _NO_SAVING if math.isnan(days) else advice.format(days=f"{days:.3g}" if days < 99 else f"{days:,.0f}")
    return {
        "by_unit": evidence.by_unit,
        "lives": spells.lives.size,
        "shape": life.shape if life else math.nan,
        "scale_days": life.scale if life else math.nan,
        "ageing_p": p,
        "finding": finding,
        "interval_days": days,
        "saving_percent": saving,
        "advice": advice,
    }


def _fit(spells: _ageing.Spells, wears: bool) -> Weibull | None:
    """The Weibull of the lives and the spells still running, in days."""
    lives, running = spells.lives, (spells.end - spells.start)[~spells.failed]
    # With wear-out few failures share a day, so a life of g days lasted g on average, not g - 1/2.
    ages = _ageing.spread(lives)
    ages += (lives.mean() - ages.mean()) * wears
    try:
        return Weibull(**fit_weibull(np.r_[ages, running], np.arange(spells.start.size) < lives.size).parameters)
    except InputError:
        return None
