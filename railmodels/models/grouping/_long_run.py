"""What maintenance costs in the long run: the best pattern, a bound on every plan, and what depots do instead."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.models.grouping._baselines import static_groups
from railmodels.models.grouping._doubts import present_notes, table_warnings
from railmodels.models.grouping._failures import Array
from railmodels.models.grouping._long_run_bound import long_run_bound
from railmodels.models.grouping._pattern import own_rates, visit_rate
from railmodels.models.grouping._plan import percent_below
from railmodels.models.grouping._problem import Problem
from railmodels.words import number, summary

_NEARLY = 0.03  # present intervals such as 91 and 365 days share their visits


@dataclass(frozen=True, eq=False, repr=False)
class LongRun:
    """The pattern and its rivals. Every rate is an expected cost a unit of time."""

    base_interval: float | None  # None if everything is best run to failure
    pattern: pd.DataFrame  # component, multiple, interval, cost_rate; inf means run to failure
    cost_rate: float
    bound: float  # no plan of visits, regular or not, costs less
    separate_rate: float  # each component in visits of its own
    static_rate: float  # the best fixed groups
    present_rate: float | None  # the table's present intervals, if it gives any
    curve: pd.DataFrame  # base_interval, cost_rate: the same multiples on other base intervals
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def rates(self) -> dict[str, float]:
        """What depots do, and last the pattern."""
        present = {} if self.present_rate is None else {"present intervals": self.present_rate}
        others = {"separate visits": self.separate_rate, "fixed groups": self.static_rate}
        return present | others | {"advised pattern": self.cost_rate}

    @property
    def gap_percent(self) -> float:
        """The most that any other plan could save, as a percentage of the pattern's cost."""
        return percent_below(self.bound, self.cost_rate)

    @property
    def saving_percent(self) -> float:
        """The saving on the present intervals, or on separate visits if there are none."""
        return percent_below(self.cost_rate, next(iter(self.rates.values())))

    @property
    def jobs_per_visit(self) -> float:
        """The number of jobs in the pattern's average visit; 1 if it has no visits."""
        multiples = self.pattern["multiple"].to_numpy()
        return 1.0 if self.base_interval is None else max(float((1 / multiples).sum()) / visit_rate(multiples), 1.0)

    @property
    def near_best(self) -> tuple[float, float] | None:
        """The range of base intervals, around the best, that cost at most 1% more."""
        if self.base_interval is None:
            return None
        base, dear = self.curve["base_interval"].to_numpy(), self.curve["cost_rate"].to_numpy() > 1.01 * self.cost_rate
        run = dear.cumsum()
        near = base[~dear & (run == run[np.searchsorted(base, self.base_interval)])]
        return float(near[0]), float(near[-1])

    def __repr__(self) -> str:
        base = "none: run to failure" if self.base_interval is None else number(self.base_interval)
        rates = {f"cost rate, {name}": rate for name, rate in self.rates.items()} | {"lower bound": self.bound}
        return summary("Long-run pattern", {"base interval": base, **rates}, self.warnings)


def long_run(problem: Problem) -> LongRun:
    """Find the base interval B, and each component's multiple mᵢ of it, with the least cost in the long run.

    The pattern costs S/B + Σᵢ [cᵢᴾ + Mᵢ(mᵢB)] / (mᵢB) a unit of time, less the set-up of any visit that holds no job.

    Parameters
    ----------
    problem
        From `make_problem`. Its ages and horizon play no part.

    Examples
    --------
    >>> from railmodels.models import grouping
    >>> parts = {"component": ["damper", "gearbox"], "planned_cost": [400, 5000], "failure_cost": [6000, 20000]}
    >>> parts = pd.DataFrame(parts).assign(mttf=[1.6, 4.0], shape=3.5)
    >>> found = grouping.long_run(grouping.make_problem(parts, setup_cost=500, horizon=10))
    >>> round(found.base_interval, 1), found.pattern["multiple"].tolist(), found.gap_percent < 0.1
    (0.8, [1.0, 3.0], True)
    """
    pattern, groups = problem._pattern, static_groups(problem)
    grouped = np.full(len(problem.names), np.inf)
    for members, interval in groups:
        grouped[members] = interval
    static = own_rates(problem, grouped).sum() + sum(problem.setup_cost / interval for _, interval in groups)
    table = {"multiple": pattern.multiples, "interval": pattern.intervals, "cost_rate": pattern.rates}
    bases = pattern.base * np.geomspace(0.5, 2, 401 if np.isfinite(pattern.base) else 0)
    curve = own_rates(problem, np.outer(bases, pattern.multiples)).sum(axis=1)
    curve += problem.setup_cost * visit_rate(pattern.multiples) / bases
    return LongRun(
        base_interval=pattern.base if np.isfinite(pattern.base) else None,
        pattern=pd.DataFrame({"component": problem.names} | table),
        cost_rate=float(pattern.rates.sum()),
        bound=float(long_run_bound(problem)),
        separate_rate=float(problem._alone[1].sum()),
        static_rate=float(static),
        present_rate=None if problem.present_interval is None else _present_rate(problem, problem.present_interval),
        curve=pd.DataFrame({"base_interval": bases, "cost_rate": curve}),
        warnings=table_warnings(problem),
        notes=present_notes(problem),
    )


def _present_rate(problem: Problem, intervals: Array) -> float:
    """An interval that is nearly a whole multiple of a shorter one adds no visits."""
    kept: list[float] = []
    for length in np.unique(intervals[np.isfinite(intervals)]).tolist():
        if all(abs(round(length / shorter) * shorter / length - 1) > _NEARLY for shorter in kept):
            kept.append(length)
    return float(own_rates(problem, intervals).sum() + problem.setup_cost * visit_rate(np.array(kept)))
