"""Plan 500 invented projects over ten years.

The seeded portfolio has spread and repeated costs, mandatory projects and exclusive groups. Each year's budget is a
share of all the projects' first payments: 4% funds about a third of them, and 12% most of those that pay. Times are
wall seconds for one call with its default time limit. The gap is the most that any plan could add, as a share of the
solver's upper bound; it is 0 when the plan is proven optimal. Two simple alternatives stand beside it: going down the
ranked list, as the chapter would, and rounding the linear relaxation. Last comes the whole notebook, with its figures,
the budget curve and the simulation.
"""

import runpy
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import measure, report
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from railmodels.models import lcc
from railmodels.models.lcc._planning import _problem

portfolios = runpy.run_path(str(Path(__file__).parents[1] / "lcc" / "portfolios.py"))


def rounded_relaxation(table, costs, budget):
    """Let projects be funded in part, then take whole starts in the order of those parts, wherever they fit."""
    problem = _problem(table, costs, budget, 10)
    starts, left = problem.starts, problem.budget.copy()
    own = sparse.csr_array(np.arange(len(table))[:, None] == starts.project, dtype=float)
    once = sparse.vstack([own, starts.groups @ own]).tocsc()
    least = np.pad(starts.mandatory, (0, once.shape[0] - len(table)))
    limits = [LinearConstraint(starts.spending, ub=left), LinearConstraint(once, least, 1)]
    part = milp(-starts.gain, constraints=limits).x.round(6)
    needed, used, total = starts.mandatory[starts.project], np.zeros(once.shape[0]), 0.0
    for k in np.lexsort((-starts.gain / starts.cost, -part, ~needed)):
        rules = once[:, [k]].indices
        if (needed[k] or starts.gain[k] > 0) and not used[rules].any() and (starts.spending[:, k] <= left).all():
            left, used[rules], total = left - starts.spending[:, k], 1, total + starts.gain[k]
    assert (used >= least).all(), "a mandatory project found no room"
    return total


def main():
    costs = portfolios["COSTS"]
    for size, share in ((50, 0.04), (500, 0.12), (500, 0.04)):
        table = portfolios["random_portfolio"](size, seed=0)
        budget, case = round(share * table["cost"].sum(), -4), f"{size} projects, budget {share:.0%}"
        start = time.perf_counter()
        plan = lcc.best_plan(table, costs, budget)
        report(f"{case}: plan", time.perf_counter() - start, "s", at_most=30)
        report(f"{case}: gap, {'proven optimal' if plan.optimal else 'time limit hit'}", 100 * plan.gap, "%")
        listed = lcc.ranked_plan(table, costs, budget)
        report(f"{case}: gain over the ranked list", 100 * (plan.net_benefit / listed.net_benefit - 1), "%")
        start = time.perf_counter()
        rounded = rounded_relaxation(table, costs, budget)
        report(f"{case}: rounded relaxation", time.perf_counter() - start, "s")
        report(f"{case}: gain over the rounded relaxation", 100 * (plan.net_benefit / rounded - 1), "%")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "projects.csv"
        table.to_csv(file, index=False)
        options = ["-p", "projects", file, "-p", "yearly_budget", budget, "--out", Path(folder) / "out"]
        seconds, megabytes = measure("-m", "railmodels", "run", "03_project_ranking", *options)
    report(f"{case}: whole notebook", seconds, "s")
    report(f"{case}: its peak memory", megabytes, "MB")


if __name__ == "__main__":
    main()
