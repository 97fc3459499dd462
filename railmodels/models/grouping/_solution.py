"""The advised plan from today's ages.

For a unit that is scrapped at the horizon, it is the cheapest plan found. For one that stays in service, the horizon is
only where the sums stop, and must not steer what is done next. So the next visit comes from a search over a fixed
number of the long-run pattern's cycles, and the rest of the plan is then the cheapest way on to the horizon.
"""

from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.models.grouping._baselines import separate_plan, static_plan
from railmodels.models.grouping._bound import lower_bound
from railmodels.models.grouping._doubts import (
    horizon_warnings,
    plan_notes,
    survivor_warnings,
    table_warnings,
    too_short,
)
from railmodels.models.grouping._failures import Array, Index
from railmodels.models.grouping._heuristic import Passes, heuristic_passes
from railmodels.models.grouping._plan import TIE, Plan, make_plan, percent_below
from railmodels.models.grouping._problem import Problem
from railmodels.models.grouping._search import improve, search
from railmodels.words import listed, number, summary

_CYCLES = 12.5  # of the pattern's shortest interval


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The advised plan, a cost that no plan can beat, and the simpler plans."""

    plan: Plan
    lower_bound: float
    heuristic: Passes
    static: Plan
    separate: Plan
    next_visit: float | None = None  # from today. If service continues, it may lie beyond the horizon
    next_visit_components: tuple[str, ...] = ()
    saving_percent: float | None = None  # on the heuristic's first pass. None if the horizon is too short to tell
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def plans(self) -> dict[str, Plan]:
        """The simpler plans, and last the advised one."""
        return {
            "no grouping": self.separate,
            "static grouping": self.static,
            "heuristic, first pass": self.heuristic.plans[0],
            "heuristic, repeated": self.heuristic.plan,
            "best plan": self.plan,
        }

    @property
    def costs(self) -> pd.DataFrame:
        """A row for each of `plans`, with its number of visits, its cost and the parts of that."""
        parts = ["setup_cost", "planned_cost", "failure_cost", "cost", "end_cost"]
        rows = [(name, len(plan.visits), *attrgetter(*parts)(plan)) for name, plan in self.plans.items()]
        return pd.DataFrame(rows, columns=["plan", "visits", *parts])

    @property
    def gap_percent(self) -> float:
        """The most that any other plan could save, as a percentage of this plan's cost."""
        return percent_below(self.lower_bound, self.plan.cost)

    def __repr__(self) -> str:
        visit = (
            "none" if self.next_visit is None else f"{number(self.next_visit)}: {listed(self.next_visit_components)}"
        )
        costs = {"cost": number(self.plan.cost, 6), "lower bound": number(self.lower_bound, 6)}
        return summary(
            "Maintenance plan", {"next visit": visit, "visits": len(self.plan.visits)} | costs, self.warnings
        )


def optimise(problem: Problem, group_size: ArrayLike | None = None) -> Solution:
    """Find the plan to advise from today's ages, and a lower bound on the cost of every plan.

    Parameters
    ----------
    problem
        From `make_problem`.
    group_size
        The first guess of Vatn's heuristic at how many components share a set-up. By default, all of them.

    Examples
    --------
    >>> from railmodels.models import grouping
    >>> parts = {"component": ["damper", "gearbox"], "planned_cost": [400, 5000], "failure_cost": [6000, 20000]}
    >>> parts = pd.DataFrame(parts).assign(mttf=[1.6, 4.0], shape=3.5, age=[0.45, 0.0])
    >>> solution = grouping.optimise(grouping.make_problem(parts, setup_cost=500, horizon=4, end_of_horizon="continue"))
    >>> round(solution.next_visit, 1), solution.next_visit_components
    (0.3, ('damper',))
    """
    heuristic = heuristic_passes(problem, len(problem.names) if group_size is None else group_size)
    static, separate = static_plan(problem), separate_plan(problem)
    plan, bound, ahead = best_plan(problem, [min(heuristic.plans, key=attrgetter("cost")), static, separate])
    first = ahead._time[:1]
    names = tuple(problem.names[i] for i in ahead._index[np.isin(ahead._time, first)])
    saving = None if too_short(problem) else percent_below(plan.cost, heuristic.plans[0].cost)
    warnings = (*table_warnings(problem), *horizon_warnings(problem), *survivor_warnings(problem, plan))
    time = float(first[0]) if len(first) else None
    return Solution(plan, bound, heuristic, static, separate, time, names, saving, warnings, plan_notes(problem, plan))


def best_plan(problem: Problem, given: list[Plan]) -> tuple[Plan, float, Plan]:
    """The advised plan, the lower bound, and the plan that chose the next visit."""
    if problem.end_of_horizon == "retire" or np.isinf(problem._pattern.base):
        plan, bound = improve(problem, given)
        return plan, bound, plan
    ahead = look_ahead(problem)
    start = float(ahead._time[ahead._time > 0 if problem._in_depot else slice(None)].min(initial=np.inf))
    settled = (ahead._time <= start) & (ahead._time < problem.horizon)
    times, index = ahead._time[settled], ahead._index[settled]
    bound, path_times, path_index = lower_bound(problem)
    if start < problem.horizon:
        last = -problem.age
        np.maximum.at(last, index, times)
        rest = replace(problem, age=start - last, horizon=problem.horizon - start, _in_depot=False)
        margin = 0.1 * problem._pattern.intervals.min()

        def later(times: Array, index: Index) -> tuple[Array, Index]:
            kept = (times > start + margin) & (times < problem.horizon)
            return times[kept] - start, index[kept]

        starts = [make_plan(rest, *later(plan._time, plan._index)) for plan in (ahead, *given)]
        found = search(rest, starts, *later(path_times, path_index), effort=0.5)
        kept = found._time > TIE * problem.horizon
        times, index = np.append(times, found._time[kept] + start), np.append(index, found._index[kept])
    plan = make_plan(problem, times, index)
    return plan, min(max(bound, 0.0), plan.cost), ahead


def look_ahead(problem: Problem) -> Plan:
    """The best plan over a span that depends on the components alone."""
    pattern = problem._pattern
    far = replace(problem, horizon=_CYCLES * pattern.intervals.min())
    # Start from the pattern itself, joined when its most frequent component falls due.
    frequent = pattern.multiples == pattern.multiples.min()
    first = max(
        pattern.intervals.min() - np.average(problem.age[frequent], weights=pattern.rates[frequent] + 1e-300), 0
    )
    jobs = [
        (first + turn * pattern.base, i)
        for i in np.flatnonzero(pattern.intervals < problem.age + far.horizon).tolist()
        for turn in range(
            max(round((pattern.intervals[i] - problem.age[i] - first) / pattern.base), 0),
            int(np.ceil((far.horizon - first) / pattern.base)),
            int(pattern.multiples[i]),
        )
    ]
    return improve(far, [make_plan(far, [t for t, _ in jobs], [i for _, i in jobs])], effort=0.5)[0]
