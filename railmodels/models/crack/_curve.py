"""Functions of time held as Chebyshev polynomials on panels, so that values, slopes and integrals cost little."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import roots_jacobi

from railmodels.errors import InputError

Array = NDArray[Any]
Function = Callable[[Array], Array]

ORDER = 20
_MAX_PANELS = 5000
_DEGREES = np.arange(ORDER)
_POINTS = chebyshev.chebpts2(ORDER)
_UNIT = (_POINTS + 1) / 2
# These act on the last axis, and turn coefficients into values at the points, the reverse, slopes and integrals.
_TO_VALUES = chebyshev.chebvander(_POINTS, ORDER - 1).T
TO_COEFFICIENTS = np.linalg.inv(_TO_VALUES)
_SLOPE = np.pad(chebyshev.chebder(np.eye(ORDER), axis=1), ((0, 0), (0, 1)))
_INTEGRAL = chebyshev.chebval(_POINTS, chebyshev.chebint(np.eye(ORDER), lbnd=-1)) @ TO_COEFFICIENTS
_LAST_TWO = TO_COEFFICIENTS[:, -2:].copy()


def nodes(left: Array, right: Array) -> Array:
    """The Chebyshev points of each panel, a row a panel, ends included."""
    return left[:, None] + (right - left)[:, None] * _UNIT


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights on [0, 1]."""
    points, weights = roots_jacobi(count, 0, 0)
    return (points + 1) / 2, weights / 2


def locate(edges: Array, times: Array) -> tuple[NDArray[np.intp], Array]:
    """The panel of each time, and the Chebyshev polynomials there. Times outside take the nearer end."""
    panel = edges[1:-1].searchsorted(times, side="right")
    left = edges[panel]
    place = np.minimum(np.maximum(2 * (times - left) / (edges[panel + 1] - left) - 1, -1), 1)
    return panel, np.cos(np.arccos(place)[..., None] * _DEGREES)


def unresolved(values: Array, rtol: float, atol: float) -> NDArray[np.bool_]:
    """Which panels have last coefficients too large beside their values. Non-finite values are an error."""
    size = np.abs(values).max(axis=-1)
    if not size.max() < math.inf:
        raise InputError("the initiation and growth parameters give numbers too large to compute with")
    rough = np.abs(values @ _LAST_TWO).max(axis=-1) > rtol * size + atol
    return rough if rough.ndim == 1 else rough.any(axis=0)


@dataclass(frozen=True, eq=False)
class Curve:
    """One function, or several stacked on the first axis, with coefficients indexed [..., panel, degree]."""

    edges: Array
    coefficients: Array

    @classmethod
    def fit(cls, function: Function, edges: Array, rtol: float, atol: float, finest: float = 0) -> "Curve":
        """Tabulate `function`, halving each panel until it is resolved or no wider than `finest`."""
        left, right = edges[:-1], edges[1:]
        starts: list[Array] = []
        parts = []
        while True:
            values = function(nodes(left, right))
            rough = unresolved(values, rtol, atol)
            if not starts and not rough.any():
                return cls(edges, values @ TO_COEFFICIENTS)
            rough &= right - left > np.maximum(1e-11 * right, finest)
            starts.append(left[~rough])
            parts.append(values[..., ~rough, :])
            if not rough.any():
                break
            middle = (left[rough] + right[rough]) / 2
            left, right = np.concatenate([left[rough], middle]), np.concatenate([middle, right[rough]])
            if len(left) + sum(map(len, starts)) > _MAX_PANELS:
                raise InputError("the initiation intensity and growth parameters give a curve too rough to integrate")
        lefts = np.concatenate(starts)
        order = lefts.argsort()
        return cls(np.append(lefts[order], edges[-1]), np.concatenate(parts, axis=-2)[..., order, :] @ TO_COEFFICIENTS)

    def __call__(self, times: ArrayLike) -> Array:
        panel, basis = locate(self.edges, np.asarray(times, dtype=float))
        return np.vecdot(self.coefficients[..., panel, :], basis)

    def on_panels(self, panel: NDArray[np.intp], times: Array) -> Array:
        """Values at rows of times that each lie in one known panel: quicker than calling the curve."""
        left, right = self.edges[panel, None], self.edges[panel + 1, None]
        place = 2 * (times - left) / (right - left) - 1
        return chebyshev.chebval(place, self.coefficients[panel].T[..., None], tensor=False)

    @property
    def times(self) -> Array:
        """The Chebyshev points, a row a panel. They lie close enough together to show every turn of the curve."""
        return nodes(self.edges[:-1], self.edges[1:])

    @property
    def values(self) -> Array:
        """The curve at `times`."""
        return self.coefficients @ _TO_VALUES

    def slope(self) -> "Curve":
        half = (self.edges[1:] - self.edges[:-1])[:, None] / 2
        return Curve(self.edges, self.coefficients @ _SLOPE / half)

    def integral(self) -> "Curve":
        half = (self.edges[1:] - self.edges[:-1])[:, None] / 2
        coefficients = self.coefficients @ _INTEGRAL * half
        coefficients[..., 1:, 0] += coefficients[..., :-1, :].sum(axis=-1).cumsum(axis=-1)
        return Curve(self.edges, coefficients)


def upward_crossings(edges: Array, values: Array) -> list[float]:
    """Every time at which a smooth function rises through zero, from its values at the points of each panel."""
    positive = values.ravel() > 0
    crossings = []
    for index in (positive[1:] > positive[:-1]).nonzero()[0].tolist():
        panel, point = divmod(index, ORDER)
        left, right = edges[panel : panel + 2].tolist()
        place = 1.0 if point == ORDER - 1 else _root(values[panel] @ TO_COEFFICIENTS, point)
        crossings.append(left + (right - left) * (place + 1) / 2)
    return crossings


def _root(coefficients: Array, point: int) -> float:
    """Where a polynomial is zero, between one Chebyshev point and the next."""
    first, *rest = coefficients.tolist()
    rest.reverse()

    def value(place: float) -> float:  # Clenshaw's recurrence
        new = old = 0.0
        for coefficient in rest:
            new, old = 2 * place * new - old + coefficient, new
        return place * new - old + first

    low, high = _POINTS[point : point + 2].tolist()
    try:
        return brentq(value, low, high, xtol=1e-13)
    except ValueError:  # rounding has moved the root past an end
        return min(low, high, key=lambda place: abs(value(place)))


# Given ranges (low, high) and a number of points, a rule gives pieces: the range that each belongs to, and its
# points and weights for integrating against some density.
Pieces = tuple[NDArray[np.intp], Array, Array]
Rule = Callable[[Array, Array, int], Pieces]


def density_rule(density: Curve, low: Array, high: Array, count: int) -> Pieces:
    """A Gauss rule for each part of each range that lies in one panel of `density`."""
    edges = density.edges
    first = edges[1:-1].searchsorted(low, side="right")
    number = np.maximum(edges[1:-1].searchsorted(high, side="left") - first + 1, 1)
    owner = np.repeat(np.arange(len(low)), number)
    panel = first[owner] + np.arange(len(owner)) - (number.cumsum() - number)[owner]
    start = np.maximum(low[owner], edges[panel])
    width = np.maximum(np.minimum(high[owner], edges[panel + 1]) - start, 0)[:, None]
    unit_points, unit_weights = gauss(count)
    points = start[:, None] + width * unit_points
    return owner, points, width * unit_weights * density.on_panels(panel, np.minimum(points, edges[-1]))


@cache
def _gauss_polynomials(count: int) -> tuple[Array, Array]:
    places = 1 - 2 * gauss(count)[0]
    return places, chebyshev.chebvander(places, ORDER - 1)


def convolution(rule: Rule, edges: Array, times: Array, count: int) -> Array:
    """The matrix that takes a curve's coefficients to ∫ curve(t − s) density(s) ds at each of `times`.

    The curve lives on `edges` and is zero elsewhere.
    """
    matrix = np.zeros((len(times), len(edges) - 1, ORDER))
    rows, panels = np.nonzero(times[:, None] > edges[:-1])
    for start in range(0, len(rows), 2000):  # bounds the memory
        row, panel = rows[start : start + 2000], panels[start : start + 2000]
        left, right, time = edges[panel], edges[panel + 1], times[row]
        owner, points, weights = rule(np.maximum(time - right, 0), time - left, count)
        place = ((time - left)[owner, None] - points) * (2 / (right - left))[owner, None] - 1
        # Most pieces cover a whole panel at its Gauss points, and so share their polynomial values.
        usual, polynomials = _gauss_polynomials(points.shape[1])
        moments = weights @ polynomials
        odd = np.abs(place - usual).max(axis=1) > 1e-12
        moments[odd] = np.einsum("pn,pnk->pk", weights[odd], chebyshev.chebvander(place[odd], ORDER - 1))
        np.add.at(matrix, (row[owner], panel[owner]), moments)
    return matrix.reshape(len(times), (len(edges) - 1) * ORDER)
