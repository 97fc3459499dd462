"""A checked process, split into blocks of states, and Bayes' rule on many beliefs at once.

Two states share a block if one reading can come from both. After any step the belief lies within one block, so it is
held as a block's number and a short vector. This makes the visible part of a state, such as an age, nearly free.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from railmodels.errors import InputError, check_number
from railmodels.numerics.mdp._process import _SUM_TOLERANCE, _numbers

MOST_NUMBERS = 12_000_000  # in one array, which keeps a solve under 1 GB
_MOST_STATES = 2000
_LARGEST_COST = 1e100
_HIGHEST_DISCOUNT = 0.99999
_CHUNK = 400_000  # numbers worked on at once, so that they stay in the cache


class Beliefs(NamedTuple):
    """A row of `chances` over the states of each `block`. A row may be scaled by the probability of reaching it."""

    block: np.ndarray
    chances: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Beliefs":
        return Beliefs(self.block[rows], self.chances[rows])

    def join(self, other: "Beliefs") -> "Beliefs":
        return Beliefs(np.r_[self.block, other.block], np.vstack([self.chances, other.chances]))


@dataclass(frozen=True)
class Move:
    """One action taken in one block. Each reading that can follow leads to one of a few blocks, its leg."""

    matrix: np.ndarray  # the block's states × the states of every leg
    leg: np.ndarray  # of each reading
    target: np.ndarray  # the block of each reading
    likelihood: np.ndarray  # readings × the target's states

    def after(self, chances: np.ndarray) -> np.ndarray:
        """Beliefs × readings × states: the joint probability of each reading and next state."""
        legs = (chances @ self.matrix).reshape(len(chances), -1, self.likelihood.shape[1])
        return legs[:, self.leg] * self.likelihood

    def children(self, chances: np.ndarray) -> tuple[np.ndarray, Beliefs]:
        """The rows of `after` that can happen, and the belief that each comes from."""
        joint = self.after(chances)
        row, reading = np.nonzero(joint.any(axis=2))
        return row, Beliefs(self.target[reading], joint[row, reading])


class Model:
    def __init__(
        self, transitions: ArrayLike, observations: ArrayLike, costs: ArrayLike, discount: float, start: ArrayLike
    ) -> None:
        self.discount = check_number("discount", discount, minimum=0, maximum=_HIGHEST_DISCOUNT)
        self.table = table = _numbers("costs", costs)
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
        self.transitions = self._matrices("transitions", transitions, self.states)
        self._likelihood = likelihood = self._matrices("observations", observations, None)
        likelihood *= self.transitions.any(axis=1)[:, :, None]
        starts = self.checked("start", start)
        self.tie = 1e-11 * np.abs(table).max() / (1 - self.discount)  # closer costs count as equal

        links = sparse.vstack([sparse.csr_array(rows > 0) for rows in (*likelihood.transpose(0, 2, 1), starts)])
        blocks, self.block = connected_components(links.T @ links, directed=False)
        self.members = np.full((blocks, np.bincount(self.block).max()), self.states)  # padded with a state to spare
        for block, rows in groups(self.block):
            self.members[block, : len(rows)] = rows
        self.real = self.members < self.states
        self.costs = self.by_block(table)
        self.moves = [move for states in self.members for move in self._moves(states)]  # block × actions + action
        self._readings = np.array([len(move.leg) for move in self.moves]).reshape(-1, self.actions).sum(axis=1)
        self.corners = Beliefs(self.block, (self.members[self.block] == np.arange(self.states)[:, None]) * 1.0)
        home = self.block[starts.argmax(axis=1)]
        self.starts = Beliefs(home, np.take_along_axis(_padded(starts), self.members[home], axis=1))
        if self.size(self.block) + self.size(home) > MOST_NUMBERS:
            raise InputError(
                f"the process is too large: {self.members.shape[1]:,} states can be mistaken for one another, with "
                f"{self._readings.max():,} readings over all actions and {len(home):,} beliefs in start"
            )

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

    def _moves(self, states: np.ndarray) -> list[Move]:
        """The move of each action from some states."""
        moves, real = [], states < self.states
        for transition, readings in zip(self.transitions, self._likelihood, strict=True):
            rows = np.zeros((len(states), self.states + 1))
            rows[real, :-1] = transition[states[real]]
            chances = readings.T[readings[rows.any(axis=0)[:-1]].any(axis=0)]
            target = self.block[chances.argmax(axis=1)]
            legs, leg = np.unique(target, return_inverse=True)
            chances = np.take_along_axis(_padded(chances), self.members[target], axis=1)
            moves.append(Move(rows[:, self.members[legs].ravel()], leg, target, chances))
        return moves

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

    def look_ahead(self, belief: ArrayLike, value: Callable[[Beliefs], np.ndarray]) -> np.ndarray:
        """The same for any beliefs over all the states, if `value` gives the cost of a child."""
        beliefs = self.checked("belief", belief)
        costs = beliefs @ self.table.T
        for _, members in groups(self.block[beliefs.argmax(axis=1)]):
            states = np.flatnonzero(beliefs[members].any(axis=0))
            for action, move in enumerate(self._moves(states)):
                for rows in chunks(members, move.likelihood.size):
                    row, later = move.children(beliefs[np.ix_(rows, states)])
                    costs[rows, action] += self.discount * np.bincount(row, value(later), len(rows))
        return costs

    def first_least(self, costs: np.ndarray) -> np.ndarray:
        """The least of each row. The first wins a tie, so that rounding errors decide nothing."""
        return (costs <= costs.min(axis=1, keepdims=True) + self.tie).argmax(axis=1)


def groups(labels: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each label, with the rows that have it."""
    order = np.argsort(labels, kind="stable")
    names, firsts = np.unique(labels[order], return_index=True)
    return zip(names.tolist(), np.split(order, firsts[1:]), strict=False)


def chunks(rows: np.ndarray, width: int) -> list[np.ndarray]:
    """`rows` in pieces of a handy size, when each takes `width` numbers."""
    step = max(_CHUNK // width, 16)
    return [rows[first : first + step] for first in range(0, len(rows), step)]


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
