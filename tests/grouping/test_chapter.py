"""The chapter's heuristic, against a literal reading of its equations and the values recomputed from them."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from railmodels.models import grouping
from railmodels.numerics.renewal import weibull_renewal

PRINTED_INTERVALS = [1.38, 2.48, 0.67, 1.12, 4.76, 0.98, 7.9, 2.01, 6.46, 0.8]
PRINTED_INTERVALS += [0.75, 0.74, 0.82, 0.74, 0.88, 1.53, 1.77, 1.48, 1.22, 0.93]


def literal_heuristic(problem, k, failures):
    """Steps 0 to 4 for new components, with a general-purpose minimiser. Returns each group's time, size and cost."""
    planned, setup, horizon, count = problem.planned_cost, problem.setup_cost, problem.horizon, len(problem.names)

    def least(function, low, high):
        found = minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-10})
        return found.fun, found.x

    rate, interval = np.transpose(
        [
            least(lambda x, i=i: (planned[i] + setup / k + failures(np.full(count, x))[i]) / x, 0.05 * mttf, mttf)
            for i, mttf in enumerate(problem.mttf)
        ]
    )
    now, age, groups = 0, np.zeros(count), []
    while True:
        due = now + interval - age
        order, options = np.argsort(due), []
        outside = planned + setup / k + failures(interval) - failures(age) + (horizon - due) * rate
        for size in range(1, count + 1):
            if due[order[size - 1]] > (due + interval)[order[:size]].min():
                break
            members = np.isin(np.arange(count), order[:size])

            def cost(t, members=members, now=now, age=age, outside=outside):
                inside = planned + failures(t - now + age) - failures(age) + (horizon - t) * rate
                return setup + np.where(members, inside, outside).sum()

            options.append((*least(cost, now, due[order[size - 1]] + 0.01), members))
        total, time, members = min(options, key=lambda option: option[0])
        if time >= horizon:
            return groups
        groups.append((time, members.sum(), total))
        now, age = time, np.where(members, 0, age + time - now)


def test_the_heuristic_follows_the_chapters_equations(bogie):
    problem = bogie("corrected")
    shape, mean = problem.shape, np.array([math.gamma(1 + 1 / a) for a in problem.shape])

    def failures(x):
        z = x / problem.mttf
        return problem.unplanned_cost * (mean * z) ** shape * (1 - 0.1 * shape * z**2 + (0.09 * shape - 0.2) * z)

    times, sizes, costs = np.transpose(literal_heuristic(problem, 13, failures))
    packages = grouping.work_packages(problem, grouping.heuristic_plan(problem, 13))
    assert packages["time"].tolist() == pytest.approx(times, abs=2e-5)
    assert packages["jobs"].tolist() == sizes.tolist()
    assert grouping.candidate_groups(problem, 13)["cost"].min() == pytest.approx(costs[0], abs=1e-3)


@pytest.mark.parametrize(("model", "rows"), [("power_law", 1), ("corrected", 17), ("renewal", 12)])
def test_rows_of_table_21_2_that_each_reading_gives(bogie, model, rows):
    interval = grouping.intervals(bogie(model, calibrated=False), 13)["interval"]
    assert (abs(interval - PRINTED_INTERVALS) <= 0.01).sum() == rows


@pytest.mark.parametrize(
    ("calibrated", "size", "first", "second", "costs", "total"),
    [(True, 10, 0.8481, 1.6582, (0.7977, 0.7959), 0.764), (False, 8, 0.8645, 1.6147, (1.1855, 1.1842), 1.162)],
)
def test_the_first_groups_and_the_total(bogie, calibrated, size, first, second, costs, total):
    problem = bogie("corrected", calibrated)
    candidates, plan = grouping.candidate_groups(problem, 13).dropna(), grouping.heuristic_plan(problem, 13)
    assert (len(candidates), candidates["chosen"].sum()) == (11, size)
    assert plan.visits[:2] == pytest.approx([first, second], abs=1e-4)
    assert candidates["cost"][[0, 9]].tolist() == pytest.approx(np.array(costs) * 1e6, abs=50)
    assert plan.cost == pytest.approx(total * 1e6, abs=500)


def test_the_power_law_gives_the_first_seven_group_times(bogie):
    times = grouping.candidate_groups(bogie("power_law"), 13)["time"][:9].tolist()
    assert times == pytest.approx([0.657, 0.681, 0.691, 0.701, 0.718, 0.728, 0.744, 0.804, 0.810], abs=6e-4)


def test_marginal_cost_meets_the_cost_rate_at_the_interval(bogie):
    problem = bogie("corrected")
    found = grouping.intervals(problem, 13)
    assert grouping.marginal_costs(problem, found["interval"][4])[4] == pytest.approx(found["cost_rate"][4])


def test_the_group_sizes_settle(bogie):
    problem = bogie("corrected")
    passes = grouping.heuristic_passes(problem, 13)
    assert (passes.group_sizes[0].min(), passes.group_sizes[0].max()) == pytest.approx((13.67, 18), abs=0.005)
    assert passes.settled
    assert grouping.heuristic_plan(problem, passes.group_sizes[-1]).cost == passes.plan.cost < passes.plans[0].cost


def test_the_chapters_opportunity(bogie):
    tests = grouping.heuristic_opportunity(bogie("corrected"), 13, 0.8)
    assert tests["component"].tolist()[:7] == ["3", "12", "14", "11", "10", "13", "15"]
    assert tests["next_time"][5] == pytest.approx(1.014, abs=5e-4)
    assert tests["done"].all()


def test_an_early_opportunity_is_declined(bogie):
    tests = grouping.heuristic_opportunity(bogie("corrected"), 13, 0.3)
    assert tests["cost_if_done"][0] > tests["cost_if_left"][0]
    assert not tests["done"].any()


@pytest.mark.parametrize("model", ["power_law", "corrected", "renewal"])
def test_an_interval_costs_less_than_its_neighbours(bogie, model):
    problem = bogie(model)
    found = grouping.intervals(problem, 13)
    lengths = np.outer([0.999, 1, 1.001], found["interval"])
    rates = (problem.planned_cost + 3000 / 13 + problem._curve(range(20), lengths)[0]) / lengths
    assert rates[1] == pytest.approx(found["cost_rate"])
    assert (rates.argmin(axis=0) == 1).all()


@pytest.mark.parametrize("shape", [1.5, 2, 3.5, 6, 10])
def test_corrected_stays_near_the_renewal_function_at_any_age(small, shape):
    lives = np.linspace(0.01, 30, 3000)
    corrected = small((1, 1, 1, shape, 0), failure_model="corrected")._curve(0, lives)[0]
    assert corrected == pytest.approx(weibull_renewal(lives * math.gamma(1 + 1 / shape), shape), rel=0.13)
    assert (np.diff(corrected) > 0).all()
