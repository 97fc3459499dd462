"""Charts of one project's life cycle costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railmodels.plots.lcc._shared import (
    _legend,
    _money,
    _name_rows,
)
from railmodels.plots.style import BLACK, BLUE, GREY, ORANGE, RED, SKY, label, subplots

_TERMS = {
    "safety": "Safety",
    "punctuality": "Punctuality",
    "maintenance": "Maintenance and operation",
    "life_extension": "Longer life",
    "project_cost": "Project cost",
}


def plot_terms(project: pd.Series, published: Mapping[str, float] | None = None, currency: str = "€") -> Figure:
    """The five terms of one row of `rank_projects`, beside `published` values under the same names."""
    values = project[list(_TERMS)].to_numpy(dtype=float)
    unit, money = _money(values, currency)
    figure, axes = subplots(height=3.4)
    axes.barh(range(4), values[:4] / unit, 0.62, color=BLUE, label="Benefit")
    axes.barh(4, values[4] / unit, 0.62, color=ORANGE, hatch="//", edgecolor="white", label="Cost")
    ends = np.maximum(values, 0)
    if published:
        marks = np.array([published[name] for name in _TERMS])
        axes.plot(marks / unit, range(5), "D", color=BLACK, markerfacecolor="white", markersize=6, label="Published")
        ends = np.maximum(ends, marks)
    for row, value in enumerate(values):
        axes.annotate(f"{value / unit:z,.2f}", (ends[row] / unit, row), (8, 0), textcoords="offset points", va="center")
    _name_rows(axes, _TERMS.values())
    axes.margins(x=0.12)
    title = f"{label(project['project'], 44)}, ρ = {project['benefit_cost_ratio']:.2f}"
    axes.set(xlabel=f"Value today, {money}", title=title)
    _legend(figure)
    return figure


def _cost_steps(curves: pd.DataFrame, currency: str) -> tuple[Figure, Any, pd.DataFrame]:
    """Draw both yearly costs as steps. Year t runs from t - 1 to t."""
    costs = curves[["without_project", "with_project"]]
    unit, money = _money(costs, currency)
    figure, axes = subplots(height=3.6)
    costs, edges = costs / unit, np.arange(len(curves) + 1)
    axes.stairs(
        costs["without_project"],
        edges,
        baseline=None,
        color=RED,
        lw=2,
        ls="--",
        label="c(t), without the project",
        zorder=3,
    )
    axes.stairs(costs["with_project"], edges, baseline=None, color=BLUE, lw=2, label="c*(t), with the project")
    axes.set(xlabel="Years from now", ylabel=f"Yearly cost, {money}", xlim=(0, None))
    axes.set_ylim(0, 1.2 * costs.max().max() or 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, axes, costs


def _shade_savings(axes: Any, costs: pd.DataFrame) -> None:
    top, bottom = (np.append(costs[name], costs[name].iloc[-1]) for name in costs)
    axes.fill_between(range(len(top)), bottom, top, step="post", color=SKY, alpha=0.3, lw=0, label="Saved")


def plot_savings(curves: pd.DataFrame, currency: str = "€") -> Figure:
    """The yearly costs of `cost_curves` up to the first renewal, with what the project saves shaded."""
    figure, axes, costs = _cost_steps(curves.dropna(), currency)
    _shade_savings(axes, costs)
    axes.set(xlim=(0, len(costs)), title="What the project saves until the renewal")
    _legend(figure)
    return figure


def plot_life_extension(curves: pd.DataFrame, currency: str = "€", shade: bool = False) -> Figure:
    """The yearly costs of `cost_curves`, each ending in its renewal. `shade` marks what is saved before the first."""
    figure, axes, costs = _cost_steps(curves, currency)
    if shade:
        _shade_savings(axes, costs.dropna())
    for name, colour, text in (("without_project", RED, "Renewal"), ("with_project", BLUE, "Later renewal")):
        end = costs[name].count()
        axes.plot(end, costs[name].iloc[end - 1], "v", color=colour, markersize=9, clip_on=False)
        axes.annotate(text, (end, costs[name].iloc[end - 1]), (0, 9), textcoords="offset points", ha="center")
    axes.set(xlim=(0, len(costs) * 1.1), title="The project slows the decay and puts off the renewal")
    _legend(figure)
    return figure


def plot_renewals(times: pd.DataFrame, renewal_cost: float, discount_rate: float, currency: str = "€") -> Figure:
    """The two chains of `renewal_times`, each renewal as tall as its value today."""
    unit, money = _money([renewal_cost], currency)
    figure, axes = subplots(height=3.4)
    chains = (("without_project", RED, "o", "Without the project"), ("with_project", BLUE, "s", "With the project"))
    for name, colour, marker, text in chains:
        years = times[name].to_numpy()
        values = renewal_cost / unit * (1 + discount_rate) ** -years
        axes.vlines(years, 0, values, color=colour, lw=2)
        axes.plot([], [], marker, color=colour, label=text)
        for year, value, counted in zip(years, values, times["counted"], strict=True):
            axes.plot(year, value, marker, color=colour, markerfacecolor=colour if counted else "white", clip_on=False)
            axes.annotate(f"{value:.1f}", (year, value), (0, 7), textcoords="offset points", ha="center")
    if not times["counted"].all():
        axes.plot([], [], "o", color=GREY, markerfacecolor="white", label="Open: not counted")
    axes.set(xlabel="Years from now", ylabel=f"Value today, {money}", title="Every renewal comes later", xlim=(0, None))
    axes.set_ylim(0, 1.12 * renewal_cost / unit or 1)
    _legend(figure)
    return figure
