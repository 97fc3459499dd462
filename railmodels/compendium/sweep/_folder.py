"""A sweep's folder: its manifest, a subfolder for each finished case, and the table.

A case is stored under a digest of everything that can change its result, so an old result is never taken for a new one.
"""

import hashlib
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from railmodels._files import files_in, write_json
from railmodels.compendium import _provenance
from railmodels.compendium.parameters import Parameter, _portable
from railmodels.compendium.sweep._cases import Case
from railmodels.compendium.sweep._pool import Job, Outcome
from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_FORMAT = "railmodels sweep"


class Folder:
    """Holds the folder's lock while it is entered."""

    def __init__(
        self,
        path: Path,
        workspace: Workspace,
        name: str,
        known: Mapping[str, Parameter],
        cases: Sequence[Case],
        results_only: bool,
    ) -> None:
        self.path, self.name, self.cases, self.results_only = path, name, cases, results_only
        refuse_another(path, name)
        self._file_parameters = [key for key in known if known[key].type == "file"]
        data = [workspace.data / file for file in files_in(workspace.data) if not any(map(_is_litter, file.parts))]
        data = [file for file in data if not file.is_relative_to(path.resolve())]
        self.sources = [workspace.notebook(name), workspace.parameters(name), *sorted(data)]
        self.inputs = sorted({file for case in cases if not case.error for file in self._files(case.values)})
        self._watched = [*self.sources, *map(Path, self.inputs), *_provenance.code_files()]
        self._stamps = self._stamp()
        self._digests = {file: _provenance.digest([Path(file)]) for file in self.inputs}
        self._producer = {
            "versions": _provenance.versions(),
            "code_sha256": _provenance.code_digest(),
            "notebook_and_data_sha256": _provenance.digest(self.sources),
        }

    def __enter__(self) -> "Folder":
        self.path.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self.path / ".lock")
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"out: another sweep is running in {self.path}") from None
        manifest = {"format": _FORMAT, "format_version": FORMAT_VERSION, "notebook": self.name, **self._producer}
        manifest |= {"inputs_sha256": self._digests, "results_only": self.results_only, "cases": len(self.cases)}
        manifest["cases_sha256"] = hashlib.sha256(repr(self.cases).encode()).hexdigest()
        if manifest != _manifest(self.path):  # the table and page of other cases must not pass for these
            for outdated in ("sweep.csv", "index.html", "sweep.png"):
                if (self.path / outdated).exists():
                    (self.path / "previous").mkdir(exist_ok=True)
                    (self.path / outdated).replace(self.path / "previous" / outdated)
            write_json(self.path / "sweep.json", manifest)
        (self.path / "cases").mkdir(exist_ok=True)
        shutil.rmtree(self.path / ".partial", ignore_errors=True)
        self._stored = {case.name.rpartition("-")[2]: case for case in (self.path / "cases").iterdir()}
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def missing(self) -> dict[str, Case]:
        """The cases still to run, by key. A refused input is final; any other failure is tried again."""

        def done(case: Case) -> bool:
            record = self.record(case)
            if not record or not record["final"]:
                return False
            return self.results_only or self.notebook(case) is not None

        return {self._key(case.values): case for case in self.cases if not case.error and not done(case)}

    def record(self, case: Case) -> dict[str, Any]:
        """What is stored of a case: nothing if it has not run, or if its record is damaged."""
        if case.error:
            return {"results": {}, "error": case.error, "final": True, "doubts": []}
        try:
            record = json.loads((self._stored[self._key(case.values)] / "case.json").read_text())
            return {key: record[key] for key in ("results", "error", "final")} | {"doubts": record.get("doubts", [])}
        except (KeyError, OSError, TypeError, ValueError):
            return {}

    def notebook(self, case: Case) -> Path | None:
        folder = None if case.error else self._stored.get(self._key(case.values))
        return folder / f"{self.name}.ipynb" if folder and (folder / f"{self.name}.ipynb").exists() else None

    def store(self, job: Job, outcome: Outcome) -> None:
        """Add a finished case in one step."""
        if changed := [p for p, old, new in zip(self._watched, self._stamps, self._stamp(), strict=True) if old != new]:
            raise InputError(f"{changed[0]} changed while the sweep ran. Run the same command again.")
        partial = self.path / ".partial"
        partial.mkdir()
        for name, content in outcome.files.items():
            (partial / Path(name).name).write_bytes(content)
        record = {
            "parameters": {key: _portable(value) for key, value in job.values.items()},
            "results": {} if outcome.error else json.loads(outcome.files["results.json"]),
            "error": outcome.error,
            "final": outcome.final,
            "doubts": outcome.doubts,
        }
        write_json(partial / "case.json", record | self._producer)
        if job.key in self._stored:
            shutil.rmtree(self._stored[job.key])
        words = "_".join(f"{v:g}" if isinstance(v, float) else Path(str(v)).name for v in job.values.values())
        label = re.sub(r"[^A-Za-z0-9.-]+", "_", words)[:60]
        self._stored[job.key] = partial.rename(self.path / "cases" / f"case_{label}-{job.key}")

    def summarise(self, table: "pd.DataFrame", axes: Sequence[str], labels: int, warned: Sequence[str]) -> None:
        from railmodels.compendium.sweep import _summary
        from railmodels.tables import write_table

        write_table(table, self.path / "sweep.csv")
        notebooks = [path and path.relative_to(self.path) for path in map(self.notebook, self.cases)]
        _summary.write(self.path, self.name, table, axes, labels + len(self.cases[0].shown), notebooks, warned)

    def _files(self, values: Mapping[str, Any]) -> list[str]:
        return [values[key] for key in self._file_parameters if values.get(key)]

    def _key(self, values: Mapping[str, Any]) -> str:
        content = [self._producer, values, [self._digests[file] for file in self._files(values)]]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

    def _stamp(self) -> list[tuple[int, int]]:
        return [(status.st_mtime_ns, status.st_size) for status in map(Path.stat, self._watched)]


def refuse_another(path: Path, name: str) -> None:
    """Raise unless `path` is new, empty, or a sweep of notebook `name`."""
    if path.exists() and not path.is_dir():
        raise InputError(f"out: {path} is a file, not a folder")
    if all(_is_litter(p.name) and (p.is_file() or p.name == ".inputs") for p in path.glob("*")):
        return
    manifest = _manifest(path)
    if manifest.get("format") != _FORMAT:
        holds = "something other than a sweep"
    elif manifest.get("format_version") != FORMAT_VERSION:
        holds = f"a sweep in format {manifest.get('format_version')}, and this version writes {FORMAT_VERSION}"
    elif manifest.get("notebook") != name:
        holds = f"a sweep of {manifest.get('notebook')}"
    else:
        return
    raise InputError(f"out: {path} holds {holds}. It was left alone; choose another folder.")


def _is_litter(name: str) -> bool:
    """Whether a file is hidden, or one that a file manager or an open spreadsheet leaves about."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def _manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((path / "sweep.json").read_text())
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}
