"""A sweep's summary page."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from railmodels._files import write_bytes
from railmodels.compendium import _figures, site
from railmodels.compendium.display import _cell
from railmodels.plots.sweep import results_over_parameters

_MOST_ROWS = 2000


def write(
    folder: Path, name: str, table: pd.DataFrame, axes: Sequence[str], parameters: int, notebooks: Sequence[Path | None]
) -> None:
    """Write `index.html` and its plot. The table's first `parameters` columns are parameters, and `axes` were swept."""
    varied = [axis for axis in axes if table[axis].nunique(dropna=False) > 1] or list(axes[:1])
    numbers = table.iloc[:, parameters:-2].select_dtypes("number").dropna(axis="columns", how="all")
    plotted = 1 <= len(varied) <= 2 and len(numbers.columns) > 0
    if plotted:
        figure = results_over_parameters(table, varied, list(numbers.columns))
        write_bytes(folder / "sweep.png", _figures.render(figure, f"sweep of {name}.ipynb", "The results of a sweep"))
    rows = [[_cell(value) for value in row] for row in table.head(_MOST_ROWS).itertuples(index=False, name=None)]
    site._render(
        "sweep.html",
        folder / "index.html",
        title=f"Sweep of {name}",
        varied=varied,
        plotted=plotted,
        header=list(table.columns),
        rows=zip(rows, notebooks, strict=False),
        shown=len(rows),
        total=len(table),
        failed=list(table.loc[table["status"] == "failed", "error"].items()),
    )
