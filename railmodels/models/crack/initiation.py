"""Crack initiation as a Poisson process with intensity m(t) and mean M(t) = ∫₀ᵗ m, t being the age of the rail.

Exactly j cracks have started by age t with probability exp(−M) M^j / j!, and the j-th has started with the
probability of j or more (Eqs. 1 to 3 of Dinmohammadi, Alkali and Shafiee, 2017).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln, roots_jacobi, xlogy

from railmodels.errors import InputError, check_number
from railmodels.models.crack._curve import Array, Curve, Pieces, density_rule, gauss
from railmodels.numerics._processes import power_law_intensity, power_law_mean

_POWERS = (0.01, 100)


class _Poisson:
    def mean(self, age: ArrayLike) -> Array:
        raise NotImplementedError

    def count_probability(self, count: ArrayLike, age: ArrayLike) -> Array:
        """The probability that exactly `count` cracks have started by `age`."""
        mean, j = self.mean(age), np.asarray(count)
        return np.exp(xlogy(j, mean) - mean - gammaln(j + 1))

    def start_probability(self, number: ArrayLike, age: ArrayLike) -> Array:
        """The probability that crack `number` (1 for the first) has started by `age`."""
        return np.where(np.asarray(number) == 0, 1.0, gammainc(number, self.mean(age)))


@dataclass(frozen=True)
class FromNew:
    """In place of cracks that start at random: one flaw, such as wear, that grows on every unit from age 0."""

    _smooth_after = 0.0

    def mean(self, age: ArrayLike) -> Array:
        """The number of flaws that have started by `age`."""
        return np.ones_like(age, dtype=float)

    def intensity(self, age: ArrayLike) -> Array:
        """No flaw starts after age 0."""
        return np.zeros_like(age, dtype=float)

    def _age_at(self, mean: ArrayLike) -> Array:
        raise InputError("only cracks that start at random can be simulated")

    def _rule(self, low: Array, high: Array, count: int) -> Pieces:
        raise InputError("wear from new has no intensity to integrate")


@lru_cache(maxsize=16)
def _jacobi(count: int, power: float) -> tuple[Array, Array]:
    """Points and weights on [0, 1] for the density power × s^(power − 1)."""
    points, weights = roots_jacobi(count, 0, power - 1)
    return (points + 1) / 2, weights / weights.sum()


@dataclass(frozen=True)
class PowerLaw(_Poisson):
    """M(t) = rate × t^power. A power of 1 is a constant intensity."""

    rate: float
    power: float = 1.0

    def __post_init__(self) -> None:
        check_number("initiation_rate", self.rate, above=0)
        check_number("initiation_power", self.power, minimum=_POWERS[0], maximum=_POWERS[1])

    def mean(self, age: ArrayLike) -> Array:
        """M, the expected number of cracks started by `age`."""
        return power_law_mean(self.rate, self.power, age)

    def intensity(self, age: ArrayLike) -> Array:
        """m, the cracks started in a unit of time at `age`."""
        return power_law_intensity(self.rate, self.power, age)

    @property
    def _smooth_after(self) -> float:
        return 0.0

    def _age_at(self, mean: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return (np.asarray(mean, dtype=float) / self.rate) ** (1 / self.power)

    def _rule(self, low: Array, high: Array, count: int) -> Pieces:
        # m is singular at age 0, so a range that starts close to it is the difference of two that start there.
        near = low < (high - low) * 80 / count**2
        count += int(self.power // 2)
        points, weights = _jacobi(count, self.power)
        unit_points, unit_weights = gauss(count)
        whole, excess, far = np.flatnonzero(near), np.flatnonzero(near & (low > 0)), np.flatnonzero(~near)
        width = (high - low)[far, None]
        ages = low[far, None] + width * unit_points
        return (
            np.concatenate([whole, excess, far]),
            np.concatenate([high[whole, None] * points, low[excess, None] * points, ages]),
            np.concatenate(
                [
                    self.mean(high[whole, None]) * weights,
                    -self.mean(low[excess, None]) * weights,
                    self.intensity(ages) * width * unit_weights,
                ]
            ),
        )


@dataclass(frozen=True, eq=False)
class Intensity(_Poisson):
    """Any finite intensity: `function` of an array of ages up to `until`, and its last value after that.

    Steps and seasons are found by sampling, so a burst shorter than about `until` / 200 may be missed.
    """

    function: Callable[[Array], ArrayLike]
    until: float
    _curve: Curve = field(init=False, repr=False)
    _total: Curve = field(init=False, repr=False)

    def __post_init__(self) -> None:
        check_number("until", self.until, above=0)
        edges = np.linspace(0, self.until, 17)
        peak = self.intensity(np.linspace(0, self.until, 1001)).max()
        curve = Curve.fit(self.intensity, edges, 1e-12, 1e-14 * peak, finest=1e-12 * self.until)
        object.__setattr__(self, "_curve", curve)
        object.__setattr__(self, "_total", curve.integral())

    def mean(self, age: ArrayLike) -> Array:
        """M, the expected number of cracks started by `age`."""
        beyond = np.maximum(np.asarray(age, dtype=float) - self.until, 0)
        return np.maximum(self._total(age), 0) + self.intensity(self.until) * beyond

    def intensity(self, age: ArrayLike) -> Array:
        """m, the cracks started in a unit of time at `age`."""
        ages = np.minimum(np.asarray(age, dtype=float), self.until)
        values = np.broadcast_to(np.asarray(self.function(ages), dtype=float), ages.shape)
        bad = ~(np.isfinite(values) & (values >= 0))
        if bad.any():
            raise InputError(f"the intensity must be finite and at least 0, not {values[bad][0]} at {ages[bad][0]:g}")
        return values

    @property
    def _smooth_after(self) -> float:
        return self.until

    def _age_at(self, mean: ArrayLike) -> Array:
        target = np.asarray(mean, dtype=float)
        grid = self._total.times.ravel()
        above = np.maximum.accumulate(self._total(grid)).searchsorted(target).clip(1, len(grid) - 1)
        low, high = grid[above - 1], grid[above]
        for _ in range(30):
            middle = (low + high) / 2
            short = self._total(middle) < target
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        left_over = target - self._total(self.until)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(left_over > 0, self.until + left_over / self.intensity(self.until), high)

    def _rule(self, low: Array, high: Array, count: int) -> Pieces:
        constant = np.zeros_like(self._curve.coefficients[:1])
        constant[0, 0] = self.intensity(self.until)
        edges = np.append(self._curve.edges, 2 * high.max(initial=self.until))
        return density_rule(Curve(edges, np.vstack([self._curve.coefficients, constant])), low, high, count)
