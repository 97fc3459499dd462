"""Running notebooks: one with any parameters, or all with their defaults and judged against the ledger."""

import json
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railmodels._files import files_in, staged, write_bytes, write_json
from railmodels.compendium import _catalogue, _notebook, _provenance, claims
from railmodels.compendium._notebook import NotebookError
from railmodels.compendium._settings import _Settings
from railmodels.compendium.claims import Judgement
from railmodels.compendium.parameters import _as_file, check, declared
from railmodels.compendium.workspace import Workspace, find
from railmodels.errors import DoubtWarning, InputError

__all__ = ["NotebookError", "Reproduction", "read_results", "refresh", "reproduce", "run"]

_WRITTEN = ".railmodels-run.json"
_OLD_FOLDER = (
    "This folder's notebooks are from an earlier release. To get today's, run `railmodels init` into a new folder and "
    "copy your edited data there."
)


@dataclass(frozen=True)
class Reproduction:
    """The judged claims, and the error of each notebook that stopped."""

    judgements: tuple[Judgement, ...]
    errors: Mapping[str, str]

    @property
    def holds(self) -> bool:
        return not self.errors and all(judgement.holds for judgement in self.judgements)


def run(
    name: str,
    parameters: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    *,
    progress: bool = False,
    results_only: bool = False,
) -> dict[str, Any]:
    """Execute one notebook and return its results. Each warning of the run is issued as a `DoubtWarning`.

    Parameters
    ----------
    name
        A notebook, with or without its number.
    parameters
        The values that differ from the defaults. A table is a file's path or a DataFrame.
    out
        The folder for the report, the results, the tables, the figures and the notebook: by default `results/NAME`.
        It is left as it was if the run fails.
    progress
        Whether to show a progress bar.
    results_only
        Whether to skip the figures, the report and the executed notebook, which is quicker.

    Examples
    --------
    >>> import tempfile
    >>> results = run("crack_repair", {"failure_extra_cost": 7500}, tempfile.mkdtemp(), results_only=True)
    >>> round(results["optimal_age"])
    43
    """
    carried = _run(name, parameters or {}, out, progress, results_only)
    for level, message in carried["doubts"]:
        if level == "warning":
            warnings.warn(message, DoubtWarning, stacklevel=2)
    return carried["results"]


def read_results(notebook: str | Path) -> dict[str, Any]:
    """The results that an executed notebook carries, at full precision, however it was run.

    Parameters
    ----------
    notebook
        The path of a notebook that papermill, JupyterLab or `railmodels run` has executed. Its warnings are issued
        again, each as a `DoubtWarning`.

    Examples
    --------
    >>> from railmodels.compendium.workspace import find
    >>> round(read_results(find().notebook("01_crack_repair"))["cost_rate"], 1)
    594.8
    """
    path = Path(notebook)
    if not path.is_file():
        raise InputError(f"There is no file {path}")
    if not (carried := _notebook.carried(_notebook.read(path))):
        if (beside := path.with_name("results.json")).is_file() and not path.with_name("inputs.csv").exists():
            return json.loads(beside.read_text())  # where the first release left them
        raise InputError(f"{path} holds no results: it was not run to its end")
    for level, message in carried["doubts"]:
        if level == "warning":
            warnings.warn(f"{path.name}: {message}", DoubtWarning, stacklevel=2)
    return carried["results"]


def _run(
    name: str, parameters: Mapping[str, Any], out: str | Path | None, progress: bool, results_only: bool
) -> dict[str, Any]:
    """Run a notebook into `out`, and return its `results`, `answer` and `doubts`."""
    workspace = find()
    name = workspace.resolve(name)
    known = declared(workspace, name)
    values = check(known, parameters)
    out = Path("results", name) if out is None else Path(out)
    if out.resolve() == workspace.root and (out / "figures").exists():
        raise InputError(f"out: writing to {out} would overwrite figures/. Choose another folder.")
    files = [values[key] for key in values if known[key].type == "file"]
    inputs = [workspace.notebook(name), *(Path(file) for file in files if isinstance(file, str))]

    def is_input(file: Path) -> bool:
        return (out / file).exists() and any(source.samefile(out / file) for source in inputs)

    outdated = [file for file in _left_in(out) if not is_input(file)]
    with staged(out, outdated) as stage:
        if results_only:
            settings = _Settings(workspace, stage, judge=False, report=False)
            carried = _notebook.compute_quietly(name, values, settings)._carried()
        else:
            with tempfile.TemporaryDirectory(prefix="railmodels-") as scratch:
                values = {key: _as_file(key, value, Path(scratch)) for key, value in values.items()}
                notebook, error = _notebook.execute(name, values, _Settings.of(workspace, stage), progress)
            if isinstance(error, NotebookError) and _is_first_release(workspace):
                raise NotebookError(f"{error}\n{_OLD_FOLDER}")
            if error:
                raise error
            _notebook.write(notebook, stage / f"{name}.ipynb")
            carried = _notebook.carried(notebook)
        if not (stage / "results.json").exists():
            raise NotebookError(f"{name} never called study.finish")
        if clash := next(filter(is_input, files_in(stage)), None):
            raise InputError(f"out: writing to {out} would overwrite the input {out / clash}. Choose another folder.")
        written = {file.as_posix(): _provenance.digest([stage / file]) for file in files_in(stage)}
        write_json(stage / _WRITTEN, {"notebook": name, "files": written})
    return carried


def _is_first_release(workspace: Workspace) -> bool:
    return "00_start_here" in workspace.names() and not (workspace.root / "notebooks" / "papers").exists()


def _left_in(out: Path) -> list[Path]:
    """The files of the last run in `out` that nobody has edited. They must not pass for this run's."""
    try:
        files = json.loads((out / _WRITTEN).read_text())["files"]
        inside = [Path(file) for file in files if (out / file).resolve().is_relative_to(out.resolve())]
        return [f for f in inside if (out / f).is_file() and _provenance.digest([out / f]) == files[f.as_posix()]]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def reproduce(names: Sequence[str] = (), out: str | Path = "build") -> Reproduction:
    """Execute the notebooks with their defaults, judge their claims, and write `claims.csv` and the site to `out`.

    A tool's name stands for the tool and its paper.
    """
    from railmodels.compendium import site

    workspace = find()
    chosen = _choose(workspace, names)
    # With no names, a claim whose notebook is gone still counts, and fails.
    ledger = [c for c in claims.load(workspace.data) if not names or c.notebook in chosen or c.tool in chosen]
    chosen = [name for name in workspace.names() if name in {*chosen, *(claim.notebook for claim in ledger)}]
    if Path(out).resolve() == workspace.root:
        raise InputError(f"out: writing to {out} would overwrite the notebooks. Choose another folder.")
    notebooks, errors = {}, {}
    with staged(Path(out)) as stage:
        for name, notebook, error in _side_by_side(
            chosen, lambda name: _Settings.of(workspace, stage / "tables" / name)
        ):
            notebooks[name] = notebook
            _notebook.write(notebook, stage / "notebooks" / f"{name}.ipynb")
            if (figures := stage / "tables" / name / "figures").is_dir():
                shutil.copytree(figures, stage / "figures", dirs_exist_ok=True)
                shutil.rmtree(figures)
            if error:
                errors[name] = str(error)
        computed = {key: values for each in notebooks.values() for key, values in _notebook.computed(each).items()}
        outcome = Reproduction(tuple(Judgement(claim, *computed.get(claim.id, ())) for claim in ledger), errors)
        _write_claims(outcome.judgements, stage / "claims.csv")
        site.write(stage, workspace.data, {name: notebooks[name] for name in chosen}, outcome.judgements, errors)
    return outcome


def refresh(names: Sequence[str] = (), defaults: bool = False) -> None:
    """Rerun the notebooks of the current folder, and store their outputs and figures.

    With `defaults`, first write each parameters cell, and the manual's page of parameters, from the declarations.
    """
    workspace = find()
    if workspace.installed:
        raise InputError("This folder holds no notebooks/ and data/. `railmodels init DIR` makes one that does.")
    errors, chosen = [], _choose(workspace, names)
    if defaults:
        for name in chosen:
            _notebook.write_defaults(workspace, name)
        if (page := workspace.root / "docs" / "parameters.md").exists() and not names:
            write_bytes(page, _catalogue.manual(workspace).encode())
    # The overview shows what the other notebooks have stored, so it goes last.
    for batch in ([n for n in chosen if not n.startswith("00_")], [n for n in chosen if n.startswith("00_")]):
        for name, notebook, error in _side_by_side(batch, lambda _: _Settings(workspace, None, "refresh")):
            if error:
                errors.append(f"{name} was left as it was. {error}")
            else:
                _notebook.write(notebook, workspace.notebook(name))
    if errors:
        raise NotebookError("\n".join(errors))


def _choose(workspace: Workspace, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(map(workspace.resolve, names))) or workspace.names()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _side_by_side(
    names: Sequence[str], settings: Callable[[str], _Settings]
) -> Iterator[tuple[str, Any, Exception | None]]:
    """Execute the notebooks, one a core, and report each as it ends."""
    import papermill  # noqa: F401  (imported once here, since threads that import it together can deadlock)

    if names:
        print(f"Running {', '.join(names)}", file=sys.stderr)
    pool, stop = ThreadPoolExecutor(_cores()), threading.Event()
    try:
        jobs = {pool.submit(_notebook.execute, name, {}, settings(name), stop=stop): name for name in names}
        for done, job in enumerate(as_completed(jobs), 1):
            notebook, error = job.result()
            print(f"[{done}/{len(jobs)}] {jobs[job]} {'FAILED' if error else 'ok'}", file=sys.stderr)
            yield jobs[job], notebook, error
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _write_claims(judgements: Sequence[Judgement], path: Path) -> None:
    import pandas as pd

    from railmodels.tables import write_table

    rows = [
        (j.claim.id, j.claim.document, j.claim.where, j.claim.published, j.computed, j.claim.verdict, j.holds)
        for j in judgements
    ]
    header = ["id", "document", "where", "published", "computed", "verdict", "holds"]
    write_table(pd.DataFrame(rows, columns=header, dtype=object), path)
