"""A simulator that grows every crack as a gamma path. It uses none of the cost or passage formulas.

A path advances by gamma increments in coarse steps. The step in which it passes a depth is halved again and again,
each midpoint drawn from the gamma bridge (a beta variable), so the path has its exact law on a very fine grid. A
passage is dated at the end of the finest step, which makes it late by less than `time_step`: that is the only bias.
The cost rate is a ratio of means over independent cycles, with the delta method's standard error.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.crack._curve import Array
from railmodels.models.crack.model import CrackModel, Detector, Terms, _check_strategy
from railmodels.numerics._ratio import ratio

_HALVINGS = 20
_MAX_CRACKS = 5_000_000


@dataclass(frozen=True)
class Simulated:
    """Simulated rates with their standard errors. Breaks and detectable depths come late by less than `time_step`."""

    cost_rate: float
    cost_rate_error: float
    break_rate: float
    break_rate_error: float
    time_step: float


def _coarse_step(model: CrackModel) -> float:
    """About the time that a crack takes to become critical, in units of 1/α."""
    level = model._steadiness
    return level + 1 / math.log(math.e + 1 / level)


def _pass(rng: np.random.Generator, depth: Array, level: float, step: float) -> tuple[Array, Array]:
    """Grow unit-rate paths from `depth` until they pass `level`. Returns the time taken and the depth then."""
    time, below, above = np.zeros(len(depth)), depth.copy(), depth.copy()
    growing = moved = np.flatnonzero(depth <= level)
    while len(growing):
        below[growing] = above[growing]
        above[growing] += rng.gamma(step, size=len(growing))
        time[growing] += step
        growing = growing[above[growing] <= level]
    end, low, high = time[moved], below[moved], above[moved]
    for _ in range(_HALVINGS):
        step /= 2
        middle = low + (high - low) * rng.beta(step, step, len(moved))
        passed = middle > level
        end, low, high = end - step * passed, np.where(passed, low, middle), np.where(passed, middle, high)
    time[moved], above[moved] = end, high
    return time, above


class _Rails:
    """Draws the lives of new rails."""

    def __init__(self, model: CrackModel, seed: int, detector: Detector | None, interval: float) -> None:
        self.model, self.detector, self.interval = model, detector, interval
        self.rng, self.cracks = np.random.default_rng(seed), 0

    def _fates(self, starts: Array) -> tuple[Array, Array]:
        """The ages of the rail at which each crack would become critical, and would be found."""
        model, detector, step = self.model, self.detector, _coarse_step(self.model)
        self.cracks += len(starts)
        if self.cracks > _MAX_CRACKS:
            raise InputError(f"the simulation needs more than {_MAX_CRACKS:,} cracks: use fewer cycles")
        time, depth, found = np.zeros(len(starts)), np.zeros(len(starts)), np.full(len(starts), math.inf)
        speed = self.rng.lognormal(0, model.pace.spread, len(starts)) if model.pace.spread else 1.0
        if detector and detector.probability and detector.depth < model.critical_depth:
            time, depth = _pass(self.rng, depth, model.growth_rate * detector.depth, step)
            ages = starts + model.pace.age(time / model.growth_shape) / speed
            found = (ages // self.interval + self.rng.geometric(detector.probability, len(starts))) * self.interval
        time = time + _pass(self.rng, depth, model._steadiness, step)[0]
        return starts + model.pace.age(time / model.growth_shape) / speed, found

    def lives(self, limit: Array) -> tuple[Array, Array]:
        """When each rail's cycle ends, at `limit` at the latest, and whether by a break."""
        broken, planned = np.full(len(limit), math.inf), limit.copy()
        expected, active, batch = np.zeros(len(limit)), np.arange(len(limit)), 1
        while len(active):
            # In the time scale M(t), cracks start at unit rate.
            counts = expected[active, None] + self.rng.exponential(size=(len(active), batch)).cumsum(axis=1)
            starts = self.model.initiation._age_at(counts)
            in_time = starts < np.minimum(broken, planned)[active, None]
            rails = active[np.nonzero(in_time)[0]]
            critical, found = self._fates(starts[in_time])
            np.minimum.at(broken, rails, critical)
            np.minimum.at(planned, rails, found)
            expected[active], active = counts[:, -1], active[in_time[:, -1]]
            batch = min(2 * batch, 1 + 500_000 // (len(active) + 1))
        return np.minimum(broken, planned), (broken <= planned).astype(float)


def simulate(
    model: CrackModel,
    terms: Terms,
    strategy: str,
    interval: float,
    detector: Detector | None = None,
    *,
    cycles: int = 10_000,
    seed: int = 0,
) -> Simulated:
    """Simulate `cycles` cycles of the strategy "age", "periodic" or "inspection". An infinite age runs to failure."""
    _check_strategy(strategy, interval, terms, detector)
    cycles = int(check_number("cycles", cycles, minimum=2, maximum=1_000_000, whole=True))
    seed = int(check_number("seed", seed, minimum=0, whole=True))
    rate, break_cost = terms.discount_rate, terms.repair_cost + terms.failure_extra_cost
    detector = detector if strategy == "inspection" and interval < terms.max_age else None
    rails = _Rails(model, seed, detector, interval)
    limit = terms.max_age if detector else min(interval, terms.max_age)
    length, breaks = rails.lives(np.full(cycles, float(limit)))
    if not np.isfinite(length).all():
        raise InputError("some rails never break: give a finite max_age")
    cost = np.where(breaks, break_cost, terms.repair_cost) * np.exp(-rate * length)
    if detector:
        # An inspection at the very end of a cycle counts, unless the end is the age limit.
        made = np.where(
            length < limit, np.floor(length / interval + 1e-9), np.ceil(length / interval * (1 - 1e-12)) - 1
        )
        cost += detector.cost * (
            -np.expm1(-rate * interval * made) * math.exp(-rate * interval) / -math.expm1(-rate * interval)
            if rate
            else made
        )
    renewed = np.flatnonzero(breaks if strategy == "periodic" else [])
    while len(renewed):  # a new rail serves for the rest of the period
        life, broke = rails.lives(interval - length[renewed])
        length[renewed] += life
        breaks[renewed] += broke
        cost[renewed] += np.where(broke, break_cost, terms.repair_cost) * np.exp(-rate * length[renewed])
        renewed = renewed[broke > 0]
    discounted_length = -np.expm1(-rate * length) / rate if rate else length
    time_step = _coarse_step(model) / model.growth_shape / 2**_HALVINGS
    return Simulated(*ratio(cost, discounted_length), *ratio(breaks, length), time_step)


def crack_paths(model: CrackModel, until: float, *, cracks: int = 12, seed: int = 0) -> pd.DataFrame:
    """Simulated depths of the first `cracks` cracks of one rail, up to age `until`: `crack`, `age`, `depth`."""
    check_number("until", until, above=0)
    cracks = int(check_number("cracks", cracks, minimum=1, maximum=1000, whole=True))
    rng = np.random.default_rng(int(check_number("seed", seed, minimum=0, whole=True)))
    starts = model.initiation._age_at(rng.exponential(size=cracks).cumsum())
    starts = starts[starts < until, None]
    ages = starts + (until - starts) * np.linspace(0, 1, 400)
    speeds = rng.lognormal(0, model.pace.spread, starts.shape) if model.pace.spread else 1.0
    growth = rng.gamma(
        model.growth_shape * np.diff(model.pace.clock((ages - starts) * speeds), prepend=0), 1 / model.growth_rate
    )
    crack = np.repeat(np.arange(1, len(starts) + 1), 400)
    return pd.DataFrame({"crack": crack, "age": ages.ravel(), "depth": growth.cumsum(axis=1).ravel()})
