"""What describes a rail, its costs and its detector, and what a strategy achieves.

A crack's depth t after it starts is gamma distributed with shape αt and rate β, with independent increments. It has
reached the critical depth D by then with probability G(t) = Γ(αt, βD) / Γ(αt) (Eq. 8).
"""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import gammaincc  # noqa: F401  (a released name of this module)

from railmodels.errors import InputError, check_number
from railmodels.models.crack._curve import Array
from railmodels.models.crack.initiation import FromNew, Intensity, PowerLaw
from railmodels.numerics._processes import gamma_passage
from railmodels.numerics.pace import Pace

_STEADINESS = (1e-12, 1e10)  # the range of βD
_STEADY = Pace()


@dataclass(frozen=True)
class CrackModel:
    """Cracks start by `initiation` and grow by growth_shape / growth_rate in a unit of time, on average.

    A `pace` other than the default lets growth speed up, slow down or differ between cracks.
    """

    initiation: PowerLaw | Intensity | FromNew
    growth_shape: float
    growth_rate: float
    critical_depth: float
    pace: Pace = _STEADY

    def __post_init__(self) -> None:
        check_number("growth_shape", self.growth_shape, minimum=1e-100, maximum=1e100)
        check_number("growth_rate", self.growth_rate, above=0)
        check_number("critical_depth", self.critical_depth, above=0)
        check_number("growth_rate × critical_depth", self._steadiness, minimum=_STEADINESS[0], maximum=_STEADINESS[1])

    @property
    def _steadiness(self) -> float:
        """βD. The time to reach D has a relative spread of about 1 / √(βD)."""
        return self.growth_rate * self.critical_depth

    @property
    def _growth_time(self) -> float:
        """About the time that a crack takes to reach D."""
        return self.pace._typical(self.growth_shape, self._steadiness)

    @property
    def _as_published(self) -> bool:
        """Whether cracks start as a Poisson process and grow as a stationary one."""
        return self.pace == _STEADY and not isinstance(self.initiation, FromNew)

    def passage_probability(self, time: ArrayLike) -> Array:
        """G, the probability that one crack is critical within `time` of its start."""
        if self.pace != _STEADY:
            return self.pace._passage(self.growth_shape, self._steadiness, time)
        return gamma_passage(self.growth_shape, self.growth_rate, self.critical_depth, time)


@dataclass(frozen=True)
class Terms:
    """The costs and limits under which strategies compete.

    A repair costs `repair_cost` and a break `failure_extra_cost` more; either leaves the rail as new. Costs are
    discounted continuously. No rail stays in service beyond `max_age`. `max_break_probability` caps the probability
    that a new rail breaks before a planned repair.
    """

    repair_cost: float
    failure_extra_cost: float
    discount_rate: float = 0.0
    max_age: float = math.inf
    max_break_probability: float = 1.0

    def __post_init__(self) -> None:
        check_number("repair_cost", self.repair_cost, above=0)
        check_number("failure_extra_cost", self.failure_extra_cost, minimum=0)
        check_number("discount_rate", self.discount_rate, minimum=0)
        check_number("max_age", self.max_age, minimum=1e-100, infinite=True)
        check_number("max_break_probability", self.max_break_probability, minimum=1e-10, maximum=1)

    @property
    def planned_cost(self) -> float:
        """The cost of a planned repair."""
        return self.repair_cost

    @property
    def failure_cost(self) -> float:
        """The whole cost of a break."""
        return self.repair_cost + self.failure_extra_cost


@dataclass(frozen=True)
class Detector:
    """An inspection costs `cost` and finds each crack deeper than `depth` with `probability`, independently."""

    depth: float
    probability: float
    cost: float

    def __post_init__(self) -> None:
        check_number("detection_depth", self.depth, above=0)
        check_number("detection_probability", self.probability, minimum=0, maximum=1)
        check_number("inspection_cost", self.cost, minimum=0)


@dataclass(frozen=True)
class Outcome:
    """A strategy at one age, period or interval. An infinite interval means never."""

    interval: float
    cost_rate: float
    break_rate: float  # breaks in a unit of time, in the long run
    break_probability: float  # that a new rail breaks before a planned repair
    note: str = ""


def _check_strategy(strategy: str, interval: float, terms: Terms, detector: Detector | None) -> None:
    if strategy not in ("age", "periodic", "inspection"):
        raise InputError(f"strategy must be age, periodic or inspection, not {strategy!r}")
    if strategy == "inspection" and detector is None:
        raise InputError("the inspection strategy needs a detector")
    periodic = strategy == "periodic"
    check_number("interval", interval, above=0, maximum=terms.max_age if periodic else None, infinite=not periodic)
