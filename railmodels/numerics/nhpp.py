"""Fit a power-law Poisson process, M(t) = rate × t^power, to the ages at which events happened on several units.

Each unit is watched from age 0 to its own end T. With n events at ages t, the log likelihood is

    n log(rate × power) + (power − 1) Σ log t − rate Σ T^power.

The estimates maximise it. The intervals integrate it under the scale-free prior 1/(rate × power), given which the rate
is gamma distributed. When all units end together, the power's interval is the exact chi-squared one, within 1%.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc, gammaincinv

from railmodels.errors import InputError
from railmodels.numerics._posterior import Array, checked, intervals, listed, quantiles, spread
from railmodels.numerics._processes import power_law_mean

_SIGNIFICANT = 0.01


@dataclass(frozen=True, eq=False)
class PowerLawFit:
    """The p-values are NaN where the data cannot test them."""

    rate: float
    power: float
    form_p_value: float  # that the events' ages follow a power law
    unit_p_value: float  # that all units have events equally often
    notes: tuple[str, ...]  # what was assumed
    warnings: tuple[str, ...]  # where the data contradict the model or say little
    events: pd.DataFrame = field(repr=False)  # by age: time, mean_count (Nelson's estimate of M), share
    ends: pd.Series = field(repr=False)  # the age at which each unit's watch ended
    draws: pd.DataFrame = field(repr=False)  # equally plausible values of rate, power and scale

    @property
    def scale(self) -> float:
        """The age by which one event is expected: M(t) = (t / scale)^power."""
        with np.errstate(over="ignore"):
            return float(np.exp(-math.log(self.rate) / self.power))

    def mean(self, age: ArrayLike) -> Array:
        """M, the expected number of events on one unit by `age`."""
        return power_law_mean(self.rate, self.power, age)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """The `estimate`, `lower` and `upper` of each parameter."""
        return intervals({"rate": self.rate, "power": self.power, "scale": self.scale}, self.draws, level)


def fit_power_law(records: pd.DataFrame) -> PowerLawFit:
    """Fit a table of `unit`, `time` and `event`, which is true for an event and false for the end of a unit's watch.

    A unit with no end is taken to have been watched until its last event. Errors name rows by the table's index.
    """
    table, source = checked(records, "initiations", ("time", "event"))
    events, ends, notes = _watch(table, source)
    longest, count = ends.max(), len(events)
    log_ends, repeats = np.unique(np.log(ends / longest), return_counts=True)
    earliness = -np.log(events["time"].to_numpy() / longest).mean()
    if earliness < 1e-9:
        raise InputError(
            f"{source}: every event is at the very end of the longest watch, so no finite power fits. "
            "Give each unit a row with the age at which its watch ended"
        )

    def exposure(power: float) -> float:
        return repeats @ np.exp(power * log_ends)

    def score(power: float) -> float:
        return 1 / power - earliness - (repeats * log_ends) @ np.exp(power * log_ends) / exposure(power)

    def log_density(log_power: float) -> float:
        power = math.exp(log_power)
        return count * (log_power - power * earliness - math.log(exposure(power)))

    power = brentq(score, 0.5 / earliness, (2 + len(ends)) / earliness, xtol=1e-300, rtol=1e-14)
    if abs(power * math.log(longest)) > 600:
        raise InputError(
            f"{source}: the events are too tightly bunched for a power law, whose power would be {power:.3g}"
        )
    powers = np.exp(quantiles(log_density, math.log(power) - 12, math.log(power) + 4, spread(5)))
    grid = np.linspace(powers.min(), powers.max(), 1001)
    log_rates = np.log(gammaincinv(count, spread(7))) - np.interp(powers, grid, np.log([exposure(p) for p in grid]))
    log_rates -= powers * math.log(longest)
    logs = {"rate": log_rates, "power": np.log(powers), "scale": -log_rates / powers}
    draws = np.exp(pd.DataFrame(logs).clip(-690, 690))

    expected = count * (ends / longest) ** power / exposure(power)
    observed = events["unit"].value_counts().reindex(ends.index, fill_value=0)
    unit_p = _unit_p_value(observed.to_numpy(), expected.to_numpy())
    summary = _summary(events["time"].to_numpy(), ends.to_numpy(), power)
    form_p = _form_p_value(summary["share"].to_numpy())
    warnings = []
    if form_p < _SIGNIFICANT:
        warnings.append(
            "The ages of the events contradict a power law (p below 0.01): see where the plots part from it."
        )
    if unit_p < _SIGNIFICANT:
        warnings.append(
            "Some units have more events than others by more than chance allows (p below 0.01). "
            "The fit describes an average unit, and its intervals are too narrow."
        )
    if count < 10:
        warnings.append(f"With {count} event{'s' * (count > 1)} in all, the records say little about the power.")
    rate = float(count / exposure(power) / longest**power)
    return PowerLawFit(rate, power, form_p, unit_p, tuple(notes), tuple(warnings), summary, ends, draws)


def _watch(table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """The events, the end of each unit's watch, and notes on what was assumed."""

    def refuse(bad: Array, message: str) -> None:
        if bad.any():
            raise InputError(f"{source}, {listed(table.index[bad], 'row')}: {message}")

    time, happened = table["time"].to_numpy(), table["event"].to_numpy() == 1
    refuse(~table["event"].isin([0, 1]).to_numpy(), "event must be true or false")
    refuse(time < 0, "time must not be negative")
    refuse(happened & (time == 0), "an event must come after time 0, when the unit was new")
    if not happened.any():
        raise InputError(f"{source} has no events, so there is nothing to fit")
    notes = []
    stated = table[~happened].groupby("unit", sort=False)["time"]
    refuse(
        happened & (time > table["unit"].map(stated.max()).to_numpy(dtype=float)),
        "an event comes after its unit's end of watch",
    )
    if several := [unit for unit, number in stated.nunique().items() if number > 1]:
        notes.append(f"There is more than one end-of-watch row for {listed(several, 'unit')}, so the latest was used.")
    ends = table.groupby("unit", sort=False)["time"].max()
    if unstated := ends.index[~ends.index.isin(table.loc[~happened, "unit"])].tolist():
        notes.append(
            f"There is no end-of-watch row for {listed(unstated, 'unit')}, so the watch was assumed to end at the last "
            "event. If it went on longer, the fit overstates how often events come, most of all at great ages."
        )
    events = table[happened]
    if (tied := events.duplicated(["unit", "time"], keep=False)).any():
        notes.append(f"Events on one unit at one time were each counted ({listed(events.index[tied], 'row')}).")
    return events, ends[ends > 0], notes


def _summary(times: Array, ends: Array, power: float) -> pd.DataFrame:
    """At each event: Nelson's mean count, and the share of all expected events that is due by then."""
    times, ends = np.sort(times), np.sort(ends)
    gone = ends.searchsorted(times, side="left")
    due = np.append(0, ((ends / ends[-1]) ** power).cumsum())
    share = (due[gone] + (len(ends) - gone) * (times / ends[-1]) ** power) / due[-1]
    return pd.DataFrame({"time": times, "mean_count": (1 / (len(ends) - gone)).cumsum(), "share": share})


def _form_p_value(shares: Array) -> float:
    """Cramér and von Mises's test that the shares are uniform, with its null law simulated for a fitted power."""
    if len(shares) < 5:
        return math.nan

    def distance(values: Array) -> Array:
        count = values.shape[-1]
        return ((values - (np.arange(count) + 0.5) / count) ** 2).sum(axis=-1) + 1 / (12 * count)

    # The law barely changes with the number of events beyond 100, or when the watches end at different ages.
    uniform = np.sort(np.random.default_rng(0).random((1999, min(len(shares), 100))))
    refitted = uniform ** (-1 / np.log(uniform).mean(axis=1, keepdims=True))
    return float((1 + (distance(refitted) >= distance(shares)).sum()) / 2000)


def _unit_p_value(observed: Array, expected: Array) -> float:
    """Pearson's test of the units' counts, scaled for small expected counts."""
    useful = expected > 0.05
    if useful.sum() < 2:
        return math.nan
    observed, expected = observed[useful], expected[useful]
    freedom = len(expected) - 1
    widening = 1 + max(np.mean(1 / expected) - 1 / expected.mean(), 0) / 2
    return float(chdtrc(freedom / widening, ((observed - expected) ** 2 / expected).sum() / widening))
