"""One code's lives, once repeat reports and time out of service are allowed for, and their test for wear-out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from railmodels.errors import InputError
from railmodels.models.risk import _ageing, _gaps
from railmodels.models.risk._ageing import Spells
from railmodels.models.risk._records import Fleet
from railmodels.numerics.fitting import Fit, fit_weibull

_MOST_EXAMINED = 0.15  # if examinations explain more of the lives than this, their dates cannot show ageing
_STRICTER = 5  # the end of a lull is only estimated, and a few long stays after it would pass for wear-out


@dataclass(frozen=True)
class Evidence:
    """`finding` is set where no adjustment of `p` could change it."""

    spells: Spells
    by_unit: bool
    repeat_days: float = 0
    downtime_days: float = 0
    repeats: int = 0  # reports, on a later day, of a failure already in the log
    p: float = math.nan
    finding: str = ""
    examination_days: float = math.nan
    lull: _gaps.Lull | None = None  # what the gaps suggest, whether or not it was assumed
    unmerged_days: int = 0  # the window that the gaps suggest, where the user gave a shorter one
    plain: "Evidence | None" = None  # the same without the downtime, where a doubtful lull was taken for one


def examine(
    unit: np.ndarray,
    day: np.ndarray,
    fleet: Fleet,
    calendar: np.ndarray,
    level: float,
    repeat_days: float | None,
    downtime_days: float | None,
) -> Evidence:
    """Follow a code unit by unit if at least half of its rows name one, and otherwise as a single stream."""
    if by_unit := bool(2 * np.count_nonzero(unit >= 0) >= unit.size):
        unit, day, until = unit[unit >= 0], day[unit >= 0], fleet.last_day
    else:
        unit, until = np.zeros_like(unit), np.array([fleet.days - 1])
    reports, downtime = Spells.of(unit, day, until), downtime_days or 0

    def merged(days: float) -> Evidence:
        spells = Spells.of(unit, day, until, int(days), math.ceil(downtime)) if days or downtime else reports
        repeats = reports.start.size - spells.start.size
        return _tested(Evidence(spells, by_unit, days, downtime, repeats), calendar, level)

    window = _gaps.repeat_window(reports)
    found = merged(window if repeat_days is None else repeat_days)
    if repeat_days is None and window and not by_unit and not found.p < level:
        found = merged(0)  # a burst among unnamed units is no repeat report
    if repeat_days is not None and window > 2 * max(repeat_days, downtime) and by_unit:
        found = replace(found, unmerged_days=window)

    period, share = _gaps.examination(found.spells)
    found = replace(found, examination_days=period)
    if share > _MOST_EXAMINED and not found.finding:
        return replace(found, p=math.nan, finding="examination")
    lull = _gaps.lull(found.spells) if found.p < level else None
    if not lull:
        return found
    if downtime_days is not None or not lull.like_downtime:
        return replace(found, lull=lull) if lull.decisive and lull.days > downtime + 1 else found

    def away(days: int, over: int) -> Evidence:
        return _tested(replace(found, spells=found.spells.after(over), downtime_days=days, lull=lull), calendar, level)

    beyond = away(lull.days, lull.over)
    if not beyond.p * _STRICTER < level:
        return replace(beyond, p=min(beyond.p * _STRICTER, 1), plain=None if lull.decisive else found)
    return away(lull.least, lull.least) if lull.decisive and lull.least else found  # the hazard rises after it too


def without_chance_lulls(evidence: list[Evidence], level: float) -> list[Evidence]:
    """Among many codes some show a slight lull by chance. Keep it only where it would have passed for wear-out."""
    adjusted = _ageing.holm(np.array([(each.plain or each).p for each in evidence]))
    return [each if p < level else each.plain or each for each, p in zip(evidence, adjusted, strict=True)]


def _tested(evidence: Evidence, calendar: np.ndarray, level: float) -> Evidence:
    spells, watched = evidence.spells, evidence.spells.from_entry()
    if watched.lives.size < _ageing.FEWEST_LIVES:
        return replace(evidence, p=math.nan, finding="too few")
    if watched.lives.mean() < 1.5:
        return replace(evidence, p=math.nan, finding="too frequent")
    p = _ageing.older_units_fail(watched) if spells.items > 1 else math.nan
    if math.isnan(p):
        if np.unique(spells.start).size < spells.start.size / 1.5:  # the units fail on the same days
            return replace(evidence, p=math.nan, finding="calendar")
        p = _ageing.evenly_spaced(watched.lives)
    beyond = _ageing.evenly_spaced_beyond_calendar(spells, calendar)
    return replace(evidence, p=max(p, beyond), finding="calendar" if p < level <= beyond else "")


def fit_lives(evidence: Evidence, fleet: Fleet, wears: bool, level: float) -> Fit | None:
    """The Weibull of the lives and the spells still running, in days in service."""
    spells = evidence.spells.after()
    entry = np.maximum(spells.entry - spells.start - evidence.downtime_days, 0)
    watched = (spells.end - spells.entry).astype(float)
    # With wear-out few failures share a day, so a life of g days lasted g on average, not g - 1/2.
    order = np.flatnonzero(spells.failed)[np.argsort(watched[spells.failed], kind="stable")]
    spread = _ageing.spread(watched[order].astype(int))
    watched[order] = spread + (watched[order].mean() - spread.mean()) * wears
    if fleet.downtime and evidence.by_unit:  # a unit is also away after its failures under other codes
        served = fleet.service(spells.item, spells.end) - fleet.service(spells.item, spells.entry)
        watched *= np.maximum(served, 0.5) / (spells.end - spells.entry)
    try:
        return fit_weibull(entry + watched, spells.failed, entry, confidence=min(max(1 - level, 0.5), 0.999))
    except InputError:
        return None
