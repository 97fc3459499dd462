"""Plausible parameters of a model with more than two."""

from collections.abc import Callable
from functools import cache

import numpy as np

DRAWS = 400
_WIDEST = 2.0  # the standard deviation given to a direction in which the likelihood is flat


@cache
def _normals(size: int, count: int) -> np.ndarray:
    """Fixed standard normal points, in opposite pairs and with an exact unit covariance."""
    half: np.ndarray = np.random.default_rng(0).standard_normal((size, max(count // 2, 2 * size)))
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([half, -half])


@np.errstate(all="ignore")
def draw(
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    point: np.ndarray,
    information: np.ndarray,
    bounds: np.ndarray,
    count: int = DRAWS,
) -> np.ndarray:
    """Points about a maximum, one a column.

    They are drawn from the normal approximation. Each then moves along its ray until the likelihood has dropped as
    far as that approximation supposed, so that a lopsided likelihood gives lopsided draws.
    """
    curvature, axes = np.linalg.eigh(information)
    normals = _normals(len(point), count)
    rays = (axes / np.sqrt(np.maximum(curvature, _WIDEST**-2))) @ axes.T @ normals
    top, wanted, reach = log_likelihood(point[:, None]), (normals**2).sum(0) / 2, np.ones(normals.shape[1])

    def points() -> np.ndarray:
        return np.clip(point[:, None] + rays * reach, bounds[:, :1], bounds[:, 1:])

    for _ in range(3):
        drop = np.nan_to_num(top - log_likelihood(points()), nan=np.inf)
        reach *= np.clip((wanted / np.maximum(drop, 1e-9)) ** 0.4, 0.4, 1.4)
    return points()
