"""The depth of corrective grinding (Sancho, section 5.5.2).

The depth is taken to be the length of the crack that it removes: normal, truncated to [0, deepest] mm, and
counted in bins of 1 mm.
"""

import numpy as np
from scipy.special import ndtr

from railmodels.errors import InputError, check_number


def depth_probabilities(mean: float, deviation: float, deepest: int) -> np.ndarray:
    """The probability of a depth in [0, 1), [1, 2), … up to `deepest` mm. A deviation of 0 fills one bin."""
    mean = check_number("grinding_depth_mean", mean, minimum=0)
    deviation = check_number("grinding_depth_deviation", deviation, minimum=0, maximum=1e6)
    bins = int(check_number("deepest", deepest, minimum=1, maximum=1000, whole=True))
    if mean > bins:
        raise InputError(f"grinding_depth_mean must be at most the deepest grinding, {bins} mm, not {mean:.12g}")
    if deviation < 1e-100:
        return (np.arange(bins) == min(int(mean), bins - 1)).astype(float)
    edges = (np.arange(bins + 1) - mean) / deviation
    # Bins above the mean are mirrored, so that both tails keep their digits.
    low, high = np.where(edges[:-1] > 0, [-edges[1:], -edges[:-1]], [edges[:-1], edges[1:]])
    mass = ndtr(high) - ndtr(low)
    return mass / mass.sum()
