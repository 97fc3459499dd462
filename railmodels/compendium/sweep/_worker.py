"""A sweep's worker: it imports what the notebook needs once, then forks a fresh kernel for each case.

Only Linux forks, since macOS's system libraries do not survive it. Elsewhere each case is a new process.

The worker itself never runs a case, so nothing that a case does can reach the next one. Jobs come in on standard
input and outcomes go out on standard output, as pickles.
"""

import ast
import gc
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from railmodels.compendium import _figures, _notebook
from railmodels.compendium._settings import _Settings
from railmodels.compendium.sweep._pool import Job, Outcome, end_with_children
from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError

_SWEEP_GONE = threading.Event()


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a case prints must not mix with the replies
    forks = sys.platform == "linux" and os.environ.get("RAILMODELS_FORK") != "0"
    with suppress(EOFError, BrokenPipeError):
        for job, root in _requests() if forks else _requests_while_watching():
            try:
                with tempfile.TemporaryDirectory(prefix="railmodels-", ignore_cleanup_errors=True) as scratch:
                    outcome = (_forked if forks else _spawned)(job, root, Path(scratch))
            except OSError as error:
                outcome = Outcome(error=f"it could not be started: {error}")
            replies.write(pickle.dumps(outcome))
            replies.flush()
    os._exit(0)


def _requests() -> Iterator[tuple[Job, Path]]:
    with suppress(EOFError):
        while True:
            yield pickle.load(sys.stdin.buffer)


def _requests_while_watching() -> Iterator[tuple[Job, Path]]:
    """Windows cannot wait on a pipe and a process together, so a thread reads, and ends the case if the sweep goes."""
    waiting: queue.SimpleQueue[tuple[Job, Path] | None] = queue.SimpleQueue()

    def read() -> None:
        for request in _requests():
            waiting.put(request)
        waiting.put(None)
        _SWEEP_GONE.set()

    threading.Thread(target=read, daemon=True).start()
    return iter(waiting.get, None)


@cache
def _warm_up(path: Path, results_only: bool) -> None:
    """Do once what every case would: the notebook's imports, and those that libraries put off until first use."""
    statements = ["import railmodels.tables._xlsx, railmodels.compendium._catalogue"]
    with suppress(InputError, SyntaxError):  # the case itself will report it
        for cell in _notebook.read(path)["cells"]:
            skipped = results_only and "display-only" in cell["metadata"].get("tags", ())
            if cell["cell_type"] == "code" and not skipped:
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
    end_with_children(kernel)
    with suppress(OSError):  # and those whose parent has already gone
        os.killpg(kernel, signal.SIGKILL)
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
    """Run a case in a new process, which pays for its own imports."""
    (scratch / "job").write_bytes(pickle.dumps((job, root, scratch)))
    command = [sys.executable, "-P", "-m", "railmodels.compendium.sweep._worker", f"{scratch}/job", str(os.getpid())]
    deadline = time.monotonic() + job.timeout
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as kernel:
        while kernel.poll() is None and time.monotonic() < deadline and not _SWEEP_GONE.wait(0.02):
            pass
        if running := kernel.poll() is None:
            end_with_children(kernel.pid)
    return _outcome(job, scratch, timed_out=running)


def _one(job: Path, worker: int) -> None:
    """Run a case in this process, for no longer than its worker lives."""

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(worker)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        end_with_children(os.getpid())

    threading.Thread(target=watch, daemon=True).start()
    _case(*pickle.loads(job.read_bytes()))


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
    carried = {}
    try:
        if job.results_only:
            carried = _notebook.compute(job.name, job.values, settings)._carried()
        else:
            from railmodels.compendium.sweep import _engine

            notebook, error = _notebook.execute(job.name, job.values, settings, **_engine.options(settings))
            _notebook.write(notebook, out / f"{job.name}.ipynb")
            carried = _notebook.carried(notebook)
    except (Exception, SystemExit) as failure:
        error = _notebook.as_error(type(failure).__name__, str(failure))
    if not error and not (out / "results.json").exists():
        error = _notebook.NotebookError(f"{job.name} never called study.finish")
    files = {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}
    final = error is None or isinstance(error, InputError)
    outcome = Outcome(files, str(error or "").replace("\n", " "), final, carried.get("doubts", ()))
    (scratch / "outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _one(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else serve()
