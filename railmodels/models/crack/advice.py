"""The best repair age in an engineer's words, with the doubts that its inputs raise."""

import math
from dataclasses import dataclass

import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.crack.age import _CAPPED, AgeOptimum
from railmodels.models.crack.initiation import FromNew
from railmodels.models.crack.model import CrackModel, Terms
from railmodels.words import listed, number, per

_OUT_OF_SCALE = 3  # times max_age, for a crack's growth


@dataclass(frozen=True)
class Advice:
    """The decision comes first in `sentences`."""

    sentences: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def _percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else "over 99%" if share > 0.99 else f"{number(100 * share, 2)}%"


def advise(model: CrackModel, terms: Terms, best: AgeOptimum, time_unit: str, currency: str) -> Advice:
    """What to do about `best`, and a warning for each of the `terms` that is out of scale with the `model`."""
    age, limit = (f"{number(value)} {time_unit}" for value in (best.optimal_age, terms.max_age))
    cost, waiting = (number(value, 4) for value in (best.cost_rate, best.cost_rate_at_limit))
    rate = f"{currency} {per(time_unit)}"
    words = (
        ("Replace", "a failure", "a unit reaches its limit", "A unit")
        if isinstance(model.initiation, FromNew)
        else ("Repair", "a break", "a rail breaks", "A crack")
    )
    act, failure, fails, flaw = words
    rival = f"waiting for {failure}" + f" or the age limit of {limit}" * math.isfinite(terms.max_age)
    breaks = f"The chance that {fails} before then is {_percent(best.break_probability)}."
    if math.isinf(best.optimal_age):
        sentences = [f"{act} only after {failure}: no planned age pays.", f"That costs {cost} {rate}."]
    elif best.optimal_age >= terms.max_age:
        sentences = [
            f"{act} at the age limit of {limit}: no earlier age pays.",
            f"That costs {cost} {rate}.",
            breaks,
        ]
    else:
        saving = _percent(abs(best.saving_percent) / 100)
        change = f"saves {saving} against" if best.saving_percent >= 0 else f"costs {saving} more than"
        sentences = [
            f"{act} at an age of {age}, which {change} {rival}.",
            f"It costs {cost} {rate}, against {waiting}.",
        ]
        sentences += [breaks, *[_CAPPED] * (best.note == _CAPPED)]

    warnings, growth = [], model._growth_time
    breaks_in_limit = terms.max_age * best.break_rate if math.isfinite(terms.max_age) else 0
    if growth > _OUT_OF_SCALE * terms.max_age or breaks_in_limit > 100:
        warnings.append(
            f"{flaw} takes about {number(growth)} {time_unit} to reach critical_depth, but max_age is {limit}. "
            "Check that both are in your data's units."
        )
    if terms.discount_rate * min(growth, terms.max_age) > 1.5:
        warnings.append(
            f"At a discount_rate of {number(terms.discount_rate)}, a cost that is {number(min(growth, terms.max_age))} "
            f"{time_unit} away counts for less than a quarter. The rate is for one unit of time, so if yours is a "
            "yearly rate, divide it by the number of units in a year."
        )
    return Advice(tuple(sentences), tuple(warnings))


def advise_strategy(strategies: pd.DataFrame, time_unit: str, own_detector: bool = True) -> Advice:
    """Whether inspection beats repair at an age, in a table from `compare_strategies`."""
    rows = strategies.set_index("strategy")
    age, inspection = rows.loc["repair at the best age"], rows.loc["inspection"]
    notes = tuple(f"{str(name).capitalize()}: {note}" for name, note in rows["note"].items() if "Not computed" in note)
    saving = 1 - inspection["cost_rate"] / age["cost_rate"] if age["cost_rate"] else 0
    if not (inspection["meets_cap"] and saving > 1e-4):
        return Advice((), notes=notes)
    detector = "your detector" if own_detector else "the example's invented detector"
    sentence = (
        f"With {detector}, inspecting every {number(inspection['interval'])} {time_unit} and repairing on a find would "
        f"cost {_percent(saving)} less than that."
    )
    return Advice((sentence,), notes=notes)


def extra_cost(planned_cost: float, failure_cost: float | None, failure_extra_cost: float, given: bool) -> float:
    """What a break adds to a planned repair: from `failure_cost` if there is one. `given` is if the extra was too."""
    if failure_cost is None:
        return failure_extra_cost
    extra = check_number("failure_cost", failure_cost, minimum=planned_cost) - planned_cost
    if given and not math.isclose(extra, failure_extra_cost):
        raise InputError("give either failure_cost or failure_extra_cost, not both")
    return extra


def watch_advice(watch: pd.DataFrame | None, look_ahead: float, probability: float, time_unit: str) -> Advice:
    """Which units need attention, in a table from `GrowthFit.watch` with these arguments."""
    if watch is None:
        return Advice(())
    there, rest = watch[watch["at_limit"]], watch[~watch["at_limit"]]
    sentences = [f"Already at the limit: {listed(map(repr, there['unit']), 6)}."] * bool(len(there))
    lapsed = rest["unit"][rest["lapsed"]] if "lapsed" in rest else rest["unit"][:0]
    rest = rest.drop(lapsed.index)
    if len(rest):
        first, risky = rest.iloc[0], int((rest["probability"] > probability).sum())
        soon = first["look_again_in"]
        when = "at once" if soon < look_ahead / 100 else f"within {number(soon, 2)} {time_unit} of its last reading"
        sentences.append(
            f"Of the {len(rest):,} units under watch, {f'{risky:,}' if risky else 'none'} "
            f"{'have' if risky > 1 else 'has'} more than a {number(100 * probability)}% chance of reaching the limit "
            f"within {number(look_ahead)} {time_unit} of the last reading."
        )
        if pd.notna(due := first.get("look_again_by")):
            when = f"by {due:%Y-%m-%d}" if due > watch["last_date"].max() else "at once"
        sentences += [f"Look first at {first['unit']!r}, {when}."] * math.isfinite(soon)
    if len(lapsed):
        sentences.append(
            f"The readings of {listed(map(repr, lapsed), 6)} stopped long before the rest, as if after a repair. "
            "Look at once at any that is still in service."
        )
    return Advice(tuple(sentences))
