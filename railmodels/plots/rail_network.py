"""A rail network's programme: where the work is, and what each year costs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from railmodels.models.rail import Programme
from railmodels.plots.style import _PLAIN, BLACK, BLUE, GREY, LIGHT_GREY, ORANGE, RED, SKY, label, subplots

_MOST_LINES = 30
_MOST_MARKS = 300  # more would hide the strips
_FILLS = {"grind": BLUE, "renew": ORANGE}
_PALE = 0.45


def strip_chart(sections: pd.DataFrame, programme: Programme) -> Figure | None:
    """A strip for each line, with this year's jobs above the forecast. Of many lines, the 30 dearest this year."""
    if programme.years.empty:
        return None
    places, jobs = _places(sections), programme.jobs
    work = places.iloc[jobs["list_row"] - 1].assign(**{k: jobs[k].to_numpy() for k in ("action", "reason", "cost")})
    now = work[work["reason"] != "forecast"]
    costs = now.groupby("line")["cost"].sum().reindex(places["line"].unique(), fill_value=0)
    lines = costs.index[costs.index.isin(costs.nlargest(_MOST_LINES).index)]
    figure, ax = subplots(width=9.5, height=1.7 + (0.62 if len(lines) < 9 else 0.36) * len(lines))
    forced = now[now["reason"].isin(["scrap", "damaged"]) & now["line"].isin(lines)]
    marked = 0 < len(forced) <= _MOST_MARKS
    for row, line in enumerate(lines):
        own, its = places[places["line"] == line], work[work["line"] == line]
        for band, firm, alpha in (((row - 0.3, 0.42), True, 1), ((row + 0.16, 0.18), False, _PALE)):
            _bars(ax, own, band, LIGHT_GREY)
            for action, colour in _FILLS.items():
                tint = tuple(1 - alpha * (1 - np.array(to_rgba(colour)[:3])))
                _bars(ax, its[(its["action"] == action) & ((its["reason"] != "forecast") == firm)], band, tint)
        if marked:
            some = forced[forced["line"] == line]
            ax.plot(some["start"] + some["length"] / 2, np.full(len(some), row - 0.37), "v", color=BLACK, ms=4)
    ax.set_yticks(range(len(lines)), [label(line, 26) for line in lines])
    some = f" ({len(lines)} of {len(costs):,} lines)" if len(lines) < len(costs) else ""
    ax.set(xlabel="Distance along the line (km)", ylim=(len(lines) - 0.5, -0.6))
    ax.set_title(f"This year's work (thick strip) and the forecast (thin strip){some}")
    ax.grid(False)
    ax.tick_params(left=False)
    ax.spines["left"].set_visible(False)
    keys: list[Any] = [Patch(color=colour, label=name) for name, colour in {**_FILLS, "no work": LIGHT_GREY}.items()]
    keys += [Line2D([], [], ls="", marker="v", ms=4, color=BLACK, label="scrap or damaged")] * marked
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    return figure


def programme_chart(programme: Programme, yearly_budget: float | None = None, currency: str = "") -> Figure | None:
    """The expected spending of each year against the budget, and beside it what other budgets would change."""
    years, budgets = programme.years, programme.budgets
    if years.empty:
        return None
    budgets, unit = budgets[np.isfinite(budgets["yearly_budget"])], f" ({label(currency, 16)})" * bool(currency)
    figure, axes = subplots(1, 1 + (len(budgets) > 1), width=9.5, height=3.7, squeeze=False)
    ax, forced = axes[0, 0], years["compulsory_cost"]
    ax.bar(years["year"], forced, color=GREY, label="compulsory work")
    ax.bar(years["year"], years["expected_cost"] - forced, bottom=forced, color=SKY, label="work by choice")
    if yearly_budget is not None:
        ax.axhline(yearly_budget, color=BLACK, ls="--", lw=1.3, label="budget")
    ax.set(title="Expected spending", xlabel="Year", ylabel=f"Spending{unit}", xlim=(0.4, len(years) + 0.6))
    ax.set_ylim(0, 1.08 * max(years["expected_cost"].max(), yearly_budget or 0) or 1)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.grid(axis="x", visible=False)
    for other in axes[0, 1:]:
        other.plot(budgets["yearly_budget"], budgets["change"], "o-", color=BLUE, label="change in discounted cost")
        if budgets["shortfall"].any():
            other.plot(budgets["yearly_budget"], budgets["shortfall"], "s:", color=RED, label="shortfall in all years")
        other.set(title="With less money, or more", xlabel=f"Yearly budget{unit}", ylabel=f"Amount{unit}")
        other.xaxis.set_major_locator(MaxNLocator(3))
        least, (low, high) = 0.02 * years["expected_cost"].sum(), other.get_ylim()  # so that noise looks flat
        other.set_ylim(min(low, -least / 5), max(high, least))
        other.xaxis.set_major_formatter("{x:,.0f}")
    for each in axes[0]:
        each.yaxis.set_major_formatter(_PLAIN)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def _places(sections: pd.DataFrame) -> pd.DataFrame:
    """Each section's line, start and length. Those with no start_km are laid end to end, in the order given."""
    given = sections.reindex(columns=["line", "start_km", "length_km"]).reset_index(drop=True)
    length, loose = given["length_km"].fillna(1.0), given["start_km"].isna()
    line = given["line"].astype(object).fillna("").astype(str).replace("", "Sections")
    line = line.where(~loose, line.map(lambda name: f"{label(name, 12)}, end to end"))
    start = given["start_km"].fillna(length.groupby(line).cumsum() - length)
    return pd.DataFrame({"line": line, "start": start, "length": length})


def _bars(ax: Any, places: pd.DataFrame, band: tuple[float, float], colour: Any) -> None:
    ax.broken_barh(places[["start", "length"]].to_numpy(), band, color=colour, lw=0.3)
