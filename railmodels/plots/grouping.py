"""Figures of maintenance grouping: a plan, what several plans cost, and the choice of the first group."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railmodels.models.grouping import LongRun, Plan, Problem
from railmodels.plots.style import _PLAIN, BLACK, BLUE, GREY, LIGHT_GREY, ORANGE, PURPLE, RED, SKY, label, subplots
from railmodels.words import number

_MOST_LABELS = 200


def plot_plan(
    problem: Problem,
    plan: Plan,
    *,
    title: str = "",
    time_label: str = "Time, in the unit of the MTTFs",
    names: Mapping[str, str] | None = None,
    failure_at: float | None = None,
) -> Figure:
    """A row a component, the most often maintained first, and a mark a job. `names` replaces the rows' labels."""
    jobs, count = plan.jobs, len(problem.names)
    summary = jobs.groupby("component")["time"].agg(["size", "min"]).reindex(problem.names).fillna(0)
    order = summary.sort_values(["size", "min"], ascending=[False, True], kind="stable").index
    row = jobs["component"].map({name: i for i, name in enumerate(order)})
    rows_height = 0.22 * max(count, 4) if count <= 40 else max(0.125 * min(count, _MOST_LABELS), 8.8)
    figure, (top, axes) = subplots(2, width=9, height=rows_height + 1.9, sharex=True, height_ratios=[0.8, rows_height])

    sizes, crowded = jobs.groupby("time").size(), len(plan.visits) > 80
    top.vlines(sizes.index, 0, sizes, color=BLUE, linewidth=1 if crowded else 3)
    top.set(ylabel="Jobs", ylim=(0, 1.1 * max(sizes, default=1)), title=title)
    top.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    top.tick_params(labelbottom=count > 40)  # a tall chart gets the time at both ends
    top.grid(False, axis="x")

    if not crowded:
        axes.vlines(plan.visits, -0.7, count - 0.3, color=LIGHT_GREY, linewidth=1.5, zorder=1)
    size = 30 if count <= 40 and not crowded else 11 if count <= _MOST_LABELS else 3
    axes.scatter(jobs["time"], row, s=size, marker="s", color=BLUE, linewidths=0, zorder=3)
    if jobs.empty:
        axes.text(0.5, 0.5, "No planned work before the horizon", transform=axes.transAxes, ha="center", va="bottom")
    if failure_at is not None:
        axes.axvspan(0, failure_at, color=LIGHT_GREY, alpha=0.5, linewidth=0)
        line = axes.axvline(failure_at, color=RED, linestyle="--", zorder=2)
        figure.legend([line], [f"failure at {failure_at:g}"], loc="outside lower right")
    ticks = range(0, count, math.ceil(count / _MOST_LABELS))
    texts = [label((names or {}).get(order[i], order[i]), 46) for i in ticks]
    axes.set_yticks(ticks, texts, fontsize=9 if count <= 40 else 7)
    axes.set(xlabel=time_label, xlim=(-0.015 * problem.horizon, 1.005 * problem.horizon), ylim=(count - 0.3, -0.7))
    axes.xaxis.set_major_locator(MaxNLocator(8 if problem.horizon < 1e5 else 5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.grid(False, axis="x")
    return figure


def plot_costs(plans: Mapping[str, Plan], lower_bound: float, *, cost_label: str = "Expected cost") -> Figure:
    """Each plan's cost, split into set-up, planned work and failures, against the lower bound."""
    figure, axes = subplots(height=1.4 + 0.45 * len(plans))
    rows, left = np.arange(len(plans)), np.zeros(len(plans))
    for part, name, colour, hatch in (
        ("setup_cost", "set-up", ORANGE, "//"),
        ("planned_cost", "planned work", BLUE, ""),
        ("failure_cost", "failures", SKY, ".."),
        ("end_cost", "ages left", PURPLE, "xx"),
    ):
        widths = np.array([getattr(plan, part) for plan in plans.values()])
        if part != "end_cost" or widths.any():
            axes.barh(rows, widths, 0.62, left, color=colour, hatch=hatch, edgecolor="white", label=name)
        left = left + widths
    _label_bars(axes, dict(zip(plans, left, strict=True)), lower_bound, cost_label)
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def plot_long_run(
    pattern: LongRun,
    others: Mapping[str, float] | None = None,
    *,
    rate_label: str = "Cost a unit of time",
    time_label: str = "Base interval",
) -> Figure:
    """The long-run cost of the pattern, its rivals and any `others`, and beside it the cost at other base intervals."""
    rates, both = {**(others or {}), **pattern.rates}, pattern.base_interval is not None
    rates = dict(sorted(rates.items(), key=lambda item: -item[1]))
    figure, panels = subplots(1, 1 + both, width=9, height=3.2, squeeze=False, width_ratios=[3, 2][: 1 + both])
    bars, curve = panels[0, 0], panels[0, -1]
    bars.barh(range(len(rates)), rates.values(), 0.62, color=[BLUE if "advised" in name else SKY for name in rates])
    _label_bars(bars, rates, pattern.bound, rate_label)
    if pattern.near_best:
        extra = 100 * (pattern.curve["cost_rate"] / pattern.cost_rate - 1)
        shown = extra < 15
        curve.plot(pattern.curve["base_interval"][shown], extra[shown], color=BLUE)
        curve.plot(pattern.base_interval, 0, "o", color=BLUE, label="best base interval")
        curve.axvspan(*pattern.near_best, color=LIGHT_GREY, linewidth=0, zorder=0, label="within 1%")
        curve.set(xlabel=time_label, ylabel="Extra cost, %")
        curve.xaxis.set_major_locator(MaxNLocator(4 if pattern.near_best[1] < 1e4 else 3))
        curve.xaxis.set_major_formatter(_PLAIN)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _label_bars(axes: Axes, totals: Mapping[str, float], lower_bound: float, cost_label: str) -> None:
    for row, total in enumerate(totals.values()):
        axes.annotate(number(total, 4), (total, row), (5, 0), textcoords="offset points", va="center")
    axes.axvline(lower_bound, color=BLACK, linestyle="--", linewidth=1.2, label="lower bound")
    axes.set_yticks(range(len(totals)), [label(name) for name in totals])
    axes.set(xlabel=cost_label, xlim=(0, 1.22 * max(totals.values()) or 1), ylim=(len(totals) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.grid(False, axis="y")


def plot_candidates(
    candidates: pd.DataFrame,
    costs: Sequence[float],
    times: Sequence[float],
    *,
    time_label: str,
    cost_label: str,
    name: str = "recomputed (three MTTFs calibrated)",
    others: Mapping[str, pd.DataFrame] | None = None,
) -> Figure:
    """The time and cost of each candidate for the first group, beside the published ones and any `others`."""
    figure, (left, right) = subplots(1, 2, width=9, height=3.6)
    ours, sizes = candidates.dropna(), np.arange(len(times)) + 1
    drawn = [(text, table.dropna(), "s:", GREY) for text, table in (others or {}).items()] + [(name, ours, "o-", BLUE)]
    for text, table, style, colour in drawn:
        left.plot(table["k"], table["time"], style, color=colour, markersize=5, label=text)
        right.plot(table["k"], table["cost"] - table["cost"].iloc[0], style, color=colour, markersize=5)
    for axes, published in ((left, times), (right, np.subtract(costs, costs[0]))):
        axes.plot(sizes, published, "x", color=RED, markersize=9, markeredgewidth=1.5, label="published")
        axes.axvline(ours["chosen"].sum(), color=GREY, linestyle=":", label="chosen group", zorder=1)
        axes.set(xlabel="Activities in the group, k", xticks=sizes)
    left.set(title="Best time", ylabel=time_label)
    right.set(title="Cost, less that at k = 1", ylabel=cost_label)
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
