"""Wear of the rail head with traffic.

The mean loss after m million gross tonnes (MGT) is a curve through the origin, Δ(m) = linear·m + quadratic·m² mm.
In one step of traffic the rail loses either 1 mm or nothing, so matching the mean gives the probability
Δ(m + step) − Δ(m) of losing 1 mm (Sancho, Eqs 5.3 to 5.6).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number

_ROUNDING = 1e-12


@dataclass(frozen=True)
class WearCurve:
    """Mean wear in mm as a function of traffic in MGT."""

    linear: float
    quadratic: float = 0.0

    def __post_init__(self) -> None:
        check_number("wear_linear", self.linear)
        check_number("wear_quadratic", self.quadratic)

    def __call__(self, mgt: ArrayLike) -> np.ndarray:
        traffic = np.asarray(mgt, dtype=float)
        return (self.linear + self.quadratic * traffic) * traffic

    def step_probabilities(self, mgt: ArrayLike, step: float) -> np.ndarray:
        """The probability of losing 1 mm in the `step` MGT after each `mgt`. One outside [0, 1] is refused."""
        step = check_number("step", step, above=0)
        traffic = np.asarray(mgt, dtype=float)
        with np.errstate(over="ignore", invalid="ignore"):
            loss = step * (self.linear + self.quadratic * (2 * traffic + step))
        bad = np.flatnonzero(~((loss >= -_ROUNDING) & (loss <= 1 + _ROUNDING)))
        if bad.size:
            start, value = traffic.flat[bad[0]], loss.flat[bad[0]]
            reason = "the curve falls there, so the rail would grow" if value < 0 else "a step can remove at most 1 mm"
            raise InputError(
                f"the wear curve with wear_linear {self.linear:g} and wear_quadratic {self.quadratic:g} implies a "
                f"probability of {value:.4g}, outside [0, 1], between {start:g} and {start + step:g} MGT: {reason}"
            )
        return np.clip(loss, 0, 1)
