"""The two stochastic processes that the crack and risk models share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc


@np.errstate(over="ignore")
def power_law_mean(rate: float, power: float, age: ArrayLike) -> Any:
    """The expected number of events by `age` in a Poisson process: rate × age^power."""
    return rate * np.asarray(age, dtype=float) ** power


@np.errstate(over="ignore", divide="ignore")
def power_law_intensity(rate: float, power: float, age: ArrayLike) -> Any:
    """The derivative of `power_law_mean`: events in a unit of time at `age`."""
    return rate * power * np.asarray(age, dtype=float) ** (power - 1)


def gamma_passage(shape: ArrayLike, rate: ArrayLike, depth: ArrayLike, time: ArrayLike) -> Any:
    """The probability that a gamma process, with this shape in a unit of time, has grown by `depth` within `time`."""
    return gammaincc(np.multiply(shape, np.maximum(time, 0)), np.multiply(rate, depth))


@np.errstate(divide="ignore")
def gamma_passage_hazard(shape: float, rate: float, depth: float, time: ArrayLike) -> Any:
    """The cumulative hazard of that passage, −ln(1 − probability), accurate in both tails."""
    passed = gamma_passage(shape, rate, depth, time)
    short = gammainc(shape * np.asarray(time, dtype=float), rate * depth)
    return np.where(passed < 0.5, -np.log1p(-passed), -np.log(short))[()]
