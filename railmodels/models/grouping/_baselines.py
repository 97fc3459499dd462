"""Two plans to compare with: fixed groups at fixed intervals, and every component on its own.

A fixed group G at interval x costs (S + Σ_G [cᵢᴾ + Mᵢ(x)]) / x a unit of time, and each group pays its own set-up.
Components are ordered by their own intervals, and dynamic programming cuts that order into the cheapest groups.
"""

import numpy as np
from scipy.optimize import brentq

from railmodels.models.grouping._failures import Array, Index
from railmodels.models.grouping._plan import TIE, Plan, make_plan
from railmodels.models.grouping._problem import Problem


def separate_plan(problem: Problem) -> Plan:
    """No grouping: each component at the interval that suits it when it pays the whole set-up cost."""
    interval = problem._alone[0]
    return _periodic(problem, [(np.array([i]), interval[i]) for i in np.flatnonzero(np.isfinite(interval))])


def static_plan(problem: Problem) -> Plan:
    """Static grouping: the groups and intervals with the least long-run cost."""
    return _periodic(problem, static_groups(problem))


def static_groups(problem: Problem) -> list[tuple[Index, float]]:
    """Each group's members and interval. A component in none runs to failure."""
    shortest, (alone, alone_rate) = problem._shortest, problem._alone
    order = np.argsort(shortest, kind="stable")[: np.isfinite(shortest).sum()]
    if not len(order):
        return []
    grid = np.geomspace(shortest.min() / 1.1, 1.1 * np.where(np.isfinite(alone), alone, 3 * shortest)[order].max(), 600)
    cycles = problem.planned_cost[order, None] + problem._curve(order[:, None], grid)[0]
    total, last = np.zeros(len(order) + 1), []
    for end, i in enumerate(order):  # the last group is order[end − size + 1 : end + 1]
        rates = (problem.setup_cost + cycles[end::-1].cumsum(axis=0)) / grid
        options = total[end::-1] + np.append(alone_rate[i], rates[1:].min(axis=1))
        size = int(np.argmax(options <= options.min() * (1 + TIE))) + 1
        total[end + 1] = options[size - 1]
        last.append((size, int(rates[size - 1].argmin())))
    groups, end = [], len(order)
    while end:
        size, node = last[end - 1]
        members, end = order[end - size : end], end - size
        interval = alone[members[0]] if size == 1 else _common_interval(problem, members, grid, node)
        if np.isfinite(interval):
            groups.append((members, interval))
    return groups


def _common_interval(problem: Problem, members: Index, grid: Array, node: int) -> float:
    def slope(interval: float) -> float:
        cost, rate = problem._curve(members, interval)
        return float((rate * interval - cost - problem.planned_cost[members]).sum() - problem.setup_cost)

    low, high = grid[max(node - 1, 0)], grid[min(node + 1, len(grid) - 1)]
    return brentq(slope, low, high, xtol=1e-13 * high) if slope(low) < 0 < slope(high) else grid[node]


def _periodic(problem: Problem, groups: list[tuple[Index, float]]) -> Plan:
    """A group is first visited when its mean age reaches its interval. A last visit that does not pay is left out."""
    times: list[float] = []
    components: list[int] = []
    for members, interval in groups:
        age = problem.age[members]
        first = max(interval - np.average(age, weights=(problem.unplanned_cost / problem.mttf)[members]), 0)
        visits = np.arange(first, problem.horizon, interval)
        if len(visits):
            age = age + first if len(visits) == 1 else np.full(len(members), interval)
            left = problem.horizon - visits[-1]
            kept, renewed = problem._last_curve(members, [age + left, np.full(len(members), left)])[0]
            before = problem._curve(members, age)[0]
            if (kept - before - renewed - problem.planned_cost[members]).sum() <= problem.setup_cost:
                visits = visits[:-1]
        times += np.repeat(visits, len(members)).tolist()
        components += members.tolist() * len(visits)
    return make_plan(problem, times, components)
