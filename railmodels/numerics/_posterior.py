"""What the gamma process and NHPP fits share: plausible parameter values, their intervals, and row names.

Both likelihoods can be integrated over one parameter in closed form, which leaves a density in one dimension. Values
are drawn from it by inversion at evenly spread points, so nothing is random and the first hundreds are a fair sample.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railmodels.errors import InputError, check_number

Array = NDArray[Any]
_DRAWS = 4000


def spread(prime: int) -> Array:
    """Points spread evenly over (0, 1). Those of different primes are as good as independent."""
    return (0.5 + np.arange(1, _DRAWS + 1) * np.sqrt(prime)) % 1


def quantiles(log_density: Callable[[float], float], low: float, high: float, shares: Array) -> Array:
    """Quantiles of a density on [low, high] that is known up to a factor, by closing in on where it matters."""
    for points in (41, 41, 161):
        grid = np.linspace(low, high, points)
        values = np.array([log_density(x) for x in grid])
        kept = np.flatnonzero(values > values.max() - 14)
        low, high = grid[max(kept[0] - 1, 0)], grid[min(kept[-1] + 1, points - 1)]
    fine = np.linspace(grid[0], grid[-1], 4001)
    density = np.exp(np.interp(fine, grid, values - values.max()))
    below = density.cumsum() - density / 2
    return np.interp(shares, below / density.sum(), fine)


def intervals(estimates: Mapping[str, float], draws: pd.DataFrame, level: float) -> pd.DataFrame:
    """`estimate`, `lower` and `upper` for each parameter."""
    check_number("level", level, above=0, maximum=0.999)
    lower, upper = np.quantile(draws[list(estimates)], [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns = {"estimate": list(estimates.values()), "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(list(estimates), name="parameter"))


def listed(items: Sequence[Any] | pd.Index, noun: str) -> str:
    """Such as "rows 3, 8 and 9", cut short if there are many."""
    names = [str(item)[:40] for item in items[:6]]
    if len(items) > 6:
        names.append(f"{len(items) - 6:,} more")
    return f"{noun} {names[0]}" if len(names) == 1 else f"{noun}s {', '.join(names[:-1])} and {names[-1]}"


def checked(frame: pd.DataFrame, name: str, numbers: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """The `unit` column and `numbers`, which must be finite, and the name by which to call the table."""
    source = str(frame.attrs.get("source", name))
    if missing := [column for column in ("unit", *numbers) if column not in frame]:
        raise InputError(f"{source} lacks the {listed(missing, 'column')}")
    table = frame[list(numbers)].apply(pd.to_numeric, errors="coerce").astype(float)
    bad = ~np.isfinite(table).all(axis=1).to_numpy() | frame["unit"].isna().to_numpy()
    if bad.any():
        raise InputError(
            f"{source}, {listed(frame.index[bad], 'row')}: needs a unit and a finite {' and '.join(numbers)}"
        )
    # Names that look alike are one unit, whatever their spaces or the encoding of their accents.
    names = {unit: normalize("NFC", " ".join(str(unit).split())) for unit in frame["unit"].unique()}
    return table.assign(unit=frame["unit"].map(names).to_numpy()), source
