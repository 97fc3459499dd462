"""From a table of records to a replacement policy: the model, the age, the work ahead and every doubt."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.numerics import _policy_words as words
from railmodels.numerics._certainty import practical
from railmodels.numerics._fallbacks import KNOWN_SHAPE
from railmodels.numerics.advice import (
    Advice,
    _best_fit,
    _decide,
    advise,
    comparison_table,
    parameter_table,
    split_groups,
)
from railmodels.numerics.choice import Choice, choose_model
from railmodels.numerics.forecast import Fleet, forecast, outlook
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.modes import _COLUMNS as _MODE_COLUMNS
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import _costs
from railmodels.words import number, summary

_LISTED = 50_000  # rows of units in service


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """What `plan_replacement` found. `results` and `tables` are those of the tool `07_fit_lifetimes`.

    `records`, `choice` and `advice` are for all the records together. If those have no fit but a group has, they are
    for the group named `stand_in`, and the results are None.
    """

    records: Records
    choice: Choice
    advice: Advice
    stand_in: str | None
    answer: tuple[str, ...]
    results: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def grouped(self) -> bool:
        """Whether there are several groups, each with its own decision."""
        return len(self.tables["groups"]) > 1

    def __repr__(self) -> str:
        shown = ("model", "optimal_age", "cost_rate", "saving_percent")
        return summary(self.answer[0], {} if self.grouped else {k: self.results[k] for k in shown}, self.warnings)


def plan_replacement(
    table: pd.DataFrame,
    planned_cost: float,
    failure_cost: float,
    *,
    within_percent: float = 1.0,
    confidence: float = 0.95,
    detailed_groups: int = 30,
    known_shape: float | None = None,
    forecast_period: float | None = None,
    forecast_periods: int = 12,
    time_unit: str = "time units",
    currency: str = "cost units",
) -> Policy:
    """Choose a lifetime for some records, advise a replacement age, and forecast the work under that advice.

    Parameters
    ----------
    table
        The columns `time` and `event`, and any of `entry`, `count`, `last_seen_ok`, `group`, `mode`, `unit` and
        `in_service`, as `railmodels.tables.records.read_records` gives them.
    planned_cost, failure_cost
        The cost of a planned replacement, and the whole cost of a failure.
    within_percent
        Ages that cost at most this much more than the best count as nearly as cheap.
    confidence
        The level of every interval, and of the spares.
    detailed_groups
        How many groups, those with the most failures, are fitted with every candidate.
    known_shape
        A Weibull shape known from elsewhere, for records with few failures or none.
    forecast_period, forecast_periods
        The length of a period, by default a round tenth of a unit's time in service, and how many to forecast.
    time_unit, currency
        Labels for the sentences.

    Examples
    --------
    >>> table = pd.DataFrame({"time": [3, 6, 12, 12], "event": [1, 1, 1, 0], "count": [2, 7, 6, 60]})
    >>> policy = plan_replacement(table, planned_cost=1, failure_cost=8, time_unit="months")
    >>> policy.answer[0]
    'Replace at 9.58 months, which saves 42% against running to failure.'
    """
    if missing := [name for name in ("time", "event") if name not in table]:
        raise InputError(f"the table has no column {' or '.join(missing)}")
    costs, labels = _costs(planned_cost, failure_cost), words.Labels(time_unit, currency, confidence)
    modes = table["mode"] if _has(table, "mode") else None
    entry, count, last_seen_ok = map(table.get, ("entry", "count", "last_seen_ok"))
    fleet = Records.of(table["time"], table["event"], entry, count, last_seen_ok, modes)
    names = table["group"].fillna("").replace("", "(no group)") if _has(table, "group") else None
    classes = {"all records": fleet} if names is None else split_groups(fleet, names)
    detailed = max(detailed_groups, len(classes) == 1)
    groups, lives = _decide(classes, costs, within_percent, confidence, int(detailed), known_shape)
    subject, stand_in = fleet, None
    try:
        choice = choose_model(fleet, confidence=confidence, known_shape=known_shape)
    except InputError as error:
        if not lives:
            hint = " If you know the Weibull shape from elsewhere, give it as known_shape." * (known_shape is None)
            raise InputError(f"{table.attrs.get('source', 'The records')}: {error}.{hint}") from None
        stand_in = max(lives, key=lambda name: classes[name].failures)
        subject = classes[stand_in]
        choice = choose_model(subject, confidence=confidence, known_shape=known_shape)
    advice = advise(choice, *costs, within_percent)
    results, tables = _findings(choice, advice, costs, within_percent)
    if stand_in is not None:
        results, tables = dict.fromkeys(results), {name: frame.head(0) for name, frame in tables.items()}

    # A group with no fit of its own follows all the records together.
    rules = dict.fromkeys(classes if stand_in is None else (), (choice.lifetime, advice.optimal_age))
    rules |= {name: (lives[name], age) for name, age in groups[["group", "optimal_age"]].values if name in lives}
    cycle = float(choice.lifetime.restricted_mean(min(advice.optimal_age, subject.oldest)))
    period = (
        _round(cycle / 10) if forecast_period is None else check_number("forecast_period", forecast_period, above=0)
    )
    units, fleets = _in_service(table, fleet, names, rules, period)
    ahead = forecast(fleets, period, forecast_periods, *costs, confidence)
    overdue = float(units["count"] @ units["overdue"])
    results |= {"units": fleet.units, "failures": fleet.failures, "in_service": float(units["count"].sum())}
    results |= {"overdue": overdue, "forecast_period": period}
    tables = {"groups": groups} | tables | {"in_service": units.head(_LISTED), "forecast": ahead}

    warnings, notes = words.doubts(choice, advice, subject, costs, labels)
    if len(classes) > 1:  # the answer is then each group's, so doubts about the whole are no doubts about it
        whole = "With all the groups taken as one" if stand_in is None else f"In the group {stand_in!r}"
        notes = [f"{whole}, {text[0].lower()}{text[1:]}" for text in warnings + notes]
        warnings, more = words.group_doubts(groups, classes, lives, stand_in, known_shape)
        notes += more
    warnings += words.scale_doubts(costs, period, forecast_periods, cycle, labels)
    if len(units) > _LISTED:
        notes.append(f"in_service lists the {_LISTED:,} most urgent rows of {number(len(units))}. All are forecast.")
    decision = words.group_answer(groups, labels) if len(classes) > 1 else words.answer(choice, advice, labels)
    answer = (*decision, *words.work_ahead(results["in_service"], overdue, ahead, period, labels))
    return Policy(subject, choice, advice, stand_in, answer, results, tables, tuple(warnings), tuple(notes))


def _has(table: pd.DataFrame, name: str) -> bool:
    return name in table and bool((table[name].notna() & (table[name] != "")).any())


def _findings(
    choice: Choice, advice: Advice, costs: tuple[float, float], within_percent: float
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The results and the tables that describe one set of records."""
    weibull, compared = choice.fits[KNOWN_SHAPE if choice.model == KNOWN_SHAPE else "Weibull"], choice._compared
    results = asdict(weibull.lifetime) | asdict(advice) | _best_fit(choice, costs)  # type: ignore[call-overload]
    results |= {"model": choice.model, "weibull_age": practical(weibull, *costs).age}
    shown = {fit.distribution: fit for fit in (weibull, compared[results["best_fit"]], choice.fit)}
    decisions = [
        {"distribution": name} | asdict(advice if fit is choice.fit else advise(fit, *costs, within_percent))
        for name, fit in shown.items()
    ]
    return results, {
        "fits": comparison_table(compared, *costs),
        "estimates": parameter_table(compared),
        "decision": pd.DataFrame(decisions, columns=["distribution", *(field.name for field in fields(Advice))]),
        "models": choice.table,
        "modes": choice.modes.table if choice.modes else pd.DataFrame(columns=_MODE_COLUMNS),
    }


def _in_service(
    table: pd.DataFrame,
    fleet: Records,
    names: pd.Series | None,
    rules: dict[Any, tuple[Lifetime, float]],
    period: float,
) -> tuple[pd.DataFrame, list[Fleet]]:
    """The working units with their outlook, the overdue first, and the same units as fleets to forecast."""
    working = ~fleet.failed & (fleet.count > 0) & np.asarray(table.get("in_service", True), dtype=bool)
    age, count = fleet.lower[working], fleet.count[working]
    group = np.full(len(age), "all records", dtype=object) if names is None else names.to_numpy()[working]
    (limit, chance, left), fleets = np.full((3, len(age)), np.nan), []
    for name, rows in pd.Series(age).groupby(group, sort=False).indices.items():
        if name in rules:
            lifetime, limit[rows] = rules[name]
            chance[rows], left[rows] = outlook(lifetime, age[rows], period)
            fleets.append((*rules[name], age[rows], count[rows]))
    unit = table["unit"].to_numpy()[working] if "unit" in table else ""
    columns = {"row": table.index[working], "unit": unit, "group": group, "count": count, "age": age}
    columns |= {"overdue": age >= limit, "due_in": limit - age, "failure_probability": chance, "remaining_life": left}
    order = np.lexsort((-age, -np.round(chance, 9), ~(age >= limit)))
    return pd.DataFrame(columns).iloc[order].reset_index(drop=True), fleets


def _round(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(value))
    return min((float(f"{digit}e{power}") for digit in (1, 2, 5, 10)), key=lambda near: abs(math.log(near / value)))
