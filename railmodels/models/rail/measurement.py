"""Decisions when height and width are measured with error, and the cost of that error by simulation.

Age and damage are known. At each step the true size lies anywhere in its bin, and the gauge adds normal error.
Two decision makers are compared:

    latest reading   looks the reading up in the map, as if it were true.
    all readings     keeps a Bayesian belief about height and, apart, about width, and takes the action of least
                     expected regret under it (the QMDP rule for partly observed processes).

The regret of an action is its cost over the best action's in the true state. A policy's extra cost a step is the
discounted regret of one rail's life over that life's discounted length. This is far less noisy than the difference
of two simulated costs, and is exactly 0 without error.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from railmodels.errors import check_number
from railmodels.models.rail._batch import Batch
from railmodels.models.rail.model import GRIND, NOTHING, RENEW, Rail, _scrap
from railmodels.models.rail.solver import Solution, _regrets
from railmodels.numerics._ratio import ratio

_LONGEST_LIFE = 1000  # steps for which one rail is followed


def measurement_cost(
    solution: Solution, height_error: float, width_error: float, lives: int = 2000, seed: int = 0
) -> pd.DataFrame:
    """Simulate `lives` rails from new to renewal for each decision maker. The errors are standard deviations in mm."""
    rail = solution.rail
    errors = [
        check_number("height_error", height_error, minimum=0, maximum=100),
        check_number("width_error", width_error, minimum=0, maximum=100),
    ]
    lives = int(check_number("simulated_lives", lives, minimum=2, maximum=100_000, whole=True))
    regrets = _regrets(rail, solution.cost_above_new).reshape(3, *rail.shape)
    regrets *= np.arange(3).reshape(3, 1, 1, 1) != solution.policy
    rows, a_year = [], rail.annual_mgt / rail.step
    for name, filtered in [("latest reading", False), ("all readings", True)]:
        time, cost, regret, overrun = _simulate(solution, regrets, errors, filtered, lives, seed)
        rates = np.array([ratio(regret, time), ratio(cost, time)]) * a_year
        percent = 100 * rates[0, 0] / solution.yearly_cost if solution.cost_rate > 0 else np.nan
        rows.append((name, *errors, *rates[0], percent, overrun.mean(), *rates[1]))
    columns = ["decide_from", "height_error", "width_error", "extra_yearly_cost", "standard_error", "extra_percent"]
    return pd.DataFrame(rows, columns=[*columns, "steps_on_scrap", "simulated_yearly_cost", "simulated_standard_error"])


def _misreading(bins: int, error: float) -> np.ndarray:
    """The probability of reading each bin (columns) when the rail is in each (rows). The end bins are open."""
    if error < 1e-9:
        return np.eye(bins)

    def area(x: np.ndarray) -> np.ndarray:  # the integral of Φ(x / error)
        return x * ndtr(x / error) + error * np.exp(-0.5 * (x / error) ** 2) / np.sqrt(2 * np.pi)

    distance = np.arange(1, bins) - np.arange(bins)[:, None]
    return np.maximum(np.diff(area(distance) - area(distance - 1), prepend=0, append=1), 0)


def _simulate(
    solution: Solution, regrets: np.ndarray, errors: list[float], filtered: bool, lives: int, seed: int
) -> np.ndarray:
    """For each life: its discounted length, cost and regret, and the steps for which scrap stayed in the track."""
    rail, random = solution.rail, np.random.default_rng(seed)
    layers, *bins = rail.shape
    damage, scrap = np.r_[rail.damage, 1, 1], _scrap(*bins)
    likelihoods = [_misreading(count, error).T + 1e-100 for count, error in zip(bins, errors, strict=True)]
    beliefs = [np.tile(np.eye(count)[0], (lives, 1)) for count in bins] if filtered else []
    losses = _losses(rail)
    totals, alive = np.zeros((4, lives)), np.arange(lives)
    layer, size, weight = np.zeros(lives, int), np.zeros((2, lives), int), 1.0
    for _ in range(_LONGEST_LIFE):
        uniform, normal = random.random((5, lives))[:, alive], random.standard_normal((2, lives))[:, alive]
        read = [np.clip(size[i] + uniform[i] + errors[i] * normal[i], 0, bins[i] - 1).astype(int) for i in (0, 1)]
        if filtered:
            beliefs = [(belief + 1e-30) * likelihoods[i][read[i]] for i, belief in enumerate(beliefs)]
            beliefs = [belief / belief.sum(axis=1, keepdims=True) for belief in beliefs]
            action = _least_regret(regrets, layer, *beliefs)
        else:
            action = solution.policy[layer, read[0], read[1]]
        worn_out, renewed, ground = scrap[size[0], size[1]], action == RENEW, action == GRIND
        cost = np.where(worn_out | (~ground & (layer >= layers - 2)), rail.penalty, ground * rail.grinding_cost)
        totals[:3, alive] += weight * np.array(
            [np.ones(len(alive)), np.where(renewed, rail.renewal_cost, cost), regrets[action, layer, size[0], size[1]]]
        )
        totals[3, alive] += worn_out & ~renewed

        damaged = (action == NOTHING) & (uniform[2] < damage[layer])
        event = np.where(ground, np.where(layer == layers - 1, -1, -2), np.where(damaged, -3, layer))
        for i, loss in enumerate(losses):
            lost = (uniform[3 + i, :, None] >= loss.cumsum(axis=1)[event, :-1]).sum(axis=1)
            size[i] = np.minimum(size[i] + lost * (ground | ~worn_out), bins[i] - 1)
            if filtered:
                beliefs[i] = _worn(beliefs[i], loss[event])
        layer = np.where(ground, 0, np.where(damaged, layers - 1, layer + 1))
        alive, layer, size = alive[~renewed], layer[~renewed], size[:, ~renewed]
        beliefs, weight = [belief[~renewed] for belief in beliefs], weight * rail.step_discount
        if not alive.size or weight < 1e-9:
            break
    return totals


def _losses(rail: Rail) -> tuple[np.ndarray, np.ndarray]:
    """Events × mm lost, for height and width. Events: a step at each age, damage, light and deep grinding."""
    batch = Batch.of([rail])
    lower = np.r_[rail._height_loss, 0, batch.preventive]
    narrower = np.r_[np.full(len(rail.damage), batch.narrower[0]), 0, np.repeat(batch.narrower * batch.wears_on, 2)]
    height = np.pad(np.c_[1 - lower, lower], [(0, 0), (0, batch.heights - 2)])
    return np.vstack([height, batch.depths[:, 0]]), np.c_[1 - narrower, narrower]


def _worn(belief: np.ndarray, loss: np.ndarray) -> np.ndarray:
    later, bins = np.zeros_like(belief), belief.shape[1]
    for depth in range(loss.shape[1]):
        rows = np.flatnonzero(loss[:, depth]) if depth > 1 else slice(None)
        moved = belief[rows] * loss[rows, depth, None]
        later[rows, depth:] += moved[:, : bins - depth]
        later[rows, -1] += moved[:, bins - depth :].sum(axis=1)
    return later


def _least_regret(regrets: np.ndarray, layer: np.ndarray, height: np.ndarray, width: np.ndarray) -> np.ndarray:
    action = np.empty(len(layer), int)
    for age in np.unique(layer):
        rows = np.flatnonzero(layer == age)
        action[rows] = np.einsum("anw,nw->an", height[rows] @ regrets[:, age], width[rows]).argmin(axis=0)
    return action
