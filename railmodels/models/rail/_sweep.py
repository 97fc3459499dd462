"""The exact solver that uses the rail model's structure.

Write the least cost as v = u + g/(1 − γ), with g the equivalent cost a step and u = 0 for a new rail. Then

    u(s) = min over a of  c(s, a) − g + γ Σ_j P_a(s, j) u(j),

which also holds at γ = 1, where g is the average cost. For a trial g, renewing is worth the constant C_R − g.
Height and width only fall, so the cells (height, width) then solve in one sweep from the most worn. Within a cell

    u_k = min(S, b_k + γ d_k D + a_k u_{k+1})

is optimal stopping along the age k: a_k is the discounted probability of keeping the cell, b_k is known from earlier
cells, S is the better of renewing and grinding, and D is the value when damaged. S and D depend on x = u_0 through
grinding that removes nothing. With their actions fixed, stopping at age τ makes x linear in itself, and x is the
least of those solutions.

The sweep's u(new) is concave, piecewise linear and falling in g, and its root is the answer. Secant steps find it
first without width wear, on one column of cells. Few rails reach the width limit, so one full sweep usually
confirms that root; otherwise the steps go on with full sweeps.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from railmodels.errors import InputError
from railmodels.models.rail._batch import Batch
from railmodels.models.rail.model import GRIND, NOTHING, RENEW, _scrap

TINY = 1e-30  # stands for 1 − γ = 0, so that "for ever" is huge and still finite
NEVER_RENEWED = (
    "with discount 1 a rail must be worth renewing in the end, and here it never is: "
    "raise penalty or the wear, or give a discount below 1"
)
_RESIDUAL = 1e-11  # in Bellman's equation, relative to the cost of a rail's life
_TIE = 1e-10  # likewise: closer actions tie, and the first in ACTIONS is chosen
_NARROW = 16  # up to this many recursions run faster on Python's floats


def solve_batch(batch: Batch) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield scenarios, g, u and the policy, a chunk at a time. The last two are cells × layers × scenarios."""
    column = replace(batch, widths=2, narrower=np.zeros_like(batch.narrower))
    ages = len(batch.damage)
    slope = -1 / np.maximum(1 - batch.discount, 1 / (1.5 * ages))
    rate = np.minimum(batch.renewal, batch.penalty) * batch.discount**ages / ages
    for part in column.chunks():
        rate[part], slope[part], *_ = _root(column.take(part), rate[part], slope[part], keep=False)
    for part in batch.chunks():
        chunk = batch.take(part)
        found, _, values, policy = _root(chunk, rate[part], slope[part], keep=True)
        unsettled = (found >= chunk.penalty * (1 - 1e-9)) | (np.abs(values[0, 0]) > 1e-6 * _scale(chunk, found))
        if (unsettled & (chunk.discount == 1)).any():
            raise InputError(NEVER_RENEWED)
        yield part, found, values, policy


def _scale(batch: Batch, rate: np.ndarray) -> np.ndarray:
    """Roughly the cost of one rail's life."""
    return rate / np.maximum(1 - batch.discount, 0.01) + 1e-3 * np.minimum(batch.renewal, batch.penalty)


def tie(batch: Batch, rate: np.ndarray) -> np.ndarray:
    """The gap within which two actions cost the same."""
    return _TIE * _scale(batch, rate)


def _root(batch: Batch, rate: np.ndarray, slope: np.ndarray, keep: bool) -> tuple[np.ndarray, ...]:
    """Bracketed secant steps from `rate`. Only the scenarios that have not converged are swept again."""
    low, high = np.zeros_like(rate), np.minimum(batch.renewal, batch.penalty)  # renew, or pay the penalty, always
    values, policy = _sweep(batch, rate, keep)
    gap = values[0, 0].copy()
    for turn in range(400):
        low, high = np.where(gap > 0, rate, low), np.where(gap < 0, rate, high)
        todo = np.flatnonzero((np.abs(gap) > _RESIDUAL * _scale(batch, rate)) & (high - low > 1e-15 * high))
        if not todo.size:
            return rate, slope, values, policy
        trial = rate - gap / slope
        trusted = (low < trial) & (trial < high) & (turn < 12 or turn % 2 == 0)
        trial = np.where(trusted, trial, (low + high) / 2)[todo]
        if todo.size == rate.size:
            values, policy = _sweep(batch, trial, keep)
            new_gap = values[0, 0]
        else:
            some = _sweep(batch.take(todo), trial, keep)
            new_gap = some[0][0, 0]
            if keep:
                values[..., todo], policy[..., todo] = some
        slope[todo] = np.minimum((new_gap - gap[todo]) / (trial - rate[todo]), -1)
        rate[todo], gap[todo] = trial, new_gap
    raise ArithmeticError("the renewal value did not converge")


def _sweep(batch: Batch, rate: np.ndarray, with_policy: bool) -> tuple[np.ndarray, np.ndarray]:
    """u for the trial g = `rate`, and the policy if asked."""
    _, layers, count = batch.shape
    discount, slack = batch.discount, tie(batch, rate)
    renew, grind = batch.renewal - rate, batch.grinding - rate
    leave = (batch.penalty - rate) / np.maximum(1 - discount, TINY)  # the penalty for ever
    settle, settling = np.minimum(renew, leave), np.where(leave <= renew + slack, NOTHING, RENEW)

    values, policy = np.empty(batch.shape), np.empty(batch.shape if with_policy else 0, dtype=np.int8)
    scrap = _scrap(batch.heights, batch.widths).ravel()
    values[scrap] = settle
    if with_policy:
        policy[scrap] = settling

    stay, moves = batch.moves()
    harm = discount * batch.damage
    own = np.tile(-rate, (layers - 1, 1))
    own[-1] += batch.penalty
    # Up to each age: the discounted probabilities of being sound in the same cell, and of having been damaged in it.
    reach = np.cumprod(stay, axis=0)
    harmed = np.cumsum(np.vstack([harm[:1], reach[:-1] * harm[1:]]), axis=0)
    start = np.vstack([np.ones(count), reach[:-1]])
    (light_loop, deep_loop), ground = batch.grinding_loops(), batch.grinding_moves()
    # 1 / (1 − the slope in x), for stopping by renewal or grinding, when damage is settled or ground out.
    loops = [(1 - reach * (light_loop * i) - harmed * (deep_loop * j)).T for i in (0, 1) for j in (0, 1)]
    gain, first_gain = (
        np.ascontiguousarray(1 / np.maximum(np.vstack(loops), TINY)),
        1 / np.maximum(1 - light_loop, TINY),
    )
    work = np.empty((4, min(batch.heights, batch.widths) - 1, layers - 1, count))

    for cells in batch.diagonals():
        here, below = batch.view(cells), values[batch.view(cells, batch.widths), 0]
        known, total, term, spare = work[:, : cells.size]
        for index, (offset, chance) in enumerate(moves):
            np.multiply(values[batch.view(cells, offset), 1:], chance, out=term)
            np.add(known if index else own, term, out=known)
        _accumulate(np.multiply(known, start, out=total))

        sound, repair = (grind + later for later in ground(values[:, 0], cells))
        at_once = np.minimum(renew, sound * first_gain)
        fresh, before = values[batch.view(cells, 1), 0] if batch.widths > 2 else below, b""
        for _ in range(5):  # after the first pass x only falls, so each of S and D turns to grinding at most once
            stop, damaged = sound + light_loop * fresh, repair + deep_loop * fresh
            grinds, repairs = stop < renew, damaged < settle
            if (chosen := grinds.tobytes() + repairs.tobytes()) == before:
                break
            np.multiply(reach, np.where(grinds, sound, renew)[:, None], out=term)
            term += np.multiply(harmed, np.where(repairs, repair, settle)[:, None], out=spare)
            term += total
            term *= gain.take(np.arange(count) + count * (2 * grinds + repairs), axis=0).swapaxes(1, 2)
            fresh, before = np.minimum(at_once, term.min(axis=1)), chosen
        stop, damaged = np.minimum(stop, renew), np.minimum(damaged, settle)

        known += np.multiply(harm, damaged[:, None], out=term)
        _stop_or_wait(known, stay, stop, out=term)
        values[here, :-1], values[here, -1] = term, damaged
        if with_policy:
            action = np.where(stop + slack < renew, np.int8(GRIND), np.int8(RENEW))
            np.multiply(known > (stop + slack)[:, None], action[:, None], out=policy[here, :-1])
            policy[here, -1] = np.where(damaged + slack < settle, GRIND, settling)
    return values, policy


def _accumulate(terms: np.ndarray) -> None:
    """A running sum along the ages, in place. NumPy's own is slow on wide rows."""
    if terms[:, 0].size < 400:
        np.cumsum(terms, axis=1, out=terms)
    else:
        for previous, row in pairwise(terms.swapaxes(0, 1)):
            row += previous


def _stop_or_wait(wait: np.ndarray, stay: np.ndarray, stop: np.ndarray, out: np.ndarray) -> None:
    """out_k = min(stop, wait_k + stay_k out_{k+1}) from the last age back. `wait` gains the second term."""
    if stop.size <= _NARROW:
        backwards = wait[:, ::-1].swapaxes(1, 2)
        rows = backwards.reshape(stop.size, -1).tolist()
        for row, chances, best in zip(rows, stay[::-1].T.tolist() * len(stop), stop.ravel().tolist(), strict=True):
            value = 0.0
            for age, chance in enumerate(chances):
                row[age] = value = row[age] + chance * value
                if value > best:
                    value = best
        backwards[:] = np.array(rows).reshape(backwards.shape)
        np.minimum(wait, stop[:, None], out=out)
        return
    later, term = np.zeros_like(stop), np.empty_like(stop)
    for row, chance, result in zip(wait.swapaxes(0, 1)[::-1], stay[::-1], out.swapaxes(0, 1)[::-1], strict=True):
        row += np.multiply(later, chance, out=term)
        later = np.minimum(row, stop, out=result)
