"""A checked decision process, the Markov chain of a policy, and its n-step distribution X_n = X_0 Pⁿ."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from railmodels.errors import InputError, check_number

_SUM_TOLERANCE = 1e-6  # covers single precision
_TIE = 1e-12  # relative gap within which two actions cost the same
_LARGEST_COST = 1e200
_MOST_STEPS = 1_000_000
_MOST_WORK = 2e10  # multiplications that one call may spend on repeated steps


class DecisionProcess:
    """`transitions` has a square matrix for each action, sparse or dense. `costs` is states × actions.

    A cost of inf forbids that action in that state; its row may then be all zero. The inputs are copied, and rows
    that sum to 1 within 1e-6 are scaled to sum to 1.
    """

    def __init__(self, transitions: Iterable[Any], costs: ArrayLike) -> None:
        self.costs = _numbers("costs", costs)
        if self.costs.ndim != 2 or not self.costs.size:
            raise InputError(f"costs must have a row a state and a column an action, not the shape {self.costs.shape}")
        self.states, self.actions = self.costs.shape
        allowed = self.costs != np.inf
        for state, action in np.argwhere(allowed & ~(np.abs(self.costs) <= _LARGEST_COST))[:1]:
            raise InputError(
                f"costs, row {state}, action {action}: {self.costs[state, action]} is not a cost "
                f"(give a number within ±{_LARGEST_COST:g}, or inf to forbid the action)"
            )
        for state in np.flatnonzero(~allowed.any(axis=1))[:1]:
            raise InputError(f"costs, row {state}: every action is forbidden")
        matrices = list(transitions) if isinstance(transitions, Iterable) else []
        if len(matrices) != self.actions:
            raise InputError(
                f"transitions must hold {self.actions} matrices, one a column of costs, not {len(matrices)}"
            )
        self.transitions = tuple(_stochastic(m, a, allowed[:, a]) for a, m in enumerate(matrices))
        self.costs.flags.writeable = False
        self._stacked = sparse.vstack(self.transitions, format="csr")  # row a × states + s
        self._costs = np.ascontiguousarray(self.costs.T)

    def __repr__(self) -> str:
        return f"DecisionProcess({self.states} states, {self.actions} actions)"

    def _expected(self, values: np.ndarray) -> np.ndarray:
        """Σ_j P_a(s, j) v(j), as actions × states."""
        return (self._stacked @ values).reshape(self.actions, self.states)

    def _action_values(self, values: np.ndarray, discount: float) -> np.ndarray:
        return self._costs + self._expected(discount * values)

    def _chain(self, policy: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The transition matrix and the costs under `policy`."""
        rows = policy * self.states + np.arange(self.states)
        return self._stacked[rows], self._costs.ravel()[rows]

    def _checked_policy(self, policy: ArrayLike) -> np.ndarray:
        actions = self._vector("policy", policy)
        for state in np.flatnonzero(~np.isin(actions, np.arange(self.actions)))[:1]:
            raise InputError(f"policy, state {state}: {actions[state]:g} is not an action from 0 to {self.actions - 1}")
        actions = actions.astype(np.intp)
        for state in np.flatnonzero(np.isinf(self.costs[np.arange(self.states), actions]))[:1]:
            raise InputError(f"policy, state {state}: action {actions[state]} is forbidden")
        return actions

    def _vector(self, name: str, given: ArrayLike) -> np.ndarray:
        vector = _numbers(name, given)
        if vector.shape != (self.states,) or not np.isfinite(vector).all():
            raise InputError(f"{name} must hold one finite number for each of the {self.states} states")
        return vector

    def _most_steps(self) -> int:
        return int(min(_MOST_STEPS, _MOST_WORK // self._stacked.nnz))


def state_distribution(process: DecisionProcess, policy: ArrayLike, start: ArrayLike, steps: int) -> np.ndarray:
    """The probability of each state after `steps` steps. `start` is a state, or a probability for each state."""
    count = int(check_number("steps", steps, minimum=0, maximum=process._most_steps(), whole=True))
    forward = process._chain(process._checked_policy(policy))[0].T.tocsr()
    if np.isscalar(start):
        distribution = np.zeros(process.states)
        distribution[int(check_number("start", start, minimum=0, below=process.states, whole=True))] = 1
    else:
        distribution = process._vector("start", start)
        if (distribution < 0).any() or abs(distribution.sum() - 1) > _SUM_TOLERANCE:
            raise InputError("start must be a state, or probabilities that are at least 0 and sum to 1")
    for _ in range(count):
        distribution = forward @ distribution
    return distribution


def _near_least(action_values: np.ndarray, slack: np.ndarray | float = 0.0) -> np.ndarray:
    """Which actions cost the least in each state, within rounding and `slack`."""
    least = action_values.min(axis=0)
    return action_values <= least + _TIE * np.abs(least) + slack


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None


def _stochastic(given: Any, action: int, allowed: np.ndarray) -> sparse.csr_array:
    name, states = f"transitions of action {action}", len(allowed)
    if not sparse.issparse(given):
        given = _numbers(name, given)
    if given.shape != (states, states):
        raise InputError(f"{name} must have the shape {(states, states)}, not {given.shape}")
    matrix = sparse.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for entry in np.flatnonzero(~(matrix.data >= 0))[:1]:
        row = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise InputError(
            f"{name}, row {row}, column {matrix.indices[entry]}: {matrix.data[entry]:g} is not a probability"
        )
    sums = matrix.sum(axis=1)
    for row in np.flatnonzero((np.abs(sums - 1) > _SUM_TOLERANCE) & (allowed | (sums > 0)))[:1]:
        raise InputError(f"{name}, row {row}: the probabilities sum to {sums[row]:.9g}, not 1")
    matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
    return matrix
