"""A failure log: the cost, trend, ageing, risk and preventive interval of each code.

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
from railmodels.models.risk import _ageing, _evidence, _findings, _records
from railmodels.models.risk._records import AMOUNTS
from railmodels.models.risk.component import _planned, risk_regions
from railmodels.numerics.nhpp import fit_power_law
from railmodels.words import listed, summary

_LEADING = 40  # codes that get a power-law fit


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


@dataclass(frozen=True, eq=False, repr=False)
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
    warnings: tuple[str, ...] = ()

    @property
    def planned(self) -> pd.DataFrame:
        """The codes that have an interval, the greatest saving first."""
        return self.codes.dropna(subset="interval_days").sort_values("yearly_saving", ascending=False, kind="stable")

    @property
    def ranked(self) -> pd.DataFrame:
        """Every code: those that have an interval, and then the rest by cost."""
        return self.codes.sort_values(["yearly_saving", "cost"], ascending=False, kind="stable")

    @property
    def renewals(self) -> list[str]:
        """Each of the `planned` codes and its interval, in words."""
        planned = self.planned
        return [
            f"{code} at {_findings.in_days(days)}"
            for code, days in zip(planned["code"], planned["interval_days"], strict=True)
        ]

    @property
    def costliest_code(self) -> str:
        """The code that cost most over the log."""
        return str(self.codes["code"][self.codes["cost"].idxmax()])

    def __repr__(self) -> str:
        facts = {"codes": len(self.codes), "costliest": self.costliest_code, "renew": listed(self.renewals) or "none"}
        return summary(f"A log of {len(self.records):,} failures in {self.days:,} days", facts, self.warnings)


def analyse_log(
    log: pd.DataFrame,
    penalties: Penalties,
    repair_cost: float,
    pm_cost: float | None = None,
    *,
    planned_cost: float | None = None,
    no_unit: str = "0",
    significance: float = 0.05,
    low_risk: float | None = None,
    high_risk: float | None = None,
    repeat_days: float | None = None,
    downtime_days: float | None = None,
) -> LogAnalysis:
    """Cost each code of a failure log, test it for trend and wear-out, and give an interval where one pays.

    Parameters
    ----------
    log
        A row for each failure, with `date` and `code`. It may have `delay_minutes`, `full_cancellations`,
        `part_cancellations` and `unit`. It is taken to cover every day from its first date to its last.
    penalties
        The charges for delay and cancellations.
    repair_cost
        The cost of a repair after a failure, besides penalties.
    pm_cost, planned_cost
        Two names for the cost of a planned renewal. Give one.
    no_unit
        The entry that stands for no unit, as a blank does.
    significance
        The accepted chance of any false finding of wear-out among all the codes, and likewise of a trend.
    low_risk, high_risk
        The costs over the log that divide low, medium and high risks. See `risk_regions`.
    repeat_days
        A report this soon after the one before, on the same unit and code, is the same failure. None detects it.
    downtime_days
        The days for which a unit is out of service after each record. None detects it, code by code.

    Examples
    --------
    >>> days = np.random.default_rng(0).weibull(4, (5, 12)).cumsum(axis=1) * 100  # five units that wear out
    >>> log = pd.DataFrame({"date": pd.to_datetime(days.ravel(), unit="D"), "unit": np.repeat(list("ABCDE"), 12)})
    >>> analysis = analyse_log(log.assign(code="seal"), Penalties(0, 0, 0), repair_cost=4000, planned_cost=500)
    >>> analysis.codes["finding"][0], round(analysis.codes["interval_days"][0] / 10) * 10
    ('wear-out', 50)
    """
    check_number("repair_cost", repair_cost, minimum=0)
    planned_cost = _planned(pm_cost, planned_cost)
    check_number("significance", significance, above=0, below=1)
    for name, given in ("repeat_days", repeat_days), ("downtime_days", downtime_days):
        check_number(name, 0 if given is None else given, minimum=0, maximum=3650)
    records, notes = _records.tidy(log, no_unit)
    day, unit = records["day"].to_numpy(), pd.factorize(records["unit"].where(records["unit"] != ""), sort=True)[0]
    fleet = _records.Fleet.of(unit, day, downtime_days or 0)
    days, warnings = fleet.days, _records.silences(records["date"])
    if withdrawn := int((fleet.last_day < days - 1).sum()):
        notes.append(f"Units that fall silent for too long are taken as withdrawn at their last record: {withdrawn:,}.")
    if fleet.share_while_away > 0.3:
        warnings.append(
            f"{fleet.share_while_away:.0%} of the records fall while downtime_days has their unit out of service. "
            "Check that it is in days, and that every record in the log takes a unit out for that long."
        )

    groups = records.groupby("code")
    codes = groups[AMOUNTS].sum()
    codes.insert(0, "failures", groups.size())
    codes["penalties"] = penalties.total(*(codes[name] for name in AMOUNTS))
    codes["cost"] = codes["penalties"] + repair_cost * codes["failures"]
    codes["cost_per_failure"] = codes["cost"] / codes["failures"]
    codes["risk"], low_risk, high_risk = risk_regions(codes["cost"], low_risk, high_risk)
    codes["mean_days_between"] = days / codes["failures"]

    rows = [groups.indices[code] for code in codes.index]
    codes["trend"], codes["trend_z"], codes["trend_p"] = _trends(
        [_ageing.trend(day[r], days) for r in rows], significance
    )
    leading = codes.loc[codes["trend_z"].notna(), "failures"].nlargest(_LEADING).index
    codes["trend_power"] = pd.Series({code: _power(day[groups.indices[code]], days) for code in leading}, dtype=float)

    dates = pd.date_range(records["date"].min(), periods=days)
    calendar = np.array([dates.day_of_week, dates.day])
    evidence = [
        _evidence.examine(unit[r], day[r], fleet, calendar, significance, repeat_days, downtime_days) for r in rows
    ]
    evidence = _evidence.without_chance_lulls(evidence, significance)
    ageing_p = _ageing.holm(np.array([e.p for e in evidence]))
    rising = _rising(evidence, fleet, codes["trend"].to_numpy(), significance)
    # A repeat report adds its penalties to the failure, but no second repair.
    named = np.array([np.mean(unit[r] >= 0) if e.by_unit else 1 for e, r in zip(evidence, rows, strict=True)])
    repeats, count = np.array([(e.repeats, e.spells.start.size) for e in evidence]).T
    spent = codes["cost"].to_numpy() * named - repair_cost * repeats
    judged = [
        _findings.judge(e, fleet, p, significance, trend, cost, planned_cost)
        for e, p, trend, cost in zip(evidence, ageing_p, rising, spent / count, strict=True)
    ]
    codes = codes.join(pd.DataFrame(judged, index=codes.index))
    codes["yearly_saving"] = codes["saving_percent"] / 100 * spent / named * 365.25 / days

    dearest = pd.Series(penalties.total(*(records[name] for name in AMOUNTS))).groupby(records["code"]).max()
    warnings += _findings.shaky_intervals(codes.assign(dearest=dearest, named=named, rising=rising), planned_cost)

    by_code = dict(zip(codes.index, evidence, strict=True))
    codes = codes.reset_index().sort_values(
        ["failures", "cost", "code"], ascending=[False, False, True], ignore_index=True
    )
    planned = set(codes["code"][codes["interval_days"].notna()])
    level = set(codes["code"][codes["finding"] == "no ageing"])
    doubts, assumed = _findings.remarks(
        {code: by_code[code] for code in codes["code"]}, planned, level, repeat_days, downtime_days
    )
    overall = _direction(*_ageing.trend(day, days), significance)
    return LogAnalysis(
        codes,
        records,
        days,
        fleet.last_day.size,
        overall,
        low_risk,
        high_risk,
        (*notes, *assumed),
        (*warnings, *doubts),
    )


def _trends(tests: list[tuple[float, float]], significance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each code's direction, statistic and adjusted p-value."""
    z, p = np.array(tests).T
    p = _ageing.holm(p)
    return np.array([_direction(*test, significance) for test in zip(z, p, strict=True)]), z, p


def _rising(evidence: list[_evidence.Evidence], fleet: _records.Fleet, trends: np.ndarray, level: float) -> list[str]:
    """The finding for each code whose rate rises: within its units, or only over the whole log."""

    def test(each: _evidence.Evidence) -> tuple[float, float]:
        watch = None if each.p < level or each.downtime_days else (fleet.first_day, fleet.last_day)
        return _ageing.trend_within_units(each.spells, fleet.days, watch) if each.by_unit else (math.nan, math.nan)

    tests = [test(each) for each in evidence]
    within, hinted = _trends(tests, level)[0], np.array([z > 0 and p < level for z, p in tests])
    findings = ["ageing units", "rising rate", "may be rising"]
    return np.select([within == "rising", trends == "rising", hinted], findings, "").tolist()


def _power(day: np.ndarray, days: int) -> float:
    """The power of a Poisson process whose mean count grows as (days since the log began)^power."""
    times = np.r_[np.sort(day) + 0.5, days]
    events = pd.DataFrame({"unit": "log", "time": times, "event": np.arange(day.size + 1) < day.size})
    try:
        return fit_power_law(events).power
    except InputError:  # all at the very end
        return math.nan


def _direction(z: float, p: float, significance: float) -> str:
    if math.isnan(p):
        return "too few"
    return "none found" if p >= significance else "rising" if z > 0 else "falling"
