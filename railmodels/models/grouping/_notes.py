"""What a planner should be told about single components."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.models.grouping._failures import CORRECTED_LIVES, CORRECTED_SHAPES
from railmodels.models.grouping._plan import Plan
from railmodels.models.grouping._problem import Problem, group_sizes, optima

_RUN = "run to failure"
_RANGE = f"the range of corrected ({CORRECTED_LIVES:g} MTTFs)"


def notes(problem: Problem, group_size: ArrayLike, plan: Plan, *compared: Plan) -> pd.DataFrame:
    """`component, note` for each unusual component of `plan`. The `compared` plans are checked for range as well."""
    interval, rows = optima(problem, group_sizes(problem, group_size))[0], []
    others = {name for other in compared for name in other.beyond_range}
    for i, name in enumerate(problem.names):
        times = plan._time[plan._index == i]
        first = "not planned before the horizon" if not len(times) else f"first planned at {_rounded(times[0])}"
        first = "planned at once" if len(times) and times[0] == 0 else first
        found = []
        if problem.shape[i] <= 1:
            found.append("does not wear out (shape ≤ 1): run to failure")
        elif problem.planned_cost[i] >= problem.unplanned_cost[i]:
            found.append(f"planned work costs at least as much as a failure: {first if len(times) else _RUN}")
        elif np.isinf(interval[i]):
            found.append(f"no regular interval is cheaper than running to failure: {first}")
        if problem.age[i] > interval[i]:
            found.append(f"overdue by {_rounded(problem.age[i] - interval[i])}: {first}")
        if problem.failure_model == "corrected" and not problem._failures.polynomial[i]:
            low, high = CORRECTED_SHAPES
            found.append(f"shape outside the range of corrected ({low:g} to {high:g}): renewal is used")
        elif name in plan.beyond_range:
            found.append(f"passes {_RANGE}: renewal is used from there")
        elif problem._failures.polynomial[i] and (name in others or interval[i] > CORRECTED_LIVES * problem.mttf[i]):
            found.append(f"in a comparison, passes {_RANGE}: renewal is used from there")
        rows += [(name, note) for note in found]
    return pd.DataFrame(rows, columns=["component", "note"])


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 1000 else f"{time:.4g}"
