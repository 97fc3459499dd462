"""The interval at which periodic renewal, or inspection, costs least in the long run.

Neither cost has a single minimum. That of inspection has a corner wherever the warning time holds a whole number of
intervals, and a life with little spread adds a dip wherever a visit comes just before the failures do. So those
intervals join a geometric grid, and the lowest dips are then refined.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize

from railmodels.models.risk.component import Component
from railmodels.models.risk.strategies import AgeRenewal, Inspection, PeriodicRenewal, long_run

_STEP, _MOST_POINTS, _DIPS = 1.25, 60, 3


def periodic_interval(component: Component) -> float:
    """The best time between renewals on the calendar, or inf if running to failure is cheaper."""
    unplanned = float(component.cost_per_hour(math.inf))
    # Any more often and the planned jobs alone cost more than the failures did.
    shortest, longest = component.pm_cost / unplanned, 2 * component.mean_life
    if component.pm_cost >= component._costs.max():
        return math.inf
    return _least(
        lambda t: long_run(component, PeriodicRenewal(t)).cost_per_hour, unplanned, shortest, longest, _ages(component)
    )


def inspection_interval(component: Component, cost: float, detection: float) -> float:
    """The best time between inspections, or inf if running to failure is cheaper."""
    warned = np.array(
        [cause.warning_time for cause in component.causes if cause.warning_time and cause.cost > component.pm_cost]
    )
    if not warned.size:
        return math.inf
    unplanned, ages = long_run(component, AgeRenewal()).cost_per_hour, _ages(component)
    # Any more often and either the inspections alone cost too much, or they already miss nothing.
    shortest = max(cost / unplanned / 2, min(warned.min(), ages[0]) * detection / 30, 1e-9 * component.mean_life)
    corners = np.outer(warned, 1 / np.arange(1, 13)).ravel()
    return _least(
        lambda t: long_run(component, Inspection(t, cost, detection)).cost_per_hour,
        unplanned,
        shortest,
        max(ages[-1], 2 * component.mean_life),
        np.r_[corners, ages, ages[:4] / 2, ages[:4] / 3],
        lambda t: np.outer(warned, 1 / np.maximum(np.floor(warned / t)[:, None] + [-1, 0, 1, 2], 1).ravel()).ravel(),
    )


def _ages(component: Component) -> np.ndarray:
    """Ages that span the life: those by which from 0.1% to 95% of components have failed."""
    life = component._life
    return life.knots[np.searchsorted(life.total_hazard(life.knots), [1e-3, 0.01, 0.04, 0.12, 0.3, 0.6, 1, 1.7, 3])]


def _least(
    rate: Callable[[float], float],
    to_beat: float,
    shortest: float,
    longest: float,
    marks: np.ndarray,
    corners_near: Callable[[float], np.ndarray] = lambda _: np.empty(0),
) -> float:
    if shortest >= longest:
        return math.inf
    rate, points = cache(rate), min(math.ceil(math.log(longest / shortest, _STEP)) + 1, _MOST_POINTS)
    grid = np.union1d(np.geomspace(shortest, longest, points), marks[(marks > shortest) & (marks < longest)])
    grid = grid[np.diff(grid, prepend=0) > 1e-6 * grid]
    rates = np.array([rate(t) for t in grid.tolist()])
    dips = np.flatnonzero((rates <= np.r_[np.inf, rates[:-1]]) & (rates <= np.r_[rates[1:], np.inf]))
    found = []
    for i in dips[np.argsort(rates[dips], kind="stable")][:_DIPS]:
        if rates[i] < min(1.1 * rates.min(), 1.02 * to_beat):
            bounds = grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)]
            inner = optimize.minimize_scalar(rate, bounds=bounds, options={"xatol": 1e-3 * (bounds[1] - bounds[0])}).x
            found += [*corners_near(inner).tolist(), float(grid[i]), float(inner)]
    least = min(map(rate, found), default=math.inf)
    # Of equals the first is kept, which is a corner if there is one. The margin covers the error of the sums.
    return next(t for t in found if rate(t) <= least * (1 + 1e-9)) if least < to_beat * (1 - 1e-4) else math.inf
