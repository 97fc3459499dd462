"""How sure the ratio ρ is, for a start today.

An input with a range is triangular between its low and high ends, with its peak at the value in the table. Inputs
are independent. A range on `cost` scales every payment of the project in proportion, as an overrun would.
"""

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.lcc._appraisal import UNBOUNDED, appraise, fill, rank_order, terms
from railmodels.models.lcc._formulas import CostParameters
from railmodels.models.lcc._projects import LATER_COSTS, RANGED, Inputs, Projects, Table, parse
from railmodels.words import listed

_SURE = 0.75
_Ranges = dict[str, tuple[float, float, float]]  # low, value, high


def rate_range(discount_rate: float, low: float, high: float) -> tuple[float, float]:
    """A `discount_range` from `low` to `high`, widened if need be to hold `discount_rate`."""
    if low > high:
        raise InputError("discount_rate_low must not be above discount_rate_high")
    return min(low, discount_rate), max(high, discount_rate)


def _uncertain_rate(costs: CostParameters, discount_range: tuple[float, float] | None) -> _Ranges:
    if discount_range is None:
        return {}
    low, high = (check_number("discount_range", end, minimum=0, below=1) for end in discount_range)
    rate = costs.discount_rate
    if not low <= rate <= high:
        raise InputError(f"discount_range, {low:g} to {high:g}, must hold discount_rate, {rate:g}")
    return {"discount_rate": (low, rate, high)} if low < high else {}


def _ranges(x: Inputs) -> _Ranges:
    ends = {name: (fill(x[f"{name}_low"], x[name]), x[name], fill(x[f"{name}_high"], x[name])) for name in RANGED}
    return {name: (float(low), float(value), float(high)) for name, (low, value, high) in ends.items() if low < high}


def _ratio(projects: Projects, row: int, costs: CostParameters, changes: Inputs) -> np.ndarray:
    x = projects.one(row)
    overrun = changes.get("cost", x["cost"]) / x["cost"]
    x |= changes | {name: x[name] * overrun for name in (*LATER_COSTS, "repeat_cost") if x[name] > 0}
    values = terms(x, costs, changes.get("discount_rate", costs.discount_rate))
    if np.isinf(values["life_extension"]).any():
        raise InputError(f"{projects.places[row]}, within its ranges: {UNBOUNDED}")
    return values["benefit"] / values["project_cost"]


def _triangular(share: np.ndarray, low: float, peak: float, high: float) -> np.ndarray:
    """The triangular distribution's quantiles."""
    left, right = share * (high - low) * (peak - low), (1 - share) * (high - low) * (high - peak)
    return np.where(share * (high - low) < peak - low, low + np.sqrt(left), high - np.sqrt(right))


def tornado(
    projects: Table,
    costs: CostParameters,
    project: str | None = None,
    discount_range: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """One project's ρ with each uncertain input at either end of its range in turn, the widest swing first."""
    parsed = parse(projects)
    row = parsed.find(project)
    base = float(_ratio(parsed, row, costs, {}))
    rows = [
        (name, low, value, high, *np.resize(_ratio(parsed, row, costs, {name: np.array([low, high])}), 2), base)
        for name, (low, value, high) in (_ranges(parsed.one(row)) | _uncertain_rate(costs, discount_range)).items()
    ]
    frame = pd.DataFrame(rows, columns=["input", "low", "value", "high", "ratio_at_low", "ratio_at_high", "ratio"])
    swing = (frame["ratio_at_high"] - frame["ratio_at_low"]).abs().to_numpy()
    return frame.iloc[rank_order(swing)].reset_index(drop=True)


def ratio_uncertainty(
    projects: Table,
    costs: CostParameters,
    discount_range: tuple[float, float] | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """The probability that ρ > 1, and the 5% and 95% points of ρ, by simulation. Best ratio first.

    They are NaN for a project with no range of its own, which is unassessed rather than certain. All projects use
    the same random numbers, so none's result depends on the other rows. The probability's standard error is at
    most 0.5 / √draws. `attrs["warnings"]` names projects that pay by the table's values but may well not.

    Parameters
    ----------
    projects, costs
        As for `rank_projects`. A range is a pair of columns, `<name>_low` and `<name>_high`.
    discount_range
        The lowest and the highest discount rate. None holds the rate fixed.
    draws, seed
        The number of simulated values of each ratio, and the seed of the random numbers.

    Examples
    --------
    >>> from railmodels.papers import project_ranking
    >>> ditches = {"project": "Ditches", "cost": 100, "cost_high": 200, "residual_life": 1}
    >>> ditches |= {"maintenance_cost": 160, "maintenance_reduction": 1}
    >>> ratio_uncertainty([ditches], project_ranking.inputs().costs)["probability_above_1"].round(1).tolist()
    [0.8]
    """
    draws = int(check_number("draws", draws, minimum=100, maximum=200_000, whole=True))
    generator = np.random.default_rng(int(check_number("seed", seed, minimum=0, whole=True)))
    shares = {name: generator.random(draws) for name in ("discount_rate", *RANGED)}
    rate = {name: _triangular(shares[name], *ends) for name, ends in _uncertain_rate(costs, discount_range).items()}
    parsed = parse(projects)
    values = appraise(parsed, costs)
    base, rows = (values["benefit"] / values["project_cost"])[:, 0], []
    for row in rank_order(base):
        own, summary = _ranges(parsed.one(row)), [np.nan] * 3
        if own:
            drawn = {name: _triangular(shares[name], *ends) for name, ends in own.items()}
            ratios = _ratio(parsed, row, costs, drawn | rate)
            summary = [float(np.mean(ratios > 1)), *np.quantile(ratios, [0.05, 0.95])]
        rows.append((parsed.names[row], base[row], len(own), *summary))
    columns = ["project", "benefit_cost_ratio", "ranges", "probability_above_1", "ratio_p5", "ratio_p95"]
    frame = pd.DataFrame(rows, columns=columns)
    unsure = frame[(frame["benefit_cost_ratio"] > 1) & (frame["probability_above_1"] < _SURE)]
    chances = listed(f"{row.project[:60]!r} ({row.probability_above_1:.0%})" for row in unsure.itertuples())
    warning = (
        f"Within the ranges given, the chance of paying is under {_SURE:.0%} for {chances}, though the ratio is "
        "above 1. Narrow the widest ranges before committing the money."
    )
    frame.attrs = {"warnings": (warning,) if chances else ()}
    return frame
