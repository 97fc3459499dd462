"""Figures of lifetime fits and replacement decisions."""

import math
from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure
from scipy import special

from railmodels.numerics._certainty import worthwhile
from railmodels.numerics.candidates import CompoundFit
from railmodels.numerics.fitting import Fit
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.nonparametric import SurvivalCurve
from railmodels.numerics.replacement import best_age, cost_rate, good_ages
from railmodels.plots.style import (
    _PLAIN,
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    _cut_middle,
    label,
    subplots,
)
from railmodels.words import number, per

_LINES: dict[str, dict[str, Any]] = {
    "Weibull": {"color": BLUE, "linestyle": "-"},
    "lognormal": {"color": ORANGE, "linestyle": "--"},
    "gamma": {"color": GREEN, "linestyle": "-."},
    "exponential": {"color": RED, "linestyle": ":"},
}
_LEAD, _RIVAL = _LINES["Weibull"], _LINES["lognormal"]


def plot_fits(curve: SurvivalCurve, fits: Mapping[str, Fit | CompoundFit], time_unit: str = "") -> Figure:
    """The fitted survival functions over the nonparametric curve."""
    figure, axes = subplots(height=4.4)
    rows = _thin(curve.time, 1500)
    time, survival = np.r_[curve.start, curve.time[rows]], np.r_[1, curve.survival[rows]]
    if curve.low is not None and curve.high is not None:
        bounds = np.r_[1, curve.low[rows]], np.r_[1, curve.high[rows]]
        axes.fill_between(time, *bounds, step="post", color=GREY, alpha=0.2, linewidth=0, label="its confidence band")
        axes.step(time, survival, where="post", color=BLACK, linewidth=1.2, label=curve.method, zorder=3)
    else:  # nothing is known between the inspection ages
        marker = "o" if len(time) <= 60 else ""
        axes.plot(time, survival, color=BLACK, linewidth=1, marker=marker, markersize=4, label=curve.method, zorder=3)
    halfway = time[np.argmax(survival <= (1 + survival[-1]) / 2)]
    wide = halfway - curve.start < (time[-1] - curve.start) / 30  # a linear axis would hide half the failures
    first = curve.start or time[1] / 2
    ages = np.geomspace(first, time[-1] * 1.1, 300) if wide else np.linspace(curve.start, time[-1] * 1.02, 300)
    for (name, fit), style in zip(fits.items(), cycle(_LINES.values())):  # the first is blue, as in plot_cost_rate
        total = fit.lifetime.cumulative_hazard
        axes.plot(ages, np.exp(total(curve.start) - total(ages)), label=name, **style)
    axes.xaxis.set_major_formatter(_PLAIN)
    if wide:
        _log_axis(axes, ages[0], ages[-1])
    floor = survival[-1] if curve.low is None else curve.low.min()
    drop = min(1.0, max(1.1 * (1 - floor), 1e-9))
    given = f", of those working at {number(curve.start, 4)}" if curve.start else ""
    axes.set(xlim=(ages[0], ages[-1]), ylim=(1 - 1.02 * drop, 1 + 0.02 * drop), xlabel=_age(time_unit))
    axes.set_ylabel(f"Fraction still working{given}")
    handles = axes.get_legend_handles_labels()[0]
    figure.legend(handles=sorted(handles, key=lambda h: h.get_label() != curve.method), loc="outside right upper")
    return figure


def plot_probability_paper(curve: SurvivalCurve, fits: Mapping[str, Fit]) -> Figure:
    """The records and the fits on Weibull paper and on lognormal paper, with each paper's own confidence band."""
    figure, panels = subplots(1, 2, width=9, height=4.6)
    before = np.r_[1, curve.survival[:-1]]
    height = curve.survival if curve.method == "Turnbull" else (before + curve.survival) / 2  # the middle of each step
    rows = np.flatnonzero((before - curve.survival > 1e-6 * (1 - curve.survival)) & (height > 1e-9) & (height < 1))
    rows = rows[_thin(curve.time[rows], 200)]
    time = curve.time[rows] if len(rows) else curve.time
    margin = max((time[-1] / time[0]) ** 0.08, 1.5 if len(time) < 3 else 1.0)
    ages = np.geomspace(time[0] / margin, time[-1] * margin, 200)
    papers: dict[str, Callable[[Any], Any]] = {"Weibull": np.log, "lognormal": lambda h: -special.ndtri_exp(-h)}
    for axes, (paper, straighten) in zip(panels, papers.items(), strict=True):
        own = fits.get(paper) or next(iter(fits.values()))
        # With late entry the records say nothing of ages before the start, so the fit fills that part in.
        totals = own.lifetime.cumulative_hazard(curve.start) - np.log(height[rows])
        with np.errstate(divide="ignore"):
            axes.plot(curve.time[rows], straighten(totals), "o", color=BLACK, markersize=3, label=curve.method)
            for name, fit in fits.items():
                axes.plot(ages, straighten(fit.lifetime.cumulative_hazard(ages)), label=name, **_LINES[name])
            edge = np.clip([lifetime.cumulative_hazard(ages) for lifetime in own.plausible], 1e-300, 1e3)
        band = straighten(edge.min(axis=0)), straighten(edge.max(axis=0))
        axes.fill_between(ages, *band, color=GREY, alpha=0.2, linewidth=0, label="confidence band")
        shown = np.clip(totals if len(rows) else own.lifetime.cumulative_hazard(time), 1e-15, 16)
        _probability_axis(axes, straighten, shown.min() / 2.5, shown.max() * 1.8)
        _log_axis(axes, ages[0], ages[-1])
        axes.set(title=f"{paper.capitalize()} paper", xlabel=_age(""))
    panels[0].set_ylabel("Failed, %")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def plot_cost_rate(
    lifetime: Lifetime,
    planned_cost: float,
    failure_cost: float,
    within_percent: float = 1.0,
    *,
    rival: Lifetime | None = None,
    age_interval: tuple[float, float] | None = None,
    names: tuple[str, str] | None = None,
    oldest: float = math.inf,
    time_unit: str = "",
    currency: str = "",
) -> Figure:
    """The cost rate against the replacement age, optionally with a rival lifetime and the best age's interval.

    `names` are those of the two lifetimes. Ages beyond `oldest`, the oldest record, are marked as such.
    """
    figure, axes = subplots(height=4.6)
    costs = planned_cost, failure_cost
    best, (low, high) = worthwhile(best_age(lifetime, *costs), oldest), good_ages(lifetime, *costs, within_percent)
    end = 1.1 * min(float(lifetime.quantile(0.99)), 3 * (max(oldest, best.age) if best.age < math.inf else oldest))
    end = end if end < math.inf else 10 * float(lifetime.quantile(lifetime.cdf(1e300) / 2))
    end = min(max(end, 1.2 * min(low, 3 * end) * (best.age < math.inf)), 6 * best.age, 1e300)
    ages, rates = np.linspace(0, end, 401)[1:], [best.cost_rate]
    for i, each in enumerate([lifetime] if rival is None else [lifetime, rival]):
        name = names[i] if names else type(each).__name__.lower().replace("weibull", "Weibull")
        optimum, curve = worthwhile(best_age(each, *costs), oldest), cost_rate(each, ages, *costs)
        verdict = "run to failure" if math.isinf(optimum.age) else f"best age {number(float(optimum.age))}"
        beyond = ", off the chart" if end < optimum.age < math.inf else ""
        axes.plot(ages, curve, label=f"{name}: {verdict}{beyond}", **(_LEAD, _RIVAL)[i])
        if optimum.age <= end:
            axes.plot(optimum.age, optimum.cost_rate, "o", color=(_LEAD, _RIVAL)[i]["color"])
        rates.append(curve.min())
    top = max(1.6 * max(rates), min(1.15 * best.run_to_failure_rate, 4 * best.cost_rate))
    if 0 < best.run_to_failure_rate < top:
        axes.axhline(
            best.run_to_failure_rate, color=GREY, linewidth=1, dashes=(6, 3), label="cost of running to failure"
        )
    if low < end:
        text = f"within {within_percent:g}% of the lowest cost"
        axes.axvspan(low, min(high, end), color=SKY, alpha=0.25, linewidth=0, label=text)
    if age_interval and age_interval[0] < end:
        _interval(axes, 0.06 * top, *age_interval, end, color=BLACK, label="confidence interval of the best age")
    if oldest < end:
        axes.axvline(oldest, color=GREY, linewidth=1, linestyle=":", label="oldest age in the records")
    cost = f"Cost ({currency} {per(time_unit)})" if time_unit else "Cost per unit of age"
    axes.set(xlim=(0, end), ylim=(0, top), xlabel=_age(time_unit, "Replacement age"), ylabel=label(cost, 60))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.yaxis.set_major_formatter(lambda value, _: number(float(value), 4))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_groups(table: pd.DataFrame, most: int = 20, time_unit: str = "") -> Figure:
    """The best age and the saving of the `most` groups with the most failures, from `advise_groups`."""
    shown = table.sort_values("failures", ascending=False, kind="stable").head(most)
    figure, (left, right) = subplots(1, 2, width=9, height=1.8 + 0.3 * len(shown), sharey=True, width_ratios=[3, 1])
    planned = shown["decision"] == "replace"
    ages = shown.loc[planned, ["age_low", "good_from", "optimal_age"]].to_numpy(dtype=float)
    highs = np.fmin(shown["age_high"], 5 * shown["optimal_age"])[planned]
    first, last = (max(np.nanmin(ages), ages[:, 2].min() / 100) / 1.3, highs.max() * 1.3) if len(ages) else (1, 10)
    for y, (row, drawn) in enumerate(zip(shown.itertuples(), planned, strict=True)):
        if drawn:
            left.plot([row.good_from, min(row.good_to, last)], [y, y], color=SKY, linewidth=9, solid_capstyle="butt")
            _interval(left, y, row.age_low, row.age_high, last, color=BLACK)
            left.plot(row.optimal_age, y, "o", color=BLUE, markeredgecolor="white", markersize=7)
        else:
            left.text(
                0.01, y, row.decision, transform=left.get_yaxis_transform(), va="center", color=GREY, style="italic"
            )
    _log_axis(left, first, last)
    if not len(ages):
        left.set_xticks([])
    left.set_yticks(range(len(shown)), [_cut_middle(name, 17, 12) for name in shown["group"]])
    left.set(ylim=(len(shown) - 0.5, -0.5), xlabel=_age(time_unit, "Replacement age") + ", on a log scale")
    if len(table) > most:
        left.set_title(f"The {most} groups with the most failures, of {len(table):,}")
    savings = shown["saving_percent"].fillna(0)
    right.barh(range(len(shown)), savings, height=0.5, color=BLUE)
    right.set(xlim=(0, max(1, 1.1 * savings.max())), xlabel="Saving (%)")
    for axes in (left, right):
        axes.grid(axis="y", visible=False)
        axes.tick_params(axis="y", length=0)
    left.plot([], [], "o", color=BLUE, label="best age")
    left.plot([], [], color=SKY, linewidth=9, solid_capstyle="butt", label="nearly as cheap")
    left.plot([], [], color=BLACK, linewidth=1.2, label="confidence interval")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _age(time_unit: str, name: str = "Age") -> str:
    return f"{name} ({label(time_unit)})" if time_unit else f"{name}, in the records' unit"


def _interval(axes: Any, y: float, low: float, high: float, end: float, **style: Any) -> None:
    """A bar with a tick at each end, or an arrow where it runs off the axes."""
    axes.plot([low, min(high, end)], [y, y], linewidth=1.2, **style)
    axes.plot(low, y, "|", color=style["color"])
    axes.plot(min(high, end), y, "|" if high <= end else ">", color=style["color"], clip_on=False)


def _thin(time: np.ndarray, most: int) -> np.ndarray:
    """At most about `most` positions in sorted ages, evenly spread but keeping both tails."""
    n = len(time)
    if n <= most:
        return np.arange(n)
    tail = np.geomspace(1, n, most // 3).astype(int)
    return np.unique(np.r_[tail - 1, n - tail, np.linspace(0, n - 1, most // 3).astype(int)])


def _log_axis(axes: Any, low: float, high: float) -> None:
    """A logarithmic x axis with a few plain labels, however wide or narrow its range."""
    axes.set(xscale="log", xlim=(low, high))
    decades = math.log10(high) - math.log10(low)
    if decades < 1:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if decades < 2 else (1, 3) if decades < 3 else (1,)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=6))
    axes.xaxis.set_major_formatter(lambda value, _: number(float(value), 6))
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def _probability_axis(axes: Any, straighten: Callable[[Any], Any], low: float, high: float) -> None:
    """Percentages on a y axis that runs between two cumulative hazards, the roundest first and none crowded."""
    bottom, top = straighten(low), straighten(high)
    small = 10.0 ** np.arange(1, -14, -1)
    ticks: dict[float, float] = {}
    for percent in (50, *small, 90, 99, 99.9, 99.99, 99.9999, 70, *(2 * small), *(5 * small)):
        y = float(straighten(-math.log1p(-percent / 100)))
        if bottom <= y <= top and all(abs(y - other) > (top - bottom) / 16 for other in ticks):
            ticks[y] = percent
    axes.set_yticks(list(ticks), [f"{percent:g}" for percent in ticks.values()])
    axes.set_ylim(bottom, top)
