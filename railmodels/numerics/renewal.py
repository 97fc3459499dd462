"""The Weibull renewal function: the expected number of failures when each failed unit is replaced by a new one.

M solves M(t) = F(t) + ∫₀ᵗ M(t − s) dF(s), where F(t) = 1 − exp(−t^α) at unit scale. It is computed once a shape:

- up to t = 1, from its power series in t^α;
- beyond, for α < 1, by inverting its Laplace transform along two rays;
- beyond, for α ≥ 1, by solving the equation on a lattice with the FFT;
- once it has settled, from its asymptote t/μ + (σ²/μ² − 1)/2.

A quintic spline of log M against log t^α joins these, so that small values keep their relative accuracy.
The error is below 1e-5 for shapes from 0.1 to 50: absolute up to a thousand failures, and relative always.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, special
from scipy.interpolate import make_interp_spline

from railmodels.errors import InputError, check_number

MIN_SHAPE, MAX_SHAPE = 0.1, 50.0

_Array = NDArray[np.float64]
_FIRST_KNOT = -24.0  # of log t^α; below it M = t^α to ten digits
_STRIDE = 1024.0  # wider than any shape's knots


def weibull_renewal(time: ArrayLike, shape: float, scale: float = 1.0) -> _Array:
    """The expected number of failures in [0, time] of a new unit."""
    check_number("scale", scale, above=0)
    times = np.asarray(time, dtype=float)
    if not np.all(np.isfinite(times) & (times >= 0)):
        raise InputError("time must be finite and not negative")
    return RenewalTable([shape])(0, times / (scale * math.gamma(1 + 1 / shape)))[0]


class RenewalTable:
    """The renewal functions of many shapes, evaluated in one vectorised call."""

    def __init__(self, shapes: ArrayLike) -> None:
        self._shape, self._row = np.unique(shapes, return_inverse=True)
        for shape in self._shape.tolist():
            check_number("shape", shape, minimum=MIN_SHAPE, maximum=MAX_SHAPE)
        knots, coefficients = zip(*map(_spline, self._shape.tolist()), strict=True)
        self._knots, self._coefficients = np.concatenate(knots), np.hstack(coefficients)
        self._keys = np.concatenate([row * _STRIDE + some for row, some in enumerate(knots)])
        self._last = np.array([some[-1] for some in knots])
        self._log_mean, self._intercept = special.gammaln(1 + 1 / self._shape), _intercept(self._shape)

    def __call__(self, index: ArrayLike, z: ArrayLike) -> tuple[_Array, _Array]:
        """M and dM/dz for `shapes[index]` after z mean lives. The arguments broadcast."""
        row = self._row[np.asarray(index)]
        lives = np.maximum(z, 1e-300)
        power = self._shape[row] * (np.log(lives) + self._log_mean[row])
        inside = np.clip(power, _FIRST_KNOT, self._last[row])
        piece = np.searchsorted(self._keys, row * _STRIDE + inside, side="right") - 1
        offset = inside - self._knots[piece]
        value, slope = self._coefficients[0][piece], 0.0
        for coefficient in self._coefficients[1:]:
            slope = slope * offset + value
            value = value * offset + coefficient[piece]
        count = np.exp(value + np.minimum(power - inside, 0))
        settled = power > inside
        rate = np.where(settled, 1.0, count / lives * slope * self._shape[row])
        return np.where(settled, lives + self._intercept[row], count) * np.greater(z, 0), rate


def _intercept(shape: ArrayLike) -> _Array:
    """The limit of M(t) − t/μ."""
    inverse = np.reciprocal(shape, dtype=float)
    return special.gamma(1 + 2 * inverse) / (2 * special.gamma(1 + inverse) ** 2) - 1


@lru_cache(maxsize=1024)
def _spline(shape: float) -> tuple[_Array, _Array]:
    """Knots in log t^α, and the Taylor coefficients of log M at each, highest first."""
    times, counts = _by_laplace(shape) if shape < 1 else _by_lattice(shape)
    early = np.concatenate([np.arange(_FIRST_KNOT, -6, 0.5), np.linspace(-6, 0, 61)])
    knots = np.concatenate([early, shape * np.log(times)])
    spline = make_interp_spline(knots, np.log(np.concatenate([_by_series(shape, np.exp(early)), counts])), k=5)
    return knots, np.array([spline(knots, order) / math.factorial(order) for order in range(5, -1, -1)])


def _by_series(shape: float, powers: _Array) -> _Array:
    """M at t^α = powers ≤ 1. Convolving t^a with t^b gives t^(a+b) Γ(a+1) Γ(b+1) / Γ(a+b+1)."""
    orders = np.arange(40)
    log_gamma = special.gammaln(orders * shape + 1)
    distribution = -((-1.0) ** orders) / special.factorial(orders)
    terms = np.zeros(len(orders))
    for n in orders[1:]:
        j = orders[1:n]
        weights = np.exp(log_gamma[j] + log_gamma[n - j] - log_gamma[n])
        terms[n] = distribution[n] + (distribution[j] * terms[n - j]) @ weights
    return np.asarray(np.polynomial.polynomial.polyval(powers, terms), dtype=float)


def _by_laplace(shape: float) -> tuple[_Array, _Array]:
    """Times above 1 and M at each, for α < 1.

    The transform is then analytic off the negative axis, so the Bromwich line bends back to arg s = ±2π/3. Both
    integrals are trapezoidal sums in the logarithm, which converge geometrically.
    """
    mean, intercept, step = math.gamma(1 + 1 / shape), float(_intercept(shape)), 0.125
    log_end = math.log(special.gammainccinv(2 / shape, 1e-11)) / shape
    s = np.exp(np.arange(-log_end - 26, 4.5, step) + 2j * np.pi / 3)
    log_path = np.arange(-26, log_end + 1.2 / shape, step) - 1j * np.pi / 3
    survival = step * np.exp(log_path - np.exp(shape * log_path))
    exponent = -np.outer(s, np.exp(log_path))
    # s times the transform of M − t/μ, written so that nothing cancels as s → 0
    transform = -(np.expm1(exponent) @ survival) / (s * mean * (np.exp(exponent) @ survival)) - 1
    times = np.exp(np.arange(0.1, log_end, 0.1))
    rays = step / np.pi * (np.exp(np.outer(times, s)) @ transform).imag
    return times, times / mean + 2 * intercept / 3 + rays


def _by_lattice(shape: float) -> tuple[_Array, _Array]:
    """Times above 1 and M at each, for α ≥ 1, until the ripples about the asymptote are below 1e-7."""
    variance = 2 * float(_intercept(shape)) + 1  # of a life, in mean lives
    end = 14 + 0.8 / variance
    if shape < 6:
        per_unit = 128
        size = math.ceil(end * per_unit)
        coarse = _solve(shape, _shared_masses(shape, per_unit, size), per_unit)
        fine = _solve(shape, _shared_masses(shape, 2 * per_unit, 2 * size), 2 * per_unit)
        counts = (4 * fine[::2] - coarse) / 3  # Richardson extrapolation
    else:  # the density is so flat at zero that the trapezoidal rule is all but exact
        per_unit = math.ceil(6 * shape)
        times = np.minimum(np.arange(math.ceil(end * per_unit)) / per_unit, 4)
        masses = times ** (shape - 1) * np.exp(-(times**shape))
        counts = _solve(shape, masses / masses.sum(), per_unit)
    # Later ripples are smoother, and need fewer knots.
    kept: list[int] = []
    node = per_unit
    while True:
        node += max(1, int(per_unit * min(0.06, 0.1 * math.sqrt(variance * node / per_unit))))
        if node >= len(counts):
            return np.array(kept) / per_unit, counts[kept]
        kept.append(node)


def _shared_masses(shape: float, per_unit: int, size: int) -> _Array:
    """The life distribution on a lattice, each life shared between its two neighbours so that the mean is kept."""
    times = np.arange(size + 1) / per_unit
    remaining = math.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, times**shape)  # ∫ₜ^∞ (1 − F)
    return -np.diff(-np.diff(remaining) * per_unit, prepend=1.0)


def _solve(shape: float, masses: _Array, per_unit: int) -> _Array:
    """Solve M = F + masses ∗ M. Exponential damping stops the FFT from wrapping round."""
    nodes = np.arange(len(masses))
    length = fft.next_fast_len(4 * len(nodes), real=True)
    damping = np.exp(-28 * nodes / length)
    distribution = -np.expm1(-(np.minimum(nodes / per_unit, 50) ** shape))
    transform = fft.rfft(distribution * damping, length) / (1 - fft.rfft(masses * damping, length))
    return fft.irfft(transform, length)[: len(nodes)] / damping
