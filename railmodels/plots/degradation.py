"""Diagnostic figures for the fits of crack growth and crack initiation, and the uncertainty of the repair age."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import gammaincinv, ndtri

from railmodels.numerics._posterior import spread
from railmodels.numerics.gamma_process import GammaProcessFit
from railmodels.numerics.growth import GrowthFit
from railmodels.numerics.nhpp import PowerLawFit
from railmodels.plots.crack import _axis
from railmodels.plots.style import _PLAIN, BLACK, BLUE, GREY, ORANGE, RED, subplots
from railmodels.words import number

_MOST_UNITS, _MOST_POINTS = 60, 2000


def _thinned(count: int) -> np.ndarray:
    """Evenly spaced positions, the first and last among them."""
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)


def plot_growth(fit: GrowthFit, time_unit: str = "", depth_unit: str = "") -> Figure:
    """Each unit's readings, with the fitted model carried on to the limit, and its forecast of the later readings."""
    shape: dict[str, Any] = {"width": 9, "width_ratios": (3, 2)} if fit.check is not None else {}
    figure, panels = subplots(1, 1 + bool(shape), height=4.2, squeeze=False, **shape)
    axes, readings, sign = panels[0, 0], fit.readings, -1 if fit.wears_down else 1
    units = readings["unit"].unique()
    some = readings[readings["unit"].isin(units[:: -(-len(units) // _MOST_UNITS)])].groupby("unit")
    lines = [rows[["age", "value"]].to_numpy()[_thinned(len(rows))] for _, rows in some]
    shown = "readings" if len(lines) == len(units) else f"{len(lines)} of {len(units):,} units"
    axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.8, label=shown))
    ages = np.linspace(0, max(1.25 * fit.growth_time, *(line[-1, 0] for line in lines)), 80)
    speeds = np.exp(fit.pace.spread * ndtri(spread(2)[:600, None]))
    growth = gammaincinv((fit.shape * fit.pace.clock(speeds * ages)).clip(1e-9, 1e9), spread(3)[:600, None]) / fit.rate
    low, middle, high = fit.initial_depth + sign * np.quantile(growth, [0.05, 0.5, 0.95], axis=0).clip(
        0, 9 * fit.distance
    )
    axes.fill_between(ages, low, high, color=ORANGE, alpha=0.3, lw=0, label="90% of units, as fitted")
    axes.plot(ages, middle, color=BLACK, ls="--", label="median unit")
    axes.axhline(fit.critical_depth, color=RED, ls="-.", lw=1.4, label="limit")
    ends = [
        fit.initial_depth,
        fit.critical_depth + sign * 0.15 * fit.distance,
        *readings["value"].quantile([0.001, 0.999]),
    ]
    axes.set(xlim=(0, ages[-1]), ylim=(min(ends), max(ends)), title=f"Fitted growth: {fit.growth_model}")
    axes.set(xlabel=_axis("Time since new, or since the crack started", time_unit), ylabel=_axis("Reading", depth_unit))
    axes.xaxis.set(major_formatter=_PLAIN, major_locator=MaxNLocator(6))
    figure.legend(loc="outside lower center", ncols=4)
    if fit.check is not None:
        axes, check = panels[0, 1], fit.check.head(_MOST_UNITS)
        axes.vlines(check["observed"], check["lower"], check["upper"], color=ORANGE, alpha=0.6, lw=1.5)
        axes.plot(check["observed"], check["predicted"], "o", color=BLUE, ms=4)
        axes.axline((check["observed"].median(),) * 2, slope=1, color=GREY, lw=1)
        axes.set(xlabel=_axis("Later change, as read", depth_unit), title="A check by forecasting")
        axes.set_ylabel(_axis("Forecast from the earlier readings", depth_unit))
    return figure


def plot_growth_fit(fit: GammaProcessFit, title: str = "") -> Figure:
    """Each unit's growth against the fitted band, and the changes' normal scores against time and against theory."""
    figure, (paths, trend, quantiles) = subplots(1, 3, width=10, height=3.7)
    changes = fit.changes.reset_index(drop=True)
    units = changes["unit"].unique()
    lines = [
        np.column_stack([np.append(0, rows["end"] - rows["start"].iloc[0]), np.append(0, rows["change"].cumsum())])
        for _, rows in changes[changes["unit"].isin(units[:_MOST_UNITS])].groupby("unit", sort=False)
    ]
    shown = "readings" if len(units) <= _MOST_UNITS else f"first {_MOST_UNITS} of {len(units):,} units"
    paths.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.8, label=shown))
    times = np.linspace(0, max(line[-1, 0] for line in lines), 100)[1:]
    low, high = gammaincinv(fit.shape * times, [[0.05], [0.95]]) / fit.rate
    paths.fill_between(times, low, high, color=ORANGE, alpha=0.3, lw=0, label="90% of fitted paths")
    paths.plot(times, fit.speed * times, color=BLACK, ls="--", label="fitted mean")
    paths.set(xlabel="Time since the first reading", ylabel="Growth", title="Growth of each unit")
    paths.legend(loc="upper left")

    scores = pd.DataFrame({"time": (changes["start"] + changes["end"]) / 2, "score": changes["score"]})
    scores = scores.sort_values("time", kind="stable")
    some = scores.iloc[_thinned(len(scores))]
    means = scores.groupby(np.arange(len(scores)) * min(6, len(scores)) // len(scores)).mean()
    trend.plot(some["time"], some["score"], ".", color=BLUE, alpha=0.5, ms=5)
    trend.plot(means["time"], means["score"], "s-", color=RED, ms=5, label="local mean")
    trend.axhline(0, color=BLACK, ls="--", lw=1)
    trend.set(xlabel="Time", ylabel="Normal score of a change", title="Level if stationary")
    trend.margins(y=0.2)
    trend.legend(loc="upper left")

    ranks = _thinned(len(scores))
    quantiles.plot(ndtri((ranks + 0.5) / len(scores)), np.sort(scores["score"])[ranks], ".", color=BLUE, ms=5)
    quantiles.axline((0, 0), slope=1, color=BLACK, ls="--", lw=1)
    quantiles.set(xlabel="Expected score", ylabel="Observed score", title="On the line if gamma")
    for axes in (paths, trend, quantiles):
        axes.xaxis.set_major_locator(MaxNLocator(4))
    if title:
        figure.suptitle(title)
    return figure


def plot_initiation_fit(fit: PowerLawFit, title: str = "", time_unit: str = "") -> Figure:
    """The fitted mean count against Nelson's estimate, and each event's expected share against its rank."""
    figure, (counts, shares) = subplots(1, 2, width=9, height=3.7)
    ages, ranks = np.linspace(fit.youngest, fit.ends.max(), 101)[1:], _thinned(len(fit.events))
    events = fit.events.iloc[ranks]
    rates, powers = fit.draws[["rate"]].to_numpy(), fit.draws[["power"]].to_numpy()
    means = np.exp(np.log(rates) + powers * np.log(ages)) * (1 - (fit.youngest / ages) ** powers)
    low, high = np.quantile(means, [0.025, 0.975], axis=0)
    counts.fill_between(ages, low, high, color=ORANGE, alpha=0.3, lw=0, label="95% interval")
    counts.plot(ages, fit.mean(ages) - fit.mean(fit.youngest), color=BLACK, ls="--", label="fitted power law")
    observed = [0, *events["mean_count"], events["mean_count"].iloc[-1]]
    counts.step([fit.youngest, *events["time"], ages[-1]], observed, where="post", color=BLUE, label="observed")
    since = f"Cracks since an age of {number(fit.youngest)}" if fit.youngest else "Cracks by each age"
    counts.set(
        xlabel=_axis("Age", time_unit), ylabel="Mean cracks on a rail", title=since, xlim=(0, None), ylim=(0, None)
    )
    counts.xaxis.set_major_locator(MaxNLocator(5))
    counts.legend(loc="upper left")
    shares.plot(events["share"], (ranks + 0.5) / len(fit.events), ".", color=BLUE, ms=5)
    shares.plot([0, 1], [0, 1], color=BLACK, ls="--", lw=1)
    shares.set(xlabel="Fitted share of cracks", ylabel="Observed share", title="On the line if a power law")
    if title:
        figure.suptitle(title)
    return figure


def plot_age_uncertainty(plausible: pd.DataFrame, age: float, title: str = "") -> Figure:
    """The share of the rows of `age_uncertainty` whose best age is at most each age, with the estimate `age`."""
    figure, axes = subplots(height=3.3)
    ages = np.sort(plausible["optimal_age"].dropna())
    finite = ages[np.isfinite(ages) & (ages <= 1000 * ages.min(initial=math.inf))]  # the rest are as good as never
    if len(finite):
        share = 100 * np.arange(len(finite) + 1) / len(ages)
        axes.step([finite[0], *finite], share, where="post", color=BLUE, label="plausible parameters")
        if finite[-1] > 30 * finite[0]:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
    else:
        axes.set_xticks([])
    if len(finite) and age <= 2 * finite[-1]:
        axes.axvline(age, color=BLACK, ls="--", lw=1.2, label=f"estimate, {age:.4g}")
    if len(finite) < len(ages):
        never = 100 * (1 - len(finite) / len(ages))
        axes.axhspan(100 - never, 100, color=GREY, alpha=0.2, lw=0, label=f"run to failure or far later, {never:.3g}%")
    axes.set(xlabel="Best repair age", ylabel="Share at or below this age (%)", ylim=(0, 102))
    axes.set_title(title or "How sure the best age is")
    if len(ages):
        figure.legend(loc="outside lower center", ncols=3)
    return figure
