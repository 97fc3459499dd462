"""The least average cost a step, without discounting, by multichain policy iteration.

A policy's gain g (its long-run cost a step) and relative values h satisfy g = P g and g + h = c + P h. The gain is
constant on each closed class of states, but may differ between classes. A policy is improved first by steering
towards a lower gain, and where that is impossible by lowering c + P h. Nothing waits for Pⁿ to converge, so periodic
chains need no special care.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from railmodels.errors import InputError
from railmodels.numerics.mdp._linear import solve_sparse
from railmodels.numerics.mdp._process import DecisionProcess, _near_least

_MOST_IMPROVEMENTS = 1_000
_TIE = 1e-11
_LONGEST_STAY = 1e11  # steps; beyond it rounding hides the way out of the transient states


@dataclass(frozen=True)
class AverageSolution:
    """The long-run cost a step from each state, and the policy.

    `relative_values` is the extra total cost of starting in a state, against the first state of its closed class.
    """

    gain: np.ndarray
    relative_values: np.ndarray
    policy: np.ndarray


def solve_average(process: DecisionProcess) -> AverageSolution:
    """Minimise the long-run cost a step from every state."""
    policy, states, seen = process.costs.argmin(axis=1), np.arange(process.states), set()
    for _ in range(_MOST_IMPROVEMENTS):
        seen.add(hash(policy.tobytes()))
        current = _evaluate(process, policy)
        gains = np.where(np.isfinite(process._costs), process._expected(current.gain), np.inf)
        best = _near_least(gains, _TIE * process._expected(np.abs(current.gain))[policy, states])
        if best[policy, states].all():
            totals = np.where(best, process._action_values(current.relative_values, 1.0), np.inf)
            best = _near_least(totals, _TIE * process._expected(np.abs(current.relative_values))[policy, states])
        policy = np.where(best[policy, states], policy, best.argmax(axis=0))
        if hash(policy.tobytes()) in seen:
            return current
    raise InputError(f"the average cost did not settle in {_MOST_IMPROVEMENTS:,} improvements: use a discount near 1")


def evaluate_average(process: DecisionProcess, policy: ArrayLike) -> AverageSolution:
    """The long-run cost a step, and the relative values, of following `policy`."""
    return _evaluate(process, process._checked_policy(policy))


def _evaluate(process: DecisionProcess, policy: np.ndarray) -> AverageSolution:
    try:
        return AverageSolution(*_gain_and_values(*process._chain(policy)), policy)
    except np.linalg.LinAlgError:
        raise InputError(
            "the average cost cannot be computed: some states are left so rarely that rounding hides it. Use a discount"
        ) from None


def _gain_and_values(chain: sparse.csr_array, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    label = connected_components(chain, connection="strong")[1]
    rows, columns = chain.nonzero()
    leaks = np.isin(label, label[rows[label[rows] != label[columns]]])
    recurrent, transient = np.flatnonzero(~leaks), np.flatnonzero(leaks)
    moves = chain - sparse.diags_array(chain.diagonal())
    system = (sparse.diags_array(moves.sum(axis=1)) - moves).tocsr()  # I − P, without the cancellation in 1 − p_ii
    gain, values = np.zeros(len(costs)), np.zeros(len(costs))

    # h is 0 in the first state of each closed class, which frees that column to carry the class's gain.
    _, firsts, member = np.unique(label[recurrent], return_index=True, return_inverse=True)
    first, inside = firsts[member], np.arange(len(recurrent))
    carrier = sparse.csr_array((np.ones(len(inside)), (inside, first)), shape=(len(inside), len(inside)))
    others = sparse.diags_array((first != inside).astype(float))
    unknowns = solve_sparse((system[recurrent][:, recurrent] @ others + carrier).tocsr(), costs[recurrent])
    gain[recurrent], values[recurrent] = unknowns[first], others @ unknowns

    if transient.size:
        within, leaving = system[transient][:, transient], chain[transient]
        stay = solve_sparse(within, np.ones(len(transient)))
        if not ((stay > 0) & (stay * within.diagonal() < _LONGEST_STAY)).all():
            raise np.linalg.LinAlgError("nearly closed")
        gain[transient] = unknowns[0] if len(firsts) == 1 else solve_sparse(within, leaving @ gain)
        values[transient] = solve_sparse(within, costs[transient] - gain[transient] + leaving @ values)
    return gain, values
