"""Records reduced to a bounded number of likelihood terms, for the fits and checks that take many evaluations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from railmodels.numerics._likelihood import Likelihood

_MOST = 600  # terms of one kind; more are pooled with their neighbours
_AGE_ZERO = -1e4  # stands for the logarithm of age 0

# ln f where `exact` is 1 and ln S where it is 0, from (parameters, u, exact, whether the derivatives are wanted too)
Formula = Callable[[Any, np.ndarray, Any, bool], Any]


@dataclass(frozen=True, eq=False)
class Terms:
    """Ages as u = ln t - centre: first the exact failures, then survivals, then the intervals' lower and upper ends.

    `count` has a value for each exact failure and survival (negative for a late entry), and `between` for each
    interval.
    """

    u: np.ndarray
    exact: np.ndarray
    count: np.ndarray
    between: np.ndarray

    @classmethod
    def of(cls, likelihood: Likelihood, pooled: bool = True) -> "Terms":
        pool = _pool if pooled else lambda count, *columns: (count, *columns)
        (ages, signed), (ends, count) = likelihood.working, likelihood.between
        parts = [pool(likelihood.exact[1], likelihood.exact[0])]
        parts += [pool(signed[kind], ages[kind]) for kind in (signed > 0, signed < 0)]
        first = ends.real == -np.inf
        early, early_ends = pool(count[first], ends.imag[first])
        late, upper, width = pool(count[~first], ends.imag[~first], (ends.imag - ends.real)[~first])
        u = np.concatenate([*(p[1] for p in parts), np.full(len(early), _AGE_ZERO), upper - width, early_ends, upper])
        exact = (np.arange(len(u)) < len(parts[0][0])).astype(float)
        return cls(u, exact, np.concatenate([part[0] for part in parts]), np.r_[early, late])

    @cached_property
    def lower(self) -> slice:
        return slice(len(self.count), len(self.count) + len(self.between))

    @cached_property
    def upper(self) -> slice:
        return slice(len(self.count) + len(self.between), None)

    def failures(self, share: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The failures' distinct u in order, and their counts. An interval's is put at this share of its width."""
        lower, upper, n = self.u[self.lower], self.u[self.upper], int(self.exact.sum())
        inside = upper + np.log(share + (1 - share) * np.exp(lower - upper))
        u, position = np.unique(np.r_[self.u[:n], inside], return_inverse=True)
        return u, np.bincount(position, np.r_[self.count[:n], self.between])

    def log_likelihood(self, formula: Formula, point: Any) -> Any:
        """At one point, or at many if each parameter is a column."""
        return self._total(formula(point, self.u, self.exact, False))

    def loss(self, point: np.ndarray, formula: Formula) -> tuple[float, np.ndarray]:
        """Minus the log-likelihood, and its gradient."""
        values, slopes = formula(point.tolist(), self.u, self.exact, True)
        weights = self.count
        if len(self.between):
            pull = self.between / np.expm1(np.maximum(values[self.lower] - values[self.upper], 1e-100))
            weights = np.concatenate([weights, self.between + pull, -pull])
        return -float(self._total(values)), -(np.array(slopes) @ weights)

    def _total(self, values: np.ndarray) -> Any:
        total = values[..., : len(self.count)] @ self.count
        if len(self.between):
            lower, upper = values[..., self.lower], values[..., self.upper]
            total += (lower + np.log(-np.expm1(np.minimum(upper - lower, -1e-100)))) @ self.between
        return total


def _pool(count: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Replace close terms by their mean, which changes a smooth likelihood only at second order."""
    if len(count) <= _MOST:
        return count, *columns
    cell = np.zeros(len(count), dtype=int)
    for values, size in zip(columns, (_MOST // 2,) if len(columns) == 1 else (80, 8), strict=True):
        ordered = np.sort(values)
        edges = np.union1d(ordered[:: len(values) // size], np.linspace(ordered[0], ordered[-1], size))
        cell = cell * (len(edges) + 1) + np.searchsorted(edges, values)
    total = np.bincount(cell, count)
    used = total != 0
    return total[used], *(np.bincount(cell, count * values)[used] / total[used] for values in columns)
