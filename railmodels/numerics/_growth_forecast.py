"""Forecasts for units that have been read: when each reaches its limit, and how well the model predicts."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaincc, gammaincinv, ndtri

from railmodels.numerics._growth_choice import Choice, Fitted, Scaled
from railmodels.numerics._growth_likelihood import Paths, Process, posterior
from railmodels.numerics._posterior import Array, spread

_MOST_CHECKED = 200  # units


def _shape_ahead(paths: Paths, process: Process, speeds: Array) -> Callable[[Array], Array]:
    """The shape of each unit's growth in a time after its last reading, for rows of speeds."""
    age = paths.head_start(process) + speeds * paths.running[paths.last]
    now = process.pace.clock(age)

    def ahead(time: Array) -> Array:
        gained = process.shape * (process.pace.clock(age + speeds * time) - now)
        return np.where(process.shape * now < 1e12, gained, 1e12).clip(1e-12, 1e12)  # a curve that has run away

    return ahead


def chances(paths: Paths, processes: Sequence[Process], distance: float) -> Callable[[Array], Array]:
    """The probability that each unit has grown by `distance` in all, a given time after its last reading.

    It is averaged over `processes` and over each unit's speed. The doubt about a unit's true depth is added to its
    growth, as a gamma variable of the same variance less its mean.
    """
    parts = []
    for process, shift in zip(processes, spread(19), strict=False):
        known = posterior(paths, process)
        scores = 0.75 * (np.arange(-4, 5) + shift - 0.5) if process.pace.spread else np.zeros(1)
        weights = np.exp(-(scores**2) / 2)
        ahead = _shape_ahead(paths, process, np.exp(known.log_speed + known.log_speed_error * scores[:, None]))
        doubt = (process.rate * known.value_error) ** 2
        level = np.maximum(process.rate * (distance - known.value) + doubt, 0)
        parts.append((weights / weights.sum() / len(processes), ahead, doubt, level))
    return lambda time: np.sum([w @ gammaincc(ahead(time) + doubt, level) for w, ahead, doubt, level in parts], 0)


def time_until(chance: Callable[[Array], Array], probability: float, typical: float, units: int) -> Array:
    """When each unit's `chance` reaches `probability`, to a thousandth: 0 or infinite if far from `typical`."""
    logs, step = np.zeros(units), 4.0
    for _ in range(13):
        logs += np.where(chance(typical * np.exp(logs)) < probability, step, -step)
        step /= 2
    return np.where(logs < -7.99, 0, np.where(logs > 7.99, math.inf, typical * np.exp(logs)))


def held_out(fitted: Fitted) -> tuple[pd.DataFrame, float] | None:
    """Fit the same form to the first half of the usual watch, and predict the growth in its second half.

    Returns each unit's `observed` growth, with the median `predicted` and its 90% band, and a normal score for their
    total. There is no answer if the readings are too few.
    """
    paths = fitted.scaled.paths
    elapsed = paths.time - paths.time[paths.first][paths.unit]
    thirds = paths.first[paths.last - paths.first >= 2] + 2
    if not len(thirds):
        return None
    cut = max(np.median(elapsed[paths.last]) / 2, np.median(elapsed[thirds])) * (1 + 1e-9)
    # Only slow units are watched for very long, so their last readings would make any forecast look too high.
    paths = paths.only(elapsed <= max(2 * cut, np.median(elapsed[paths.last])))
    early = paths.time - paths.time[paths.first][paths.unit] <= cut
    before, later = paths.only(early), np.flatnonzero(~early[paths.last])[:_MOST_CHECKED]
    if len(before.later) < 6 or not len(later) or before.changes.sum() <= 0:
        return None
    scaled = Scaled(before, fitted.scaled.depth, fitted.scaled.time, fitted.scaled.rounding)
    # Half a watch says little about a bend, so a power of age, which can bend either way, is its rival.
    curves = dict.fromkeys([fitted.form.curve, "straight" if fitted.form.curve == "straight" else "power"])
    fits = [scaled.fit(fitted.form._replace(curve=curve), fitted) for curve in curves]
    processes = Choice(fits[0], fits, True, True).draws(60, rivals=len(fits) > 1)
    before = before.only(np.isin(before.unit, later))
    start, time = before.value[before.last], paths.time[paths.last[later]] - before.time[before.last]
    rng, futures = np.random.default_rng(0), []
    for process in processes:
        known, shares = posterior(before, process), rng.random((3, 8, len(later)))
        shape = _shape_ahead(before, process, np.exp(known.log_speed + known.log_speed_error * ndtri(shares[0])))(time)
        error = np.hypot(known.value_error, process.error) * ndtri(shares[2])
        futures.append(known.value - start + gammaincinv(shape, shares[1]) / process.rate + error)
    growth, observed = (
        np.minimum(np.concatenate(futures), 3 * paths.value.max()),
        paths.value[paths.last[later]] - start,
    )
    lower, predicted, upper = np.quantile(growth, [0.05, 0.5, 0.95], axis=0)
    low, middle, high = np.quantile(growth.sum(axis=1), [0.05, 0.5, 0.95])
    gap = observed.sum() - middle
    score = ndtri(0.95) * gap / max(high - middle if gap > 0 else middle - low, 1e-300)
    return pd.DataFrame({"observed": observed, "predicted": predicted, "lower": lower, "upper": upper}), float(score)
