"""The same jobs on a Dask cluster. The notebook, data and input files travel with them, and the outcomes come back."""

import logging
import tempfile
import threading
import time
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from railmodels._files import write_bytes
from railmodels.compendium import _provenance
from railmodels.compendium.sweep._pool import Job, Outcome, Worker
from railmodels.errors import InputError

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 30
_thread = threading.local()


def run(
    address: str, jobs: Sequence[Job], root: Path, sources: Sequence[Path], inputs: Sequence[str]
) -> Generator[tuple[Job, Outcome]]:
    """Yield each job as it ends. Dask runs again those of a worker that is lost."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('scheduler: this needs Dask. Install it with pip install ".[cluster]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address} ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"scheduler: no worker joined {address} within {_WORKER_SECONDS} s") from None
        files = {path.relative_to(root).as_posix(): path.read_bytes() for path in sources}
        # Tasks rather than scattered data, so that the scheduler can make them again when a worker is lost.
        workspace: Any = client.submit(dict, files)
        contents = {path: client.submit(bytes, Path(path).read_bytes()) for path in inputs}
        code, waiting = _provenance.code_digest(), iter(jobs)
        running: dict[Any, Job] = {}

        def fill() -> None:
            room = max(2 * sum(client.nthreads().values()), 2) - len(running)
            for job in islice(waiting, max(room, 0)):
                own = {v: contents[v] for v in job.values.values() if isinstance(v, str) and v in contents}
                future = client.submit(_run_here, job, workspace, own, code, pure=False)
                running[future] = job

        fill()
        while running:
            future = _next_done(client, running, address)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome(error="every Dask worker that took it died")
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"scheduler: {address} stopped the sweep ({error!r}). Run it again.") from None
            yield running.pop(future), outcome
            fill()


def _next_done(client: Any, futures: Iterable[Any], address: str) -> Any:
    """Wait for one of `futures`, but not for long once the cluster has no worker."""
    seen = asked = time.monotonic()
    while not (done := [future for future in futures if future.done()]):
        time.sleep(0.02)
        if time.monotonic() - asked > 1:
            asked = time.monotonic()
            with suppress(OSError):  # a scheduler that is gone has no worker either
                seen = asked if client.nthreads() else seen
            if asked - seen > _WORKER_SECONDS:
                raise InputError(
                    f"scheduler: {address} has had no worker for {_WORKER_SECONDS} s. The finished cases are kept, "
                    "so start a worker and run the same command again."
                )
    return done[0]


@contextmanager
def _ended_if_cancelled(worker: Worker) -> Iterator[None]:
    """Dask cannot stop a running task, so end its case once the task is marked as wanted by nobody."""
    from distributed import get_worker

    host, finished = get_worker(), threading.Event()
    task = host.state.tasks.get(host.get_current_task())

    def watch() -> None:
        while not finished.wait(0.5):
            if task and task.state == "cancelled":
                worker.close()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _run_here(job: Job, workspace: Mapping[str, bytes], inputs: Mapping[str, bytes], code: str) -> Outcome:
    """On a Dask worker: lay the files out, and give the job to this thread's own sweep worker."""
    if getattr(_thread, "code", None) != code:
        if _provenance.code_digest() != code:
            raise InputError("scheduler: a worker has another version of railmodels. Install the same one on each.")
        _thread.code, _thread.worker = code, Worker()
    with tempfile.TemporaryDirectory(prefix="railmodels-") as scratch:
        root = Path(scratch)
        copies = {path: root / "inputs" / str(i) / Path(path).name for i, path in enumerate(inputs)}
        for name, content in workspace.items():
            write_bytes(root / name, content)
        for path, copy in copies.items():
            write_bytes(copy, inputs[path])
        values = {key: str(copies[v]) if isinstance(v, str) and v in copies else v for key, v in job.values.items()}
        with _ended_if_cancelled(_thread.worker):
            outcome = _thread.worker.run(replace(job, values=values), root)
    for path, copy in copies.items():
        outcome = replace(outcome, error=outcome.error.replace(str(copy), path))
    return outcome
