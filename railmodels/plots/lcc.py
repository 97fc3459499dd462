"""Charts of a project's life cycle costs, and of a portfolio's ranking, plan and uncertainty."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railmodels.models.lcc import Plan
from railmodels.plots.style import BLACK, BLUE, GREEN, GREY, LIGHT_GREY, ORANGE, RED, SKY, _cut_middle, label, subplots

_ROWS = 25  # projects named in one chart
_RATIO = "Benefit-cost ratio ρ"
_TERMS = {
    "safety": "Safety",
    "punctuality": "Punctuality",
    "maintenance": "Maintenance and operation",
    "life_extension": "Longer life",
    "project_cost": "Project cost",
}


def _money(amounts: Any, currency: str) -> tuple[float, str]:
    """A unit that suits the amounts, and its name."""
    amounts = np.abs(np.asarray(amounts, dtype=float))
    largest = amounts[np.isfinite(amounts)].max(initial=0)
    unit, word = next((u, w) for u, w in ((1e6, "million"), (1e3, "thousand"), (1, "")) if largest >= u or u == 1)
    return unit, f"{word} {currency}".strip() if currency else f"{word}s" if word else "money"


def _name_rows(axes: Any, names: Any) -> None:
    """One row for each name, the first on top."""
    lines = [_cut_middle(name, 22, 13) for name in names]
    axes.set_yticks(range(len(lines)), lines)
    axes.set_ylim(max(len(lines), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def _legend(figure: Figure, columns: int = 3) -> None:
    figure.legend(loc="outside lower center", ncols=columns)


def _empty(axes: Any, message: str) -> None:
    axes.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=axes.transAxes)


def plot_terms(project: pd.Series, published: Mapping[str, float] | None = None, currency: str = "€") -> Figure:
    """The five terms of one row of `rank_projects`, beside `published` values under the same names."""
    values = project[list(_TERMS)].to_numpy(dtype=float)
    unit, money = _money(values, currency)
    figure, axes = subplots(height=3.4)
    axes.barh(range(4), values[:4] / unit, 0.62, color=BLUE, label="Benefit")
    axes.barh(4, values[4] / unit, 0.62, color=ORANGE, hatch="//", edgecolor="white", label="Cost")
    ends = np.maximum(values, 0)
    if published:
        marks = np.array([published[name] for name in _TERMS])
        axes.plot(marks / unit, range(5), "D", color=BLACK, markerfacecolor="white", markersize=6, label="Published")
        ends = np.maximum(ends, marks)
    for row, value in enumerate(values):
        axes.annotate(f"{value / unit:z,.2f}", (ends[row] / unit, row), (8, 0), textcoords="offset points", va="center")
    _name_rows(axes, _TERMS.values())
    axes.margins(x=0.12)
    title = f"{label(project['project'], 44)}, ρ = {project['benefit_cost_ratio']:.2f}"
    axes.set(xlabel=f"Value today, {money}", title=title)
    _legend(figure)
    return figure


def _cost_steps(curves: pd.DataFrame, currency: str) -> tuple[Figure, Any, pd.DataFrame]:
    """Draw both yearly costs as steps. Year t runs from t - 1 to t."""
    costs = curves[["without_project", "with_project"]]
    unit, money = _money(costs, currency)
    figure, axes = subplots(height=3.6)
    costs, edges = costs / unit, np.arange(len(curves) + 1)
    axes.stairs(
        costs["without_project"],
        edges,
        baseline=None,
        color=RED,
        lw=2,
        ls="--",
        label="c(t), without the project",
        zorder=3,
    )
    axes.stairs(costs["with_project"], edges, baseline=None, color=BLUE, lw=2, label="c*(t), with the project")
    axes.set(xlabel="Years from now", ylabel=f"Yearly cost, {money}", xlim=(0, None))
    axes.set_ylim(0, 1.2 * costs.max().max() or 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, axes, costs


def _shade_savings(axes: Any, costs: pd.DataFrame) -> None:
    top, bottom = (np.append(costs[name], costs[name].iloc[-1]) for name in costs)
    axes.fill_between(range(len(top)), bottom, top, step="post", color=SKY, alpha=0.3, lw=0, label="Saved")


def plot_savings(curves: pd.DataFrame, currency: str = "€") -> Figure:
    """The yearly costs of `cost_curves` up to the first renewal, with what the project saves shaded."""
    figure, axes, costs = _cost_steps(curves.dropna(), currency)
    _shade_savings(axes, costs)
    axes.set(xlim=(0, len(costs)), title="What the project saves until the renewal")
    _legend(figure)
    return figure


def plot_life_extension(curves: pd.DataFrame, currency: str = "€", shade: bool = False) -> Figure:
    """The yearly costs of `cost_curves`, each ending in its renewal. `shade` marks what is saved before the first."""
    figure, axes, costs = _cost_steps(curves, currency)
    if shade:
        _shade_savings(axes, costs.dropna())
    for name, colour, text in (("without_project", RED, "Renewal"), ("with_project", BLUE, "Later renewal")):
        end = costs[name].count()
        axes.plot(end, costs[name].iloc[end - 1], "v", color=colour, markersize=9, clip_on=False)
        axes.annotate(text, (end, costs[name].iloc[end - 1]), (0, 9), textcoords="offset points", ha="center")
    axes.set(xlim=(0, len(costs) * 1.1), title="The project slows the decay and puts off the renewal")
    _legend(figure)
    return figure


def plot_renewals(times: pd.DataFrame, renewal_cost: float, discount_rate: float, currency: str = "€") -> Figure:
    """The two chains of `renewal_times`, each renewal as tall as its value today."""
    unit, money = _money([renewal_cost], currency)
    figure, axes = subplots(height=3.4)
    chains = (("without_project", RED, "o", "Without the project"), ("with_project", BLUE, "s", "With the project"))
    for name, colour, marker, text in chains:
        years = times[name].to_numpy()
        values = renewal_cost / unit * (1 + discount_rate) ** -years
        axes.vlines(years, 0, values, color=colour, lw=2)
        axes.plot([], [], marker, color=colour, label=text)
        for year, value, counted in zip(years, values, times["counted"], strict=True):
            axes.plot(year, value, marker, color=colour, markerfacecolor=colour if counted else "white", clip_on=False)
            axes.annotate(f"{value:.1f}", (year, value), (0, 7), textcoords="offset points", ha="center")
    if not times["counted"].all():
        axes.plot([], [], "o", color=GREY, markerfacecolor="white", label="Open: not counted")
    axes.set(xlabel="Years from now", ylabel=f"Value today, {money}", title="Every renewal comes later", xlim=(0, None))
    axes.set_ylim(0, 1.12 * renewal_cost / unit or 1)
    _legend(figure)
    return figure


def plot_ranking(ranking: pd.DataFrame, origin: str = "") -> Figure:
    """The best ratios of `rank_projects` by name and, for a long list, all of them by rank."""
    top, long = ranking.head(_ROWS), len(ranking) > _ROWS
    height = 1.3 + 0.26 * max(len(top), 3)
    shares = [height, 2.2][: 1 + long]
    figure, panels = subplots(len(shares), height=sum(shares), height_ratios=shares, squeeze=False)
    axes, ratios = panels[0, 0], top["benefit_cost_ratio"]
    axes.barh(range(len(top)), ratios, 0.66, color=np.where(ratios > 1, BLUE, GREY))
    for row, ratio in enumerate(ratios):
        text = f"{ratio:z.2f}" if abs(ratio) < 100 else _short(ratio)
        axes.annotate(text, (max(ratio, 1), row), (4, 0), textcoords="offset points", va="center", fontsize=9)
    axes.axvline(1, color=BLACK, ls="--", lw=1, label="ρ = 1: the project just pays")
    _name_rows(axes, top["project"])
    if wide := ratios.max() > 10 * max(ratios.median(), 1):  # an outlier would flatten every other bar
        axes.set_xscale("symlog")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.14)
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


def _titled(title: str, origin: str) -> str:
    return f"{title} ({label(origin, 28)})" if origin else title


def plot_plan(plan: Plan, origin: str = "", currency: str = "€", renewals: bool = False) -> Figure:
    """When each project pays, or the most valuable ones do, above the yearly spending and budget.

    With `renewals`, those that fall due are stacked on the spending.
    """
    named = plan.starts.nlargest(_ROWS, "net_benefit").sort_index()["project"]
    height, years = 0.8 + 0.25 * max(len(named), 3), plan.years
    figure, (rows, money) = subplots(2, height=height + 2.8, height_ratios=[height, 2], sharex=True)
    paid = plan.payments[plan.payments["project"].isin(named)]
    row, first = pd.Index(named).get_indexer(paid["project"]), ~paid["project"].duplicated().to_numpy()
    rows.hlines(range(len(named)), 0.5, len(years) + 0.5, color=LIGHT_GREY, lw=0.8, zorder=0)
    if len(named):
        rows.barh(row[first], 0.84, 0.7, paid["year"][first] - 0.42, color=BLUE, label="Start")
    else:
        _empty(rows, "No project is funded")
    if not first.all():
        later = paid["year"][~first] - 0.42
        rows.barh(row[~first], 0.84, 0.7, later, color=SKY, hatch="//", edgecolor="white", label="Later payment")
    _name_rows(rows, named)
    rows.grid(False)
    cut = len(named) < len(plan.starts)
    rows.set_title(_titled(f"Top {len(named)} of {len(plan.starts):,} funded" if cut else "The plan", origin))

    unit, name = _money([years["spending"], years["budget"]], currency)
    money.bar(years["year"], years["spending"] / unit, 0.84, color=GREEN, label="Spending")
    if renewals and (due := years["renewals"].fillna(0) / unit).any():
        style = {"color": ORANGE, "hatch": "xx", "edgecolor": "white", "label": "Renewals due"}
        money.bar(years["year"], due, 0.84, years["spending"] / unit, **style)
    if (limited := np.isfinite(years["budget"])).any():
        budget = years["budget"].where(limited) / unit
        money.stairs(budget, np.arange(len(years) + 1) + 0.5, baseline=None, color=BLACK, lw=1.5, label="Budget")
    if not years["in_plan"].all():
        for axes, text in ((rows, None), (money, "After the plan")):
            axes.axvspan(years["in_plan"].sum() + 0.5, len(years) + 0.5, color=LIGHT_GREY, zorder=0, label=text)
    money.use_sticky_edges = not renewals
    money.set(xlabel="Plan year", ylabel=f"Paid, {name}", xlim=(0.5, len(years) + 0.5))
    money.set_ylim(0, max(1.08 * money.get_ylim()[1], 1))
    money.xaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
    money.grid(False, axis="x")
    _legend(figure, 5 + renewals)
    return figure


def plot_budget_curve(curve: pd.DataFrame, origin: str = "", currency: str = "€") -> Figure:
    """The net benefits of `budget_curve`."""
    figure, axes = subplots()
    axes.set_title(_titled("What more budget would buy", origin))
    if not np.isfinite(curve["mean_yearly_budget"]).all():
        _empty(axes, "The budget is unlimited in at least one year")
        return figure
    x_unit, x_name = _money(curve["mean_yearly_budget"], currency)
    unit, name = _money(curve["net_benefit"], currency)
    x = curve["mean_yearly_budget"] / x_unit
    axes.plot(x, curve["net_benefit"] / unit, "o-", color=BLUE, label="Best plan")
    axes.plot(x, curve["ranked_net_benefit"] / unit, "s--", color=ORANGE, label="Down the ranked list")
    if not curve["proven"].all():
        bounds = curve["upper_bound"].mask(curve["proven"]) / unit
        axes.plot(x, bounds, "_", color=BLACK, markersize=14, label="Upper bound, if unproven")
    axes.axvline(x[curve["current"]].iloc[0], color=GREY, ls=":", label="Present budget")
    axes.update_datalim([(0, 0)])
    axes.autoscale()
    axes.set(xlabel=f"Mean yearly budget, {x_name}", ylabel=f"Net benefit today, {name}")
    _legend(figure, 4)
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


def _short(number: float) -> str:
    unit, suffix = (1e6, " M") if abs(number) >= 1e6 else (1e3, " k") if abs(number) >= 1e4 else (1, "")
    return f"{number / unit:.4g}{suffix}"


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
    right = axes.secondary_yaxis("right")
    right.set_ticks(row, [_percent(probability) for probability in shown["probability_above_1"]])
    right.set_ylabel("Probability that ρ > 1")
    right.tick_params(length=0)
    _legend(figure)
    return figure
