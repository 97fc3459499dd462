"""From a fit to a replacement decision, with the fit's uncertainty carried through.

The best age is found again for every lifetime on the edge of the fit's confidence region. The range of those ages is
a confidence interval for the best age, and it ends at inf if the records cannot rule out running to failure.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.numerics.fitting import Fit, _check_confidence, compare_fits, fit_lifetime
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import (
    _costs,
    _good_weibull_ages,
    _weibull_rate,
    best_age,
    best_weibull_ages,
    good_ages,
)
from railmodels.numerics.replacement import cost_rate as _cost_rate

MAX_GROUPS = 10_000
_GROUP_COLUMNS = (
    "group shape scale optimal_age cost_rate decision units failures saving_percent good_from good_to age_low age_high "
    "shape_low shape_high interval_method best_fit best_fit_age best_fit_cost_rate note"
)


@dataclass(frozen=True)
class Advice:
    """The decision under one fit. An age of inf means run to failure."""

    optimal_age: float
    cost_rate: float
    run_to_failure_rate: float
    saving_percent: float
    good_from: float  # the ages that cost nearly as little as the best
    good_to: float
    age_low: float  # the confidence interval of the best age
    age_high: float
    cost_rate_low: float  # the confidence interval of the lowest cost rate
    cost_rate_high: float
    regret_percent: float  # the most that acting on this advice costs above the best, on the region's edge


def advise(fit: Fit, planned_cost: float, failure_cost: float, within_percent: float = 1.0) -> Advice:
    """The best age under a fit, the ages within `within_percent` of its cost, and how sure it is."""
    costs = _costs(planned_cost, failure_cost)
    best = best_age(fit.lifetime, *costs)
    with np.errstate(all="ignore"):
        if fit.distribution == "Weibull":
            shape, scale = _weibull_edge(fit)
            others = best_weibull_ages(shape, scale, *costs)
            ages, rates = others.age, others.cost_rate
            kept = _weibull_rate(shape, scale, *costs, shape * (np.log(best.age) - np.log(scale)))
        else:
            ages, rates = np.array([(b.age, b.cost_rate) for b in (best_age(x, *costs) for x in fit.plausible)]).T
            kept = np.array([_cost_rate(lifetime, best.age, *costs) for lifetime in fit.plausible])
        regrets = np.where(kept > rates * (1 + 1e-12), 100 * (kept / rates - 1), 0.0)
    # An extreme that lies far along the open side of an unbounded region is no bound at all.
    cut = fit._edge.open_below & (fit._edge.steep <= max(fit._edge.steep.min(), fit._peak.point[0] - 3))
    lowest = 0.0 if cut[rates.argmin()] else min(rates.min(), best.cost_rate)
    highest = np.inf if cut[rates.argmax()] else max(rates.max(), best.cost_rate)
    regret = np.inf if cut[regrets.argmax()] and regrets.any() else regrets.max()
    numbers = (
        *(best.age, best.cost_rate, best.run_to_failure_rate, best.saving_percent),
        *good_ages(fit.lifetime, *costs, within_percent),
        *(min(ages.min(), best.age), max(ages.max(), best.age), lowest, highest, regret),
    )
    return Advice(*map(float, numbers))


def comparison_table(fits: dict[str, Fit], planned_cost: float, failure_cost: float) -> pd.DataFrame:
    """A row for each fit, with its AIC and its own best age."""
    lowest, rows = min(fit.aic for fit in fits.values()), []
    for name, fit in fits.items():
        best = best_age(fit.lifetime, planned_cost, failure_cost)
        quality = fit.log_likelihood, fit.aic, round(fit.aic - lowest, 6)
        rows.append((name, *quality, fit.lifetime.mean, best.age, best.cost_rate, best.saving_percent))
    columns = "distribution log_likelihood aic aic_above_best mean_life optimal_age cost_rate saving_percent"
    return pd.DataFrame(rows, columns=columns.split())


def parameter_table(fits: dict[str, Fit]) -> pd.DataFrame:
    """A row for each parameter of each fit, with its confidence interval."""
    rows = [
        (name, parameter, value, *fit.intervals[parameter])
        for name, fit in fits.items()
        for parameter, value in fit.parameters.items()
    ]
    return pd.DataFrame(rows, columns=["distribution", "parameter", "estimate", "low", "high"])


def split_groups(records: Records, groups: ArrayLike) -> dict[Any, Records]:
    """The records of each group, in the order that the groups first appear."""
    codes, names = pd.factorize(pd.Series(groups), use_na_sentinel=False)
    if len(codes) != len(records):
        raise InputError("group must be a list with one value for each record")
    if len(names) > MAX_GROUPS:
        raise InputError(
            f"group has {len(names):,} different values, and the limit is {MAX_GROUPS:,}. "
            "It should name a class of assets, not each asset"
        )
    if len(names) == 1:
        return {names[0]: records}
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {name: records[part] for name, part in zip(names, rows, strict=False)}


def advise_groups(
    groups: dict[Any, Records],
    planned_cost: float,
    failure_cost: float,
    within_percent: float = 1.0,
    *,
    confidence: float = 0.95,
    detailed: int = 30,
) -> pd.DataFrame:
    """A row for each group: its Weibull fit and decision, or in `note` the reason that it has none.

    The `detailed` groups with the most failures are also fitted with the other distributions, and have their
    confidence regions traced. The rest use the normal approximation.
    """
    costs, confidence = _costs(planned_cost, failure_cost), _check_confidence(confidence)
    within_percent = check_number("within_percent", within_percent, above=0)
    detailed = int(check_number("detailed", detailed, minimum=0, whole=True))
    largest = set(sorted(groups, key=lambda name: -groups[name].failures)[:detailed])
    rows, edges = [], []
    for name, records in groups.items():
        row = {"group": name, "units": records.units, "failures": records.failures, "decision": "not fitted"}
        rows.append(row)
        try:
            fits, refused = compare_fits(records, confidence=confidence) if name in largest else ({}, {})
            if "Weibull" in refused:
                raise InputError(refused["Weibull"])
            fit = fits["Weibull"] if fits else replace(fit_lifetime(records, confidence=confidence), _traced=False)
        except InputError as error:
            row["note"] = str(error)
            continue
        row |= fit.parameters | {"interval_method": fit.interval_method, "note": "; ".join(fit.warnings)}
        row["shape_low"], row["shape_high"] = fit.intervals["shape"]
        edges.append(_weibull_edge(fit))
        if fits:
            winner = next(iter(fits.values()))
            best = best_age(winner.lifetime, *costs)
            row |= {"best_fit": winner.distribution, "best_fit_age": best.age, "best_fit_cost_rate": best.cost_rate}
    table = pd.DataFrame(rows, columns=_GROUP_COLUMNS.split())
    texts = ["interval_method", "best_fit", "note"]
    table[texts] = table[texts].astype(object).fillna("")
    if edges:
        _add_decisions(table, edges, costs, within_percent)
    return table


def _add_decisions(
    table: pd.DataFrame, edges: list[np.ndarray], costs: tuple[float, float], within_percent: float
) -> None:
    fitted = table["shape"].notna()
    shape, scale = table.loc[fitted, ["shape", "scale"]].to_numpy(dtype=float).T
    best = best_weibull_ages(shape, scale, *costs)
    good = _good_weibull_ages(shape, scale, *costs, best, within_percent)
    edge, firsts = np.concatenate(edges, axis=1), np.cumsum([0] + [e.shape[1] for e in edges[:-1]])
    blocks = np.array_split(edge, 1 + edge.shape[1] // 100_000, axis=1)
    ages = np.concatenate([best_weibull_ages(block[0], block[1], *costs).age for block in blocks])
    columns = {
        "optimal_age": best.age,
        "cost_rate": best.cost_rate,
        "decision": np.where(best.age < np.inf, "replace", "run to failure"),
        "saving_percent": best.saving_percent,
        "good_from": good[0],
        "good_to": good[1],
        "age_low": np.minimum(np.minimum.reduceat(ages, firsts), best.age),
        "age_high": np.maximum(np.maximum.reduceat(ages, firsts), best.age),
    }
    for name, values in columns.items():
        table.loc[fitted, name] = values


def _weibull_edge(fit: Fit) -> np.ndarray:
    return np.clip([fit._edge_parameters["shape"], fit._edge_parameters["scale"]], 1e-300, 1e300)
