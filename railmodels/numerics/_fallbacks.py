"""Two lifetimes for records that no free fit serves: the records' own curve, and a Weibull of a given shape."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from railmodels.errors import InputError, check_number
from railmodels.numerics.candidates import CompoundFit
from railmodels.numerics.compound import PiecewiseLifetime
from railmodels.numerics.fitting import fit_lifetime
from railmodels.numerics.lifetimes import Lifetime, Weibull
from railmodels.numerics.nonparametric import survival_curve
from railmodels.numerics.records import Records

CURVE, KNOWN_SHAPE = "non-parametric", "Weibull of known shape"
_PIECES = 150
_TAIL = 10  # the failures whose rate is taken to go on beyond the records


def curve_fit(records: Records, nearest: Lifetime, confidence: float) -> CompoundFit:
    """The non-parametric curve, with H joined by straight lines. `nearest` fills in the ages before the first entry.

    A draw multiplies each piece's rate by a gamma variate, whose shape is the number of failures behind it.
    """
    curve = survival_curve(records)
    rising = np.flatnonzero((np.diff(np.r_[1, curve.survival]) < 0) & (curve.survival > 1e-12))
    if len(rising) < 2:
        raise InputError("the non-parametric curve has fewer than two steps")
    time = curve.time[rising]
    even = np.searchsorted(time, np.linspace(time[0], time[-1], _PIECES)).clip(max=len(time) - 1)
    kept = rising[np.union1d(np.linspace(0, len(time) - 1, _PIECES).astype(int), even)]
    ages, total = np.r_[curve.start, curve.time[kept]], np.r_[0, -np.log(curve.survival[kept])]
    exits = np.where(records.failed, records.upper, records.lower)
    at_risk = _beyond(exits, records.count, ages[1:]) - _beyond(records.entry, records.count, ages[1:])
    failures = np.maximum(-np.expm1(-np.diff(total)) * at_risk, 1)
    # The tail's rate is that of the last few failures, over the time that units were watched from then on.
    first = max(int(np.searchsorted(np.cumsum(failures), failures.sum() - _TAIL, side="right")), 0)
    watched = records.count @ np.maximum(exits - np.maximum(records.entry, ages[first]), 0)
    late = max(float(records.count[records.failed & (exits > ages[first])].sum()), 1)
    rates, failures = np.r_[np.diff(total) / np.diff(ages), late / watched], np.r_[failures, late]
    if curve.start:
        before = min(float(nearest.cumulative_hazard(curve.start)), 5) / curve.start
        ages, rates, failures = np.r_[0, ages], np.r_[before, rates], np.r_[1, failures]

    def drawer(number: int) -> tuple[dict[str, np.ndarray], Callable[[np.ndarray], np.ndarray]]:
        many = rates * np.random.default_rng(0).gamma(failures, 1 / failures, (number, len(rates)))
        return {}, lambda t: many @ np.clip(t - ages[:, None], 0, np.diff(ages, append=np.inf)[:, None])

    return CompoundFit(CURVE, PiecewiseLifetime(ages, rates), math.nan, {}, confidence, records.oldest, drawer)


def _beyond(ages: np.ndarray, count: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The units whose age is at least each of the rising limits."""
    return np.cumsum(np.bincount(np.searchsorted(limits, ages, side="right"), count, len(limits) + 1)[::-1])[-2::-1]


def known_shape_fit(records: Records, shape: float, confidence: float) -> CompoundFit:
    """The Weibull of this shape k, under which t^k is exponential.

    With no failures the scale is its one-sided lower bound, (sum of t^k - entry^k over -ln(1 - confidence))^(1/k).
    With r failures, the draws of the rate of t^k are the quantiles of a gamma of shape r + 1/2.
    """
    shape, records = check_number("known_shape", shape, minimum=0.1, maximum=20), records._informative()
    if not len(records):
        raise InputError("no unit has any time in service")
    unit, failures = records.oldest, records.failures
    lower, upper, entry = ((t / unit) ** shape for t in (records.lower, records.upper, records.entry))
    exposure, value = float(records.count @ (lower - entry)), math.nan
    if not failures:
        mean = exposure / -math.log1p(-confidence)
    else:
        exact = records.failed & ~records.bracketed
        if records.bracketed.any():
            fit = fit_lifetime(Records(lower, upper, entry, records.count), "exponential")
            mean, value = fit.lifetime.mean, fit.log_likelihood
        else:
            mean = exposure / failures
            value = -failures * (1 + math.log(mean))
        value += records.count[exact] @ (math.log(shape / unit) + (shape - 1) * np.log(records.lower[exact] / unit))
    scale = unit * mean ** (1 / shape)

    def drawer(number: int) -> tuple[dict[str, np.ndarray], Callable[[np.ndarray], np.ndarray]]:
        rates = special.gammaincinv(failures + 0.5, (np.arange(number) + 0.5) / number)
        scales = scale * (failures / rates) ** (1 / shape) if failures else np.array([scale, np.inf])
        return {"scale": scales}, lambda t: (t / scales[:, None]) ** shape

    return CompoundFit(KNOWN_SHAPE, Weibull(shape, scale), float(value), {"scale": scale}, confidence, unit, drawer)
