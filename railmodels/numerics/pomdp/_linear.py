"""The equation x = c + Mx of a discounted chain, solved against the clock."""

import time
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

_RESIDUAL = 1e-11  # relative


class OutOfTime(Exception):
    """The time limit has passed."""


class Clock:
    def __init__(self, seconds: float = np.inf) -> None:
        self._deadline = time.perf_counter() + seconds

    def check(self) -> None:
        if time.perf_counter() >= self._deadline:
            raise OutOfTime


def fixed_point(
    step: Callable[[np.ndarray], np.ndarray], constant: np.ndarray, guess: np.ndarray, clock: Clock
) -> np.ndarray:
    """x = `constant` + `step`(x), nearly. The callers widen their bounds by whatever error is left."""

    def apply(x: np.ndarray) -> np.ndarray:
        clock.check()
        return x - step(x)

    scale = np.abs(constant).max() or 1.0
    operator, right = LinearOperator((guess.size, guess.size), apply, dtype=float), constant / scale
    with np.errstate(all="ignore"):
        x = bicgstab(operator, right, guess / scale, rtol=_RESIDUAL, maxiter=400)[0]
        if not np.linalg.norm(apply(x) - right) <= 100 * _RESIDUAL * np.linalg.norm(right):
            # BiCGSTAB can break down on a periodic chain. This method is slower, and its residual never grows.
            x = gcrotmk(operator, right, guess / scale, rtol=_RESIDUAL, maxiter=60, m=30, k=10)[0]
    return x * scale
