"""The one function that costs every plan.

A plan is a set of jobs, each a time and a component. Jobs at the same time form a visit. Up to the horizon T it costs

    S × visits + Σ cᵢᴾ over jobs + Σ [Mᵢ(a + d) − Mᵢ(a)] over spells,

where a component's jobs cut [0, T] into spells of length d, and a is its present age in the first and 0 after that.
If service continues after T, each component's last spell also pays for the age that it leaves.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.models.grouping._failures import CORRECTED_LIVES, Array, Index
from railmodels.models.grouping._problem import Problem

TIE = 1e-9  # costs, or times as a share of the horizon, that are closer than this count as equal


@dataclass(frozen=True, eq=False)
class Plan:
    """Planned work, and its expected cost up to the horizon."""

    setup_cost: float
    planned_cost: float
    failure_cost: float
    beyond_range: tuple[str, ...]  # components that it takes past the range of the `corrected` formula
    _names: tuple[str, ...] = field(repr=False)
    _time: Array = field(repr=False)
    _index: Index = field(repr=False)
    end_cost: float = 0.0  # the charge for the ages left at the horizon

    @property
    def cost(self) -> float:
        return self.setup_cost + self.planned_cost + self.failure_cost + self.end_cost

    @property
    def visits(self) -> Array:
        """The times at which work is done."""
        return np.unique(self._time)

    @property
    def _first_jobs(self) -> Array:
        """When each component's first job is, or inf."""
        first = np.full(len(self._names), np.inf)
        np.minimum.at(first, self._index, self._time)
        return first

    @property
    def jobs(self) -> pd.DataFrame:
        """`time, component`, in order of time and then of the component table."""
        return pd.DataFrame({"time": self._time, "component": np.array(self._names, dtype=object)[self._index]})


def cost_plan(problem: Problem, jobs: pd.DataFrame) -> Plan:
    """Cost any table of `time, component`."""
    if not {"time", "component"} <= set(jobs.columns):
        raise InputError("a plan needs the columns time and component")
    position = {name: i for i, name in enumerate(problem.names)}
    for row, time, name in zip(jobs.index, jobs["time"], jobs["component"].map(str), strict=True):
        check_number(f"plan, row {row}: time", time, minimum=0, maximum=problem.horizon)
        if name not in position:
            raise InputError(f"plan, row {row}: there is no component {name!r}")
    return make_plan(problem, jobs["time"], [position[str(name)] for name in jobs["component"]])


def make_plan(problem: Problem, times: ArrayLike, components: ArrayLike) -> Plan:
    """Cost the jobs given by their times and the positions of their components."""
    visits, visit = np.unique(np.asarray(times, dtype=float), return_inverse=True)
    new = np.diff(visits, prepend=-np.inf) > TIE * problem.horizon
    count = len(problem.names)
    visit, index = np.divmod(np.unique((np.cumsum(new) - 1)[visit] * count + np.asarray(components, np.intp)), count)
    visits = visits[new]
    which, start, end = spells(problem, visit, index)
    ages = spell_ages(problem, which, start, end, visits)[1]
    left = float(
        (problem._last_curve(which[end < 0], ages[end < 0])[0] - problem._curve(which[end < 0], ages[end < 0])[0]).sum()
    )
    failures = spell_costs(problem, which, start, end, visits)[0].sum() - left
    setups = problem.setup_cost * (np.count_nonzero(visits) if problem._in_depot else len(visits))
    planned = problem.planned_cost[index].sum()
    past = ages > CORRECTED_LIVES * problem.mttf[which]
    beyond = tuple(problem.names[i] for i in np.unique(which[past & problem._failures.polynomial[which]]))
    return Plan(float(setups), float(planned), float(failures), beyond, problem.names, visits[visit], index, left)


def spells(problem: Problem, visit: Index, index: Index) -> tuple[Index, Index, Index]:
    """Every spell's component and the visits that start and end it, where −1 is the present and −2 the horizon."""
    which = np.concatenate([index, problem._all])
    end = np.concatenate([visit, np.full(len(problem.names), -2)])
    order = np.lexsort((end, end < 0, which))
    which, end = which[order], end[order]
    return which, np.where(np.roll(end, 1) < 0, -1, np.roll(end, 1)), end


def spell_ages(problem: Problem, which: Index, start: Index, end: Index, visits: Array) -> tuple[Array, Array]:
    """The time since planned work at the start and at the end of each spell."""
    times = np.append(visits, [problem.horizon, 0])
    age = np.where(start < 0, problem.age[which], 0)
    return age, age + np.maximum(times[end] - times[start], 0)


def spell_costs(problem: Problem, which: Index, start: Index, end: Index, visits: Array) -> tuple[Array, Array]:
    """The cost of each spell, apart from jobs, and its derivative with respect to the spell's length."""
    cost, slope = spell_curve(problem, which, end, spell_ages(problem, which, start, end, visits)[1])
    cost[start < 0] -= problem._curve(problem._all, problem.age)[0]
    return cost, slope


def spell_curve(problem: Problem, which: Index, end: Index, ages: Array) -> tuple[Array, Array]:
    """The cost from new to these ages, and its derivative, with the charge on the spells that reach the horizon."""
    cost, slope = problem._curve(which, ages)
    if problem.end_of_horizon == "continue":
        cost[end < 0], slope[end < 0] = problem._last_curve(which[end < 0], ages[end < 0])
    return cost, slope


def cheapest(plans: list[Plan]) -> Plan:
    """The first of the plans that tie for the least cost."""
    least = min(plan.cost for plan in plans)
    return next(plan for plan in plans if plan.cost <= least + 1e-3 * TIE * abs(least))


def percent_below(cost: float, other: float) -> float:
    """How far `cost` is below `other`, as a percentage of `other`."""
    return 100 * (1 - cost / other) if other else 0.0


def work_packages(problem: Problem, plan: Plan) -> pd.DataFrame:
    """A row a visit: its `time`, number of `jobs`, `cost` with the set-up, and `components`."""
    jobs = plan.jobs.assign(cost=problem.planned_cost[plan._index]).groupby("time")
    packages = jobs.agg(jobs=("cost", "size"), cost=("cost", "sum"), components=("component", ", ".join)).reset_index()
    packages["cost"] += problem.setup_cost
    packages.insert(0, "visit", np.arange(1, len(packages) + 1))
    return packages
