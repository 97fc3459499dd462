"""From a fit to a replacement decision, with the fit's uncertainty carried through.

The best age is found again for every lifetime on the edge of the fit's confidence region. The range of those ages is
a confidence interval for the best age, and it ends at inf if the records cannot rule out running to failure. A model
with more than two parameters has plausible draws in place of an edge, and percentiles in place of the range.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.numerics._certainty import _regrets, _weibull_outcomes, practical, spread, weibull_edge, worthwhile
from railmodels.numerics._fallbacks import curve_fit, known_shape_fit
from railmodels.numerics.candidates import CompoundFit
from railmodels.numerics.choice import Choice, _screen, choose_model
from railmodels.numerics.fitting import Fit, _check_confidence, fit_lifetime
from railmodels.numerics.goodness import _LEVEL
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import _costs, _good_weibull_ages, best_weibull_ages, good_ages

MAX_GROUPS = 10_000
_GROUP_COLUMNS = (
    "group shape scale optimal_age cost_rate decision units failures saving_percent good_from good_to age_low age_high "
    "shape_low shape_high interval_method best_fit best_fit_age best_fit_cost_rate note model weibull_age "
    "regret_percent"
)
_UNSURE = ("good_from", "good_to", "age_low", "age_high", "regret_percent")  # blank for a curve without intervals
_SUSPECT, _REFITS = 0.03, 60  # the p-value below which a lesser group gets every candidate, and how many may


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


def advise(
    fit: Fit | CompoundFit | Choice, planned_cost: float, failure_cost: float, within_percent: float = 1.0
) -> Advice:
    """The replacement age with the lowest long-run cost rate, and how sure it is.

    The rate is C(T) = (planned_cost S(T) + failure_cost (1 - S(T))) / E[min(life, T)]. The advice is to run to failure
    unless the best age saves 0.01%. Beyond the oldest record it must save 0.1%, and beyond twice that age 1%.

    Parameters
    ----------
    fit
        A fit, or the result of `choose_model`. The intervals of a choice also cover its rivals'.
    planned_cost, failure_cost
        The cost of a planned replacement, and the whole cost of a failure.
    within_percent
        Ages that cost at most this much more than the best are given as `good_from` and `good_to`.

    Examples
    --------
    >>> from railmodels.numerics.fitting import fit_weibull
    >>> fit = fit_weibull(time=[3, 6, 12, 12], event=[1, 1, 1, 0], count=[2, 7, 6, 60])
    >>> round(advise(fit, planned_cost=1, failure_cost=5).optimal_age, 1)
    12.7
    """
    costs = _costs(planned_cost, failure_cost)
    fit, rivals = (fit.fit, fit.rivals) if isinstance(fit, Choice) else (fit, [])
    best = practical(fit, *costs)
    found = [spread(fit, best.age, costs), *(spread(rival, best.age, costs, quick=True) for rival in rivals)]
    low, high = np.fmin.reduce(found), np.fmax.reduce(found)
    numbers = (
        *(best.age, best.cost_rate, best.run_to_failure_rate, best.saving_percent),
        *good_ages(fit.lifetime, *costs, within_percent),
        *(min(low[0], best.age), max(high[1], best.age), min(low[2], best.cost_rate), max(high[3], best.cost_rate)),
        high[4],
    )
    return Advice(*map(float, numbers))


def comparison_table(fits: Mapping[str, Fit | CompoundFit], planned_cost: float, failure_cost: float) -> pd.DataFrame:
    """A row for each fit, with its AIC and its own best age."""
    lowest, rows = min(fit.aic for fit in fits.values()), []
    for name, fit in fits.items():
        best = practical(fit, planned_cost, failure_cost)
        quality = fit.log_likelihood, fit.aic, round(fit.aic - lowest, 6)
        rows.append((name, *quality, fit.lifetime.mean, best.age, best.cost_rate, best.saving_percent))
    columns = "distribution log_likelihood aic aic_above_best mean_life optimal_age cost_rate saving_percent"
    return pd.DataFrame(rows, columns=columns.split())


def parameter_table(fits: Mapping[str, Fit | CompoundFit]) -> pd.DataFrame:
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
    known_shape: float | None = None,
) -> pd.DataFrame:
    """A row for each group: its Weibull fit, its `model` and decision, or in `note` the reason that it has none.

    The `detailed` groups with the most failures get `choose_model`. The rest get a Weibull, with the normal
    approximation, and its check. The 60 that fit worst then get `choose_model` too, and any others that fail the check
    are advised from their non-parametric curve, without intervals.
    """
    return _decide(groups, _costs(planned_cost, failure_cost), within_percent, confidence, detailed, known_shape)[0]


def _decide(
    groups: dict[Any, Records],
    costs: tuple[float, float],
    within_percent: float,
    confidence: float,
    detailed: int,
    known_shape: float | None,
) -> tuple[pd.DataFrame, dict[Any, Lifetime]]:
    """The table of groups, and the lifetime of each group that has one."""
    confidence, within_percent = _check_confidence(confidence), check_number("within_percent", within_percent, above=0)
    detailed = int(check_number("detailed", detailed, minimum=0, whole=True))
    largest = set(sorted(groups, key=lambda name: -groups[name].failures)[:detailed])
    rows: dict[Any, dict[str, Any]] = {}
    lives, edges, oldest, p_values = {}, [], [], {}
    for name, records in groups.items():
        row = rows[name] = {"group": name, "units": records.units, "failures": records.failures}
        try:
            fit: Fit | CompoundFit
            if known_shape is None:
                fit = replace(fit_lifetime(records, confidence=confidence), _traced=name in largest)
                row |= {"interval_method": fit.interval_method, "note": "; ".join(fit.warnings)}
                row["shape_low"], row["shape_high"] = fit.intervals["shape"]
                p_values[name] = -1.0 if name in largest else _screen(fit)
            else:
                fit = known_shape_fit(records, known_shape, confidence)
                row["note"] = "" if records.failures else "there are no failures, so the scale is a lower bound"
        except InputError as error:
            row |= {"decision": "not fitted", "note": str(error)}
            continue
        row |= {"shape": known_shape, "model": fit.distribution} | fit.parameters
        lives[name] = fit.lifetime
        edges.append(weibull_edge(fit))
        oldest.append(fit._oldest)
    if lives:
        _add_weibull_ages([rows[name] for name in lives], edges, np.array(oldest), costs, within_percent)
    suspects = sorted((name for name, p in p_values.items() if p < _SUSPECT), key=lambda name: round(p_values[name], 9))
    for place, name in enumerate(suspects):
        if place < len(largest & set(lives)) + _REFITS:
            choice = choose_model(groups[name], confidence=confidence)
            rows[name] |= _chosen(choice, costs, within_percent)
            lives[name] = choice.lifetime
        elif p_values[name] < _LEVEL:
            with suppress(InputError):
                fit = curve_fit(groups[name], lives[name], confidence)
                best, lives[name] = practical(fit, *costs), fit.lifetime
                rows[name] |= dict.fromkeys(_UNSURE, np.nan)
                rows[name] |= {"model": fit.distribution, "optimal_age": best.age, "cost_rate": best.cost_rate}
                rows[name] |= {"saving_percent": float(best.saving_percent), "interval_method": ""}
    for row in (rows[name] for name in lives):
        row["decision"] = "replace" if row["optimal_age"] < np.inf else "run to failure"
    table = pd.DataFrame(list(rows.values()), columns=_GROUP_COLUMNS.split())
    texts = ["interval_method", "best_fit", "note", "model"]
    table[texts] = table[texts].astype(object).fillna("")
    return table, lives


def _chosen(choice: Choice, costs: tuple[float, float], within_percent: float) -> dict[str, Any]:
    """A group's columns under the chosen model."""
    row = asdict(advise(choice, *costs, within_percent)) | {"model": choice.model} | _best_fit(choice, costs)
    return row if isinstance(choice.fit, Fit) else row | {"interval_method": "plausible draws"}


def _best_fit(choice: Choice, costs: tuple[float, float]) -> dict[str, Any]:
    winner = next(iter(choice._compared.values()))
    best = practical(winner, *costs)
    return {"best_fit": winner.distribution, "best_fit_age": best.age, "best_fit_cost_rate": best.cost_rate}


def _add_weibull_ages(
    rows: list[dict[str, Any]], edges: list[np.ndarray], oldest: np.ndarray, costs: tuple[float, float], within: float
) -> None:
    shape, scale = np.array([(row["shape"], row["scale"]) for row in rows]).T
    best = best_weibull_ages(shape, scale, *costs)
    good = _good_weibull_ages(shape, scale, *costs, best, within)
    best = worthwhile(best, oldest)
    edge, firsts = np.concatenate(edges, axis=1), np.cumsum([0] + [e.shape[1] for e in edges[:-1]])
    advised = np.repeat(best.age, [e.shape[1] for e in edges])
    blocks = np.array_split(np.vstack([edge, advised]), 1 + edge.shape[1] // 100_000, axis=1)
    ages, lowest, kept = np.hstack([_weibull_outcomes(block[:2], block[2], costs) for block in blocks])
    ages[edge[1] == 1e300] = np.inf
    columns = {
        "optimal_age": best.age,
        "weibull_age": best.age,
        "cost_rate": best.cost_rate,
        "saving_percent": best.saving_percent,
        "good_from": good[0],
        "good_to": good[1],
        "age_low": np.minimum(np.minimum.reduceat(ages, firsts), best.age),
        "age_high": np.maximum(np.maximum.reduceat(ages, firsts), best.age),
        "regret_percent": np.maximum.reduceat(_regrets(lowest, kept), firsts),
    }
    for row, values in zip(rows, np.transpose(list(columns.values())).tolist(), strict=True):
        row.update(zip(columns, values, strict=True))
