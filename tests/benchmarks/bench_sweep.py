"""Sweeps of notebook 01 against plain papermill.

The same 48 cases run three ways, each two at a time and timed from the command's start to its end: as plain papermill
commands, as a sweep that keeps its notebooks, and with --results-only. Only the first two do the same
work: the third skips the cells that draw. Memory is the peak resident size of the whole
process tree, in which pages shared between a worker and its kernel count twice.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import best_time, measure, report

NOTEBOOK = Path(__file__).resolve().parents[2] / "notebooks" / "01_crack_repair.ipynb"
COSTS = range(1000, 49000, 1000)


def main():
    with tempfile.TemporaryDirectory() as scratch:

        def papermill(cost):
            command = [sys.executable, "-m", "papermill", NOTEBOOK, Path(scratch, f"{cost}.ipynb")]
            environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
            for _ in range(3):  # kernels that start together can clash on a port
                done = subprocess.run(
                    [*command, "-p", "failure_extra_cost", str(cost)], capture_output=True, env=environment
                )
                if done.returncode == 0:
                    return
            raise RuntimeError(done.stderr.decode())

        def sweep(step, *flags):
            grid = f"failure_extra_cost={step}:48000:{step}"
            out = tempfile.mkdtemp(dir=scratch)
            return measure(
                "-m", "railmodels", "sweep", "crack_repair", "--grid", grid, "--jobs", 2, "--out", out, *flags
            )

        with ThreadPoolExecutor(2) as pool:
            plain = best_time(lambda: list(pool.map(papermill, COSTS)), repeats=1)
        report("48 plain papermill commands, two at a time", plain, "s")
        for label, flags, speed_up in [("like for like", [], 2.5), ("skipping the figures", ["--results-only"], 10)]:
            seconds, memory = sweep(1000, *flags)
            report(f"48 cases, {label}", seconds, "s")
            report("  speed-up", plain / seconds, "times", at_least=speed_up)
            report("  peak memory", memory, "MB")
            report("  peak memory at 480 cases over that at 48", sweep(100, *flags)[1] / memory, "times", at_most=1.15)


if __name__ == "__main__":
    main()
