"""The five terms of each project, and its benefit-cost ratio (Eqs. 21.5 to 21.11).

    ρ = (ΔLCC_safety + ΔLCC_punctuality + ΔLCC_maintenance + ΔLCC_life) / LCC_project

The chapter starts every project today. For a start s years from now, with N the residual life, s < N:

    project cost    every payment moves s years later
    yearly costs    nothing is saved in years 1…s. In year t = s+1…N the cost with the project is
                    c* (1 + d)^s (1 + d*)^(t-s-1): the project removes the same share of the level reached
    residual life   N* becomes s + (N - s) N* / N: what is left of the life is stretched by the same factor

A project that `restores` the asset reaches the same state whenever it starts: its cost restarts from c*, and N*
becomes s + N*. Every value is discounted to today.

The chapter compares yearly costs only up to year N. With `cost_after_renewal`, the yearly cost of the new asset, a
fifth benefit completes the two lives: from year N to year N* the project runs the old asset in place of a new one.
After both renewals the yearly costs are equal, and cancel.
"""

from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.lcc._formulas import CLASSES, CostParameters, delay_minutes, present_value, renewal_gain
from railmodels.models.lcc._projects import KINDS, LATER_COSTS, Inputs, Projects, Table, parse

BENEFITS = (*KINDS, "life_extension", "after_residual_life")
UNBOUNDED = (
    "an endless chain whose renewal_cost_with differs from renewal_cost has no finite value at a discount rate "
    "of 0. Give the number of renewals, or a rate above 0"
)


def fill(values: Any, blank: Any = 0.0) -> Any:
    return np.where(np.isnan(values), blank, values)


def _physical(x: Inputs, costs: CostParameters) -> dict[str, Any]:
    """The first year's costs without the project, and the quantities behind them."""
    derailments = costs.base_derailment_rate * fill(x["length_km"])
    for factor, width in costs.variation_widths.items():
        derailments = derailments * float(width) ** -fill(x[factor])
    derailments = fill(x["derailments"], derailments)
    each = fill(x["damage_cost"]) + sum(fill(x[p]) * c for p, c in zip(CLASSES, costs.consequence_costs, strict=True))
    minutes = fill(delay_minutes(x["restricted_km"], x["line_speed"], x["restricted_speed"]))
    passenger = minutes * fill(x["passengers"]) * costs.passenger_minute_cost
    freight = minutes * fill(x["freight_kilotonnes"]) * costs.freight_minute_cost
    return {
        "derailments": derailments,
        "delay_minutes": minutes,
        "passenger_delay": passenger,
        "freight_delay": freight,
        "safety": fill(x["safety_cost"]) + derailments * each,
        "punctuality": fill(x["punctuality_cost"]) + passenger + freight,
        "maintenance": fill(x["maintenance_cost"]),
    }


def _streams(x: Inputs, costs: CostParameters, delay: Any) -> dict[str, tuple[Any, Any, Any, Any]]:
    """For each kind of yearly cost, in the project's first year: level and growth without it, then with it."""
    today, streams = _physical(x, costs), {}
    for kind in KINDS:
        growth = fill(x[f"{kind}_growth"])
        worse = (1 + growth) ** delay
        after = fill(x[f"{kind}_cost_with"], today[kind] * (1 - fill(x[f"{kind}_reduction"])))
        after = after * np.where(x["restores"], 1, worse)
        streams[kind] = (today[kind] * worse, growth, after, fill(x[f"{kind}_growth_with"], growth))
    return streams


def _chain(x: Inputs, delay: Any) -> tuple[Any, Any, Any]:
    """The year of the first renewal with the project, the years between renewals, and their number."""
    life, life_with = x["residual_life"], x["residual_life_with"]
    moved = delay + np.where(x["restores"], life_with, (life - delay) * (life_with / life))
    renewals = fill(x["renewals"], np.where(np.isnan(x["renewal_interval"]), 1, np.inf))
    return fill(moved, life), fill(x["renewal_interval"], 1), renewals


def payments(x: Inputs) -> list[tuple[Any, Any]]:
    """The project's own costs, as (years after its start, amount)."""
    yearly = [(year, fill(x[name])) for year, name in enumerate(("cost", *LATER_COSTS))]
    return [*yearly, (fill(x["repeat_after"]), fill(x["repeat_cost"]))]


def terms(x: Inputs, costs: CostParameters, rate: Any, delay: Any = 0) -> dict[str, Any]:
    """The benefits, their sum and the project cost, for a start `delay` years from now. Inputs broadcast."""
    life, wait = x["residual_life"], (1.0 + rate) ** -delay
    delay = np.minimum(delay, life)
    streams, chain = _streams(x, costs, delay), _chain(x, delay)
    result = {
        kind: wait * (present_value(c, life - delay, rate, d) - present_value(c_with, life - delay, rate, d_with))
        for kind, (c, d, c_with, d_with) in streams.items()
    }
    renewal = fill(x["renewal_cost"])
    result["life_extension"] = renewal_gain(
        renewal, life, *chain, rate, cost_with=fill(x["renewal_cost_with"], renewal)
    )

    def between_renewals(first_year: Any, growth: Any) -> Any:
        until = [present_value(first_year, end - delay, rate, growth) for end in (life, chain[0])]
        return wait * (until[1] - until[0])

    new = x["cost_after_renewal"]
    old = sum(between_renewals(c_with, d_with) for _, _, c_with, d_with in streams.values())
    result["after_residual_life"] = np.where(np.isnan(new), 0.0, between_renewals(new, 0.0) - old)
    result["benefit"] = sum(result[name] for name in BENEFITS)
    result["project_cost"] = wait * sum(amount * (1.0 + rate) ** -year for year, amount in payments(x) if amount.any())
    return result


def appraise(projects: Projects, costs: CostParameters, delay: Any = 0) -> dict[str, np.ndarray]:
    """`terms` with a row for each project and a column for each delay."""
    x = {name: values[:, None] for name, values in projects.inputs.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        result = terms(x, costs, costs.discount_rate, delay)
    if costs.discount_rate == 0:
        projects.refuse(np.isinf(result["life_extension"]).any(axis=1), UNBOUNDED)
    projects.refuse(~np.isfinite(result["benefit"]).all(axis=1), "the benefit is too large to compute")
    return result


def rank_order(ratios: np.ndarray) -> np.ndarray:
    """Highest first. Ratios equal to ten digits keep the table's order, so rounding never decides."""
    return np.argsort([-float(f"{ratio:.9e}") for ratio in ratios], kind="stable")


def yearly_costs(projects: Table, costs: CostParameters) -> pd.DataFrame:
    """Next year's costs without and with each project, and the derailments and delays behind them."""
    parsed = parse(projects)
    after = {f"{kind}_with": stream[2] for kind, stream in _streams(parsed.inputs, costs, 0).items()}
    return pd.DataFrame({"project": parsed.names, **_physical(parsed.inputs, costs), **after})


def _started(projects: Table, project: str | None, start_year: int) -> tuple[Inputs, int]:
    parsed = parse(projects)
    x = parsed.one(parsed.find(project))
    delay = int(check_number("start_year", start_year, minimum=1, whole=True)) - 1
    if delay >= x["residual_life"]:
        raise InputError(f"start_year {start_year} is after the residual life of {x['residual_life']:g} years")
    return x, delay


def cost_curves(
    projects: Table, costs: CostParameters, project: str | None = None, start_year: int = 1
) -> pd.DataFrame:
    """One project's yearly costs c(t) and c*(t), undiscounted, each up to its first renewal and NaN after it."""
    x, delay = _started(projects, project, start_year)
    life, life_with = x["residual_life"], _chain(x, delay)[0]
    year = np.arange(1, min(np.ceil(max(life, life_with)), 1000) + 1, dtype=int)
    streams, age = _streams(x, costs, delay).values(), year - 1.0 - delay
    without = sum(c * (1 + d) ** age for c, d, _, _ in streams)
    with_project = np.where(year > delay, sum(c * (1 + d) ** age for _, _, c, d in streams), without)
    return pd.DataFrame(
        {
            "year": year,
            "without_project": np.where(year - 1 < life, without, np.nan),
            "with_project": np.where(year - 1 < life_with, with_project, np.nan),
        }
    )


def renewal_times(projects: Table, project: str | None = None, start_year: int = 1, count: int = 3) -> pd.DataFrame:
    """The years of one project's first `count` renewals without and with it, and whether each is `counted`."""
    x, delay = _started(projects, project, start_year)
    life_with, interval, renewals = _chain(x, delay)
    count = int(check_number("count", count, minimum=1, maximum=1000, whole=True))
    k = np.arange(1 if np.isnan(x["renewal_interval"]) else count)
    years = {"without_project": x["residual_life"] + k * interval, "with_project": life_with + k * interval}
    return pd.DataFrame({"renewal": k + 1, **years, "counted": k < renewals})
