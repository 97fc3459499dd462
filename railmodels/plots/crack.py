"""Figures of the crack model: crack paths, cost rates, strategies and detectors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from railmodels.errors import InputError
from railmodels.models.crack import CrackModel, Detector, Terms, best_age, evaluate
from railmodels.plots.style import _PLAIN, BLACK, BLUE, COLOURS, DASHES, GREY, RED, label, subplots
from railmodels.words import number

_MARKERS = "os^Dv"


def _axis(name: str, unit: str) -> str:
    return f"{name} ({label(unit)})" if unit else name


def _span(model: CrackModel, terms: Terms) -> float:
    """The ages worth drawing: up to the limit, or well past the best age and the mean life."""
    best = best_age(model, terms)
    life = 1 / best.break_rate if best.break_rate else math.inf
    span = max(2.5 * min(best.interval, life), 1.2 * best.interval if best.interval < 6 * life else 0)
    return min(terms.max_age, span)


def _frame_costs(axes: Any, least: float, greatest: float) -> None:
    """Cost rates soar at short intervals, so show only the part near the minima."""
    room = max(greatest - least, 0.25 * greatest) or 1
    if greatest > 30 * least > 0:
        _logarithmic(axes, "y")
        axes.set_ylim(least / 2, 3 * greatest)
    else:
        axes.set_ylim(max(0, least - 0.25 * room), greatest + 1.2 * room)
    if axes.get_xscale() == "linear":
        axes.set_xlim(left=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_PLAIN)


def _logarithmic(axes: Any, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def plot_paths(paths: pd.DataFrame, critical_depth: float, time_unit: str = "", depth_unit: str = "") -> Figure:
    """The cracks of `crack_paths`, up to the first break."""
    figure, axes = subplots(height=3.4)
    critical = paths[paths["depth"] >= critical_depth].sort_values("age").head(1)
    end = critical["age"].iloc[0] if len(critical) else math.inf
    for crack, path in paths[paths["age"] <= end].groupby("crack"):
        style = {"color": RED, "zorder": 3} if crack in critical["crack"].to_numpy() else {"color": BLUE, "lw": 1}
        axes.step(path["age"], path["depth"], where="post", **style)
    axes.axhline(critical_depth, color=BLACK, ls="--", lw=1.2, label="critical depth D")
    axes.plot([], [], color=BLUE, lw=1, label="a crack")
    if len(critical):
        axes.plot(end, critical_depth, "X", color=RED, ms=10, mec="white", zorder=4, label="the rail breaks")
    axes.set(xlabel=_axis("Age of the rail", time_unit), ylabel=_axis("Crack depth", depth_unit))
    axes.set(title="Simulated cracks in one rail", xlim=(0, None), ylim=(0, 1.15 * critical_depth))
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0.85))
    return figure


def plot_cost_rate(
    model: CrackModel,
    terms: Terms | Mapping[str, Terms],
    published: pd.DataFrame | None = None,
    time_unit: str = "",
    cost_unit: str = "",
    plausible: tuple[float, float] | None = None,
) -> Figure:
    """The cost rate against the repair age, with the best age marked, for one set of terms or several by name.

    `published` holds points to compare with, as `interval` and `cost_rate`. `plausible` is a range of best ages.
    """
    cases = {"cost rate": terms} if isinstance(terms, Terms) else terms
    figure, axes = subplots()
    ages = np.linspace(0.005, 1, 300) * max(_span(model, case) for case in cases.values())
    levels = []
    for i, (name, case) in enumerate(cases.items()):
        best, colour = best_age(model, case), COLOURS[i % len(COLOURS)]
        found = f"best age {number(best.interval)}" if math.isfinite(best.interval) else "run to failure"
        curve = evaluate(model, case, "age", ages)["cost_rate"]
        axes.plot(ages, curve, color=colour, ls=DASHES[i % len(DASHES)], label=f"{label(name)}: {found}")
        if best.interval <= ages[-1]:
            axes.plot(best.interval, best.cost_rate, "o", color=colour, ms=6)
        levels += [best.cost_rate, best.cost_rate_at_limit, curve.iloc[-1]]
    if published is not None:
        axes.plot(published["interval"], published["cost_rate"], "s", ms=10, mfc="none", mec=BLACK, label="published")
    if plausible and plausible[0] < min(plausible[1], ages[-1]):
        low, high = plausible[0], min(plausible[1], ages[-1])
        axes.axvspan(low, high, color=BLUE, alpha=0.12, lw=0, label="where the best age may lie")
    _frame_costs(axes, min(levels), max(levels))
    axes.set(xlabel=_axis("Repair age T", time_unit), ylabel=_axis("Cost rate", cost_unit))
    axes.set_title("The cost of repairing at each age")
    axes.legend(loc="best" if isinstance(terms, Terms) else "upper right")
    return figure


def plot_strategies(
    model: CrackModel, terms: Terms, detector: Detector, best: pd.DataFrame, time_unit: str = "", cost_unit: str = ""
) -> Figure:
    """Each strategy's cost rate against its age, period or interval. `best` is from `compare_strategies`."""
    figure, axes = subplots()
    span, rows = _span(model, terms), best.set_index("strategy")
    names = {"age": "repair at the best age", "periodic": "periodic repair", "inspection": "inspection"}
    shortest = best["interval"].min()
    wide = shortest < span / 40
    if wide:
        _logarithmic(axes, "x")
    for i, (strategy, name) in enumerate(names.items()):
        count = 50 if strategy == "inspection" else 200
        intervals = np.geomspace(shortest / 4, span, count) if wide else span * np.linspace(0.1, 1, count) ** 2
        intervals = np.union1d(intervals, np.fmin(rows.at[name, "interval"], span))
        try:
            curve = evaluate(model, terms, strategy, intervals, detector)["cost_rate"]
        except InputError:  # some intervals are beyond the method's limits, so start from the best
            if not rows.at[name, "interval"] <= span:
                continue
            intervals = intervals[intervals >= rows.at[name, "interval"]]
            curve = (
                evaluate(model, terms, strategy, intervals, detector)["cost_rate"]
                if strategy == "inspection"
                else intervals * math.nan
            )
        axes.plot(intervals, curve, color=COLOURS[i], ls=DASHES[i], label=name.replace("the best", "an"))
        if rows.at[name, "interval"] <= span:
            axes.plot(rows.at[name, "interval"], rows.at[name, "cost_rate"], _MARKERS[i], color=COLOURS[i])
    axes.axhline(rows.at["run to failure", "cost_rate"], color=GREY, ls=":", label="run to failure")
    _frame_costs(axes, best["cost_rate"].min(), best["cost_rate"].max())
    axes.set(xlabel=_axis("Age, period or inspection interval", time_unit), ylabel=_axis("Cost rate", cost_unit))
    axes.set_title("Four strategies, with the best of each marked")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def plot_detectors(detectors: pd.DataFrame, depth_unit: str = "", cost_unit: str = "") -> Figure:
    """The cost rate and the breaks of each detector in `compare_detectors`, against its threshold."""
    figure, (left, right) = subplots(1, 2, height=3.5)
    for i, (probability, rows) in enumerate(detectors.sort_values("detection_depth").groupby("detection_probability")):
        style = {"color": COLOURS[i % len(COLOURS)], "ls": DASHES[i % len(DASHES)], "marker": _MARKERS[i % 5]}
        left.plot(rows["detection_depth"], rows["cost_rate"], label=f"finds {100 * probability:.4g}%", **style)
        right.plot(rows["detection_depth"], rows["breaks_per_year"], **style)
    threshold = _axis("Detection threshold c", depth_unit)
    left.set(xlabel=threshold, ylabel=_axis("Cost rate", cost_unit), title="Cost at the best interval")
    right.set(xlabel=threshold, ylabel="Breaks a year", title="Breaks at the best interval", ylim=(0, None))
    left.legend()
    return figure
