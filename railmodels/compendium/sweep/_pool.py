"""The sweep's side of its worker processes."""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import psutil

from railmodels.compendium import _notebook


@dataclass(frozen=True)
class Job:
    key: str
    name: str
    values: dict[str, Any]
    results_only: bool
    timeout: float


@dataclass(frozen=True)
class Outcome:
    """A case's files by name, or why it failed. It is `final` if running it again would give the same."""

    files: dict[str, bytes] = field(default_factory=dict)
    error: str = ""
    final: bool = False
    doubts: Sequence[Sequence[str]] = ()


def end_with_children(pid: int) -> None:
    """Kill a process and all that it started."""
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [*parent.children(recursive=True), parent]:
            with suppress(psutil.Error):
                process.kill()


class Worker:
    """A process that runs one job at a time. It ends, with its kernel, as soon as its input closes."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, job: Job, root: Path) -> Outcome:
        if self._process is None or self._process.poll() is not None:
            # In a session of its own, so that Ctrl-C reaches only the sweep and is never recorded as a failed case.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "railmodels.compendium.sweep._worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _notebook.environment(),
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
            )
        process = self._process
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps((job, root)))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            return Outcome(error="the worker died")

    def close(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin and process.stdout:
            with suppress(OSError):
                process.stdin.close()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                end_with_children(process.pid)
                process.wait()
            process.stdout.close()


def run(jobs: Sequence[Job], root: Path, count: int) -> Generator[tuple[Job, Outcome]]:
    """Run `count` jobs at a time on this machine, and yield each as it ends."""
    workers = [Worker() for _ in range(count)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def work(job: Job) -> tuple[Job, Outcome]:
        worker = idle.get()
        try:
            return job, worker.run(job, root)
        finally:
            idle.put(worker)

    waiting = iter(jobs)
    with ThreadPoolExecutor(count) as threads:
        try:
            running = {threads.submit(work, job) for job in islice(waiting, count)}
            while running:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    yield future.result()
                running |= {threads.submit(work, job) for job in islice(waiting, len(done))}
        finally:
            for worker in workers:
                worker.close()
