"""The components, their costs, and the best interval of each on its own.

Mᵢ(x) is the expected cost of component i's failures in the time x since its planned work. With the set-up cost S
shared by k components, work at intervals x costs Φᵢ(x, k) = (cᵢᴾ + S/k + Mᵢ(x)) / x a unit of time (Vatn's Eq. 21.1).
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from railmodels.errors import InputError, check_number
from railmodels.models.grouping._failures import FAILURE_MODELS, Array, Failures, Index
from railmodels.models.grouping._pattern import Pattern, best_pattern
from railmodels.numerics.renewal import MAX_SHAPE, MIN_SHAPE

MAX_COMPONENTS, MAX_INTERVALS, MAX_JOBS = 1000, 500, 50_000
_ENDINGS = ("continue", "retire")
_MAX_STEEP_SHAPES = 30  # each takes megabytes to tabulate
_BOUNDS: dict[str, dict] = {
    "planned_cost": {"minimum": 0, "maximum": 1e18},
    "unplanned_cost": {"minimum": 0, "maximum": 1e18},
    "mttf": {"above": 0, "maximum": 1e18},
    "shape": {"minimum": MIN_SHAPE, "maximum": MAX_SHAPE},
    "age": {"minimum": 0, "maximum": 1e18},
}
# Where the best interval is sought, in MTTFs
_LIVES = np.concatenate([np.geomspace(1e-12, 0.04, 60), np.linspace(0.05, 2, 196), np.linspace(2.2, 12, 50)])


@dataclass(frozen=True, eq=False)
class Problem:
    """Components to be maintained from time 0 to the horizon. Make one with `make_problem`."""

    names: tuple[str, ...]
    planned_cost: Array
    unplanned_cost: Array
    mttf: Array
    shape: Array
    age: Array
    setup_cost: float
    horizon: float
    failure_model: str
    _failures: Failures = field(repr=False)
    _in_depot: bool = field(default=False, repr=False)  # a failure has paid for the set-up at time 0
    end_of_horizon: str = "retire"
    present_interval: Array | None = None  # inf for a component that gets no planned work at present

    @property
    def _all(self) -> Index:
        return np.arange(len(self.names))

    def _curve(self, index: ArrayLike, since: ArrayLike) -> tuple[Array, Array]:
        """Mᵢ and its derivative at the times `since` planned work."""
        which = np.asarray(index)
        count, rate = self._failures(which, np.asarray(since) / self.mttf[which])
        return count * self.unplanned_cost[which], rate * (self.unplanned_cost / self.mttf)[which]

    def _last_curve(self, index: ArrayLike, since: ArrayLike) -> tuple[Array, Array]:
        """As `_curve`, for a spell that the horizon cuts short. If service continues, it pays for the age it leaves.

        The spell then costs its share of a whole cycle of the long-run pattern, in proportion to its length. Past the
        pattern's interval it costs at least a whole cycle and the failures since, as if the job were done at once.
        """
        cost, slope = self._curve(index, since)
        if self.end_of_horizon == "retire":
            return cost, slope
        which, age = np.asarray(index), np.asarray(since)
        rate, interval = self._pattern.rates[which], self._pattern.intervals[which]
        late = cost + self._job_and_share[which]
        overdue = (age > interval) & (late > rate * age)
        wears = self.shape[which] > 1
        return np.where(wears, np.where(overdue, late, rate * age), cost), np.where(wears & ~overdue, rate, slope)

    @cached_property
    def _pattern(self) -> Pattern:
        return best_pattern(self)

    @cached_property
    def _job_and_share(self) -> Array:
        """What a job of the pattern costs, with its share of the set-ups."""
        interval = np.nan_to_num(self._pattern.intervals, posinf=0)
        return self._pattern.rates * interval - self._curve(self._all, interval)[0]

    @cached_property
    def _unplanned_rate(self) -> Array:
        """The long-run cost rate of running to failure."""
        rate = self.unplanned_cost / self.mttf
        if self.failure_model == "power_law":
            return np.select([self.shape < 1, self._may_pay], [0, np.inf], rate)
        return rate

    @cached_property
    def _may_pay(self) -> NDArray[np.bool_]:
        """False where no planned work can pay: it prevents no failures, or at most one that costs no more."""
        exact = (self.failure_model != "power_law") & ~self._failures.polynomial
        return (self.shape > 1) & (self.unplanned_cost > np.where(exact, self.planned_cost, 0))

    @cached_property
    def _shortest(self) -> Array:
        """The intervals when every component shares each set-up."""
        return optima(self, len(self.names))[0]

    @cached_property
    def _alone(self) -> tuple[Array, Array]:
        """The intervals and cost rates when each component pays the whole set-up."""
        return optima(self, 1)

    @cached_property
    def _free(self) -> tuple[Array, Array]:
        """The intervals and cost rates when set-ups are free."""
        return optima(self, np.inf)


def make_problem(
    components: pd.DataFrame,
    *,
    setup_cost: float,
    horizon: float,
    failure_model: str = "renewal",
    end_of_horizon: str = "retire",
) -> Problem:
    """Check a table of components, and set them a planning problem.

    Parameters
    ----------
    components
        Columns `component, planned_cost, failure_cost, mttf, shape`, and optionally `age` and `present_interval`.
        `unplanned_cost` is another name for `failure_cost`.
    setup_cost
        The cost of a visit to the depot, however many jobs it holds.
    horizon
        How far ahead to plan, in the unit of `mttf`.
    failure_model
        `renewal` if a failed unit is replaced, `power_law` if it is patched up, or Vatn's approximation, `corrected`.
    end_of_horizon
        `continue` if the unit stays in service, so that plans pay for the ages they leave; `retire` if it is scrapped.

    Examples
    --------
    >>> parts = {"component": ["damper"], "planned_cost": 400, "unplanned_cost": 6000, "mttf": 1.6, "shape": 3.5}
    >>> make_problem(pd.DataFrame(parts), setup_cost=500, horizon=4, end_of_horizon="continue").names
    ('damper',)
    """
    if end_of_horizon not in _ENDINGS:
        raise InputError(f"end_of_horizon must be continue or retire, not {end_of_horizon!r}")
    setup_cost = check_number("setup_cost", setup_cost, minimum=0, maximum=1e18)
    horizon = check_number("horizon", horizon, minimum=1e-18, maximum=1e18)
    if failure_model not in FAILURE_MODELS:
        raise InputError(f"failure_model must be one of {', '.join(FAILURE_MODELS)}, not {failure_model!r}")
    source = components.attrs.get("source", "components")
    table = components if "age" in components else components.assign(age=0.0)
    table = table if "unplanned_cost" in table else table.rename(columns={"failure_cost": "unplanned_cost"})
    for column in ("component", *_BOUNDS):
        if column not in table:
            raise InputError(f"{source} has no column {column}")
    if not 1 <= len(table) <= MAX_COMPONENTS:
        raise InputError(f"{source} must have from 1 to {MAX_COMPONENTS:,} components, not {len(table):,}")
    names = table["component"].map(str)
    for row, name in names[names.duplicated()].items():
        raise InputError(f"{source}, row {row}: component {name!r} is listed twice")
    planned, unplanned, mttf, shape, age = (
        np.array([check_number(f"{source}, row {row}: {name}", value, **bounds) for row, value in table[name].items()])
        for name, bounds in _BOUNDS.items()
    )
    for row in table.index[(age + horizon) / 1e9 > mttf]:
        raise InputError(f"{source}, row {row}: age plus horizon is over 1e9 times mttf. Are they in the same unit?")
    if failure_model != "power_law" and len(np.unique(shape[shape > 20])) > _MAX_STEEP_SHAPES:
        raise InputError(f"{source}: shape has more than {_MAX_STEEP_SHAPES} different values above 20. Round them")
    failures = Failures(failure_model, shape)
    numbers = planned, unplanned, mttf, shape, age, setup_cost, horizon
    present = _present_intervals(table, source)
    problem = Problem(tuple(names), *numbers, failure_model, failures, False, end_of_horizon, present)
    check_size(problem, problem._shortest)
    return problem


def _present_intervals(table: pd.DataFrame, source: str) -> Array | None:
    if "present_interval" not in table or table["present_interval"].isna().all():
        return None
    return np.array(
        [
            np.inf
            if pd.isna(value)
            else check_number(f"{source}, row {row}: present_interval", value, above=0, infinite=True)
            for row, value in table["present_interval"].items()
        ]
    )


def most_intervals(problem: Problem) -> int:
    return min(MAX_INTERVALS, MAX_JOBS // len(problem.names))


def check_size(problem: Problem, interval: Array) -> None:
    """Refuse a horizon that spans too many of the shortest interval."""
    worst = int(np.argmin(interval))
    name, limit = problem.names[worst], most_intervals(problem)
    if problem.horizon <= limit * interval[worst]:
        return
    if problem.planned_cost[worst] + problem.setup_cost == 0:
        raise InputError(f"component {name!r} would be maintained without pause: planned_cost and setup_cost are 0")
    raise InputError(
        f"horizon {problem.horizon:g} is {problem.horizon / interval[worst]:,.0f} times the interval of component "
        f"{name!r} ({interval[worst]:.3g}), and the limit is {limit}. Shorten horizon, or give it in the unit of mttf"
    )


def optima(problem: Problem, group_size: ArrayLike) -> tuple[Array, Array]:
    """x* and Φ* of each component. Where running to failure is cheapest, x* is infinite and Φ* the limit of Φ."""
    index, fixed = problem._all, problem.planned_cost + problem.setup_cost / np.asarray(group_size)
    limit = problem._unplanned_rate
    if problem.failure_model == "power_law":  # M(x*) = fixed / (α − 1)
        pays = problem._may_pay
        at_mttf = np.where(pays, (problem.shape - 1) * problem._curve(index, problem.mttf)[0], 1)
        interval = problem.mttf * np.maximum(fixed / at_mttf, 1e-100) ** np.minimum(1 / problem.shape, 1)
        return np.where(pays, interval, np.inf), np.where(pays, problem._curve(index, interval)[1], limit)
    grid = _LIVES[:, None] * problem.mttf
    best = np.argmin((fixed + problem._curve(index, grid)[0]) / grid, axis=0)
    low, high = grid[np.maximum(best - 1, 0), index], grid[np.minimum(best + 1, len(grid) - 1), index]
    for _ in range(48):  # bisection on the sign of dΦ/dx
        interval = (low + high) / 2
        cost, slope = problem._curve(index, interval)
        rising = slope * interval > fixed + cost
        low, high = np.where(rising, low, interval), np.where(rising, interval, high)
    rate = (fixed + cost) / interval
    pays = problem._may_pay & (rate < limit * (1 - 1e-7))
    return np.where(pays, interval, np.inf), np.where(pays, rate, limit)


def group_sizes(problem: Problem, group_size: ArrayLike) -> Array:
    """A checked k for each component, from one for all or one for each."""
    sizes = np.ravel(group_size).tolist()
    if len(sizes) not in (1, len(problem.names)):
        raise InputError(f"group_size must be one number, or one for each of the {len(problem.names)} components")
    return np.array([check_number("group_size", k, minimum=1) for k in sizes]) * np.ones(len(problem.names))


def intervals(problem: Problem, group_size: ArrayLike = 1) -> pd.DataFrame:
    """Each component's best `interval` (inf: run to failure), its `cost_rate` Φ*, and when it is next `due`."""
    interval, rate = optima(problem, group_sizes(problem, group_size))
    due = np.maximum(interval - problem.age, 0)
    return pd.DataFrame({"component": problem.names, "interval": interval, "cost_rate": rate, "due": due})


def marginal_costs(problem: Problem, time: float) -> Array:
    """Each component's expected cost of failures a unit of time at `time`, with no planned work before then."""
    return problem._curve(problem._all, problem.age + check_number("time", time, minimum=0))[1]
