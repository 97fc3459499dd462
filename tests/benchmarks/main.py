"""Run every benchmark, or those named, each in its own process. Exits non-zero if one misses a target."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import harness


def one(topic):
    importlib.import_module(f"bench_{topic}").main()
    return bool(harness.missed)


def every(topics):
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    failed = []
    # A name also stands for its parts: `regret` for `regret_cracks` and the others.
    for topic in [t for name in topics for t in [k for k in known if k.split("_")[0] == name] or [name]] or known:
        print(f"\n== {topic}", flush=True)
        if subprocess.run(
            [sys.executable, __file__, "--one", topic], env=os.environ | {"RAILMODELS_FIGURES": "keep"}
        ).returncode:
            failed.append(topic)
    print(f"\nMissed or stopped: {', '.join(failed)}" if failed else "\nEvery target is met.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(one(sys.argv[2]) if sys.argv[1:2] == ["--one"] else every(sys.argv[1:]))
