"""The upper bound: the exact cost of a controller, a policy with finitely many nodes.

A node has an action, and a next node for each reading. Its expected cost from each state, α, solves a linear system,
and V(b) ≤ min b·α over the nodes. Choosing the action that is best against these α costs no more than that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from railmodels.numerics.pomdp._beliefs import Beliefs, chunks, groups
from railmodels.numerics.pomdp._linear import Clock, fixed_point
from railmodels.numerics.pomdp._model import Model

_DOUBT = 1e-6  # given to every state, so that a reading which a belief rules out still gets a sensible next node


@dataclass(frozen=True)
class Vectors:
    """Some α, each the expected cost of a plan from every state of one block."""

    model: Model
    costs: Beliefs

    def at(self, beliefs: Beliefs, clock: Clock, nodes: bool = False) -> np.ndarray:
        """The least cost for each belief, or the number of the α that has it."""
        found = np.empty(len(beliefs.block), int if nodes else float)
        for block, members in groups(beliefs.block):
            own = np.flatnonzero(self.costs.block == block)
            alphas = np.ascontiguousarray(self.costs.chances[own].T)
            for rows in chunks(members, len(own)):
                clock.check()
                costs = beliefs.chances[rows] @ alphas
                found[rows] = own[self.model.first_least(costs)] if nodes else costs.min(axis=1)
        return found


@dataclass(frozen=True)
class Controller(Vectors):
    """Nodes in the order of their `kinds`, which are block × actions + action."""

    kinds: np.ndarray
    following: np.ndarray  # the next node for each reading of each node in turn

    @staticmethod
    def blind(model: Model) -> "Controller":
        """Any one action, for ever."""
        systems = np.eye(model.states) - model.discount * model.transitions
        costs = model.by_block(np.linalg.solve(systems, model.table[:, :, None])[:, :, 0])
        kinds = np.arange(len(model.moves))
        following = np.concatenate([model.moves[k].target * model.actions + k % model.actions for k in kinds])
        return Controller(model, Beliefs(kinds // model.actions, np.vstack(list(costs))), kinds, following)

    def step(self) -> Callable[[np.ndarray], np.ndarray]:
        """The linear map from the α of the next nodes to each node's discounted cost after one step, both flat."""
        width, first, line, entries, parts = self.model.members.shape[1], 0, 0, [], []
        for kind, nodes in groups(self.kinds):
            move = self.model.moves[kind]
            (reading, state), span = np.nonzero(move.likelihood), move.matrix.shape[1]
            following = self.following[line : (line := line + len(nodes) * len(move.leg))].reshape(len(nodes), -1)
            rows = first + span * np.arange(len(nodes))[:, None] + move.leg[reading] * width + state
            chances = np.broadcast_to(self.model.discount * move.likelihood[reading, state], rows.shape)
            entries.append((chances.ravel(), rows.ravel(), (following[:, reading] * width + state).ravel()))
            parts.append((first, first := first + span * len(nodes), span, np.ascontiguousarray(move.matrix.T)))
        chances, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        read = sparse.csr_array((chances, (rows, columns)), shape=(first, self.costs.chances.size))

        def apply(alphas: np.ndarray) -> np.ndarray:
            seen = read @ alphas
            return np.concatenate([seen[a:b].reshape(-1, span).dot(matrix) for a, b, span, matrix in parts], axis=None)

        return apply

    def total(self, table: np.ndarray, clock: Clock) -> np.ndarray:
        """Nodes × states: the expected discounted sum of a table by block, rounded up by the solver's error."""
        step, now = self.step(), table[np.divmod(self.kinds, self.model.actions)].ravel()
        sums = fixed_point(step, now, self.costs.chances.ravel(), clock)
        slack = max((now + step(sums) - sums).max(), 0) / (1 - self.model.discount)
        return (sums + slack).reshape(self.costs.chances.shape)


def improve(old: Vectors, points: Beliefs, actions: np.ndarray, clock: Clock) -> tuple[Vectors, Controller]:
    """Vectors that are no worse at any point, and a controller with a node for each point and its action.

    One step of Bellman's equation gives nodes that lead into the old vectors. Leading them into each other instead
    usually gains many steps at once. It can also lose, so the vectors keep whichever is best at each point.
    """
    model, kinds = old.model, np.sort(points.block * old.model.actions + actions)
    later, lines = _later(model, points, actions)
    first = old.at(later, clock, nodes=True)
    kept = [rows[np.sort(np.unique(first[rows], axis=0, return_index=True)[1])] for rows in lines]  # merges like nodes
    kinds, rows = np.repeat(np.unique(kinds), list(map(len, kept))), np.concatenate(kept, axis=None)
    now = model.costs[np.divmod(kinds, model.actions)]
    step = Controller(model, old.costs, kinds, first[rows]).step()
    stepped = Vectors(model, Beliefs(kinds // model.actions, now + step(old.costs.chances.ravel()).reshape(now.shape)))
    draft = Controller(model, stepped.costs, kinds, stepped.at(later.take(rows), clock, nodes=True))
    closed = replace(draft, costs=Beliefs(stepped.costs.block, draft.total(model.costs, clock)))
    every = Vectors(model, closed.costs.join(stepped.costs).join(old.costs))
    return Vectors(model, every.costs.take(np.unique(every.at(points, clock, nodes=True)))), closed


def _later(model: Model, points: Beliefs, actions: np.ndarray) -> tuple[Beliefs, list[np.ndarray]]:
    """The belief after each point's action and every reading, and for each kind their numbers, as points × readings."""
    parts, lines, first = [], [], 0
    for kind, rows in groups(points.block * model.actions + actions):
        move = model.moves[kind]
        joint = move.after(points.chances[rows] + _DOUBT * model.real[kind // model.actions])
        parts.append((np.tile(move.target, len(rows)), joint.reshape(-1, joint.shape[2])))
        lines.append(np.arange(first, first := first + len(rows) * len(move.leg)).reshape(len(rows), -1))
    block, joint = map(np.concatenate, zip(*parts, strict=True))
    joint += 1e-300 * model.real[block]
    return Beliefs(block, joint / joint.sum(axis=1, keepdims=True)), lines
