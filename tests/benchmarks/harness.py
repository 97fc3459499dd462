"""Timing, memory and reporting for the benchmarks."""

import subprocess
import sys
import time

import psutil

missed = []


def best_time(function, repeats=5):
    """The shortest wall time of `repeats` calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(*arguments):
    """Run Python with `arguments`. Return its wall seconds and the peak MB of its process tree, sampled at 50 Hz."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
        except psutil.Error:
            continue
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{arguments} exited with {process.returncode}")
    return time.perf_counter() - start, peak / 1e6


def report(label, value, unit="", *, at_least=None, at_most=None):
    """Print one measurement, and whether it meets its target."""
    target = ""
    if at_least is not None or at_most is not None:
        met = value >= at_least if at_least is not None else value <= at_most
        bound = f"at least {at_least:g}" if at_least is not None else f"at most {at_most:g}"
        target = f"  (target {bound}: {'met' if met else 'MISSED'})"
        if not met:
            missed.append(label)
    print(f"  {label:<66} {value:>11.4g} {unit}{target}", flush=True)
