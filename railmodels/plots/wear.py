"""Figures of rail wear, damage and grinding depth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railmodels.models.rail.damage import Bathtub
from railmodels.models.rail.estimation import predicted_wear
from railmodels.models.rail.wear import WearCurve
from railmodels.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, ORANGE, RED, SKY, label, subplots

_TRAFFIC, _AGE = "Accumulated traffic, MGT", "Age of the rail, years"
_MOST_POINTS, _MOST_PROFILES, _MOST_CLASSES = 2_000, 4, 26


def plot_wear_models(
    height: pd.DataFrame, width: pd.DataFrame, mgt: tuple[float, float], curvature: float, profile: str
) -> Figure:
    """The first and last model of each table of coefficients: the last by position, in a curve of `curvature`."""
    figure, axes = subplots(1, 2, width=9)
    traffic = np.linspace(*mgt, 100)
    for ax, coefficients, side in zip(axes, (height, width), ("Height", "Width"), strict=True):
        first, last = coefficients["model"].iloc[[0, -1]]
        ax.plot(traffic, predicted_wear(coefficients, first, traffic), color=BLACK, lw=2.6, label=f"{first}, all rails")
        rails = (("upper", curvature, "upper rail"), ("lower", curvature, "lower rail"), ("zero", 0, "straight track"))
        for (position, bend, name), colour, dash in zip(rails, COLOURS, DASHES[1:], strict=False):
            wear = predicted_wear(coefficients, last, traffic, bend, position, profile)
            ax.plot(traffic, wear, dash, color=colour, label=f"{last}, {name}")
        ax.set(xlabel=_TRAFFIC, ylabel=f"{side} lost, mm", title=side, xlim=(0, None))
        ax.set_ylim(min(0, ax.get_ylim()[0]), 1.25 * ax.get_ylim()[1])
        ax.legend(loc="upper left")
    return figure


def plot_wear_classes(classes: pd.DataFrame) -> Figure | None:
    """The wear rates of each class of curve, with two standard errors. Of many, the 26 with the most rows."""
    if classes.empty:
        return None
    shown = classes.nlargest(_MOST_CLASSES, "rows").sort_index()
    figure, axes = subplots(1, 2, width=9.5, height=1.2 + 0.27 * len(shown), sharey=True)
    colours = [COLOURS[code % len(COLOURS)] for code in pd.factorize(shown["profile"])[0]]
    for ax, rate, side in zip(axes, ("wear_linear", "width_wear"), ("Height", "Width"), strict=True):
        spread = 200 * shown[f"{rate}_se"].fillna(0)
        ax.barh(range(len(shown)), 100 * shown[rate].fillna(0), 0.7, xerr=spread, color=colours, ecolor=BLACK)
        ax.set(xlabel=f"{side} lost in 100 MGT, mm", xlim=(0, None))
        ax.grid(axis="y", visible=False)
    axes[0].set_yticks(range(len(shown)), [f"{label(r.profile, 14)}, {r.curve_class}" for r in shown.itertuples()])
    axes[0].invert_yaxis()
    return figure


def plot_wear_curves(
    measurements: pd.DataFrame,
    curves: pd.DataFrame,
    last_mgt: float,
    source: str = "",
    classes: pd.DataFrame | None = None,
) -> Figure:
    """Measured wear and its fitted curves, for the four profiles with the most rows. Many points are thinned evenly.

    A profile's curve ends at `last_mgt`, like the model. A line of the `classes` goes as far as it was measured.
    """
    shown = curves.nlargest(_MOST_PROFILES, "rows").sort_index()
    size, traffic = {"width": max(7, 2.9 * len(shown)), "height": 5.6}, np.linspace(0, last_mgt, 100)
    figure, axes = subplots(2, len(shown), squeeze=False, sharex=True, sharey="row", **size)
    for column, row in enumerate(shown.itertuples()):
        fitted = {"height": (row.wear_linear, row.wear_quadratic), "width": (row.width_wear, 0.0)}
        for ax, (side, coefficients) in zip(axes[:, column], fitted.items(), strict=True):
            points = measurements[(measurements["profile"] == row.profile) & measurements[side].notna()]
            points = points.iloc[:: 1 + len(points) // _MOST_POINTS]
            ax.plot(points["mgt"], points[side], ".", color=SKY, ms=3 if len(points) > 100 else 8)
            for kind in () if classes is None else classes[classes["profile"] == row.profile].itertuples():
                rate = kind.wear_linear if side == "height" else kind.width_wear
                ax.plot([0, kind.most_mgt], [0, rate * kind.most_mgt], "--", color=RED, lw=1, label="a class of curve")
            if np.isfinite(coefficients).all():
                ax.plot(traffic, WearCurve(*coefficients)(traffic), color=BLACK, label="all rail of the profile")
            else:
                ax.text(0.5, 0.5, "No curve", color=GREY, ha="center", transform=ax.transAxes)
            axes[list(fitted).index(side), 0].set_ylabel(f"{side.capitalize()} lost, mm")
        axes[0, column].set_title(label(row.profile, 24))
        axes[1, column].set_xlabel(_TRAFFIC)
    keys = {line.get_label(): line for ax in axes.flat for line in ax.lines[1:]}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2)
    some = f" ({len(shown)} of {len(curves)} profiles)" if len(shown) < len(curves) else ""
    figure.suptitle(f"{label(source, 40) or 'Inspections'} and curves through the origin{some}", x=0.01, ha="left")
    return figure


def plot_bathtub(
    bathtubs: Mapping[str, Bathtub], years: float, rates: pd.DataFrame | None = None, source: str = ""
) -> Figure:
    """Named bathtubs up to an age of `years`, over the observed `rates` of a fit if given."""
    figure, ax = subplots(height=3.6)
    first, last = 1.0, years
    if rates is not None:
        points = rates.iloc[:: 1 + len(rates) // _MOST_POINTS]
        size = 4.5 if len(points) < 200 else 1.5
        ax.plot(
            points["age_years"], points["observed_rate"], "o", color=GREY, ms=size, label=label(source) or "Observed"
        )
        first, last = min(first, rates["age_years"].min()), max(last, rates["age_years"].max())
    age = np.linspace(first, last, 400)
    top = 0.0 if rates is None else rates["observed_rate"].max()
    for number, (name, bathtub) in enumerate(bathtubs.items()):
        ax.plot(age, bathtub(age), DASHES[number % len(DASHES)], label=label(name))
        top = max(top, bathtub([1, years]).max())  # the first months can be far higher, and would flatten the rest
    ax.set(xlabel=_AGE, ylabel="Defects a km a year", xlim=(0, None), ylim=(0, 1.06 * top))
    figure.legend(loc="outside upper left", ncols=3)
    return figure


def plot_damage(table: pd.DataFrame, yearly_mgt: float) -> Figure:
    """Accumulated defects, reliability, cumulative hazard and damage probability, from a `damage_table`."""
    figure, axes = subplots(2, 2, width=9, height=6)
    traffic = table["age_years"] * yearly_mgt
    panels = (
        (table["age_years"], _AGE, "defects_per_km", "Accumulated defects", "N, defects a km"),
        (traffic, _TRAFFIC, "reliability", "Reliability", "R"),
        (traffic, _TRAFFIC, "cumulative_hazard", "Cumulative hazard", "H = −ln R"),
        (traffic, _TRAFFIC, "damage_probability", f"Damage in the next {yearly_mgt:g} MGT", "Probability"),
    )
    for ax, (x, xlabel, column, title, ylabel) in zip(axes.flat, panels, strict=True):
        ax.plot(x, table[column], ".-", color=BLUE, lw=1.2)
        ax.set(xlabel=xlabel, ylabel=ylabel, title=title, xlim=(0, 1.02 * x.max()), ylim=(0, None))
    if (table["damage_probability"] > 1).any():
        axes[1, 1].axhline(1, color=RED, ls="--", label="Above this it is no probability")
        axes[1, 1].legend(loc="center left")
    return figure


def plot_depths(probabilities: np.ndarray, cracks: pd.DataFrame) -> Figure:
    """The probability of each 1 mm of grinding depth, beside the share of the cracks in it."""
    figure, ax = subplots(height=3.4)
    bins = np.arange(len(probabilities))
    ax.bar(bins + 0.5, probabilities, 0.94, color=SKY, label="Grinding depth: truncated normal")
    length = cracks["length_mm"]
    where = length if (length % 1 == 0).all() else length // 1 + 0.5  # whole millimetres as read, others by bin
    share = cracks["count"].groupby(where).sum() / cracks["count"].sum()
    ax.plot(share.index, share, "D", color=ORANGE, mec=BLACK, clip_on=False, label="Share of the cracks")
    ax.set(xlabel="Depth or crack length, mm", ylabel="Probability", xlim=(0, None), ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(11, integer=True))
    figure.legend(loc="outside upper left", ncols=2)
    return figure
