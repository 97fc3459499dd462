"""The survival curve that assumes no distribution.

The ages in the records cut the time axis into cells. With d failures in a cell among n units at risk, survival is the
product of 1 - d / n (Kaplan-Meier). A unit is at risk only after its entry. Where failures are known only to within
intervals, each is shared among its cells in proportion to their probability, and the product is formed again until it
settles. That is an EM algorithm for Turnbull's maximum-likelihood estimate, in a form that allows for late entry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from railmodels.errors import InputError, check_number
from railmodels.numerics.records import Records

_CELLS = 300  # with interval censoring, more distinct ages than this are rounded to a grid


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """Survival just after each of `time`, for a unit that is working at age `start`.

    `low` and `high` are Greenwood's pointwise bounds on the log-log scale, and None for Turnbull's estimate.
    `left_out` counts the failures that the curve could not use: late entry can let every unit at risk fail before
    the next enters, and the curve then covers only the stretch of ages with the most failures.
    """

    method: str
    start: float
    time: np.ndarray
    survival: np.ndarray
    low: np.ndarray | None
    high: np.ndarray | None
    left_out: float


def survival_curve(records: Records, confidence: float = 0.95) -> SurvivalCurve:
    """The Kaplan-Meier curve, or Turnbull's if any failure is known only to within an interval."""
    z = special.ndtri((1 + check_number("confidence", confidence, above=0, below=1)) / 2)
    records = records._informative()
    if records.failures == 0:
        raise InputError("there are no failures, so there is no survival curve to estimate")
    edges, entry, lower, upper = _cells(records)
    count, failed, size = records.count, records.failed, len(edges)

    def spanning(first: np.ndarray, last: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """For each cell, the total of the spans [first, last) that hold it."""
        return np.cumsum(np.bincount(first, weights, size) - np.bincount(last, weights, size))

    # Where a failure may fall and no unit is known to get through, the estimate drops to 0 and cannot go on.
    fatal = (spanning(entry, lower) == 0) & (spanning(lower[failed], upper[failed]) > 0)
    stretch = np.r_[0, np.cumsum(fatal)][entry]
    kept = stretch == np.bincount(stretch, count * failed).argmax()
    left_out = float(count[failed & ~kept].sum())
    first = entry[kept].min()
    last = first + fatal[first:].argmax() + 1 if fatal[first:].any() else size - 1
    survivors = np.maximum(spanning(entry[kept], lower[kept], count[kept]), 0)[first:last]
    survivors[-1] *= not fatal[last - 1]
    kept &= failed
    lower, upper, count = lower[kept] - first, np.minimum(upper[kept], last) - first, count[kept]
    start, time = float(edges[first]), edges[first + 1 : last + 1]
    if records.bracketed.any():
        return SurvivalCurve("Turnbull", start, time, _turnbull(lower, upper, count, survivors), None, None, left_out)

    deaths = np.bincount(lower, count, len(time))
    steps = np.r_[deaths[:-1] > 0, True]
    time, deaths, survivors = time[steps], deaths[steps], survivors[steps]
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = np.where(deaths > 0, deaths / survivors, 0.0)
        total = np.cumsum(np.log1p(odds))
        variance = np.cumsum(np.where(deaths > 0, odds / (deaths + survivors), 0.0))
        factor = np.exp(np.nan_to_num(z * np.sqrt(variance) / total))
    low, high = np.exp(-total * factor), np.exp(-total / factor)
    return SurvivalCurve("Kaplan–Meier", start, time, np.exp(-total), low, high, left_out)


def _cells(records: Records) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cells' edges, and each record's entry, lower and upper as the numbers of edges.

    Cell j is (edges[j], edges[j + 1]]. An exact failure spans the one cell that holds it.
    """
    failed, bracketed, late, n = records.failed, records.bracketed, records.entry > 0, len(records)
    ages = np.r_[records.lower, records.upper[bracketed], records.entry[late], records.entry.min()]
    edges, found = np.unique(ages, return_inverse=True)
    places = np.zeros((3, n), dtype=np.int32)
    places[1:] = found[:n]
    places[2, bracketed], places[0, late] = np.split(found[n:-1], [bracketed.sum()])
    del ages, found
    if len(edges) > _CELLS and bracketed.any():
        # Rounding is by rank, so it needs no time unit. The grid is finer in both tails.
        ranks = np.unique(np.round((len(edges) - 1) * np.sin(np.linspace(0, np.pi / 2, _CELLS)) ** 2).astype(int))
        holding = np.searchsorted(ranks, places[2])
        nearest = np.searchsorted((ranks[:-1] + ranks[1:]) / 2, np.arange(len(edges))).astype(np.int32)
        edges, places = edges[ranks], nearest[places]
        places[2] = np.where(places[1] == places[2], holding, places[2])
    lower = np.where(failed, np.minimum(places[1], places[2] - 1), places[1])
    return edges, np.minimum(places[0], lower), lower, places[2]


def _turnbull(lower: np.ndarray, upper: np.ndarray, count: np.ndarray, survivors: np.ndarray) -> np.ndarray:
    """Survival after each cell, from the failures' spans of cells and the units known to get through each cell."""
    size = len(survivors) + 1
    spans, position = np.unique(lower * size + upper, return_inverse=True)
    (lower, upper), count = np.divmod(spans, size), np.bincount(position, count)
    begun, hazard = np.bincount(lower, count, size)[:-1], np.full(size - 1, 0.5 / size)
    survival = np.zeros(size)
    for _ in range(5_000):
        previous, survival = survival, np.r_[1.0, np.cumprod(1 - hazard)]
        if np.abs(survival - previous).max() < 1e-9:
            break
        share = count / np.maximum(survival[lower] - survival[upper], 1e-200)
        covering = np.cumsum(np.bincount(lower, share, size) - np.bincount(upper, share, size))[:-1]
        deaths = np.maximum(covering, 0) * hazard * survival[:-1]
        waiting = np.cumsum(begun - deaths)  # within their span, and yet to fail
        hazard = deaths / np.maximum(deaths + survivors + np.maximum(waiting, 0), 1e-200)
    # The iteration only approaches a hazard of 0. Clear what is left of it, which would show on probability paper.
    hazard[(deaths < 1e-6 * count.min()) | (np.cumsum(deaths) < 0.01 * count.min())] = 0
    return np.cumprod(1 - hazard)
