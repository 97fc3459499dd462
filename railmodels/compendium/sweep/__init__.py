"""One notebook over many cases: checked first, run side by side, and resumed where it stopped."""

import json
import sys
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railmodels.compendium import _notebook
from railmodels.compendium.parameters import declared
from railmodels.compendium.run import _cores
from railmodels.compendium.sweep import _cases, _pool
from railmodels.compendium.sweep._folder import FORMAT_VERSION, Folder
from railmodels.compendium.sweep._pool import Job
from railmodels.compendium.workspace import find
from railmodels.errors import InputError, check_number

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["FORMAT_VERSION", "sweep"]


def sweep(
    name: str,
    *,
    out: str | Path,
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

    `grid` maps parameters to their values, and gives every combination, the last varying fastest. `cases` is a file,
    a DataFrame or a list of dicts. `parameters` hold for every case. A case that fails, or runs past `timeout`
    seconds, becomes a `failed` row. `decimal`, `encoding` and `sheet` settle an ambiguous file of cases.
    """
    from tqdm import tqdm

    workspace = find()
    name = workspace.resolve(name)
    jobs = _cores() if jobs is None else int(check_number("jobs", jobs, minimum=1, maximum=1024, whole=True))
    timeout = check_number("timeout", timeout, above=0, maximum=1e7)
    if (grid is None) == (cases is None):
        raise InputError("Give either grid or cases")
    known = declared(workspace, name)
    if grid is not None:
        rows = _cases.from_grid(known, grid)
    else:
        rows = _cases.from_table(known, cases, decimal=decimal, encoding=encoding, sheet=sheet)
    # A value edited into the parameters cell is an input like any other: a file named there must be digested too.
    cell = _notebook.cell_values(_notebook.read(workspace.notebook(name)))
    edited = {key: value for key, value in cell.items() if key in known and value != known[key].default}
    checked = _cases.check_all(known, rows, parameters or {}, edited)

    with Folder(Path(out), workspace, name, known, checked, results_only) as folder:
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
        table = _table(folder, checked)
        folder.summarise(table, axes=list(dict.fromkeys(key for row in rows for key in row)))
    return table


def _table(folder: Folder, cases: list[_cases.Case]) -> "pd.DataFrame":
    import pandas as pd

    records = [folder.record(case) for case in cases]
    columns: dict[str, list[Any]] = {key: [_flat(case.shown[key]) for case in cases] for key in cases[0].shown}
    for key in dict.fromkeys(key for record in records for key in record["results"]):
        values = [record["results"].get(key) for record in records]
        # A result may share its name with a parameter, as a fitted value does with the one it replaces.
        columns[f"{key}_result" if key in columns else key] = [float("nan") if v is None else v for v in values]
    columns["status"] = ["failed" if record["error"] else "ok" for record in records]
    columns["error"] = [record["error"] for record in records]
    return pd.DataFrame(columns)


def _flat(value: Any) -> Any:
    if isinstance(value, list):
        return value[0] if len(value) == 1 else json.dumps(value)
    return value
