"""From fitted or known growth and initiation to a repair age, its interval and its doubts."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from railmodels.errors import check_number
from railmodels.models.crack.advice import _OUT_OF_SCALE, Advice, _percent, advise
from railmodels.models.crack.age import AgeOptimum, best_age
from railmodels.models.crack.initiation import FromNew, PowerLaw
from railmodels.models.crack.model import CrackModel, Terms
from railmodels.models.crack.uncertainty import age_uncertainty
from railmodels.numerics.growth import GrowthFit
from railmodels.numerics.nhpp import PowerLawFit
from railmodels.numerics.pace import Pace
from railmodels.words import number, summary

_ANSWERS = ["optimal_age", "cost_rate", "break_probability"]


class KnownGrowth(NamedTuple):
    """A stationary gamma process, and the `distance` that a crack must grow."""

    shape: float
    rate: float
    distance: float
    pace: Pace = Pace()


@dataclass(frozen=True, eq=False, repr=False)
class RepairPlan:
    """`parameters` has each `estimate` with its `lower` and `upper`, and `plausible` the rows of `age_uncertainty`."""

    growth: GrowthFit | KnownGrowth
    starts: PowerLawFit | PowerLaw | FromNew
    model: CrackModel
    terms: Terms
    best: AgeOptimum
    confidence: float
    parameters: pd.DataFrame
    plausible: pd.DataFrame | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        rows = {name: " to ".join(map(number, self.parameters.loc[name, ["lower", "upper"]])) for name in _ANSWERS}
        values = {name: f"{number(self.parameters.at[name, 'estimate'])} ({rows[name]})" for name in _ANSWERS}
        return summary("The repair plan", values, self.warnings)

    def results(self) -> dict[str, Any]:
        """The main numbers, under the names of notebook 08's results."""
        fit, pace, starts = self.growth if isinstance(self.growth, GrowthFit) else None, self.model.pace, self.starts
        steady = fit.steady if fit and pace != Pace() else self.growth
        tested = fit and not math.isnan(fit.steady.trend_p_value)
        return {
            "growth_model": pace.name,
            "optimal_age": self.best.optimal_age,
            "optimal_age_lower": self.parameters.at["optimal_age", "lower"],
            "optimal_age_upper": self.parameters.at["optimal_age", "upper"],
            "cost_rate": self.best.cost_rate,
            "saving_percent": self.best.saving_percent,
            "break_probability": self.best.break_probability,
            "growth_time": self.model._growth_time,
            "speed_spread": pace.spread,
            "gauge_error": fit and fit.gauge_error,
            "extrapolation": fit and fit.extrapolation,
            "growth_shape": steady.shape,
            "growth_rate": steady.rate,
            "initiation_rate": None if isinstance(starts, FromNew) else starts.rate,
            "initiation_power": None if isinstance(starts, FromNew) else starts.power,
            "stationary": pace == Pace(spread=pace.spread) if tested else None,
        }

    def advice(self, time_unit: str = "time units", currency: str = "cost units") -> Advice:
        """The decision in words, with how sure it is, and any term that is out of scale with the records."""
        plain = advise(self.model, self.terms, self.best, time_unit, currency)
        if self.plausible is None:
            return plain
        _, low, high = self.parameters.loc["optimal_age"]
        ages = f"between {number(low)} and {number(high)}" if math.isfinite(high) else f"beyond {number(low)}"
        risk = _percent(self.parameters.at["break_probability", "upper"])
        sure = f"With {number(100 * self.confidence)}% confidence, the best age lies {ages} {time_unit}"
        sure += f", and that chance is at most {risk.removeprefix('under ').replace('over 99', '100')}."
        useful = low < high and math.isfinite(self.best.optimal_age)
        return Advice((*plain.sentences, *[sure] * bool(useful)), plain.warnings, plain.notes)


def plan_repair(
    growth: GrowthFit | KnownGrowth, starts: PowerLawFit | PowerLaw | FromNew, terms: Terms, confidence: float = 0.95
) -> RepairPlan:
    """The best repair age for fitted records, found again for equally plausible parameters to give its interval.

    Parameters
    ----------
    growth
        The result of `fit_growth`, or a process that is known.
    starts
        The result of `fit_power_law`, a known `PowerLaw`, or `FromNew()` for units that each wear from new.
    terms
        The costs and limits.
    confidence
        The level of the intervals.

    Examples
    --------
    >>> plan = plan_repair(KnownGrowth(shape=2, rate=4, distance=10), FromNew(), Terms(1000, 9000))
    >>> round(plan.best.optimal_age, 1)
    13.2
    """
    check_number("confidence", confidence, minimum=0.5, maximum=0.999)
    initiation = PowerLaw(starts.rate, starts.power) if isinstance(starts, PowerLawFit) else starts
    model = CrackModel(initiation, growth.shape, growth.rate, growth.distance, growth.pace)
    best = best_age(model, terms)
    shares = [(1 - confidence) / 2, (1 + confidence) / 2]
    count = len(growth.draws) if isinstance(growth, GrowthFit) else 400
    draws = pd.DataFrame({"growth_shape": growth.shape, "growth_rate": growth.rate}, range(count))
    tables, notes, warnings = [], [], []
    if isinstance(growth, GrowthFit):
        draws = growth.draws.add_prefix("growth_")
        tables.append(growth.intervals(confidence))
    if isinstance(starts, PowerLawFit):
        draws = draws.join(starts.draws[["rate", "power"]].add_prefix("initiation_"))
        tables.append(starts.intervals(confidence).add_prefix("initiation_", axis=0))
        warnings += _mismatches(growth, starts)
    elif isinstance(starts, PowerLaw):
        draws = draws.assign(initiation_rate=starts.rate, initiation_power=starts.power)
    answer = pd.DataFrame({"estimate": [getattr(best, name) for name in _ANSWERS]}, _ANSWERS)
    answer[["lower", "upper"]] = math.nan
    plausible = age_uncertainty(draws, growth.distance, terms, best.optimal_age).dropna() if tables else None
    if plausible is not None and len(plausible) < 0.95 * count:
        warnings.append(
            f"{count - len(plausible)} of {count} plausible sets of parameters lie beyond the model's limits, so the "
            "intervals are too narrow. Add records."
        )
    if plausible is not None and len(plausible):
        answer[["lower", "upper"]] = np.quantile(plausible[_ANSWERS], shares, axis=0, method="inverted_cdf").T
        extra = max(plausible["extra_cost_percent"].quantile(0.9, interpolation="higher"), 0) / 100
        text = f"One time in ten, this age would cost {number(100 * extra, 2)}% or more above the true best"
        if extra > 0.25:
            warnings.append(f"The records leave the best age in doubt. {text}. Add records, or repair earlier.")
        elif extra > 1e-3:
            notes.append(f"{text}, by the scatter of the records alone.")
    else:
        plausible = None
    parameters = pd.concat([*tables, answer]).rename_axis("parameter")
    return RepairPlan(
        growth, starts, model, terms, best, confidence, parameters, plausible, tuple(notes), tuple(warnings)
    )


def lift_limit(terms: Terms, growth: GrowthFit) -> tuple[Terms, Advice]:
    """`terms` without a borrowed age limit that is far too short for the fitted `growth`, and a warning if so."""
    time = CrackModel(FromNew(), growth.shape, growth.rate, growth.distance, growth.pace)._growth_time
    if time <= _OUT_OF_SCALE * terms.max_age:
        return terms, Advice(())
    warning = (
        f"Your units take about {number(time)} units of time to reach critical_depth, so the example's max_age of "
        f"{number(terms.max_age)} cannot be theirs, and no age limit was used. Give max_age, or inf if there is none."
    )
    return replace(terms, max_age=math.inf), Advice((), (warning,))


def _mismatches(growth: GrowthFit | KnownGrowth, starts: PowerLawFit) -> list[str]:
    if not isinstance(growth, GrowthFit):
        return []
    changes = growth.steady.changes
    spans = changes["end"].max() - changes["start"].min(), starts.ends.max()
    warning = (
        f"The readings span {number(spans[0], 4)} and the initiations {number(spans[1], 4)}. If their time units "
        "differ, the two fits stand but the repair age means nothing."
    )
    return [warning] * bool(max(spans) > 10 * min(spans))
