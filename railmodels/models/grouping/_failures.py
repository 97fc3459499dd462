"""Expected failures in the time x since planned work, under each failure model. With z = x / MTTF and shape α:

    renewal     the Weibull renewal function: a failed unit is replaced by a new one
    power_law   (Γ(1 + 1/α) z)^α: a failed unit is repaired to the state it was in
    corrected   the power law × (1 − 0.1 α z² + (0.09 α − 0.2) z), which approximates the renewal function

The polynomial bends down and then turns negative, so beyond CORRECTED_LIVES `corrected` grows as the renewal
function does. For shapes outside CORRECTED_SHAPES it is the renewal function throughout.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from railmodels.numerics.renewal import RenewalTable

FAILURE_MODELS = ("power_law", "corrected", "renewal")
CORRECTED_SHAPES, CORRECTED_LIVES = (1.5, 10.0), 1.1

Array = NDArray[np.float64]
Index = NDArray[np.intp]


class Failures:
    """One failure model for an array of shapes."""

    def __init__(self, model: str, shape: Array) -> None:
        self._shape, self._log_mean = shape, special.gammaln(1 + 1 / shape)
        self._renewal = None if model == "power_law" else RenewalTable(shape)
        self.polynomial = (model == "corrected") & (shape >= CORRECTED_SHAPES[0]) & (shape <= CORRECTED_SHAPES[1])
        if self._renewal and self.polynomial.any():
            everyone = np.arange(len(shape))
            end = np.array([CORRECTED_LIVES])
            self._join = self._corrected(everyone, end)[0] - self._renewal(everyone, end)[0]

    def __call__(self, index: ArrayLike, lives: ArrayLike) -> tuple[Array, Array]:
        """Expected failures of the components `index` after `lives` MTTFs, and their derivative."""
        which, z = np.asarray(index), np.asarray(lives, dtype=float)
        if self._renewal is None:
            return self._power_law(which, z)
        if not self.polynomial.any():
            return self._renewal(which, z)
        which, z = np.broadcast_arrays(which, np.atleast_1d(z))
        count, rate = self._corrected(which, np.minimum(z, CORRECTED_LIVES))
        exact = (z > CORRECTED_LIVES) | ~self.polynomial[which]
        if exact.any():
            count[exact], rate[exact] = self._renewal(which[exact], z[exact])
            count[exact] += (self._join * self.polynomial)[which[exact]]
        return count, rate

    def _power_law(self, index: Index, z: Array) -> tuple[Array, Array]:
        lives = np.maximum(z, 1e-100)
        count = np.exp(np.minimum(self._shape[index] * (np.log(lives) + self._log_mean[index]), 300))  # no overflow
        return count * (z > 0), self._shape[index] * count / lives

    def _corrected(self, index: Index, z: Array) -> tuple[Array, Array]:
        count, rate = self._power_law(index, z)
        square, linear = -0.1 * self._shape[index], 0.09 * self._shape[index] - 0.2
        factor = 1 + (linear + square * z) * z
        return count * factor, rate * factor + count * (linear + 2 * square * z)
