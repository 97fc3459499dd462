"""Sections that share an intervention limit, as a partly observed decision process.

A state is a class of growth rate, which is known, and one of a few levels of D, which is hidden. In a step, D rises by
whole levels at random, with the class's mean. That chance stands for shocks and for the error in the fitted rate.
A renewed section starts at the lowest level, and grows at the median rate.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtr

from railmodels.errors import check_number
from railmodels.models.track._fit import Fit

ACTIONS = ("wait", "measure", "tamp", "renew")
WAIT, MEASURE, TAMP, RENEW = range(4)

_BELOW, _BEYOND = 12, 2  # levels below the limit, and beyond it
_CLASS_RATIO = 1.6
_SLOWER, _FASTER = 2, 4  # classes on each side of the median


@dataclass(frozen=True)
class Costs:
    """What one section costs.

    `corrective_cost` replaces `tamping_cost` beyond the intervention limit, and `overrun_cost` is for each year there.
    `recording_cost` is the section's share of one run of the recording car. `discount_rate` is a yearly rate.
    """

    recording_cost: float
    tamping_cost: float
    corrective_cost: float
    overrun_cost: float
    renewal_cost: float
    discount_rate: float

    def __post_init__(self) -> None:
        for each in fields(self)[:-1]:
            check_number(each.name, getattr(self, each.name), minimum=0, maximum=1e15)
        check_number("discount_rate", self.discount_rate, minimum=0.005, maximum=0.3)


class Process:
    """The matrices for the sections in `members`, and what is believed of each now."""

    def __init__(self, found: Fit, members: np.ndarray, limit: float, costs: Costs, step: float) -> None:
        self.step, self.discount, self._recording_cost = step, (1 + costs.discount_rate) ** -step, costs.recording_cost
        draws, rates, recovery = found._levels[members], np.median(found._rates[members], axis=1), found.recovery
        low = np.clip(recovery.after(0.75 * limit) - recovery.spread, 0.1 * limit, 0.6 * limit)
        band = (limit - low) / (_BELOW - 0.5)  # each level stands for a band, and the limit is between two
        self.levels = levels = low + band * np.arange(_BELOW + _BEYOND)

        def shared_out(values: np.ndarray) -> np.ndarray:
            """Rows of equally likely values of D, as probabilities of the levels that keep their mean."""
            values = np.clip(values, low, levels[-1])
            return np.transpose([np.maximum(1 - abs(values - each) / band, 0).mean(axis=1) for each in levels])

        median = found.growth_mm_per_year
        ratio = max(_CLASS_RATIO, (rates.max() / median) ** (1 / _FASTER))
        rank = np.maximum(np.round(np.log(rates / median) / np.log(ratio)), -_SLOWER)
        ranks, kinds = np.unique(np.r_[0, rank], return_inverse=True)
        self.rates, self.kind = np.bincount(kinds, np.r_[median, rates]) / np.bincount(kinds), kinds[1:]
        classes, size = np.eye(len(ranks)), len(ranks) * len(levels)
        grow = sum(
            np.kron(np.diag(own), shared_out(levels[:, None] + rate * step))
            for own, rate in zip(classes, self.rates, strict=True)
        )
        scatter = recovery.spread * np.array([-1.28, -0.52, 0, 0.52, 1.28]) / 0.874
        tamped = np.kron(classes, shared_out(recovery.after(levels)[:, None] + scatter))
        renewed = np.tile(np.eye(size)[kinds[0] * len(levels)], (size, 1))
        done = np.array([np.eye(size), np.eye(size), tamped, renewed])
        self.transitions = done @ grow

        beyond = np.tile(np.arange(len(levels)) >= _BELOW, len(ranks))
        work: list[float | np.ndarray] = [
            0,
            costs.recording_cost,
            np.where(beyond, costs.corrective_cost, costs.tamping_cost),
            costs.renewal_cost,
        ]
        self.beyond = (done + self.transitions) @ beyond / 2  # the share of the step that is spent there
        self.costs = np.array([np.broadcast_to(each, size) for each in work]) + costs.overrun_cost * step * self.beyond

        self.edges = limit + max(found.reading_error_mm, (limit - low) / 8) * np.arange(-6, 2)
        self._above = ndtr((levels[:, None] - self.edges) / found.reading_error_mm)
        gauge = -np.diff(self._above, prepend=1, append=0)
        blind = np.kron(classes, np.eye(gauge.shape[1])[[0] * len(levels)])
        self.observations = np.array([blind, np.kron(classes, gauge), blind, blind])

        # Sections that are nearly alike share a belief, so the work hardly grows with their number.
        chances = shared_out(draws)
        mean = chances @ levels
        spread = np.sqrt(np.maximum(chances @ levels**2 - mean**2, 0))
        alike = np.c_[self.kind, np.round(5 * mean / band), np.round(2 * spread / band)]
        _, first, self.belief, self.weights = np.unique(
            alike, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        means = np.transpose([np.bincount(self.belief, column) / self.weights for column in chances.T])
        self.beliefs = (classes[self.kind[first], :, None] * means[:, None]).reshape(len(first), size)

    def starts(self, most: int = 20) -> np.ndarray:
        """A few of the beliefs, spread evenly over the sections, and each class's mean, which covers the rest."""
        even = np.sort(self.belief)[np.linspace(0, len(self.belief) - 1, most).astype(int)]
        means = [self.beliefs[self.belief[self.kind == kind]].mean(axis=0) for kind in np.unique(self.kind)]
        return np.vstack([self.beliefs[np.unique(even)], *means])

    def rule_costs(self, steps: int) -> np.ndarray:
        """The exact cost of all the sections if read every `steps`, and tamped on a reading above each of `edges`."""
        moves, costs = self.discount * self.transitions[[WAIT, TAMP]], self.costs[[WAIT, TAMP]]
        for _ in range(steps - 1):
            moves, costs = moves @ (self.discount * self.transitions[WAIT]), costs + moves @ self.costs[WAIT]
        costs = costs + self.discount ** (steps - 1) * self._recording_cost
        levels, totals = np.tile(self.levels, len(self.rates)), []
        for edge, above in zip(self.edges, np.tile(self._above, (len(self.rates), 1)).T, strict=True):
            chain = (1 - above)[:, None] * moves[0] + above[:, None] * moves[1]
            values = np.linalg.solve(np.eye(len(above)) - chain, (1 - above) * costs[0] + above * costs[1])
            waits, tamps = (costs + moves @ values) @ self.beliefs.T
            totals.append(self.weights @ np.where(self.beliefs @ levels >= edge, tamps, waits))
        return np.array(totals)
