"""Fit a power-law Poisson process, M(t) = rate × t^power, to the ages at which events happened on several units.

Each unit is watched from its age of entry E to its own end T. With n events at ages t, the log likelihood is

    n log(rate × power) + (power − 1) Σ log t − rate Σ (T^power − E^power).

The estimates maximise it. The intervals integrate it under the scale-free prior 1/(rate × power), given which the rate
is gamma distributed. When all units end together, the power's interval is the exact chi-squared one, within 1%.
If no unit was watched from new, the likelihood stays above zero as the power falls to 0, so its prior is flat instead.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc, gammaincinv

from railmodels.errors import InputError
from railmodels.numerics._posterior import Array, checked, intervals, listed, quantiles, spread
from railmodels.numerics._processes import power_law_mean
from railmodels.words import number

_SIGNIFICANT = 0.01
_LEAST_POWER = 0.01
_MOST_EVENTS = 2_000_000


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
    youngest: float = 0.0  # the least age at which any unit was watched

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

    A unit is expected to have rate × t^power events by age t. Errors name rows by the table's index.

    Parameters
    ----------
    records
        The table. It may also have `count`, the number of events in a row, and `entry`, the age at which the unit's
        watch began. A unit with no end is taken to have been watched until its last event.

    Examples
    --------
    >>> records = pd.DataFrame({"unit": "A", "time": [12, 31, 44, 52, 58, 60], "event": [1, 1, 1, 1, 1, 0]})
    >>> round(fit_power_law(records).power, 2)
    1.81
    """
    table, source = checked(records, "initiations", ("time", "event"))
    for name in ("count", "entry"):
        table[name] = pd.to_numeric(records[name], errors="coerce").to_numpy(float) if name in records else math.nan
    events, ends, entries, notes = _watch(table, source)
    longest, count, youngest = ends.max(), len(events), float(entries.min())
    # A late entry takes from the exposure what an end at that age would add.
    log_ends, place = np.unique(np.log(np.append(ends, entries[entries > 0]) / longest), return_inverse=True)
    repeats = np.bincount(place, np.where(np.arange(len(place)) < len(ends), 1, -1))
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
        return count * (log_power - power * earliness - math.log(exposure(power))) + log_power * bool(youngest)

    least = _LEAST_POWER if entries.any() else 0.5 / earliness
    power = least if score(least) <= 0 else brentq(score, least, (2 + len(ends)) / earliness, xtol=1e-300, rtol=1e-14)
    if abs(power * math.log(longest)) > 600:
        raise InputError(
            f"{source}: the events are too tightly bunched for a power law, whose power would be {power:.3g}"
        )
    low, high = (
        (math.log(least), math.log(power + 1 / earliness)) if entries.any() else (math.log(power) - 12, math.log(power))
    )
    powers = np.exp(quantiles(log_density, low, high + 4, spread(5)))
    grid = np.linspace(powers.min(), powers.max(), 1001)
    log_rates = np.log(gammaincinv(count, spread(7))) - np.interp(powers, grid, np.log([exposure(p) for p in grid]))
    log_rates -= powers * math.log(longest)
    logs = {"rate": log_rates, "power": np.log(powers), "scale": -log_rates / powers}
    draws = np.exp(pd.DataFrame(logs).clip(-690, 690))

    expected = count * ((ends / longest) ** power - (entries / longest) ** power) / exposure(power)
    observed = events["unit"].value_counts().reindex(ends.index, fill_value=0)
    unit_p = _unit_p_value(observed.to_numpy(), expected.to_numpy())
    summary = _summary(events["time"].to_numpy(), ends.to_numpy(), entries.to_numpy(), power)
    ages = np.unique(summary["time"])
    step = float(np.median(np.diff(ages, prepend=youngest)))
    grouped = count >= 3 * len(ages)  # found at inspections, which the test of form would take for bunching
    form_p = math.nan if grouped else _form_p_value(summary["share"].to_numpy())
    warnings = []
    if grouped and step > 0.05 * longest:
        warnings.append(
            f"The events share a few ages, about {number(step)} apart, as if dated by the inspection that found them. "
            "They started earlier, so the power is overstated and a repair age from it is too late. If so, date each "
            "midway between that inspection and the one before."
        )
    if youngest > longest / 4:
        warnings.append(
            f"No unit was watched before an age of {number(youngest)}, so how often cracks start in a young rail is "
            "extrapolated, and a repair age depends on just that. Add young units, or give known_initiation_rate."
        )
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
    return PowerLawFit(rate, power, form_p, unit_p, tuple(notes), tuple(warnings), summary, ends, draws, youngest)


def _watch(table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.Series, pd.Series, list[str]]:
    """The events, one a row; the end and the start of each unit's watch; and notes on what was assumed."""

    def refuse(bad: Array, message: str) -> None:
        if bad.any():
            raise InputError(f"{source}, {listed(table.index[bad], 'row')}: {message}")

    time, happened = table["time"].to_numpy(), table["event"].to_numpy() == 1
    refuse(~table["event"].isin([0, 1]).to_numpy(), "event must be true or false")
    refuse(time < 0, "time must not be negative")
    refuse(happened & (time == 0), "an event must come after time 0, when the unit was new")
    counts = table["count"].fillna(1).to_numpy()
    refuse((counts < 0) | (counts % 1 != 0), "count must be a whole number, 0 or more")
    if not counts[happened].any():
        raise InputError(f"{source} has no events, so there is nothing to fit")
    if counts[happened].sum() > _MOST_EVENTS:
        raise InputError(f"{source}: count adds up to more than {_MOST_EVENTS:,} events")
    refuse(
        ~happened & (counts > 1), "count is the number of events, so an end row has none. Give each unit its own rows"
    )
    entries = table.groupby("unit", sort=False)["entry"].min().fillna(0)
    entry = table["unit"].map(entries).to_numpy(dtype=float)
    refuse((table["entry"] > entry).to_numpy(), "entry differs between the rows of one unit")
    refuse((entry < 0) | (time < entry), "entry must lie between 0 and time")
    notes = []
    stated = table[~happened].groupby("unit", sort=False)["time"]
    refuse(
        happened & (time > table["unit"].map(stated.max()).to_numpy(dtype=float)),
        "an event comes after its unit's end of watch",
    )
    if several := [unit for unit, rows in stated.nunique().items() if rows > 1]:
        notes.append(f"There is more than one end-of-watch row for {listed(several, 'unit')}, so the latest was used.")
    ends = table.groupby("unit", sort=False)["time"].max()
    if unstated := ends.index[~ends.index.isin(table.loc[~happened, "unit"])].tolist():
        notes.append(
            f"There is no end-of-watch row for {listed(unstated, 'unit')}, so the watch was assumed to end at the last "
            "event. If it went on longer, the fit overstates how often events come, most of all at great ages."
        )
    refuse(happened & (table["unit"].map(ends) == entry).to_numpy(), "the unit's watch ends at its entry")
    events = table[happened & (counts > 0)]
    if (tied := events.duplicated(["unit", "time"], keep=False)).any():
        notes.append(f"Events on one unit at one time were each counted ({listed(events.index[tied], 'row')}).")
    events = events.iloc[np.repeat(np.arange(len(events)), counts[happened & (counts > 0)].astype(int))]
    return events, ends[ends > entries], entries[ends > entries], notes


def _summary(times: Array, ends: Array, entries: Array, power: float) -> pd.DataFrame:
    """At each event: Nelson's mean count, and the share of all expected events that is due by then."""
    times, longest = np.sort(times), ends.max()

    def until(ages: Array, side: Literal["left", "right"]) -> tuple[Array, Array, float]:
        """Were units watched from 0 to `ages`: how many are left at each event, the exposure by then, and all of it."""
        ages = np.sort(ages)
        gone = ages.searchsorted(times, side=side)
        due = np.append(0, ((ages / longest) ** power).cumsum())
        return len(ages) - gone, due[gone] + (len(ages) - gone) * (times / longest) ** power, due[-1]

    (left, due, whole), (waiting, missed, unseen) = until(ends, "left"), until(entries, "right")
    share = (due - missed) / (whole - unseen)
    return pd.DataFrame({"time": times, "mean_count": (1 / (left - waiting)).cumsum(), "share": share})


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
