"""A network's sections in the order of their lines, with the flat tables that simulate it and price its decisions.

A decision's regret is the expected cost that it adds over one year to the least cost without limits. The cost of a
programme is that least cost, which is exact, plus its discounted regrets, which alone are simulated.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail import _sections, _year
from railmodels.models.rail._batch import Batch
from railmodels.models.rail._visits import Lines
from railmodels.models.rail.catalogue import Catalogue
from railmodels.models.rail.model import GRIND, NOTHING, RENEW
from railmodels.models.rail.solver import _solved_chunks

_MOST_STATES = 160_000_000  # at four bytes each
_MOST_SECTIONS = 200_000
_KEPT_STATES = 12_000_000  # up to here the solutions are kept for the bound; beyond, they are solved again
_IN_CACHE = 150_000  # numbers in one array of a backward pass


class TooLarge(InputError):
    """The network is too large for a programme."""


@dataclass(frozen=True)
class Solved:
    """Scenarios of one shape and one number of `steps` a year, with their optimum."""

    scenarios: np.ndarray
    steps: int
    batch: Batch
    rate: np.ndarray
    values: np.ndarray
    grinds: np.ndarray  # cells × (last age, damaged) × scenarios


class Track:
    """Every array has an entry a section, unless its name says otherwise. A state is (height, width, layer)."""

    def __init__(self, sections: pd.DataFrame, catalogue: Catalogue, mobilisation: float) -> None:
        if len(sections) > _MOST_SECTIONS:
            raise TooLarge(f"a programme takes at most {_MOST_SECTIONS:,} sections: split the file, or join short ones")
        given = _sections.scenarios(sections, catalogue)
        self.lines = Lines(sections, _sections.lengths(sections))
        self.sections, self.mobilisation = sections.iloc[self.lines.order], mobilisation
        given = replace(given, index=given.index[self.lines.order])
        self.scenario, self.km = given.index, _sections.lengths(self.sections)
        # A rail's map expects each job to need a visit of its own, as for the mean section of its scenario.
        self.allowances = mobilisation * np.bincount(self.scenario) / np.bincount(self.scenario, self.km)
        self.rails = [_year.yearly(*each) for each in zip(given.rails, self.allowances, strict=True)]
        found = replace(given, rails=self.rails)
        shapes = np.array([rail.shape for rail in self.rails])
        self.states = shapes.prod(axis=1)
        if self.states.sum() > _MOST_STATES:
            raise TooLarge(
                f"sections has {len(shapes):,} distinct sets of inputs, too many for a programme: split the file, or "
                "round the traffic, costs and wear so that more sections share them"
            )
        self.price = np.array([0 * self.km, given.each("renewal_cost"), given.each("grinding_cost")]) * self.km
        self.allowance, self.discount = self.allowances[self.scenario] * self.km, given.each("discount")
        self.quiet = given.each("annual_mgt") < _year.LEAST_TRAFFIC
        self.steps = np.array([_year.steps_a_year(rail) for rail in self.rails])[self.scenario]
        self.layers, self.heights, self.widths = shapes[self.scenario].T
        cell, layer, _ = _sections.locate(self.sections, self.rails, self.scenario)
        self.start = np.array([*np.divmod(cell, self.widths), layer])
        self._kept: list[Solved] = []
        self._tabulate(shapes)
        self._scale = (found.each("renewal_cost") + found.each("grinding_cost") + 1) * self.km

    def solved(self) -> Iterator[Solved]:
        if self._kept:
            yield from self._kept
            return
        steps, kept = np.array([_year.steps_a_year(rail) for rail in self.rails]), []
        for positions, batch, rates, values, policy in _solved_chunks(self.rails, "structured"):
            for count in np.unique(steps[positions]):
                alike = np.flatnonzero(steps[positions] == count)
                for part in np.array_split(alike, min(len(alike), 1 + len(alike) * values[..., 0].size // _IN_CACHE)):
                    arrays = rates[part], values.take(part, axis=-1), policy[:, -2:, part] == GRIND
                    yield (each := Solved(positions[part], int(count), batch.take(part), *arrays))
                    kept += [each] if self.states.sum() <= _KEPT_STATES else []
        self._kept = kept

    def starts(self, each: Solved) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """The sections of these scenarios, and their present states as indices into `each.values`."""
        column = np.full(len(self.rails), -1)
        column[each.scenarios] = np.arange(len(each.scenarios))
        rows = np.flatnonzero(column[self.scenario] >= 0)
        height, width, layer = self.start[:, rows]
        return rows, (height * each.batch.widths + width, layer, column[self.scenario[rows]])

    def _tabulate(self, shapes: np.ndarray) -> None:
        sizes = np.array([self.states, 2 * shapes[:, 1] * shapes[:, 2], shapes[:, 0]])
        states, cells, ages = firsts = sizes.cumsum(axis=1) - sizes
        self._first_state, self._first_cell, self._first_age = firsts[:, self.scenario]
        self._regret = np.empty((2, sizes[0].sum()), np.float16)  # of waiting, and of the better job
        self._dearer = np.empty(sizes[1].sum(), np.float32)  # grinding than renewing
        self._grinds = np.empty(sizes[1].sum(), bool)
        self._chance = np.zeros((2, sizes[2].sum()))  # of damage, and of losing height
        self._depths = np.ones((len(shapes), shapes[:, 1].max()))  # cumulative
        self._others = np.empty((3, len(shapes)))  # of losing width, when left and when ground; of light grinding
        self.least = np.empty(len(self.km))  # the cost without limits
        for each in self.solved():
            batch, later = each.batch, each.values
            for left in range(each.steps, 0, -1):
                step = _year.options(batch, later, each.rate, batch.renewal, batch.grinding)
                later = _year.unplanned(batch, step, each.grinds) if left > 1 else later
            scale = batch.renewal + batch.grinding + 1
            regret = np.maximum((np.array([step.wait, step.job]) - each.values) / scale, 0).astype(np.float16)
            dearer = (step.grind - step.renew) / scale
            for column, index in enumerate(each.scenarios):
                self._regret[:, states[index] :][:, : sizes[0, index]] = regret[..., column].reshape(2, -1)
                self._dearer[cells[index] :][: sizes[1, index]] = dearer[..., column].ravel()
                self._grinds[cells[index] :][: sizes[1, index]] = each.grinds[..., column].ravel()
                self._chance[:, ages[index] :][:, : len(batch.lower)] = batch.damage[:, column], batch.lower[:, column]
            self._depths[each.scenarios, : batch.heights] = batch.depths.cumsum(axis=0).T
            self._others[:, each.scenarios] = batch.narrower, batch.narrower * batch.wears_on, batch.preventive
            rows, at = self.starts(each)
            from_new = each.rate / np.where(batch.discount < 1, 1 - batch.discount, np.nan)
            self.least[rows] = np.maximum(each.values[at] + from_new[at[2]], 0) * self.km[rows]

    def regrets(self, section: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Actions × rails: the regret of each, in money. It is infinite for an action that is not allowed."""
        cell, layers = state[0] * self.widths[section] + state[1], self.layers[section]
        wait, job = self._regret.take(self._first_state[section] + cell * layers + state[2], axis=1).astype(float)
        dearer = self._dearer[self._first_cell[section] + 2 * cell + (state[2] == layers - 1)]
        return np.array([wait, job + np.maximum(-dearer, 0), job + np.maximum(dearer, 0)]) * self._scale[section]

    def year(
        self, section: np.ndarray, state: np.ndarray, action: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take `action` and then only forced work, for a year.

        Returns the states at its end, and for each rail the forced renewals, grindings and their discounted number.
        """
        state, forced = self._step(section, state, action, random), np.zeros((3, len(section)))
        steps = self.steps[section]
        for now in range(1, steps.max(initial=0)):
            rails = np.flatnonzero(steps > now)
            where, (height, width, layer) = section[rails], (some := state.take(rails, axis=1))
            scrap = (height == self.heights[where] - 1) | (width == self.widths[where] - 1)
            late = layer - self.layers[where] + 2
            due, action = np.flatnonzero(scrap | (late >= 0)), np.zeros(len(rails), np.int8)
            where_due, cell = where[due], height[due] * self.widths[where[due]] + width[due]
            grinds = self._grinds[self._first_cell[where_due] + 2 * cell + (late[due] == 1)]
            action[due] = np.where(grinds, GRIND, RENEW)
            forced[:, rails[due]] += ~grinds, grinds, self.discount[where_due] ** (now / self.steps[where_due])
            state[:, rails] = self._step(where, some, action, random)
        return state, forced

    def _step(
        self, section: np.ndarray, state: np.ndarray, action: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        harm, down, across = random.random((3, len(section)))
        damage, lower = self._chance.take(self._first_age[section] + state[2], axis=1)
        scenario, sound, last = self.scenario[section], harm >= damage, self.layers[section] - 1
        later = state.copy()
        later[0] += sound & (down < lower)
        later[1] += sound & (across < self._others[0][scenario])
        later[2] = np.where(sound, state[2] + 1, last)
        worked = np.flatnonzero(action != NOTHING)
        later[:, worked] = 0
        ground = worked[action[worked] == GRIND]
        kind, draw = scenario[ground], down[ground]
        deep = (draw[:, None] >= self._depths[kind]).sum(axis=1)
        depth = np.where(state[2, ground] == last[ground], deep, draw < self._others[2][kind])
        later[0, ground] = np.minimum(state[0, ground] + depth, self.heights[section[ground]] - 1)
        later[1, ground] = state[1, ground] + (across[ground] < self._others[1][kind])
        return later
