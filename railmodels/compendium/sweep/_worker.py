"""A sweep's worker: it imports what the notebook needs once, then forks a fresh kernel for each case.

The worker itself never runs a case, so nothing that a case does can reach the next one. Jobs come in on standard
input and outcomes go out on standard output, as pickles.
"""

import ast
import gc
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from railmodels.compendium import _figures, _notebook
from railmodels.compendium._settings import _Settings
from railmodels.compendium.sweep._pool import Job, Outcome
from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a case prints must not mix with the replies
    with suppress(EOFError, BrokenPipeError):
        while True:
            job, root = pickle.load(sys.stdin.buffer)
            with tempfile.TemporaryDirectory(prefix="railmodels-") as scratch:
                outcome = (_forked if hasattr(os, "fork") else _spawned)(job, root, Path(scratch))
            replies.write(pickle.dumps(outcome))
            replies.flush()
    os._exit(0)


@cache
def _warm_up(path: Path, results_only: bool) -> None:
    """Do once what every case would: the notebook's imports, and those that libraries put off until first use."""
    statements = ["import railmodels.tables"]
    with suppress(InputError, SyntaxError):  # the case itself will report it
        for cell in _notebook.read(path)["cells"]:
            if cell["cell_type"] == "code":
                nodes = ast.parse(cell["source"]).body
                statements += [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    for statement in statements:
        with suppress(Exception):
            exec(statement, {})
    if not results_only:
        from railmodels.compendium.sweep import _engine
        from railmodels.plots.style import subplots

        _engine.warm_up()
        _figures.render(subplots()[0], "", "")
    gc.freeze()  # or each kernel's first collection would copy every page that it shares with us


def _forked(job: Job, root: Path, scratch: Path) -> Outcome:
    _warm_up(Workspace(root).notebook(job.name), job.results_only)
    (kernel_ended, kernel_lives), (worker_ended, worker_lives) = os.pipe(), os.pipe()
    kernel = os.fork()
    if kernel == 0:
        try:
            os.setpgid(0, 0)
            os.close(worker_lives)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            threading.Thread(target=_end_with, args=[worker_ended], daemon=True).start()
            _case(job, root, scratch)
        finally:
            os._exit(0)
    os.close(kernel_lives)
    ready = select.select([kernel_ended, sys.stdin], [], [], job.timeout)[0]
    for kill in (os.killpg, os.kill):  # with whatever it started
        with suppress(OSError):
            kill(kernel, signal.SIGKILL)
    os.waitpid(kernel, 0)
    for end in (kernel_ended, worker_ended, worker_lives):
        os.close(end)
    if sys.stdin in ready:
        raise EOFError  # the sweep is gone
    return _outcome(job, scratch, timed_out=not ready)


def _end_with(pipe: int) -> None:
    os.read(pipe, 1)
    os.killpg(0, signal.SIGKILL)


def _spawned(job: Job, root: Path, scratch: Path) -> Outcome:
    """Where there is no fork, each case is a new process and pays for its own imports."""
    command = [sys.executable, "-P", "-m", "railmodels.compendium.sweep._worker", "one"]
    try:
        subprocess.run(command, input=pickle.dumps((job, root, scratch)), timeout=job.timeout)
    except subprocess.TimeoutExpired:
        return _outcome(job, scratch, timed_out=True)
    return _outcome(job, scratch, timed_out=False)


def _outcome(job: Job, scratch: Path, timed_out: bool) -> Outcome:
    if timed_out:
        return Outcome(error=f"it ran past the time limit of {job.timeout:g} s")
    try:
        return pickle.loads((scratch / "outcome").read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):
        return Outcome(error="the kernel died")


def _case(job: Job, root: Path, scratch: Path) -> None:
    out = scratch / "out"
    out.mkdir()
    tempfile.tempdir = str(scratch)  # so that a killed case leaves nothing behind
    settings = _Settings(Workspace(root), out, judge=False, report=False, workbook=False)
    error: Exception | None = None
    try:
        if job.results_only:
            _notebook.compute(job.name, job.values, settings)
        else:
            from railmodels.compendium.sweep import _engine

            notebook, error = _notebook.execute(job.name, job.values, settings, **_engine.options(settings))
            _notebook.write(notebook, out / f"{job.name}.ipynb")
    except (Exception, SystemExit) as failure:
        error = _notebook.as_error(type(failure).__name__, str(failure))
    if not error and not (out / "results.json").exists():
        error = _notebook.NotebookError(f"{job.name} never called study.finish")
    files = {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}
    outcome = Outcome(files, str(error or "").replace("\n", " "), error is None or isinstance(error, InputError))
    (scratch / "outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _case(*pickle.load(sys.stdin.buffer)) if sys.argv[1:] == ["one"] else serve()
