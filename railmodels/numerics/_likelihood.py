"""The log-likelihood of lifetime records, and its maximum.

An exact failure contributes ln f(t), a working unit ln S(t) and a failure found at an inspection
ln(S(lower) - S(upper)). Late entry subtracts ln S(entry). Each term is multiplied by its count.

Ages enter as u = ln t - centre, where the centre is the mean log age at failure, so the time unit drops out. Each
family has two coordinates: `steep`, the logarithm of its shape (of 1 / sigma for the lognormal), and `level`, which
rises with the fraction failed at the centre. In them the likelihood is close to quadratic even under heavy censoring.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from railmodels.numerics.lifetimes import (
    Exponential,
    Gamma,
    Lifetime,
    Lognormal,
    Weibull,
    _log_lower_gamma,
    _log_upper_gamma,
)
from railmodels.numerics.records import Records

_NARROW = 1e-6  # an interval this narrow, relative to its age, is better taken as a density times its width
_BLOCK = 100_000  # terms evaluated at once, which bounds the memory
_STENCIL = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, -1]], dtype=float)

Term = Callable[[Any, Any, Any], Any]


@dataclass(frozen=True)
class Family:
    """A distribution in the coordinates (steep, level). The three terms take (steep, level, u)."""

    lifetime: type[Lifetime]
    log_density: Term  # of u, not of t
    log_survival: Term
    log_cdf: Term
    parameters: Callable[[Any, Any, float], dict[str, Any]]  # from (steep, level, centre)


def _extreme_density(steep: Any, level: Any, u: Any) -> Any:
    z = np.exp(steep) * u + level
    return steep + z - np.exp(z)


def _extreme_survival(steep: Any, level: Any, u: Any) -> Any:
    return -np.exp(np.exp(steep) * u + level)


def _extreme_cdf(steep: Any, level: Any, u: Any) -> Any:
    z = np.exp(steep) * u + level
    return np.where(z < -40, z, np.log(-np.expm1(-np.exp(z))))


def _gamma_offset(steep: Any, level: Any) -> Any:
    """ln(t / scale) at the centre."""
    shape = np.exp(steep)
    return np.log1p(shape) + level / np.sqrt(1 + shape)


def _gamma_density(steep: Any, level: Any, u: Any) -> Any:
    # Written about the mode, with Stirling's series, so that a large shape loses no digits.
    shape, gap = np.exp(steep), u + (_gamma_offset(steep, level) - steep)
    stirling = (steep - math.log(2 * math.pi)) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3) - 1 / (1260 * shape**5)
    peak = np.where(shape > 50, stirling, shape * (steep - 1) - special.gammaln(shape))
    return peak + shape * (gap - np.expm1(gap))


def _gamma_tail(steep: Any, level: Any, u: Any, upper: bool) -> Any:
    """ln S or ln F. Where t / scale underflows, its rounding would look like a peak, so the logarithm is used."""
    shape, log_x = np.exp(steep), u + _gamma_offset(steep, level)
    result = (_log_upper_gamma if upper else _log_lower_gamma)(shape, np.exp(log_x))
    if (tiny := log_x < -600).any():
        log_cdf = shape * log_x - special.gammaln(shape + 1)
        result = np.where(tiny, np.log(-np.expm1(log_cdf)) if upper else log_cdf, result)
    return result


WEIBULL = Family(
    Weibull,
    _extreme_density,
    _extreme_survival,
    _extreme_cdf,
    lambda steep, level, centre: {"shape": np.exp(steep), "scale": np.exp(centre - level / np.exp(steep))},
)
EXPONENTIAL = Family(
    Exponential,
    _extreme_density,
    _extreme_survival,
    _extreme_cdf,
    lambda steep, level, centre: {"scale": np.exp(centre - level)},  # steep stays at 0
)
LOGNORMAL = Family(
    Lognormal,
    lambda steep, level, u: steep - ((np.exp(steep) * u + level) ** 2 + math.log(2 * math.pi)) / 2,
    lambda steep, level, u: special.log_ndtr(-np.exp(steep) * u - level),
    lambda steep, level, u: special.log_ndtr(np.exp(steep) * u + level),
    lambda steep, level, centre: {"mu": centre - level / np.exp(steep), "sigma": np.exp(-steep)},
)
GAMMA = Family(
    Gamma,
    _gamma_density,
    partial(_gamma_tail, upper=True),
    partial(_gamma_tail, upper=False),
    lambda steep, level, centre: {"shape": np.exp(steep), "scale": np.exp(centre - _gamma_offset(steep, level))},
)


class Likelihood:
    """The log-likelihood of some records, with equal terms merged. Add `constant` for that of the ages themselves."""

    def __init__(self, records: Records, centre: float) -> None:
        count, failed = records.count, records.failed
        with np.errstate(divide="ignore"):
            lower, upper, entry = (np.log(t) - centre for t in (records.lower, records.upper, records.entry))
        wide = failed & (upper - lower >= _NARROW)
        exact, narrow, late = failed & ~wide, records.bracketed & ~wide, records.entry > 0
        self.exact = _merge((lower[exact] + upper[exact]) / 2, count[exact])
        self.working = _merge(np.r_[lower[~failed], entry[late]], np.r_[count[~failed], -count[late]])
        self.between = _merge(lower[wide].astype(complex) + 1j * upper[wide], count[wide])  # complex sorts as pairs
        self.terms = len(self.exact[0]) + len(self.working[0]) + len(self.between[0])
        widths = records.upper[narrow] - records.lower[narrow]
        self.constant = float(count[narrow] @ np.log(widths) - self.exact[1] @ (self.exact[0] + centre))

    @np.errstate(all="ignore")
    def __call__(self, family: Family, steep: Any, level: Any) -> np.ndarray:
        """The log-likelihood at each pair of coordinates; -inf where it cannot be computed."""

        def between(steep: Any, level: Any, ends: Any) -> Any:
            first, last = (family.log_survival(steep, level, u) for u in (ends.real, ends.imag))
            result = first + np.log(-np.expm1(last - first))
            if (early := last > -1e-250).any():  # 1 - S has underflowed
                rows, columns = np.nonzero(early)
                first, last = (
                    family.log_cdf(steep[rows, 0], level[rows, 0], u[columns]) for u in (ends.real, ends.imag)
                )
                result[early] = last + np.log(-np.expm1(first - last))
            return result

        steep, level = np.broadcast_arrays(steep, level)
        total, step = np.zeros(steep.size), max(1, _BLOCK // max(1, steep.size))
        parts = (family.log_density, self.exact), (family.log_survival, self.working), (between, self.between)
        for term, (u, count) in parts:
            for i in range(0, len(u), step):
                total += (term(steep.reshape(-1, 1), level.reshape(-1, 1), u[i : i + step]) * count[i : i + step]).sum(
                    1
                )
        return np.where(np.isfinite(total), total, -np.inf).reshape(steep.shape)


@dataclass(frozen=True, eq=False)
class Peak:
    """A maximum: its coordinates (steep, level), and the negative Hessian there."""

    point: np.ndarray
    information: np.ndarray


@np.errstate(all="ignore")
def climb(likelihood: Likelihood, family: Family, start: np.ndarray, failures: float, steps: int) -> Peak | None:
    """Newton's method with central differences. None if the likelihood has no peak, only a ridge or a limit."""
    point, axes, widths = start, np.eye(2), np.full(2, 1e-4)
    for _ in range(steps):
        # Differences are taken along the last Hessian's axes, each scaled to its curvature.
        basis = axes * widths
        f = likelihood(family, *(point + _STENCIL @ basis.T).T)
        if not np.isfinite(f).all():
            return None
        slope, bend = (f[1:3] - f[3:5]) / 2, 2 * f[0] - f[1:3] - f[3:5]
        twist = (2 * f[0] - f[5] - f[6] - bend.sum()) / 2
        inverse = (axes / widths).T
        information = inverse.T @ np.array([[bend[0], twist], [twist, bend[1]]]) @ inverse
        curvature, axes = np.linalg.eigh(information)
        size = max(abs(f[0]), failures)
        flat = 1e-8 * size
        firm = np.maximum(np.abs(curvature), flat / 100)
        pull = axes.T @ inverse.T @ slope
        move, gain = axes @ (pull / firm), pull @ (pull / firm)
        if gain < 1e-12 * size and curvature[0] < flat:
            return None
        if gain < 1e-9 * size and curvature[0] >= flat and np.abs(move).max() < 3e-5 * (1 + np.abs(point).max()):
            # Late entry subtracts terms that may be huge, and their rounding can look like a peak.
            terms = np.abs(likelihood.working[1] * family.log_survival(point[0], point[1], likelihood.working[0])).sum()
            return Peak(point + move, information) if curvature[0] > 1e-11 * terms else None
        widths = np.minimum(1e-4 * np.sqrt(size / firm), 1e-2)
        move /= max(1.0, abs(move[0]))
        for _ in range(40):
            if likelihood(family, *(point + move)) > f[0] - 1e-13 * size:
                break
            move /= 2
        else:
            return None
        point = point + move
        if not -12 < point[0] < 45:
            return None
    return None


def _merge(values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(values) < 2:
        return values, counts
    distinct, position = np.unique(values, return_inverse=True)
    return distinct, np.bincount(position, counts)
