"""Lifetime distributions.

Each has a survival function S(t) = 1 - F(t), a density f, a hazard h = f / S, a cumulative hazard H = -ln S and a
restricted mean E[min(T, t)], which is the integral of S from 0 to t. Everything is computed from logarithms, so the
tails keep their precision. Every method takes a number or an array, and treats a negative age as 0.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from railmodels.errors import InputError, check_number

_TINY = 1e-280  # below this an incomplete gamma function is about to underflow
_quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")  # ages 0 and inf are legitimate


class Lifetime(ABC):
    """The distribution of a time to failure."""

    @property
    @_quiet
    def mean(self) -> float:
        """The mean time to failure."""
        return float(np.exp(self._log_mean()))

    @_quiet
    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = -ln S(t)."""
        return self._cumulative_hazard(_ages(t))

    def survival(self, t: ArrayLike) -> Any:
        """The probability of working at age t."""
        return np.exp(-self.cumulative_hazard(t))

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of having failed by age t."""
        return -np.expm1(-self.cumulative_hazard(t))

    @_quiet
    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate at age t of a unit that still works."""
        return np.exp(self._log_hazard(_ages(t)))

    @_quiet
    def pdf(self, t: ArrayLike) -> Any:
        """The density of the time to failure."""
        total = self.cumulative_hazard(t)
        return np.where(np.isinf(total) | (np.asarray(t) < 0), 0.0, np.exp(self._log_hazard(_ages(t)) - total))[()]

    @_quiet
    def quantile(self, p: ArrayLike) -> Any:
        """The age by which a fraction p has failed."""
        return self._quantile(np.asarray(p, dtype=float))

    @_quiet
    def restricted_mean(self, t: ArrayLike) -> Any:
        """E[min(T, t)]: the mean time in service of a unit that is replaced at age t."""
        age = _ages(t)
        survivors = np.where(np.isinf(age), 0.0, age * self.survival(age))
        return survivors + np.exp(self._log_mean() + self._log_mean_share(age))

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        """Draw independent lifetimes."""

    @abstractmethod
    def _cumulative_hazard(self, t: np.ndarray) -> Any: ...

    @abstractmethod
    def _log_hazard(self, t: np.ndarray) -> Any: ...

    @abstractmethod
    def _quantile(self, p: np.ndarray) -> Any: ...

    @abstractmethod
    def _log_mean(self) -> float: ...

    @abstractmethod
    def _log_mean_share(self, t: np.ndarray) -> Any:
        """ln(E[T; T <= t] / E[T])."""


@dataclass(frozen=True)
class Weibull(Lifetime):
    """H(t) = (t / scale)^shape."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        check_number("shape", self.shape, above=0)
        check_number("scale", self.scale, above=0)

    @classmethod
    def from_mean(cls, shape: float, mean: float) -> "Weibull":
        """The Weibull with this shape and mean time to failure."""
        shape, mean = check_number("shape", shape, above=0), check_number("mean", mean, above=0)
        scale = mean / float(special.gamma(1 + 1 / shape))
        if scale == 0:
            raise InputError(f"shape {shape:g} is too small for a Weibull with mean {mean:g}")
        return cls(shape, scale)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return self.scale * rng.weibull(self.shape, size)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return (t / self.scale) ** self.shape

    def _log_hazard(self, t: np.ndarray) -> Any:
        return math.log(self.shape) - math.log(self.scale) + special.xlogy(self.shape - 1, t / self.scale)

    def _quantile(self, p: np.ndarray) -> Any:
        return self.scale * (-np.log1p(-p)) ** (1 / self.shape)

    def _log_mean(self) -> float:
        return math.log(self.scale) + math.lgamma(1 + 1 / self.shape)

    def _log_mean_share(self, t: np.ndarray) -> Any:
        return _log_lower_gamma(1 + 1 / self.shape, self._cumulative_hazard(t))


@dataclass(frozen=True)
class Exponential(Lifetime):
    """H(t) = t / scale: no ageing."""

    scale: float

    def __post_init__(self) -> None:
        check_number("scale", self.scale, above=0)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return rng.exponential(self.scale, size)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return t / self.scale

    def _log_hazard(self, t: np.ndarray) -> Any:
        return np.full_like(t, -math.log(self.scale))

    def _quantile(self, p: np.ndarray) -> Any:
        return -self.scale * np.log1p(-p)

    def _log_mean(self) -> float:
        return math.log(self.scale)

    def _log_mean_share(self, t: np.ndarray) -> Any:
        return _log_lower_gamma(2, t / self.scale)


@dataclass(frozen=True)
class Lognormal(Lifetime):
    """ln T is normal with mean mu and standard deviation sigma. The hazard rises, then falls back to 0."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        check_number("mu", self.mu)
        check_number("sigma", self.sigma, above=0)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return rng.lognormal(self.mu, self.sigma, size)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return -special.log_ndtr((self.mu - np.log(t)) / self.sigma)

    def _log_hazard(self, t: np.ndarray) -> Any:
        z = (np.log(t) - self.mu) / self.sigma
        return np.where(np.isinf(z), -np.inf, np.log(_normal_hazard(z) / self.sigma) - np.log(t))

    def _quantile(self, p: np.ndarray) -> Any:
        return np.exp(self.mu + self.sigma * special.ndtri(p))

    def _log_mean(self) -> float:
        return self.mu + self.sigma**2 / 2

    def _log_mean_share(self, t: np.ndarray) -> Any:
        return special.log_ndtr((np.log(t) - self.mu) / self.sigma - self.sigma)


@dataclass(frozen=True)
class Gamma(Lifetime):
    """The density is proportional to t^(shape - 1) exp(-t / scale). The hazard tends to 1 / scale."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        check_number("shape", self.shape, above=0)
        check_number("scale", self.scale, above=0)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return rng.gamma(self.shape, self.scale, size)

    def _cumulative_hazard(self, t: np.ndarray) -> Any:
        return -_log_upper_gamma(self.shape, t / self.scale)

    def _log_hazard(self, t: np.ndarray) -> Any:
        a, x = self.shape, np.asarray(t / self.scale)
        log_survival = _log_upper_gamma(a, x)
        result = np.array(special.xlogy(a - 1, x) - x - math.lgamma(a) - log_survival)
        far = log_survival < math.log(_TINY)
        if far.any():
            result[far] = np.log(_far_gamma_hazard(a, x[far]))
        return result - math.log(self.scale)

    def _quantile(self, p: np.ndarray) -> Any:
        return self.scale * special.gammaincinv(self.shape, p)

    def _log_mean(self) -> float:
        return math.log(self.shape) + math.log(self.scale)

    def _log_mean_share(self, t: np.ndarray) -> Any:
        return _log_lower_gamma(self.shape + 1, t / self.scale)


def _ages(t: ArrayLike) -> np.ndarray:
    return np.maximum(np.asarray(t, dtype=float), 0.0)


def _normal_hazard(z: Any) -> Any:
    return math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))


def _log_lower_gamma(shape: Any, x: Any) -> Any:
    """ln P(shape, x), the regularised lower incomplete gamma function, without underflow."""
    lower = special.gammainc(shape, x)
    result, near = np.array(np.log(lower)), (lower < _TINY) & (x > 0)
    if near.any():
        a, y = _pick(near, shape, x)
        result[near] = a * np.log(y) - y - special.gammaln(a + 1) + np.log(special.hyp1f1(1, a + 1, y))
    return result[()]


def _log_upper_gamma(shape: Any, x: Any) -> Any:
    """ln Q(shape, x) = ln(1 - P(shape, x)), precise in both tails."""
    lower = special.gammainc(shape, x)
    result, late = np.array(np.log1p(-lower)), lower > 0.99
    if late.any():
        result[late] = np.log(special.gammaincc(*_pick(late, shape, x)))
    far = (result < math.log(_TINY)) & np.isfinite(x)
    if far.any():
        a, y = _pick(far, shape, x)
        result[far] = (a - 1) * np.log(y) - y - special.gammaln(a) - np.log(_far_gamma_hazard(a, y))
    return result[()]


def _pick(mask: Any, *arrays: Any) -> list[np.ndarray]:
    return [np.broadcast_to(array, np.shape(mask))[mask] for array in arrays]


def _far_gamma_hazard(a: Any, x: np.ndarray) -> np.ndarray:
    """The unit gamma's hazard by Legendre's continued fraction, which needs few terms this far into the tail."""
    rest = np.zeros_like(x)
    for n in range(12, 0, -1):
        rest = n * (a - n) / (x + 2 * n + 1 - a + rest)
    return 1 + (1 - a + rest) / x
