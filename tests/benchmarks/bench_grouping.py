"""Maintenance grouping: the time to the best plan, and its gap to the lower bound.

The bogie is Vatn's Table 21.2 with its three calibrated MTTFs and the exact renewal function. The depot is 200 seeded,
simulated components, each with its own shape and a present age. Each time covers the renewal functions, the heuristic's
passes, both baselines, the search and the bound. Memory is the peak of a fresh process that solves the depot, and that
process's time includes its imports.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_time, measure, report

from railmodels.models import grouping
from railmodels.numerics import renewal

DATA = Path(__file__).resolve().parents[2] / "data" / "vatn_rail_industry"


def bogie():
    table = pd.read_csv(DATA / "table_21_2_bogie_costs.csv")
    table.loc[[2, 3, 6], "mttf"] = [1.33, 2.22, 10.31]
    return table


def depot(count=200):
    rng = np.random.default_rng(4)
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


def solve(table):
    """The saving on the heuristic's first pass and the gap to the bound, in per cent."""
    renewal._spline.cache_clear()
    solution = grouping.optimise(grouping.make_problem(table, setup_cost=3000, horizon=15), 13)
    return 100 * (1 - solution.plan.cost / solution.heuristic.plans[0].cost), solution.gap_percent


def main():
    saving, gap = solve(bogie())
    report("bogie: best plan and bound", best_time(lambda: solve(bogie()), 3), "s", at_most=3)
    report("bogie: saving on the heuristic", saving, "%", at_least=4)
    report("bogie: gap to the bound", gap, "%", at_most=2)
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "answer.json"
        seconds, megabytes = measure(__file__, "--depot", answer)
        saving, gap = json.loads(answer.read_text())
    report("200 components: best plan and bound", seconds, "s", at_most=30)
    report("200 components: peak memory", megabytes, "MB", at_most=1000)
    report("200 components: saving on the heuristic", saving, "%", at_least=0)
    report("200 components: gap to the bound", gap, "%")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--depot"]:
        Path(sys.argv[2]).write_text(json.dumps(solve(depot())))
    else:
        main()
