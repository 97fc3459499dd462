"""The best age that is worth acting on, and how far the records leave it in doubt."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from railmodels.numerics._fallbacks import KNOWN_SHAPE
from railmodels.numerics.candidates import CompoundFit
from railmodels.numerics.fitting import Fit
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.replacement import Replacement, _weibull_rate, best_age, best_weibull_ages, cost_rate

_FARTHEST = 10  # times the oldest record: the age that stands for running to failure among the draws


def practical(fit: Fit | CompoundFit, planned_cost: float, failure_cost: float) -> Replacement:
    best = worthwhile(best_age(fit.lifetime, planned_cost, failure_cost), fit._oldest)
    return Replacement(float(best.age), float(best.cost_rate), best.run_to_failure_rate)


def worthwhile(best: Replacement, oldest: Any) -> Replacement:
    """Run to failure unless the best age saves something: 0.01%, 0.1% beyond the oldest record, 1% beyond twice it."""
    idle = best.saving_percent < np.select([best.age <= oldest, best.age <= 2 * oldest], [0.01, 0.1], 1.0)
    limit = best.run_to_failure_rate
    return Replacement(np.where(idle, np.inf, best.age), np.where(idle, limit, best.cost_rate), limit)


def weibull_edge(fit: Fit | CompoundFit) -> np.ndarray:
    """The shapes and scales round a Weibull's confidence region, as two rows."""
    if isinstance(fit, Fit):
        return np.clip([fit._edge_parameters["shape"], fit._edge_parameters["scale"]], 1e-300, 1e300)
    assert isinstance(fit.lifetime, Weibull)
    return np.clip([2 * [fit.lifetime.shape], fit.intervals["scale"]], 1e-300, 1e300)


def spread(fit: Fit | CompoundFit, age: float, costs: tuple[float, float], quick: bool = False) -> np.ndarray:
    """The intervals of the best age and of its cost rate, and the regret of replacing at `age`, as five numbers."""
    if isinstance(fit, Fit):
        return _on_grid(fit._edge_hazards, age, fit._oldest, costs, 1.0) if quick else _on_edge(fit, age, costs)
    if fit.distribution != KNOWN_SHAPE:
        return _on_grid(fit._plausible[1], age, fit._oldest, costs, fit.confidence)
    found = _weibull_outcomes(weibull_edge(fit), age, costs)
    summary = np.array([*np.sort(found[0]), *np.sort(found[1]), _regrets(*found[1:]).max()])
    return np.where(summary > 1e200, np.inf, np.where(summary < 1e-200, 0, summary))  # the scale may have no upper end


@np.errstate(all="ignore")
def _weibull_outcomes(edge: np.ndarray, age: Any, costs: tuple[float, float]) -> tuple[Any, Any, Any]:
    """Round the edge: the best age, its cost rate, and the cost rate of `age`."""
    shape, scale = edge
    best = best_weibull_ages(shape, scale, *costs)
    return best.age, best.cost_rate, _weibull_rate(shape, scale, *costs, shape * (np.log(age) - np.log(scale)))


@np.errstate(all="ignore")
def _regrets(lowest: np.ndarray, kept: np.ndarray, noise: float = 1e-12) -> np.ndarray:
    return np.where(kept > lowest * (1 + noise), 100 * (kept / lowest - 1), 0.0)


@np.errstate(all="ignore")
def _on_edge(fit: Fit, age: float, costs: tuple[float, float]) -> np.ndarray:
    if fit.distribution == "Weibull":
        ages, rates, kept = _weibull_outcomes(weibull_edge(fit), age, costs)
    else:
        ages, rates = np.array([(b.age, b.cost_rate) for b in (best_age(x, *costs) for x in fit.plausible)]).T
        kept = np.array([cost_rate(lifetime, age, *costs) for lifetime in fit.plausible])
    regrets = _regrets(rates, kept)
    # An extreme that lies far along the open side of an unbounded region is no bound at all.
    cut = fit._edge.open_below & (fit._edge.steep <= max(fit._edge.steep.min(), fit._peak.point[0] - 3))
    lowest = 0.0 if cut[rates.argmin()] else rates.min()
    highest = np.inf if cut[rates.argmax()] else rates.max()
    regret = np.inf if cut[regrets.argmax()] and regrets.any() else regrets.max()
    return np.array([ages.min(), ages.max(), lowest, highest, regret])


@np.errstate(all="ignore")
def _on_grid(
    hazards: Callable[[np.ndarray], np.ndarray], age: float, oldest: float, costs: tuple[float, float], share: float
) -> np.ndarray:
    """`hazards` gives plausible curves H, one a row, and each interval holds this `share` of them."""
    near = age if age < np.inf else oldest / 2
    ages = np.r_[np.geomspace(1e-7, 1e2, 100), np.geomspace(1e2, 1e12, 25), np.linspace(0, 1, 41)[1:]] * oldest
    ages = np.unique(np.r_[ages, near * 2 ** (np.sinh(np.linspace(-3, 3, 121)) / 5)])
    if age < np.inf:  # a few units that a draw lets live for ever would otherwise make running to failure free
        ages = ages[ages <= _FARTHEST * max(age, oldest)]
    total = np.clip(np.nan_to_num(hazards(ages), nan=1e3), 0, 600)
    survival = np.exp(-total)
    pieces = survival[:, :-1] * np.diff(ages) * special.exprel(-np.maximum(np.diff(total), 0))
    service = ages[0] + np.c_[np.zeros(len(total)), np.cumsum(pieces, axis=1)]
    rates = (costs[0] * survival - costs[1] * np.expm1(-total)) / service
    lowest = rates.min(axis=1)
    optima = np.where(lowest < rates[:, -1] * (1 - 1e-4), ages[rates.argmin(axis=1)], np.inf)  # the last is failure
    kept = rates[:, np.searchsorted(ages, near) if age < np.inf else -1]
    regrets = _regrets(lowest, kept, 1e-4)
    ends = [(1 - share) / 2, (1 + share) / 2]
    parts = (optima, ends), (lowest, ends), (regrets, [share])
    return np.concatenate([np.quantile(values, at, method="nearest") for values, at in parts])
