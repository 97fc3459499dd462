"""Running notebooks: one with any parameters, or all with their defaults and judged against the ledger."""

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railmodels._files import staged
from railmodels.compendium import _notebook, claims
from railmodels.compendium._notebook import NotebookError
from railmodels.compendium.claims import Judgement
from railmodels.compendium.parameters import check, declared
from railmodels.compendium.study import _Settings
from railmodels.compendium.workspace import Workspace, find
from railmodels.errors import InputError

__all__ = ["NotebookError", "Reproduction", "refresh", "reproduce", "run"]


@dataclass(frozen=True)
class Reproduction:
    """The judged claims, and the error of each notebook that stopped."""

    judgements: tuple[Judgement, ...]
    errors: Mapping[str, str]

    @property
    def holds(self) -> bool:
        return not self.errors and all(judgement.holds for judgement in self.judgements)


def run(
    name: str, parameters: Mapping[str, Any] | None = None, out: str | Path | None = None, *, progress: bool = False
) -> dict[str, Any]:
    """Execute one notebook and return its results.

    `out` (by default `results/NAME`) gets the notebook, `results.json`, the tables and the figures, or nothing if the
    run fails.
    """

    workspace = find()
    name = workspace.resolve(name)
    known = declared(workspace, name)
    values = check(known, parameters or {})
    out = Path("results", name) if out is None else Path(out)
    if out.resolve() == workspace.root and (out / "figures").exists():
        raise InputError(f"out: writing to {out} would overwrite figures/. Choose another folder.")
    inputs = [Path(values[key]) for key in values if known[key].type == "file" and values[key]]
    with staged(out) as stage:
        notebook, error = _notebook.execute(name, values, _Settings.of(workspace, stage), progress)
        if error:
            raise error
        _notebook.write(notebook, stage / f"{name}.ipynb")
        for source in [workspace.notebook(name), *inputs]:
            if (stage / source.name).exists() and (out / source.name).exists() and source.samefile(out / source.name):
                raise InputError(f"out: writing to {out} would overwrite the input {source}. Choose another folder.")
        if not (stage / "results.json").exists():
            raise NotebookError(f"{name} never called study.finish")
        return json.loads((stage / "results.json").read_text())


def reproduce(names: Sequence[str] = (), out: str | Path = "build") -> Reproduction:
    """Execute the notebooks with their defaults, judge their claims, and write `claims.csv` and the site to `out`."""
    from railmodels.compendium import site

    workspace = find()
    chosen = _choose(workspace, names)
    # With no names, a claim whose notebook is gone still counts, and fails.
    ledger = [claim for claim in claims.load(workspace.data) if not names or claim.notebook in chosen]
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
        site.write(stage, workspace.data, dict(sorted(notebooks.items())), outcome.judgements, errors)
    return outcome


def refresh(names: Sequence[str] = ()) -> None:
    """Rerun the notebooks of the current folder with their defaults, and store their outputs and figures."""
    workspace = find()
    if workspace.installed:
        raise InputError("This folder holds no notebooks/ and data/. `railmodels init DIR` makes one that does.")
    errors, chosen = [], _choose(workspace, names)
    # The overview shows what the other notebooks have stored, so it goes last.
    for batch in ([n for n in chosen if not n.startswith("00_")], [n for n in chosen if n.startswith("00_")]):
        for name, notebook, error in _side_by_side(batch, lambda _: _Settings(workspace, None, "write")):
            if error:
                errors.append(f"{name} was left as it was. {error}")
            else:
                _notebook.write(notebook, workspace.notebook(name))
    if errors:
        raise NotebookError("\n".join(errors))


def _choose(workspace: Workspace, names: Sequence[str]) -> list[str]:
    return sorted({workspace.resolve(name) for name in names}) or workspace.names()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _side_by_side(
    names: Sequence[str], settings: Callable[[str], _Settings]
) -> Iterator[tuple[str, Any, Exception | None]]:
    """Execute the notebooks, one a core, and report each as it ends."""
    import papermill  # noqa: F401  (imported once here, since threads that import it together can deadlock)

    if names:
        print(f"Running {', '.join(names)}", file=sys.stderr)
    pool = ThreadPoolExecutor(_cores())
    try:
        jobs = {pool.submit(_notebook.execute, name, {}, settings(name)): name for name in names}
        for done, job in enumerate(as_completed(jobs), 1):
            notebook, error = job.result()
            print(f"[{done}/{len(jobs)}] {jobs[job]} {'FAILED' if error else 'ok'}", file=sys.stderr)
            yield jobs[job], notebook, error
    finally:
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
