"""The notes and warnings of a growth fit. Each function returns its notes before its warnings."""

import math

import numpy as np
import pandas as pd
from scipy.special import bdtr

from railmodels.errors import check_number
from railmodels.numerics._growth_choice import Choice
from railmodels.numerics._growth_likelihood import Paths
from railmodels.numerics._posterior import listed
from railmodels.numerics.gamma_process import GammaProcessFit
from railmodels.words import number

FAR = 2  # readings that cover less than half of the way to the limit are shallow

Doubts = tuple[list[str], list[str]]


def as_new(
    first: pd.Series, values: pd.Series, sign: int, limit: float, given: float | None
) -> tuple[float, list[str], list[str]]:
    """The value of a new unit, from each unit's `first` reading unless it is `given`."""
    if given is not None:
        return check_number("initial_depth", given), [], []
    usual = float(first.median())
    alike = np.ptp(first) <= 0.15 * sign * (limit - usual)
    if sign > 0:
        if first.min() <= 0.1 * values.max():
            return 0.0, [], []
        if alike:
            text = f"Every unit's readings start near {number(usual, 4)}, so a new crack was taken to be that deep."
            return usual, [], [f"{text} To confirm or change that, set initial_depth."]
        text = f"No unit's readings start below {number(first.min(), 4)}, but a new crack was taken to start at 0."
        return 0.0, [], [f"{text} If it starts deeper, the repair age is too late, so set initial_depth."]
    new = usual if alike else float(first.max())
    text = f"The readings wear down towards critical_depth, and a new unit was taken to read {number(new, 4)}"
    if alike:
        return new, [f"{text}, as the first readings do."], []
    return new, [], [f"{text}, which is only the greatest first reading. Give the true value as initial_depth."]


def reach(paths: Paths, distance: float) -> tuple[float, list[str]]:
    """How far the answer extrapolates. The deepest tenth of the units do not count, as one may be a freak."""
    read = paths.last > paths.first
    start = max(float(paths.found[read].min()), 0)
    covered = float(np.quantile(paths.value[paths.last][read], 0.9, method="lower")) - start
    if start >= distance or np.median(paths.value[paths.last]) > 2 * distance:
        return 1.0, ["Most readings lie far beyond critical_depth. Check that it is your limit, in the readings' unit."]
    factor = max((distance - start) / covered, 1) if covered > 0 else math.inf
    warning = (
        f"The readings stop far short of critical_depth: nine units in ten cover at most {number(100 / factor, 2)}% of "
        f"the way, so the answer extrapolates to {number(factor, 2)} times the growth that was seen. Cracks often "
        "speed up as they deepen, and early readings cannot rule that out, so a break may be far likelier than "
        "stated. Get deeper readings before you rely on the repair age."
    )
    return factor, [warning] * (factor > FAR)


def of_fit(choice: Choice, steady: GammaProcessFit, paths: Paths, plain: bool, error: float, distance: float) -> Doubts:
    """What was chosen, and what the readings were too few to settle."""
    pace, used = choice.best.process.pace, len(choice.best.scaled.paths.unit)
    notes = [note for note in steady.notes if plain or "gauge error" not in note]
    warnings = []
    if pace.power != 1:
        notes.append(f"Growth {'speeds up' if pace.power > 1 else 'slows'}: it goes as age^{number(pace.power)}.")
    if pace.power < 1:
        notes.append(
            "Growth also seems to slow if fast units were taken out with no last reading. If so, add those readings."
        )
    if pace.acceleration:
        clock = choice.best.process.rate * distance / choice.best.process.shape
        times = number((1 + pace.acceleration * clock) ** pace.exponent, 2)
        notes.append(f"Growth speeds up with depth, and is {times} times as fast at the limit as when new.")
    if pace.spread:
        faster = number(math.exp(1.2816 * pace.spread), 3)
        notes.append(f"Units differ in speed: one in ten grows at least {faster} times as fast as the median.")
    elif choice.tried_speeds:
        notes.append("The units show no clear difference in speed. If they do differ, the best age is earlier.")
    if error and not plain:
        notes.append(f"The gauge's error is estimated as {number(error, 2)} (standard deviation), and allowed for.")
    if used < len(paths.later) and not plain:
        notes.append(f"The growth model was fitted to a sample of {used:,} of the {len(paths.unit):,} readings.")
    if len(paths.later) < 10:
        warnings.append(
            f"There are only {len(paths.later)} changes between readings, which say little about the scatter of growth "
            "or a change in its speed. Add readings."
        )
    elif not choice.tried_curves:
        warnings.append(
            "No unit has three readings, so growth had to be taken as steady and alike in all. If it is not, the "
            "repair age is too late. Read the same units again."
        )
    elif not choice.tried_speeds:
        warnings.append(
            "Fewer than three units have three readings, so all units had to be taken to grow alike. If others are "
            "faster, the repair age is too late. Add readings of more units."
        )
    change = steady.changes["change"]
    if (wild := change > max(8 * change.abs().quantile(0.9, interpolation="lower"), distance / 2)).any():
        rows = listed(change.index[wild].sort_values(), "row")
        warnings.append(f"The value jumps far more in {rows} than elsewhere, which sways the fit. Check for a slip.")
    return notes, warnings


def of_check(check: tuple[pd.DataFrame, float] | None, extrapolation: float) -> Doubts:
    """How well the earlier readings predicted the later."""
    if check is None:
        return ["The readings are too few to check the model by predicting the later ones from the earlier."], []
    table, score = check
    inside, count = int(table["observed"].between(table["lower"], table["upper"]).sum()), len(table)
    observed, predicted = table["observed"].mean(), table["predicted"].mean()
    text = (
        f"Fitted to the earlier readings alone, the model forecasts that a reading changes by a further "
        f"{number(predicted, 2)} on average, and the change was {number(observed, 2)}. Its 90% band holds {inside} of "
        f"the {count} units"
    )
    allowed = 0.25 if extrapolation < 1.1 else 0.15  # readings that reach the limit leave less to forecast
    biased = abs(score) > 3 and abs(observed - predicted) > allowed * abs(observed)
    scattered = inside < 0.7 * count and bdtr(inside, count, 0.9) < 1e-3 and abs(score) < 2
    if not biased and not scattered:
        return [f"{text}."], []
    return [], [
        f"{text}. That is a poor forecast, so the model may not suit these units. Look for a change of load or gauge, "
        "or for two kinds of unit that should be fitted apart."
    ]
