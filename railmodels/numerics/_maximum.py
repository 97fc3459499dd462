"""Finding the maximum of the likelihood.

Without interval censoring the Weibull scale has a closed form for each shape k, and the shape is the one root of

    1 / k + mean(ln t over the failures) = A'(k) / A(k),    A(k) = sum of count (time^k - entry^k).

The exponential's rate is likewise a closed form or one root. Every other fit climbs the likelihood by Newton's method.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from railmodels.errors import InputError
from railmodels.numerics._likelihood import EXPONENTIAL, GAMMA, WEIBULL, Family, Likelihood, Peak, climb
from railmodels.numerics.records import Records

_PILOT = 3_000  # records of each kind in the pilot fit that starts a large one


class Sample:
    """Records ready to fit, with what the four distributions share."""

    def __init__(self, records: Records) -> None:
        self.peaks = records._peaks
        self.records = records = records._informative()
        if records.failures == 0:
            raise InputError("there are no failures, so no lifetime can be fitted")
        rows = np.flatnonzero(records.failed)
        count, logs = records.count[rows], np.log((records.lower[rows] + records.upper[rows]) / 2)
        self.centre = float(count @ logs / records.failures)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.records, self.centre)

    @cached_property
    def pilot(self) -> Likelihood:
        """The likelihood of an even selection from each kind of record, weighted to stand for them all."""
        records, rows, counts = self.records, [], []
        for kind in (~records.failed, records.bracketed, records.failed & ~records.bracketed):
            if kind.any():
                ordered = np.flatnonzero(kind)[np.argsort(records.lower[kind])]
                firsts = np.unique(np.linspace(0, len(ordered), _PILOT, endpoint=False).astype(int))
                rows.append(ordered[(firsts + np.r_[firsts[1:], len(ordered)]) // 2])
                counts.append(np.add.reduceat(records.count[ordered], firsts))
        chosen = records[np.concatenate(rows)]
        return Likelihood(Records(chosen.lower, chosen.upper, chosen.entry, np.concatenate(counts)), self.centre)

    @cached_property
    def midpoint_weibull(self) -> tuple[Peak, float] | None:
        """The Weibull fit with each interval's failure put at its middle. It is exact if there are no intervals."""
        records = self.records
        middle = np.where(records.bracketed, (records.lower + records.upper) / 2, records.lower)
        return _profile_weibull(middle, records, self.centre)


def maximise(sample: Sample, family: Family) -> tuple[Peak, float] | None:
    """The peak and the log-likelihood there."""
    if family is EXPONENTIAL:
        return _exponential(sample)
    _refuse_one_age(sample.records)
    if family is WEIBULL and not sample.records.bracketed.any():
        return sample.midpoint_weibull
    return _newton(sample, family)


def _refuse_one_age(records: Records) -> None:
    """If every unit could fail at one and the same age, the likelihood rises for ever as the spread shrinks."""
    age = records.upper.min()
    if records.lower.max() > age * (1 + 1e-9):
        return
    if records.bracketed.any():
        reason = f"every record agrees with all units failing at age {age:g}"
    elif records.failures == 1:
        reason = f"the only failure is at the last time ({age:g})"
    else:
        reason = f"every failure is at the same age ({age:g}) and no unit has outlived it"
    raise InputError(f"{reason}, so no finite fit exists")


def _profile_weibull(time: np.ndarray, records: Records, centre: float) -> tuple[Peak, float] | None:
    u, failures = np.log(time) - centre, records.failures
    top, late = u.max(), np.flatnonzero(records.entry)
    below, watched = u - top, np.log(time[late]) - np.log(records.entry[late])

    def moments(shape: float, second: bool = False) -> list[Any]:
        """A and its derivatives, in units of the greatest age, which keeps every power below 1."""
        power = np.exp(shape * below)
        power *= records.count
        if len(late) == 0:
            return [power.sum(), power @ below] + ([power @ below**2] if second else [])
        entered = power[late] * np.exp(-shape * watched) * watched
        power[late] *= -np.expm1(-shape * watched)
        curve = [power @ below**2 + entered @ (2 * below[late] - watched)] if second else []
        return [power.sum(), power @ below + entered.sum(), *curve]

    def score(steep: float) -> float:
        total, first = moments(math.exp(steep))
        return math.exp(-steep) - top - first / total

    if top < 1e-12 or not (time > records.entry).all():
        return None
    low = -math.log(top) - 0.01  # A'/A cannot exceed ln of the greatest age, so without late entry the root is above
    while len(late) and score(low) <= 0:
        if (low := low - 1) < -9:
            return None
    high = low + 2
    while score(high) > 0:
        if (high := high + 2) > 45:
            return None
    steep = optimize.brentq(score, low, high, xtol=1e-14)
    shape = math.exp(steep)
    total, first, second = moments(shape, second=True)
    level = math.log(failures / total) - shape * top
    spread = shape**2 * (second / total - (first / total) ** 2)
    if not 1 + spread > 1e-10:
        return None
    peak = Peak(np.array([steep, level]), failures * np.array([[2 + spread, 1], [1, 1]]))
    return peak, failures * (steep + level - centre - 1)


@np.errstate(over="ignore")
def _exponential(sample: Sample) -> tuple[Peak, float] | None:
    records, unit = sample.records, math.exp(sample.centre)
    exposure = float(records.count @ (records.lower - records.entry)) / unit
    if exposure == 0:
        return None
    inspected = records[records.bracketed]
    exact, width = records.failures - inspected.units, (inspected.upper - inspected.lower) / unit

    def score(level: float) -> float:
        rate = math.exp(level)
        return exact + inspected.count @ (1 / special.exprel(rate * width)) - rate * exposure

    level = math.log(records.failures / exposure)
    if len(inspected):
        lowest = math.log(records.failures / (exposure + inspected.count @ width))
        level = optimize.brentq(score, lowest - 0.1, level + 0.1, xtol=1e-14)
    x = math.exp(level) * width
    information = exact + inspected.count @ (1 / (special.exprel(x) * special.exprel(-x)))
    value = exact * (level - sample.centre) - math.exp(level) * exposure + inspected.count @ np.log(-np.expm1(-x))
    return Peak(np.array([0.0, level]), np.diag([1.0, information])), float(value)


def _newton(sample: Sample, family: Family) -> tuple[Peak, float] | None:
    records, large = sample.records, len(sample.records) > 3 * _PILOT
    likelihood = sample.pilot if large else sample.likelihood
    # Start from the best of a few points around the midpoint Weibull, translated roughly to this family.
    steep, level = sample.midpoint_weibull[0].point if sample.midpoint_weibull else (0.0, 0.0)
    steeps = np.array([steep - 3, steep - 1, steep, 2 * steep if family is GAMMA else steep - 0.3, 0.0])
    levels = np.array([level, level / 2, level + 0.57, 0.0, -2.0])
    values = likelihood(family, steeps[:, None], levels)
    row, column = np.unravel_index(values.argmax(), values.shape)
    start = np.array([steeps[row], levels[column]])
    peak = climb(likelihood, family, start, records.failures, steps=150)
    if large:
        steps = max(12, min(150, 3_000_000 // sample.likelihood.terms))
        peak = climb(sample.likelihood, family, peak.point if peak else start, records.failures, steps)
    if peak is None:
        return None
    return peak, float(sample.likelihood(family, *peak.point)) + sample.likelihood.constant
