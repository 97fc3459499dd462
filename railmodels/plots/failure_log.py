"""Figures of a failure log: what each interval saves, Pareto charts, trends and the risk matrix."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from railmodels.models.risk import LogAnalysis
from railmodels.models.risk._findings import in_days
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.replacement import cost_rate
from railmodels.plots._risk_matrix import _number, plot_risk_matrix
from railmodels.plots.style import BLUE, COLOURS, DASHES, GREY, ORANGE, label, subplots

_MOST_BARS, _MOST_PANELS = 40, 12


def plot_intervals(analysis: LogAnalysis, planned_cost: float) -> Figure | None:
    """The long-run cost against the renewal age, for the four codes that save most. None if no code has an interval."""
    codes = analysis.planned.head(len(DASHES))
    if codes.empty:
        return None
    figure, axes = subplots(height=3.8 + 0.2 * len(codes))
    ages = np.linspace(0, max(1.6 * codes["scale_days"].max(), 1.3 * codes["interval_days"].max()), 800)[1:]
    for code, colour, dashes in zip(codes.to_dict("records"), COLOURS, DASHES, strict=False):
        life, days = Weibull(code["shape"], code["scale_days"]), code["interval_days"]
        rates = cost_rate(life, np.r_[ages, np.inf], planned_cost, code["failure_cost"])
        text = f"{label(code['code'])}: least at {in_days(days)}"
        axes.plot(ages, 100 * rates[:-1] / rates[-1], dashes, color=colour, label=text)
        axes.plot(days, 100 - code["saving_percent"], "o", color=colour)
    axes.axhline(100, color=GREY, linewidth=1, label="Run to failure")
    axes.set(
        xlabel="Age at renewal, days", ylabel="Long-run cost, % of run to failure", xlim=(0, ages[-1]), ylim=(0, 150)
    )
    axes.xaxis.set_major_formatter(FuncFormatter(_number))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_pareto(
    analysis: LogAnalysis, leading: int = 12, measures: tuple[str, str] = ("failures", "cost"), currency: str = ""
) -> Figure:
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
        unit = f", {label(currency, 16)}" if currency and by in ("cost", "penalties") else ""
        axes.set_xlabel(f"{title.capitalize()}{unit} (running share of the total)")
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(_number))
        axes.grid(False, axis="y")
    return figure


def plot_trends(analysis: LogAnalysis, leading: int = 12) -> Figure:
    """The running count of each leading code that has enough failures to judge, against a steady rate.

    Codes with a trend come first. If no code has enough, the most frequent is drawn.
    """
    codes, records = analysis.codes[analysis.codes["trend"] != "too few"], analysis.records
    codes = codes.sort_values("trend", key=lambda trend: trend == "none found", kind="stable")
    codes = (codes if len(codes) else analysis.codes[:1]).head(min(leading, _MOST_PANELS))
    columns = 2 if len(codes) == 4 else min(len(codes), 3)
    rows = -(-len(codes) // columns)
    figure, grid = subplots(rows, columns, width=4 + 2 * columns, height=0.7 + 1.9 * rows, squeeze=False)
    dates = pd.date_range(records["date"].min(), periods=analysis.days + 1)
    for axes, code in zip(grid.ravel(), codes.to_dict("records"), strict=False):
        counts = np.bincount(records.loc[records["code"] == code["code"], "day"] + 1, minlength=dates.size)
        axes.plot(dates[[0, -1]], [0, code["failures"]], "--", color=GREY, linewidth=1, label="Steady rate")
        axes.step(dates, np.cumsum(counts), where="pre", color=BLUE, linewidth=1.5, label="The log")
        axes.set_title(f"{label(code['code'])}\ntrend: {code['trend']}", fontsize=9.5)
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.tick_params(labelsize=8)
        axes.xaxis.get_offset_text().set_fontsize(8)
    for axes in grid.ravel()[len(codes) :]:
        axes.remove()
    figure.supylabel("Failures so far", fontsize=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def plot_code_risks(analysis: LogAnalysis, leading: int = 12, currency: str = "") -> Figure:
    """The risk matrix of the codes: how often against how costly."""
    codes, days = analysis.codes, f"{analysis.days:,} day" + "s" * (analysis.days > 1)
    return plot_risk_matrix(
        list(codes["code"]),
        codes["failures"],
        codes["cost_per_failure"],
        (analysis.low_risk, analysis.high_risk),
        (f"Failures in {days}", "Mean cost of a failure" + f", {label(currency, 16)}" * bool(currency)),
        min(leading, 18),
    )
