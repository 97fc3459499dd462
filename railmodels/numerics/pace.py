"""The clock on which a gamma process runs, for growth that changes speed with age or differs between units.

A unit of age t has grown by a gamma variable with shape α Λ(v t) and rate β. Each unit has its own speed v, which is
lognormal with a median of 1. The curve Λ is t for steady growth, or t^power, or follows Paris's law of fatigue,

    dΛ/dt = (1 + acceleration × Λ)^exponent,

in which speed rises with depth. An exponent of 1 gives exponential growth, and a greater one runs away in finite time.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gdtrib, ndtr

from railmodels.errors import InputError, check_number

_SCORES = np.linspace(-7, 7, 29)  # of a standard normal variable, close enough for the trapezoid rule
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


@lru_cache(maxsize=8)
def _shapes(level: float) -> Any:
    """The shapes by which a unit-rate gamma process has passed `level`, with the probabilities of `_SCORES`."""
    return np.maximum(gdtrib(1, ndtr(-_SCORES), level), 1e-30)


@dataclass(frozen=True)
class Pace:
    """`power` or `acceleration` bends the curve, and `spread` is the standard deviation of log v."""

    power: float = 1.0
    acceleration: float = 0.0
    exponent: float = 1.0
    spread: float = 0.0

    def __post_init__(self) -> None:
        check_number("growth_power", self.power, minimum=0.1, maximum=10)
        check_number("growth_acceleration", self.acceleration, minimum=0)
        check_number("growth_exponent", self.exponent, minimum=1, maximum=5)
        check_number("growth_spread", self.spread, minimum=0, maximum=3)
        if self.power != 1 and self.acceleration:
            raise InputError("give either growth_power or growth_acceleration, not both")

    @property
    def name(self) -> str:
        """One of stationary, accelerating, slowing, unequal, accelerating and unequal, or slowing and unequal."""
        bend = "accelerating" if self.power > 1 or self.acceleration else "slowing" if self.power < 1 else ""
        return " and ".join(filter(None, [bend, "unequal" if self.spread else ""])) or "stationary"

    def clock(self, age: ArrayLike) -> Any:
        """Λ at `age`, for a unit of median speed."""
        age = np.maximum(age, 0.0)
        if not self.acceleration:
            return age if self.power == 1 else age**self.power
        rise, excess = self.acceleration * age, self.exponent - 1
        if excess:
            rise = -np.log1p(-np.minimum(excess * rise, 1 - 1e-15)) / excess
        return np.expm1(np.minimum(rise, 200)) / self.acceleration

    def age(self, clock: ArrayLike) -> Any:
        """The inverse of `clock`."""
        clock = np.maximum(clock, 0.0)
        if not self.acceleration:
            return clock ** (1 / self.power)
        rise, excess = np.log1p(self.acceleration * clock), self.exponent - 1
        return (-np.expm1(-excess * rise) / excess if excess else rise) / self.acceleration

    def _typical(self, shape: float, level: float) -> float:
        """About the median age at which a unit passes `level` = βD."""
        return float(self.age((level + 1 / 3) / shape))

    def _milestones(self, shape: float, level: float) -> Any:
        """Rising ages that span the passage of `level` = βD, from a chance of about 1e-12 to one of 1 − 1e-12."""
        return self.age(_shapes(level) / shape) * np.exp(self.spread * _SCORES)

    def _passage(self, shape: float, level: float, time: ArrayLike, passed: bool = True) -> Any:
        """The probability that a new unit has passed `level` = βD within `time`, or that it has not."""
        tail, time = gammaincc if passed else gammainc, np.maximum(time, 0.0)
        if not self.spread:
            return tail(shape * self.clock(time), level)
        # The log of the passage time is a sum of two parts. The quadrature runs over the narrower one.
        logs = np.log(self.age(_shapes(level) / shape))
        if self.spread < logs[15] - logs[13]:
            return tail(shape * self.clock(time[..., None] * np.exp(self.spread * _SCORES)), level) @ _WEIGHTS
        scores = (np.log(np.maximum(time, 1e-300))[..., None] - logs) / self.spread
        return ndtr(scores if passed else -scores) @ _WEIGHTS
