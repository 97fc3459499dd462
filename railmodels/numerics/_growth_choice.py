"""Fit each form of growth by maximum likelihood, and keep the simplest that the readings do not reject."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from railmodels.numerics._growth_likelihood import Paths, Process, posterior
from railmodels.numerics._posterior import Array, spread
from railmodels.numerics.pace import Pace

# What an extra parameter must add to the log likelihood, for a test at the 1% level. An error has one side.
_TWO_SIDED, _ONE_SIDED = ndtri(0.995) ** 2 / 2, ndtri(0.99) ** 2 / 2
_SLOWING = ndtri(0.9995) ** 2 / 2  # at the 0.1% level, since growth wrongly taken to slow makes a repair late
_UNEQUAL = ndtri(0.95) ** 2 / 2  # at the 5% level, since a missed spread costs much and a false one little
_NEAR_TIE = 1.5  # in log likelihood
_MOST_READINGS = 3000


class Form(NamedTuple):
    curve: str = "straight"  # or "power", "exponential" or "runaway"
    unequal: bool = False
    noisy: bool = True  # whether the gauge's error is fitted


@dataclass(frozen=True, eq=False)
class Scaled:
    """Readings, and parameters for them that are free of units and nearly uncorrelated.

    The parameters are the logs of: the mean growth by `time` over `depth`; β × `depth`; the gauge's error over a mean
    change; the spread; and the power, or a measure of the acceleration.
    """

    paths: Paths
    depth: float  # the growth of a typical unit by its last reading
    time: float  # how long that takes at the mean speed
    rounding: float  # the least error that the gauge can have

    @classmethod
    def of(cls, paths: Paths) -> "Scaled":
        changes = paths.changes
        total = max(changes.sum(), np.abs(changes).sum() / 100)
        depth = total / len(paths.first) + float(np.maximum(paths.found, 0).mean())
        speed = total / (paths.time[paths.last] - paths.time[paths.first]).sum()
        rounding = np.abs(changes[changes != 0]).min() / math.sqrt(12) if (changes == 0).any() else 0
        return cls(paths, float(depth), float(depth / speed), float(max(rounding, 1e-6 * np.abs(changes).mean())))

    @cached_property
    def step(self) -> float:
        return float(np.abs(self.paths.changes).mean())

    def bounds(self, form: Form) -> Array:
        error = self.rounding / self.step
        bend = (0.2, 6) if form.curve == "power" else (0.01, 12)
        return np.log([(1e-3, 1e3), (1e-2, 1e5), (error, 10 if form.noisy else error), (0.01, 2), bend])

    def process(self, form: Form, parameters: Array) -> Process:
        mean, steadiness, error, scatter, bend = np.exp(parameters).tolist()
        curves: dict[str, dict[str, float]] = {
            "straight": {},
            "power": {"power": bend},
            "exponential": {"acceleration": bend / self.time},
            "runaway": {"acceleration": bend / (3 + bend) / self.time, "exponent": 2},
        }
        pace = Pace(**curves[form.curve], spread=scatter * form.unequal)
        shape = mean * steadiness / float(pace.clock(self.time))
        return Process(shape, steadiness / self.depth, error * self.step, pace)

    def misfit(self, form: Form, parameters: Array) -> float:
        with np.errstate(all="ignore"):
            total = -posterior(self.paths, self.process(form, parameters)).log_likelihood.sum()
        return float(total) if np.isfinite(total) else 1e12

    def fit(self, form: Form, near: "Fitted | None" = None) -> "Fitted":
        changes, later = self.paths.changes, self.paths.later
        expected = (self.paths.time[later] - self.paths.time[later - 1]) * self.depth / self.time
        variance = max(np.mean((changes - expected) ** 2), 1e-12 * self.step**2)
        start = np.log([1, 2 * self.depth * self.step / variance, math.sqrt(variance) / 3 / self.step, 0.2, 1])
        if near:  # but for the error, whose likelihood is flat near 0
            start[[0, 1, 4]] = near.parameters[[0, 1, 4]]
        bounds, free, size = self.bounds(form), _free(form), math.sqrt(len(changes))
        parameters = start.clip(*bounds.T)

        def misfit(steps: Array) -> float:  # in steps of about a standard error
            parameters[free] = steps / size
            return self.misfit(form, parameters)

        options = {"ftol": 1e-8, "gtol": 1e-2, "eps": 1e-5, "maxfun": 600}
        best = minimize(misfit, size * parameters[free], method="L-BFGS-B", bounds=size * bounds[free], options=options)
        least = misfit(best.x)
        return Fitted(self, form, parameters, -least)


def _free(form: Form) -> Array:
    return np.flatnonzero([True, True, form.noisy, form.unequal, form.curve != "straight"])


@dataclass(frozen=True, eq=False)
class Fitted:
    scaled: Scaled
    form: Form
    parameters: Array
    log_likelihood: float

    @property
    def process(self) -> Process:
        return self.scaled.process(self.form, self.parameters)

    @property
    def merit(self) -> float:
        bend = _SLOWING if self.process.pace.power < 1 else _TWO_SIDED * (self.form.curve != "straight")
        return self.log_likelihood - bend - _UNEQUAL * self.form.unequal

    def draws(self, count: int) -> list[Process]:
        """Equally plausible processes, from the normal approximation to the likelihood. Nothing is random."""
        free, step = _free(self.form), 0.003
        moves = step * np.eye(5)[free]

        def both_ways(move: Array) -> float:
            sides = (self.scaled.misfit(self.form, self.parameters + sign * move) for sign in (1, -1))
            return (sum(sides) + 2 * self.log_likelihood) / step**2

        own = [both_ways(move) for move in moves]
        hessian = np.diag(own)
        for i, j in zip(*np.triu_indices(len(free), 1), strict=True):
            hessian[i, j] = hessian[j, i] = (both_ways(moves[i] + moves[j]) - own[i] - own[j]) / 2
        # Where the likelihood is flat, a parameter's logarithm is given a standard error of 1.
        values, vectors = np.linalg.eigh(hessian)
        root = vectors / np.sqrt(np.maximum(values, 1)) @ vectors.T
        scores = ndtri([spread(prime)[:count] for prime in (2, 3, 11, 13, 17)])[free].T
        sets = self.parameters + scores @ root @ np.eye(5)[free]
        return [self.scaled.process(self.form, one) for one in sets.clip(*self.scaled.bounds(self.form).T)]


def _time_is_age(fitted: Fitted) -> bool:
    """Whether the first readings are what the fit expects of units whose age is their time."""
    paths, depth, (shape, rate, error, pace) = fitted.scaled.paths, fitted.scaled.depth, fitted.process
    times = paths.time[paths.first]
    expected, faster = (shape / rate * pace.clock(times * speed) for speed in (1, math.exp(pace.spread)))
    variance = expected / rate + error**2 + (faster - expected) ** 2 + (0.05 * depth) ** 2
    gaps = paths.found - expected
    return bool(abs(gaps.mean()) < 0.1 * depth and np.mean(gaps**2 / variance) < 3)


def sample(paths: Paths) -> Paths:
    """The units that show a change. Of a large file, a few thousand readings settle the model, and take seconds."""
    counts = paths.last - paths.first + 1
    if len(paths.unit) > _MOST_READINGS:
        stride = np.ceil(counts / max(_MOST_READINGS // len(counts), 20))[paths.unit]
        paths = paths.only((np.arange(len(paths.unit)) - paths.first[paths.unit]) % stride == 0)
        counts = paths.last - paths.first + 1
    order = np.random.default_rng(0).permutation(np.flatnonzero(counts > 1))
    return paths.only(np.isin(paths.unit, order[counts[order].cumsum() <= _MOST_READINGS]))


class Choice(NamedTuple):
    best: Fitted
    fits: list[Fitted]  # every form that was tried
    tried_curves: bool
    tried_speeds: bool

    def draws(self, count: int, rivals: bool) -> list[Process]:
        """Equally plausible processes. With `rivals`, three quarters come from all the forms, by Akaike's weights."""
        if not rivals:
            return self.best.draws(count)
        scores = np.array([fit.log_likelihood - len(_free(fit.form)) for fit in self.fits])
        weights = np.exp(scores - scores.max())
        picks = np.append(0.25, 0.25 + 0.75 * weights.cumsum() / weights.sum()).searchsorted(spread(23)[:count])
        pools = {pick: [self.best, *self.fits][pick].draws(count) for pick in set(picks.tolist())}
        return [pools[pick][place] for place, pick in enumerate(picks.tolist())]


def choose(paths: Paths) -> Choice:
    """The form with the greatest likelihood, after each extra parameter has paid for itself."""
    scaled, counts = Scaled.of(paths), paths.last - paths.first
    testable = bool(len(paths.later) >= 8 and counts.max() >= 2)
    unequal = bool(testable and (counts >= 2).sum() >= 3)
    fits = [scaled.fit(Form())]
    if unequal:
        fits.append(scaled.fit(Form(unequal=True), fits[0]))

    def curves(scaled: Scaled) -> list[Fitted]:
        """The likeliest first. Exponential growth, which extrapolates between the other two, wins a near tie."""
        tried = [scaled.fit(Form(curve, unequal), fits[-1]) for curve in ("exponential", "power", "runaway")]
        return sorted(tried, key=lambda fit: -fit.log_likelihood - _NEAR_TIE * (fit.form.curve == "exponential"))

    others: list[Fitted] = []
    if testable:
        by_time = paths.found.any() and paths.time[paths.first].min() < 2 * scaled.time
        tried = curves(replace(scaled, paths=replace(paths, aged=True))) if by_time else []
        bent, *others = tried if tried and _time_is_age(tried[0]) else curves(scaled)
        fits += [bent, bent.scaled.fit(bent.form._replace(unequal=False), bent)] if unequal else [bent]
    best = max(fits, key=lambda fit: fit.merit)
    if (paths.changes > 0).all():
        exact = best.scaled.fit(best.form._replace(noisy=False), best)
        if not testable or best.log_likelihood - exact.log_likelihood < _ONE_SIDED:
            best = exact
    return Choice(best, fits + others, testable, unequal)
