"""The lower bound: an ordinary decision process whose states are a set of beliefs, the points.

V is concave, so if a belief is a mixture Σ w_j b_j of points then V(b) ≥ Σ w_j V(b_j). Replacing every belief that
can follow a point by such a mixture gives a finite process, which costs no more than the true one. The first points
are the corners, the beliefs that are sure of one state, so some mixture always exists.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import entr

from railmodels.numerics.pomdp._beliefs import Beliefs, chunks, groups
from railmodels.numerics.pomdp._linear import Clock, fixed_point
from railmodels.numerics.pomdp._model import Model

_CANDIDATES = 16  # points offered to each mixture
_PIVOTS = 8
_MOST_FACTORISED = 2500  # points


@dataclass(frozen=True)
class Bound:
    """A lower bound on V at each point."""

    model: Model
    points: Beliefs
    values: np.ndarray

    def plane(self, beliefs: Beliefs) -> np.ndarray:
        """The bound from the corners alone."""
        corners = self.model.by_block(self.values[None, : self.model.states])[:, 0]
        return np.einsum("bn,bn->b", beliefs.chances, corners[beliefs.block])

    def gains(self) -> np.ndarray:
        """How far each point stands above that plane."""
        return self.values - self.plane(self.points)

    @cached_property
    def merits(self) -> np.ndarray:
        """The gains, with a little for a point's entropy. Where the bound is flat, mixtures then keep the doubt."""
        gains = np.maximum(self.gains(), 0)
        return gains + (1e-3 * gains.max() + 1e3 * self.model.tie) * entr(self.points.chances).sum(axis=1)

    def mix(self, beliefs: Beliefs, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
        """For each belief, a few points and their weights. The corners make up the rest."""
        index = np.zeros((len(beliefs.block), _CANDIDATES), np.int32)
        weights, gains = np.zeros(index.shape), self.merits
        for block, members in groups(beliefs.block):
            useful = np.flatnonzero((self.points.block == block) & (gains > 10 * self.model.tie))
            if not useful.size:
                continue
            points, count = self.points.chances[useful], min(useful.size, _CANDIDATES)
            gain = gains[useful] / gains[useful].max()
            # The share of b that point j can supply is min(b / b_j). A power mean stands in for the minimum when
            # ranking the points, as one matrix product then does it.
            cubes = (points**3).T
            for rows in chunks(members, useful.size + count * points.shape[1]):
                clock.check()
                mass = beliefs.chances[rows].sum(axis=1, keepdims=True)
                chances = beliefs.chances[rows] / mass
                rank = np.square(1 / (chances + 1e-12)) @ cubes
                nearest = rank.argmin(axis=1)
                rank *= gain**-2
                rank[np.arange(len(rows)), nearest] = 0  # always offered, since it may be the belief itself
                best = np.sort(np.argpartition(rank, count - 1, axis=1)[:, :count], axis=1)
                index[rows, :count], weights[rows, :count] = (
                    useful[best],
                    mass * _pack(chances, points[best], gain[best]),
                )
        return index, weights

    def of(self, beliefs: Beliefs, index: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The bound at beliefs with these mixtures."""
        return self.plane(beliefs) + np.einsum("bj,bj->b", weights, self.gains()[index])

    def at(self, beliefs: Beliefs) -> np.ndarray:
        return self.of(beliefs, *self.mix(beliefs, Clock()))


def _pack(room: np.ndarray, points: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """For each row, weights w ≥ 0 with Σ w_j points_j ≤ room and a high Σ w_j gain_j.

    These are a few steps of the simplex method, on all the rows at once. Every step is feasible.
    """
    count, columns, width = points.shape
    table = np.empty((count, columns + 1, width + 1))  # the tableau, transposed; its last row is the right side
    table[:, :-1, :-1], table[:, :-1, -1], table[:, -1, :-1], table[:, -1, -1] = points, -gain, room, 0
    free = np.tile(np.arange(columns), (count, 1))
    basic, every = np.full((count, width), columns), np.arange(count)  # `columns` stands for any slack variable
    for _ in range(_PIVOTS):
        body, right = table[:, :-1, :-1], table[:, -1:, :-1]
        steps = np.maximum(body, 0) / (np.abs(right) + 1e-13)
        rise = -table[:, :-1, -1] / (steps.max(axis=2) + 1e-9)
        enter = (rise >= (1 - 1e-6) * rise.max(axis=1, keepdims=True)).argmax(axis=1)
        limit = steps[every, enter]
        leave = (limit >= (1 - 1e-9) * limit.max(axis=1, keepdims=True)).argmax(axis=1)
        pivot = body[every, enter, leave]
        going = (rise[every, enter] > 1e-7) & (pivot > 1e-10)
        if not going.any():
            break
        rows, enter, leave, pivot = every[going], enter[going], leave[going], pivot[going, None]
        column, row = np.zeros((count, width + 1)), np.zeros((count, columns + 1))
        column[rows], row[rows] = table[rows, enter], table[rows, :, leave] / pivot
        table -= row[:, :, None] * column[:, None, :]
        table[rows, :, leave], table[rows, enter] = row[rows], -column[rows] / pivot
        table[rows, enter, leave] = 1 / pivot[:, 0]
        free[rows, enter], basic[rows, leave] = basic[rows, leave], free[rows, enter]
    weights = np.zeros((count, columns + 1))
    np.put_along_axis(weights, basic, np.maximum(table[:, -1, :-1], 0), axis=1)
    used = np.einsum("bj,bjn->bn", weights[:, :-1], points)
    return weights[:, :-1] / np.maximum((used / (room + 1e-12)).max(axis=1, keepdims=True), 1)  # undo any rounding


class Relaxation:
    """The finite process: the points, the beliefs that follow them (their children), and each child's mixture."""

    def __init__(self, model: Model) -> None:
        self.model, self.bound = model, Bound(model, model.corners, model.seen)
        self.origin, self.children = model.children(model.corners)
        self.index = np.zeros((len(self.origin), _CANDIDATES), np.int32)
        self.weights = np.zeros(self.index.shape)
        self.starts = model.states + np.arange(len(model.starts.block))
        self.add(model.starts, Clock())

    def add(self, points: Beliefs, clock: Clock) -> None:
        old = self.bound
        origin, children = self.model.children(points)
        index, weights = old.mix(children, clock)
        values = self.model.action_costs(points, origin, old.of(children, index, weights)).min(axis=1)
        self.origin = np.r_[self.origin, origin + len(old.values) * self.model.actions]
        self.children = self.children.join(children)
        self.index, self.weights = np.vstack([self.index, index]), np.vstack([self.weights, weights])
        self.bound = Bound(self.model, old.points.join(points), np.r_[old.values, values])

    def remix(self, rows: np.ndarray, clock: Clock) -> None:
        """Seek better mixtures for some children. An old mixture stays valid, so the others can wait."""
        (index, weights), gains = self.bound.mix(self.children.take(rows), clock), self.bound.merits
        rise = (weights * gains[index]).sum(axis=1) - (self.weights[rows] * gains[self.index[rows]]).sum(axis=1)
        better = rise > self.model.tie * weights.sum(axis=1)
        self.index[rows[better]], self.weights[rows[better]] = index[better], weights[better]

    def mixtures(self, rows: np.ndarray) -> sparse.csr_array:
        """Some children × the points, corners included."""
        points, (block, rest) = self.bound.points, self.children.take(rows)
        shape = len(rows), len(points.block)

        def matrix(weights: np.ndarray, index: np.ndarray) -> sparse.csr_array:
            row, column = np.nonzero(weights > 1e-14)
            return sparse.csr_array((weights[row, column], (row, index[row, column])), shape=shape)

        inner = matrix(self.weights[rows], self.index[rows])
        return inner + matrix((rest - inner @ points.chances) * self.model.real[block], self.model.members[block])

    def _action_costs(self, values: np.ndarray) -> np.ndarray:
        bound = Bound(self.model, self.bound.points, values)
        return self.model.action_costs(bound.points, self.origin, bound.of(self.children, self.index, self.weights))

    def solve(self, clock: Clock) -> np.ndarray:
        """Raise the bound by policy iteration. Returns each child's discounted visits from the start."""
        model, points, values = self.model, self.bound.points, self.bound.values
        count, (parent, action) = len(values), np.divmod(self.origin, model.actions)
        costs, every = self._action_costs(values), np.arange(count)
        for _ in range(20):
            clock.check()
            policy = model.first_least(costs)
            taken = np.flatnonzero(policy[parent] == action)
            gather = sparse.csr_array(
                (np.ones(len(taken)), (parent[taken], np.arange(len(taken)))), (count, len(taken))
            )
            chain = model.discount * gather @ self.mixtures(taken)
            now = np.einsum("bn,bn->b", model.costs[points.block, policy], points.chances)
            factors = splu(sparse.csc_array(sparse.eye_array(count) - chain)) if count <= _MOST_FACTORISED else None
            values = factors.solve(now) if factors else fixed_point(chain.dot, now, values, clock)
            costs = self._action_costs(values)
            if (costs[every, policy] <= costs.min(axis=1) + 2 * model.tie).all():
                break
        # Whatever is left of Bellman's residual is taken off, so the bound holds even if the loop stopped short.
        slack = max((values - costs.min(axis=1)).max(), 0) / (1 - model.discount)
        bound = Bound(model, points, np.maximum(self.bound.values, values - slack))
        self.bound = Bound(model, points, np.maximum(bound.values, bound.plane(points)))
        start = np.bincount(self.starts, minlength=count) / len(self.starts)
        visits = factors.solve(start, "T") if factors else fixed_point(chain.T.dot, start, start, clock)
        return np.where(policy[parent] == action, visits[parent] * self.children.chances.sum(axis=1), 0)
