"""Fit the growth of cracks or wear towards a limit: steady, speeding up or slowing, and alike or not between units."""

import math
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.numerics import _growth_doubts
from railmodels.numerics._growth_choice import choose, sample
from railmodels.numerics._growth_forecast import chances, held_out, time_until
from railmodels.numerics._growth_likelihood import Paths, Process
from railmodels.numerics._posterior import Array, checked, intervals
from railmodels.numerics.gamma_process import GammaProcessFit, fit_gamma_process
from railmodels.numerics.pace import Pace
from railmodels.words import number, summary

__all__ = ["GrowthFit", "Pace", "fit_growth"]

_DRAWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class GrowthFit:
    """A unit of age t has grown by a gamma variable of shape `shape` × `pace.clock`(t × its speed), and rate `rate`."""

    shape: float
    rate: float
    pace: Pace
    gauge_error: float  # standard deviation; 0 if the readings show none
    initial_depth: float
    critical_depth: float
    extrapolation: float  # the way to the limit, over the part of it that the readings cover
    steady: GammaProcessFit  # the stationary process, whether or not it was kept
    readings: pd.DataFrame  # unit, time, value, and the age at which a unit of median speed would have been read
    check: pd.DataFrame | None  # later growth, `observed` and `predicted` from the earlier with `lower` and `upper`
    draws: pd.DataFrame  # equally plausible values of shape, rate, gauge_error and the fields of `pace`
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _paths: Paths = field(repr=False)

    def __repr__(self) -> str:
        values = {"growth_time": self.growth_time, "speed_spread": self.pace.spread, "gauge_error": self.gauge_error}
        return summary(f"Growth: {self.growth_model}", values | {"extrapolation": self.extrapolation}, self.warnings)

    @property
    def growth_model(self) -> str:
        """Stationary, accelerating, slowing, unequal, accelerating and unequal, or slowing and unequal."""
        return self.pace.name

    @property
    def distance(self) -> float:
        """The way from `initial_depth` to `critical_depth`."""
        return abs(self.critical_depth - self.initial_depth)

    @property
    def wears_down(self) -> bool:
        return self.critical_depth < self.initial_depth

    @property
    def growth_time(self) -> float:
        """About the median time that a new unit takes to reach the limit."""
        return self.pace._typical(self.shape, self.rate * self.distance)

    @property
    def usual_gap(self) -> float:
        """The median time between a unit's readings."""
        return float((self.steady.changes["end"] - self.steady.changes["start"]).median())

    def passage_probability(self, time: ArrayLike) -> Array:
        """The probability that a new unit reaches the limit within `time`."""
        return self.pace._passage(self.shape, self.rate * self.distance, time)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """The `estimate`, `lower` and `upper` of what describes the growth.

        `growth_shape`, `growth_rate` and `growth_speed` are those of a stationary process, whichever model was chosen.
        """
        draws = self.draws.assign(speed=self.draws["shape"] / self.draws["rate"], speed_spread=self.draws["spread"])
        draws["growth_time"] = [p.pace._typical(p.shape, p.rate * self.distance) for p in self._processes(len(draws))]
        steady = self.steady.intervals(level)
        if self.pace == Pace() and self.shape != self.steady.shape:  # it has allowed for the gauge
            steady = intervals({"shape": self.shape, "rate": self.rate, "speed": self.shape / self.rate}, draws, level)
        own = {"growth_time": self.growth_time} | ({"speed_spread": self.pace.spread} if self.pace.spread else {})
        return pd.concat([steady.add_prefix("growth_", axis=0), intervals(own, draws, level)])

    def _processes(self, count: int) -> list[Process]:
        return [Process(a, b, e, Pace(*pace)) for a, b, e, *pace in self.draws.head(count).itertuples(index=False)]

    def watch(self, look_ahead: float | None = None, probability: float = 0.01) -> pd.DataFrame:
        """A row for each unit, the most urgent first, from its own readings and with the doubt about the fit.

        `probability` in the result is that of reaching the limit within `look_ahead` of the `last_time`; by default
        that is `usual_gap`. `look_again_in` is how long it takes to rise to the `probability` given here, and
        `time_to_limit` how long to a half.
        """
        look_ahead = check_number("look_ahead", self.usual_gap if look_ahead is None else look_ahead, above=0)
        check_number("watch_probability", probability, minimum=1e-3, maximum=0.5)
        paths, units = self._paths, len(self._paths.last)
        own = Process(self.shape, self.rate, self.gauge_error, self.pace)
        processes = self._processes(
            min(60_000 // len(paths.unit), 4000 // units, 100)
        )  # a large file leaves little doubt
        chance = chances(paths, processes if len(processes) > 4 else [own], self.distance)
        there = paths.value[paths.last] >= self.distance * (1 - 1e-12)
        soon, median = (np.where(there, 0, time_until(chance, p, self.growth_time, units)) for p in (probability, 0.5))
        last = self.readings.iloc[paths.last]
        table = pd.DataFrame(
            {
                "unit": last["unit"],
                "last_time": last["time"],
                "last_value": last["value"],
                "probability": np.where(there, 1, chance(np.full(units, look_ahead)).clip(0, 1)),
                "look_again_in": soon,
                "time_to_limit": median,
                "at_limit": there,
            }
        )
        return table.sort_values(["at_limit", "look_again_in", "time_to_limit"], ignore_index=True, kind="stable")


def fit_growth(readings: pd.DataFrame, critical_depth: float, initial_depth: float | None = None) -> GrowthFit:
    """Fit a gamma process to readings, keeping it stationary unless they clearly reject that.

    A unit of age t has grown by a gamma variable of shape α Λ(v t) and rate β, and is read with a normal error. The
    curve Λ is t, a power of t, or Paris's law of fatigue. The speed v is 1, or lognormal between units.

    Parameters
    ----------
    readings
        `unit`, `time` and `value`, in any order. The values may rise, as a crack does, or fall, as a brake pad does.
    critical_depth
        The value at which a unit fails.
    initial_depth
        The value of a new unit. By default it is that on which the first readings agree. Failing that it is 0, or the
        greatest first reading if the values fall.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> ages = np.arange(11.0)
    >>> depths = rng.gamma(np.diff(ages**2, prepend=0), 0.1, size=(12, 11)).cumsum(axis=1)
    >>> table = pd.DataFrame({"unit": np.repeat(range(12), 11), "time": np.tile(ages, 12), "value": depths.ravel()})
    >>> fit = fit_growth(table, critical_depth=14.4)
    >>> fit.growth_model, round(fit.growth_time)
    ('accelerating', 12)
    """
    check_number("critical_depth", critical_depth)
    table, source = checked(readings, "readings", ("time", "value"))
    tidy = table.groupby(["unit", "time"], as_index=False)["value"].mean()
    ends = tidy.groupby("unit")["value"].agg(["first", "last"])
    sign = -1 if (ends["last"] - ends["first"]).sum() < 0 else 1
    signed = table.assign(value=sign * table["value"])
    signed.attrs["source"] = source
    steady = fit_gamma_process(signed)
    new, notes, warnings = _growth_doubts.as_new(ends["first"], tidy["value"], sign, critical_depth, initial_depth)
    if sign * (critical_depth - new) <= 0:
        raise InputError(
            f"initial_depth must be {'below' if sign > 0 else 'above'} critical_depth, since the readings in {source} "
            f"{'rise' if sign > 0 else 'fall'}. They are {number(new, 6)} and {number(critical_depth, 6)}"
        )
    distance, grown = abs(critical_depth - new), sign * (tidy["value"].to_numpy() - new)
    found = sign * (ends["first"].to_numpy() - new)
    paths = Paths(pd.factorize(tidy["unit"])[0], tidy["time"].to_numpy(), grown, found)
    extrapolation, reach_warnings = _growth_doubts.reach(paths, distance)

    choice = choose(sample(paths))
    best, shallow = choice.best, extrapolation > _growth_doubts.FAR
    # The stationary fit is exact, and uses every reading. It lacks only an error that no fall gives away.
    plain = best.process.pace == Pace() and (steady.gauge_error > 0 or not best.form.noisy)
    process = Process(steady.shape, steady.rate, steady.gauge_error, Pace()) if plain else best.process
    error = process.error if plain or best.form.noisy else 0.0
    if plain and not shallow:
        draws = steady.draws[["shape", "rate"]].head(_DRAWS).assign(gauge_error=error, **asdict(Pace()))
    else:
        processes = choice.draws(_DRAWS // 2, rivals=shallow or best.form.curve != "straight")
        draws = pd.DataFrame([{"shape": a, "rate": b, "gauge_error": e, **asdict(p)} for a, b, e, p in processes])

    paths = Paths(paths.unit, paths.time, paths.value, paths.found, best.scaled.paths.aged)
    checked_later = held_out(best)
    fit_notes, fit_warnings = _growth_doubts.of_fit(choice, steady, paths, plain, error, distance)
    check_notes, check_warnings = _growth_doubts.of_check(checked_later, extrapolation)
    return GrowthFit(
        process.shape,
        process.rate,
        process.pace,
        error,
        new,
        critical_depth,
        extrapolation if extrapolation < 1e12 else math.inf,
        steady,
        tidy.assign(age=paths.head_start(process)[paths.unit] + paths.running),
        checked_later[0] if checked_later else None,
        draws,
        (*notes, *fit_notes, *check_notes),
        (*reach_warnings, *check_warnings, *warnings, *fit_warnings),
        paths,
    )
