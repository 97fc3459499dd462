"""Rounds of work on both bounds, each of which adds the beliefs that account for most of the gap between them."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number
from railmodels.numerics.mdp._process import _numbers
from railmodels.numerics.pomdp._beliefs import Beliefs
from railmodels.numerics.pomdp._linear import Clock, OutOfTime
from railmodels.numerics.pomdp._lower import Bound, Relaxation
from railmodels.numerics.pomdp._model import MOST_NUMBERS, Model
from railmodels.numerics.pomdp._upper import Controller, Vectors, improve
from railmodels.words import summary

_GROWTH = 0.25  # of the set of points, in a round
_PATIENCE = 5  # rounds without a new point, after which nothing more can be gained


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A policy, with `lower` ≤ the least expected cost from the start ≤ the policy's expected cost ≤ `upper`.

    `stopped_by` is "tolerance", "time_limit", "rounds", "memory" or "precision".
    """

    lower: float
    upper: float
    rounds: int
    stopped_by: str
    _bound: Bound = field(repr=False)
    _controller: Controller = field(repr=False)

    @property
    def gap(self) -> float:
        """The distance between the bounds, as a share of the larger in size."""
        return _gap(self.lower, self.upper, self._bound.model)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.stopped_by == "tolerance":
            return ()
        remedy = f"Raise {self.stopped_by}" if self.stopped_by in ("time_limit", "rounds") else "Use a smaller model"
        return (f"The solver stopped with its bounds {100 * self.gap:.2g}% apart. {remedy}, or accept that gap.",)

    def __repr__(self) -> str:
        rows = {"least expected cost": f"{self.lower:,.7g} to {self.upper:,.7g}", "gap": f"{100 * self.gap:.2g}%"}
        return summary("Policy for a partly observed process", rows, self.warnings)

    def action(self, belief: ArrayLike) -> int | np.ndarray:
        """The action for a belief, or for each row of beliefs. A tie goes to the lowest-numbered action."""
        model = self._bound.model
        actions = model.first_least(model.look_ahead(belief, self._above))
        return actions if np.ndim(belief) == 2 else int(actions[0])

    def bounds(self, belief: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """`lower` and `upper` from any belief, or each row of beliefs. They are tightest near those that can occur."""
        model = self._bound.model
        lower = model.look_ahead(belief, self._bound.at, whole_waits=True).min(axis=1)
        upper = model.look_ahead(belief, self._above).min(axis=1)
        return (lower, upper) if np.ndim(belief) == 2 else (lower[0], upper[0])

    def total(self, amounts: ArrayLike, belief: ArrayLike | None = None) -> float | np.ndarray:
        """The expected discounted sum of `amounts[a][s]`, under the policy that costs `upper`.

        Amounts of 1 for one action and 0 for the others count how often it is taken. The sum is from the start, or
        else from each row of `belief`, which must be sure of any part of the state that the readings always show.
        """
        model, controller, table = self._bound.model, self._controller, _numbers("amounts", amounts)
        if table.shape != model.given.shape or not np.isfinite(table).all():
            raise InputError("amounts must be finite numbers, in the shape of costs")
        beliefs = model.starts if belief is None else model.in_blocks(model.checked("belief", belief))
        sums = controller.total(model.by_block(model.with_waits(table)), Clock())
        totals = (sums[controller.at(beliefs, Clock(), nodes=True)] * beliefs.chances).sum(axis=1)
        return totals if belief is not None and np.ndim(belief) == 2 else float(totals.mean())

    def _above(self, beliefs: Beliefs) -> np.ndarray:
        return self._controller.at(beliefs, Clock())


def solve(
    transitions: ArrayLike,
    observations: ArrayLike,
    costs: ArrayLike,
    discount: float,
    start: ArrayLike,
    tolerance: float = 1e-3,
    time_limit: float | None = 60,
    rounds: int | None = None,
) -> Solution:
    """Minimise the expected discounted cost of a process whose state is seen only through readings.

    Parameters
    ----------
    transitions
        `transitions[a][s][t]` is the probability that action a takes state s to state t.
    observations
        `observations[a][t][o]` is the probability of the reading o when action a has led to state t.
    costs
        `costs[a][s]` is paid for action a in state s, before the move. A reward is a negative cost.
    discount
        The factor for one step, at most 0.99999.
    start
        A probability for each state. With several rows of them, the bounds are on the mean of their costs.
    tolerance
        Stop when the bounds are within this share of each other.
    time_limit
        Stop after about this many seconds, or never if None. The policy and the bounds are valid at any limit.
    rounds
        Stop after this many rounds. Unlike the clock, this does not depend on the machine's speed.

    Examples
    --------
    A machine is sound or faulty, and a fault costs 10 a step. We can run it, inspect it for 1, or repair it for 20.

    >>> wear, mend = [[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]
    >>> blind, gauge = [[1, 0], [1, 0]], [[0.9, 0.1], [0.2, 0.8]]
    >>> costs = [[0, 10], [1, 11], [20, 20]]
    >>> best = solve([wear, wear, mend], [blind, gauge, blind], costs, 0.95, start=[1, 0], tolerance=1e-4)
    >>> round(best.lower, 1), round(best.upper, 1)
    (65.7, 65.7)
    >>> best.action([[1, 0], [0.7, 0.3], [0.1, 0.9]]).tolist()
    [0, 1, 2]
    """
    tolerance = check_number("tolerance", tolerance, minimum=0)
    clock = Clock(math.inf if time_limit is None else check_number("time_limit", time_limit, minimum=0, infinite=True))
    most = math.inf if rounds is None else check_number("rounds", rounds, minimum=0, whole=True)
    model = Model(transitions, observations, costs, discount, start)
    relaxation = Relaxation(model)
    best = Controller.blind(model)
    vectors: Vectors = best
    upper, least, idle, done = best.at(model.starts, Clock()).mean(), math.inf, 0, 0

    def lower() -> float:
        return float(min(relaxation.bound.values[relaxation.starts].mean(), upper))

    def reason() -> str:
        reasons = {
            "tolerance": _gap(lower(), upper, model) <= tolerance,
            "rounds": done >= most,
            "memory": idle >= _PATIENCE and _room(relaxation) < 1,
            "precision": idle >= _PATIENCE,
        }
        return next((name for name, holds in reasons.items() if holds), "")

    try:
        later = vectors.at(relaxation.children, clock)
        while not reason():
            points = relaxation.bound.points
            actions = model.first_least(model.action_costs(points, relaxation.origin, later))
            vectors, controller = improve(vectors, points, actions, clock)
            if (cost := controller.at(model.starts, clock).mean()) < upper - model.tie:
                best, upper = controller, cost
            visits = relaxation.solve(clock)
            busy = np.flatnonzero(visits > 1e-3 * visits.mean())
            relaxation.remix(busy, clock)
            later = vectors.at(relaxation.children, clock)
            now = vectors.at(points, clock)
            new = _new_points(relaxation, busy, visits[busy], later[busy], now, tolerance)
            idle, least = (0, now.mean()) if now.mean() < least - model.tie else (idle + 1, least)
            if len(new.block):
                idle, least = 0, math.inf
                relaxation.add(new, clock)
                relaxation.remix(busy, clock)
                later = np.r_[later, vectors.at(relaxation.children.take(slice(len(later), None)), clock)]
            done += 1
    except OutOfTime:
        pass
    return Solution(lower(), float(upper), done, reason() or "time_limit", relaxation.bound, best)


def _gap(lower: float, upper: float, model: Model) -> float:
    return 0.0 if upper - lower <= 10 * model.tie else float((upper - lower) / max(abs(lower), abs(upper)))


def _room(relaxation: Relaxation) -> int:
    """How many more points fit in memory."""
    blocks = relaxation.bound.points.block
    return int(len(blocks) * (MOST_NUMBERS / relaxation.model.size(blocks) - 1))


def _new_points(
    relaxation: Relaxation, rows: np.ndarray, visits: np.ndarray, later: np.ndarray, now: np.ndarray, tolerance: float
) -> Beliefs:
    """Of the children in `rows`, those whose mixtures lose most, as judged by the upper bound `now` and `later`."""
    model, bound, mixtures = relaxation.model, relaxation.bound, relaxation.mixtures(rows)
    block, chances = relaxation.children.take(rows)
    mass = chances.sum(axis=1)
    novelty = 1 - mixtures.max(axis=1).toarray().ravel() / mass
    # Where the upper bound is flat it sees no loss, so a belief also earns a little for being unlike any point.
    loss = later - mixtures @ now + (1 - model.discount) * novelty * (later - mixtures @ bound.values)
    chances = chances / mass[:, None]
    faint = chances < min(max(tolerance / 10, 1e-9), 1e-3) * chances.max(axis=1, keepdims=True)
    worth = (loss > 10 * model.tie * mass) & (novelty > 1e-9 + 1.5 * (chances * faint).sum(axis=1))
    chances[faint] = 0  # a point with a long thin tail fits into few other beliefs
    score = (visits * loss / mass).astype(np.float32)  # rounded, so that the last bits do not order the children
    order = np.flatnonzero(worth)[np.argsort(-score[worth], kind="stable")]
    block, chances, score = block[order], chances[order], score[order]
    # Of children that are nearly alike, only the first is taken, with the score of all.
    _, first, alike = np.unique(np.c_[block, np.round(chances * 29.3)], axis=0, return_index=True, return_inverse=True)
    score = np.bincount(alike.ravel(), score).astype(np.float32)
    count = max(min(int(_GROWTH * len(bound.values)) + 10, _room(relaxation)), 0)
    chosen = first[np.argsort(-score, kind="stable")[:count]]
    return Beliefs(block[chosen], chances[chosen] / chances[chosen].sum(axis=1, keepdims=True))
