"""A long-run cost rate that no plan can beat, however irregular its visits.

A plan is a sequence of gaps between visits, and each spell of a component is a run of whole gaps. Give each component a
tariff hᵢ(d) for a gap of length d, such that no run of gaps is charged more than the spell costs:

    hᵢ(d₁) + … + hᵢ(dₘ) ≤ cᵢᴾ + Mᵢ(d₁ + … + dₘ).

Every gap then costs at least S + Σᵢ hᵢ(d), so no plan costs less than the least [S + Σᵢ hᵢ(d)] / d a unit of time.
The best tariffs solve a linear programme, whose constraints are added as they are found to be broken. Lengths lie on a
grid, with the lowered costs of `_bound`, so the result holds for plans at any times.

Two devices keep it finite. A gap longer than the grid's longest is split into one that pays S and "idle" gaps that do
not, and on which no spell ends. And no tariff exceeds, for its length, the least cost rate of a spell beyond the grid.
"""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from railmodels.models.grouping._bound import steady_prices, under
from railmodels.models.grouping._failures import Array, Index
from railmodels.models.grouping._pattern import own_rates
from railmodels.models.grouping._problem import Problem, optima

_STEPS = 12.5  # to the pattern's shortest interval, which so falls where the lowered costs touch the true ones
_LONGEST = 30  # gap, in steps
_LENGTHS = np.append(np.arange(1, _LONGEST + 1), _LONGEST)  # the last is the idle gap
_MOST_TARIFFS, _MOST_MULTIPLE, _MOST_ROUNDS = 40, 12, 150
_MOST_PIVOTS = 30_000  # of the simplex method, over all rounds
_TOLERANCE = 1e-7  # of the pattern's cost rate


def long_run_bound(problem: Problem) -> float:
    """The better of the two bounds."""
    rate, shared = float(problem._pattern.rates.sum()), shared_bound(problem)
    if shared >= rate * (1 - _TOLERANCE) or math.isinf(problem._pattern.base):
        return min(shared, rate)
    return min(max(shared, _tariff_bound(problem)), rate)


def shared_bound(problem: Problem) -> float:
    """The simple bound: each component pays a fixed share of S at every job, and takes whatever interval it likes."""
    index = np.flatnonzero(np.isfinite(problem._free[0]))
    if not len(index) or problem.setup_cost == 0:
        return float(problem._free[1].sum())
    lengths = np.geomspace(problem._shortest.clip(max=problem.mttf)[index].min() / 2, _far(problem, index), 400)
    # A share above this would only drive the component to run to failure.
    most = ((problem._unplanned_rate - own_rates(problem, lengths[:, None] + 0 * problem.mttf)) * lengths[:, None]).max(
        0
    )
    prices = np.zeros(len(problem.names))
    prices[index] = steady_prices(problem, index, lengths, np.maximum(most[index], 0))
    return float(optima(problem, problem.setup_cost / np.maximum(prices, 1e-200 * problem.setup_cost))[1].sum())


def _far(problem: Problem, index: Index) -> float:
    alone = problem._alone[0][index]
    return float(2 * np.where(np.isfinite(alone), alone, np.maximum(problem.mttf, problem._free[0])[index]).max())


def _tariff_bound(problem: Problem) -> float:
    pattern, (interval, least) = problem._pattern, problem._free
    step = pattern.intervals.min() / _STEPS
    unit = pattern.rates.sum() * step / 100  # of cost, which suits the solver's tolerances
    # Those that lose most by keeping to the pattern get tariffs of their own.
    loss = (own_rates(problem, pattern.intervals) - least) * (interval < _MOST_MULTIPLE * _STEPS * step)
    chosen = [i for i in np.argsort(-loss, kind="stable")[:_MOST_TARIFFS].tolist() if loss[i] > 0]
    fixed = np.append(np.full(_LONGEST, problem.setup_cost), 0.0)
    for i in sorted(set(range(len(loss))) - set(chosen)):  # a spell is at least as long as each of its gaps
        if interval[i] < _LONGEST * step:
            cost = _spell_costs(problem, i, step)
            rates = np.minimum.accumulate((cost[1:] / np.arange(1, len(cost)))[::-1])[::-1]
            fixed += rates[_LENGTHS - 1] * _LENGTHS
        else:
            fixed += least[i] * step * _LENGTHS
    costs = [_spell_costs(problem, i, step) / unit for i in chosen]
    return _best_tariffs(costs, fixed / unit) * unit / step


def _spell_costs(problem: Problem, i: int, step: float) -> Array:
    """Lowered costs of spells of 0, 1, … steps. No longer spell costs less for its length than the last."""
    nodes = math.ceil(max(1.6 * problem._free[0][i] / step + _LONGEST, 2 * _LONGEST))
    cost = problem.planned_cost[i] + under(problem, i, 0, step, nodes)
    beyond = np.geomspace(nodes * step, nodes * step + 60 * problem.mttf[i], 2000)
    rate = min(((problem.planned_cost[i] + problem._curve(i, beyond)[0]) / beyond).min(), problem._unplanned_rate[i])
    cost[-1] = min(cost[-1], (1 - 1e-4) * rate * nodes * step)  # the margin covers dips between the samples
    return cost


def _best_tariffs(costs: list[Array], fixed: Array) -> float:
    """The bound, a step. Each round's tariffs are lowered until they are valid, so it never rests on the solver."""
    count, kinds = len(costs), len(_LENGTHS)
    if not count:
        return float((fixed / _LENGTHS).min())
    table = np.full((max(map(len, costs)), count), np.inf)
    for column, cost in enumerate(costs):
        table[: len(cost), column] = cost
    ceiling = np.outer([cost[-1] / (len(cost) - 1) for cost in costs], _LENGTHS)
    steps = np.arange(1, len(table))[:, None]
    own = (table[1:] / steps).argmin(axis=0) + 1
    runs = [  # equal gaps, alone or as many as come near the component's own interval
        (column, [kind] * repeats)
        for column in range(count)
        for kind in range(_LONGEST)
        for repeats in {1, max(own[column] // (kind + 1), 1), own[column] // (kind + 1) + 1}
        if repeats * (kind + 1) < len(costs[column])
    ]
    gaps = sparse.hstack([-sparse.eye_array(kinds)] * count + [sparse.coo_array(_LENGTHS[:, None])])
    objective, best = np.append(np.zeros(count * kinds), -1), 0.0
    bounds = np.column_stack([np.full(len(objective), -np.inf), np.append(ceiling, np.inf)])
    rows, limits, pivots = [gaps], fixed.tolist(), 0
    for _ in range(_MOST_ROUNDS):
        cells = np.array([(row, column * kinds + kind) for row, (column, run) in enumerate(runs) for kind in run])
        rows.append(sparse.coo_array((np.ones(len(cells)), tuple(cells.T)), shape=(len(runs), len(objective))))
        limits += [table[_LENGTHS[run].sum(), column] for column, run in runs]
        found = linprog(objective, sparse.vstack(rows), limits, bounds=bounds)
        if not found.success:
            break
        tariffs = np.minimum(found.x[:-1].reshape(count, kinds), ceiling)
        dearest, last, before = _dearest_runs(tariffs, len(table))
        excess = (dearest - table)[1:] / steps
        best = max(best, ((fixed + tariffs.sum(axis=0)) / _LENGTHS).min() - excess.max(axis=0).clip(0).sum())
        worst = np.argsort(-excess, axis=0, kind="stable")[:20]
        broken = [
            (x + 1, c) for c in range(count) for x in worst[:, c].tolist() if excess[x, c] > 100 * _TOLERANCE / count
        ]
        pivots += found.nit
        if not broken or best >= -found.fun * (1 - _TOLERANCE) or pivots > _MOST_PIVOTS:
            break
        runs = [(column, _run(length, last[length, column], before[:, column])) for length, column in broken]
    return float(best)


def _dearest_runs(tariffs: Array, size: int) -> tuple[Array, Index, Index]:
    """The most that a spell of each length can be charged; its last gap; and the last gap of the dearest part-spell."""
    part = np.full((size + _LONGEST, len(tariffs)), -np.inf)  # rows beyond `size` stand for negative lengths
    part[0] = 0
    whole, last, before = part[:size].copy(), *np.zeros((2, size, len(tariffs)), np.intp)
    for length in range(1, size):
        options = part[length - _LENGTHS] + tariffs.T
        whole[length], last[length] = options[:-1].max(axis=0), options[:-1].argmax(axis=0)
        part[length], before[length] = options.max(axis=0), options.argmax(axis=0)
    return whole, last, before


def _run(length: int, last: int, before: Index) -> list[int]:
    run = [last]
    while length := length - _LENGTHS[run[-1]]:
        run.append(before[length])
    return run
