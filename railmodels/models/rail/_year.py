"""A year of one rail, worked backwards. Planned work is done as the year starts, and forced work when it arises.

Values are relative, as in the solver: each step is charged its cost less the optimum's cost a step.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from railmodels.models.rail._batch import Batch
from railmodels.models.rail._follow import after_waiting
from railmodels.models.rail.model import Rail, _forced, _scrap

LEAST_TRAFFIC = 0.25  # MGT a year; less would need too many ages


def steps_a_year(rail: Rail) -> int:
    return math.ceil(rail.annual_mgt / rail.step - 1e-9)


def yearly(rail: Rail, allowance: float) -> Rail:
    """`rail` with a step that divides its year, and with `allowance` added to the cost a km of every job."""
    traffic = max(rail.annual_mgt, LEAST_TRAFFIC)
    step = traffic / steps_a_year(rail)
    changes: dict[str, Any] = {}
    if not math.isclose(step, rail.step):
        hazard = np.r_[0, -np.log1p(-np.minimum(rail.damage, 1 - 1e-15)).cumsum()]
        edges = np.arange(round(rail.mgt[-1] / step) + 1) * step
        damage = -np.expm1(-np.diff(np.interp(edges, rail.mgt, hazard)))
        whole = (rail.whole_step or rail.step) + max(2 * (edges[-1] - rail.mgt[-1]), 0)
        changes = {"annual_mgt": traffic, "step": step, "whole_step": whole, "damage": tuple(damage.tolist())}
    if allowance:
        changes |= {"renewal_cost": rail.renewal_cost + allowance, "grinding_cost": rail.grinding_cost + allowance}
    return _forced(replace(rail, **changes)) if changes else rail


@dataclass(frozen=True)
class Options:
    """The cost of each action in one step, and of all that follows. The last axis is the scenario."""

    wait: np.ndarray  # cells × layers; infinite where work is forced
    grind: np.ndarray  # cells × (sound, damaged); infinite for scrap
    renew: np.ndarray

    @property
    def job(self) -> np.ndarray:
        """Cells × layers: the cost of the better job."""
        return np.minimum(self.grind, self.renew).repeat([self.wait.shape[1] - 1, 1], axis=1)


def options(batch: Batch, later: np.ndarray, rate: np.ndarray, renewal: np.ndarray, grinding: np.ndarray) -> Options:
    """The options one step before the values `later`, at these prices of a renewal and a grinding."""
    scrap, wait = _scrap(batch.heights, batch.widths).ravel(), np.empty_like(later)
    np.subtract(after_waiting(batch, later), rate, out=wait[:, :-1])
    wait[:, -2:] = wait[scrap] = np.inf
    fresh = later[:, 0].reshape(batch.heights, batch.widths, -1).copy()
    fresh[:, :-1] += np.diff(fresh, axis=1) * batch.narrower * batch.wears_on
    lower = fresh.reshape(len(later), -1)[batch.ground()]
    sound = lower[:, 0] + batch.preventive * (lower[:, 1] - lower[:, 0])
    grind = np.stack([sound, np.einsum("cjs,js->cs", lower, batch.depths)], axis=1) * batch.discount + grinding - rate
    grind[scrap] = np.inf
    return Options(wait, grind, renewal - rate + batch.discount * later[0, 0])


def unplanned(batch: Batch, step: Options, grinds: np.ndarray | None = None) -> np.ndarray:
    """The values of a step in which only forced work is done.

    `grinds` is cells × (last age, damaged), and says which job that is. If it is None, the cheaper.
    """
    values = step.wait
    values[:, -2:] = np.minimum(step.grind, step.renew) if grinds is None else np.where(grinds, step.grind, step.renew)
    values[_scrap(batch.heights, batch.widths).ravel()] = step.renew
    return values
