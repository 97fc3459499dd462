"""Age replacement: renew a unit at age T or when it fails, whichever comes first.

With planned cost p, failure cost c (the whole cost of a failure) and M(T) = E[min(life, T)], the long-run cost rate is

    C(T) = (p S(T) + c F(T)) / M(T),    and running to failure costs C(inf) = c / mean.

C falls while g(T) = h(T) M(T) - F(T) is below p / (c - p) and rises while it is above. Since g' = h' M, a rising hazard
gives at most one minimum. The lognormal's hazard rises and then falls, so C has at most one minimum and then one
maximum, and the minimum counts only if it beats running to failure. No search range is involved. A compound
lifetime may have several minima, so its C is searched over all the ages at which units fail.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from railmodels.errors import InputError, check_number
from railmodels.numerics.compound import _Compound
from railmodels.numerics.lifetimes import Gamma, Lifetime, Lognormal, Weibull, _log_lower_gamma, _normal_hazard

_LOG_MOST = 709.0  # ln of nearly the largest float


@dataclass(frozen=True)
class Replacement:
    """The best age (inf means run to failure) and its cost rate. From `best_weibull_ages` each field is an array."""

    age: Any
    cost_rate: Any
    run_to_failure_rate: Any

    @property
    def saving_percent(self) -> Any:
        """The saving against running to failure."""
        with np.errstate(divide="ignore", invalid="ignore"):
            saving = 100 * (1 - np.divide(self.cost_rate, self.run_to_failure_rate))
        return np.where(saving > 1e-11, saving, 0.0)[()]  # anything less is rounding


def cost_rate(lifetime: Lifetime, age: ArrayLike, planned_cost: float, failure_cost: float) -> Any:
    """The long-run cost per unit of time of replacing at each age."""
    total = lifetime.cumulative_hazard(age)
    with np.errstate(divide="ignore", over="ignore"):
        return (planned_cost * np.exp(-total) - failure_cost * np.expm1(-total)) / lifetime.restricted_mean(age)


def best_age(lifetime: Lifetime, planned_cost: float, failure_cost: float) -> Replacement:
    """The replacement age with the lowest cost rate. An optimum beyond the largest float is given as inf."""
    planned, failure = _costs(planned_cost, failure_cost)
    if isinstance(lifetime, Weibull):
        best = best_weibull_ages(lifetime.shape, lifetime.scale, planned, failure)
        return Replacement(float(best.age), float(best.cost_rate), float(best.run_to_failure_rate))
    limit = float(cost_rate(lifetime, math.inf, planned, failure))
    if isinstance(lifetime, _Compound):
        return _searched(lifetime, planned, failure, limit)
    age, peak = _turning_ages(lifetime, planned, failure)
    rate = float(cost_rate(lifetime, age, planned, failure))
    if peak < math.inf and rate > limit * (1 + 1e-14):
        age = math.inf
    return Replacement(age, min(rate, limit), limit)


@np.errstate(all="ignore")
def best_weibull_ages(
    shape: ArrayLike, scale: ArrayLike, planned_cost: ArrayLike, failure_cost: ArrayLike
) -> Replacement:
    """`best_age` for many Weibulls at once. The arguments broadcast."""
    given = {"shape": shape, "scale": scale, "planned_cost": planned_cost, "failure_cost": failure_cost}
    k, s, planned, failure = np.broadcast_arrays(*(_positive(name, values) for name, values in given.items()))
    log_total, worth = np.full(k.shape, np.inf), (k > 1) & (failure > planned)
    log_total[worth] = _weibull_root(k[worth], (planned / (failure - planned))[worth])
    age = np.exp(np.log(s) + log_total / k)
    limit = _weibull_rate(k, s, planned, failure, np.inf)
    return Replacement(age, np.minimum(_weibull_rate(k, s, planned, failure, log_total), limit), limit)


def good_ages(
    lifetime: Lifetime, planned_cost: float, failure_cost: float, within_percent: float = 1.0
) -> tuple[float, float]:
    """The unbroken range of ages, around the best, that cost at most `within_percent` more. It may end at inf."""
    best = best_age(lifetime, planned_cost, failure_cost)
    limit = best.cost_rate * (1 + check_number("within_percent", within_percent, above=0) / 100)

    def good(log_age: Any) -> Any:
        return cost_rate(lifetime, np.exp(log_age), planned_cost, failure_cost) <= limit

    first, last = -_LOG_MOST, _LOG_MOST
    peak = math.log(_turning_ages(lifetime, planned_cost, failure_cost)[1])
    if peak < last and not good(peak):
        first, last = (first, peak) if best.age < math.inf else (peak, last)
    if isinstance(lifetime, _Compound):
        marks = np.log(lifetime._landmarks())
        dear, centre = marks[~good(marks)], math.log(best.age)
        first, last = dear[dear < centre].max(initial=first), dear[dear > centre].min(initial=last)
    low, high = _good_range(good, first, np.minimum(np.log(best.age), last), last)
    return float(low), float(high)


@np.errstate(all="ignore")
def _good_weibull_ages(
    shape: np.ndarray, scale: np.ndarray, planned: float, failure: float, best: Replacement, within_percent: float
) -> tuple[np.ndarray, np.ndarray]:
    limit = best.cost_rate * (1 + within_percent / 100)

    def good(log_age: Any) -> Any:
        return _weibull_rate(shape, scale, planned, failure, shape * (log_age - np.log(scale))) <= limit

    return _good_range(good, -_LOG_MOST, np.minimum(np.log(best.age), _LOG_MOST), _LOG_MOST)


def _good_range(good: Callable[[Any], Any], first: float, best: Any, last: float) -> tuple[Any, Any]:
    """Bisect on both sides of the best log age."""
    inside = np.stack([best, best])
    outside = np.stack([np.full_like(best, first), np.full_like(best, last)])
    endless = good(outside[1])
    for _ in range(56):
        middle = (inside + outside) / 2
        passes = good(middle)
        inside, outside = np.where(passes, middle, inside), np.where(passes, outside, middle)
    low, high = np.where(inside < _LOG_MOST, np.exp(inside), np.inf)
    return low, np.where(endless, np.inf, high)


def _searched(lifetime: _Compound, planned: float, failure: float, limit: float) -> Replacement:
    ages = lifetime._landmarks()
    rates = cost_rate(lifetime, ages, planned, failure)
    i = int(rates.argmin())
    if not rates[i] < limit * (1 - 1e-9):
        return Replacement(math.inf, limit, limit)
    found = optimize.minimize_scalar(
        lambda ratio: cost_rate(lifetime, ratio * ages[i], planned, failure),
        bounds=(ages[max(i - 1, 0)] / ages[i], ages[min(i + 1, len(ages) - 1)] / ages[i]),
        options={"xatol": 1e-9},
    )
    rate, age = min((found.fun, found.x * ages[i]), (rates[i], ages[i]))  # the minimum may be at a corner
    return Replacement(float(age), float(rate), limit)


def _costs(planned_cost: float, failure_cost: float) -> tuple[float, float]:
    return check_number("planned_cost", planned_cost, above=0), check_number("failure_cost", failure_cost, above=0)


def _positive(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if not (good := (array > 0) & (array < np.inf)).all():
        raise InputError(f"{name} must be a finite number above 0, not {array[~good][0]:g}")
    return array


def _weibull_rate(shape: Any, scale: Any, planned: Any, failure: Any, log_total: Any) -> Any:
    """C at the age where ln H = log_total."""
    total, a = np.exp(log_total), 1 / shape
    service = np.where(log_total < -40, a * log_total, special.gammaln(1 + a) + _log_lower_gamma(a, total))
    return (planned * np.exp(-total) - failure * np.expm1(-total)) * np.exp(-service - np.log(scale))


def _weibull_root(shape: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """ln H at the age where g = ratio, for shapes above 1. With a = 1 / shape, h M = H^(1 - a) Γ(a) P(a, H)."""
    a, rise = 1 / shape, (shape - 1) / shape
    log_gamma = special.gammaln(a)
    far = (np.log1p(ratio) - log_gamma) / rise  # exact once S is negligible
    near = np.log(ratio) - np.log(shape - 1)  # exact while F is negligible, and never above the root
    root = np.where(far > 4, far, near)
    todo = np.flatnonzero((far <= 4) & (near > -40))
    for _ in range(50):  # Halley's method on ln g, which is nearly straight in ln H
        y = root[todo]
        total = np.exp(y)
        product = np.exp(rise[todo] * y + log_gamma[todo]) * special.gammainc(a[todo], total)
        g = product + np.expm1(-total)
        slope = rise[todo] * product / g
        bend = rise[todo] + np.exp(y - total) / product - slope  # the second derivative over the first
        newton = np.log(ratio[todo] / g) / slope
        step = np.nan_to_num(newton / np.maximum(1 + newton * bend / 2, 0.5))
        root[todo] = y + step
        if len(todo := todo[np.abs(step) > 1e-5]) == 0:
            break
    return root


@np.errstate(all="ignore")
def _turning_ages(lifetime: Lifetime, planned: float, failure: float) -> tuple[float, float]:
    """The ages of the local minimum and the local maximum of C for a gamma or lognormal; inf for each it lacks."""
    if failure <= planned or not isinstance(lifetime, Gamma | Lognormal):
        return math.inf, math.inf
    ratio = planned / (failure - planned)
    unit: Lifetime
    if isinstance(lifetime, Gamma):
        if lifetime.shape - 1 <= ratio:  # g rises to shape - 1
            return math.inf, math.inf
        unit, shift, crest = Gamma(lifetime.shape, 1.0), math.log(lifetime.scale), math.log(lifetime.shape)
    else:
        sigma = lifetime.sigma
        z = 1 / sigma  # the hazard peaks where the normal hazard is z + sigma, which is just below this for small sigma
        if sigma > 1e-3:
            z = optimize.brentq(lambda z: _normal_hazard(z) - z - sigma, -sigma - 1, z + 1)
        unit, shift, crest = Lognormal(0.0, sigma), lifetime.mu, sigma * z

    def excess(log_age: float) -> float:
        age = np.exp(log_age)
        return float(unit.hazard(age) * unit.restricted_mean(age) - unit.cdf(age) - ratio)

    def crossing(direction: float) -> float:
        """The first age from the crest, in this direction, at which g crosses the ratio."""
        near, step, above = crest, direction, excess(crest) > 0
        while abs(far := near + step) < _LOG_MOST:
            if (excess(far) > 0) != above:
                return float(np.exp(shift + optimize.brentq(excess, near, far, xtol=1e-14)))
            near, step = far, 1.5 * step
        return math.inf

    if isinstance(lifetime, Gamma):
        return crossing(-1.0 if excess(crest) > 0 else 1.0), math.inf
    return (crossing(-1.0), crossing(1.0)) if excess(crest) > 0 else (math.inf, math.inf)
