"""What happens under a given policy: totals until the next renewal, the first action, and the work done step by step.

Policies are cells × layers × scenarios. They never grind scrap, and they treat all of a scenario's scrap alike.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railmodels.models.rail._batch import Batch
from railmodels.models.rail._sweep import TINY
from railmodels.models.rail.model import GRIND, NOTHING, RENEW, _scrap

_NEVER = 1e9  # steps


def until_renewal(
    batch: Batch, policy: np.ndarray, idle: float, renewal: np.ndarray, grinding: np.ndarray
) -> np.ndarray:
    """From each state, the expected discounted sum of a charge for each action, up to and including a renewal.

    The cells solve in the solver's order. Within one, every state is constant + slope × x, with x its value at age 0.
    """
    _, layers, count = batch.shape
    discount = batch.discount
    for_ever = idle / np.maximum(1 - discount, TINY)
    totals = np.empty(batch.shape)
    totals[_scrap(batch.heights, batch.widths).ravel()] = np.where(policy[-1, -1] == RENEW, renewal, for_ever)
    stay, moves = batch.moves()
    harm, (light_loop, deep_loop), ground = discount * batch.damage, batch.grinding_loops(), batch.grinding_moves()
    work = np.empty((2, min(batch.heights, batch.widths) - 1, layers - 1, count))
    for cells in batch.diagonals():
        here = batch.view(cells)
        waits, grinds, when_damaged = policy[here, :-1] == NOTHING, policy[here, :-1] == GRIND, policy[here, -1]
        sound, repair = (grinding + later for later in ground(totals[:, 0], cells))
        damaged = np.choose(when_damaged, [for_ever, renewal, repair]), (when_damaged == GRIND) * deep_loop

        constant, slope = both = work[:, : cells.size]
        np.multiply(harm, damaged[0][:, None], out=constant)
        constant += idle
        for offset, chance in moves:
            constant += np.multiply(totals[batch.view(cells, offset), 1:], chance, out=slope)
        np.multiply(harm, damaged[1][:, None], out=slope)
        np.copyto(constant, renewal, where=~waits)
        np.copyto(constant, sound[:, None], where=grinds)
        np.copyto(slope, 0, where=~waits)
        np.copyto(slope, light_loop, where=grinds)
        onward = waits * stay
        for age in range(layers - 3, -1, -1):
            both[:, :, age] += onward[:, age] * both[:, :, age + 1]

        fresh = np.minimum(constant[:, 0] / np.maximum(1 - slope[:, 0], TINY), 1 / TINY)
        slope *= fresh[:, None]
        np.add(constant, slope, out=totals[here, :-1])
        totals[here, -1] = damaged[0] + damaged[1] * fresh
    return totals


def steps_to_work(batch: Batch, policy: np.ndarray, at: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Expected steps before the next grinding and the next renewal, from the states `at` (cell, layer, scenario)."""
    batch = replace(batch, discount=np.ones_like(batch.discount))
    to_renewal = until_renewal(batch, policy, 1, np.zeros(1), np.ones(1))[at]
    first = _first_action(batch, policy)
    steps, grinds = first[at[1], :, at[0], at[2]].T
    new_steps, new_grinds = first[0, :, 0]
    after_renewal = (1 + new_steps) / np.maximum(new_grinds, TINY)  # the renewal's step, and lives without grinding
    to_grinding = steps + np.where(grinds > 1 - 1e-12, 0, (1 - grinds) * after_renewal[at[2]])
    return np.where(to_grinding < _NEVER, to_grinding, np.inf), np.where(to_renewal < _NEVER, to_renewal, np.inf)


def _first_action(batch: Batch, policy: np.ndarray) -> np.ndarray:
    """Layers × 2 × cells × scenarios: the steps before any work, and the probability that it is grinding."""
    cells, layers, count = batch.shape
    stay, moves = batch.moves()
    scrap = _scrap(batch.heights, batch.widths).ravel()
    first = np.empty((layers, 2, cells, count))
    first[-1] = (policy[:, -1] == NOTHING) / TINY, policy[:, -1] == GRIND
    term = np.empty((2, cells, count))
    for age in range(layers - 2, -1, -1):
        now, later = first[age], first[age + 1]
        np.multiply(first[-1], batch.damage[age], out=now)
        for offset, chance in [(0, stay), *moves]:
            now[:, : cells - offset] += np.multiply(later[:, offset:], chance[age], out=term[:, offset:])
        now[0] += 1
        now *= policy[:, age] == NOTHING
        now[1] += policy[:, age] == GRIND
        now[:, scrap] = first[-1][:, scrap]
    return first


def after_waiting(batch: Batch, values: np.ndarray) -> np.ndarray:
    """Cells × ages × scenarios: the discounted mean of `values` a step on, for a sound rail that is left alone.

    It has no meaning for scrap.
    """
    stay, moves = batch.moves()
    later = values[:, -1:] * (batch.discount * batch.damage)
    term = np.empty_like(later)
    for offset, chance in [(0, stay), *moves]:
        later[: len(values) - offset] += np.multiply(values[offset:, 1:], chance, out=term[offset:])
    return later


def waiting_regret(batch: Batch, values: np.ndarray, rate: np.ndarray, at: tuple[np.ndarray, ...]) -> np.ndarray:
    """What a step of doing nothing adds to the least cost in the states `at`. It is infinite where work is forced."""
    cell, layer, scenario = at
    free = (layer < len(batch.damage) - 1) & ~_scrap(batch.heights, batch.widths).ravel()[cell]
    cell, layer = cell * free, layer * free
    stay, moves = batch.moves()
    later = values[cell, -1, scenario] * batch.discount[scenario] * batch.damage[layer, scenario]
    for offset, chance in [(0, stay), *moves]:
        later += values[cell + offset, layer + 1, scenario] * chance[layer, scenario]
    return np.where(free, np.maximum(later - rate[scenario] - values[at], 0), np.inf)


def work_by_step(
    batch: Batch, policy: np.ndarray, at: tuple[np.ndarray, ...], lengths: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each scenario's expected length renewed and ground at every step, starting with `lengths` in the states `at`."""
    cells, layers, count = batch.shape
    stay, moves = replace(batch, discount=np.ones(count)).moves()
    wears = ~_scrap(batch.heights, batch.widths).reshape(-1, 1)
    light = np.array([1 - batch.preventive, batch.preventive])
    track: dict[int, np.ndarray] = {}  # by layer: only the ages that hold any rail are visited
    for layer in np.unique(at[1]):
        track[layer], rows = np.zeros((cells, count)), at[1] == layer
        np.add.at(track[layer], (at[0][rows], at[2][rows]), lengths[rows])
    grinds, renews = ((policy == action).any(axis=(0, 2)) for action in (GRIND, RENEW))
    while True:
        later: dict[int, np.ndarray] = defaultdict(lambda: np.zeros((cells, count)))
        renewed, ground = np.zeros(count), np.zeros((2, cells, count))  # ground when sound, and when damaged
        for layer, length in track.items():
            if renews[layer]:
                renewed += np.einsum("cs,cs->s", length, policy[:, layer] == RENEW)
            if grinds[layer]:
                ground[int(layer == layers - 1)] += length * (policy[:, layer] == GRIND)
            if layer < layers - 1:  # scrap or damaged rail that is left alone never costs work again
                length *= (policy[:, layer] == NOTHING) & wears
                later[layers - 1] += length * batch.damage[layer]
                for offset, chance in [(0, stay), *moves]:
                    later[layer + 1][offset:] += length[: cells - offset] * chance[layer]
        yield renewed, ground.sum(axis=(0, 1))
        fresh = later[0].reshape(batch.heights, batch.widths, count)
        for length, depths in zip(ground.reshape(2, *fresh.shape), (light, batch.depths), strict=True):
            for depth in np.flatnonzero(depths.any(axis=1)):
                moved = length * depths[depth]
                fresh[depth:] += moved[: batch.heights - depth]
                fresh[-1] += moved[batch.heights - depth :].sum(axis=0)
        moved = fresh[:, :-1] * (batch.narrower * batch.wears_on)
        fresh[:, :-1] -= moved
        fresh[:, 1:] += moved
        fresh[0, 0] += renewed
        track = later
