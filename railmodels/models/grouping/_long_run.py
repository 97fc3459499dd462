"""What maintenance costs in the long run: the best pattern, a bound on every plan, and what depots do instead."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from railmodels.models.grouping._baselines import static_groups
from railmodels.models.grouping._long_run_bound import long_run_bound
from railmodels.models.grouping._pattern import own_rates, visit_rate
from railmodels.models.grouping._problem import Problem
from railmodels.words import number, summary


@dataclass(frozen=True, eq=False, repr=False)
class LongRun:
    """The pattern and its rivals. Every rate is an expected cost a unit of time."""

    base_interval: float | None  # None if everything is best run to failure
    pattern: pd.DataFrame = field(repr=False)  # component, multiple, interval, cost_rate; inf means run to failure
    cost_rate: float
    bound: float  # no plan of visits, regular or not, costs less
    separate_rate: float  # each component in visits of its own
    static_rate: float  # the best fixed groups
    present_rate: float | None  # the table's present intervals, if it gives any

    @property
    def gap_percent(self) -> float:
        """The most that any other plan could save, as a percentage of the pattern's cost."""
        return percent_below(self.bound, self.cost_rate)

    def __repr__(self) -> str:
        base = "none: run to failure" if self.base_interval is None else number(self.base_interval)
        rates = {"cost rate": self.cost_rate, "bound": self.bound, "with separate visits": self.separate_rate}
        return summary("Long-run pattern", {"base interval": base} | {k: number(v, 5) for k, v in rates.items()}, ())


def long_run(problem: Problem) -> LongRun:
    """Find the base interval, and each component's multiple of it, with the least cost in the long run.

    Parameters
    ----------
    problem
        From `make_problem`. Its ages and horizon play no part.

    Examples
    --------
    >>> from railmodels.models import grouping
    >>> parts = {"component": ["damper", "gearbox"], "planned_cost": [400, 5000], "unplanned_cost": [6000, 20000]}
    >>> parts = pd.DataFrame(parts).assign(mttf=[1.6, 4.0], shape=3.5)
    >>> found = grouping.long_run(grouping.make_problem(parts, setup_cost=500, horizon=10))
    >>> round(found.base_interval, 2), found.pattern["multiple"].tolist(), found.gap_percent < 0.1
    (0.8, [1.0, 3.0], True)
    """
    pattern, groups = problem._pattern, static_groups(problem)
    grouped = np.full(len(problem.names), np.inf)
    for members, interval in groups:
        grouped[members] = interval
    static = own_rates(problem, grouped).sum() + sum(problem.setup_cost / interval for _, interval in groups)
    present = problem.present_interval
    table = {"multiple": pattern.multiples, "interval": pattern.intervals, "cost_rate": pattern.rates}
    return LongRun(
        pattern.base if np.isfinite(pattern.base) else None,
        pd.DataFrame({"component": problem.names} | table),
        float(pattern.rates.sum()),
        long_run_bound(problem),
        float(problem._alone[1].sum()),
        float(static),
        None
        if present is None
        else float(own_rates(problem, present).sum() + problem.setup_cost * visit_rate(present)),
    )


def percent_below(cost: float, other: float) -> float:
    """How far `cost` is below `other`, as a percentage of `other`."""
    return 100 * (1 - cost / other) if other else 0.0
