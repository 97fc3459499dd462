"""Lifetimes for records that one Weibull does not describe: four that are built from Weibulls, and a plain curve."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from railmodels.errors import InputError, check_number
from railmodels.numerics.lifetimes import Lifetime, Weibull, _ages, _quiet

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TOTALS = np.exp(np.r_[-30:-8:0.5, -8:5.5:0.1])  # the values of a Weibull's H that mark out its ages


class _Compound(Lifetime):
    """A lifetime that gives its restricted mean directly, and whose quantiles are found by bisection."""

    @_quiet
    def restricted_mean(self, t: ArrayLike) -> Any:
        return self._service(_ages(t))[()]

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return self.quantile(rng.random(size))

    @abstractmethod
    def _service(self, t: np.ndarray) -> Any: ...

    @abstractmethod
    def _landmarks(self) -> np.ndarray:
        """Rising ages that span the failures, close enough together to find the best age among them."""

    def _quantile(self, p: np.ndarray) -> Any:
        total, low, high = -np.log1p(-p), np.full(p.shape, -709.0), np.full(p.shape, 709.0)
        for _ in range(60):
            middle = (low + high) / 2
            reached = self._cumulative_hazard(np.exp(middle)) >= total
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.where(p == 0, 0.0, np.where((high == 709) | (p == 1), np.inf, np.exp(high)))[()]

    def _log_mean(self) -> float:
        return float(np.log(self.restricted_mean(math.inf)))

    def _log_mean_share(self, t: np.ndarray) -> Any:
        return np.log(self._service(t) - t * self.survival(t)) - self._log_mean()


@dataclass(frozen=True)
class WeibullMixture(_Compound):
    """Two kinds of unit: a `share` lives as `weak` does, and the rest as `strong`. S = share S₁ + (1 - share) S₂."""

    share: float
    weak: Weibull
    strong: Weibull

    def __post_init__(self) -> None:
        check_number("share", self.share, above=0, below=1)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        first, second = self.weak.cumulative_hazard(t), self.strong.cumulative_hazard(t)
        failed = -self.share * np.expm1(-first) - (1 - self.share) * np.expm1(-second)
        late = np.logaddexp(math.log(self.share) - first, math.log1p(-self.share) - second)
        return -np.where(failed < 0.5, np.log1p(-failed), late)[()]

    def _log_hazard(self, t: np.ndarray) -> Any:
        odds = special.logit(self.share) + self.strong.cumulative_hazard(t) - self.weak.cumulative_hazard(t)
        return np.logaddexp(
            special.log_expit(odds) + self.weak._log_hazard(t), special.log_expit(-odds) + self.strong._log_hazard(t)
        )

    def _service(self, t: np.ndarray) -> Any:
        return self.share * self.weak.restricted_mean(t) + (1 - self.share) * self.strong.restricted_mean(t)

    def _landmarks(self) -> np.ndarray:
        return np.union1d(_weibull_landmarks(self.weak), _weibull_landmarks(self.strong))


@dataclass(frozen=True)
class CompetingWeibulls(_Compound):
    """Every unit faces each of `modes`, and fails by the one that strikes first. The hazards add."""

    modes: tuple[Weibull, ...]

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return sum(mode._cumulative_hazard(t) for mode in self.modes)

    def _log_hazard(self, t: np.ndarray) -> Any:
        return np.logaddexp.reduce([mode._log_hazard(t) for mode in self.modes])

    def _service(self, t: np.ndarray) -> Any:
        edges, totals = self._panels
        age = np.clip(t, edges[0], edges[-1])
        panel = np.searchsorted(edges, age, side="right") - 1
        return np.where(t < edges[0], t, totals[panel] + self._integral(edges[panel], age))

    def _integral(self, low: Any, high: Any) -> Any:
        """∫ S dt by Gauss's rule in the logarithm of age."""
        half = np.log(high / low) / 2
        ages = np.asarray(low)[..., None] * np.exp(half[..., None] * (1 + _NODES))
        return half * ((ages * self.survival(ages)) @ _WEIGHTS)

    @cached_property
    def _panels(self) -> tuple[np.ndarray, np.ndarray]:
        edges = self._landmarks()
        return edges, edges[0] + np.r_[0, np.cumsum(self._integral(edges[:-1], edges[1:]))]

    def _landmarks(self) -> np.ndarray:
        each = [_weibull_landmarks(mode) for mode in self.modes]
        ages = np.unique(np.concatenate(each))
        return ages[ages <= min(some[-1] for some in each)]


@dataclass(frozen=True)
class DelayedWeibull(_Compound):
    """No unit fails before the age `delay`. The time to failure from then on is `after`."""

    delay: float
    after: Weibull

    def __post_init__(self) -> None:
        check_number("delay", self.delay, minimum=0)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return self.after.cumulative_hazard(t - self.delay)

    def _log_hazard(self, t: np.ndarray) -> Any:
        return np.where(t < self.delay, -np.inf, self.after._log_hazard(_ages(t - self.delay)))

    def _service(self, t: np.ndarray) -> Any:
        return np.minimum(t, self.delay) + self.after.restricted_mean(t - self.delay)

    def _landmarks(self) -> np.ndarray:
        return np.unique(self.delay + _weibull_landmarks(self.after))


@dataclass(frozen=True)
class LimitedWeibull(_Compound):
    """A `share` of the units lives as `weak` does, and the rest never fail. The mean life is infinite."""

    share: float
    weak: Weibull

    def __post_init__(self) -> None:
        check_number("share", self.share, above=0, below=1)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return -np.log1p(-self.share * self.weak.cdf(t))

    def _log_hazard(self, t: np.ndarray) -> Any:
        return np.log(self.share * self.weak.pdf(t)) + self._cumulative_hazard(t)

    def _service(self, t: np.ndarray) -> Any:
        return self.share * self.weak.restricted_mean(t) + (1 - self.share) * t

    def _landmarks(self) -> np.ndarray:
        return _weibull_landmarks(self.weak)


@dataclass(frozen=True, eq=False)
class PiecewiseLifetime(_Compound):
    """The hazard is `rates[i]` from `ages[i]` to the next of `ages`, which start at 0. The last rate goes on."""

    ages: np.ndarray
    rates: np.ndarray

    def __post_init__(self) -> None:
        if len(self.ages) != len(self.rates) or self.ages[0] != 0 or not (np.diff(self.ages) > 0).all():
            raise InputError("ages must rise from 0, with one of rates for each")
        if not ((self.rates >= 0).all() and self.rates[-1] > 0):
            raise InputError("rates must not be negative, and the last must be above 0")

    @cached_property
    def _totals(self) -> tuple[np.ndarray, np.ndarray]:
        """H and the restricted mean at each of `ages`."""
        widths = np.diff(self.ages)
        total = np.r_[0, np.cumsum(self.rates[:-1] * widths)]
        return total, np.r_[0, np.cumsum(np.exp(-total[:-1]) * widths * special.exprel(-np.diff(total)))]

    def _piece(self, t: np.ndarray) -> Any:
        return np.searchsorted(self.ages, t, side="right") - 1

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        i = self._piece(t)
        return self._totals[0][i] + self.rates[i] * (t - self.ages[i])

    def _log_hazard(self, t: np.ndarray) -> Any:
        return np.log(self.rates[self._piece(t)])

    def _service(self, t: np.ndarray) -> Any:
        i, (total, service) = self._piece(t), self._totals
        rate, width = self.rates[i], t - self.ages[i]
        return service[i] + np.exp(-total[i]) * np.where(rate > 0, -np.expm1(-rate * width) / rate, width)

    def _landmarks(self) -> np.ndarray:
        return self.ages[1:]


@_quiet
def _weibull_landmarks(life: Weibull) -> np.ndarray:
    return np.unique(np.clip(life.scale * _TOTALS ** (1 / life.shape), 1e-300, 1e300))
