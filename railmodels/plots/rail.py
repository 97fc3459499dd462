"""Decision maps for rails, and the charts of their costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from railmodels.models.rail import ACTIONS, Rail, Solution, grinding_front
from railmodels.plots.style import _PLAIN, BLACK, BLUE, GREY, ORANGE, label, subplots

_FILLS = ("#EFEFEF", ORANGE, BLUE)  # light, middle and dark, so that they differ in grey too
_INKS = ("#555555", BLACK, "white")
_TRAFFIC = "Traffic since the last grinding or renewal (MGT)"


def decision_maps(solutions: Solution | Mapping[str, Solution], title: str = "") -> Figure:
    """A row for each titled map: sound rails by traffic and height, and damaged rails by width and height."""
    maps = {solutions.rail.profile: solutions} if isinstance(solutions, Solution) else solutions
    figure, rows = subplots(
        len(maps), 2, width=9.5, height=0.9 + 3.3 * len(maps), squeeze=False, sharey="row", width_ratios=[3.1, 1]
    )
    for (name, solution), (sound, damaged) in zip(maps.items(), rows, strict=True):
        rail, policy = solution.rail, solution.policy
        _paint(sound, _age_edges(rail), _edges(rail.heights), policy[:-1, :, 0].T, sound=True)
        _paint(damaged, _edges(rail.widths), _edges(rail.heights), policy[-1], sound=False)
        age, height = np.nonzero((policy[:-1, :, :-1] != policy[:-1, :, :1]).any(axis=2))
        inks = np.array(_INKS)[policy[age, height, 0]]
        sound.scatter(rail.mgt[age], rail.heights[height] + 0.5, s=5, c=list(inks), linewidths=0)
        _mark_earliest(sound, solution)
        sound.set(xlabel=_TRAFFIC, ylabel="Rail height (mm)")
        sound.set_title(label(name, 52), fontweight="bold")
        sound.set_title("Sound, full width", loc="right", fontsize=10)
        damaged.set_xlabel("Head width (mm)")
        damaged.set_title("Damaged", loc="right", fontsize=10)
        damaged.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
        damaged.invert_xaxis()  # so that wear runs to the right and down in both panels
    patches, dot = _patches(), Line2D([], [], ls="", marker=".", ms=5, color="white")
    names = [*(str(patch.get_label()) for patch in patches), "dot: the action differs for a narrower head"]
    handles: list[Any] = [*patches, (patches[1], dot)]
    figure.legend(handles, names, loc="outside lower center", ncols=4)
    figure.set_layout_engine("constrained", hspace=0.06, h_pad=0.07)
    if title:
        figure.suptitle(title, fontsize=13, x=0.008, ha="left")
    return figure


def state_maps(solutions: Mapping[str, Solution]) -> Figure:
    """Every state in the thesis's layout: each height is a block of widths, from full at the top to scrap."""
    figure, axes = subplots(1, len(solutions), width=max(5 * len(solutions), 7), height=7.5, squeeze=False)
    for ax, (name, solution) in zip(axes[0], solutions.items(), strict=True):
        rail = solution.rail
        cells = solution.policy.reshape(rail.shape[0], -1).T
        y = np.linspace(rail.heights[0] + 1, rail.heights[-1], len(cells) + 1)
        x, apart = _age_edges(rail), rail.mgt[-1] + rail.step * np.array([3, 7])
        for edges, actions in [(x, cells[:, :-1]), (apart, cells[:, -1:])]:
            ax.pcolormesh(edges, y, actions, cmap=ListedColormap(_FILLS), vmin=0, vmax=2)
        ticks = rail.mgt[: -3 : max(len(rail.mgt) // 5, 1)]
        ax.set_xticks([*ticks, apart.mean()], [*(f"{tick:g}" for tick in ticks), "damaged"])
        ax.yaxis.set_major_locator(MaxNLocator(18, integer=True))
        ax.set(title=label(name, 44), xlabel=_TRAFFIC, ylabel="Rail height (mm), and width within each block")
        ax.grid(False)
    figure.legend(handles=_patches(), loc="outside lower center", ncols=3)
    return figure


def small_maps(solutions: Mapping[str, Solution]) -> Figure:
    """Maps of one profile side by side at full width, each with its damaged states as the last column."""
    columns = min(max(len(solutions), 1), 3)
    rows = max(-(-len(solutions) // columns), 1)
    figure, axes = subplots(rows, columns, width=9.5, height=0.7 + 2.5 * rows, squeeze=False, sharey=True)
    for ax in axes.flat[len(solutions) :]:
        ax.set_axis_off()
    for ax, (name, solution) in zip(axes.flat, solutions.items(), strict=False):
        _beside(ax, solution.rail, solution.policy[:, :, 0].T, cmap=ListedColormap(_FILLS), vmin=0, vmax=2)
        ax.set_title(f"{label(name)}\nwear × {solution.rail.wear_factor:.2f}", fontsize=10)
        ax.set_xlabel("Traffic (MGT)")
    for ax in axes[:, 0]:
        ax.set_ylabel("Rail height (mm)")
    figure.legend(handles=_patches(), loc="outside lower center", ncols=3)
    return figure


def stability_map(solution: Solution, agreement: np.ndarray, title: str = "") -> Figure:
    """The share of other scenarios that change each action at full width, with this map's grinding front."""
    figure, ax = subplots(height=4.4)
    mesh = _beside(ax, solution.rail, 100 * (1 - agreement[:, :, 0].T), cmap="Oranges", vmin=0, vmax=100)
    front = grinding_front(solution)
    x = np.repeat(front.to_numpy() - solution.rail.step / 2, 2)
    ax.plot(x, np.c_[front.index + 1, front.index].ravel(), color=BLUE, label="this map grinds from here")
    figure.colorbar(mesh, label="Scenarios with another action (%)")
    ax.set(title=label(title, 70), xlabel=_TRAFFIC, ylabel="Rail height (mm)")
    figure.legend(loc="outside lower center")
    return figure


def interval_chart(solution: Solution, costs: pd.DataFrame, currency: str = "") -> Figure:
    """The yearly cost of each fixed grinding interval against the optimal policy's."""
    figure, ax = subplots()
    ax.plot(costs["interval_mgt"], costs["yearly_cost_to_scrap"], "--", color=ORANGE, label="renewing only scrap")
    ax.plot(costs["interval_mgt"], costs["yearly_cost"], color=BLUE, label="with the best renewal margin")
    ax.axhline(solution.yearly_cost, color=BLACK, ls=":", label="optimal policy")
    ax.plot(
        costs["interval_mgt"].iloc[[-1, -1]],
        costs.iloc[-1][["yearly_cost_to_scrap", "yearly_cost"]],
        "o",
        color=GREY,
        label="corrective only",
    )
    ax.set(xlabel="Fixed grinding interval (MGT)", xlim=(0, None))
    ax.set_ylabel("Equivalent yearly cost a km" + f" ({label(currency, 16)})" * bool(currency))
    ax.set_ylim(0, 2.5 * costs["yearly_cost_to_scrap"].min() or 1)
    ax.yaxis.set_major_formatter(_PLAIN)
    ax.legend(loc="upper right")
    return figure


def error_chart(costs: pd.DataFrame) -> Figure:
    """The simulated cost of measurement error for each decision maker, with two standard errors."""
    figure, ax = subplots()
    for (name, rows), colour, style in zip(
        costs.groupby("decide_from", sort=False), (ORANGE, BLUE), ("s--", "o-"), strict=True
    ):
        extra, spread = rows["extra_yearly_cost"], 2 * rows["standard_error"]
        ax.errorbar(
            rows["height_error"], extra, spread, fmt=style, color=colour, capsize=3, label=f"decide from {name}"
        )
    ax.set(xlabel="Standard deviation of a reading (mm)", ylabel="Extra yearly cost a km (simulated)", ylim=(0, None))
    ax.yaxis.set_major_formatter(_PLAIN)
    ax.legend()
    return figure


def spending_chart(spending: pd.DataFrame, title: str = "") -> Figure:
    """A network's expected spending by year."""
    figure, ax = subplots(height=3.6)
    ax.bar(spending["year"], spending["grinding"], color=BLUE, label="grinding")
    ax.bar(spending["year"], spending["renewal"], bottom=spending["grinding"], color=ORANGE, label="renewal")
    ax.set(title=label(title, 70), xlabel="Year", ylabel="Expected spending (monetary units)")
    ax.set_ylim(0, 1.05 * spending["total"].max() or 1)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set_xlim(0.4, len(spending) + 0.6)
    ax.yaxis.set_major_formatter(_PLAIN)
    ax.grid(axis="x", visible=False)
    figure.legend(loc="outside right upper", reverse=True)
    return figure


def _patches() -> list[Patch]:
    return [Patch(facecolor=_FILLS[i], edgecolor=GREY, lw=0.4, label=ACTIONS[i]) for i in (0, 2, 1)]


def _edges(lower_edges: np.ndarray) -> np.ndarray:
    return np.r_[lower_edges[0] + 1, lower_edges]


def _age_edges(rail: Rail) -> np.ndarray:
    return np.r_[rail.mgt, rail.mgt[-1] + rail.step] - rail.step / 2


def _paint(ax: Any, x: np.ndarray, y: np.ndarray, actions: np.ndarray, sound: bool) -> None:
    """A grid of actions, each named in the middle of its region if there is room."""
    ax.pcolormesh(x, y, actions, cmap=ListedColormap(_FILLS), vmin=0, vmax=2, edgecolors=(1, 1, 1, 0.3), lw=0.4)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.yaxis.set_major_locator(MaxNLocator(9, integer=True))
    rows, columns = actions.shape
    for action in np.unique(actions):
        # Half-cells, so that a label can sit on a cell's middle or on its edge. One unit is half a label.
        inside = np.pad(np.kron(actions == action, np.ones((2, 2), bool)), 1)
        if sound and action == 0:
            inside[:, int(0.8 * columns) :] = False  # leaves room for the mark of the earliest grinding
        wide = (0.05 if action else 0.08) * (1 if sound else 3.1)
        room = distance_transform_edt(inside, sampling=(1 / (2 * rows * 0.03), 1 / (2 * columns * wide)))
        if room.max() >= 0.9:
            best = np.argwhere(room >= room.max() - 1e-9)
            middle = best[np.abs(best - best.mean(axis=0)).sum(axis=1).argmin()]
            row, column = (best[np.abs(best - middle).sum(axis=1) <= 2].mean(axis=0) - 0.5) / 2
            place = np.interp(column, range(columns + 1), x), np.interp(row, range(rows + 1), y)
            size = 12 if room.max() > 1.5 else 8.5
            name = ax.text(*place, ACTIONS[action], color=_INKS[action], ha="center", va="center", size=size)
            name.set(weight="bold", bbox={"facecolor": _FILLS[action], "lw": 0, "pad": 0})  # covers any dots


def _mark_earliest(ax: Any, solution: Solution) -> None:
    front = grinding_front(solution).dropna()
    if front.empty or front.min() < 0.58 * solution.rail.mgt[-1]:
        return
    point = front.min() - solution.rail.step / 2, np.mean(front.index[front == front.min()]) + 0.5
    arrow = {"arrowstyle": "-|>", "color": BLACK, "lw": 1}
    text = f"earliest grinding\n{front.min():g} MGT"
    ax.annotate(text, point, (-26, 0), textcoords="offset points", ha="right", va="center", size=9.5, arrowprops=arrow)


def _beside(ax: Any, rail: Rail, values: np.ndarray, **colours: Any) -> Any:
    """Heights × layers, with the damaged layer set apart on the right."""
    apart = rail.mgt[-1] + rail.step * np.array([3, 8])
    ax.pcolormesh(_age_edges(rail), _edges(rail.heights), values[:, :-1], **colours)
    mesh = ax.pcolormesh(apart, _edges(rail.heights), values[:, -1:], **colours)
    ticks = [tick for tick in MaxNLocator(4).tick_values(0, rail.mgt[-1]) if tick < 0.87 * rail.mgt[-1]]
    ax.set_xticks([*ticks, apart.mean()], [*(f"{tick:g}" for tick in ticks), "damaged"])
    ax.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.grid(False)
    return mesh
