"""The kinds of failure cause in step 5 of Dinmohammadi, Alkali and Shafiee (2016). Ages are in hours.

Electrical, functional and error causes take any distribution of `railmodels.numerics.lifetimes`. The other three are
here, each as a cumulative hazard H, so that its probability of failure is POF(t) = 1 - exp(-H(t)):

    LimitState        POF(t) = Pr[R(t) < S | R(0) > S]      Eq. 2
    Degradation       POF(t) = Pr[A(t) > critical depth]    Eq. 4
    ExternalHazard    POF(t) = Pr[N(t) >= 1]                Eq. 8
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from railmodels.errors import check_number
from railmodels.numerics._processes import gamma_passage_hazard, power_law_intensity, power_law_mean


class _Life(Protocol):
    def cumulative_hazard(self, t: ArrayLike) -> Any: ...

    def hazard(self, t: ArrayLike) -> Any: ...


@dataclass(frozen=True)
class Cause:
    """One cause of failure and what follows from it.

    `life` has the methods `cumulative_hazard` and `hazard`. `cost` is C_IMR + C_P + C_L at age 0. `warning_time` is the
    P-F interval: the hours before the failure in which an inspection can see it coming, 0 for a sudden one.
    """

    name: str
    life: _Life
    cost: float
    delay_minutes: float = 0.0
    warning_time: float = 0.0

    def __post_init__(self) -> None:
        check_number(f"the cost of a failure ({self.name})", self.cost, above=0)
        check_number("delay_minutes", self.delay_minutes, minimum=0)
        check_number("warning_time", self.warning_time, minimum=0)


@dataclass(frozen=True)
class LimitState:
    """A resistance R(t) = R(0) exp(-decay_rate t) against a load S, for a component that held its load when new.

    R(0) and S are independent and lognormal, with these means and coefficients of variation.
    """

    resistance: float
    load: float
    resistance_cv: float
    load_cv: float
    decay_rate: float

    def __post_init__(self) -> None:
        check_number("load", self.load, above=0)
        check_number("resistance", self.resistance, above=self.load)
        check_number("resistance_cv", self.resistance_cv, above=0)
        check_number("load_cv", self.load_cv, minimum=0)
        check_number("decay_rate", self.decay_rate, above=0)

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = ln Φ(β(0)) - ln Φ(β(t)), with β the reliability index."""
        index, fall = self._index()
        return special.log_ndtr(index) - special.log_ndtr(index - fall * np.asarray(t, dtype=float))

    def hazard(self, t: ArrayLike) -> Any:
        """The derivative of H."""
        index, fall = self._index()
        late = (fall * np.asarray(t, dtype=float) - index) / math.sqrt(2)
        return fall * math.sqrt(2 / math.pi) / special.erfcx(late)

    def _index(self) -> tuple[float, float]:
        """The reliability index when new, and its fall an hour."""
        resistance_var, load_var = math.log1p(self.resistance_cv**2), math.log1p(self.load_cv**2)
        margin = math.log(self.resistance / self.load) - (resistance_var - load_var) / 2
        spread = math.sqrt(resistance_var + load_var)
        return margin / spread, self.decay_rate / spread


@dataclass(frozen=True)
class Degradation:
    """Damage A(t) grows as a gamma process, with shape growth_shape × t and rate growth_rate, up to a threshold."""

    growth_shape: float
    growth_rate: float
    critical_depth: float

    def __post_init__(self) -> None:
        for name in ("growth_shape", "growth_rate", "critical_depth"):
            check_number(name, getattr(self, name), above=0)

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = -ln Pr[A(t) < critical depth]."""
        return gamma_passage_hazard(self.growth_shape, self.growth_rate, self.critical_depth, t)

    @np.errstate(invalid="ignore")
    def hazard(self, t: ArrayLike) -> Any:
        """The derivative of H at t > 0, by a central difference: it has no closed form."""
        age = np.asarray(t, dtype=float)
        step = 1e-6 * age
        rise = self.cumulative_hazard(age + step) - self.cumulative_hazard(age - step)
        return np.where(np.isnan(rise), np.inf, rise / (2 * step))[()]


@dataclass(frozen=True)
class ExternalHazard:
    """Damaging events arrive as a non-homogeneous Poisson process with mean value function rate × t^power."""

    rate: float
    power: float = 1.0

    def __post_init__(self) -> None:
        check_number("rate", self.rate, above=0)
        check_number("power", self.power, above=0)

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """The expected number of events by age t (Eq. 7)."""
        return power_law_mean(self.rate, self.power, t)

    def hazard(self, t: ArrayLike) -> Any:
        """The intensity of events."""
        return power_law_intensity(self.rate, self.power, t)
