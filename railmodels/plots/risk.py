"""Figures of risk-based inspection: risk over time, the two criteria, the risk matrix and the strategies."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from railmodels.models.risk import (
    Component,
    Inspection,
    Optimum,
    PeriodicRenewal,
    StrategyChoice,
    long_run,
    minimise_cost_per_hour,
    minimise_risk_cost,
)
from railmodels.plots._risk_matrix import _number
from railmodels.plots._risk_matrix import plot_risk_matrix as plot_risk_matrix
from railmodels.plots.style import BLACK, BLUE, COLOURS, DASHES, GREEN, GREY, ORANGE, RED, label, subplots
from railmodels.words import number, per

_HATCHES = ("", "//", "..", "\\\\", "xx", "--")


def _last_age(component: Component, *marks: float) -> float:
    """An age that shows most of the life and every finite mark."""
    return max([2 * component.mean_life, *(1.4 * mark for mark in marks if math.isfinite(mark))])


def _last_cycle_age(component: Component, best: Optimum) -> float:
    """An age that shows the dip of Eq. 13, which may come long before the mean life."""
    return min(1.6 * _last_age(component, best.time), 5 * best.time if best.interior else math.inf)


def plot_risk_cost(components: Mapping[str, Component], published: tuple[float, float] | None = None) -> Figure:
    """RC(t) of Eq. 13 for each named component, with its interior minimum and a published (T*, RC)."""
    figure, axes = subplots()
    optima = {name: minimise_risk_cost(component) for name, component in components.items()}
    ages = np.linspace(0, max(_last_cycle_age(components[name], best) for name, best in optima.items()), 600)
    for i, (name, best) in enumerate(optima.items()):
        colour = COLOURS[i % len(COLOURS)]
        result = f"T* = {best.time:,.4g} h" if best.interior else "no interior minimum"
        curve = components[name].risk_cost(ages)
        axes.plot(ages, np.where(curve < 1e100, curve, np.nan), DASHES[i % 4], color=colour, label=f"{name}: {result}")
        if best.interior:
            axes.plot(best.time, best.cost, "o", color=colour)
    if published:
        axes.plot(
            *published, "o", markersize=13, fillstyle="none", color=BLACK, label="Published optimum: do not plan by it"
        )
    axes.set(xlabel="Age at the planned job, hours", ylabel="Risk cost RC(t), £ a cycle", xlim=(0, ages[-1]))
    axes.yaxis.set_major_formatter(FuncFormatter(_number))
    axes.legend()
    return figure


def plot_criteria(component: Component) -> Figure:
    """Eq. 13 beside the long-run cost per hour, each with its optimum."""
    figure, (left, right) = subplots(1, 2, width=9, height=3.8)
    cycle, hourly = minimise_risk_cost(component), minimise_cost_per_hour(component)
    ages = np.linspace(0, _last_age(component, hourly.time if hourly.saving_percent > 0.1 else 0), 500)
    cycle_ages = np.linspace(0, _last_cycle_age(component, cycle), 500)
    costs, unplanned = component.risk_cost(cycle_ages), float(component.cost_per_hour(math.inf))
    left.plot(cycle_ages, np.where(costs < 1e100, costs, np.nan), color=BLUE)
    right.plot(ages[1:], component.cost_per_hour(ages[1:]), color=BLUE)
    right.axhline(unplanned, color=GREY, linestyle="--", linewidth=1.2, label="Run to failure")
    for axes, best, name, last in (left, cycle, "Eq. 13", cycle_ages[-1]), (right, hourly, "Cost per hour", ages[-1]):
        if best.time <= last:
            axes.plot(best.time, best.cost, "o", color=RED, clip_on=False)
        verdict = "maintain now" if best.time == 0 else "run to failure" if best.time > last else ""
        title = f"{name}: " + (verdict or f"least at {_number(float(f'{best.time:.4g}'))} h")
        axes.set(title=title, xlabel="Age at the planned job, hours", xlim=(0, last))
        axes.yaxis.set_major_formatter(FuncFormatter(_number))
    left.set_ylabel("Risk cost RC(t), £ a cycle")
    right.set(ylabel="Long-run cost, £ an hour", ylim=(0, 2.5 * unplanned))
    right.legend(loc="upper right")
    return figure


def plot_risk_over_time(component: Component) -> Figure:
    """The probability of failure by both rules of combination, and the risk of Eq. 12 stacked by cause."""
    figure, (left, right) = subplots(1, 2, width=9.5)
    ages = np.linspace(0, _last_age(component), 400)
    left.plot(ages, component.failure_probability(ages), color=BLUE, label="Independent causes")
    left.plot(ages, component.probabilities(ages, "sum").sum(axis=0), "--", color=RED, label="Sum of Eq. 9")
    left.axhline(1, color=GREY, linewidth=1)
    left.set(ylabel="Probability of failure POF(t)", ylim=(0, None))
    left.legend(loc="upper left")
    names = [label(cause.name, 20) for cause in component.causes]
    layers = right.stackplot(ages, component.risks(ages), colors=COLOURS, edgecolor="white", linewidth=0.5)
    for i, layer in enumerate(layers):
        layer.set_hatch(_HATCHES[i % len(_HATCHES)])
    right.set_ylabel("Risk of failure ROF(t), £")
    right.yaxis.set_major_formatter(FuncFormatter(_number))
    right.legend(layers[::-1], names[::-1], loc="upper left", handleheight=1.3)
    for axes in left, right:
        axes.set(xlabel="Age, hours", xlim=(0, ages[-1]))
    return figure


def plot_strategy_costs(
    component: Component,
    choice: StrategyChoice,
    inspection_cost: float,
    detection: float,
    currency: str = "£",
    time_unit: str = "hours",
) -> Figure:
    """Each strategy's long-run cost against its interval, with a dot where `choose_strategy` put it."""
    figure, axes = subplots(height=4.4)
    unplanned, table, mean = float(component.cost_per_hour(math.inf)), choice.table, component.mean_life
    marks = np.array([t for t in (*table["interval"], *table["best_interval"]) if t < math.inf])
    ends = min([mean / 10, *(marks / 5)]), max([2.5 * mean, *(1.5 * marks)])
    times = np.union1d(np.geomspace(*ends, 110), marks)
    curves = {  # by row of the table
        3: ("Renewal at an age", BLUE, "-", component.cost_per_hour),
        1: ("Renewal on a schedule", ORANGE, "-.", lambda t: long_run(component, PeriodicRenewal(t)).cost_per_hour),
        2: (
            "Inspection",
            GREEN,
            "--",
            lambda t: long_run(component, Inspection(t, inspection_cost, detection)).cost_per_hour,
        ),
    }
    top, unit = 2.2 * unplanned, label(time_unit, 16)
    for row, (name, colour, dashes, rate) in curves.items():
        interval, best, cost = table.loc[row, ["interval", "best_interval", "formula_cost_per_hour"]]
        text = f"{name}: " + (f"least at {number(best)} {unit}" if best < math.inf else "never pays")
        axes.plot(times, np.minimum([rate(t) for t in times], 10 * top), dashes, color=colour, label=text)
        if interval < math.inf and cost < top:
            axes.plot(interval, cost, "o", color=colour, fillstyle="full" if interval == best else "none", markersize=8)
    axes.axhline(unplanned, color=GREY, linestyle=":", label="Run to failure")
    if choice.interval < math.inf:
        arrow = {"arrowstyle": "-", "color": GREY, "shrinkB": 5}
        place = {"xytext": (-25, -18), "textcoords": "offset points", "ha": "right", "annotation_clip": True}
        axes.annotate("Advised", (choice.interval, choice.cost_per_hour), arrowprops=arrow, **place)
    axes.set(xscale="log", xlim=ends, ylim=(-0.1 * top * (choice.cost_per_hour < 0.1 * top), top))
    axes.set(
        xlabel=f"Interval, {unit} (logarithmic scale)",
        ylabel=f"Long-run cost, {label(currency, 16)} {per(unit)}",
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends[1] < 500 * ends[0] else (1,)))
    axes.xaxis.set(major_formatter=FuncFormatter(_number), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(_number))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_strategies(table: pd.DataFrame, currency: str = "£", time_unit: str = "hours") -> Figure:
    """The four measures of step 9, from `compare_strategies`, with their 95% intervals."""
    titles = {
        "whole_life_cost": f"Whole-life cost, {label(currency, 12)}",
        "failures": "Failures",
        "delay_minutes": "Delay, minutes",
        "component_life": f"Mean component life, {label(time_unit, 16)}",
    }
    if not table["delay_minutes"].any():
        titles = {name: titles[name] for name in ("whole_life_cost", "failures")}
    lines = len(titles) // 2
    figure, grid = subplots(lines, 2, width=9.5, height=0.3 + lines * (0.95 + 0.3 * len(table)), sharey=True)
    rows = np.arange(len(table))
    for axes, (name, title) in zip(grid.ravel(), titles.items(), strict=True):
        mean, low, high = (table[name + end].to_numpy() for end in ("", "_low", "_high"))
        axes.barh(rows, mean, 0.6, color=BLUE, xerr=[mean - low, high - mean], capsize=3, error_kw={"linewidth": 1})
        for row in rows:
            text = "not simulated" if math.isnan(mean[row]) else _number(float(f"{mean[row]:.3g}"))
            axes.annotate(text, (np.nan_to_num(high[row]), row), (4, 0), textcoords="offset points", va="center")
        axes.set(title=title, xlim=(0, 1.3 * np.nan_to_num(high).max() or 1), ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(rows, [label(name, 48) for name in table["action" if "action" in table else "strategy"]])
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(_number))
        axes.grid(False, axis="y")
    return figure
