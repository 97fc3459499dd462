"""Charts of a plan and its budget."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railmodels.models.lcc import Plan
from railmodels.plots.lcc._shared import _ROWS, _empty, _legend, _money, _name_rows, _titled
from railmodels.plots.style import BLACK, BLUE, GREEN, GREY, LIGHT_GREY, ORANGE, SKY, subplots

_RENEWAL: dict[str, Any] = {"color": ORANGE, "hatch": "xx", "edgecolor": "white"}


def plot_plan(plan: Plan, origin: str = "", currency: str = "€", renewals: bool = False) -> Figure:
    """When each project pays, or the most valuable ones do, above the yearly spending and budget.

    With `renewals`, those that fall due are marked too, and stacked on the spending.
    """
    named = plan.starts.nlargest(_ROWS, "net_benefit").sort_index()["project"]
    cut, marked = len(named) < len(plan.starts), plan.renewals if renewals else plan.renewals[:0]
    title = f"Top {len(named)} of {len(plan.starts):,} funded" if cut else "The plan"
    unfunded = marked[~marked["funded"]].drop_duplicates("project").nlargest(_ROWS - len(named), "amount")
    named = pd.concat([named, unfunded.sort_index()["project"]])
    height, years = 0.8 + 0.25 * max(len(named), 3), plan.years
    figure, (rows, money) = subplots(2, height=height + 2.8, height_ratios=[height, 2], sharex=True)
    paid = plan.payments[plan.payments["project"].isin(named)]
    row, first = pd.Index(named).get_indexer(paid["project"]), ~paid["project"].duplicated().to_numpy()
    rows.hlines(range(len(named)), 0.5, len(years) + 0.5, color=LIGHT_GREY, lw=0.8, zorder=0)
    if len(paid):
        rows.barh(row[first], 0.84, 0.7, paid["year"][first] - 0.42, color=BLUE, label="Start")
    elif not len(named):
        _empty(rows, "No project is funded")
    if not first.all():
        later = paid["year"][~first] - 0.42
        rows.barh(row[~first], 0.84, 0.7, later, color=SKY, hatch="//", edgecolor="white", label="Later payment")
    marked = marked[marked["project"].isin(named)]
    rows.barh(pd.Index(named).get_indexer(marked["project"]), 0.84, 0.4, marked["year"] - 0.42, **_RENEWAL)
    _name_rows(rows, named)
    if len(unfunded):
        rows.axhspan(len(named) - len(unfunded) - 0.5, len(named), color=GREY, alpha=0.12, lw=0, label="Not funded")
    rows.grid(False)
    rows.set_title(_titled(title, origin))

    unit, name = _money([years["spending"], years["budget"], years["renewals"] * renewals], currency)
    money.bar(years["year"], years["spending"] / unit, 0.84, color=GREEN, label="Spending")
    if renewals and (due := years["renewals"].fillna(0) / unit).any():
        money.bar(years["year"], due, 0.84, years["spending"] / unit, label="Renewal due", **_RENEWAL)
    if (limited := np.isfinite(years["budget"])).any():
        budget = years["budget"].where(limited) / unit
        money.stairs(budget, np.arange(len(years) + 1) + 0.5, baseline=None, color=BLACK, lw=1.5, label="Budget")
    if not years["in_plan"].all():
        for axes, text in ((rows, None), (money, "After the plan")):
            axes.axvspan(years["in_plan"].sum() + 0.5, len(years) + 0.5, color=LIGHT_GREY, zorder=0, label=text)
    money.use_sticky_edges = not renewals
    money.set(xlabel="Plan year", ylabel=f"Paid, {name}", xlim=(0.5, len(years) + 0.5))
    money.set_ylim(0, max(1.08 * money.get_ylim()[1], 1))
    money.xaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
    money.grid(False, axis="x")
    entries = sum(len(axes.get_legend_handles_labels()[1]) for axes in (rows, money))
    _legend(figure, 5 if entries <= 5 else (entries + 1) // 2)
    return figure


def plot_budget_curve(curve: pd.DataFrame, origin: str = "", currency: str = "€") -> Figure:
    """The net benefits of `budget_curve`."""
    figure, axes = subplots()
    axes.set_title(_titled("What more budget would buy", origin))
    if not np.isfinite(curve["mean_yearly_budget"]).all():
        _empty(axes, "The budget is unlimited in at least one year")
        return figure
    x_unit, x_name = _money(curve["mean_yearly_budget"], currency)
    unit, name = _money(curve["net_benefit"], currency)
    x = curve["mean_yearly_budget"] / x_unit
    axes.plot(x, curve["net_benefit"] / unit, "o-", color=BLUE, label="Best plan")
    axes.plot(x, curve["ranked_net_benefit"] / unit, "s--", color=ORANGE, label="Down the ranked list")
    if not curve["proven"].all():
        bounds = curve["upper_bound"].mask(curve["proven"]) / unit
        axes.plot(x, bounds, "_", color=BLACK, markersize=14, label="Upper bound, if unproven")
    axes.axvline(x[curve["current"]].iloc[0], color=GREY, ls=":", label="Present budget")
    axes.update_datalim([(0, 0)])
    axes.autoscale()
    axes.set(xlabel=f"Mean yearly budget, {x_name}", ylabel=f"Net benefit today, {name}")
    _legend(figure, 4)
    return figure
