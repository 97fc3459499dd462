"""One code's finding and advice, and what a log's evidence obliges us to say."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from railmodels.models.risk._evidence import Evidence, fit_lives
from railmodels.models.risk._records import Fleet
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.replacement import best_age, best_weibull_ages
from railmodels.words import listed, number

_ADVICE = {
    "wear-out": "Failures come with age: renew a unit {days} after its last renewal or repair.",
    "evenly spaced": "If these are one item's failures it wears out: renew it {days} after its last renewal "
    "or repair. Without units the log cannot confirm that.",
    "no ageing": "Failures do not come with age, as far as the log shows: preventive work will not help.",
    "random arrivals": "Failures arrive at random or in bursts, not with age: preventive work will not help on this "
    "evidence. Ageing of single units would not show.",
    "ageing units": "Each unit fails more and more often. Unless use or reporting has grown, the units are ageing and "
    "a repair does not make them new: consider an overhaul.",
    "rising rate": "Failures are growing more frequent. The units may be ageing, or their number, use or reporting "
    "may have grown: find out which before ruling out an overhaul.",
    "may be rising": "A hint that the rate is rising, no stronger than chance gives among this many codes: keep "
    "recording before ruling out an overhaul.",
    "calendar": "Failures follow the calendar, not age: preventive work at a fixed age will not help.",
    "examination": "Faults are found at regular examinations, whose dates cannot show ageing: no interval is given.",
    "unclear": "A hint of wear-out, no stronger than chance gives among this many codes: keep recording.",
    "too frequent": "Recorded on most days, so dates cannot show ageing: no sign that preventive work will help.",
    "too few": "Too few repeat failures to judge ageing: no interval can be recommended.",
}
_NO_SAVING = "Failures come with age, but planned work costs too much to save 0.1%: run to failure."
_RISING_STREAM = (
    "Failures are growing more frequent. Equipment that fails like this may be ageing and need an overhaul. Against an "
    "outside cause, such as trespass, preventive work will not help."
)
_NO_FIT = "Older units seem to fail first, but their lives fit a level hazard too: keep recording."
_WEAK = 30  # with fewer lives than this, a shape of 1.5 is often missed


def in_days(count: float) -> str:
    """A time for a sentence: whole days from ten upwards."""
    text = number(round(count) if count >= 10 else count, 2)
    return f"{text} day" + "s" * (text != "1")


def judge(
    evidence: Evidence, fleet: Fleet, p: float, level: float, rising: str, failure_cost: float, planned_cost: float
) -> dict[str, Any]:
    """One code's finding, fit and advice, given its adjusted p-value. `rising` is the finding of its trend, if any."""
    wears, lives = p < level, evidence.spells.after().lives.size
    worn, random = ("wear-out", "no ageing") if evidence.by_unit else ("evenly spaced", "random arrivals")
    finding = evidence.finding or (worn if wears else "unclear" if evidence.p < level else random)
    fit = None if finding in ("too few", "too frequent", "examination") else fit_lives(evidence, fleet, wears, level)
    life, advice = Weibull(**fit.parameters) if fit else None, _ADVICE[finding]
    if wears and (fit is None or fit.intervals["shape"][0] <= 1):
        wears, finding, advice = False, "unclear", _NO_FIT
    if rising and finding in (random, "unclear", "too frequent"):
        finding, advice = rising.replace("may be rising", "unclear"), _ADVICE[rising]
    if finding == "rising rate" and not evidence.by_unit:
        advice = _RISING_STREAM
    if finding == "no ageing" and lives < _WEAK:
        advice += f" With only {lives} lives, mild wear-out could be missed."
    days = low = high = saving = math.nan
    if wears and fit and life:
        costs = planned_cost, max(failure_cost, planned_cost)
        best = best_age(life, *costs)
        if best.saving_percent >= 0.1:
            days, saving = best.age, float(best.saving_percent)
            shapes, scales = np.array([list(vars(each).values()) for each in fit.plausible]).T
            ages = best_weibull_ages(shapes, scales, *costs).age
            low, high = ages.min(), ages.max()
        when = in_days(days) + " in service" * bool(evidence.downtime_days)
        advice = _NO_SAVING if math.isnan(days) else advice.format(days=when)
    return {
        "by_unit": evidence.by_unit,
        "lives": lives,
        "shape": life.shape if life else math.nan,
        "scale_days": life.scale if life else math.nan,
        "ageing_p": p,
        "finding": finding,
        "interval_days": days,
        "saving_percent": saving,
        "advice": advice,
        "interval_low": low,
        "interval_high": high,
        "failure_cost": failure_cost,
        "repeats": evidence.repeats,
        "repeat_days": float(evidence.repeat_days),
        "downtime_days": float(evidence.downtime_days),
        "examination_days": evidence.examination_days,
    }


def shaky_intervals(codes: pd.DataFrame, planned_cost: float) -> list[str]:
    """Warnings of intervals that the costs or the trend put in doubt.

    Besides the usual columns, `dearest` is a code's greatest single penalty, `named` the share of its rows that are
    followed, and `rising` the finding of its trend.
    """
    codes = codes.dropna(subset="interval_days")
    doubts = {
        "One record carries over half the cost of {}, so the interval hangs on it. Check that record.": (
            (codes["dearest"] > codes["cost"] / 2) & (codes["failures"] >= 10)
        ),
        "A failure of {} costs over 1,000 times planned_cost, which makes the interval very short. Check that all "
        "the costs are in one currency and unit.": codes["failure_cost"] > 1000 * planned_cost,
        "Each unit fails more and more often with {}, so a repair may not make it new, as the interval assumes. "
        "Consider an overhaul, and run this again on the latest records alone.": codes["rising"] == "ageing units",
        "Over a fifth of the records of {} name no unit. Each one that is missed joins two lives into one, so the "
        "interval may be too long. Fill in the units.": codes["named"] < 0.8,
    }
    return [sentence.format(listed(codes.index[rows])) for sentence, rows in doubts.items() if rows.any()]


def remarks(
    evidence: Mapping[str, Evidence],
    planned: set[str],
    level: set[str],
    repeat_days: float | None,
    downtime_days: float | None,
) -> tuple[list[str], list[str]]:
    """The warnings and the notes. `planned` holds the codes that have an interval, and `level` those without ageing."""
    warnings: list[str] = []
    notes: list[str] = []

    def add(to: list[str], sentence: str, detail: Callable[[str, Evidence], Any]) -> None:
        """`detail` is false for a code that is not concerned, and otherwise True or what to say after its name."""
        found = {code: said for code, each in evidence.items() if (said := detail(code, each))}
        if found:
            to.append(sentence.format(listed([c if said is True else f"{c} ({said})" for c, said in found.items()])))

    add(
        notes,
        "A report soon after the one before, on the same unit and code, is taken as the same failure: {}."
        + " The gaps between reports suggest this; set repeat_days to overrule it." * (repeat_days is None),
        lambda _, e: e.repeats and f"{e.repeats:,} within {in_days(max(e.repeat_days, e.downtime_days))}",
    )
    if downtime_days:
        notes.append(f"A unit is out of service for {in_days(downtime_days)} after each record, and does not age then.")
    elif downtime_days is None:
        add(
            notes,
            "Hardly any failure comes just after another, so that time is taken as out of service and not as life: {}. "
            "Set downtime_days to overrule it.",
            lambda _, e: e.downtime_days and e.lull and e.lull.decisive and in_days(e.downtime_days),
        )
        add(
            warnings,
            "The lull after each failure may be time out of service or mild wear-out: {}. It is taken as time out of "
            "service, so no interval is given. Set downtime_days, to 0 if units return at once.",
            lambda _, e: e.downtime_days and e.lull and not e.lull.decisive and in_days(e.lull.days),
        )
    add(
        warnings,
        "Failures stop for a time after each one and then come at a level rate: {}. If units are out of service for "
        "that long, this is no wear-out and an interval will not help: set downtime_days to that time.",
        lambda _, e: e.lull and e.downtime_days == (downtime_days or 0) and in_days(e.lull.days),
    )
    add(
        warnings,
        "Reports crowd together for longer than repeat_days allows: {}. Repeat reports can hide wear-out, so raise "
        "repeat_days or leave it unset.",
        lambda _, e: e.unmerged_days and in_days(e.unmerged_days),
    )
    add(
        warnings,
        "Most of the reports of {} are merged as repeats. If those are separate failures, set repeat_days lower.",
        lambda code, e: e.repeats > max(e.spells.start.size, 5) and bool(repeat_days or code in planned),
    )
    add(
        warnings,
        "Failures cluster at a fixed interval, as faults found at a regular examination do: {}. Such dates say when a "
        "fault was found and not when it came, and can pass for wear-out. Fit these lives in 07_fit_lifetimes, with "
        "the examination before as last_seen_ok.",
        lambda _, e: e.examination_days > 0 and f"every {in_days(e.examination_days)}",
    )
    add(
        notes if any(e.by_unit for e in evidence.values()) else warnings,  # some causes, such as trespass, have no unit
        "The log does not say which unit failed for {}. Many wearing units merge into a stream that looks random, so "
        "ageing can be neither found nor ruled out, unless the log is of one item. Add the units if you can.",
        lambda _, e: not e.by_unit and e.finding != "too few",
    )
    add(
        notes,
        "Each unit is taken to carry one part for {}. Several, such as a train's doors, would merge and could hide "
        "wear-out. If so, give each position its own unit name.",
        lambda code, _: code in level,
    )
    if len(planned) > 1:
        notes.append(
            "The same repair_cost and planned_cost stand for every code. Where a part's own costs differ, run this "
            "again with them, and take only that code's interval."
        )
    add(
        warnings,
        "The interval rests on fewer than ten lives for {}. Treat it as a first guess, and keep recording.",
        lambda code, e: code in planned and e.spells.after().lives.size < 10,
    )
    return warnings, notes
