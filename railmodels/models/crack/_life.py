"""The life of one rail, tabulated once for every strategy to use.

Cracks that have reached the critical depth by age t are Poisson with mean Λ(t) = ∫₀ᵗ m(s) G(t − s) ds, so the rail
survives with probability S = exp(−Λ) and its hazard is h = Λ′ (Eqs. 11 and 14). For a constant m, h = mG (Eq. 19).
A unit that wears from new has S = 1 − G instead.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from railmodels.errors import InputError
from railmodels.models.crack._curve import (
    TO_COEFFICIENTS,
    Array,
    Curve,
    Function,
    convolution,
    unresolved,
    upward_crossings,
)
from railmodels.models.crack.initiation import FromNew, PowerLaw
from railmodels.models.crack.model import CrackModel

_RTOL = 1e-11
_ATOL = 1e-18  # of a probability


def passage_window(level: float, depth: float = 50) -> tuple[float, float]:
    """Shapes αt between which a unit-rate gamma process passes `level`, but for exp(−depth) before and 1e-15 after."""
    late = level + 9 * math.sqrt(level) + 35
    for _ in range(4):  # Newton's method on Chernoff's bound, which errs on the safe side
        late = (late + 34 - level) / math.log1p((late - level) / level)
    return max(0.0, level - math.sqrt(2 * depth * level)), late


class Life:
    """Λ, h and the discounted integrals of S, as far as `limit` or until no rail survives.

    `reach` carries h further than that, for an optimum that no rail lives to see. `coarse` trades all but about
    five digits for speed.
    """

    def __init__(
        self,
        model: CrackModel,
        discount_rate: float = 0,
        limit: float = math.inf,
        reach: float = 0,
        coarse: bool = False,
    ) -> None:
        self.model, self.discount_rate = model, discount_rate
        rtol = (self._stationary if model._as_published else self._general)(limit, reach, coarse)
        self._table = self._tabulate(10 * rtol)
        self.edges = self._table.edges

    def _set_end(self, limit: float, reach: float) -> float:
        """Choose how far to tabulate. Returns the power of the initiation, or NaN if it has none."""
        initiation = self.model.initiation
        power = initiation.power if isinstance(initiation, PowerLaw) else math.nan
        self.spent = 40 + (2.5 / power if power < 1 else 0)  # Λ beyond which survival adds nothing to the mean life
        horizon = self.late + max(float(initiation._age_at(self.spent)), initiation._smooth_after)
        self.end = min(limit, max(horizon, reach))
        if self.end > 1e200:
            raise InputError(
                "cracks start so rarely that the rail's life is too long to compute: give a finite max_age"
            )
        return power

    def _stationary(self, limit: float, reach: float, coarse: bool) -> float:
        """Fit Λ and h for the paper's model. Returns their relative tolerance."""
        model, initiation = self.model, self.model.initiation
        # A crack becomes critical between `early` and `late` after its start. Many cracks reach further into the tail.
        self.late = passage_window(model._steadiness)[1] / model.growth_shape
        self._depth = 50 + math.log(min(max(float(initiation.mean(self.late)), 1), 1e200))
        self.early = passage_window(model._steadiness, self._depth)[0] / model.growth_shape
        power = self._set_end(limit, reach)
        rtol = _RTOL * max(1, math.sqrt(model._steadiness) / 100)  # rounding in αt limits very steady growth
        rtol, atol = (1e-7, 1e-11) if coarse else (rtol, _ATOL)
        edges = self._edges(6 if coarse else 10, atol if power != 1 else math.inf)
        if isinstance(initiation, PowerLaw) and power == 1:
            atol /= min(self.late, self.end)
            self.hazard = Curve.fit(lambda t: initiation.rate * model.passage_probability(t), edges, rtol, atol)
            self.cumulative = self.hazard.integral()
        else:
            self.cumulative = Curve.fit(self._convolve, edges, rtol, atol, finest=1e-9 * initiation._smooth_after)
            self.hazard = self.cumulative.slope()
        return rtol

    def _general(self, limit: float, reach: float, coarse: bool) -> float:
        """The same for any pace of growth, and for wear from new. Only the distribution G is needed."""
        model, initiation = self.model, self.model.initiation
        marks = model.pace._milestones(model.growth_shape, model._steadiness)
        rtol, atol = (1e-5, 1e-9) if coarse else (1e-9, 1e-14)
        finest = 1e-9 * min(marks[len(marks) // 2], limit)

        def fit(function: Function, end: float, slack: float = 1) -> Curve:
            beyond = self.late + np.ptp(marks) * 4.0 ** np.arange(-1, max(math.log(end / np.ptp(marks), 4), 0))
            edges = [edge for edge in (*marks[::4], *beyond) if finest < edge < end * (1 - 1e-9)]
            return Curve.fit(function, np.unique([0, *edges, end]), slack * rtol, slack * atol, finest)

        def worn(ages: Array) -> Array:
            passed, left = (model.pace._passage(model.growth_shape, model._steadiness, ages, p) for p in (True, False))
            return np.where(passed < 0.5, -np.log1p(-np.minimum(passed, 0.5)), -np.log(np.maximum(left, 1e-300)))

        def critical(ages: Array) -> Array:
            matrix = convolution(initiation._rule, passage.edges, ages.ravel(), 16)
            certain = initiation.mean(np.maximum(ages - self.late, 0))
            return certain + (matrix @ passage.coefficients.ravel()).reshape(ages.shape)

        if isinstance(initiation, FromNew):
            self.spent = 23
            self.late = marks[min(worn(marks).searchsorted(self.spent), len(marks) - 1)]
            self.end = min(limit, max(self.late, reach))
            self.cumulative = fit(worn, self.end)
        else:
            self.late = marks[-1]
            if self._set_end(limit, reach) == 1:
                rate = float(initiation.mean(1))
                passage = fit(model.passage_probability, self.end)
                self.cumulative = Curve(passage.edges, rate * passage.coefficients).integral()
            else:
                passage = fit(model.passage_probability, min(self.late, self.end))
                self.cumulative = fit(critical, self.end, slack=10)
        self.hazard = self.cumulative.slope()
        return rtol

    def _tabulate(self, rtol: float) -> Curve:
        """Λ, h and the integrals on one mesh: that of Λ, refined where S or the discount needs it."""
        cumulative, hazard, atol = self.cumulative, self.hazard, math.exp(-self.spent)
        values = self._integrands(cumulative.times, cumulative.values)
        integrands = Curve(cumulative.edges, values @ TO_COEFFICIENTS)
        known = [cumulative.coefficients, hazard.coefficients]
        if unresolved(values, rtol, atol).any():
            integrands = Curve.fit(lambda t: self._integrands(t, cumulative(t)), cumulative.edges, rtol, atol)
            known = [curve(integrands.times) @ TO_COEFFICIENTS for curve in (cumulative, hazard)]
        return Curve(integrands.edges, np.array([*known, *integrands.integral().coefficients]))

    def _edges(self, panels: int, atol: float) -> Array:
        """A first mesh: even while cracks pass the critical depth, then widening."""
        step = (self.late - self.early) / panels
        edges = [self.early + step * i for i in range(panels + 1)]
        while edges[-1] < self.end:
            step *= 2
            edges.append(edges[-1] + step)
        edges = [edge for edge in edges if 0 < edge < self.end * (1 - 1e-9)] + [self.end]
        model = self.model
        while atol < 1 and model.initiation.mean(edges[0]) * model.passage_probability(edges[0]) > 1e5 * atol:
            edges.insert(0, edges[0] / 3)  # Λ is not smooth at age 0
        return np.array([0.0, *edges])

    def _convolve(self, ages: Array) -> Array:
        initiation, age = self.model.initiation, ages.ravel()
        certain = np.maximum(age - self.late, 0)  # cracks that started before this are all critical
        total = np.array(initiation.mean(certain))
        covered = min(1, max(age.max() - self.early, 0) / (self.late - self.early))
        count = int((10 + 32 * covered) * math.sqrt(self._depth / 50))  # Gauss points
        started = np.flatnonzero(age > self.early)
        for first in range(0, len(started), 500):  # bounds the memory
            part = started[first : first + 500]
            with np.errstate(over="ignore", invalid="ignore"):
                owner, starts, weights = initiation._rule(certain[part], age[part] - self.early, count)
                passed = self.model.passage_probability(age[part][owner, None] - starts)
                total[part] += np.bincount(owner, np.vecdot(weights, passed), len(part))
        return total.reshape(ages.shape)

    def _integrands(self, ages: Array, cumulative: Array) -> Array:
        cumulative = np.maximum(cumulative, 0)
        survival = np.exp(-cumulative)
        if not self.discount_rate:
            return survival[None]
        discount = np.exp(-self.discount_rate * ages)
        return np.stack([survival, -discount * np.expm1(-cumulative), discount * survival])

    def broken(self, ages: ArrayLike) -> Array:
        """F = 1 − S."""
        return -np.expm1(-np.maximum(self.cumulative(ages), 0))

    def cycle(self, ages: ArrayLike) -> tuple[Array, Array, Array, Array, Array]:
        """For a cycle cut short at each age: its mean length and break probability; both discounted; discounted S."""
        age = np.minimum(ages, self.end)
        return self._cycle(age, self._table(age))

    def excess_hazard(self) -> Array:
        """h A − B of Eq. 18, at the points of each panel: A and B are the discounted length and break probability."""
        table = self._table.values
        _, _, length, broken, _ = self._cycle(self._table.times, table)
        return table[1] * length - broken

    def _cycle(self, age: Array, table: Array) -> tuple[Array, Array, Array, Array, Array]:
        cumulative, integrals = np.maximum(table[0], 0), table[2:]
        broken = -np.expm1(-cumulative)
        # Close to age 0 the table's absolute error would swamp the length, which is then known exactly.
        length = np.where(cumulative < 1e-14, age, integrals[0])
        if not self.discount_rate:
            return length, broken, length, broken, np.exp(-cumulative)
        rate = self.discount_rate
        discount = np.exp(-rate * age)
        discounted_length = np.where(cumulative < 1e-14, -np.expm1(-rate * age) / rate, integrals[2])
        discounted_broken = discount * broken + rate * np.maximum(integrals[1], 0)
        return length, broken, discounted_length, discounted_broken, discount * np.exp(-cumulative)

    def age_at(self, cumulative: float) -> float:
        """The age at which Λ reaches `cumulative`, or the end of the table."""
        return min(upward_crossings(self.cumulative.edges, self.cumulative.values - cumulative), default=self.end)

    def oldest(self, break_probability: float) -> float:
        """The greatest age by which at most this share of rails has broken; infinite if the table never gets there."""
        if break_probability >= self.broken(self.end):
            return math.inf
        return self.age_at(-math.log1p(-break_probability))
