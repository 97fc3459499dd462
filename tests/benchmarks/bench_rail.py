"""Rail decisions against quantecon's fastest method, on UIC60 at full size.

quantecon's DiscreteDP is compiled and warmed up first, and gets its matrices ready built. Its modified policy
iteration is tried with several numbers of inner sweeps, and the fastest is kept; its value iteration and policy
iteration are timed once each. Its tolerance is loosened as far as it can go while every value stays within 1e-9 of
ours, and the network keeps those settings. Our times start from the scenario, or from the table of sections.

For the network, each of 3,000 sections has its own costs and wear, and we solve every state of every one. quantecon
solves one at a time, so its time is that of 20 of them, scaled; it may start each from the previous one's values.
"""

import sys
import time
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_time, measure, report
from scipy import sparse

from railmodels.models.rail import Catalogue, decision_process, plan_network, solve, solve_many

THESIS = Catalogue(**tomllib.loads((Path(__file__).parents[2] / "data/rail_decisions/decisions.toml").read_text()))
SECTIONS, SAMPLE, ACCURACY = 3000, 20, 1e-9
OWN = ["renewal_cost", "grinding_cost", "wear_linear"]


def network():
    random = np.random.default_rng(0)
    ranges = {
        "height_mm": (156, 172),
        "width_mm": (62, 72),
        "mgt": (0, 352),
        "renewal_cost": (45_000, 95_000),
        "grinding_cost": (14_000, 32_000),
        "wear_linear": (0.012, 0.04),
    }
    table = pd.DataFrame({name: random.uniform(*limits, SECTIONS) for name, limits in ranges.items()})
    return table.assign(section=table.index, profile="UIC60", damaged=random.random(SECTIONS) < 0.05)


def solve_network(table):
    return solve_many([THESIS.rail("UIC60", **own) for own in table[OWN].to_dict("records")])


def peer(rail):
    from quantecon.markov import DiscreteDP

    process = decision_process(rail)
    action, state = np.divmod(np.arange(3 * process.states), process.states)
    return DiscreteDP(-process.costs.T.ravel(), sparse.vstack(process.transitions), rail.discount, state, action)


def gap(result, solution):
    return np.abs(-result.v / solution.values.ravel() - 1).max()


def fastest(problem, solution, repeats):
    """The shortest time of modified policy iteration at our accuracy, and its options."""
    timed = []
    for sweeps in (20, 50, 100) if repeats > 1 else (50, 100):
        for epsilon in (1e-1, 1e-2, 1e-3, 1e-4):
            options = {"method": "mpi", "k": sweeps, "epsilon": epsilon, "max_iter": 100_000}
            if gap(problem.solve(**options), solution) <= ACCURACY:
                timed.append((best_time(partial(problem.solve, **options), repeats), options))
                break
    return min(timed, key=lambda entry: entry[0])


def one_rail(rail, repeats):
    solution, problem = solve(rail), peer(rail)
    ours, (theirs, options) = best_time(lambda: solve(rail), 3 * repeats), fastest(problem, solution, repeats)
    states = f"{solution.policy.size:,} states"
    report(f"One solve, {states}: structured", 1e3 * ours, "ms")
    report(f"One solve, {states}: quantecon, modified policy iteration", 1e3 * theirs, "ms")
    return ours, theirs, options


def main():
    rail = THESIS.rail("UIC60")
    ours, theirs, options = one_rail(rail, 5)
    problem = peer(rail)
    others = {
        "value iteration": {"method": "vi", "epsilon": 1e-3, "max_iter": 100_000},
        "policy iteration": {"method": "pi"},
    }
    for name, other in others.items():
        seconds = best_time(partial(problem.solve, **other), 1)
        report(f"One solve: quantecon, {name}", 1e3 * seconds, "ms")
        theirs = min(theirs, seconds)
    report("One solve: speed-up over quantecon's fastest", theirs / ours, "times", at_least=2)

    table = network()
    together = best_time(lambda: solve_network(table), 2)
    sample = solve_network(table[:SAMPLE])
    problems, times, worst = [peer(solution.rail) for solution in sample], [], 0
    for warm in (False, True):
        start, results = time.perf_counter(), []
        for problem in problems:
            results.append(problem.solve(**options, v_init=results[-1].v if warm and results else None))
        times.append((time.perf_counter() - start) * SECTIONS / SAMPLE)
        worst = max(worst, *map(gap, results, sample))
    report("3,000 distinct sections, every state: structured", together, "s")
    report(f"3,000 distinct sections: quantecon, scaled from {SAMPLE}", min(times), "s")
    report("3,000 distinct sections: speed-up", min(times) / together, "times", at_least=25)
    report("3,000 distinct sections: largest relative gap to quantecon", worst, at_most=1e-7)
    report("3,000 distinct sections, every state kept: peak memory", measure(__file__, "maps")[1], "MB", at_most=1000)
    report("Their work list and ten years' spending", best_time(lambda: plan_network(table, THESIS), 1), "s")
    report("Their work list and ten years' spending: peak memory", measure(__file__, "plan")[1], "MB", at_most=1000)

    # Wear limits of 50 and 51 mm are no real rail's. They give ten times the states.
    larger = one_rail(THESIS.rail("UIC60", height_limit=121, width_limit=22), 1)
    report("Ten times the states: growth of the structured solver's time", larger[0] / ours, "times")
    report("Ten times the states: growth of quantecon's time", larger[1] / theirs, "times")


if __name__ == "__main__":
    if sys.argv[1:] == ["maps"]:
        solve_network(network())
    elif sys.argv[1:] == ["plan"]:
        plan_network(network(), THESIS)
    else:
        main()
