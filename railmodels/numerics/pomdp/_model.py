"""A checked process, with its states in blocks and its waits joined."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from railmodels.errors import InputError, check_number
from railmodels.numerics import mdp
from railmodels.numerics.mdp._process import _SUM_TOLERANCE, _numbers
from railmodels.numerics.pomdp._beliefs import Beliefs, Move, chunks, groups
from railmodels.numerics.pomdp._waiting import usual_wait

MOST_NUMBERS = 12_000_000  # in one array, which keeps a solve under 1 GB
_MOST_STATES = 2000
_LARGEST_COST = 1e100
_HIGHEST_DISCOUNT = 0.99999


class Model:
    def __init__(
        self, transitions: ArrayLike, observations: ArrayLike, costs: ArrayLike, discount: float, start: ArrayLike
    ) -> None:
        self.discount = check_number("discount", discount, minimum=0, maximum=_HIGHEST_DISCOUNT)
        self.given = table = _numbers("costs", costs)
        if table.ndim != 2 or not table.size:
            raise InputError(f"costs must have a row an action and a column a state, not the shape {table.shape}")
        self.actions, self.states = table.shape
        if self.states > _MOST_STATES or table.size * self.states > MOST_NUMBERS:
            raise InputError(
                f"{self.states:,} states and {self.actions:,} actions are too many: the limits are "
                f"{_MOST_STATES:,} states, and {MOST_NUMBERS:,} for actions × states²"
            )
        for action, state in np.argwhere(~(np.abs(table) <= _LARGEST_COST))[:1]:
            raise InputError(f"costs of action {action}, state {state}: {table[action, state]} is not a finite cost")
        self._steps = self._matrices("transitions", transitions, self.states)
        self._likelihood = likelihood = self._matrices("observations", observations, None)
        starts = self.checked("start", start)
        self.tie = 1e-11 * np.abs(table).max() / (1 - self.discount)  # closer costs count as equal
        seen = mdp.solve(mdp.DecisionProcess(self._steps, table.T), self.discount)
        self.seen = seen.values  # the least costs if the state were never hidden

        likelihood *= np.expand_dims(self._steps.any(axis=1), 2)
        links = sparse.vstack([sparse.csr_array(rows > 0) for rows in (*likelihood.transpose(0, 2, 1), starts)])
        blocks, self.block = connected_components(links.T @ links, directed=False)
        self.members = np.full((blocks, np.bincount(self.block).max()), self.states)  # padded with a state to spare
        for block, rows in groups(self.block):
            self.members[block, : len(rows)] = rows
        self.real = self.members < self.states
        self.corners = Beliefs(self.block, (self.members[self.block] == np.arange(self.states)[:, None]) * 1.0)
        self.starts = self.in_blocks(starts)
        self._build(0, 1)
        if (size := self.size(self.block) + self.size(self.starts.block)) > MOST_NUMBERS:
            raise InputError(
                f"the process is too large: {self.members.shape[1]:,} states can be mistaken for one another, with "
                f"{self._readings.max():,} readings over all actions and {len(starts):,} beliefs in start"
            )
        room = MOST_NUMBERS // max(10 * size, self._steps.size)
        idle, wait = usual_wait(self._steps, likelihood, self.block, seen.policy, self.discount, starts.mean(axis=0))
        if min(wait, room) > 1:
            self._build(idle, min(wait, room))

    def _build(self, idle: int, wait: int) -> None:
        """From here on, an action is up to `wait` steps of the given ones: `idle` some times, and then another."""
        self._idle, self._wait = idle, wait
        self._plans = [(k, a) for k in range(wait) for a in range(len(self.given)) if a != idle or k == wait - 1]
        self._waited = [np.linalg.matrix_power(self.discount * self._steps[idle], k) for k in range(wait)]
        self.transitions = np.array([self._waited[k] @ self._steps[a] if k else self._steps[a] for k, a in self._plans])
        self.actions, self.table = len(self._plans), self.with_waits(self.given)
        self.costs = self.by_block(self.table)
        readings = [self._likelihood[action] for _, action in self._plans]
        self.moves = [  # block × actions + action
            self._move(states, *pair)
            for states in self.members
            for pair in zip(self.transitions, readings, strict=True)
        ]
        self._readings = np.array([len(move.leg) for move in self.moves]).reshape(-1, self.actions).sum(axis=1)

    def with_waits(self, table: np.ndarray) -> np.ndarray:
        """Amounts for the given actions, summed over the steps of each of ours."""
        before = np.cumsum([np.zeros(self.states), *(waited @ table[self._idle] for waited in self._waited)], axis=0)
        return np.array([before[k] + self._waited[k] @ table[action] for k, action in self._plans])

    def in_blocks(self, rows: np.ndarray) -> Beliefs:
        home = self.block[rows.argmax(axis=1)]
        if not self._in_one(rows).all():
            raise InputError("belief is in doubt between states that the readings always tell apart")
        return Beliefs(home, np.take_along_axis(_padded(rows), self.members[home], axis=1))

    def _in_one(self, rows: np.ndarray) -> np.ndarray:
        return ~(rows * (self.block != self.block[rows.argmax(axis=1), None])).any(axis=1)

    def _matrices(self, name: str, given: ArrayLike, columns: int | None) -> np.ndarray:
        if isinstance(given, list | tuple) and any(map(sparse.issparse, given)):
            given = [sparse.csr_array(matrix).toarray() for matrix in given]
        array = _numbers(name, given)
        if array.ndim != 3 or array.shape != (self.actions, self.states, columns or array.shape[2]):
            raise InputError(
                f"{name} must have the shape ({self.actions}, {self.states}, {columns or 'readings'}), since costs "
                f"has {self.actions} actions (rows) and {self.states} states (columns), not {array.shape}"
            )
        if array.size > MOST_NUMBERS:
            raise InputError(f"{name} holds {array.size:,} numbers, and the limit is {MOST_NUMBERS:,}")
        for action, matrix in enumerate(array):
            _normalise(f"{name} of action {action}", matrix)
        return array

    def checked(self, name: str, given: ArrayLike) -> np.ndarray:
        """One belief or several, as rows over all the states."""
        rows = np.atleast_2d(_numbers(name, given))
        if rows.ndim != 2 or rows.shape[1] != self.states or not rows.size:
            raise InputError(f"{name} must hold a probability for each of the {self.states} states")
        return _normalise(name, rows)

    def _move(self, states: np.ndarray, transition: np.ndarray, readings: np.ndarray) -> Move:
        rows, real = np.zeros((len(states), self.states + 1)), states < self.states
        rows[real, :-1] = transition[states[real]]
        chances = readings.T[readings[np.flatnonzero(rows.any(axis=0))].any(axis=0)]
        target = self.block[chances.argmax(axis=1)]
        legs, leg = np.unique(target, return_inverse=True)
        chances = np.take_along_axis(_padded(chances), self.members[target], axis=1)
        return Move(rows[:, self.members[legs].ravel()], leg, target, chances)

    def size(self, blocks: np.ndarray) -> int:
        """About how many numbers are kept for beliefs in these blocks."""
        return int(self._readings[blocks].sum()) * (self.members.shape[1] + 10)

    def by_block(self, table: np.ndarray) -> np.ndarray:
        """Actions × states, as blocks × actions × the block's states."""
        return _padded(table)[:, self.members].swapaxes(0, 1)

    def children(self, beliefs: Beliefs) -> tuple[np.ndarray, Beliefs]:
        """What can follow `beliefs`, each scaled by its probability, and its origin as belief × actions + action."""
        parts = [
            (rows[row] * self.actions + action, *later)
            for block, rows in groups(beliefs.block)
            for action in range(self.actions)
            for row, later in [self.moves[block * self.actions + action].children(beliefs.chances[rows])]
        ]
        origin, blocks, chances = map(np.concatenate, zip(*parts, strict=True))
        return origin, Beliefs(blocks, chances)

    def action_costs(self, beliefs: Beliefs, origin: np.ndarray, later: np.ndarray) -> np.ndarray:
        """Beliefs × actions: the cost now plus the discounted cost `later` of each child."""
        now = np.einsum("ban,bn->ba", self.costs[beliefs.block], beliefs.chances)
        return now + self.discount * np.bincount(origin, later, now.size).reshape(now.shape)

    def look_ahead(
        self, belief: ArrayLike, value: Callable[[Beliefs], np.ndarray], whole_waits: bool = False
    ) -> np.ndarray:
        """Any beliefs over all the states × the given actions: the cost, if `value` gives that of a child.

        Waiting is followed to its best end. Unless `whole_waits`, `value` may also be taken part of the way there.
        """
        beliefs, idle = [self.checked("belief", belief)], self._idle
        for _ in range(self._wait - 1):
            beliefs.append(beliefs[-1] @ self._steps[idle])
        stack = np.vstack(beliefs)
        costs = stack @ self.given.T
        for _, members in groups(self.block[stack.argmax(axis=1)]):
            states = np.flatnonzero(stack[members].any(axis=0))
            for action, pair in enumerate(zip(self._steps, self._likelihood, strict=True)):
                move = self._move(states, *pair)
                for rows in chunks(members, move.likelihood.size):
                    row, later = move.children(stack[np.ix_(rows, states)])
                    costs[rows, action] += self.discount * np.bincount(row, value(later), len(rows))
        steps = costs.reshape(self._wait, -1, len(self.given))
        for k in reversed(range(self._wait - 1)):
            on = beliefs[k] @ self.given[idle] + self.discount * steps[k + 1].min(axis=1)
            steps[k, :, idle] = np.where(whole_waits & self._in_one(beliefs[k]), on, np.minimum(on, steps[k, :, idle]))
        return steps[0]

    def first_least(self, costs: np.ndarray) -> np.ndarray:
        """The least of each row. The first wins a tie, so that rounding errors decide nothing."""
        return (costs <= costs.min(axis=1, keepdims=True) + self.tie).argmax(axis=1)


def _padded(table: np.ndarray) -> np.ndarray:
    return np.c_[table, np.zeros(len(table))]


def _normalise(name: str, matrix: np.ndarray) -> np.ndarray:
    for row, column in np.argwhere(~(matrix >= 0))[:1]:
        raise InputError(f"{name}, row {row}, column {column}: {matrix[row, column]:g} is not a probability")
    sums = matrix.sum(axis=1, keepdims=True)
    for row in np.flatnonzero(np.abs(sums - 1) > _SUM_TOLERANCE)[:1]:
        raise InputError(f"{name}, row {row}: the probabilities sum to {sums[row, 0]:.9g}, not 1")
    matrix /= sums
    return matrix
