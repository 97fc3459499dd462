"""Fit a stationary gamma process to readings taken at uneven times on several units.

Growth over a time Δt is gamma distributed with shape αΔt and rate β, independently of all other growth. Only the
changes between a unit's readings are used, so its first reading may be at any time and of any value.

If every change is a rise, α and β maximise the likelihood. The intervals integrate it under the scale-free prior
1/(αβ), given which β is gamma distributed.

A gamma process never stands still or falls, so a repeat or a fall shows that the gauge has an error. Leaving out such
changes would overstate growth. Every reading is then taken as the process plus an independent error of variance s²,
so that changes have mean μΔt, variance σ²Δt + 2s² and covariance −s² with their neighbours. These are fitted by
restricted normal likelihood, which needs only those moments to be right, and α = μ²/σ², β = μ/σ². The intervals are
widened for the gamma's heavy tail, which adds 2/(αΣΔt) to the variance of log α.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, expit, gammainc, gammainccinv, gammaincinv, gammaln, ndtr, ndtri

from railmodels.errors import InputError
from railmodels.numerics._posterior import Array, checked, intervals, listed, quantiles, spread

_SIGNIFICANT = 0.01


@dataclass(frozen=True, eq=False)
class GammaProcessFit:
    """`shape` is α for a unit of time and `rate` is β. The p-values are NaN where the data cannot test them."""

    shape: float
    rate: float
    gauge_error: float  # standard deviation; 0 if every reading rises
    trend_p_value: float  # that each unit grows as fast late as early
    unit_p_value: float  # that all units grow alike
    notes: tuple[str, ...]  # how awkward readings were treated
    warnings: tuple[str, ...]  # where the data contradict the model or say little
    changes: pd.DataFrame = field(repr=False)  # unit, start, end, start_value, change, score (standard normal)
    draws: pd.DataFrame = field(repr=False)  # equally plausible values of shape, rate and speed

    @property
    def speed(self) -> float:
        """The mean growth in a unit of time."""
        return self.shape / self.rate

    @property
    def stationary(self) -> bool:
        """False if growth speeds up or slows down, at the 1% level."""
        return not self.trend_p_value < _SIGNIFICANT

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """The `estimate`, `lower` and `upper` of each parameter."""
        return intervals({"shape": self.shape, "rate": self.rate, "speed": self.speed}, self.draws, level)


def fit_gamma_process(readings: pd.DataFrame) -> GammaProcessFit:
    """Fit a table of `unit`, `time` and `value`, in any order. Errors name rows by the table's index."""
    table, source = checked(readings, "readings", ("time", "value"))
    changes, notes = _changes(table, source)
    time, growth = (changes["end"] - changes["start"]).to_numpy(), changes["change"].to_numpy()
    unit = pd.factorize(changes["unit"])[0]
    if (growth > 0).all():
        shape, rate, draws = _fit_exact(time, growth, source)
        error = 0.0
    else:
        rows = listed(changes.index[growth <= 0].sort_values(), "row")
        if len(time) < 4:
            raise InputError(f"{source}, {rows}: readings repeat or fall, and too few remain to tell growth from error")
        shape, rate, error, draws = _fit_with_error(time, growth, unit, source)
        notes.append(
            f"Of {len(time):,} changes, {(growth == 0).sum():,} repeat the reading before and {(growth < 0).sum():,} "
            f"fall ({rows}), which a gamma process cannot do. All were kept, and every reading was taken to carry a "
            f"gauge error, whose standard deviation is estimated as {error:.3g}."
        )
    middle = ((changes["start"] + changes["end"]) / 2).to_numpy()
    trend = _trend(time, growth, middle, unit, shape / rate**2, error)
    trend_p, unit_p = float(2 * ndtr(-abs(trend))), _unit_p_value(time, growth, unit, shape, rate, error)
    warnings = []
    if trend_p < _SIGNIFICANT:
        warnings.append(
            f"The readings contradict a stationary gamma process: growth {'accelerates' if trend > 0 else 'slows'} "
            f"with time ({_p(trend_p)}). The fit is an average over the times read and will "
            f"{'understate' if trend > 0 else 'overstate'} later growth, so do not rely on a repair age from it."
        )
    if unit_p < _SIGNIFICANT:
        warnings.append(
            f"Some units grow faster than others by more than chance allows ({_p(unit_p)}). The fit describes an "
            "average unit, so it understates the risk of an early break, and its intervals are too narrow."
        )
    if len(time) < 10:
        warnings.append(f"Only {len(time)} changes between readings: they say little about the scatter of growth.")
    errors = np.linspace(-5, 5, 41) if error else np.zeros(1)  # of a change, in standard deviations
    shares = [gammainc(shape * time, rate * np.maximum(growth - math.sqrt(2) * error * e, 0)) for e in errors]
    below = np.average(shares, axis=0, weights=np.exp(-(errors**2) / 2))
    changes["score"] = ndtri(below.clip(1e-6, 1 - 1e-6))
    draws["speed"] = draws["shape"] / draws["rate"]
    return GammaProcessFit(shape, rate, error, trend_p, unit_p, tuple(notes), tuple(warnings), changes, draws)


def _p(value: float) -> str:
    return "p below 0.001" if value < 0.001 else f"p = {value:.3f}"


def _changes(table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[str]]:
    """The changes between each unit's readings, indexed by the row of the later one, and notes on what was done."""
    notes = []
    twice = table.duplicated(["unit", "time"], keep=False)
    if twice.any():
        notes.append(f"Readings of one unit at one time were averaged ({listed(table.index[twice], 'row')}).")
        table = table.assign(value=table.groupby(["unit", "time"], sort=False)["value"].transform("mean").to_numpy())
        table = table.drop_duplicates(["unit", "time"])
    table = table.iloc[np.lexsort((table["time"], pd.factorize(table["unit"])[0]))]
    alone = table.loc[~table.duplicated("unit", keep=False), "unit"].tolist()
    if alone:
        notes.append(f"A single reading shows no growth, so the fit leaves out {listed(alone, 'unit')}.")
    before = table.shift()
    changes = pd.DataFrame({"unit": table["unit"], "start": before["time"], "end": table["time"]})
    changes = changes.assign(start_value=before["value"].to_numpy(), change=table["value"].diff().to_numpy())
    changes = changes[table.duplicated("unit").to_numpy()]
    if len(changes) < 2:
        raise InputError(
            f"{source} needs at least two changes between readings of the same unit, and has {len(changes)}. "
            "If each crack's start is known, add a row with a value of 0 at that time"
        )
    size = changes["change"].abs()
    changes["change"] = changes["change"].where(size > 1e-14 * changes["start_value"].abs(), 0.0)
    # A fall across much of the whole range of values is no gauge error.
    reach = table["value"].quantile(0.95) - table["value"].min()
    reset = changes["change"] < -max(reach / 2, 3 * size[size > 0].median())
    if reset.any():
        raise InputError(
            f"{source}, {listed(changes.index[reset].sort_values(), 'row')}: value falls too far for a gauge error. "
            "Correct it, or, if the unit was repaired, give its later readings a new unit name"
        )
    if changes["change"].sum() <= 0:
        raise InputError(
            f"{source}: value does not grow with time. For a quantity that wears down, give the amount lost"
        )
    return changes, notes


def _fit_exact(time: Array, growth: Array, source: str) -> tuple[float, float, pd.DataFrame]:
    span, total, count = time.sum(), growth.sum(), len(time)
    shares, repeats = np.unique(time / span, return_counts=True)
    # In terms of the whole shape a = α × span, the readings enter only through this measure of their scatter.
    scatter = float(time / span @ np.log(time / span / (growth / total)))
    if scatter < 1e-10:
        raise InputError(
            f"{source}: value grows at exactly one speed, which leaves no scatter for a gamma process to fit"
        )

    def score(whole: float) -> float:
        return (repeats * shares) @ (np.log(whole * shares) - digamma(whole * shares)) - scatter

    entropy = (repeats * shares) @ np.log(shares)

    def log_density(log_whole: float) -> float:
        whole = math.exp(log_whole)
        return gammaln(whole) - repeats @ gammaln(whole * shares) + whole * (entropy - scatter)

    whole = brentq(score, 0.4 * count / scatter, 1.1 * count / scatter, xtol=1e-300, rtol=1e-14)
    wholes = np.exp(quantiles(log_density, math.log(whole) - 12, math.log(whole) + 4, spread(2)))
    draws = pd.DataFrame({"shape": wholes / span, "rate": np.maximum(gammaincinv(wholes, spread(3)), 1e-100) / total})
    return float(whole / span), float(whole / total), draws


def _fit_with_error(time: Array, growth: Array, unit: Array, source: str) -> tuple[float, float, float, pd.DataFrame]:
    count, steps = len(time), time / time.mean()
    linked = np.append(0, np.diff(unit) == 0)

    def profile(log_odds: float) -> tuple[float, float, float, float]:
        """Given the odds of error to growth in a step's variance: log density, mean step, its weight, and residual."""
        share, rest = expit(log_odds), expit(-log_odds)
        factor = cholesky_banded([-share / 2 * linked, rest * steps + share])
        solved = cho_solve_banded((factor, False), np.column_stack([steps, growth]))
        weight = steps @ solved[:, 0]
        mean = steps @ solved[:, 1] / weight
        residual = (growth - mean * steps) @ (solved[:, 1] - mean * solved[:, 0])
        log_likelihood = -np.log(factor[1]).sum() - (math.log(weight) + (count - 1) * math.log(residual)) / 2
        return log_likelihood + math.log(share * rest), mean, weight, residual

    odds = quantiles(lambda x: profile(x)[0], -16, 16, spread(2))
    grid = np.linspace(odds.min(), odds.max(), 25)
    residuals = np.exp(np.interp(odds, grid, np.log([profile(x)[3] for x in grid])))
    scales = residuals / (2 * gammainccinv((count - 1) / 2, spread(3)))
    variances = scales * expit(-odds)  # of the growth in a mean step
    _, mean, weight, _ = profile(float(np.median(odds)))
    if mean <= 0:
        raise InputError(f"{source}: value shows no growth beyond the error of the gauge")
    shape, mean_variance = mean**2 / np.median(variances), np.median(scales) / weight / mean**2
    from_growth = 1 / (shape * count)  # the part of the mean's relative variance that is not the gauge's
    tail = math.sqrt(min(2 * from_growth + 4 * max(mean_variance - from_growth, 0), 25))
    shapes = mean**2 / variances * np.exp(tail * ndtri(spread(11)))
    means = mean * np.exp(math.sqrt(min(mean_variance, 25)) * ndtri(spread(13)))
    error = math.sqrt(np.median(scales * expit(odds)) / 2)
    draws = pd.DataFrame({"shape": shapes / time.mean(), "rate": shapes / means})
    return float(shape / time.mean()), float(shape / mean), error, draws


def _trend(time: Array, growth: Array, middle: Array, unit: Array, variance: float, error: float) -> float:
    """A standard normal score for growth that speeds up within units, which differences between units cannot mimic."""
    if np.bincount(unit).max() < 2:
        return math.nan
    lateness = middle - (np.bincount(unit, time * middle) / np.bincount(unit, time))[unit]
    neighbours = (lateness[1:] * lateness[:-1]) @ (np.diff(unit) == 0)
    noise = 2 * error**2 * (lateness @ lateness - neighbours)
    return float(lateness @ growth / math.sqrt(variance * (time @ lateness**2) + noise))


def _unit_p_value(time: Array, growth: Array, unit: Array, shape: float, rate: float, error: float) -> float:
    """Compares the units' total growth by a chi-squared test, scaled for the gamma's heavy tail."""
    span, total = np.bincount(unit, time), np.bincount(unit, growth)
    if len(span) < 2 or len(span) == len(time):
        return math.nan
    variance = shape * span / rate**2 + 2 * error**2
    statistic = ((total - shape / rate * span) ** 2 / variance).sum()
    widening = 1 + np.mean(3 * shape * span / (rate**2 * variance) ** 2)
    return float(chdtrc((len(span) - 1) / widening, statistic / widening))
