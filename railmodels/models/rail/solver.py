"""The optimal policy of one rail or of many, by the structured solver or by any general method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail._batch import Batch, batches
from railmodels.models.rail._doubts import discount_doubts
from railmodels.models.rail._follow import steps_to_work
from railmodels.models.rail._sweep import NEVER_RENEWED, solve_batch, tie
from railmodels.models.rail.model import ACTIONS, GRIND, NOTHING, RENEW, Rail, decision_process
from railmodels.numerics import mdp
from railmodels.words import number, summary

METHODS = ("structured", *mdp.METHODS)

_MOST_GENERAL = 200  # scenarios that a general method may be asked for in one call


@dataclass(frozen=True, eq=False)
class Solution:
    """A rail's least costs and best actions. The arrays have the shape `rail.shape`."""

    rail: Rail
    policy: np.ndarray  # indices into ACTIONS; of actions that tie, the first
    cost_above_new: np.ndarray  # finite even when nothing is discounted
    cost_rate: float  # the constant cost a step with a new rail's present value; undiscounted, the average cost

    def __repr__(self) -> str:
        first = self.first_grinding_mgt
        values = {
            "cost from new, a km": self.cost_from_new,
            "yearly cost, a km": self.yearly_cost,
            "earliest grinding, MGT": first if first < math.inf else "only when damaged, if at all",
            "states": f"{self.policy.size:,}: renew in {self.renew_states:,}, grind in {self.grind_states:,}",
        }
        return summary(f"Decision map of {self.rail.profile}", values, self.warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why this map may mislead."""
        found = discount_doubts([self.rail])
        if (self.policy[-1] == NOTHING).any() or (self.policy[:, -1] != RENEW).any():
            found.append(
                f"The map of {self.rail.profile} leaves scrap or damaged rail in the track, because the penalty of "
                f"{number(self.rail.penalty)} is cheaper than the work. Raise penalty. A work list never does so."
            )
        return tuple(found)

    @property
    def cost_from_new(self) -> float:
        """The expected discounted cost of a new rail and all its successors; infinite if undiscounted."""
        discount = self.rail.step_discount
        return self.cost_rate / (1 - discount) if discount < 1 else math.inf

    @property
    def values(self) -> np.ndarray:
        """The expected discounted cost from each state."""
        return np.maximum(self.cost_above_new + self.cost_from_new, 0)

    @property
    def yearly_cost(self) -> float:
        return self.cost_rate * self.rail.annual_mgt / self.rail.step

    @property
    def renew_states(self) -> int:
        return int((self.policy == RENEW).sum())

    @property
    def grind_states(self) -> int:
        return int((self.policy == GRIND).sum())

    @property
    def first_grinding_mgt(self) -> float:
        """The least traffic at which any sound rail is ground; infinite if none is."""
        return float(self.rail.mgt[(self.policy[:-1] == GRIND).any(axis=(1, 2))].min(initial=math.inf))

    @property
    def _life_mgt(self) -> float:
        """The expected traffic from new to renewal."""
        policy, new = self.policy.reshape(len(self.policy), -1).T[:, :, None], (np.zeros(1, int),) * 3
        return float(steps_to_work(Batch.of([self.rail]), policy, new)[1][0] * self.rail.step)

    def table(self) -> pd.DataFrame:
        """A row a state, in the thesis's order. Heights and widths are the lower edges of their bins."""
        age, height, width = np.indices(self.rail.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "height_mm": self.rail.heights[height],
                "width_mm": self.rail.widths[width],
                "mgt": np.r_[self.rail.mgt, np.nan][age],
                "damaged": age == len(self.rail.mgt),
                "action": np.array(ACTIONS)[self.policy.ravel()],
                "expected_cost": self.values.ravel() if self.rail.step_discount < 1 else np.nan,
                "cost_above_new": self.cost_above_new.ravel(),
            }
        )


def solve(rail: Rail, method: str = "structured") -> Solution:
    """The optimal policy. Every one of METHODS gives the same answer; the default is the fastest by far.

    Without discounting, each general method stands for average-cost policy iteration.

    Parameters
    ----------
    rail
        The scenario, usually from `Catalogue.rail`.
    method
        One of METHODS.

    Examples
    --------
    >>> from railmodels.papers import rail_decisions
    >>> solve(rail_decisions.inputs().rail("UIC60")).first_grinding_mgt
    240.0
    """
    return solve_many([rail], method)[0]


def solve_many(rails: Sequence[Rail], method: str = "structured") -> list[Solution]:
    """Solve scenarios together, which is many times faster than one by one. They may differ in anything."""
    solutions = {}
    for positions, _, rates, values, policy in _solved_chunks(rails, method):
        for column, position in enumerate(positions):
            rail = rails[position]
            arrays = (array[:, :, column].T.reshape(rail.shape) for array in (policy, values))
            solutions[position] = Solution(rail, next(arrays), next(arrays), float(rates[column]))
    return [solutions[position] for position in range(len(rails))]


def _solved_chunks(
    rails: Sequence[Rail], method: str
) -> Iterator[tuple[np.ndarray, Batch, np.ndarray, np.ndarray, np.ndarray]]:
    """Positions in `rails`, their batch, g, u and the policy, a chunk at a time so that memory stays flat."""
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if method != "structured" and len(rails) > _MOST_GENERAL:
        raise InputError(
            f"method {method} solves one scenario at a time and takes at most {_MOST_GENERAL}, not {len(rails):,}: "
            "use the method structured"
        )
    for positions, batch in batches(rails):
        if method == "structured":
            for part, rates, values, policy in solve_batch(batch):
                yield positions[part], batch.take(part), rates, values, policy
        else:
            for position in positions:
                rates, values, policy = (array.copy() for array in _general(rails[position], method))
                yield np.array([position]), Batch.of([rails[position]]), rates, values, policy


@lru_cache(maxsize=4)  # a notebook asks again for its work list, and linear programming is slow
def _general(rail: Rail, method: str) -> tuple[np.ndarray, ...]:
    process, discount = decision_process(rail), rail.step_discount
    if discount < 1:
        values = mdp.solve(process, discount, method=method).values
        rate = (1 - discount) * values[0]
    else:
        average = mdp.solve_average(process)
        values, rate = average.relative_values, average.gain[0]
        if rate >= rail.penalty * (1 - 1e-9) or np.ptp(average.gain) > 1e-9 * rate:
            raise InputError(NEVER_RENEWED)
    values, rates = values - values[0], np.array([rate])
    policy = (_regrets(rail, values) <= tie(Batch.of([rail]), rates)).argmax(axis=0).astype(np.int8)
    return rates, *(array.reshape(rail.shape[0], -1).T[:, :, None] for array in (values, policy))


def _regrets(rail: Rail, values: np.ndarray) -> np.ndarray:
    """Actions × states: how much more each action costs than the best one, given the optimal values."""
    process = decision_process(rail)
    costs = process.costs.T + rail.step_discount * np.array([matrix @ values.ravel() for matrix in process.transitions])
    return costs - costs.min(axis=0)
