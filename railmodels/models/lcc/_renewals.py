"""The renewals that fall due within a plan. They are not the plan's to choose, but somebody must pay for them."""

import numpy as np
import pandas as pd

from railmodels.models.lcc._appraisal import _chain, fill
from railmodels.models.lcc._projects import Projects
from railmodels.words import listed, number


def renewals_due(projects: Projects, delay: np.ndarray, plan_years: int) -> pd.DataFrame:
    """A row for each asset and plan year with a renewal: year, project, amount, and whether the project is funded.

    `delay` is each project's wait in years, or NaN if it is not funded. Like any payment, a renewal t years from now
    belongs to plan year floor(t) + 1.
    """
    x, funded = projects.inputs, ~np.isnan(delay)
    moved, interval, _ = _chain(x, fill(delay))
    count = np.where(np.isnan(x["renewal_interval"]), 1, np.inf)  # those that the ratio does not count fall due too
    first = np.where(funded, moved, x["residual_life"])
    cost = fill(np.where(funded, fill(x["renewal_cost_with"], x["renewal_cost"]), x["renewal_cost"]))
    so_far = np.ceil(((np.arange(plan_years + 1)[:, None] - first) / interval).round(9)).clip(0, count)
    amounts = np.diff(so_far, axis=0) * cost * _one_for_each_asset(projects, funded, cost)
    year, row = np.nonzero(amounts)
    return pd.DataFrame(
        {"year": year + 1, "project": projects.names[row], "amount": amounts[year, row], "funded": funded[row]}
    )


def _one_for_each_asset(projects: Projects, funded: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Rivals with the same residual life treat one asset. The funded one speaks for it, or else the dearest."""
    assets: list[set[tuple[str, float]]] = [set() for _ in cost]
    for group, members in projects.groups.items():
        for row in members:
            assets[row].add((group, projects.inputs["residual_life"][row]))
    speaks, taken = np.zeros(len(cost), dtype=bool), set[tuple[str, float]]()
    for row in np.lexsort((-cost, ~funded)):
        if taken.isdisjoint(assets[row]):
            speaks[row] = True
            taken |= assets[row]
    return speaks


def shortfall_warning(years: pd.DataFrame, renewals: pd.DataFrame) -> list[str]:
    short = years[years["shortfall"] > 0]
    if short.empty:
        return []
    amounts = listed(f"{number(float(row.shortfall), 4)} in year {row.year}" for row in short.itertuples())
    dearest = renewals[renewals["year"].isin(short["year"])].sort_values("amount", ascending=False, kind="stable")
    return [
        f"Renewals that fall due within the plan exceed the budget left, by {amounts}. They are on the assets of "
        f"{listed(repr(name[:60]) for name in dearest['project'].unique())}. The ratios assume that every renewal is "
        "done on time. Raise yearly_budget in those years, or give renewal_budget if other money pays for renewals."
    ]
