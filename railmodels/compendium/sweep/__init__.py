"""One notebook over many cases: checked first, run side by side, and resumed where it stopped."""

import json
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railmodels.compendium import _notebook
from railmodels.compendium.parameters import _as_file, _is_frame, declared
from railmodels.compendium.run import _cores
from railmodels.compendium.sweep import _cases, _pool
from railmodels.compendium.sweep._folder import FORMAT_VERSION, Folder, refuse_another
from railmodels.compendium.sweep._pool import Job
from railmodels.compendium.workspace import find
from railmodels.errors import DoubtWarning, InputError, check_number
from railmodels.words import shortened

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["FORMAT_VERSION", "sweep"]


def sweep(
    name: str,
    *,
    out: str | Path | None = None,
    grid: Mapping[str, Iterable[Any] | str] | None = None,
    cases: "str | Path | pd.DataFrame | Iterable[Mapping[str, Any]] | None" = None,
    parameters: Mapping[str, Any] | None = None,
    results_only: bool = False,
    jobs: int | None = None,
    timeout: float = 600,
    scheduler: str | None = None,
    progress: bool = True,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> "pd.DataFrame":
    """Run notebook `name` for each case, and return the table that is also written to `out/sweep.csv`.

    Parameters
    ----------
    name
        A notebook, with or without its number.
    out
        The sweep's folder, by default `results/sweep_NAME`. Cases that it already holds do not run again.
    grid
        Maps parameters to their values, and gives every combination, the last varying fastest.
    cases
        In place of `grid`: a file, a DataFrame or a list of dicts. Columns of labels are carried into the table.
    parameters
        Values that hold for every case. A table is a file's path or a DataFrame.
    results_only
        Whether to skip the figures and keep no notebooks.
    jobs, scheduler
        How many cases run at a time on this machine, or the address of a Dask cluster.
    timeout
        The seconds after which a case, like one that fails, becomes a `failed` row.
    progress
        Whether to show a progress bar.
    decimal, encoding, sheet
        These settle an ambiguous file of cases.

    Examples
    --------
    >>> import tempfile
    >>> grid = {"failure_extra_cost": [5000, 10000]}
    >>> table = sweep("crack_repair", grid=grid, results_only=True, out=tempfile.mkdtemp(), progress=False)
    >>> table["optimal_age"].round().tolist()
    [48.0, 41.0]
    """
    from tqdm import tqdm

    workspace = find()
    name = workspace.resolve(name)
    jobs = _cores() if jobs is None else int(check_number("jobs", jobs, minimum=1, maximum=1024, whole=True))
    timeout = check_number("timeout", timeout, above=0, maximum=1e7)
    if (grid is None) == (cases is None):
        raise InputError("Give either grid or cases")
    known = declared(workspace, name)
    out = _default_folder(name) if out is None else Path(out)

    def plain(key: str, value: Any) -> Any:
        if _is_frame(value):
            refuse_another(out, name)
        return _as_file(key, value, out / ".inputs")

    labels: dict[str, list[Any]] = {}
    if grid is not None:
        rows = _cases.from_grid(known, {key: [axis] if _is_frame(axis) else axis for key, axis in grid.items()})
    else:
        rows, labels = _cases.from_table(known, cases, decimal=decimal, encoding=encoding, sheet=sheet)
    *rows, fixed = ({key: plain(key, value) for key, value in row.items()} for row in [*rows, parameters or {}])
    # A value edited into the parameters cell is an input like any other: a file named there must be digested too.
    cell = _notebook.cell_values(_notebook.read(workspace.notebook(name)))
    edited = {key: value for key, value in cell.items() if key in known and value != known[key].default}
    checked = _cases.check_all(known, rows, fixed, edited)

    with Folder(out, workspace, name, known, checked, results_only) as folder:
        missing = [Job(key, name, case.values, results_only, timeout) for key, case in folder.missing().items()]
        if scheduler and missing:
            from railmodels.compendium.sweep import _cluster

            finished = _cluster.run(scheduler, missing, workspace.root, folder.sources, folder.inputs)
        else:
            finished = _pool.run(missing, workspace.root, jobs)
        bar = {"total": len(checked), "initial": len(checked) - len(missing), "unit": "case", "desc": name}
        with closing(finished), tqdm(**bar, file=sys.stderr, disable=not progress) as counter:
            for job, outcome in finished:
                folder.store(job, outcome)
                counter.update()
        table = _table(folder, checked, labels)
        doubts = Counter(m for case in checked for level, m in folder.record(case)["doubts"] if level == "warning")
        warned = [f"In {count:,} of {len(checked):,} cases: {message}" for message, count in doubts.most_common()]
        folder.summarise(table, list(dict.fromkeys(key for row in rows for key in row)), len(labels), warned)
    if warned:
        warnings.warn(shortened(warned, 10), DoubtWarning, stacklevel=2)
    return table


def _default_folder(name: str) -> Path:
    return Path("results", f"sweep_{name}")


def _table(folder: Folder, cases: list[_cases.Case], labels: Mapping[str, list[Any]]) -> "pd.DataFrame":
    import pandas as pd

    records = [folder.record(case) for case in cases]
    columns: dict[str, list[Any]] = {key: [_flat(case.shown[key]) for case in cases] for key in cases[0].shown}
    for key in dict.fromkeys(key for record in records for key in record["results"]):
        values = [record["results"].get(key) for record in records]
        # A result may share its name with a parameter, as a fitted value does with the one it replaces.
        columns[f"{key}_result" if key in columns else key] = [float("nan") if v is None else v for v in values]
    for column, level in {"warning_messages": "warning", "note_messages": "note"}.items():
        columns[column] = [" | ".join(m for its, m in record["doubts"] if its == level) for record in records]
    columns["status"] = ["failed" if record["error"] else "ok" for record in records]
    columns["error"] = [record["error"] for record in records]
    return pd.DataFrame({f"{key}_label" if key in columns else key: cells for key, cells in labels.items()} | columns)


def _flat(value: Any) -> Any:
    if isinstance(value, list):
        return value[0] if len(value) == 1 else json.dumps(value)
    return value
