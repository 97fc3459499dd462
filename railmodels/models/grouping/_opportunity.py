"""Opportunity maintenance: a failure brings the unit into the depot, so the set-up at that time is already paid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.models.grouping._failures import Array
from railmodels.models.grouping._heuristic import Scheduler
from railmodels.models.grouping._plan import Plan, make_plan
from railmodels.models.grouping._problem import Problem
from railmodels.models.grouping._solution import best_plan


@dataclass(frozen=True, eq=False)
class Opportunity:
    """What to do at a failure. Costs run from the failure to the horizon, and leave out the failure itself."""

    time: float
    now: tuple[str, ...]  # the components to maintain while the unit is in
    plan: Plan  # those jobs and all later ones, in the original time
    lower_bound: float
    unchanged_cost: float  # of keeping to the old plan
    next_visit: float | None = None  # after the failure, in the original time


def opportunity(problem: Problem, plan: Plan, failure_at: float, failed_component: str | None = None) -> Opportunity:
    """The plan to advise from a failure, whose set-up is free.

    Parameters
    ----------
    problem, plan
        The problem, and the plan that was followed until the failure.
    failure_at
        The time of the failure, before the horizon.
    failed_component
        The component that failed, which is then as new at no planned cost.

    Examples
    --------
    >>> from railmodels.models import grouping
    >>> parts = {"component": ["damper", "gearbox"], "planned_cost": [400, 5000], "failure_cost": [6000, 20000]}
    >>> problem = grouping.make_problem(pd.DataFrame(parts).assign(mttf=[1.6, 4], shape=3.5), setup_cost=500, horizon=4)
    >>> grouping.opportunity(problem, grouping.static_plan(problem), failure_at=0.7).now
    ('damper',)
    """
    age = _ages(problem, plan, failure_at)
    if failed_component is not None:
        if str(failed_component) not in problem.names:
            raise InputError(f"failed_component {failed_component!r} is not in the table of components")
        age[problem.names.index(str(failed_component))] = 0
    rest = replace(problem, age=age, horizon=problem.horizon - failure_at, _in_depot=True)
    ahead = plan._time >= failure_at
    unchanged = make_plan(rest, plan._time[ahead] - failure_at, plan._index[ahead])
    best, bound, advised = best_plan(rest, [unchanged])
    now = tuple(problem.names[i] for i in best._index[best._time == 0])
    later = next((failure_at + time for time in advised.visits.tolist() if time > 0), None)
    return Opportunity(failure_at, now, replace(best, _time=best._time + failure_at), bound, unchanged.cost, later)


def heuristic_opportunity(problem: Problem, group_size: ArrayLike, failure_at: float) -> pd.DataFrame:
    """Vatn's test (section 21.3.3) on the next group of the heuristic's plan, a row an activity in order of `due`.

    Those already due are `done`. The others are tested in turn, until `cost_if_done` (C₁) exceeds `cost_if_left` (C₂).
    `next_time` is that of the next group, if the activities down to this row are done now.
    """
    scheduler = Scheduler(problem, group_size)
    plan = scheduler.plan()
    age = _ages(problem, plan, failure_at)
    due = failure_at + scheduler.interval - age
    members = plan._index[plan._time == plan._time[plan._time >= failure_at].min(initial=np.inf)]
    rows, going, before = [], True, scheduler.next_group(failure_at, age)
    for i in members[np.argsort(due[members], kind="stable")]:
        age[i] = 0
        after = scheduler.next_group(failure_at, age)
        assert before and after  # a member of a group has a finite interval
        costs = (after.cost + problem.planned_cost[i], before.cost)
        going = bool(due[i] <= failure_at or (going and costs[0] <= costs[1]))
        rows.append((problem.names[i], due[i], *costs, going, after.time))
        before = after
    return pd.DataFrame(rows, columns=["component", "due", "cost_if_done", "cost_if_left", "done", "next_time"])


def _ages(problem: Problem, plan: Plan, failure_at: float) -> Array:
    check_number("failure_at", failure_at, minimum=0)
    if failure_at >= problem.horizon:
        raise InputError(f"failure_at ({failure_at:g}) must be before horizon ({problem.horizon:g})")
    if plan._names != problem.names:
        raise InputError("plan was made for other components")
    last, past = -problem.age, plan._time < failure_at
    np.maximum.at(last, plan._index[past], plan._time[past])
    return failure_at - last
