"""The estimate of a long-run rate from simulated cycles."""

import math
from typing import Any

from numpy.typing import NDArray


def ratio(amounts: NDArray[Any], lengths: NDArray[Any]) -> tuple[float, float]:
    """Mean amount over mean length of independent cycles, and its standard error by the delta method."""
    rate = amounts.sum() / lengths.sum()
    return float(rate), float((amounts - rate * lengths).std(ddof=1) / math.sqrt(len(lengths)) / lengths.mean())
