"""A sweep's summary page."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import SubFigure
from PIL import Image

from railmodels._files import write_bytes
from railmodels.compendium import _figures, site
from railmodels.compendium.display import _cell
from railmodels.plots.sweep import results_over_parameters

_MOST_ROWS = 2000


def write(
    folder: Path,
    name: str,
    table: pd.DataFrame,
    axes: Sequence[str],
    parameters: int,
    notebooks: Sequence[Path | None],
    warned: Sequence[str],
) -> None:
    """Write `index.html` and its plot. The table's first `parameters` columns are inputs, and `axes` were swept."""
    varied = [axis for axis in axes if table[axis].nunique(dropna=False) > 1] or list(axes[:1])
    table = table.drop(columns=["warning_messages", "note_messages"])
    numbers = table.iloc[:, parameters:].select_dtypes("number").dropna(axis="columns", how="all")
    results = [name for name in numbers if name != "warnings" or warned]
    panels = {}
    if 1 <= len(varied) <= 2 and results:
        figure = results_over_parameters(table, varied, results)
        png = _figures.render(figure, f"sweep of {name}.ipynb", "The results of a sweep")
        write_bytes(folder / "sweep.png", png)
        panels = {result: _cut(png, panel) for result, panel in zip(results, figure.subfigs, strict=False)}
    rows = [[_cell(value) for value in row] for row in table.head(_MOST_ROWS).itertuples(index=False, name=None)]
    site._render(
        "sweep.html",
        folder / "index.html",
        title=f"Sweep of {name}",
        varied=varied,
        panels=panels,
        warned=warned,
        header=list(table.columns),
        rows=zip(rows, notebooks, strict=False),
        shown=len(rows),
        total=len(table),
        failed=list(table.loc[table["status"] == "failed", "error"].items()),
    )


def _cut(png: bytes, panel: SubFigure) -> str:
    """One panel of the picture, in base 64."""
    top, box, cut = panel.figure.bbox.height, panel.bbox, io.BytesIO()
    Image.open(io.BytesIO(png)).crop((box.x0, top - box.y1, box.x1, top - box.y0)).save(cut, "png")
    return base64.b64encode(cut.getvalue()).decode()
