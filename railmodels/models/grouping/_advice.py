"""The advice in words, and as a table of components."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from railmodels.models.grouping._long_run import LongRun
from railmodels.models.grouping._opportunity import Opportunity
from railmodels.models.grouping._plan import percent_below
from railmodels.models.grouping._problem import Problem
from railmodels.models.grouping._solution import Solution
from railmodels.words import listed, number, per


def schedule(problem: Problem, solution: Solution, pattern: LongRun) -> pd.DataFrame:
    """A row a component, in order of its `next_job`, with the long-run `multiple` and `interval`, and a `remark`."""
    next_job = solution.plan._first_jobs
    next_job[np.isin(problem.names, solution.next_visit_components)] = solution.next_visit
    interval, none = pattern.pattern["interval"].to_numpy(), np.isinf(next_job)
    remarks = {
        "run to failure: it does not wear out": problem.shape <= 1,
        "run to failure: a job costs as much": none & np.isinf(interval) & ~problem._may_pay,
        "run to failure: jobs do not pay": none & np.isinf(interval),
        "regular jobs do not pay": np.isinf(interval),
        "no job before the horizon": none,
        "past its best interval": problem.age > interval,
    }
    table = pattern.pattern.assign(
        age=problem.age,
        next_job=next_job,
        present_interval=problem.present_interval if problem.present_interval is not None else np.nan,
        remark=np.select(list(remarks.values()), list(remarks), ""),
    )
    table = table.sort_values(["next_job", "interval"], kind="stable", ignore_index=True)
    times = ["multiple", "interval", "next_job", "present_interval"]
    return table.assign(**{name: table[name].replace(np.inf, np.nan) for name in times})


def advice(
    problem: Problem,
    solution: Solution,
    pattern: LongRun,
    chance: Opportunity | None = None,
    *,
    time_unit: str = "time units",
    currency: str = "cost units",
) -> list[str]:
    """The decision in one sentence, and then a few more on what supports it."""
    words = _Words(time_unit, currency)
    sentences = list(
        (words.retiring if problem.end_of_horizon == "retire" else words.going_on)(problem, solution, pattern)
    )
    if chance:
        later = (
            "No later visit pays."
            if chance.next_visit is None
            else f"The next visit is then at {words.time(chance.next_visit)}."
        )
        sentences += [f"If a failure brings the unit in at {words.time(chance.time)}, do {_jobs(chance.now)}.", later]
    return sentences


class _Words:
    def __init__(self, time_unit: str, currency: str) -> None:
        self.time_unit, self.currency = time_unit, currency

    def time(self, time: float) -> str:
        return f"{number(time)} {self.time_unit}"

    def rate(self, rate: float) -> str:
        return f"{number(rate)} {self.currency} {per(self.time_unit)}"

    def next_visit(self, solution: Solution) -> str:
        when = f"after {self.time(solution.next_visit)}" if solution.next_visit else "now"
        return f"Make the next visit {when}, for {_jobs(solution.next_visit_components)}"

    def going_on(self, problem: Problem, solution: Solution, pattern: LongRun) -> Iterator[str]:
        rival, *others, _ = (_against(pattern.cost_rate, rate, name) for name, rate in pattern.rates.items())
        start = "Plan no work yet" if solution.next_visit is None else self.next_visit(solution)
        if pattern.base_interval is None or pattern.near_best is None:
            saving = "" if pattern.present_rate is None else f", {rival}"
            start = "Run every component to failure" if solution.next_visit is None else f"{start}, then run to failure"
            yield f"{start}, which costs {self.rate(pattern.cost_rate)}{saving}."
            yield "No regular planned work pays for itself and its set-up."
            return
        regular = "a visit every" if pattern.pattern["multiple"].min() == 1 else "jobs at multiples of"
        yield f"{start}, and settle into {regular} {self.time(pattern.base_interval)}, which costs {rival}."
        yield f"The long-run cost, failures included, is {self.rate(pattern.cost_rate)}: {listed(others)}."
        yield f"No plan of visits can save more than a further {_ceiling(pattern.gap_percent)}."
        low, high = pattern.near_best
        yield f"Any base interval from {number(low)} to {self.time(high)} costs at most 1% more."

    def retiring(self, problem: Problem, solution: Solution, pattern: LongRun) -> Iterator[str]:
        plan, end = solution.plan, f"the unit is scrapped after {self.time(problem.horizon)}"
        cost = f"{number(plan.cost)} {self.currency}"
        if solution.next_visit is None:
            yield f"Plan no work before {end}. Failures are expected to cost {cost}."
            return
        rivals = {"separate visits": solution.separate, "fixed groups": solution.static}
        savings = listed(_against(plan.cost, rival.cost, name) for name, rival in rivals.items())
        visits = f"{len(plan.visits)} visit{'s' * (len(plan.visits) > 1)}"
        savings = "" if solution.saving_percent is None else f", {savings}"
        yield f"{self.next_visit(solution)}, and {visits} in all before {end}, which costs {cost}{savings}."
        yield f"No plan of visits can save more than a further {_ceiling(solution.gap_percent)}."
        if pattern.present_rate is not None:
            present = _against(pattern.cost_rate, pattern.present_rate, "present intervals")
            yield f"For a unit that stays in service, the best pattern costs {present}."


def _jobs(names: Sequence[str]) -> str:
    count = f"{len(names) or 'no planned'} job{'s' * (len(names) != 1)}"
    return f"{count} ({listed(names)})" if 0 < len(names) <= 3 else count


def _against(cost: float, other: float, name: str) -> str:
    saving, name = percent_below(cost, other), name.replace("present", "your present")
    if abs(saving) < 0.05:
        return f"the same as {name}"
    return f"{number(abs(saving), 2 if saving < 99 else 4)}% {'less' if saving > 0 else 'more'} than {name}"


def _ceiling(percent: float) -> str:
    """Rounded up, so that the sentence stays true."""
    return f"{max(np.ceil(100 * percent), 1) / 100:g}%"
