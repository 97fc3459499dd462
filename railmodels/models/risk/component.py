"""Probability, consequence and risk over time, and the two criteria for a preventive interval.

With P_i(t) the probability of failure from cause i by age t (hours), c_i its cost and g(t) = (1 + r)^(t / 8760):

    ROF(t) = g(t) Σ c_i P_i(t)                              Eqs. 10 to 12
    RC(t)  = ROF(t) + (1 - Σ P_i(t)) C_PM                   Eq. 13, a cost per cycle
    cost per hour = (Σ c_i P_i(t) + S(t) C_PM) / ∫ S        renewal-reward, in today's prices

`combine="independent"` takes P_i as the probability that cause i strikes first, so Σ P_i = 1 - Π (1 - POF_i).
`combine="sum"` takes P_i = POF_i, as Eq. 9 does, and the total can then pass 1.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from railmodels.errors import InputError, check_number
from railmodels.models.risk._competing import Competing, ages_at, quiet
from railmodels.models.risk.causes import Cause
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.replacement import best_age

HOURS_A_YEAR = 8760


def _planned(pm_cost: float | None, planned_cost: float | None) -> float:
    """The cost of a planned job, given under either of its names."""
    if (pm_cost is None) == (planned_cost is None):
        raise InputError("give the cost of a planned job once, as planned_cost or as pm_cost")
    name, value = ("pm_cost", pm_cost) if planned_cost is None else ("planned_cost", planned_cost)
    return check_number(name, value, above=0)


@dataclass(frozen=True, init=False)
class Component:
    """A component that any failure, or a planned job, leaves as good as new.

    Parameters
    ----------
    causes
        The independent causes of failure. The first to strike ends the life.
    pm_cost, planned_cost
        Two names for the cost of a planned job, C_PM. Give one.
    discount_rate
        A yearly rate, as a fraction.
    yearly_use
        The hours that the component runs in a year. If its ages are in another unit, such as km, give it in that unit,
        and read that unit for "hour" throughout.

    Examples
    --------
    >>> from railmodels.numerics.lifetimes import Weibull
    >>> part = Component([Cause("wear", Weibull.from_mean(3, 20_000), cost=5_000)], planned_cost=1_500)
    >>> round(float(part.cost_per_hour(math.inf)), 3)  # run to failure
    0.25
    """

    causes: Sequence[Cause]
    pm_cost: float
    discount_rate: float
    yearly_use: float

    def __init__(
        self,
        causes: Sequence[Cause],
        pm_cost: float | None = None,
        discount_rate: float = 0.0,
        *,
        planned_cost: float | None = None,
        yearly_use: float = HOURS_A_YEAR,
    ) -> None:
        vars(self).update(
            causes=tuple(causes),
            pm_cost=_planned(pm_cost, planned_cost),
            discount_rate=check_number("discount_rate", discount_rate, minimum=0),
            yearly_use=check_number("yearly_use", yearly_use, above=0),
        )
        if not self.causes:
            raise InputError("causes must hold at least one Cause")

    @property
    def planned_cost(self) -> float:
        """The cost of a planned job."""
        return self.pm_cost

    @property
    def mean_life(self) -> float:
        """The mean time to the first failure of any kind, in hours."""
        return float(self._life.integrals(math.inf)[0])

    def probabilities(self, t: ArrayLike, combine: str = "independent") -> np.ndarray:
        """P_i(t), a row for each cause."""
        if combine not in ("independent", "sum"):
            raise InputError(f"combine must be 'independent' or 'sum', not {combine!r}")
        if not np.all(np.asarray(t) >= 0):
            raise InputError("the age t must be at least 0")
        if combine == "sum" or len(self.causes) == 1:
            return -np.expm1(-self._life.cumulative_hazards(t))
        return self._life.integrals(t)[1]

    def failure_probability(self, t: ArrayLike, combine: str = "independent") -> Any:
        """POF(t) from all causes. Warns where the sum of Eq. 9 passes 1."""
        total = self.probabilities(t, combine).sum(axis=0)
        if combine == "sum" and np.any(total > 1):
            age = float(ages_at(lambda a: self.probabilities(a, "sum").sum(axis=0), 1.0))
            message = f"The sum of Eq. 9 passes 1 at {age:.4g} h, and is no probability beyond that age."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return total

    def risks(self, t: ArrayLike, combine: str = "independent") -> np.ndarray:
        """ROF(t) of Eq. 12, a row for each cause."""
        return self.probabilities(t, combine) * self.consequences(t)

    @quiet
    def consequences(self, t: ArrayLike) -> np.ndarray:
        """COF(t) of Eq. 11, a row for each cause."""
        return np.multiply.outer(self._costs, np.exp(self._force * np.asarray(t, dtype=float)))

    def risk_cost(self, t: ArrayLike, combine: str = "independent") -> Any:
        """RC(t) of Eq. 13."""
        return self.risks(t, combine).sum(axis=0) + (1 - self.failure_probability(t, combine)) * self.pm_cost

    @quiet
    def cost_per_hour(self, t: ArrayLike) -> Any:
        """The long-run cost per hour of renewing at age t or at failure. An age of inf is run to failure."""
        failures = np.tensordot(self._costs, self.probabilities(t), 1)
        return (failures + self._life.survival(t) * self.pm_cost) / self._life.integrals(t)[0]

    def shares(self, t: float) -> pd.DataFrame:
        """Each cause's probability, consequence and risk at age t, and its share of the risk."""
        risk = self.risks(check_number("t", t, above=0))
        return pd.DataFrame(
            {
                "cause": [cause.name for cause in self.causes],
                "probability_alone": self.probabilities(t, "sum"),
                "probability": self.probabilities(t),
                "consequence": self.consequences(t),
                "risk": risk,
                "share_percent": 100 * risk / (risk.sum() or math.nan),
            }
        )

    @cached_property
    def _life(self) -> Competing:
        return Competing([cause.life for cause in self.causes])

    @cached_property
    def _costs(self) -> np.ndarray:
        return np.array([cause.cost for cause in self.causes], dtype=float)

    @property
    def _force(self) -> float:
        """The discount rate, compounded continuously, an hour."""
        return math.log1p(self.discount_rate) / self.yearly_use


@dataclass(frozen=True)
class Optimum:
    """The best age in hours, the criterion's value there, and its saving.

    `time` is 0 for "maintain now" and inf for "never maintain"; `cost` is then the criterion's limit.
    """

    time: float
    cost: float
    saving_percent: float

    @property
    def interior(self) -> bool:
        """Whether the optimum is an age that can be planned."""
        return 0 < self.time < math.inf


def minimise_risk_cost(component: Component, combine: str = "independent") -> Optimum:
    """The age T* with the least risk cost RC of Eq. 13, and its saving against RC(0) = C_PM.

    RC is the cost of one cycle, however short, so do not plan by it: use `choose_strategy`. `combine` is "independent"
    for competing causes, or "sum" to add their probabilities as Eq. 9 does.

    Examples
    --------
    >>> from railmodels.numerics.lifetimes import Weibull
    >>> part = Component([Cause("wear", Weibull(3, 2_000), cost=5_000)], planned_cost=1_500, discount_rate=0.03)
    >>> minimise_risk_cost(part).time  # a planned job is the cheaper, so it says "maintain now"
    0.0
    """
    life, force, pm_cost = component._life, component._force, component.pm_cost

    def gain(t: float) -> float:
        costs = component.consequences(t) if force else component._costs
        return float(component.probabilities(t, combine) @ (pm_cost - costs))

    @quiet
    def slope(t: Any) -> Any:
        working = np.exp(-life.cumulative_hazards(t)) if combine == "sum" else life.survival(t)
        densities, costs = np.nan_to_num(life.hazards(t) * working), component.consequences(t)
        return (densities * (costs - pm_cost) + force * costs * component.probabilities(t, combine)).sum(axis=0)

    component.probabilities(0.0, combine)  # checks `combine`
    candidates = [0.0]
    if pm_cost > component._costs.min():
        if force:  # RC rises once every failure costs more than a planned job
            last = min(math.log(pm_cost / component._costs.min()) / force, 1e250)
        else:
            last = float(ages_at(lambda t: life.cumulative_hazards(t).min(axis=0), 40.0))
            candidates.append(math.inf)
        grid = np.geomspace(min(life.knots[0], last / 1e6), last, 2000)
        candidates += _minima(slope, np.union1d(grid, life.knots[life.knots < last]))
    time = max(candidates, key=gain)
    if 0 < time < math.inf:
        component.failure_probability(time, combine)  # warns if the optimum rests on a sum above 1
    saved = max(0.0, gain(time))
    cost = pm_cost - saved
    if saved > pm_cost / 2 and combine == "independent":  # the subtraction would lose digits
        growth = math.exp(force * time) if force else 1.0
        cost = float(growth * component.probabilities(time) @ component._costs + life.survival(time) * pm_cost)
    return Optimum(time, cost, 100 * saved / pm_cost)


def minimise_cost_per_hour(component: Component) -> Optimum:
    """The renewal age with the least long-run cost per hour, and its saving against run to failure.

    That cost is the mean cost of a cycle over its mean length, (Σ c_i P_i(t) + S(t) C_PM) / ∫ S, in today's prices.

    Examples
    --------
    >>> from railmodels.numerics.lifetimes import Weibull
    >>> best = minimise_cost_per_hour(Component([Cause("wear", Weibull(3, 2_000), cost=5_000)], planned_cost=1_500))
    >>> round(best.time, -1), round(best.saving_percent)
    (1210.0, 32)
    """
    life, first = component._life, component.causes[0]

    def slope(t: Any) -> Any:
        return (component._costs - component.pm_cost) @ life.hazards(t) - component.cost_per_hour(t)

    if len(component.causes) == 1 and isinstance(first.life, Lifetime):
        ages = [best_age(first.life, component.pm_cost, first.cost).age]
    else:
        ages = _minima(slope, life.knots[life.survival(life.knots) > 1e-12])
    time = min([*ages, math.inf], key=component.cost_per_hour)
    cost, unplanned = float(component.cost_per_hour(time)), float(component.cost_per_hour(math.inf))
    return Optimum(time, cost, max(0.0, 100 * (1 - cost / unplanned)))


def risk_regions(
    risks: ArrayLike, low: float | None = None, high: float | None = None
) -> tuple[np.ndarray, float, float]:
    """Class each risk as "low", "medium" or "high" (Figure 2), and return the two limits as well.

    The paper sets no limits. Those not given are 2% and 10% of the total risk, or a factor of 5 from the other.
    """
    values = np.asarray(risks, dtype=float)
    if high is None:
        high = 5 * check_number("low_risk", low, above=0) if low is not None else float(values.sum()) / 10 or 1.0
    high = check_number("high_risk", high, above=0)
    low = high / 5 if low is None else check_number("low_risk", low, above=0, below=high)
    return np.select([values >= high, values >= low], ["high", "medium"], "low"), low, high


def _minima(slope: Callable[[Any], Any], grid: np.ndarray) -> list[float]:
    """Every age at which `slope` turns from negative to positive between two points of the grid."""
    values = slope(grid)
    grid, values = grid[values != 0], values[values != 0]
    turns = np.flatnonzero((values[:-1] < 0) & (values[1:] > 0))
    return [
        optimize.brentq(slope, a, b, xtol=1e-13 * a) if slope(a) < 0 < slope(b) else float(a)
        for a, b in zip(grid[turns], grid[turns + 1], strict=True)
    ]
