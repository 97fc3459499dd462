"""The risk matrix: likelihood against consequence, in three regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from railmodels.plots.style import BLACK, GREY, label, subplots

_REGIONS = {"high": "#EDAE80", "medium": "#F9E7B0", "low": "#EAF4FB"}  # darker is riskier, in any colour vision


def _number(value: float, _: object = None) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 and value == round(value) else f"{value:,.7g}"


def plot_risk_matrix(
    names: Sequence[str],
    likelihood: ArrayLike,
    consequence: ArrayLike,
    limits: tuple[float, float],
    labels: tuple[str, str] = ("Probability of failure", "Consequence of a failure, £"),
    named: int = 12,
) -> Figure:
    """The three regions of Figure 2, bounded by lines of equal risk. The `named` greatest risks are numbered.

    The axes are logarithmic, so an item with no risk is not drawn.
    """
    figure, axes = subplots(width=9.5, height=5)
    y, x = np.asarray(likelihood, dtype=float), np.asarray(consequence, dtype=float)
    order = [i for i in np.argsort(-x * y, kind="stable") if x[i] * y[i] > 0]
    (x0, x1), (y0, y1) = (_log_span(values[order]) for values in (x, y))
    edge, (low, high) = np.array([x0, x1]), limits
    for colour, ceiling in zip(_REGIONS.values(), (np.full(2, y1), high / edge, low / edge), strict=True):
        axes.fill_between(edge, min(y0, low / x1), ceiling, color=colour, linewidth=0, zorder=0)
    axes.plot(edge, high / edge, edge, low / edge, color=GREY, linewidth=0.8)
    axes.plot(x[order[named:]], y[order[named:]], ".", color=GREY, markersize=4)
    axes.plot(x[order[:named]], y[order[:named]], "o", color=BLACK, markersize=5)
    axes.set(xscale="log", yscale="log", xlim=(x0, x1), ylim=(y0, y1), ylabel=labels[0], xlabel=labels[1])
    axes.grid(False)
    for axis, ratio in (axes.xaxis, x1 / x0), (axes.yaxis, y1 / y0):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 500 else (1,)))
        axis.set_major_formatter(FuncFormatter(_number))
        axis.set_minor_formatter(NullFormatter())
    top = order[:named]
    _number_points(axes, np.c_[np.log(x[top] / x0) / np.log(x1 / x0), np.log(y[top] / y0) / np.log(y1 / y0)])
    low_text, high_text = (_number(float(f"{limit:.3g}")) for limit in limits)
    keys = [f"High risk: {high_text} or more", "Medium risk", f"Low risk: below {low_text}"]
    handles: list[Any] = [Patch(facecolor=colour, edgecolor=GREY) for colour in _REGIONS.values()]
    keys += [f"{rank}: {label(names[i])}" for rank, i in enumerate(top, 1)]
    handles += [Line2D([], [], linestyle="", marker="o", color=BLACK, markersize=4)] * len(top)
    for count, text, marker in (
        (len(order) - len(top), "more", "."),
        (len(x) - len(order), "with no risk, not drawn", ""),
    ):
        if count:
            keys.append(f"{count:,} {text}")
            handles.append(Line2D([], [], linestyle="", marker=marker, color=GREY))
    figure.legend(handles, keys, loc="outside right upper")
    return figure


def _log_span(values: np.ndarray) -> tuple[float, float]:
    return (values.min() / 2.1, values.max() * 2.1) if values.size else (0.1, 10)


def _number_points(axes: Any, points: np.ndarray) -> None:
    """Number each point (in axes fractions) at the nearest spot that is clear of the points and the other numbers."""
    inches, turns = np.array([6.2, 4.4]), np.exp(2j * np.pi * (np.arange(12) + 1.5) / 12)
    spots = np.outer([0.15, 0.3, 0.45], turns).ravel()
    taken = list(points @ (inches * [1, 1j]))
    for rank, centre in enumerate(taken[:], 1):
        room = np.abs(centre + spots[:, None] - np.array(taken)).min(axis=1)
        spot = spots[np.argmax(np.minimum(room, 0.145) - 0.03 * np.abs(spots).round(3) - 1e-6 * np.arange(spots.size))]
        taken.append(centre + spot)
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0} if abs(spot) > 0.2 else None
        place = {"xycoords": "axes fraction", "xytext": (72 * spot.real, 72 * spot.imag), "textcoords": "offset points"}
        axes.annotate(str(rank), points[rank - 1], ha="center", va="center", fontsize=9, arrowprops=line, **place)
