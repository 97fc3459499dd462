"""Figures of a failure log: Pareto charts, failures along the calendar, and the risk matrix."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from railmodels.models.risk import LogAnalysis
from railmodels.plots.risk import _number, plot_risk_matrix
from railmodels.plots.style import BLUE, GREY, ORANGE, label, subplots

_MOST_BARS, _MOST_PANELS = 40, 12


def plot_pareto(analysis: LogAnalysis, leading: int = 12, measures: tuple[str, str] = ("failures", "cost")) -> Figure:
    """The leading codes by two columns of the table, with the running share of the total. The rest share one bar."""
    codes, leading = analysis.codes, min(leading, _MOST_BARS)
    leading += len(codes) == leading + 1  # a rest of one keeps its name
    width = 9.5 + 0.11 * max(len(label(code)) for code in codes["code"])
    figure, panels = subplots(1, 2, width=width, height=1.9 + 0.3 * min(len(codes), leading + 1))
    for axes, by in zip(panels, measures, strict=True):
        title = by.replace("_", " ")
        ranked = codes.sort_values(by, ascending=False, kind="stable")
        names, bars = [label(code) for code in ranked["code"][:leading]], ranked[[by, "penalties"]].to_numpy(float)
        if len(ranked) > leading:
            names.append(f"{len(ranked) - leading:,} other codes")
            bars = np.vstack([bars[:leading], bars[leading:].sum(axis=0)])
        rows, (values, penalties) = np.arange(len(names)), bars.T
        if by == "cost":
            axes.barh(rows, penalties, color=BLUE, label="Penalties")
            axes.barh(rows, values - penalties, left=penalties, color=ORANGE, hatch="//", ec="white", label="Repairs")
            figure.legend(loc="outside lower right", ncols=2)
        else:
            axes.barh(rows, values, color=BLUE)
        if len(ranked) > leading:
            for container in axes.containers:
                container[-1].set_alpha(0.45)
        for row, value, share in zip(rows, values, np.cumsum(values) / (values.sum() or 1), strict=True):
            text = f"{_number(round(value))} ({share:.0%})"
            axes.annotate(text, (value, row), (4, 0), textcoords="offset points", va="center", fontsize=9)
        axes.set_yticks(rows, names)
        axes.set(
            title="By count" if by == "failures" else f"By {title}",
            xlim=(0, 1.7 * values.max() or 1),
            ylim=(len(rows) - 0.4, -0.6),
        )
        axes.set_xlabel(f"{title.capitalize()} (running share of the total)")
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(_number))
        axes.grid(False, axis="y")
    return figure


def plot_trends(analysis: LogAnalysis, leading: int = 12) -> Figure:
    """The running count of each leading code, against the straight line of a steady rate."""
    codes, records = analysis.codes.head(min(leading, _MOST_PANELS)), analysis.records
    columns = min(len(codes), 3)
    rows = -(-len(codes) // columns)
    figure, grid = subplots(rows, columns, width=4 + 2 * columns, height=0.7 + 1.9 * rows, squeeze=False)
    dates = pd.date_range(records["date"].min(), periods=analysis.days + 1)
    for axes, code in zip(grid.ravel(), codes.to_dict("records"), strict=False):
        counts = np.bincount(records.loc[records["code"] == code["code"], "day"] + 1, minlength=dates.size)
        axes.plot(dates[[0, -1]], [0, code["failures"]], "--", color=GREY, linewidth=1, label="Steady rate")
        axes.step(dates, np.cumsum(counts), where="pre", color=BLUE, linewidth=1.5, label="Failures so far")
        axes.set_title(f"{label(code['code'])}\ntrend: {code['trend']}", fontsize=9.5)
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.tick_params(labelsize=8)
        axes.xaxis.get_offset_text().set_fontsize(8)
    for axes in grid.ravel()[len(codes) :]:
        axes.remove()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def plot_code_risks(analysis: LogAnalysis, leading: int = 12) -> Figure:
    """The risk matrix of the codes: how often against how costly."""
    codes, days = analysis.codes, f"{analysis.days:,} day" + "s" * (analysis.days > 1)
    return plot_risk_matrix(
        list(codes["code"]),
        codes["failures"],
        codes["cost_per_failure"],
        (analysis.low_risk, analysis.high_risk),
        (f"Failures in {days}", "Mean cost of a failure"),
        min(leading, 18),
    )
