"""The results of a sweep: lines over one parameter, heat maps over two."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from railmodels.plots.style import LIGHT_GREY, label, subplots

_MOST_TICKS = 8


def results_over_parameters(table: pd.DataFrame, parameters: Sequence[str], results: Sequence[str]) -> Figure:
    """A panel for each result. A failed case, or a result with no finite value, leaves a gap."""
    columns = min(2, len(results))
    rows = math.ceil(len(results) / columns)
    figure, unused = subplots(width=5.6 * columns, height=3.6 * rows)
    unused.remove()
    for panel, result in zip(figure.subfigures(rows, columns, squeeze=False).flat, results, strict=False):
        axes = panel.subplots()
        (_line if len(parameters) == 1 else _heat_map)(axes, table, parameters, result)
        axes.set(title=result, xlabel=parameters[-1])
        axes.tick_params("x", labelrotation=30)
    return figure


def _line(axes: Axes, table: pd.DataFrame, parameters: Sequence[str], result: str) -> None:
    x = table[parameters[0]]
    if x.dtype.kind in "if" and np.isfinite(x).all():
        ordered = table.sort_values(parameters[0])
        axes.plot(ordered[parameters[0]], ordered[result], marker="o", markersize=4 if len(x) <= 60 else 0)
        if x.min() > 0 and x.max() >= 100 * x.min() and x.median() < x.mean() / 2:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
    else:
        positions, levels = _levels(x)
        axes.plot(positions, table[result], "o")
        axes.set_xticks(*_ticks(levels))


def _heat_map(axes: Axes, table: pd.DataFrame, parameters: Sequence[str], result: str) -> None:
    (y, rows), (x, columns) = (_levels(table[name]) for name in parameters)
    axes.set(facecolor=LIGHT_GREY, ylabel=parameters[0])
    axes.grid(False)
    if len(rows) * len(columns) <= max(10 * len(table), 400):
        cells = np.full((len(rows), len(columns)), np.nan)
        cells[y, x] = table[result]
        colours = axes.imshow(cells, origin="lower", aspect="auto", interpolation="nearest")
        axes.set_xticks(*_ticks(columns))
        axes.set_yticks(*_ticks(rows))
        axes.figure.colorbar(colours, ax=axes)
    else:  # scattered cases fill too little of a grid to be seen in one
        points = [table[n] if table[n].dtype.kind in "if" else table[n].astype(str) for n in reversed(parameters)]
        axes.figure.colorbar(axes.scatter(points[0], points[1], c=table[result], s=16), ax=axes)


def _levels(values: pd.Series) -> tuple[np.ndarray, list[str]]:
    positions, levels = pd.factorize(values, sort=values.dtype.kind in "if", use_na_sentinel=False)
    names = ["default" if pd.isna(v) else f"{v:g}" if isinstance(v, float) else label(v, 20) for v in levels]
    return positions, names


def _ticks(levels: Sequence[str]) -> tuple[range, Sequence[str]]:
    step = math.ceil(len(levels) / _MOST_TICKS)
    return range(0, len(levels), step), levels[::step]
