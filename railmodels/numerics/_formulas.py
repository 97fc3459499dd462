"""The likelihood's terms, with their derivatives, for the lifetimes that are built from Weibulls.

A Weibull has the coordinates of `_likelihood`: ln H = exp(steep) (u - centre) + level. Each has a centre of its own,
among its failures, which keeps its two coordinates nearly independent. A share is given by its log odds.
"""

from typing import Any

import numpy as np


def _weibull(steep: Any, level: Any, u: Any, exact: Any, slopes: bool) -> tuple[Any, ...]:
    """ln f or ln S, and its derivatives by steep and level."""
    rise = np.exp(steep) * u
    z = rise + level
    total, growth = _exp(z)
    value = exact * (steep + z) - total
    if not slopes:
        return (value,)
    by_level = exact - growth
    return value, exact + by_level * rise, by_level


def _exp(z: Any) -> tuple[Any, Any]:
    """exp(z) and its derivative, continued as a straight line where a late entry's term would cancel to rounding."""
    held = np.clip(z, -700, 25)
    growth = np.exp(held)
    return growth * (1 + np.maximum(z - 25, 0)), growth


def _log_sum(first: Any, second: Any) -> Any:
    """np.logaddexp, several times faster."""
    return np.maximum(first, second) + np.log1p(np.exp(-np.minimum(np.abs(first - second), 700)))


def mixture(centres: tuple[float, ...], point: Any, u: np.ndarray, exact: Any, slopes: bool) -> Any:
    """The point is (steep, level) for each kind of unit, then the first kind's log odds."""
    first, *of_first = _weibull(point[0], point[1], u - centres[0], exact, slopes)
    second, *of_second = _weibull(point[2], point[3], u - centres[1], exact, slopes)
    first += point[4]
    both, norm = _log_sum(first, second), np.logaddexp(0, point[4])
    if not slopes:
        return both - norm
    share, rest = np.exp(first - both), np.exp(second - both)
    by_odds = share - np.exp(point[4] - norm)
    return both - norm, [*(share * s for s in of_first), *(rest * s for s in of_second), by_odds]


def competing(centres: tuple[float, ...], point: Any, u: np.ndarray, exact: Any, slopes: bool) -> Any:
    """The point is (steep, level) for each of two modes."""
    rises = [np.exp(point[2 * i]) * (u - centres[i]) for i in (0, 1)]
    totals, growths = zip(*(_exp(rises[i] + point[2 * i + 1]) for i in (0, 1)), strict=True)
    hazards = [rises[i] + (point[2 * i] + point[2 * i + 1]) for i in (0, 1)]
    both = _log_sum(*hazards)
    value = exact * both - totals[0] - totals[1]
    if not slopes:
        return value
    result = []
    for rise, growth, hazard in zip(rises, growths, hazards, strict=True):
        share = exact * np.exp(hazard - both)
        result += [share + (share - growth) * rise, share - growth]
    return value, result


def delayed(centres: tuple[float, ...], point: Any, u: np.ndarray, exact: Any, slopes: bool) -> Any:
    """The point is (steep, level, x). With the first failure at u = centres[1], the delay is 1 - exp(-x) of its age."""
    age, gap = np.exp(u), np.exp(centres[1] - point[2])
    beyond, middle = age - np.exp(centres[1]) + gap, np.exp(centres[0]) - np.exp(centres[1]) + gap
    begun = beyond > 0
    beyond = np.where(begun, beyond, middle)
    value, *of_weibull = _weibull(point[0], point[1], np.log(beyond / middle), exact, slopes)
    value = begun * (value + exact * (u - np.log(beyond)))
    if not slopes:
        return value
    by_gap = of_weibull[1] * np.exp(point[0]) * (1 / beyond - 1 / middle) - exact / beyond
    return value, [begun * slope for slope in (*of_weibull, -gap * by_gap)]


def limited(centres: tuple[float, ...], point: Any, u: np.ndarray, exact: Any, slopes: bool) -> Any:
    """The point is (steep, level) of the units that fail, then their log odds."""
    weak, *of_weak = _weibull(point[0], point[1], u - centres[0], exact, slopes)
    weak += point[2]
    both, norm = np.where(exact, weak, _log_sum(weak, 0.0)), np.logaddexp(0, point[2])
    if not slopes:
        return both - norm
    share = np.exp(weak - both)
    return both - norm, [*(share * slope for slope in of_weak), share - np.exp(point[2] - norm)]
