"""Repair on the calendar, at T, 2T, 3T, …, whatever the rail's age.

A break in between is repaired at once and leaves the rail as new, but does not move the calendar. The expected number
of breaks in a period is the renewal function H(T) = F(T) + ∫₀ᵀ H(T − u) dF(u), and

    CR(T) = δ [C₀ exp(−δT) + (C₀ + η) ∫₀ᵀ exp(−δt) dH] / (1 − exp(−δT)),

which is [C₀ + (C₀ + η) H(T)] / T at δ = 0. H is found by collocation on Chebyshev panels.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from railmodels.errors import InputError
from railmodels.models.crack._curve import (
    ORDER,
    TO_COEFFICIENTS,
    Array,
    Curve,
    convolution,
    density_rule,
    nodes,
    unresolved,
    upward_crossings,
)
from railmodels.models.crack._life import Life
from railmodels.models.crack.age import _run_to_failure
from railmodels.models.crack.model import Outcome, Terms

_MAX_PANELS = 120
_MAX_LIVES = 500  # in a period


def _renewal_function(life: Life, end: float) -> Curve:
    edges = np.append(life.edges[life.edges < end * (1 - 1e-9)], end)
    # Panels in which next to no rail breaks are merged.
    broken = life.broken(edges)
    keep = (broken > 1e-15) & (broken < 1 - 1e-13)
    keep[1:-1] |= keep[2:] | keep[:-2] | (broken[2:] - broken[:-2] > 1e-13)
    keep[[0, -1]] = True
    edges = edges[keep]
    # Later breaks still ripple through H, which one very wide last panel would hide.
    doublings = int(np.log2(end / edges[-2]) - 0.5) if edges[-2] else 0
    edges = np.union1d(edges, edges[-2] * 2.0 ** np.arange(1, doublings + 1))
    rule = partial(density_rule, Curve.fit(life.broken, edges, 1e-10, 1e-16, finest=1e-12 * edges[1]).slope())
    while len(edges) <= _MAX_PANELS and end <= _MAX_LIVES * life.cycle(end)[0]:
        times = nodes(edges[:-1], edges[1:]).ravel()
        kernel = convolution(rule, edges, times, 11).reshape(len(times), -1, ORDER) @ TO_COEFFICIENTS.T
        values = np.linalg.solve(np.eye(len(times)) - kernel.reshape(len(times), -1), life.broken(times))
        values = values.reshape(-1, ORDER)
        rough = unresolved(values, 1e-9, 1e-14)
        if not rough.any():
            return Curve(edges, values @ TO_COEFFICIENTS)
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[rough] / 2)
    raise InputError("the period spans too many lives of the rail to compute periodic repair")


class _Periodic:
    """Periodic repair for periods up to `end`."""

    def __init__(self, life: Life, terms: Terms, end: float) -> None:
        self.life, self.terms = life, terms
        self.breaks = _renewal_function(life, end)
        self._density = self.breaks.slope()
        self.mesh = self.breaks
        if rate := terms.discount_rate:
            integrand = Curve.fit(lambda t: np.exp(-rate * t) * self.breaks(t), self.breaks.edges, 1e-11, 1e-19)
            self.mesh = self._carried = integrand.integral()

    def _period(self, periods: Array) -> tuple[Array, Array, Array]:
        """The breaks in a period; those and the period's length, discounted."""
        breaks, rate = np.maximum(self.breaks(periods), self.life.broken(periods)), self.terms.discount_rate
        if not rate:
            return breaks, breaks, periods
        discounted = np.exp(-rate * periods) * breaks + rate * np.maximum(self._carried(periods), 0)
        return breaks, discounted, -np.expm1(-rate * periods) / rate

    def rates(self, periods: ArrayLike) -> tuple[Array, Array, Array]:
        """Cost rate, break rate and the probability of a break in a period."""
        period, terms = np.asarray(periods, dtype=float), self.terms
        breaks, discounted, length = self._period(period)
        planned = terms.repair_cost * np.exp(-terms.discount_rate * period)
        cost = planned + (terms.repair_cost + terms.failure_extra_cost) * discounted
        return cost / length, breaks / period, self.life.broken(period)

    def slope(self, periods: Array) -> Array:
        """Has the sign of the cost rate's slope."""
        _, discounted, length = self._period(periods)
        repair = self.terms.repair_cost
        return (repair + self.terms.failure_extra_cost) * (self._density(periods) * length - discounted) - repair


def _best_period(life: Life, terms: Terms, age_repair_pays: bool = True) -> Outcome:
    never = _run_to_failure(life, terms, "No period costs less than running to failure.")
    allowed = never.break_probability <= terms.max_break_probability
    if allowed and not age_repair_pays:  # knowing the rail's age can only help
        return never
    oldest = life.oldest(terms.max_break_probability)
    # Once all but a thousandth of the first rails have broken, the breaks come ever more evenly and no period gains.
    end = min(terms.max_age, oldest, 1.5 * life.age_at(7))
    periodic = _Periodic(life, terms, end)
    periods = upward_crossings(periodic.mesh.edges, periodic.slope(periodic.mesh.times))
    if end in (terms.max_age, oldest) or not allowed:
        periods.append(end)
    if not periods:
        return never
    cost, breaks, broken = periodic.rates(periods)
    best = cost.argmin()
    if allowed and cost[best] >= never.cost_rate * (1 - 1e-9):
        return replace(never, note=f"{never.note} The nearest, {periods[best]:.4g}, costs {cost[best]:.5g}.")
    note = "The cap on the break probability decides." if periods[best] == oldest else ""
    return Outcome(periods[best], float(cost[best]), float(breaks[best]), float(broken[best]), note)
