"""The edge of a fit's confidence region.

The region holds the parameters whose log-likelihood is within z^2 / 2 of the maximum, where z is the normal quantile
of the confidence level. The range of any one quantity over it (a parameter, a survival probability, a best age) is
that quantity's profile-likelihood interval. The edge is traced in slices of constant shape. For large samples the
region is taken as the ellipse given by the observed information.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from railmodels.numerics._likelihood import EXPONENTIAL, Family, Likelihood, Peak

_SLICES = 60
_REACH = 7.0  # a region that still goes on at e^7 times the fitted shape, or 1 / e^7, is taken as unbounded


@dataclass(frozen=True, eq=False)
class Edge:
    """Points around a region, and whether it is unbounded towards low and towards high `steep`."""

    steep: np.ndarray
    level: np.ndarray
    open_below: bool = False
    open_above: bool = False


def ellipse(family: Family, peak: Peak, z: float) -> Edge:
    """The edge of the region if the log-likelihood is quadratic."""
    if family is EXPONENTIAL:
        return Edge(np.zeros(2), peak.point[1] + np.array([-z, z]) / np.sqrt(peak.information[1, 1]))
    angle = np.linspace(0, 2 * np.pi, 2 * _SLICES, endpoint=False)
    root = np.linalg.cholesky(np.linalg.inv(peak.information))
    steep, level = peak.point[:, None] + z * root @ np.array([np.cos(angle), np.sin(angle)])
    return Edge(steep, level)


@np.errstate(all="ignore")
def contour(likelihood: Likelihood, family: Family, peak: Peak, z: float) -> Edge:
    """The edge of the region, traced on the likelihood itself."""
    top, width = likelihood(family, *peak.point), 1 / np.sqrt(peak.information[1, 1])

    def drop(level: Any, steep: Any) -> Any:
        return np.minimum(top - likelihood(family, steep, level), 1e300)

    def ridge(steep: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best level in each slice, and the root of its deviance (NaN if none was found)."""
        found = elementwise.bracket_minimum(
            drop, guess, xl0=guess - width, xr0=guess + width, args=(steep,), maxiter=40
        )
        best = elementwise.find_minimum(drop, found.bracket, args=(steep,), tolerances={"fatol": 1e-7}, maxiter=60)
        return best.x, np.sqrt(2 * np.maximum(best.f_x, 0))

    steep, level, unbounded = peak.point[:1], peak.point[1:], [False, False]
    if family is not EXPONENTIAL:
        error = min(z * np.sqrt(np.linalg.inv(peak.information)[0, 0]), _REACH / 4)
        offsets = np.r_[np.linspace(0, 2, 21)[1:] * error, np.geomspace(2 * error, _REACH, 11)[1:]]
        offsets = np.r_[-offsets[::-1], 0, offsets]
        tilt = -peak.information[0, 1] / peak.information[1, 1]
        grid = steep[0] + offsets
        levels, roots = ridge(grid, level[0] + tilt * np.clip(offsets, -1, 1))
        middle = len(grid) // 2
        low, unbounded[0] = _crossing(grid[middle::-1], roots[middle::-1], z)
        high, unbounded[1] = _crossing(grid[middle:], roots[middle:], z)
        steep = (low + high) / 2 - (high - low) / 2 * np.cos(np.linspace(0, np.pi, _SLICES))
        known = np.isfinite(levels)
        level, _ = ridge(steep, np.interp(steep, grid[known], levels[known]))

    def excess(distance: Any, steep: Any, level: Any, side: Any) -> Any:
        return np.sqrt(2 * np.maximum(drop(level + side * distance, steep), 0)) - z

    slices = np.tile(steep, 2), np.tile(level, 2), np.repeat([-1.0, 1.0], len(steep))
    reach = np.full(2 * len(steep), 1.5 * z * width)
    for _ in range(30):
        if not (inside := excess(reach, *slices) < 0).any():
            break
        reach[inside] *= 2
    found = elementwise.find_root(excess, (0.0, reach), args=slices, tolerances={"fatol": 1e-7})
    distance = np.where(found.success, found.x, np.where(inside, reach, 0.0))  # the end slices only touch the region
    edge = slices[1] + slices[2] * distance
    known = np.isfinite(edge)
    return Edge(slices[0][known], edge[known], *unbounded)


def _crossing(steep: np.ndarray, roots: np.ndarray, z: float) -> tuple[float, bool]:
    """Where the root deviance first reaches z going outwards, or else the last slice that has one and True."""
    stops = np.flatnonzero(~(roots[1:] < z)) + 1
    if len(stops) == 0:
        return steep[-1], True
    i = stops[0]
    if np.isnan(roots[i]):
        return steep[i - 1], True
    near = slice(max(i - 2, 0), i + 1)
    curve = np.polynomial.Polynomial.fit(steep[near], roots[near], len(steep[near]) - 1)
    between = np.linspace(steep[i - 1], steep[i], 50)
    return float(np.interp(z, np.maximum.accumulate(curve(between)), between)), False
