"""Maintenance grouping for a unit that stays in service: what the advice saves, how steady it is, and its speed.

The bogie is Vatn's Table 21.2 with its three calibrated MTTFs and the exact renewal function. The other fleets are
seeded and simulated, and each of their components has its own shape and a present age.

- Savings are in the long run, against what depots do: separate visits and fixed groups.
- The best simple alternative is Vatn's heuristic. It is run for 100 of the pattern's shortest intervals from new, with
  its repeated passes, and charged for the ages that it leaves.
- Replanning does only the advised next visit, and then plans afresh, 31 times. Its cost counts whole spells between
  jobs, so it does not rest on the charge for ages. It is compared with the lower bound, which is below the optimum.
- A time covers the renewal functions, the heuristic, both baselines, the search, the pattern and both bounds. That for
  200 components, and its memory, are those of a fresh process with its imports.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_time, measure, report
from scipy.special import gamma

from railmodels.models import grouping
from railmodels.numerics import renewal
from railmodels.papers import bogie_grouping

DATA = Path(__file__).resolve().parents[2] / "data"
HORIZONS = range(2, 21)


def simulated(count, seed):
    rng = np.random.default_rng(seed)
    planned, mttf = 200 * 50 ** rng.random(count), 1.3 * 9 ** rng.random(count)
    return pd.DataFrame(
        {
            "component": range(count),
            "planned_cost": planned,
            "unplanned_cost": 5000 + planned * rng.uniform(1.5, 5, count),
            "mttf": mttf,
            "shape": rng.uniform(1.8, 4, count),
            "age": mttf * rng.uniform(0, 0.6, count),
        }
    )


def posed(table, horizon=15, end="continue"):
    return grouping.make_problem(table, setup_cost=3000, horizon=horizon, end_of_horizon=end)


def solve(table):
    renewal._spline.cache_clear()
    problem = posed(table)
    solution, pattern = grouping.optimise(problem, 13), grouping.long_run(problem)
    return {
        "saving on separate visits": 100 * (1 - pattern.cost_rate / pattern.separate_rate),
        "saving on fixed groups": 100 * (1 - pattern.cost_rate / pattern.static_rate),
        "the pattern's gap to the long-run bound": pattern.gap_percent,
        "saving on the repeated heuristic, to the horizon": -above(solution.plan.cost, solution.heuristic.plan.cost),
        "the plan's gap to its bound, to the horizon": solution.gap_percent,
    }


def scrap(table):
    renewal._spline.cache_clear()
    return grouping.optimise(posed(table, end="retire"), 13)


def above(cost, other):
    return 100 * (cost / other - 1)


def heuristic_rate(table, pattern):
    problem = posed(table.assign(age=0.0), 100 * pattern.pattern["interval"].min())
    return grouping.heuristic_passes(problem, min(13, len(table))).plan.cost / problem.horizon


def replanned_rate(problem):
    age, now, done = problem.age, 0, []
    for _ in range(31):
        solution = grouping.optimise(replace(problem, age=age, horizon=2))
        now, jobs = now + solution.next_visit, np.isin(problem.names, solution.next_visit_components)
        age = np.where(jobs, 0, age + solution.next_visit)
        done.append(np.where(jobs, now, np.nan))
    rate = problem.setup_cost / np.diff(np.nanmax(done, axis=1)).mean()
    for i, times in enumerate(np.transpose(done)):
        spells, shape = np.diff(times[~np.isnan(times)]), problem.shape[i]
        failures = renewal.weibull_renewal(spells, shape, problem.mttf[i] / gamma(1 + 1 / shape))
        rate += (problem.planned_cost[i] + problem.unplanned_cost[i] * failures).sum() / spells.sum()
    return rate


def the_bogie(table):
    for label, value in solve(table).items():
        report(f"bogie: {label}", value, "%")
    report("bogie: plan, pattern and bounds", best_time(lambda: solve(table), 3), "s")
    report("bogie, scrapped at the horizon: plan and bound", best_time(lambda: scrap(table), 3), "s", at_most=3)
    pattern = grouping.long_run(posed(table))
    print(f"  bogie: the pattern costs {pattern.cost_rate:,.1f} € per million km; the bound is {pattern.bound:,.1f}")
    report("bogie: the pattern's cost, to the euro", round(pattern.cost_rate), "€", at_most=53_499)
    report("bogie: the long-run bound", pattern.bound, "€", at_least=52_926)
    report("bogie: the heuristic, above that bound", above(heuristic_rate(table, pattern), pattern.bound), "%")
    aged = table.assign(age=pattern.pattern["interval"] * np.random.default_rng(1).random(len(table)))
    for name, start in {"new": table, "mixed ages": aged}.items():
        excess = above(replanned_rate(posed(start)), pattern.bound)
        report(f"bogie, {name}: replanning, above the bound", excess, "%", at_most=0.5)
        for end in ("retire", "continue"):
            found = [grouping.optimise(posed(start, horizon, end), 13) for horizon in HORIZONS]
            times = [solution.next_visit for solution in found]
            label = f"bogie, {name}, {end}: next visit from {min(times):.3f} to {max(times):.3f}"
            report(label, np.ptp(times) / max(*times, 1e-9) * 100, "%", at_most=3 if end == "continue" else None)
        savings = [-above(solution.plan.cost, solution.heuristic.plan.cost) for solution in found]
        report(f"bogie, {name}: least saving on the heuristic at any horizon", min(savings), "%")


def small_fleets():
    gaps, excesses = [], []
    for seed in range(20):
        table = simulated([3, 5, 10, 20, 40][seed % 5], 100 + seed)
        pattern = grouping.long_run(posed(table))
        gaps.append(pattern.gap_percent)
        excesses.append(above(heuristic_rate(table, pattern), pattern.bound))
    for name, values in {"the pattern's gap to the bound": gaps, "the heuristic, above the bound": excesses}.items():
        report(f"20 simulated fleets: {name}, median", np.median(values), "%")
        report(f"20 simulated fleets: {name}, worst", max(values), "%")


def large_fleet():
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "answer.json"
        seconds, megabytes = measure(__file__, "--large", answer)
        for label, value in json.loads(answer.read_text()).items():
            report(f"200 components: {label}", value, "%")
    report("200 components: plan, pattern and bounds", seconds, "s", at_most=30)
    report("200 components: peak memory", megabytes, "MB", at_most=1000)


def main():
    the_bogie(bogie_grouping.inputs(DATA).calibrated())
    small_fleets()
    large_fleet()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--large"]:
        Path(sys.argv[2]).write_text(json.dumps(solve(simulated(200, 4))))
    else:
        main()
