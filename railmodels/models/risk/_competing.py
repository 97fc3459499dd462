"""The life of a component with independent competing causes.

With H = Σ H_i and S = exp(-H), cause i strikes first and by age t with probability P_i(t) = ∫ h_i S, and the mean time
in service up to t is L(t) = ∫ S. Both are Gauss-Legendre sums in ln t, over panels whose ends are evenly spaced in
ln H. The panels therefore follow the life, whatever its scale and however sharp it is.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railmodels.models.risk.causes import _Life

_LOG_HAZARDS = np.linspace(-32, 5, 2401)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
quiet = np.errstate(all="ignore")  # hazards overflow far out in the tail, where nothing survives


@quiet
def ages_at(rising: Callable[[np.ndarray], np.ndarray], levels: ArrayLike) -> np.ndarray:
    """The ages, within 1e-250 to 1e250, at which a rising function reaches each level."""
    log_age, step = np.zeros(np.shape(levels)), 125 * np.log(10)
    for _ in range(54):
        log_age += np.where(rising(np.exp(log_age)) < np.asarray(levels), step, -step)
        step /= 2
    return np.exp(log_age)


class Competing:
    """Tables of the time to the first failure. Results by cause have the cause as their first axis."""

    def __init__(self, lives: Sequence[_Life]) -> None:
        self.lives = lives
        self.knots = ages_at(self.total_hazard, np.exp(_LOG_HAZARDS))
        service, failures = self._between(self.knots[:-1], self.knots[1:])
        self._service = np.cumsum(np.r_[self.knots[0], service])
        self._failed = np.cumsum(np.c_[self.cumulative_hazards(self.knots[0]), failures], axis=1)
        self._cause_limits = (np.cumsum(failures, axis=0) / np.maximum(failures.sum(axis=0), 1e-300))[:-1]
        self._log_knots = np.log(self.knots)

    @quiet
    def cumulative_hazards(self, t: ArrayLike) -> np.ndarray:
        return np.array([life.cumulative_hazard(t) for life in self.lives])

    @quiet
    def hazards(self, t: ArrayLike) -> np.ndarray:
        return np.array([life.hazard(t) for life in self.lives])

    def total_hazard(self, t: ArrayLike) -> Any:
        return self.cumulative_hazards(t).sum(axis=0)

    def survival(self, t: ArrayLike) -> Any:
        return np.exp(-self.total_hazard(t))

    def integrals(self, t: ArrayLike) -> tuple[Any, np.ndarray]:
        """L(t) and every P_i(t)."""
        age = np.asarray(t, dtype=float)
        inside = np.clip(age, self.knots[0], self.knots[-1])
        panel = np.searchsorted(self.knots, inside, side="right") - 1
        service, failures = self._between(self.knots[panel], inside)
        early = age < self.knots[0]  # here S is 1 to rounding
        return (
            np.where(early, age, self._service[panel] + service)[()],
            np.where(early, self.cumulative_hazards(np.minimum(age, inside)), self._failed[:, panel] + failures),
        )

    @quiet
    def draw(self, for_life: np.ndarray, for_cause: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn uniform numbers into lives and the indices of their causes, by inverting the tables."""
        place = (np.log(-np.log1p(-for_life)) - _LOG_HAZARDS[0]) / (_LOG_HAZARDS[1] - _LOG_HAZARDS[0])
        place = np.maximum(place, 0)
        panel = place.astype(np.intp)
        start = self._log_knots[panel]
        life = np.exp(start + (place - panel) * (self._log_knots[panel + 1] - start))
        cause = np.zeros(life.shape, dtype=np.intp)
        for limit in self._cause_limits:
            cause += for_cause >= limit[panel]
        return life, cause

    @quiet
    def _between(self, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The growth of L and of every P_i within one panel. The P_i add up to the exact fall in S."""
        half = np.log(end / start)[..., None] / 2
        ages = start[..., None] * np.exp(half * (1 + _NODES))
        weights = half * _WEIGHTS * ages * self.survival(ages)
        failures = (self.hazards(ages) * weights).sum(axis=-1)
        before = self.total_hazard(start)
        fall = -np.exp(-before) * np.expm1(before - self.total_hazard(end))
        return weights.sum(axis=-1), np.nan_to_num(fall * (failures / failures.sum(axis=0)))
