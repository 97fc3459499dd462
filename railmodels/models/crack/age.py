"""Repair at age T or at a break, whichever comes first.

With discount rate δ, let A(T) = ∫₀ᵀ exp(−δt) S dt and B(T) = ∫₀ᵀ exp(−δt) dF. Then δ times the expected discounted
cost of all cycles is

    CR(T) = [C₀ exp(−δT) S(T) + (C₀ + η) B(T)] / A(T),

which is Eq. 17 at δ = 0. Its slope has the sign of η (h A − B) − C₀ (Eq. 18). Every rise of that through zero is a
local minimum, and all are compared with the limit, so the hazard need not be monotone.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError
from railmodels.models.crack._curve import Array, upward_crossings
from railmodels.models.crack._life import Life
from railmodels.models.crack.initiation import PowerLaw
from railmodels.models.crack.model import CrackModel, Outcome, Terms
from railmodels.words import summary


@dataclass(frozen=True, repr=False)
class AgeOptimum(Outcome):
    """The best age is `interval`: infinite if no finite age is best. `note` says why, in the Theorem's terms."""

    cost_rate_at_limit: float = math.nan

    def __repr__(self) -> str:
        names = ("optimal_age", "cost_rate", "cost_rate_at_limit", "saving_percent", "break_probability")
        return summary("The best repair age", {name: getattr(self, name) for name in names})

    @property
    def optimal_age(self) -> float:
        """The same as `interval`."""
        return self.interval

    @property
    def saving_percent(self) -> float:
        """The saving against repair at `max_age` (Eq. 20). A cap on the break probability can make it negative."""
        return 100 * (1 - self.cost_rate / self.cost_rate_at_limit) if self.cost_rate_at_limit else 0.0


def life_table(model: CrackModel, ages: ArrayLike) -> pd.DataFrame:
    """`survival`, `hazard` and `cycle_length` (the mean of the lesser of the life and the age) at each `age`."""
    age = np.atleast_1d(np.asarray(ages, dtype=float))
    if not len(age) or not (np.isfinite(age) & (age >= 0)).all():
        raise InputError("ages must be finite numbers, none negative")
    oldest = max(age.max(), 1e-100)
    life = Life(model, limit=oldest, reach=oldest)
    length, _, _, _, survival = life.cycle(age)
    hazard = np.maximum(life.hazard(age), 0)
    return pd.DataFrame({"age": age, "survival": survival, "hazard": hazard, "cycle_length": length})


def mean_life(model: CrackModel) -> float:
    """The mean age at which a rail that is left alone breaks."""
    return float(Life(model).cycle(math.inf)[0])


def best_age(model: CrackModel, terms: Terms) -> AgeOptimum:
    """The repair age of least cost rate, among all that `terms` allow.

    Without discounting, repair at age T costs CR(T) = [C₀ + η (1 − S(T))] / ∫₀ᵀ S(t) dt in a unit of time, where S is
    the rail's survival, C₀ the cost of a planned repair and η what a break adds to it.

    Parameters
    ----------
    model
        How cracks start and grow, and the depth at which one breaks the rail.
    terms
        The costs, the discount rate, the age limit and any cap on the probability of a break.

    Examples
    --------
    >>> rail = CrackModel(PowerLaw(0.1), growth_shape=0.5, growth_rate=1.25, critical_depth=15)
    >>> best = best_age(rail, Terms(repair_cost=1000, failure_extra_cost=9000))
    >>> round(best.optimal_age, 1), round(best.break_probability, 3)
    (24.9, 0.015)
    """
    return _best_age(Life(model, terms.discount_rate, terms.max_age), terms)


def explain_remark(model: CrackModel, terms: Terms) -> str:
    """In words, whether a finite best age exists when there is no age limit, by the paper's Remark."""
    initiation, extra = model.initiation, terms.failure_extra_cost
    if not extra:
        return "A break costs no more than a repair, so without an age limit the rail should run to failure."
    if not isinstance(initiation, PowerLaw):
        return "The Remark covers only a constant initiation intensity."
    if initiation.power > 1:
        return (
            "The Remark covers only a constant initiation intensity. This one rises without bound, and so does the "
            "hazard, so a finite best age exists even without an age limit."
        )
    if initiation.power < 1:
        return (
            "The Remark covers only a constant initiation intensity. This one falls, so the hazard rises and then "
            "dies away, and only comparing the costs can tell whether a finite age is best."
        )
    rate = terms.discount_rate
    life = float(Life(model, rate).cycle(math.inf)[2])
    threshold = (terms.repair_cost + extra) / (extra * (initiation.rate + rate))
    names = ("discounted mean life", "(C₀ + η) / ((m + δ)η)") if rate else ("mean life", "(C₀ + η) / (mη)")
    holds = life > threshold
    return (
        f"The {names[0]}, {life:.4g}, {'exceeds' if holds else 'does not exceed'} {names[1]} = {threshold:.4g}, so by "
        f"the Remark {'one finite age is best' if holds else 'the rail should run to failure'} without an age limit."
    )


def _rates(life: Life, terms: Terms, ages: ArrayLike) -> tuple[Array, Array, Array]:
    """Cost rate, break rate and break probability."""
    length, broken, discounted_length, discounted_broken, surviving = life.cycle(ages)
    cost = terms.repair_cost * surviving + (terms.repair_cost + terms.failure_extra_cost) * discounted_broken
    return cost / discounted_length, broken / length, broken


def _run_to_failure(life: Life, terms: Terms, note: str = "") -> Outcome:
    cost, breaks, broken = map(float, _rates(life, terms, terms.max_age))
    return Outcome(math.inf, cost, breaks, broken, note)


def _minima(life: Life, terms: Terms) -> list[float]:
    """The ages below `max_age` at which the cost rate has a local minimum."""

    def crossings(life: Life) -> list[float]:
        return upward_crossings(life.edges, terms.failure_extra_cost * life.excess_hazard() - terms.repair_cost)

    ages = crossings(life)
    initiation = life.model.initiation
    rising = isinstance(initiation, PowerLaw) and initiation.power > 1
    if ages or not rising or not terms.failure_extra_cost or life.end == terms.max_age:
        return ages
    # The hazard grows without bound, so the minimum lies where no rail survives. The hazard lags the intensity by
    # between `early` and `late`, which brackets it.
    assert isinstance(initiation, PowerLaw)
    _, _, length, broken, _ = life.cycle(life.end)
    level = (terms.repair_cost / terms.failure_extra_cost + broken) / length
    with np.errstate(over="ignore"):
        age = float((level / (initiation.rate * initiation.power)) ** (1 / (initiation.power - 1)))
    if age > 1e12 * life.late:
        return [age] if age < terms.max_age else []
    return crossings(Life(life.model, terms.discount_rate, terms.max_age, reach=1.1 * (age + life.late)))


def _best_age(life: Life, terms: Terms) -> AgeOptimum:
    cap = terms.max_break_probability
    oldest = terms.max_age if cap == 1 else min(terms.max_age, life.oldest(cap))
    minima = [age for age in _minima(life, terms) if age < oldest]
    ages = [*minima, oldest]
    cost, breaks, broken = (rates.tolist() for rates in _rates(life, terms, [*ages, terms.max_age]))
    # A minimum that few rails live to see saves less than rounding, but it is still the minimum.
    best = next(i for i in range(len(ages)) if cost[i] <= min(cost[:-1]) * (1 + 1e-12))
    inside = best < len(minima)
    note = _CAPPED if not inside and oldest < terms.max_age else _theorem(life, terms, inside)
    if inside and broken[best] > 1 - 1e-6:
        note += " Hardly any rail lives to that age, so it saves next to nothing."
    least = min(cost[best], cost[-1]) if oldest == terms.max_age else cost[best]
    return AgeOptimum(ages[best], least, breaks[best], broken[best], note, cost[-1])


_CAPPED = "The cap on the break probability decides: this is the greatest age that meets it."


def _theorem(life: Life, terms: Terms, inside: bool) -> str:
    initiation, limited = life.model.initiation, math.isfinite(terms.max_age)
    rising = isinstance(initiation, PowerLaw) and initiation.power >= 1
    if not rising:
        hazard = life.hazard.values.ravel()
        rising = bool((np.maximum.accumulate(hazard) - hazard).max() <= 1e-7 * hazard.max())
    winner = "an earlier age" if limited else "a finite age"
    if not inside:
        winner = "repair at the age limit" if limited else "running to failure"
    if not rising:
        return f"The hazard falls at some ages, so the Theorem does not apply. Of all ages compared, {winner} is best."
    unbounded = isinstance(initiation, PowerLaw) and initiation.power > 1
    if unbounded and terms.failure_extra_cost and not (inside or limited):
        return "The hazard rises so slowly that the best age is too great to write down: in effect, run to failure."
    case, verb = ("first", "exceeds") if inside else ("second", "does not exceed")
    where = "at the age limit" if limited else "at great ages"
    bar = "the cost rate plus interest on a repair" if terms.discount_rate else "the cost rate"
    return f"The Theorem's {case} case: the hazard rises, and {where} η × hazard {verb} {bar}, so {winner} is best."
