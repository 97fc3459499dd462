"""The pattern that a depot can keep to for ever: a base interval B, and a whole multiple mᵢ of it for each component.

It costs S/B + Σᵢ [cᵢᴾ + Mᵢ(mᵢB)] / (mᵢB) a unit of time, less the set-up of any visit that would hold no job. Given B,
each component picks its own multiple or runs to failure, so a scan over B finds the best pattern.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.optimize import brentq

from railmodels.models.grouping._failures import Array

if TYPE_CHECKING:
    from railmodels.models.grouping._problem import Problem

_SCAN = 1200
_FINEST = 6  # the base interval is at least the shortest interval over this
_WORTH_GAPS = 1e-3  # what a pattern with empty visits must save on the best one without


class Pattern(NamedTuple):
    base: float  # inf if everything runs to failure
    multiples: Array  # inf for a component that runs to failure
    rates: Array  # each component's cost a unit of time, with a share of the set-ups

    @property
    def intervals(self) -> Array:
        return self.base * self.multiples


def best_pattern(problem: "Problem") -> Pattern:
    """The pattern with the least long-run cost."""
    nothing = Pattern(np.inf, np.full(len(problem.names), np.inf), problem._unplanned_rate)
    shortest = problem._shortest
    if np.isinf(shortest).all() and np.isinf(problem._free[0]).all():
        return nothing
    bases = _bases(problem)
    ratio = np.minimum(problem._free[0] / bases[:, None], 1e15)
    options = np.maximum([np.floor(ratio), np.ceil(ratio), np.full_like(ratio, np.inf)], 1)
    options[:, :, np.isinf(problem._free[0])] = np.inf
    rates = own_rates(problem, options * bases[:, None])
    multiples, totals = np.take_along_axis(options, rates.argmin(axis=0)[None], 0)[0], rates.min(axis=0).sum(axis=1)
    # Only where no component comes to every visit is the rate of visits costly to count, so try the likeliest first.
    least = multiples.min(axis=1)
    handicap = np.where(least > 1, 1 + _WORTH_GAPS, 1)
    floors = (totals + problem.setup_cost / (least * bases)) * handicap
    best, lowest = -1, nothing.rates.sum() * (1 - 1e-9)
    for row in np.argsort(floors, kind="stable")[:100].tolist() + [int(np.argmin(np.where(least > 1, np.inf, floors)))]:
        if floors[row] < lowest:
            cost = (totals[row] + problem.setup_cost * visit_rate(multiples[row]) / bases[row]) * handicap[row]
            best, lowest = (row, cost) if cost < lowest else (best, lowest)
    return nothing if best < 0 or np.isinf(least[best]) else _refined(problem, bases[best], multiples[best])


def _bases(problem: "Problem") -> Array:
    pays = np.isfinite(problem._free[0])
    own = np.where(np.isfinite(problem._shortest), problem._shortest, problem._free[0])[pays]
    longest = np.minimum(problem._alone[0], 2 * np.maximum(problem.mttf, problem._free[0]))
    longest = np.where(np.isfinite(problem._alone[0]), problem._alone[0], longest)[pays]
    return np.geomspace(own.min() / _FINEST, 1.5 * longest.max(), _SCAN)


def _refined(problem: "Problem", base: float, multiples: Array) -> Pattern:
    """The best base interval for these multiples, and the set-ups shared among those who would rather come sooner."""
    index = np.flatnonzero(np.isfinite(multiples))
    common = float(np.gcd.reduce(multiples[index].astype(np.int64)))
    base, multiples = base * common, multiples / common
    setup = problem.setup_cost * visit_rate(multiples)

    def haste(trial: float) -> Array:  # B² times the derivative of each component's cost rate with respect to B
        cost, slope = problem._curve(index, trial * multiples[index])
        return slope * trial - (cost + problem.planned_cost[index]) / multiples[index]

    if haste(base / 1.1).sum() < setup < haste(base * 1.1).sum():
        base = brentq(lambda trial: haste(trial).sum() - setup, base / 1.1, base * 1.1, xtol=1e-13 * base)
    rates, shares = own_rates(problem, base * multiples), np.maximum(haste(base), 0) + 1e-100
    shares *= (multiples[index] == 1) | (multiples.min() > 1)  # so that each visit is paid for by the jobs in it
    rates[index] += setup / base * (shares / shares.sum())
    return Pattern(float(base), multiples, rates)


def own_rates(problem: "Problem", intervals: Array) -> Array:
    """The cost rate of each component's jobs and failures, with no set-up. An infinite interval has no jobs."""
    planned = np.isfinite(intervals)
    lengths = np.where(planned, intervals, problem.mttf)
    rates = (problem.planned_cost + problem._curve(problem._all, lengths)[0]) / lengths
    return np.where(planned, rates, problem._unplanned_rate)


def visit_rate(intervals: Array) -> float:
    """Visits a unit of time, if jobs start together, recur at these intervals, and share a visit when they coincide.

    A coincidence that comes less often than every 60th job is ignored.
    """
    lengths, turns, rate = np.unique(intervals[np.isfinite(intervals)]), np.arange(1, 61), 0.0
    kept: list[float] = []
    for length in lengths.tolist():
        ratios = turns[:, None] * length / np.array(kept)
        shared = turns[(np.abs(ratios - np.round(ratios)) < 1e-6).any(axis=1)]
        if 1 not in shared:
            alone = np.ones(55_440, bool)  # a multiple of most small numbers, so the count is then exact
            for turn in shared.tolist():
                alone[turn - 1 :: turn] = False
            kept.append(length)
            rate += float(alone.mean()) / length
    return rate
