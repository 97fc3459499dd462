"""The likelihood of readings of a gamma process that runs at a `Pace` and is read by a gauge with an error.

A Kalman filter takes out of each change what the earlier ones reveal of the gauge's last error. What is left is a gamma
variable plus an error, which is taken as normal. The density of that sum is a saddlepoint approximation, corrected so
that it is exact when the gauge has no error. Each unit's speed is integrated out by adaptive Gauss-Hermite quadrature.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import gammaln

from railmodels.numerics._posterior import Array
from railmodels.numerics.pace import Pace

_NODES, _NODE_WEIGHTS = (part[:, None] for part in hermegauss(5))


class Process(NamedTuple):
    shape: float
    rate: float
    error: float  # the gauge's standard deviation
    pace: Pace


@dataclass(frozen=True, eq=False)
class Paths:
    """Readings sorted by unit and time. Units are numbered from 0, and `value` is the growth since new.

    If `aged`, time is the unit's age. Otherwise a unit's age at its first reading is inferred from `found`, its
    growth by then.
    """

    unit: Array
    time: Array
    value: Array
    found: Array
    aged: bool = False

    @cached_property
    def first(self) -> Array:
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    @cached_property
    def last(self) -> Array:
        return np.append(self.first[1:], len(self.unit)) - 1

    @cached_property
    def later(self) -> Array:
        """The positions of the readings that end a change."""
        return np.flatnonzero(np.diff(self.unit) == 0) + 1

    @cached_property
    def changes(self) -> Array:
        return self.value[self.later] - self.value[self.later - 1]

    @cached_property
    def running(self) -> Array:
        """The time that a unit's own speed has acted on, at each reading."""
        return self.time if self.aged else self.time - self.time[self.first][self.unit]

    def head_start(self, process: Process) -> Array:
        """The age that a unit of median speed would have when `running` is 0."""
        return process.pace.age(self.found * (not self.aged) * process.rate / process.shape)

    def only(self, keep: Array) -> "Paths":
        """The readings marked in `keep`, with their units numbered afresh."""
        units, unit = np.unique(self.unit[keep], return_inverse=True)
        return replace(self, unit=unit, time=self.time[keep], value=self.value[keep], found=self.found[units])


class Posterior(NamedTuple):
    """For each unit: the log likelihood, the log of its speed and its true growth at the last reading."""

    log_likelihood: Array
    log_speed: Array
    log_speed_error: Array
    value: Array
    value_error: Array


def _log_density(value: Array, shape: Array, variance: Array) -> Array:
    """Of a unit-rate gamma variable plus a normal one."""
    excess = value - variance
    total = np.sqrt(excess**2 + 4 * shape * variance) + np.abs(excess)
    rest = np.where(excess > 0, 2 * shape / total, total / (2 * variance))  # 1 less the saddlepoint
    point, curvature = 1 - rest, shape / rest**2
    share = curvature / (curvature + variance)
    stirling = gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - math.log(2 * math.pi) / 2
    exponent = point * (variance * point / 2 - value) - shape * np.log(rest)
    # The second-order term, in a form that is exact with no error and stays bounded for a small shape.
    correction = share * share * (9 * (1 - share) / (12 * shape + 1) - stirling * share)
    return exponent - np.log(2 * math.pi * (curvature + variance)) / 2 + correction


def _given_speeds(paths: Paths, process: Process, log_speeds: Array) -> tuple[Array, Array, Array]:
    """For rows of log speeds, a column a unit: the log likelihood, and the last gauge error's mean and variance."""
    shape, rate, error, pace = process
    rows, units = log_speeds.shape
    later, noise = paths.later, max((error * rate) ** 2, 1e-18)  # growth is scaled to a rate of 1
    clock = pace.clock(paths.head_start(process)[paths.unit] + np.exp(log_speeds)[:, paths.unit] * paths.running)
    shapes = (shape * (clock[:, later] - clock[:, later - 1])).clip(1e-9, 1e9).ravel()
    linked = np.tile(np.diff(later, append=-1) == 1, rows)  # to the next change
    variances, links, _ = dpttrf(shapes + 2 * noise, -noise * linked[:-1])
    solved, _ = dpttrs(variances, links, np.tile(rate * paths.changes, rows) - shapes)
    solved[:-1] += links * solved[1:]  # now each innovation over its variance
    density = _log_density(solved * variances + shapes, shapes, noise * (2 + np.append(0, links))) + math.log(rate)
    owner = (units * np.arange(rows)[:, None] + paths.unit[later]).ravel()
    mean, variance = np.zeros(rows * units), np.full(rows * units, noise)
    mean[owner[~linked]] = noise * solved[~linked]
    variance[owner[~linked]] -= noise**2 / variances[~linked]
    parts = np.bincount(owner, density, rows * units), mean / rate, np.maximum(variance, 0) / rate**2
    return parts[0].reshape(rows, units), parts[1].reshape(rows, units), parts[2].reshape(rows, units)


def _rough_speeds(paths: Paths, process: Process) -> tuple[Array, Array]:
    """Each unit's log speed and its standard error, by Gauss-Newton steps on its total growth alone."""
    shape, rate, error, pace = process
    shift = 2 * (error * rate) ** 2 + 1e-9
    total = rate * np.maximum(paths.value[paths.last] - paths.value[paths.first], 0) + shift + 0.5
    start, times = paths.head_start(process), paths.running[np.array([paths.first, paths.last])]
    centre = np.zeros(len(total))
    for _ in range(6):
        clock = pace.clock(start + np.exp(centre + np.array([0, 0.01])[:, None, None]) * times)
        expected, further = np.log(shape * (clock[:, 1] - clock[:, 0]) + shift)
        slope = (further - expected) / 0.01
        precision = total * slope**2 + pace.spread**-2
        centre += ((total * slope * (np.log(total) - expected) - centre / pace.spread**2) / precision).clip(-1, 1)
    return centre, precision**-0.5


def posterior(paths: Paths, process: Process) -> Posterior:
    """What each unit's readings say, given the process."""
    spread, last = process.pace.spread, paths.value[paths.last]
    if not spread:
        zeros = np.zeros(len(last))
        (likelihood,), (mean,), (variance,) = _given_speeds(paths, process, zeros[None])
        return Posterior(likelihood, zeros, zeros, last - mean, np.sqrt(variance))
    centre, width = _rough_speeds(paths, process)
    # A parabola through three points moves the nodes to where all of the unit's readings put its speed.
    speeds = centre + width * np.array([[-1], [0], [1]])
    low, middle, high = _given_speeds(paths, process, speeds)[0] - (speeds / spread) ** 2 / 2
    curvature = np.maximum(2 * middle - low - high, 0.25)
    centre, width = centre + width * ((high - low) / 2 / curvature).clip(-3, 3), width / np.sqrt(curvature)
    speeds = centre + width * _NODES
    likelihood, mean, variance = _given_speeds(paths, process, speeds)
    logs = likelihood + (_NODES**2 - (speeds / spread) ** 2) / 2
    weights = _NODE_WEIGHTS * np.exp(logs - logs.max(axis=0))
    total = weights.sum(axis=0)
    likelihood = logs.max(axis=0) + np.log(total * width / spread / math.sqrt(2 * math.pi))
    speed, error, variance = ((weights * part).sum(axis=0) / total for part in (speeds, mean, variance))
    speed_error = np.sqrt((weights * (speeds - speed) ** 2).sum(axis=0) / total)
    return Posterior(likelihood, speed, speed_error, last - error, np.sqrt(variance))
