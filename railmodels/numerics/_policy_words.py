"""A replacement policy in sentences: its answer, and the doubts about it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from railmodels.numerics._fallbacks import CURVE, KNOWN_SHAPE
from railmodels.numerics.advice import Advice
from railmodels.numerics.candidates import COMPETING, DELAYED, LIMITED, MIXTURE
from railmodels.numerics.choice import Choice
from railmodels.numerics.fitting import _FEW_FAILURES
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.modes import _MODES
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import cost_rate
from railmodels.words import listed, number, per

_REGRET = 15.0  # %: advice that may cost this much more than the best gets a warning
_SPELT_OUT = 4  # groups


@dataclass(frozen=True)
class Labels:
    time_unit: str
    currency: str
    confidence: float

    def age(self, value: float) -> str:
        return f"{number(value)} {self.time_unit}"

    def rate(self, value: float) -> str:
        """A cost rate, over a power of ten of the time unit that makes it at least 1."""
        size = 10 ** min(max(-math.floor(math.log10(value)), 0), 12) if 0 < value < math.inf else 1
        return f"{number(value * size)} {self.currency} {per(self.time_unit) if size == 1 else f'per {self.age(size)}'}"

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}% confidence"


def answer(choice: Choice, advice: Advice, labels: Labels) -> list[str]:
    rate, low, high = labels.rate(advice.cost_rate), advice.age_low, advice.age_high
    if math.isinf(advice.optimal_age):
        lines = ["Run to failure: no replacement age saves enough to be worth planning."]
        lines += [f"That costs {rate} for each unit."] * (advice.cost_rate > 0)
        if low < math.inf:
            lines.append(f"At {labels.level}, a best age from {labels.age(low)} upwards cannot be ruled out.")
    elif choice.model == KNOWN_SHAPE and math.isinf(high):
        scale = labels.age(choice.fit.parameters["scale"])
        return [
            f"Replace no earlier than {labels.age(advice.optimal_age)}.",
            f"At {labels.level} the Weibull scale is at least {scale}, so the best age is at least as late.",
        ]
    else:
        good = "upwards" if math.isinf(advice.good_to) else f"to {number(advice.good_to)}"
        sure = f"between {number(low)} and {labels.age(high)}"
        lines = [
            f"Replace at {labels.age(advice.optimal_age)}, which saves {number(advice.saving_percent, 2)}% against "
            "running to failure.",
            f"That costs {rate} for each unit, and any age from {number(advice.good_from)} {good} is nearly as cheap.",
            f"At {labels.level} the best age is {sure if high < math.inf else f'at least {labels.age(low)}'}.",
        ]
    return [*lines, _model(choice, labels)]


def _model(choice: Choice, labels: Labels) -> str:
    p = choice.fit.parameters
    if choice.model in ("Weibull", KNOWN_SHAPE):
        shape = f"shape {number(p['shape'])}" if "shape" in p else "the shape that you gave"
        return f"The lives are taken as Weibull, with {shape} and scale {labels.age(p['scale'])}."
    if choice.model == _MODES and choice.modes:
        ageing = [repr(row.mode) for row in choice.modes.table.itertuples() if row.ageing == "yes"]
        which = f"{listed(ageing)} {'grow' if ageing[1:] else 'grows'}" if ageing else "none is shown to grow"
        return f"Of the {len(choice.modes.fits)} failure modes, {which} more likely with age."
    if choice.model == MIXTURE:
        found = (
            f"two kinds of unit: {number(100 * p['share'], 2)}% with a Weibull scale of {labels.age(p['scale_1'])}, "
            f"and the rest of {number(p['scale_2'])}"
        )
    elif choice.model == COMPETING:
        found = f"two ways of failing, with Weibull shapes of {number(p['shape_1'], 2)} and {number(p['shape_2'], 2)}"
    elif choice.model == DELAYED:
        found = f"a Weibull that starts only after {labels.age(p['delay'])} without failures"
    elif choice.model == LIMITED:
        found = f"a Weibull for {number(100 * p['share'], 2)}% of the units, while the rest never fail"
    else:
        found = "the records' own survival curve" if choice.model == CURVE else f"a {choice.model} lifetime"
    return f"The advice comes from a model that fits clearly better than one Weibull: {found}."


def group_answer(groups: pd.DataFrame, labels: Labels) -> list[str]:
    replace, run = (groups[groups["decision"] == decision] for decision in ("replace", "run to failure"))
    if len(replace) + len(run) <= _SPELT_OUT:
        ages = [f"{row.group} at {labels.age(row.optimal_age)}" for row in replace.itertuples()]
        planned, unplanned = listed(ages), listed(run["group"])
        savings = listed(f"{number(saving, 2)}%" for saving in replace["saving_percent"])
    else:
        ages, saved = replace["optimal_age"], replace["saving_percent"]
        planned = f"{len(replace):,} of the {len(groups):,} groups at their own ages, from {number(ages.min())} to "
        planned, unplanned = planned + labels.age(ages.max()), f"{len(run):,} {'groups' if len(run) > 1 else 'group'}"
        savings = f"a median of {number(saved.median(), 2)}%"
    planned += f", which saves {savings} against running to failure"
    text = "; ".join([f"replace {planned}"] * bool(len(replace)) + [f"run {unplanned} to failure"] * bool(len(run)))
    return [f"{text[:1].upper()}{text[1:]}." if text else "No group has a fit of its own."]


def work_ahead(units: float, overdue: float, ahead: pd.DataFrame, period: float, labels: Labels) -> list[str]:
    if not units:
        return []
    first, spares = ahead.iloc[0], int(ahead["spares"].iloc[0])
    span = per(labels.time_unit).removeprefix("per ") if period == 1 else labels.age(period)
    late = f"Of {_about(units, 'unit')} in service, {overdue:,.0f} {'is' if overdue == 1 else 'are'} overdue."
    return [late] * bool(overdue) + [
        f"In the next {span}, expect {_about(first['planned'], 'planned replacement')} and "
        f"{_about(first['failures'], 'failure')}, costing {number(first['cost'], 2)} {labels.currency}; "
        f"{spares:,} {'spare covers' if spares == 1 else 'spares cover'} them at {labels.level}."
    ]


def _about(count: float, noun: str) -> str:
    text = f"{count:,.0f}" if count >= 10 else number(round(count, 1 if count >= 0.1 else 2))
    return f"{'no' if count == 0 else 'almost no' if text == '0' else text} {noun}{'s' * (text != '1')}"


def doubts(
    choice: Choice, advice: Advice, records: Records, costs: tuple[float, float], labels: Labels
) -> tuple[list[str], list[str]]:
    """The warnings and the notes about one set of records."""
    warnings, notes, oldest = [], list(choice.modes.notes if choice.modes else ()), labels.age(records.oldest)
    known, failures = choice.model == KNOWN_SHAPE, records.failures
    if known:
        notes.append("The Weibull shape is the one that you gave, and the intervals take it as exact.")
    if known and not failures:
        warnings.append(
            "There are no failures, so the scale and the age are lower bounds, and the costs and the failures ahead "
            "are upper bounds. Fit again when the units are older."
        )
    elif failures < _FEW_FAILURES and not known:
        few = "One failure says" if failures == 1 else f"Only {failures:g} failures say"
        warnings.append(f"{few} little about the lifetime. If you know its shape from elsewhere, give known_shape.")
    elif advice.regret_percent > _REGRET and advice.cost_rate > 0:
        cost = f"{number(advice.regret_percent, 2)}%" if advice.regret_percent < 100 else "far"
        warnings.append(
            f"The records leave the decision open: at {labels.level} it may cost {cost} more than the best. "
            "Add records, above all of older units, before you commit to it."
        )
    elif choice.model == MIXTURE and (age := _second_best(choice.lifetime, advice, costs)):
        warnings.append(
            f"Replacing at {labels.age(age)} may be the better choice: the records cannot tell whether it pays to "
            "replace before the weaker kind of unit fails. Find out which units are weak, and make them a group."
        )
    free = choice.fits.get("Weibull")
    if known and free and 2 * (free.log_likelihood - choice.fit.log_likelihood) > special.chdtri(1, 0.01):
        low, high = (number(end, 2) for end in free.intervals["shape"])
        warnings.append(f"The records contradict known_shape: they put it between {low} and {high}. Leave it out.")
    elif choice.model == CURVE:
        warnings.append(
            "None of the lifetime models fits the records, so the advice comes from their own survival curve, which "
            f"ends at {oldest}. The saving supposes that the last failure rate goes on. Look for mixed classes of "
            "unit, or for failures that are only found at inspections (last_seen_ok)."
        )
    elif choice.model in choice.checks and choice.checks[choice.model].rejected:
        warnings.append("The lifetime used does not fit the records. Compare it with their curve before you act.")
    if records.oldest < advice.optimal_age < math.inf:
        warnings.append(
            f"The age is beyond the oldest record, {oldest}, so it rests on the model's form and not on evidence. "
            "Fit again as the units approach it."
        )
    if choice.model == LIMITED:
        warnings.append(
            f"The model has some units last for ever, so its long-run cost is 0, but the records end at {oldest}. "
            "Wear-out may come later: fit again as the units age."
        )
    elif math.isinf(advice.optimal_age) and (age := _best_within(choice.lifetime, records.oldest, costs)):
        warnings.append(
            f"Running to failure wins only if the survivors go on far beyond the oldest record, {oldest}. Within the "
            f"ages seen, replacing at {labels.age(age)} is cheapest. Check whether the oldest units are typical."
        )
    if choice.modes and _MODES in choice.fits and choice.model not in (_MODES, KNOWN_SHAPE):
        notes.append("A Weibull for each failure mode does not describe the records, so the advice does not use them.")
    return warnings, notes


def _second_best(lifetime: Lifetime, advice: Advice, costs: tuple[float, float]) -> float | None:
    """Another dip of the cost rate, well away from the advised age, that the age's interval reaches."""
    if not advice.age_low > 0 or math.isinf(advice.age_high):
        return None
    ages = np.geomspace(advice.age_low / 1.1, advice.age_high * 1.1, 200)
    dips = ages[1:-1][np.diff(np.sign(np.diff(cost_rate(lifetime, ages, *costs)))) > 0]
    return next((float(age) for age in dips if not 2 / 3 < age / advice.optimal_age < 3 / 2), None)


def _best_within(lifetime: Lifetime, oldest: float, costs: tuple[float, float]) -> float | None:
    """An age that is clearly cheaper than keeping the units until the oldest age seen, if there is one."""
    ages = np.linspace(0, oldest, 201)[1:]
    rates = cost_rate(lifetime, ages, *costs)
    return float(ages[rates.argmin()]) if rates.min() < 0.9 * rates[-1] else None


def group_doubts(
    groups: pd.DataFrame,
    classes: dict[Any, Records],
    lives: dict[Any, Lifetime],
    stand_in: str | None,
    known_shape: float | None,
) -> tuple[list[str], list[str]]:
    """The warnings and the notes about the groups' own decisions."""
    fitted, age = groups["group"].isin(list(lives)), groups["optimal_age"]
    few = groups["failures"] < (_FEW_FAILURES if known_shape is None else 1)
    oldest = np.array([classes[name].oldest for name in groups["group"]])
    settled = (groups["age_low"] > oldest) & (age == np.inf)  # no plausible fit plans within the ages seen
    open_ended = (age < np.inf) & (groups["age_high"] == np.inf) & (groups["saving_percent"] > _REGRET)
    costly = (groups["regret_percent"] > _REGRET) & (groups["cost_rate"] > 0)
    warned = {
        "there are too few failures to say much. Merge similar groups, or give known_shape": fitted & few & ~settled,
        "the records cannot rule out running to failure. Add records before you commit": open_ended & ~few,
        f"the records leave the decision open: it may cost over {_REGRET:g}% more than the best. Add records, or merge "
        "similar groups": costly & ~open_ended & ~few,
        "the age is beyond the oldest record, and rests on the model's form. Fit again as the units approach it": (
            (age > oldest) & (age < np.inf)
        ),
        "no fitted model passes its check, so the advice comes from the records' own curve. Look for mixed classes of "
        "unit, and see that detailed_groups covers the groups that matter": groups["model"] == CURVE,
        "the model has some units last for ever. Wear-out may come later, so fit again as they age": (
            groups["model"] == LIMITED
        ),
    }
    fate = "are left out of the forecast" if stand_in is not None else "follow the fit to all the records together"
    noted = {
        f"no lifetime could be fitted. The units {fate}": ~fitted,
        "another model fits the records clearly better than one Weibull, and gives the advice": fitted
        & ~groups["model"].isin(["Weibull", KNOWN_SHAPE, _MODES, CURVE, LIMITED]),
    }
    warnings, notes = (
        [f"For {listed(map(repr, groups['group'][rows]))}, {text}." for text, rows in kind.items() if rows.any()]
        for kind in (warned, noted)
    )
    if stand_in is not None:
        warnings.append("Taken together the records have no Weibull fit, so use only the table of groups.")
    return warnings, notes


def scale_doubts(costs: tuple[float, float], period: float, periods: int, cycle: float, labels: Labels) -> list[str]:
    warnings = []
    if costs[0] >= costs[1]:
        warnings.append(
            "planned_cost is not below failure_cost, so planning can never pay. Check that failure_cost is the whole "
            "cost of a failure, the replacement included."
        )
    if period > 5 * cycle or period * periods < cycle / 2_000:
        warnings.append(
            f"forecast_period is {labels.age(period)}, while a unit serves about {labels.age(cycle)}. Check that it is "
            "in the records' unit of age."
        )
    return warnings
