"""Vatn's heuristic for dynamic grouping: steps 0 to 4 of section 21.3.2.

At time t₀ each component is due at tᵢ* = t₀ + xᵢ* − ageᵢ, or at once if that has passed. The first k to fall due
form a candidate group K, done at the time t that minimises Eq. 21.4:

    c(t, k) = S + Σ_{i ∈ K} [cᵢᴾ + Mᵢ(t − t₀ + ageᵢ) − Mᵢ(ageᵢ) + (T − t) Φᵢ*]
                + Σ_{i ∉ K} [cᵢᴾ + S/kᵢ + Mᵢ(tᵢ* − t₀ + ageᵢ) − Mᵢ(ageᵢ) + (T − tᵢ*) Φᵢ*].

The cheapest candidate is done, the ages are updated, and the next group is planned from there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from railmodels.models.grouping._failures import Array, Index
from railmodels.models.grouping._plan import TIE, Plan, cheapest, make_plan
from railmodels.models.grouping._problem import Problem, check_size, group_sizes, optima

_MAX_PASSES, _MAX_VISITS = 20, 2500  # visits over all passes, each counting once more for every 100 components
_SHARES = np.linspace(0, 1, 41)


@dataclass(frozen=True, eq=False)
class Passes:
    """The heuristic's plans, each made with the average group sizes of the one before."""

    plans: tuple[Plan, ...]
    group_sizes: tuple[Array, ...]  # each component's average in each plan
    settled: bool  # whether the last plan gives back the sizes it was made with
    plan: Plan  # the last if settled, and otherwise the cheapest


class Group(NamedTuple):
    cost: float
    time: float
    members: Index


class Scheduler:
    """Step 0, and steps 1 to 3 from any time and ages."""

    def __init__(self, problem: Problem, group_size: ArrayLike) -> None:
        sizes = group_sizes(problem, group_size)
        self.problem, self.share = problem, problem.setup_cost / sizes
        self.interval, self.rate = optima(problem, sizes)
        check_size(problem, self.interval)

    def queue(self, age: Array) -> tuple[Index, Array, int]:
        """The components that will fall due, in order; how long each has; and the number of candidate groups."""
        wait = self.interval - age
        order = np.argsort(wait, kind="stable")[: np.isfinite(wait).sum()]
        wait = np.maximum(wait[order], 0)
        again = np.minimum.accumulate(wait + self.interval[order])
        return order, wait, int(np.sum(wait <= again * (1 + TIE)))

    def groups(self, now: float, age: Array, every: bool = False) -> list[Group]:
        """The candidate groups at their best times: all of them, or only those that may be the cheapest."""
        problem, (order, wait, count) = self.problem, self.queue(age)
        if not count:
            return []
        ahead = np.full(len(age), problem.horizon - now)
        ahead[order] = wait
        own, spent = problem._curve(problem._all, age + np.outer([1, 0], ahead))[0]
        own -= ahead * self.rate
        total = (own - spent + (problem.horizon - now) * self.rate).sum() + problem.setup_cost
        total += (problem.planned_cost + self.share)[order].sum()

        def extra(members: Index, delay: Array) -> Array:  # what joining the group adds to each one's cost
            failures = problem._curve(members, age[members] + delay[:, None])[0]
            return failures - delay[:, None] * self.rate[members] - (own + self.share)[members]

        def slope(delay: float, members: Index) -> float:
            return float((problem._curve(members, age[members] + delay)[1] - self.rate[members]).sum())

        # A group's time lies between its first and last members' due times. Scan for all groups, then refine.
        delays = wait[0] + (wait[count - 1] - wait[0]) * _SHARES
        costs = extra(order[:count], delays).cumsum(axis=1)
        bends = np.abs(np.pad(np.diff(costs, 2, axis=0), ((1, 1), (0, 0)), mode="edge"))
        costs[1:][delays[:-1, None] >= wait[:count]] = np.inf
        best, columns = costs.argmin(axis=0), np.arange(count)
        floors = costs[best, columns] - bends[best, columns] / 2  # no minimum hides further below the scan
        floors = np.maximum(floors, -self.share[order[:count]].cumsum())
        found, least = {}, np.inf
        for k in np.argsort(floors, kind="stable"):
            if floors[k] > least + TIE * abs(total) and not every:
                break
            members = order[: k + 1]
            low, high = delays[max(best[k] - 1, 0)], min(delays[min(best[k] + 1, len(delays) - 1)], wait[k])
            if low >= high or slope(low, members) >= 0:
                delay = min(low, high)
            elif slope(high, members) <= 0:
                delay = high
            else:
                delay = brentq(slope, low, high, (members,), xtol=1e-13 * high)
            added = extra(members, np.array([delay])).sum()
            found[k], least = Group(float(total + added), now + float(delay), members), min(least, added)
        return [found[k] for k in sorted(found)]

    def next_group(self, now: float, age: Array) -> Group | None:
        """The cheapest candidate, and the largest of those that tie."""
        groups = self.groups(now, age)
        least = min((group.cost for group in groups), default=0)
        return next((g for g in reversed(groups) if g.cost <= least + 1e-3 * TIE * abs(least)), None)

    def plan(self) -> Plan:
        now, age = 0.0, self.problem.age.copy()
        times: list[float] = []
        components: list[int] = []
        while (group := self.next_group(now, age)) and group.time < self.problem.horizon:
            age += group.time - now
            age[group.members], now = 0, group.time
            times += [now] * len(group.members)
            components += group.members.tolist()
        return make_plan(self.problem, times, components)


def candidate_groups(problem: Problem, group_size: ArrayLike) -> pd.DataFrame:
    """The choice of the first group: `k, component, due`, and for each candidate its `cost`, `time` and if `chosen`."""
    scheduler = Scheduler(problem, group_size)
    order, wait, _ = scheduler.queue(problem.age)
    groups, best = scheduler.groups(0, problem.age, every=True), scheduler.next_group(0, problem.age)
    table = pd.DataFrame({"k": np.arange(len(order)) + 1, "component": [problem.names[i] for i in order], "due": wait})
    return table.assign(
        cost=pd.Series([group.cost for group in groups], dtype=float),
        time=pd.Series([group.time for group in groups], dtype=float),
        chosen=table["k"] <= (len(best.members) if best else 0),
    )


def heuristic_plan(problem: Problem, group_size: ArrayLike) -> Plan:
    """One pass of the heuristic, from a guess at how many components share a set-up."""
    return Scheduler(problem, group_size).plan()


def heuristic_passes(problem: Problem, group_size: ArrayLike) -> Passes:
    """Repeat the heuristic with the group sizes it produces, until they settle or cycle, or the passes run out."""
    tried, plans = [group_sizes(problem, group_size)], []
    while True:
        plan = heuristic_plan(problem, tried[-1])
        _, visit, size = np.unique(plan._time, return_inverse=True, return_counts=True)
        jobs, shared = (np.bincount(plan._index, weights, len(problem.names)) for weights in (None, size[visit]))
        sizes = np.where(jobs > 0, shared / np.maximum(jobs, 1), tried[-1])
        seen = [np.array_equal(sizes, earlier) for earlier in tried]
        plans.append(plan)
        tried.append(sizes)
        settled = seen[-1] or problem.setup_cost == 0
        if (
            settled
            or any(seen)
            or len(plans) == _MAX_PASSES
            or len(plans) * len(size) * (1 + len(sizes) / 100) > _MAX_VISITS
        ):
            return Passes(tuple(plans), tuple(tried[1:]), settled, plan if settled else cheapest(plans))
