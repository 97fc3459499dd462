"""The solver for partly observed processes on two published problems, beside SARSOP's recorded figures and QMDP.

The problems are in ../shared/data/pomdp, and are skipped if it is absent. SARSOP is not run here. Times are of CPU.
QMDP acts as if the state would be seen from the next step on. Its own estimate is a lower bound, and what it really
costs is simulated, with the same random numbers as our policy.
"""

import json
import resource
import time
from pathlib import Path

import numpy as np
from harness import report

from railmodels.numerics import mdp, pomdp

FOLDER = Path(__file__).resolve().parents[3] / "shared/data/pomdp"
# The target gap and its seconds; SARSOP's bounds.
PROBLEMS = {"bridge": (1e-4, 5, 4603.38, 4603.39), "two_components": (1e-2, 30, 193.398, 193.466)}
RUNS = 4000


def simulate(policy, transitions, observations, costs, discount, start):
    rng, beliefs, totals = np.random.default_rng(0), np.tile(start, (RUNS, 1)), np.zeros(RUNS)
    for step in range(round(10 / (1 - discount))):
        distinct, which = np.unique(beliefs, axis=0, return_inverse=True)
        action = policy(distinct)[which.ravel()]
        totals += discount**step * (beliefs * costs[action]).sum(axis=1)
        joint = np.einsum("rs,rst,rto->rot", beliefs, transitions[action], observations[action], optimize=True)
        reading = (rng.random((RUNS, 1)) > joint.sum(axis=2).cumsum(axis=1)[:, :-1]).sum(axis=1)
        beliefs = joint[np.arange(RUNS), reading]
        beliefs /= beliefs.sum(axis=1, keepdims=True)
    return totals


def compare(name, target, seconds, low, high):
    given = json.loads((FOLDER / f"{name}.json").read_text("utf-8"))
    process = transitions, _, costs, discount, start = [
        np.array(given[key]) if key != "discount" else given[key] for key in ("T", "O", "cost", "discount", "start")
    ]
    for tolerance in sorted({1e-2, 1e-3, target}, reverse=True):
        began = time.process_time()
        best = pomdp.solve(*process, tolerance, time_limit=300)
        label = f"{name}: gap {100 * best.gap:.2g}%, {best.lower:.3f} to {best.upper:.3f}"
        report(label, time.process_time() - began, "s", at_most=seconds if tolerance == target else None)
        assert best.lower <= high and low <= best.upper and (best.gap <= target or tolerance > target)
    seen = mdp.solve(mdp.DecisionProcess(transitions, costs.T), discount).values
    later = costs + discount * transitions @ seen
    report(f"{name}: QMDP's lower bound", (later @ start).min())
    for label, policy in [("our policy", best.action), ("QMDP", lambda beliefs: (beliefs @ later.T).argmin(axis=1))]:
        totals = simulate(policy, *process)
        report(f"{name}: {label}, simulated, ± {2 * totals.std() / np.sqrt(RUNS):.2g}", totals.mean())


def main():
    if not FOLDER.is_dir():
        print("  Skipped: the published problems are not beside the checkout.")
        return
    for name, figures in PROBLEMS.items():
        compare(name, *figures)
    report("peak memory", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000, "MB", at_most=1000)
