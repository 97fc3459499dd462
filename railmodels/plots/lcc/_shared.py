"""What the charts of projects share."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from railmodels.plots.style import GREY, _cut_middle, label

_ROWS = 25  # projects named in one chart
_RATIO = "Benefit-cost ratio ρ"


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


def _right_column(axes: Any, texts: list[str], title: str = "") -> None:
    right = axes.secondary_yaxis("right")
    right.set_ticks(range(len(texts)), texts)
    right.set_ylabel(title)
    right.tick_params(length=0)


def _legend(figure: Figure, columns: int = 3) -> None:
    figure.legend(loc="outside lower center", ncols=columns)


def _empty(axes: Any, message: str) -> None:
    axes.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=axes.transAxes)


def _titled(title: str, origin: str) -> str:
    return f"{title} ({label(origin, 28)})" if origin else title


def _short(number: float) -> str:
    unit, suffix = (1e6, " M") if abs(number) >= 1e6 else (1e3, " k") if abs(number) >= 1e4 else (1, "")
    return f"{number / unit:.4g}{suffix}"
