"""Components and parameters at the edges, and input that is refused."""

import math

import numpy as np
import pandas as pd
import pytest

from railmodels.errors import InputError
from railmodels.models import grouping

WEARS = (100, 2000, 1, 3, 0)


def noted(problem, plan):
    return grouping.notes(problem, 2, plan).groupby("component")["note"].agg("; ".join).to_dict()


@pytest.mark.parametrize("model", ["renewal", "corrected", "power_law"])
def test_unusual_components_get_a_sensible_plan_and_a_note(small, model):
    rows = [WEARS, (100, 2000, 1, 3, 0.9), (10, 2000, 1, 1, 5), (10, 2000, 1, 0.6, 0), (3000, 2000, 9, 3, 0)]
    problem = small(*rows, failure_model=model)
    plan = grouping.optimise(problem).plan
    notes, first = noted(problem, plan), plan.jobs.groupby("component")["time"].min()
    assert first.index.tolist() == ["a", "b"]
    assert first["b"] == 0
    assert "a" not in notes
    assert notes["b"].startswith("overdue") and notes["b"].endswith("at once")
    assert "does not wear out" in notes["c"] and "does not wear out" in notes["d"]
    assert "as much as a failure: run to failure" in notes["e"]
    assert grouping.heuristic_plan(problem, 2).visits[0] == 0


def test_nothing_to_plan(small):
    problem = small((10, 2000, 2, 1, 5), (10, 0, 1, 3, 0))
    solution = grouping.optimise(problem)
    assert solution.plan.jobs.empty and solution.heuristic.plan.jobs.empty and solution.static.jobs.empty
    assert solution.plan.cost == pytest.approx(3000) == solution.lower_bound
    assert np.isinf(grouping.intervals(problem)["interval"]).all()
    assert grouping.work_packages(problem, solution.plan).empty
    assert grouping.candidate_groups(problem, 1).empty
    assert grouping.heuristic_opportunity(problem, 1, 1).empty
    assert grouping.opportunity(problem, solution.plan, 1).now == ()


def test_a_horizon_shorter_than_any_interval(small):
    solution = grouping.optimise(small(WEARS, horizon=0.1, failure_model="power_law"))
    assert solution.plan.jobs.empty
    assert solution.plan.cost == pytest.approx(2000 * (0.1 * math.gamma(4 / 3)) ** 3)
    assert solution.gap_percent < 0.1


def test_an_interval_that_never_beats_running_to_failure(small):
    problem = small((900, 2000, 1, 1.3, 0))
    assert grouping.intervals(problem).loc[0, ["interval", "cost_rate"]].tolist() == [math.inf, 2000]
    assert "no regular interval" in noted(problem, grouping.optimise(problem).plan)["a"]


def test_corrected_is_not_used_silently_outside_its_range(small):
    rows = [WEARS, (1900, 2000, 1, 3, 0), (100, 2000, 1, 15, 0)]
    problem = small(*rows, horizon=6, failure_model="corrected")
    plan = grouping.optimise(problem).plan
    notes = noted(problem, plan)
    assert plan.beyond_range == ("b",)
    assert "a" not in notes and "range of corrected" in notes["b"] and "range of corrected" in notes["c"]
    assert plan.cost == pytest.approx(grouping.cost_plan(small(*rows, horizon=6), plan.jobs).cost, rel=0.02)


def test_jobs_at_one_time_share_a_set_up(small):
    problem = small(WEARS, (40, 1000, 1, 2, 0.5), failure_model="power_law")
    plan = grouping.cost_plan(problem, pd.DataFrame({"time": [2, 1, 1], "component": ["a", "b", "a"]}))
    failures = 2000 * 3 * math.gamma(4 / 3) ** 3 + 1000 * math.pi / 4 * (1.5**2 - 0.5**2 + 2**2)
    assert (plan.setup_cost, plan.planned_cost, plan.failure_cost) == pytest.approx((200, 240, failures))
    assert grouping.work_packages(problem, plan).values.tolist() == [[1, 1, 2, 240, "a, b"], [2, 2, 1, 200, "a"]]


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        (WEARS, {"horizon": 1e6}, "horizon 1e.06 is .* times the interval of component 'a'"),
        (WEARS, {"horizon": 1e15}, "same unit"),
        (WEARS, {"horizon": 0}, "horizon"),
        (WEARS, {"setup_cost": -1}, "setup_cost"),
        (WEARS, {"end_of_horizon": "stop"}, "end_of_horizon"),
        (WEARS, {"present": 0}, "row 0: present_interval"),
        (WEARS, {"failure_model": "weibull"}, "failure_model"),
        ((0, 2000, 1, 3, 0), {"setup_cost": 0}, "'a' would be maintained without pause"),
        ((100, 2000, 0, 3, 0), {}, "row 0: mttf"),
        ((100, 2000, 1, 80, 0), {}, "row 0: shape"),
        ((100, math.nan, 1, 3, 0), {}, "row 0: unplanned_cost"),
        ((100, 2000, 1, 3, -1), {}, "row 0: age"),
    ],
)
def test_bad_problems_are_refused_by_name(small, row, options, message):
    with pytest.raises(InputError, match=message):
        small(row, **options)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([WEARS, (100, 2000, 1, 3, 400_000)], {}, "age of 'b' is over 20 mean lives"),
        ([(100, 2000, 9e5, 3, 0.4)], {"horizon": 2e6}, "Every age is under"),
        ([WEARS, WEARS, (100, 2000, 9e5, 3, 0)], {}, "mttf of 'c' is over 200 times longer"),
        ([WEARS], {"present": 0.001}, "present_interval of 'a'"),
        ([(2000, 100, 1, 3, 0)], {}, "not swapped"),
        ([(0.1, 2, 1, 3, 0)], {}, "more than the dearest failure"),
        ([(1e5, 2e6, 1, 3, 0)], {}, "under 0.5% of the cheapest job"),
        ([WEARS], {"horizon": 0.001}, "far shorter"),
    ],
)
def test_values_out_of_scale_get_one_warning(small, rows, options, message):
    (warning,) = grouping.optimise(small(*rows, **options)).warnings
    assert message in warning


def test_a_part_that_has_outlived_its_mean_life_is_not_left_without_a_warning(small):
    # A survivor of 1.45 mean lives fails within the next 0.1 with a chance of 0.88. The renewal function counts 0.05.
    problem = small((1000, 3000, 1, 6, 1.45), end_of_horizon="continue")
    solution = grouping.optimise(problem)
    assert solution.next_visit > 0.05
    assert "do its job sooner" in solution.warnings[0] and "Warning" in repr(solution)
    assert not grouping.optimise(small((1000, 3000, 1, 6, 0.5), end_of_horizon="continue")).warnings


@pytest.mark.parametrize("end", ["continue", "retire"])
def test_the_advice_when_nothing_pays(small, end):
    problem = small((10, 2000, 2, 1, 5), (1900, 2000, 1, 1.2, 0), present=[1, None], end_of_horizon=end)
    solution, pattern = grouping.optimise(problem), grouping.long_run(problem)
    assert (pattern.base_interval, pattern.near_best, solution.next_visit) == (None, None, None)
    assert (pattern.cost_rate, pattern.bound, pattern.present_rate) == pytest.approx((3000, 3000, 3110), rel=1e-4)
    start = "Run every component to failure" if end == "continue" else "Plan no work"
    assert grouping.advice(problem, solution, pattern)[0].startswith(start)
    assert grouping.schedule(problem, solution, pattern)["remark"].str.startswith("run to failure").all()


def test_bad_tables_are_refused(printed):
    steep = pd.concat([printed] * 2).assign(component=range(40), shape=np.linspace(21, 50, 40))
    for table, message in [
        (printed.drop(columns="mttf"), "no column mttf"),
        (printed.assign(component="x"), "row 1: component 'x' is listed twice"),
        (printed[:0], "from 1 to 1,000"),
        (steep, "different values above 20"),
    ]:
        with pytest.raises(InputError, match=message):
            grouping.make_problem(table, setup_cost=1, horizon=1)


def test_bad_plans_and_failures_are_refused(small):
    problem = small(WEARS)
    plan = grouping.separate_plan(problem)
    for call, message in [
        (lambda: grouping.cost_plan(problem, pd.DataFrame({"time": [4], "component": ["a"]})), "row 0: time"),
        (lambda: grouping.cost_plan(problem, pd.DataFrame({"time": [1], "component": ["z"]})), "no component 'z'"),
        (lambda: grouping.opportunity(problem, plan, 3), "failure_at .* before horizon"),
        (lambda: grouping.opportunity(problem, plan, 1, "z"), "failed_component 'z'"),
        (lambda: grouping.intervals(problem, 0.5), "group_size"),
        (lambda: grouping.intervals(problem, [1, 2]), "group_size"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
