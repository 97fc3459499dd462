"""The upper bound: the exact cost of a controller, a policy with finitely many nodes.

A node has an action, and a next node for each reading. Its expected cost from each state, α, solves a linear system,
and V(b) ≤ min b·α over the nodes. Choosing the action that is best against these α costs no more than that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from railmodels.numerics.pomdp._linear import Clock, fixed_point
from railmodels.numerics.pomdp._model import Beliefs, Model, chunks, groups

_DOUBT = 1e-6  # given to every state, so that a reading which a belief rules out still gets a sensible next node


@dataclass(frozen=True)
class Controller:
    """The nodes come in groups that share a block and an action."""

    model: Model
    kinds: list[int]  # of each group, block × actions + action
    following: list[np.ndarray]  # of each group, its nodes × readings
    costs: Beliefs  # each node's block and α

    @staticmethod
    def blind(model: Model) -> "Controller":
        """Any one action, for ever."""
        systems = np.eye(model.states) - model.discount * model.transitions
        costs = model.by_block(np.linalg.solve(systems, model.table[:, :, None])[:, :, 0])
        kinds = np.arange(len(model.moves))
        following = [model.moves[kind].target[None] * model.actions + kind % model.actions for kind in kinds]
        return Controller(model, kinds.tolist(), following, Beliefs(kinds // model.actions, np.vstack(list(costs))))

    def at(self, beliefs: Beliefs, clock: Clock, nodes: bool = False) -> np.ndarray:
        """The cost of the best node for each belief, or that node's number."""
        found = np.empty(len(beliefs.block), int if nodes else float)
        for block, members in groups(beliefs.block):
            own = np.flatnonzero(self.costs.block == block)
            alphas = np.ascontiguousarray(self.costs.chances[own].T)
            for rows in chunks(members, len(own)):
                clock.check()
                costs = beliefs.chances[rows] @ alphas
                found[rows] = own[self.model.first_least(costs)] if nodes else costs.min(axis=1)
        return found

    def amounts(self, table: np.ndarray) -> np.ndarray:
        """Nodes × states: what each node's own action takes from a table by block."""
        kinds = np.repeat(self.kinds, [len(group) for group in self.following])
        return table[np.divmod(kinds, self.model.actions)]

    def step(self) -> Callable[[np.ndarray], np.ndarray]:
        """The linear map from the α of the next nodes to each node's discounted cost after one step, both flat."""
        width, first, entries, parts = self.model.members.shape[1], 0, [], []
        for kind, following in zip(self.kinds, self.following, strict=True):
            move = self.model.moves[kind]
            reading, state = np.nonzero(move.likelihood)
            span = move.matrix.shape[1]
            rows = first + span * np.arange(len(following))[:, None] + move.leg[reading] * width + state
            chances = np.broadcast_to(self.model.discount * move.likelihood[reading, state], rows.shape)
            entries.append((chances.ravel(), rows.ravel(), (following[:, reading] * width + state).ravel()))
            parts.append((first, first := first + span * len(following), span, np.ascontiguousarray(move.matrix.T)))
        chances, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        read = sparse.csr_array((chances, (rows, columns)), shape=(first, self.costs.chances.size))

        def apply(alphas: np.ndarray) -> np.ndarray:
            seen = read @ alphas
            return np.concatenate([seen[a:b].reshape(-1, span).dot(matrix) for a, b, span, matrix in parts], axis=None)

        return apply

    def total(self, table: np.ndarray, guess: np.ndarray, clock: Clock) -> np.ndarray:
        """Nodes × states: the expected discounted sum of a table by block, rounded up by the solver's error."""
        step, now = self.step(), self.amounts(table).ravel()
        sums = fixed_point(step, now, guess.ravel(), clock)
        slack = max((now + step(sums) - sums).max(), 0) / (1 - self.model.discount)
        return (sums + slack).reshape(guess.shape)

    def improved(self, points: Beliefs, actions: np.ndarray, clock: Clock) -> "Controller":
        """A controller with a node for each point and its action. Nodes that come out alike are merged."""
        model, kinds, parts = self.model, [], []
        for kind, rows in groups(points.block * model.actions + actions):
            move = model.moves[kind]
            joint = move.after(points.chances[rows] + _DOUBT * model.real[kind // model.actions])
            kinds.append(kind)
            parts.append(Beliefs(np.tile(move.target, len(rows)), joint.reshape(-1, joint.shape[2])))
        later = Beliefs(*map(np.concatenate, zip(*parts, strict=True)))
        later = Beliefs(later.block, later.chances / np.maximum(later.chances.sum(axis=1, keepdims=True), 1e-300))
        ends = np.cumsum([len(part.block) for part in parts])[:-1]

        def next_nodes(controller: Controller) -> list[np.ndarray]:
            nodes = np.split(controller.at(later, clock, nodes=True), ends)
            return [part.reshape(-1, len(model.moves[kind].leg)) for kind, part in zip(kinds, nodes, strict=True)]

        # One step of Bellman's equation leads into the old nodes. The new nodes then lead into each other instead.
        distinct = [np.unique(part, axis=0, return_index=True) for part in next_nodes(self)]
        draft = replace(self, kinds=kinds, following=[part for part, _ in distinct])
        now = draft.amounts(model.costs)
        guess = now + draft.step()(self.costs.chances.ravel()).reshape(now.shape)
        block = np.repeat(kinds, [len(part) for part in draft.following]) // model.actions
        draft = replace(draft, costs=Beliefs(block, guess))
        draft = replace(
            draft, following=[part[kept] for part, (_, kept) in zip(next_nodes(draft), distinct, strict=True)]
        )
        return replace(draft, costs=Beliefs(block, draft.total(model.costs, guess, clock)))
