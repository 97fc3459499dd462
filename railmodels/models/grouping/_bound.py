"""A lower bound on the cost of every plan, at any times.

1. Prices λᵢ(t) ≥ 0 with Σᵢ λᵢ(t) ≤ S share out the set-up cost. Each component then finds its cheapest path alone,
   paying λᵢ(t) for work at t, and the sum of these paths is no more than any plan costs.
2. The paths run on a grid, with costs M̃ whose straight-line interpolation lies under M. Rounding all of a plan's times
   to the grid with one random offset costs, on average, that interpolation. So no plan beats the best one on the grid.

Any prices give a valid bound. Good ones come from coordinate ascent on a smoothed dual, one node at a time.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from railmodels.models.grouping._failures import Array, Index
from railmodels.models.grouping._problem import Problem

_NODES_AN_INTERVAL = 12
_WORK = 6e7  # the most components × nodes²
_TEMPERATURES = np.geomspace(0.1, 0.008, 14)  # one a sweep, in units of S / √components
_DEPTH = 200  # no weight falls below exp(−_DEPTH)


def lower_bound(problem: Problem) -> tuple[float, Array, Index]:
    """The bound, and the times and components of the jobs that the components choose at the final prices."""
    index, idle = np.flatnonzero(problem._may_pay), np.flatnonzero(~problem._may_pay)
    age = problem.age[idle]
    unavoidable = float((problem._last_curve(idle, age + problem.horizon)[0] - problem._curve(idle, age)[0]).sum())
    if not len(index):
        return unavoidable, np.zeros(0), index
    wanted = max(_NODES_AN_INTERVAL * problem.horizon / problem._shortest.min(), 120)
    nodes = math.ceil(min(wanted, math.sqrt(_WORK / len(index)), 2000))
    step = problem.horizon / nodes
    first, spell = _tables(problem, index, step, nodes, last=False)
    planned = problem.planned_cost[index]
    setup = np.full(nodes, problem.setup_cost)
    setup[0] *= not problem._in_depot
    shares = steady_prices(problem, index, step * np.unique(np.geomspace(1, 3 * nodes, 400).astype(int)))
    steady, final = shares * (setup > 0)[:, None], spell
    if problem.end_of_horizon == "continue":  # rounding may put a job on the horizon itself
        whole, final = _tables(problem, index, step, nodes, last=True)
        final = np.minimum(final, spell + planned + shares)
        first[-1] = np.minimum(whole[-1], first[-1] + planned + shares)
    options = [steady]
    if len(index) > 1 and problem.setup_cost > 1e-12 * problem.unplanned_cost[index].max():
        options.append(_ascend(first, spell, final, planned, steady, setup))
    options = [prices * (setup / np.maximum(prices.sum(axis=1), 1e-300))[:, None] for prices in options]  # sum to S
    paths = [_paths(first, spell, final, planned + prices) for prices in options]
    node, column = paths[-1][1:]
    return unavoidable + max(path[0] for path in paths), node.astype(float) * step, index[column]


def _tables(problem: Problem, index: Index, step: float, nodes: int, last: bool) -> tuple[Array, Array]:
    """The lowered costs of spells from the present and from new, a column a component."""
    spell = np.column_stack([under(problem, i, 0, step, nodes, last) for i in index.tolist()])
    first = spell.copy()
    for position, i in enumerate(index.tolist()):
        if problem.age[i]:
            first[:, position] = under(problem, i, problem.age[i], step, nodes, last)
    if last:
        first += problem._last_curve(index, problem.age[index])[0] - problem._curve(index, problem.age[index])[0]
    return first, spell


def under(problem: Problem, component: int, age: float, step: float, nodes: int, last: bool = False) -> Array:
    """Values at 0, step, … whose straight-line interpolation never exceeds M(age + t) − M(age). The first is 0.

    With `last`, M is the cost of a spell that reaches the horizon.
    """
    curve = problem._last_curve if last else problem._curve
    needed = 8 * step * problem.shape[component] / problem.mttf[component]  # to follow every bend of the failure rate
    parts = math.ceil(min(max(needed, 12), 256))
    cost, slope = curve(component, age + np.arange(nodes * parts + 1) * (step / parts))
    # On each part M rises no more slowly than this, which gives a fine broken line under it.
    bend = np.abs(np.pad(np.diff(slope, 2), 1, mode="edge"))
    least = np.minimum(slope[:-1], slope[1:]) - np.minimum(bend[:-1], bend[1:])
    least = np.maximum(least, 0) * (needed <= parts)
    fine = np.append(0, np.minimum(cost[1:], cost[:-1] + least * step / parts) - cost[0])
    # Lower the ends of each cell's chord until it is under that line.
    share, ends = np.arange(1, parts + 1) / parts, fine[::parts]
    inside = fine[1:].reshape(nodes, parts)
    excess = (ends[:-1, None] * (1 - share) + ends[1:, None] * share - inside).max(axis=1)
    left = ends[:-1] - np.minimum(excess, np.append(0, excess[:-1]))
    right = (left[:, None] + (inside - left[:, None]) / share).min(axis=1)
    return np.minimum(np.append(left, np.inf), np.append(0, right))


def steady_prices(problem: Problem, index: Index, lengths: Array, most: ArrayLike = np.inf) -> Array:
    """The shares of S that bring the most frequent components to one common interval, sought among `lengths`."""
    cost, slope = problem._curve(index, lengths[:, None])
    worth = np.maximum.accumulate(np.clip(slope * lengths[:, None] - cost - problem.planned_cost[index], 0, most))
    worth = np.vstack([np.zeros(len(index)), worth, worth[-1] + problem.setup_cost])
    row = max(int(np.argmax(worth.sum(axis=1) >= problem.setup_cost)), 1)
    low, rise = worth[row - 1], worth[row] - worth[row - 1]
    return low + rise * (problem.setup_cost - low.sum()) / max(rise.sum(), 1e-300)


def _paths(first: Array, spell: Array, final: Array, job: Array) -> tuple[float, Index, Index]:
    """The total cost of every component's cheapest path, and the nodes and columns of their jobs."""
    nodes, count = job.shape
    columns, cost = np.arange(count), np.zeros((nodes + 1, count))
    previous, best = np.full((nodes + 1, count), -1), first.copy()
    # Of equal paths prefer later work, so that rounding never chooses. The exact cost is carried alongside.
    nudge = 1e-9 * job.mean(axis=0) * np.sqrt(np.linspace(1, 0, nodes + 1))[:, None]
    nudged = np.zeros_like(cost)
    for node in range(nodes + 1):
        if node:
            options = cost[:node] + (spell if node < nodes else final)[node:0:-1]
            best[node] = np.minimum(first[node], options.min(axis=0))
            options += nudged[:node]
            choice = options.argmin(axis=0)
            previous[node] = np.where(options[choice, columns] < first[node], choice, -1)
        if node < nodes:
            cost[node] = best[node] + job[node]
            nudged[node] = nudge[node] + np.where(previous[node] < 0, 0, nudged[previous[node], columns])
    at, columns = trace(previous)
    return float(best[nodes].sum()), at, columns


def trace(previous: Index) -> tuple[Index, Index]:
    """The rows and columns on the paths that lead back from the last row. −1 ends a path."""
    chosen, at, columns = np.zeros(previous.shape, bool), previous[-1], np.arange(previous.shape[1])
    while len(columns := columns[at >= 0]):
        at = at[at >= 0]
        chosen[at, columns] = True
        at = previous[at, columns]
    rows, columns = np.nonzero(chosen)
    return rows, columns


def _ascend(first: Array, spell: Array, final: Array, planned: Array, prices: Array, setup: Array) -> Array:
    """Better prices. A path that costs c gets the weight exp(−c/τ), and the temperature τ falls from sweep to sweep.

    At each node in turn the prices are set so that all components that pay anything are equally likely to be there.
    """
    nodes, count = prices.shape
    prices, rest = prices.copy(), np.zeros((nodes + 1, count))

    def onward(node: int, step: Array, last: Array) -> tuple[Array, Array]:
        costs = step[1 : nodes + 1 - node] + rest[node + 1 :]
        costs[-1] = last[nodes - node]
        return _soften(costs)

    for tau in _TEMPERATURES * setup.max() / math.sqrt(count):
        start, step, last, job = first / tau, spell / tau, final / tau, (planned + prices) / tau
        for node in reversed(range(nodes)):
            rest[node] = job[node] + onward(node, step, last)[0]
        landing = _soften(start + rest)[1]  # the chance that the next job is at each node
        for node in range(nodes):
            here, beyond = landing[node], landing[node + 1 :].sum(axis=0)
            gain = prices[node] / tau + np.log(here / beyond)
            level = ((np.sort(gain)[::-1].cumsum() - setup[node] / tau) / np.arange(1, count + 1)).max()
            prices[node] = tau * np.maximum(gain - level, 0)
            odds = np.exp(np.clip(np.minimum(gain, level), -_DEPTH, _DEPTH))
            landing[node + 1 :] /= beyond * (1 + odds)
            landing[node + 1 :] += odds / (1 + odds) * onward(node, step, last)[1]
    return prices


def _soften(costs: Array) -> tuple[Array, Array]:
    """−log Σ exp(−cost) down each column, and each term's share of the sum. Overwrites `costs`."""
    least = costs.min(axis=0)
    weights = np.exp(np.maximum(np.subtract(least, costs, out=costs), -_DEPTH, out=costs), out=costs)
    total = weights.sum(axis=0)
    weights /= total
    return least - np.log(total), weights
