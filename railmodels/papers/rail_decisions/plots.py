"""The decision maps with track quality as a state."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from railmodels.models.rail import Rail
from railmodels.plots.rail import _FILLS, _INKS, _beside, _patches
from railmodels.plots.style import BLACK, subplots


def class_maps(rail: Rail, policy: np.ndarray, tamp: np.ndarray, damage_factors: Sequence[float]) -> Figure:
    """The rail's map at full width for each class of track quality, with a dot wherever the track is tamped too."""
    rows = -(-len(policy) // 2)
    figure, axes = subplots(rows, 2, width=9.5, height=0.6 + 2.8 * rows, squeeze=False, sharey=True)
    for ax in axes.flat[len(policy) :]:
        ax.set_axis_off()
    for number, (ax, factor) in enumerate(zip(axes.flat, damage_factors, strict=False)):
        actions = policy[number, :, :, 0]
        mesh = _beside(ax, rail, actions.T, cmap=ListedColormap(_FILLS), vmin=0, vmax=2)
        layer, height = np.nonzero(tamp[number, :, :, 0])
        traffic = np.r_[rail.mgt, mesh.get_coordinates()[..., 0].mean()]
        inks = np.array(_INKS)[actions[layer, height]]
        ax.scatter(traffic[layer], rail.heights[height] + 0.5, s=5, c=list(inks), linewidths=0)
        rank = {0: ", the best", len(policy) - 1: ", the worst"}.get(number, "")
        ax.set_title(f"Class {number + 1}{rank}: damage × {factor:g}")
        ax.set_xlabel("Traffic since grinding or renewal (MGT)")
    for ax in axes[:, 0]:
        ax.set_ylabel("Rail height (mm)")
    dot = Line2D([], [], ls="", marker=".", ms=5, color=BLACK, label="dot: tamp the track")
    figure.legend(handles=[*_patches(), dot], loc="outside lower center", ncols=4)
    return figure
