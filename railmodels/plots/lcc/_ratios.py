"""Charts of the ranking, and of how sure its ratios are."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from railmodels.plots.lcc._shared import _RATIO, _ROWS, _empty, _legend, _name_rows, _right_column, _short, _titled
from railmodels.plots.style import BLACK, BLUE, GREY, ORANGE, SKY, subplots


def _ratio_doubts(axes: Any, top: pd.DataFrame, uncertainty: pd.DataFrame) -> None:
    """Draw how far each ratio could move."""
    row, spread = np.arange(len(top)), uncertainty.set_index("project").reindex(top["project"])
    if spread["ratio_p5"].notna().any():
        axes.hlines(row, spread["ratio_p5"], spread["ratio_p95"], color=BLACK, lw=1.2, label="5% to 95% of the ranges")
    free = top["ratio_if_new_is_free"].mask(np.isclose(top["ratio_if_new_is_free"], top["benefit_cost_ratio"]))
    if free.notna().any():
        style = {
            "color": BLACK,
            "markerfacecolor": ORANGE,
            "markersize": 6,
            "label": "If new assets cost nothing to run",
        }
        axes.plot(free, row, "D", **style)


def plot_ranking(ranking: pd.DataFrame, origin: str = "", uncertainty: pd.DataFrame | None = None) -> Figure:
    """The best ratios of `rank_projects` by name and, for a long list, all of them by rank.

    With the `uncertainty` of `ratio_uncertainty`, marks show how far each ratio could move.
    """
    top, long = ranking.head(_ROWS), len(ranking) > _ROWS
    height = 1.3 + 0.26 * max(len(top), 3)
    shares = [height, 2.2][: 1 + long]
    figure, panels = subplots(len(shares), height=sum(shares), height_ratios=shares, squeeze=False)
    axes, ratios = panels[0, 0], top["benefit_cost_ratio"]
    axes.barh(range(len(top)), ratios, 0.66, color=np.where(ratios > 1, SKY, GREY))
    if uncertainty is not None:
        _ratio_doubts(axes, top, uncertainty)
    _right_column(axes, [f"{ratio:z.2f}" if abs(ratio) < 100 else _short(ratio) for ratio in ratios])
    axes.axvline(1, color=BLACK, ls="--", lw=1, label="ρ = 1: the project just pays")
    _name_rows(axes, top["project"])
    if wide := ratios.max() > 10 * max(ratios.median(), 1):  # an outlier would flatten every other bar
        axes.set_xscale("symlog")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.04)
    title = f"The best {len(top)} of {len(ranking):,} projects" if long else "The ranking"
    axes.set(xlabel=_RATIO + ", on a logarithmic scale above 2" * bool(wide), title=_titled(title, origin))
    if long:
        axes = panels[1, 0]
        if wide:
            axes.set_yscale("symlog")
            axes.yaxis.set_major_formatter("{x:g}")
        axes.plot(ranking["rank"], ranking["benefit_cost_ratio"], color=BLUE)
        axes.axhline(1, color=BLACK, ls="--", lw=1)
        axes.set(xlabel="Rank", ylabel="ρ", title=f"All of them: {(ranking['benefit_cost_ratio'] > 1).sum():,} pay")
    _legend(figure)
    return figure


def plot_tornado(swings: pd.DataFrame, project: str = "") -> Figure:
    """The widest swings of `tornado`."""
    swings = swings.head(_ROWS)
    figure, axes = subplots(height=1.5 + 0.34 * max(len(swings), 3))
    axes.set(xlabel=_RATIO, title=_titled("What moves ρ", project))
    ranges = swings[["input", "low", "high"]].itertuples(index=False)
    axes.set_yticks(range(len(swings)), [f"{name}: {_short(low)} to {_short(high)}" for name, low, high in ranges])
    axes.grid(False, axis="y")
    if swings.empty:
        _empty(axes, "No input has a range")
        return figure
    base, row = swings["ratio"].iloc[0], np.arange(len(swings))
    low, high = swings["ratio_at_low"] - base, swings["ratio_at_high"] - base
    apart = np.where(low * high > 0, 0.16, 0)  # both ends may move ρ the same way
    axes.barh(row - apart, low, 0.64 - 2 * apart, base, color=ORANGE, hatch="//", edgecolor="white", label="Low end")
    axes.barh(row + apart, high, 0.64 - 2 * apart, base, color=BLUE, label="High end")
    axes.axvline(base, color=BLACK, lw=1, label=f"ρ = {base:.3g}")
    if (base + min(low.min(), high.min())) < 1 < (base + max(low.max(), high.max())):
        axes.axvline(1, color=BLACK, ls="--", lw=1, label="ρ = 1")
    axes.use_sticky_edges = False
    axes.margins(x=0.05)
    axes.set_ylim(len(swings) - 0.4, -0.6)
    _legend(figure, 4)
    return figure


def _percent(probability: float) -> str:
    """A simulation cannot show that something is certain."""
    return "> 99.9%" if probability > 0.999 else "< 0.1%" if probability < 0.001 else f"{probability:.1%}"


def plot_uncertainty(uncertainty: pd.DataFrame, origin: str = "") -> Figure:
    """The 90% intervals of `ratio_uncertainty`. A long list is cut to the projects whose verdict is least sure."""
    assessed = uncertainty.dropna()
    doubt = (assessed["probability_above_1"] - 0.5).abs().sort_values(kind="stable")
    shown = assessed.loc[doubt.index[:_ROWS].sort_values()]
    figure, axes = subplots(height=1.5 + 0.26 * max(len(shown), 3))
    title = f"Least sure {len(shown)} of {len(assessed):,}" if len(shown) < len(assessed) else "How sure ρ is"
    axes.set(xlabel=_RATIO, title=_titled(title, origin))
    _name_rows(axes, shown["project"])
    if shown.empty:
        _empty(axes, "No project has a range")
        return figure
    row = np.arange(len(shown))
    axes.hlines(row, shown["ratio_p5"], shown["ratio_p95"], color=SKY, lw=6, label="5% to 95%")
    axes.plot(shown["benefit_cost_ratio"], row, "o", color=BLACK, markersize=4, label="From the table's values")
    axes.axvline(1, color=BLACK, ls="--", lw=1, label="ρ = 1")
    _right_column(axes, [_percent(each) for each in shown["probability_above_1"]], "Probability that ρ > 1")
    _legend(figure)
    return figure
