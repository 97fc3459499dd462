"""Our reading of the program behind Table 21.3. It is inferred from the printed results, and has no place in a plan.

It follows steps 0 to 4 of section 21.3.2, with three departures:

- every Φ* in Eq. 21.4 is multiplied by `factor`;
- failures follow the polynomial `corrected` up to one MTTF, and then jump to the renewal function's asymptote;
- the engine keeps its printed interval, although that does not minimise its cost.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special
from scipy.optimize import brentq

from railmodels.models import grouping
from railmodels.papers.bogie_grouping._inputs import Inputs

_Array = NDArray[np.float64]


class _Group(NamedTuple):
    cost: float
    time: float
    members: NDArray[np.intp]


class Run(NamedTuple):
    """Steps 1 to 4, repeated until a group falls beyond the horizon."""

    times: _Array  # of every group, that last one included
    done: NDArray[np.bool_]  # a row a group, and a column a component
    cost: float  # up to the horizon

    @property
    def group_sizes(self) -> _Array:
        """k_Av: the average size of the groups that each component is in."""
        visited = self.done[:, self.done.any(axis=0)]
        sizes = np.ones(self.done.shape[1])
        sizes[self.done.any(axis=0)] = self.done.sum(axis=1) @ visited / visited.sum(axis=0)
        return sizes


@dataclass(frozen=True, eq=False)
class Reading:
    """The chapter's heuristic on `bogie`, with these MTTFs."""

    bogie: Inputs
    mttf: _Array
    factor: float
    group_size: ArrayLike

    @cached_property
    def _planned(self) -> _Array:
        return self.bogie.components["planned_cost"].to_numpy(float)

    @cached_property
    def _problem(self) -> grouping.Problem:
        return self.bogie.problem(self.bogie.components.assign(mttf=self.mttf), "corrected")

    def _failures(self, since: _Array) -> _Array:
        """Mᵢ at the times `since` planned work, whose last axis runs over the components."""
        problem, z = self._problem, since / self.mttf
        variance = special.gamma(1 + 2 / problem.shape) / special.gamma(1 + 1 / problem.shape) ** 2 - 1
        asymptote = problem.unplanned_cost * (z + (variance - 1) / 2)
        return np.where(z <= 1, problem._curve(problem._all, np.minimum(since, self.mttf))[0], asymptote)

    @cached_property
    def _step_0(self) -> tuple[_Array, _Array, _Array]:
        """Each x*, the cost of a whole cycle at it, and Φ* times the factor."""
        interval = grouping.intervals(self._problem, self.group_size)["interval"].to_numpy(copy=True)
        interval[self.bogie.engine] = self.bogie.intervals[self.bogie.engine]
        interval = np.minimum(interval, 1e3 * self.mttf)  # in a what-if, running to failure may be best
        cycle = self._planned + self.bogie.setup_cost / np.asarray(self.group_size) + self._failures(interval)
        return interval, cycle, self.factor * cycle / interval

    def _groups(self, now: float, age: _Array) -> list[_Group]:
        """Steps 1 to 3: each candidate group, at the time that minimises Eq. 21.4."""
        (interval, cycle, rate), horizon = self._step_0, self.bogie.horizon
        due = now + interval - age
        order = np.argsort(due, kind="stable")
        count = int(np.sum(due[order] <= np.minimum.accumulate((due + interval)[order])))
        outside = cycle + (horizon - due) * rate
        rest = self.bogie.setup_cost + (outside - self._failures(age)).sum()
        inside = np.tri(count, len(age))[:, order.argsort()]  # a row a candidate

        def costs(times: _Array) -> _Array:  # a row a candidate, and a column a trial time
            time = times[..., None]
            joining = self._planned + self._failures(time - now + age) + (horizon - time) * rate - outside
            return rest + (joining * inside[:, None]).sum(axis=-1)

        times, least = _minima(costs, np.full(count, now), np.maximum(due[order[:count]], now))
        return [_Group(least[k], times[k], order[: k + 1]) for k in range(count)]

    def _next_group(self, now: float, age: _Array) -> _Group:
        return min(self._groups(now, age), key=lambda group: group.cost)

    def candidates(self) -> pd.DataFrame:
        """Table 21.3's last columns: `k, cost, time`, and whether activity k is `chosen` for the first group."""
        groups = self._groups(0, np.zeros(len(self.mttf)))
        table = pd.DataFrame([(k, *group[:2]) for k, group in enumerate(groups, 1)], columns=["k", "cost", "time"])
        return table.assign(chosen=table.index <= table["cost"].idxmin())

    def run(self) -> Run:
        """Step 4: do each group in turn."""
        now, age, cost, times, done = 0.0, np.zeros(len(self.mttf)), 0.0, [], []
        while now < self.bogie.horizon:
            _, time, members = self._next_group(now, age)
            cost += (self._failures(age + min(time, self.bogie.horizon) - now) - self._failures(age)).sum()
            cost += (self.bogie.setup_cost + self._planned[members].sum()) * (time < self.bogie.horizon)
            times.append(time)
            done.append(np.isin(np.arange(len(age)), members))
            now, age = time, np.where(done[-1], 0, age + time - now)
        return Run(np.array(times), np.array(done), float(cost))

    def opportunity(self, failure_at: float) -> pd.DataFrame:
        """Section 21.3.3's test of the first group, for a failure before it, up to the first activity that fails.

        The index is the activity's place in Table 21.3, and the columns are those of `heuristic_opportunity`.
        """
        age, rows = np.full(len(self.mttf), float(failure_at)), []
        before = self._next_group(failure_at, age)
        for i in self._next_group(0, 0 * age).members:
            age[i], due = 0, self._step_0[0][i]
            after = self._next_group(failure_at, age)
            costs = after.cost + self._planned[i], before.cost
            rows.append((due, *costs, bool(due <= failure_at or costs[0] <= costs[1]), after.time))
            if not rows[-1][3]:
                break
            before = after
        columns = ["due", "cost_if_done", "cost_if_left", "done", "next_time"]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="activity"), columns)

    def with_engine(self, mttf: float) -> "Reading":
        """The same reading with another MTTF for the engine."""
        return replace(self, mttf=np.where(np.arange(len(self.mttf)) == self.bogie.engine, mttf, self.mttf))

    def fit_factor(self, times: ArrayLike) -> _Array:
        """The factor that each of Table 21.3's `times` implies by itself: ΣMᵢ′(t*) / ΣΦᵢ* over its group."""
        interval, cycle, _ = self._step_0
        order = np.argsort(interval, kind="stable")
        return np.array(
            [
                grouping.marginal_costs(self._problem, time)[order[:k]].sum() / (cycle / interval)[order[:k]].sum()
                for k, time in enumerate(np.asarray(times).tolist(), 1)
            ]
        )

    def fit_engine(self, costs: ArrayLike) -> float:
        """The engine's MTTF at which the candidates' mean cost is that of Table 21.3's `costs`."""
        printed = self.mttf[self.bogie.engine]

        def excess(mttf: float) -> float:
            return float(self.with_engine(mttf).candidates()["cost"].mean() - np.mean(np.asarray(costs)))

        return float(brentq(excess, printed / 2, 3 * printed, xtol=1e-7))


def reading(bogie: Inputs, factor: float) -> Reading:
    """Take each MTTF that its printed interval implies, but leave the engine its printed one."""
    implied = Reading(bogie, bogie.implied_mttf.to_numpy(), factor, bogie.group_size)
    return implied.with_engine(bogie.components["mttf"][bogie.engine])


def _minima(costs: Callable[[_Array], _Array], low: _Array, high: _Array) -> tuple[_Array, _Array]:
    """Where each row of `costs` is least, and its value there. It zooms in on a grid, since the costs have jumps."""
    rows, shares = np.arange(len(low)), np.linspace(0, 1, 33)
    for _ in range(5):
        times = low[:, None] + (high - low)[:, None] * shares
        values = costs(times)
        best = values.argmin(axis=1)
        low, high = times[rows, np.maximum(best - 1, 0)], times[rows, np.minimum(best + 1, len(shares) - 1)]
    return times[rows, best], values[rows, best]
