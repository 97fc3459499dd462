"""Inspect at ages τ, 2τ, …, and repair when a crack is found, at a break, or at the age limit.

Each inspection finds each crack deeper than c with probability q, independently. Every repair leaves the rail as new
and restarts the inspections. None is made at the age limit itself.

Cracks act independently, so those that would have ended the cycle by age t are Poisson. Between inspections k and
k + 1 their mean is

    Λ(t) + Σⱼ q (1 − q)^(k − j) ∫ m(s) J(jτ − s, t − jτ) ds,     j = 1 … k,

where J(a, d) = P(X(a) > c, X(a + d) < D) = ∫ from c to D of (density of X(a) at x) P(X(d) < D − x) dx. The sum counts
the cracks that are found but not yet critical, each by the last inspection that would find it. J integrates over the
actual depth x, so it allows for the jump by which a crack overshoots c. It is tabulated once for all intervals.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import eigh_tridiagonal
from scipy.special import gammainc, gammaln

from railmodels.errors import InputError
from railmodels.models.crack._curve import (
    ORDER,
    TO_COEFFICIENTS,
    Array,
    Curve,
    Function,
    convolution,
    gauss,
    locate,
    nodes,
)
from railmodels.models.crack._life import Life, passage_window
from railmodels.models.crack.age import _run_to_failure
from railmodels.models.crack.model import CrackModel, Detector, Outcome, Terms

_MAX_STEADINESS = 1e5  # of βD; the table of J grows in proportion
_MAX_INSPECTIONS = 1000  # while one crack grows


def _depth_rule(low: float, high: float) -> tuple[Array, Array, Array]:
    """Scaled depths between c and D, their distances from D, and weights. Graded to both ends, which are singular."""
    half = (high - low) / 2

    def panels(start: float, stop: float) -> tuple[Array, Array]:
        edges = [start]
        while edges[-1] < stop:
            edges.append(min(stop, edges[-1] + min(2 * edges[-1], 4 * math.sqrt(edges[-1]))))
        points, weights = gauss(14)
        width = np.diff(edges)[:, None]
        return (np.array(edges[:-1])[:, None] + width * points).ravel(), (width * weights).ravel()

    shallow, shallow_weights = panels(low, low + half)
    last = min(1.0, half / 2)
    gaps, gap_weights = panels(last, half)
    points, weights = gauss(24)
    gaps = np.append(gaps, last * points**5)
    all_weights = np.concatenate([shallow_weights, gap_weights, 5 * last * points**4 * weights])
    return np.append(shallow, high - gaps), np.append(high - shallow, gaps), all_weights


def _even_edges(start: float, stop: float, level: float) -> Array:
    """Edges close enough together to resolve the passage of `level`."""
    early, late = passage_window(level)
    return np.linspace(start, stop, max(1, math.ceil(5.999 * (stop - start) / (late - early))) + 1)


@lru_cache(maxsize=256)
def _sum_rule(terms: float) -> tuple[Array, Array]:
    """Points and weights that sum a smooth function over 0, 1, … terms − 1: Gauss's rule for equal steps."""
    if terms <= 14:
        return np.arange(terms), np.ones(int(terms))
    k = np.arange(1, 14)
    points, vectors = eigh_tridiagonal(np.zeros(14), k * np.sqrt((1 - (k / terms) ** 2) / (16 * k**2 - 4)))
    return terms * points + (terms - 1) / 2, terms * vectors[0] ** 2


class _Inspection:
    """Inspection with one detector, at any interval."""

    def __init__(self, model: CrackModel, terms: Terms, detector: Detector) -> None:
        if not model._as_published:
            raise InputError("inspection needs cracks that start at random and grow as a stationary process")
        if model._steadiness > _MAX_STEADINESS:
            raise InputError(f"inspection needs growth_rate × critical_depth to be at most {_MAX_STEADINESS:g}")
        self.terms, self.detector = terms, detector
        self.life = life = Life(model, terms.discount_rate, 2 * terms.max_age)  # the last interval may overrun
        self.horizon = min(terms.max_age, life.age_at(life.spent))
        self.shortest = min(life.late, self.horizon) / _MAX_INSPECTIONS

        high = model._steadiness
        low = min(max(model.growth_rate * detector.depth, 1e-300), high * (1 - 1e-15))
        (early, middle), late = passage_window(low), passage_window(high)[1]
        ages = _even_edges(early, middle, low)
        if late > middle * (1 + 1e-9):
            ages = np.append(ages, _even_edges(middle, late, high)[1:])
        delays = _even_edges(0, passage_window(high - low)[1], high - low)
        depths, gaps, weights = _depth_rule(low, high)
        shape = nodes(ages[:-1], ages[1:])[..., None]
        density = np.exp((shape - 1) * np.log(depths) - depths - gammaln(shape) + np.log(weights))
        unbroken = gammainc(nodes(delays[:-1], delays[1:]), gaps[:, None, None]) @ TO_COEFFICIENTS
        # J's coefficients, indexed [panel and degree of a, panel and degree of d].
        self._joint = (TO_COEFFICIENTS.T @ density).reshape(-1, len(depths)) @ unbroken.reshape(len(depths), -1)
        self._ages, self._delays = ages / model.growth_shape, delays / model.growth_shape
        # The same at Gauss points in a, weighted: enough wherever m is smooth over a crack's whole growth.
        points, weights = gauss(14)
        width = np.diff(self._ages)[:, None]
        self._points = (self._ages[:-1, None] + width * points).ravel()
        values = chebvander(2 * points - 1, ORDER - 1) @ self._joint.reshape(len(width), ORDER, -1)
        self._weighted = (values * (width * weights)[..., None]).reshape(len(self._points), -1)

    def _intervals(self, interval: float, last: float) -> tuple[int, Array, Array]:
        """Numbers k and weights that sum over intervals 1 to `last`. Returns first how many are taken one by one."""
        settled = self.life.model.initiation._smooth_after + 2.5 * self.life.late
        single = int(min(last, settled // interval + 30))
        if single > 20 * _MAX_INSPECTIONS:
            raise InputError("the inspection interval is too short beside the span of the intensity")
        numbers, weights = [np.arange(1.0, single + 1)], [np.ones(single)]
        if last > single:  # rare cracks: the terms now change slowly
            bounds = np.unique(np.append(self.life.edges // interval, last).clip(single + 1, last))
            for start, stop in zip(bounds[:-1], bounds[1:], strict=True):
                points, block = _sum_rule(stop - start)
                numbers.append(start + points)
                weights.append(block)
            numbers.append(np.array([last]))
            weights.append(np.ones(1))
        return single, np.concatenate(numbers), np.concatenate(weights)

    def _ended(self, interval: float, single: int, numbers: Array) -> Function:
        """The Poisson mean of the module's docstring, indexed [k, time since inspection k]."""
        initiation, found = self.life.model.initiation, self.detector.probability
        lags = int(min(numbers[-1], self._delays[-1] // interval + 1))
        if found > 1e-3:
            lags = min(lags, 1 if found == 1 else math.ceil(-27 / math.log1p(-found)))
        detectable = convolution(initiation._rule, self._ages, numbers[:single] * interval, 16) @ self._joint

        def ended(offsets: Array) -> Array:
            total = self.life.cumulative(numbers[:, None] * interval + offsets)
            panels, polynomials = locate(self._delays, np.arange(lags)[:, None] * interval + offsets)
            for lag in range(lags):
                basis = np.zeros((len(offsets), len(self._delays) - 1, ORDER))
                basis[np.arange(len(offsets)), panels[lag]] = polynomials[lag] * found * (1 - found) ** lag
                columns = basis.reshape(len(offsets), -1).T
                total[lag:single] += detectable[: single - lag] @ columns
                if len(numbers) > single:
                    starts = (numbers[single:, None] - lag) * interval - self._points
                    total[single:] += initiation.intensity(starts) @ (self._weighted @ columns)
            return np.maximum(total, 0)

        return ended

    def at(self, interval: float) -> Outcome:
        terms, rate = self.terms, self.terms.discount_rate
        if interval >= self.horizon * (1 - 1e-12):
            return replace(_run_to_failure(self.life, terms), interval=interval)
        if interval < self.shortest * (1 - 1e-12):
            raise InputError(f"the inspection interval must be at least {self.shortest:.6g} for this rail")
        last = float(math.ceil(self.horizon / interval * (1 - 1e-12)) - 1)
        remainder = min(max(self.horizon - last * interval, 0), interval)
        single, numbers, weights = self._intervals(interval, last)
        ended = self._ended(interval, single, numbers)
        # Sum the survival over the whole intervals and over the last one, each plain and discounted.
        parts = np.stack([weights, np.zeros_like(weights)])
        parts[:, -1] = 0, 1
        parts = np.vstack([parts, parts * np.exp(-rate * interval * numbers)])
        decay = np.array([0, 0, rate, rate])[:, None]

        def survival(offsets: Array) -> Array:
            flat = offsets.ravel()
            return (parts @ np.exp(-ended(flat)) * np.exp(-decay * flat)).reshape(4, *offsets.shape)

        length, broken, discounted_length, discounted_broken, inspected = map(float, self.life.cycle(interval))
        edges = np.linspace(0, interval, min(8, math.ceil(6 * interval / self.life.late)) + 1)
        curve = Curve.fit(survival, edges, 1e-9, 1e-10 * discounted_length / interval, finest=1e-9 * interval)
        ends = [0, interval, remainder]
        (start, after, cut), (_, whole, part) = curve(ends).T, curve.integral()(ends).T
        length += whole[0] + part[1]
        broken += max(start[0] - after[0] + start[1] - cut[1], 0)
        discounted_length += whole[2] + part[3]
        discounted_broken += max(start[2] - after[2] + start[3] - cut[3] - rate * (whole[2] + part[3]), 0)
        inspected += after[2]
        planned = inspected - start[2] - start[3] + cut[3]  # found, or still in service at the age limit
        cost = terms.repair_cost * (planned + discounted_broken) + terms.failure_extra_cost * discounted_broken
        cost += self.detector.cost * inspected
        return Outcome(interval, float(cost / discounted_length), float(broken / length), float(min(broken, 1)))
