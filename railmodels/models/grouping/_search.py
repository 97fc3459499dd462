"""The search for the cheapest plan.

Given the visits, each component's best choice among them is a shortest path. Given those choices, the best times of
the visits follow by Newton's method. The search alternates the two, and between them tries dropping, moving and adding
visits. It starts from the other plans, from the lower bound's paths and from evenly spaced visits.

Effort is counted in operations and never by the clock, and ties go to later work, so every run gives the same plan.
"""

import math
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve

from railmodels.models.grouping._bound import lower_bound, trace
from railmodels.models.grouping._failures import Array, Index
from railmodels.models.grouping._plan import (
    TIE,
    Plan,
    cheapest,
    make_plan,
    spell_ages,
    spell_costs,
    spell_curve,
    spells,
)
from railmodels.models.grouping._problem import MAX_JOBS, Problem

_EFFORT = 6e8  # look-ups of a spell's cost, after which no new descent begins
_STEP_EFFORT = 4000  # what one NumPy step is worth in look-ups
_EVEN_STARTS, _DEEP_STARTS = 8, 6


def improve(problem: Problem, given: list[Plan], effort: float = 1) -> tuple[Plan, float]:
    """A plan that costs no more than any of those given, and the lower bound."""
    bound, times, components = lower_bound(problem)
    best = search(problem, given, times, components, effort)
    return best, min(max(bound, 0.0), best.cost)


def search(problem: Problem, given: list[Plan], times: Array, components: Index, effort: float) -> Plan:
    """The best plan found from those given and from the bound's jobs, with this share of the full effort."""
    plans = [make_plan(problem, [], [])]
    if problem._may_pay.any():
        plans.append(_retime(problem, times, np.arange(len(times)), components))  # each job in a visit of its own
        if problem.setup_cost > 0:  # else there is nothing to share
            plans = _Search(problem, effort * _EFFORT).run([*given, make_plan(problem, times, components)]) + plans
    return cheapest([min(given, key=attrgetter("cost")), *plans])


class _Search:
    """Local search over sets of visits, with the cost of spells read from fine tables."""

    def __init__(self, problem: Problem, budget: float) -> None:
        self.budget = budget
        self.problem, self.index, self.effort = problem, np.flatnonzero(problem._may_pay), 0.0
        self.cycles = problem.horizon / problem._shortest.min()
        self.cells = math.ceil(max(40 * min(self.cycles, MAX_JOBS / len(self.index)), 1000))
        lengths = np.linspace(0, problem.horizon, self.cells + 1)
        self.later, self.first = (
            np.column_stack([problem._curve(i, age[i] + lengths)[0] for i in self.index])
            for age in (0 * problem.age, problem.age)
        )
        self.charges = None  # what reaching the horizon adds to each of those tables
        if problem.end_of_horizon == "continue":
            self.charges = [
                np.column_stack([problem._last_curve(i, age[i] + lengths)[0] for i in self.index]) - table
                for age, table in ((0 * problem.age, self.later), (problem.age, self.first))
            ]
        self.first -= self.first[0]
        self.planned = problem.planned_cost[self.index]
        self.nudge = TIE * (self.planned + problem.setup_cost)

    def run(self, given: list[Plan]) -> list[Plan]:
        starts = [self.assign(plan.visits) for plan in given if len(plan.visits) <= 3 * self.cycles + 20]
        plans = [self.settle(plan) for plan in starts]
        for plan in self.even_starts(len(cheapest(plans).visits) if plans else math.ceil(self.cycles)):
            if self.effort < self.budget / 2:
                plans.append(self.settle(plan))
        plans = _ranked(plans)
        for rank, plan in enumerate(plans[:_DEEP_STARTS]):
            plans[rank] = self.descend(plan)
        return plans

    def even_starts(self, guess: int) -> list[Plan]:
        """The best of the evenly spaced visits, with the first at once, after half a space or after a whole one."""
        counts = np.unique(np.round(np.geomspace(0.61, 1.63, 21) * (guess + 1)).astype(int))
        offsets = (1, 0.5, 0) if self.problem.age.any() or self.problem._in_depot else (1,)
        plans: list[Plan] = []
        for count in sorted(counts, key=lambda count: abs(count - guess)):
            for offset in offsets:
                if not plans or self.effort < self.budget / 4:
                    plans.append(self.assign((np.arange(count) + offset) / (count + offset) * self.problem.horizon))
        return _ranked(plans)[:_EVEN_STARTS]

    def cost(self, table: Array, lengths: ArrayLike) -> Array:
        """The cost of spells of these lengths, with a last axis for the components."""
        position = np.asarray(lengths) * (self.cells / self.problem.horizon)
        cell = np.minimum(np.maximum(position.astype(np.intp), 0), self.cells - 1)  # np.clip is slow on few values
        low = table[cell]
        self.effort += low.size + _STEP_EFFORT
        return low + (table[cell + 1] - low) * (position - cell)[..., None]

    def onward(self, lengths: Array, first: bool = False) -> Array:
        """As `cost`, for spells of which the last row reaches the horizon."""
        cost = self.cost(self.first if first else self.later, lengths)
        if self.charges:
            cost[-1] += self.cost(self.charges[first], lengths[-1])
        return cost

    def job(self, times: ArrayLike) -> Array:
        return self.planned + self.nudge * np.sqrt(np.abs(1 - np.asarray(times) / self.problem.horizon))[..., None]

    def arrivals(self, visits: Array, done: Array, times: Array) -> Array:
        """Each way of reaching `times` with no work since: from the present, or from work at one of the `visits`."""
        later = done[:, None] + self.cost(self.later, times - visits[:, None])
        return np.concatenate([self.cost(self.first, times)[None], later])

    def assign(self, visits: Array) -> Plan:
        """Let each component take its cheapest path through the visits."""
        if self.problem._in_depot:
            visits = np.union1d(visits, [0])
        times = np.append(visits, self.problem.horizon)
        done, previous = self.job(times), np.zeros((len(times), len(self.index)), np.intp)
        for v in range(len(times)):
            options = self.arrivals(times[:v], done[:v], times[v : v + 1])[:, 0]
            if self.charges and v == len(visits):
                options[0] += self.charges[True][-1]
                options[1:] += self.cost(self.charges[False], times[v] - visits)
            previous[v] = options.argmin(axis=0) - 1
            done[v] += options.min(axis=0)
        visit, column = trace(previous)
        return make_plan(self.problem, times[visit], self.index[column])

    def settle(self, plan: Plan) -> Plan:
        """Alternate between the best times and the best paths until neither gains."""
        for _ in range(12):
            visits, visit = np.unique(plan._time, return_inverse=True)
            self.effort += 200 * len(visit) + 20 * _STEP_EFFORT
            plan = _retime(self.problem, visits, visit, plan._index)
            better = self.assign(plan.visits)
            if better.cost >= plan.cost * (1 - TIE) or self.effort > self.budget:
                break
            plan = better
        return plan

    def descend(self, plan: Plan) -> Plan:
        while self.effort + 40 * len(plan.visits) ** 2 * len(self.index) < self.budget:  # if a sweep still fits
            better = self.settle(self.assign(self.sweep(plan.visits)))
            if better.cost >= plan.cost * (1 - TIE):
                break
            plan = better
        return plan

    def sweep(self, visits: Array) -> Array:
        """From first to last, drop or move each visit and try a new one after it, with all paths chosen afresh."""
        horizon = self.problem.horizon
        ahead = np.append(visits, horizon)
        rest = np.zeros((len(ahead), len(self.index)))  # the cost from work at each visit onwards
        for v in reversed(range(len(visits))):
            rest[v] = self.job(ahead[v]) + (self.onward(ahead[v + 1 :] - ahead[v]) + rest[v + 1 :]).min(axis=0)
        kept, done = np.zeros(0), rest[:0]
        reach = self.onward(ahead, first=True)  # the cost of arriving at each visit ahead from those kept
        for step in range(2 * len(visits) + 1):
            v = (step + 1) // 2  # the first visit ahead; on odd steps the one before it is lifted out
            start = kept[-1] if len(kept) else 0
            trial = start + (ahead[v] - start) * np.arange(16) / 16
            trial = np.append(ahead[v - 1], trial) if step % 2 else trial
            trial = trial[trial >= start]
            without = (reach[v:] + rest[v:]).min(axis=0)
            here = self.arrivals(kept, done, trial).min(axis=0) + self.job(trial)
            onward = self.onward(ahead[v:, None] - trial)
            gain = np.maximum(without - here - (onward + rest[v:, None]).min(axis=0), 0).sum(axis=1)
            gain -= self.problem.setup_cost * ((trial > 0) | (not self.problem._in_depot))
            margin = 1e-2 * TIE * without.sum()
            best = int(np.argmax(gain >= gain.max() - margin))
            if gain[best] > margin:
                kept, done = np.append(kept, trial[best]), np.vstack([done, here[best]])
                reach[v:] = np.minimum(reach[v:], here[best] + onward[:, best])
        return np.unique(kept)


def _ranked(plans: list[Plan]) -> list[Plan]:
    """The plans from the cheapest, with one of each cost."""
    ranked = []
    while plans:
        ranked.append(cheapest(plans))
        plans = [plan for plan in plans if plan.cost > ranked[-1].cost * (1 + TIE)]
    return ranked


def _retime(problem: Problem, visits: Array, visit: Index, index: Index) -> Plan:
    """Move the visits to their best times, each keeping its jobs, by Newton's method."""
    which, start, end = spells(problem, visit, index)
    size = len(visits) + 2  # then the horizon and the present, which stay where they are
    start_, end_ = start % size, end % size
    rows, columns = np.concatenate([start_, end_, start_, end_]), np.concatenate([start_, end_, end_, start_])
    mttf = problem.mttf[which]
    cost, slope = spell_costs(problem, which, start, end, visits)
    for _ in range(25):
        gradient = (np.bincount(end_, slope, size) - np.bincount(start_, slope, size))[:-2]
        free = np.append((visits > 0) | ((gradient < 0) & (not problem._in_depot)), [False, False])
        if not free.any() or cost.sum() <= 0:
            break
        # Curvature is kept positive, so that each step leads downhill.
        ages = spell_ages(problem, which, start, end, visits)[1]
        bend = (spell_curve(problem, which, end, ages + 1e-4 * mttf)[1] - slope) / (1e-4 * mttf)
        bend = np.abs(bend) + 1e-3 * slope / np.maximum(ages, 1e-3 * mttf) + 1e-9 * cost.sum() / problem.horizon**2
        values, step = np.concatenate([bend, bend, -bend, -bend]), np.zeros(size)
        if size < 200:
            hessian = np.bincount(rows * size + columns, values, size * size).reshape(size, size)
            step[free] = np.linalg.lstsq(hessian[free][:, free], -gradient[free[:-2]])[0]
        else:
            matrix = sparse.csc_array((values, (rows, columns)), shape=(size, size))
            step[free] = spsolve(matrix[free][:, free], -gradient[free[:-2]])
        if not -gradient @ step[:-2] > 1e-3 * TIE * cost.sum():
            break
        for length in 0.25 ** np.arange(6):
            trial = np.clip(visits + length * step[:-2], 0, problem.horizon)
            new_cost, new_slope = spell_costs(problem, which, start, end, trial)
            if new_cost.sum() < cost.sum():
                visits, cost, slope = trial, new_cost, new_slope
                break
        else:
            break
    useful = visits[visit] < problem.horizon
    return make_plan(problem, visits[visit][useful], index[useful])
