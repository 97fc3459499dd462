"""Tests for wear-out and for trend on the dates of failures. Days are whole numbers from the start of the log.

A life runs from one failure day of an item to its next. Records of one item on one day are one failure.

Several units: on each failure day, were the units that failed older than those that did not? This is the score test of
Cox's model on the calendar, with the covariate exp(-age / mean life) and the hypergeometric variance for ties. Units
are only compared on the same day, so no trend, season, weekday or storm can pass for ageing.

One item: are its lives more alike than exponential ones? This is the lower tail of Bartlett's test. Trends and
slow seasons make lives less alike, so they cannot pass for ageing either.

One failure every Monday or every autumn could pass either test, and so could dates rounded to the month. Failures tied
to the calendar must therefore also pass the second test on the calendar's own clock.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from scipy import special

FEWEST_LIVES = 5
_BLOCKS = 24


@dataclass(frozen=True)
class Spells:
    """The spell that follows each failure, up to the item's next failure or the end of its watch.

    A failure up to day `entry` could not have shown as one, so only the rest of the spell is evidence.
    """

    item: np.ndarray
    start: np.ndarray
    entry: np.ndarray
    end: np.ndarray
    failed: np.ndarray

    @staticmethod
    def of(item: np.ndarray, day: np.ndarray, watched_until: np.ndarray, repeat: int = 0, away: int = 0) -> "Spells":
        """From each record's item number and day, and each item's last day in service.

        A record within `repeat` days of the one before, or in the `away` days out of service, is the same failure.
        """
        days = int(day.max()) + 1
        item, day = np.divmod(np.unique(item * days + day), days)
        first = np.r_[True, (np.diff(item) != 0) | (np.diff(day) > max(repeat, away - 1))]
        item, start, last_report = item[first], day[first], day[np.roll(first, -1)]
        failed = np.r_[item[1:] == item[:-1], False]
        end = np.where(failed, np.roll(start, -1), watched_until[item])
        return Spells(item, start, np.maximum(last_report + repeat, start + away), end, failed)

    @property
    def items(self) -> int:
        return np.unique(self.item).size

    @property
    def lives(self) -> np.ndarray:
        return (self.end - self.start)[self.failed]

    def after(self, days: int = 0) -> "Spells":
        """The spells that are evidence, with no entry sooner than `days` after the start."""
        entry = np.maximum(self.entry, self.start + days)
        seen = self.end > entry
        return Spells(self.item[seen], self.start[seen], entry[seen], self.end[seen], self.failed[seen])

    def from_entry(self) -> "Spells":
        """The evidence, with ages counted from entry. Without ageing these lives are exponential too."""
        seen = self.after()
        return replace(seen, start=seen.entry)


def spread(lives: np.ndarray) -> np.ndarray:
    """Undo the rounding of lives without ageing: those of g days are spread over (g - 1, g) as exponentials would be.

    Taken at face value, whole days have no life below 1, which looks like wear-out.
    """
    values, counts = np.unique(lives, return_counts=True)
    places = (np.arange(lives.size) + 0.5 - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(counts, counts)
    chance = min(1 / lives.mean(), 0.999)  # of failing on any one day
    return np.repeat(values, counts) - 1 + np.log1p(-chance * places) / math.log1p(-chance)


def older_units_fail(spells: Spells) -> float:
    """The p-value of the test across units. NaN if hardly any failure had a unit of another age beside it."""
    days, index = np.unique(np.r_[spells.start, spells.end], return_inverse=True)
    entered, left = np.split(index, 2)
    ages, scale = spells.end - spells.start, spells.lives.mean()

    def at_risk(rate: float) -> np.ndarray:
        """Σ exp(-rate × age) over the units at risk on each day."""
        change = np.bincount(entered, minlength=days.size) - np.bincount(left, np.exp(-rate * ages), days.size)
        steps = zip(change[:-1].tolist(), np.exp(-rate * np.diff(days)).tolist(), strict=True)
        return np.array(list(accumulate(steps, lambda total, step: (total + step[0]) * step[1], initial=0.0)))

    failures = np.bincount(left[spells.failed], minlength=days.size)
    on = failures > 0
    units, first, second = (at_risk(power / scale)[on] for power in (0, 1, 2))
    failures, mean = failures[on], first / units
    variance = failures * (units - failures) / np.maximum(units - 1, 1) * (second / units - mean**2)
    if np.count_nonzero(variance > 1e-12) < FEWEST_LIVES:
        return math.nan
    score = failures @ mean - np.exp(-spells.lives / scale).sum()
    return float(special.ndtr(-score / math.sqrt(variance.sum())))


def evenly_spaced(lives: np.ndarray) -> float:
    """The p-value of the test on one item's lives."""
    n = lives.size
    if n < FEWEST_LIVES or lives.mean() < 1.5:
        return 1.0
    values = spread(lives)
    statistic = 2 * n * (math.log(values.mean()) - np.log(values).mean()) / (1 + (n + 1) / (6 * n))
    return float(special.chdtr(n - 1, max(statistic, 0)))


def evenly_spaced_beyond_calendar(spells: Spells, calendar: np.ndarray) -> float:
    """The largest p-value on any clock to which the failures are tied, and 0 if there is none.

    `calendar` holds the weekday and the day of the month of each day. Failures that avoid some of these are timed by
    the others alone. Failures that gather in one part of the week or year are timed in whole weeks or years.
    """
    clocks = []
    for kinds, kind in (7, calendar[0]), (31, calendar[1]):
        used, days = np.unique(kind[spells.start]), np.unique(spells.start).size
        if used.size < kinds and math.comb(kinds, used.size) * (used.size / kinds) ** days < 0.01:
            clocks.append(np.cumsum(np.isin(kind, used)))
    for period in 7, 365.25:
        phase = np.exp(2j * np.pi * spells.start / period).mean()
        tied = abs(phase) > 0.6 and spells.start.size * abs(phase) ** 2 > 3  # Rayleigh's test at 5%
        if tied and np.median(spells.lives) > period / 2:
            clocks.append(np.rint(np.arange(calendar.shape[1]) / period - np.angle(phase) / (2 * np.pi)))
    timed = [(clock[spells.end] - clock[spells.start])[spells.failed] for clock in clocks]
    return max((evenly_spaced(lives[lives > 0]) for lives in timed), default=0.0)


def trend(day: np.ndarray, days: int) -> tuple[float, float]:
    """Laplace's statistic, positive for a rising rate, and its two-sided p-value.

    Failures come in bursts, so the statistic is divided by the root of the dispersion, if that is above 1, and referred
    to Student's t. The dispersion comes from the differences between neighbours among 24 even blocks of days, to which
    a smooth trend adds little.
    """
    if day.size < FEWEST_LIVES or days < _BLOCKS:
        return math.nan, math.nan
    z = (2 * day + 1 - days).sum() / days * math.sqrt(3 / day.size)  # summed as integers, so in any order
    expected = day.size * np.bincount(np.arange(days) * _BLOCKS // days) / days
    excess = (np.bincount(day * _BLOCKS // days, minlength=_BLOCKS) - expected) / np.sqrt(expected)
    dispersion = np.mean(np.diff(excess) ** 2) / 2
    if dispersion <= 1:
        return float(z), float(2 * special.ndtr(-abs(z)))
    z /= math.sqrt(dispersion)
    freedom = 2 / 3 * (_BLOCKS - 1) / (1 - 1 / dispersion) ** 2  # only the part above 1 is estimated
    return float(z), float(2 * special.stdtr(freedom, -abs(z)))


def trend_within_units(spells: Spells, days: int, watch: tuple[np.ndarray, np.ndarray] | None) -> tuple[float, float]:
    """`trend` with each failure placed within its own unit's watch, so that units may join and leave the fleet.

    `watch` holds each unit's first and last days. None takes its first and last failures, as lives that are seldom
    short need: a watch that begins at a failure but does not end at one would show a rise.
    """
    if watch:
        first, last = (day[spells.item] for day in watch)
    else:
        first = spells.start[np.searchsorted(spells.item, spells.item)]
        last = spells.start[np.searchsorted(spells.item, spells.item, side="right") - 1]
    inside = (first < spells.start) & (spells.start < last)
    return trend((days * (spells.start - first)[inside] / (last - first)[inside]).astype(int), days)


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment over the tests that were made (not NaN)."""
    made = np.count_nonzero(~np.isnan(p))
    order, adjusted = np.argsort(p)[:made], p.copy()
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(made, 0, -1)), 1)
    return adjusted
