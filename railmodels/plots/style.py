"""The one style of every figure."""

from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

# The Okabe-Ito colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#222222"
GREY, LIGHT_GREY = "#777777", "#E4E4E4"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, YELLOW)
DASHES = ("-", "--", "-.", ":")
_PLAIN = "{x:,.10g}"  # tick labels in full, with thousands separators

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": LIGHT_GREY,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "image.cmap": "cividis",
    "text.parse_math": False,  # a user's "$" stays a dollar sign
}


def subplots(
    rows: int = 1, columns: int = 1, *, width: float = 8, height: float = 4, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure and its axes. Sets matplotlib's rcParams to the compendium's style; pyplot is not involved."""
    mpl.rcdefaults()  # so that a reader's matplotlibrc changes nothing
    mpl.rcParams.update(_STYLE)
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def label(text: object, longest: int = 32) -> str:
    """A user's text on one line, cut to fit an axis or a legend."""
    line = " ".join(str(text).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def _cut_middle(text: object, head: int, tail: int) -> str:
    """Like `label`, but a long name loses its middle, since similar names tend to differ at the end."""
    line = label(text, 10_000)
    return line if len(line) <= head + 1 + tail else f"{line[:head]}…{line[-tail:]}"
