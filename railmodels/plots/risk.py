"""Figures of risk-based inspection: risk over time, the two criteria, the risk matrix and the strategies."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from railmodels.models.risk import Component, Optimum, minimise_cost_per_hour, minimise_risk_cost
from railmodels.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, RED, label, subplots

_REGIONS = {"high": "#EDAE80", "medium": "#F9E7B0", "low": "#EAF4FB"}  # darker is riskier, in any colour vision
_HATCHES = ("", "//", "..", "\\\\", "xx", "--")


def _number(value: float, _: object = None) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 and value == round(value) else f"{value:,.7g}"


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
        axes.plot(*published, "o", markersize=13, fillstyle="none", color=BLACK, label="Published optimum")
    axes.set(xlabel="Age at the preventive job, hours", ylabel="Risk cost RC(t), £ a cycle", xlim=(0, ages[-1]))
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
        axes.set(title=title, xlabel="Age at the preventive job, hours", xlim=(0, last))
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


def plot_risk_matrix(
    names: Sequence[str],
    likelihood: ArrayLike,
    consequence: ArrayLike,
    limits: tuple[float, float],
    labels: tuple[str, str] = ("Probability of failure", "Consequence of a failure, £"),
    named: int = 12,
) -> Figure:
    """The three regions of Figure 2, bounded by lines of equal risk. The `named` greatest risks are numbered.

    The axes are logarithmic, so an item with no risk is not drawn.
    """
    figure, axes = subplots(width=9.5, height=5)
    y, x = np.asarray(likelihood, dtype=float), np.asarray(consequence, dtype=float)
    order = [i for i in np.argsort(-x * y, kind="stable") if x[i] * y[i] > 0]
    (x0, x1), (y0, y1) = (_log_span(values[order]) for values in (x, y))
    edge, (low, high) = np.array([x0, x1]), limits
    for colour, ceiling in zip(_REGIONS.values(), (np.full(2, y1), high / edge, low / edge), strict=True):
        axes.fill_between(edge, min(y0, low / x1), ceiling, color=colour, linewidth=0, zorder=0)
    axes.plot(edge, high / edge, edge, low / edge, color=GREY, linewidth=0.8)
    axes.plot(x[order[named:]], y[order[named:]], ".", color=GREY, markersize=4)
    axes.plot(x[order[:named]], y[order[:named]], "o", color=BLACK, markersize=5)
    axes.set(xscale="log", yscale="log", xlim=(x0, x1), ylim=(y0, y1), ylabel=labels[0], xlabel=labels[1])
    axes.grid(False)
    for axis, ratio in (axes.xaxis, x1 / x0), (axes.yaxis, y1 / y0):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 500 else (1,)))
        axis.set_major_formatter(FuncFormatter(_number))
        axis.set_minor_formatter(NullFormatter())
    top = order[:named]
    _number_points(axes, np.c_[np.log(x[top] / x0) / np.log(x1 / x0), np.log(y[top] / y0) / np.log(y1 / y0)])
    low_text, high_text = (_number(float(f"{limit:.3g}")) for limit in limits)
    keys = [f"High risk: {high_text} or more", "Medium risk", f"Low risk: below {low_text}"]
    handles: list[Any] = [Patch(facecolor=colour, edgecolor=GREY) for colour in _REGIONS.values()]
    keys += [f"{rank}: {label(names[i])}" for rank, i in enumerate(top, 1)]
    handles += [Line2D([], [], linestyle="", marker="o", color=BLACK, markersize=4)] * len(top)
    for count, text, marker in (
        (len(order) - len(top), "more", "."),
        (len(x) - len(order), "with no risk, not drawn", ""),
    ):
        if count:
            keys.append(f"{count:,} {text}")
            handles.append(Line2D([], [], linestyle="", marker=marker, color=GREY))
    figure.legend(handles, keys, loc="outside right upper")
    return figure


def _log_span(values: np.ndarray) -> tuple[float, float]:
    return (values.min() / 2.1, values.max() * 2.1) if values.size else (0.1, 10)


def _number_points(axes: Any, points: np.ndarray) -> None:
    """Number each point (in axes fractions) at the nearest spot that is clear of the points and the other numbers."""
    inches, turns = np.array([6.2, 4.4]), np.exp(2j * np.pi * (np.arange(12) + 1.5) / 12)
    spots = np.outer([0.15, 0.3, 0.45], turns).ravel()
    taken = list(points @ (inches * [1, 1j]))
    for rank, centre in enumerate(taken[:], 1):
        room = np.abs(centre + spots[:, None] - np.array(taken)).min(axis=1)
        spot = spots[np.argmax(np.minimum(room, 0.145) - 0.03 * np.abs(spots).round(3) - 1e-6 * np.arange(spots.size))]
        taken.append(centre + spot)
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0} if abs(spot) > 0.2 else None
        place = {"xycoords": "axes fraction", "xytext": (72 * spot.real, 72 * spot.imag), "textcoords": "offset points"}
        axes.annotate(str(rank), points[rank - 1], ha="center", va="center", fontsize=9, arrowprops=line, **place)


def plot_strategies(table: pd.DataFrame) -> Figure:
    """The four measures of step 9, from `compare_strategies`, with their 95% intervals."""
    titles = {
        "whole_life_cost": "Whole-life cost, £ (present value)",
        "failures": "Failures",
        "delay_minutes": "Delay, minutes",
        "component_life": "Mean component life, hours",
    }
    figure, grid = subplots(2, 2, width=9.5, height=2.2 + 0.6 * len(table), sharey=True)
    rows = np.arange(len(table))
    for axes, (name, title) in zip(grid.ravel(), titles.items(), strict=True):
        mean, low, high = (table[name + end].to_numpy() for end in ("", "_low", "_high"))
        axes.barh(rows, mean, 0.6, color=BLUE, xerr=[mean - low, high - mean], capsize=3, error_kw={"linewidth": 1})
        for row in rows:
            text = "not simulated" if math.isnan(mean[row]) else _number(float(f"{mean[row]:.4g}"))
            axes.annotate(text, (np.nan_to_num(high[row]), row), (4, 0), textcoords="offset points", va="center")
        axes.set(title=title, xlim=(0, 1.3 * np.nan_to_num(high).max() or 1), ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(rows, [label(name) for name in table["strategy"]])
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(_number))
        axes.grid(False, axis="y")
    return figure
