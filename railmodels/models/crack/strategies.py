"""The strategies side by side: run to failure, repair at an age, periodic repair and inspection.

All obey the same age limit, so running to failure means repair at a break or at that limit, as in the paper.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.models.crack._interval import _best_inspection
from railmodels.models.crack._life import Life
from railmodels.models.crack.age import _CAPPED, _best_age, _rates, _run_to_failure
from railmodels.models.crack.inspection import _Inspection
from railmodels.models.crack.model import CrackModel, Detector, Outcome, Terms, _check_strategy
from railmodels.models.crack.periodic import _best_period, _Periodic


def evaluate(
    model: CrackModel, terms: Terms, strategy: str, intervals: ArrayLike, detector: Detector | None = None
) -> pd.DataFrame:
    """`cost_rate`, `break_rate` and `break_probability` of "age", "periodic" or "inspection" at each `interval`.

    An age beyond `terms.max_age` acts as that limit. The cap on the break probability plays no part here.
    """
    interval = np.atleast_1d(np.asarray(intervals, dtype=float))
    if interval.ndim > 1 or not len(interval):
        raise InputError("intervals must be a number or a list of numbers")
    for extreme in (interval.min(), interval.max()):
        _check_strategy(strategy, extreme, terms, detector)
    if strategy == "inspection":
        assert detector is not None
        outcomes = map(_Inspection(model, terms, detector).at, interval)
        cost, breaks, broken = np.array([(o.cost_rate, o.break_rate, o.break_probability) for o in outcomes]).T
    elif strategy == "periodic":
        life = Life(model, terms.discount_rate, interval.max())
        cost, breaks, broken = _Periodic(life, terms, interval.max()).rates(interval)
    else:
        cost, breaks, broken = _rates(
            Life(model, terms.discount_rate, min(terms.max_age, interval.max())), terms, interval
        )
    return pd.DataFrame({"interval": interval, "cost_rate": cost, "break_rate": breaks, "break_probability": broken})


def best_period(model: CrackModel, terms: Terms) -> Outcome:
    """The period of calendar repair with the least cost rate; infinite if none beats running to failure."""
    return _best_period(Life(model, terms.discount_rate, terms.max_age), terms)


def best_inspection(model: CrackModel, terms: Terms, detector: Detector) -> Outcome:
    """The inspection interval with the least cost rate; infinite if none beats running to failure.

    If no interval meets the cap on the break probability, returns the safest one tried and says so in `note`.
    """
    return _best_inspection(model, terms, detector)


def compare_strategies(model: CrackModel, terms: Terms, detector: Detector, time_units_per_year: float) -> pd.DataFrame:
    """Running to failure, repair at an age, periodic repair and inspection, each at its best, a row each.

    A strategy beyond the limits of its method has only a note.

    Parameters
    ----------
    model, terms
        The rail, and the costs and limits that every strategy obeys.
    detector
        What an inspection costs and finds.
    time_units_per_year
        Turns breaks in a unit of time into `breaks_per_year`.

    Examples
    --------
    >>> from railmodels.models.crack import PowerLaw
    >>> rail = CrackModel(PowerLaw(0.1), growth_shape=0.5, growth_rate=1.25, critical_depth=15)
    >>> table = compare_strategies(rail, Terms(1000, 9000, max_age=72), Detector(10, 0.9, cost=20), 12)
    >>> table.set_index("strategy")["cost_rate"].idxmin()
    'inspection'
    """
    check_number("time_units_per_year", time_units_per_year, above=0)
    life = Life(model, terms.discount_rate, terms.max_age)
    age = _best_age(life, terms)
    searches = {
        "run to failure": lambda: _run_to_failure(life, terms),
        "repair at the best age": lambda: replace(age, note=_CAPPED if age.note == _CAPPED else ""),
        "periodic repair": lambda: _best_period(life, terms, age.cost_rate < age.cost_rate_at_limit),
        "inspection": lambda: _best_inspection(model, terms, detector),
    }
    rows = []
    for strategy, search in searches.items():
        try:
            outcome = search()
        except InputError as error:
            outcome = Outcome(math.nan, math.nan, math.nan, math.nan, f"Not computed: {error}.")
        rows.append({"strategy": strategy, **_row(outcome, terms, time_units_per_year)})
    return pd.DataFrame(rows)


def compare_detectors(
    model: CrackModel, terms: Terms, detectors: Iterable[Detector], time_units_per_year: float
) -> pd.DataFrame:
    """Each detector at its best interval. `worth` is the cost rate that it saves beside the first detector."""
    check_number("time_units_per_year", time_units_per_year, above=0)
    rows = [
        {"detection_depth": detector.depth, "detection_probability": detector.probability}
        | _row(_best_inspection(model, terms, detector), terms, time_units_per_year)
        for detector in detectors
    ]
    if not rows:
        raise InputError("detectors must hold at least one detector")
    table = pd.DataFrame(rows)
    table.insert(4, "worth", table["cost_rate"].iloc[0] - table["cost_rate"])
    return table


def _row(outcome: Outcome, terms: Terms, time_units_per_year: float) -> dict[str, object]:
    missed = outcome.break_probability > terms.max_break_probability * (1 + 1e-6)
    return {
        "interval": outcome.interval,
        "cost_rate": outcome.cost_rate,
        "breaks_per_year": outcome.break_rate * time_units_per_year,
        "break_probability": outcome.break_probability,
        "meets_cap": not missed and not math.isnan(outcome.break_probability),
        "note": f"The cap cannot be met. {outcome.note}".strip() if missed else outcome.note,
    }
