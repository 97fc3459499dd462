"""Track quality: when sections reach their limits, their histories, and how often to record."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from railmodels.models.track import Fit, Plan
from railmodels.models.track._fit import YEAR
from railmodels.plots.style import _PLAIN, BLACK, BLUE, GREEN, GREY, ORANGE, RED, _cut_middle, label, subplots

_MOST_ROWS, _MOST_HISTORIES = 25, 4


def plot_forecast(sections: pd.DataFrame, as_of: pd.Timestamp) -> Figure:
    """The years until the soonest sections reach each limit, with intervals."""
    ahead = sections[sections["years_to_limit"] > 0]
    beyond = sections.drop(ahead.index)
    rows = pd.concat([beyond.head(max(5, _MOST_ROWS - len(ahead))), ahead]).head(_MOST_ROWS)
    figure, axes = subplots(height=1.8 + 0.21 * len(rows))
    places = np.arange(len(rows))
    for name, text, colour, marker, shift in [
        ("years_to_alert", "alert limit", ORANGE, "s", -0.17),
        ("years_to_limit", "intervention limit", BLUE, "o", 0.17),
    ]:
        axes.hlines(places + shift, rows[f"{name}_low"], rows[f"{name}_high"], color=colour, lw=1.3)
        axes.plot(rows[name], places + shift, marker, color=colour, ms=4.5, label=text)
    end = np.clip(1.5 * rows["years_to_limit"].max(), 1, 50)
    axes.set_yticks(places, [f"{_cut_middle(row.section, 12, 14)}: {row.action}" for row in rows.itertuples()])
    title = "When each section reaches its limits" + f" ({len(rows)} of {len(sections):,})" * (
        len(rows) < len(sections)
    )
    axes.set(xlim=(-0.02 * end, end), ylim=(len(rows) - 0.4, -0.6), title=title)
    axes.set_xlabel(f"Years from {as_of:%Y-%m-%d}, if it is not tamped")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_histories(found: Fit, sections: pd.DataFrame) -> Figure:
    """The readings, fitted lines and forecast of the first few `sections`."""
    rows = sections.head(_MOST_HISTORIES)
    across, down = min(len(rows), 2), (len(rows) + 1) // 2
    figure, panels = subplots(down, across, height=1 + 2.2 * down, squeeze=False, sharey=True)
    for axes in panels.flat[len(rows) :]:
        axes.remove()
    for axes, row in zip(panels.flat, rows.itertuples(), strict=False):
        own = found.readings[found.readings["section"] == row.section]
        axes.plot(own["date"], own["sd_mm"], "o", color=GREY, ms=3, label="reading")
        for _, cycle in own.groupby("cycle"):
            axes.plot(cycle["date"], cycle["fitted_mm"], color=BLUE, label="fitted")
        years = np.array([0, np.clip(row.years_to_limit + 0.5, 1, 10)])
        ahead = row.sd_mm + row.growth_mm_per_year * years
        axes.plot(found.as_of + pd.Index(years) * YEAR, ahead, "--", color=BLUE, label="forecast")
        axes.axhline(row.alert_limit, color=ORANGE, ls=":", lw=1.4, label="alert limit")
        axes.axhline(row.intervention_limit, color=RED, ls="-.", lw=1.2, label="intervention limit")
        dates = AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates, show_offset=False))
        axes.set_title(label(row.section))
    figure.supylabel("Standard deviation of the level (mm)", fontsize=10)
    entries = {text: line for line, text in zip(*panels[0, 0].get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5)
    return figure


def plot_intervals(plan: Plan, currency: str) -> Figure:
    """The yearly cost of two simple rules against the time between recording runs, beside the policy's."""
    figure, axes = subplots()
    table, simple = plan.intervals, plan.strategies.iloc[1]
    axes.plot(table["years"], table["at_limit"], "--", color=ORANGE, label="tamp at the limit")
    axes.plot(table["years"], table["at_best_level"], color=BLUE, label="tamp at the best level for that time")
    axes.plot(simple["years_between_runs"], simple["yearly_cost"], "o", color=BLACK, label="best simple rule")
    axes.axhline(plan.yearly_cost, color=GREEN, ls="-.", label="decide section by section")
    axes.set(xlim=(0, None), ylim=(0, 1.8 * plan.strategies["yearly_cost"].max() or 1), title="How often to record")
    axes.set(xlabel="Years between runs over the whole line", ylabel=f"Cost ({label(currency)} a year)")
    axes.yaxis.set_major_formatter(_PLAIN)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
