"""What the units in service will need: each one's outlook, and the replacements in each coming period.

Every unit ages by one period in each period. It is replaced at the planned age or when it fails, whichever comes first,
and a unit already past that age is replaced at once. Its successors follow the same rule, so its replacements are a
delayed renewal process, which is solved on a lattice of times.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, special

from railmodels.errors import InputError, check_number
from railmodels.numerics.fitting import _check_confidence
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.replacement import _costs

Fleet = tuple[Lifetime, float, ArrayLike, ArrayLike]  # a lifetime, its planned age, today's ages, and their counts

_STEPS, _FEWEST_STEPS, _MOST_CELLS = 60, 8, 1_200  # steps in a period, and cells in the whole lattice
_AGES = 100  # more distinct ages than this are pooled with their neighbours


@np.errstate(all="ignore")
def outlook(lifetime: Lifetime, ages: ArrayLike, period: float) -> tuple[np.ndarray, np.ndarray]:
    """For a unit that works at each age and is left in: its chance of failing within `period`, and its mean life left.

    These are 1 - S(age + period) / S(age), and the integral of S beyond the age, over S(age).

    Examples
    --------
    >>> from railmodels.numerics.lifetimes import Exponential
    >>> chance, life = outlook(Exponential(scale=100), ages=[0, 250], period=10)
    >>> chance.round(3).tolist(), life.round().tolist()
    ([0.095, 0.095], [100.0, 100.0])
    """
    age, position = np.unique(np.asarray(ages, dtype=float), return_inverse=True)
    total = lifetime.cumulative_hazard(age)
    chance = np.nan_to_num(-np.expm1(total - lifetime.cumulative_hazard(age + period)), nan=1.0)
    left = (lifetime.mean - lifetime.restricted_mean(age)) * np.exp(total)
    # Far into the tail that difference is rounding, and the hazard hardly changes in the time that is left.
    return chance[position], np.where(total < 20, left, 1 / lifetime.hazard(age))[position]


def forecast(
    fleets: Iterable[Fleet],
    period: float,
    periods: int,
    planned_cost: float,
    failure_cost: float,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """The expected planned replacements, failures and cost in each coming period, and the spares that they need.

    Parameters
    ----------
    fleets
        For each kind of unit: its lifetime, its planned age (inf runs it to failure), today's ages and their counts.
    period, periods
        The length of a period in the unit of age, and how many there are.
    planned_cost, failure_cost
        The cost of a planned replacement, and the whole cost of a failure.
    confidence
        `spares` covers a period's replacements with this probability, and `spares_to_date` all those up to its end.
        Both come from the count's first three moments, and take the lifetimes as known.

    Examples
    --------
    >>> from railmodels.numerics.lifetimes import Exponential
    >>> table = forecast([(Exponential(scale=100), float("inf"), [0], [40])], 10, 2, planned_cost=1, failure_cost=5)
    >>> table["failures"].round(2).tolist(), table["spares"].tolist()
    ([4.0, 4.0], [8, 8])
    """
    period, costs = check_number("forecast_period", period, above=0), _costs(planned_cost, failure_cost)
    periods = int(check_number("forecast_periods", periods, minimum=1, maximum=120, whole=True))
    z, fleets = special.ndtri(_check_confidence(confidence)), list(fleets)
    events, cumulants = np.zeros((2, periods)), np.zeros((3, 2 * periods))
    steps = min(max(3_000 // max(len(fleets), 1), _FEWEST_STEPS), _STEPS)  # the errors of many fleets average out
    for lifetime, planned_age, ages, counts in fleets:
        age, count = np.broadcast_arrays(np.atleast_1d(np.asarray(ages, dtype=float)), np.asarray(counts, dtype=float))
        if not (planned_age > 0 and (age >= 0).all() and (count >= 0).all() and np.isfinite(age + count).all()):
            raise InputError("a forecast needs a planned age above 0, and finite ages and counts of at least 0")
        if count.any():
            fine = max(steps, int(steps / 4 * period / lifetime.restricted_mean(min(planned_age, period))))
            lattice = min(fine, _MOST_CELLS // periods)
            found = _renewals(lifetime, planned_age, age[count > 0], count[count > 0], period, periods, lattice)
            events, cumulants = events + found[0], cumulants + found[1]
    mean, deviation = cumulants[0], np.sqrt(np.maximum(cumulants[1], 1e-12))
    skew = np.clip((z**2 - 1) / 6 * cumulants[2] / deviation**2, -z * deviation, 1 + z * deviation)
    spares = np.ceil(np.round(mean + z * deviation + skew * (deviation > 0.02) - 0.5, 6)).clip(0).astype(np.int64)
    planned, failures = np.where(events > 1e-9, events, 0.0)
    columns = {"period": np.arange(1, periods + 1), "planned": planned, "failures": failures}
    columns |= {"cost": costs[0] * planned + costs[1] * failures, "spares": spares[:periods]}
    return pd.DataFrame(columns | {"spares_to_date": np.maximum.accumulate(spares[periods:])})


@np.errstate(all="ignore")
def _renewals(
    life: Lifetime, limit: float, age: np.ndarray, count: np.ndarray, period: float, periods: int, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The planned replacements and failures by period, and three cumulants of their total: by period, then to date."""
    size, step = periods * steps, period / steps
    edges = step * np.arange(size + 2)
    due = np.minimum(np.ceil(np.round(np.maximum(limit - age, 0) / step, 9)) - 1, size).clip(0).astype(int)
    age, count, due = _pooled(np.minimum(age, limit), count, due)
    # Each unit's first replacement, by cell.
    total = life.cumulative_hazard(np.minimum(age[:, None] + edges[:-1], limit))
    survival = np.nan_to_num(np.exp(total[:, :1] - total))
    survival[:, 0] = 1
    failing, planning = -np.diff(survival), (np.arange(size) == due[:, None]) * survival[:, -1:]
    # A later cycle's length is shared between the two nearest whole numbers of cells, which keeps its mean.
    service = np.diff(life.restricted_mean(np.minimum(edges, limit)))[:size] / step
    cycle = -np.diff(np.r_[1, service])
    planned = life.survival(limit) * np.maximum(1 - np.abs(np.arange(size) - limit / step), 0)
    later = _reciprocal(np.r_[service[0], -cycle[1:]])  # replacements at each lag after one, itself included
    first = failing + planning
    every = _convolve(count @ first, later)
    by_plan = count @ planning + _convolve(every, planned)
    events = np.array([by_plan, every - by_plan]).reshape(2, periods, steps).sum(2)
    # E[N], E[N (N - 1) / 2] and E[N (N - 1) (N - 2) / 6] for a count N, given a replacement so many cells from the end.
    further = later - (np.arange(size) == 0)
    twice = _convolve(further, further)
    weights = np.array([np.ones(size), np.cumsum(further), np.cumsum(twice)])
    density = _convolve(first, later)
    within = density.reshape(-1, periods, steps) @ weights[:, steps - 1 :: -1].T
    to_date = _convolve(density[:, None], weights)[:, :, steps - 1 :: steps]
    mean, pairs, triples = np.concatenate([within.transpose(2, 0, 1), to_date.transpose(1, 0, 2)], axis=2)
    square, cube = 2 * pairs + mean, 6 * triples + 6 * pairs + mean
    return events, count @ np.array([mean, square - mean**2, cube - 3 * mean * square + 2 * mean**3])


def _pooled(age: np.ndarray, count: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Close ages that fall due in the same cell, as their mean."""
    edges = np.unique(age)
    if len(edges) > _AGES:
        edges = np.union1d(edges[:: len(edges) // (_AGES // 2)], np.linspace(edges[0], edges[-1], _AGES // 2))
    _, first, cell = np.unique(due * (len(edges) + 1) + np.searchsorted(edges, age), True, True)
    total = np.bincount(cell, count)
    return np.bincount(cell, count * age) / total, total, due[first]


def _convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    size = first.shape[-1]
    length = fft.next_fast_len(2 * size, real=True)
    return fft.irfft(fft.rfft(first, length) * fft.rfft(second, length), length)[..., :size]


def _reciprocal(series: np.ndarray) -> np.ndarray:
    """The coefficients of 1 / series."""
    result = np.zeros(len(series))
    for n in range(len(series)):
        result[n] = ((n == 0) - series[n:0:-1] @ result[:n]) / series[0]
    return result
