"""The long-run pattern and the plan for a unit that stays in service, against closed forms, search and simulation."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from railmodels.models import grouping
from railmodels.models.grouping._bound import lower_bound
from railmodels.models.grouping._long_run_bound import _tariff_bound, shared_bound
from railmodels.numerics.renewal import weibull_renewal

# With shape 2 under the power law, M(x) = w x², where w is the failure cost times π/4 over the MTTF squared.
SQUARES = np.array([(100, 4000, 1, 2, 0), (300, 3000, 2.2, 2, 0), (900, 5000, 3.5, 2, 0)])
WEAR = SQUARES[:, 1] * math.pi / 4 / SQUARES[:, 2] ** 2
AGED = [(100, 2000, 1, 3, 0.3), (250, 3000, 1.9, 2.5, 0.9), (700, 5000, 3.1, 4, 0.5), (50, 900, 1, 0.8, 2)]


def cycle_cost(problem, i, length):
    scale = problem.mttf[i] / math.gamma(1 + 1 / problem.shape[i])
    return problem.planned_cost[i] + problem.unplanned_cost[i] * weibull_renewal(length, problem.shape[i], scale)


def best_on_a_grid(problem, step, oldest):
    """Limits on the least long-run cost of any rule that decides at each step from all the ages: value iteration."""
    ages = np.arange(oldest)
    count = len(problem.names)
    running = sum(np.ix_(*(np.diff(cycle_cost(problem, i, step * np.arange(oldest + 1))) for i in range(count))))
    value = np.zeros((oldest,) * count)
    for _ in range(3000):
        onward = running + np.pad(value, (0, 1), constant_values=1e12)[np.ix_(*[ages + 1] * count)]
        best = onward
        for done in list(itertools.product([0, 1], repeat=count))[1:]:
            after = onward[np.ix_(*(ages * (1 - d) for d in done))]
            best = np.minimum(best, after + problem.setup_cost + problem.planned_cost @ done)
        gain, value = best - value, (value + best) / 2
        value -= value.flat[0]
        if np.ptp(gain) < 2e-4 * gain.max():
            return gain.min() / step, gain.max() / step
    raise AssertionError("value iteration did not settle")


@pytest.fixture(scope="module")
def lasting(bogie):
    problem = bogie("renewal", end="continue")
    return problem, grouping.long_run(problem)


def test_the_bogies_pattern_is_within_a_whisker_of_its_bound(lasting):
    problem, found = lasting
    assert (found.base_interval, found.pattern["multiple"][6]) == (pytest.approx(0.821, abs=5e-4), 10)
    assert shared_bound(problem) == pytest.approx(52_926, abs=1)
    assert 53_480 < found.bound < found.cost_rate < 53_499.5
    assert found.static_rate == pytest.approx(56_011, rel=1e-3)
    assert len(repr(found)) < 300


def test_simulated_failures_confirm_the_patterns_cost(lasting, simulate):
    problem, found = lasting
    multiples, turns = found.pattern["multiple"].astype(int), 210  # a common multiple of them all
    jobs = [(v, name) for name, m in zip(problem.names, multiples, strict=True) for v in range(0, turns, m)]
    jobs = pd.DataFrame(jobs, columns=["time", "component"])
    whole = replace(problem, horizon=turns * found.base_interval)
    plan = grouping.cost_plan(whole, jobs.assign(time=jobs["time"] * found.base_interval))
    rates = simulate(whole, plan, 1500, seed=3) / whole.horizon
    assert rates.mean() == pytest.approx(found.cost_rate, abs=4 * rates.std() / len(rates) ** 0.5)
    assert rates.std() / len(rates) ** 0.5 < 1e-3 * found.cost_rate


def test_the_heuristic_is_close_to_the_best_for_the_bogie(lasting):
    problem, found = lasting
    heuristic = grouping.heuristic_plan(replace(problem, horizon=60), 13).cost / 60
    assert heuristic == pytest.approx(53_519, abs=10)
    assert found.bound < heuristic < 1.001 * found.bound


@pytest.mark.parametrize("setup", [60, 400, 5000])
def test_the_pattern_is_the_best_of_every_set_of_multiples(small, setup):
    def rate(m):  # A/B + W B is least at 2 √(A W)
        return 2 * math.sqrt((setup + (SQUARES[:, 0] / m).sum()) * (WEAR * m).sum())

    best = min((np.array((1, *m)) for m in itertools.product(range(1, 13), repeat=2)), key=rate)
    found = grouping.long_run(small(*SQUARES, setup_cost=setup, failure_model="power_law"))
    assert found.pattern["multiple"].tolist() == best.tolist()
    assert found.cost_rate == pytest.approx(rate(best))
    assert found.separate_rate == pytest.approx(2 * np.sqrt((setup + SQUARES[:, 0]) * WEAR).sum())
    # The cost at r times the best base interval is (r + 1/r) / 2 of the least.
    ends = np.array(found.near_best) / found.base_interval
    assert ((ends + 1 / ends) / 2).tolist() == pytest.approx([1.0097, 1.0097], abs=3e-4)


def test_a_visit_that_would_hold_no_job_is_not_paid_for(small):
    rows = [(300, 4000 / math.pi, 1, 2, 0), (300, 4000 / math.pi, 1.5, 2, 0)]  # their own intervals are as 2 to 3
    found = grouping.long_run(small(*rows, setup_cost=15, failure_model="power_law"))
    assert found.pattern["multiple"].tolist() == [2, 3]
    assert found.jobs_per_visit == pytest.approx(5 / 4)  # in six turns
    assert found.cost_rate == pytest.approx(2 * math.sqrt((15 * 4 / 6 + 300 / 2 + 300 / 3) * (2000 + 3000 / 1.5**2)))


@pytest.mark.parametrize(
    ("present", "visits"),
    [([0.25, 0.5, 1], 4), ([0.2, 0.3, 0.6], 4 / 0.6), ([91 / 365, 1, 2], 365 / 91), ([0.3, 0.3 * 2**0.5, 0.9], 5.6904)],
)
def test_present_intervals_share_the_visits_at_which_they_meet(small, present, visits):
    found = grouping.long_run(small(*SQUARES, present=present, failure_model="power_law"))
    assert found.present_rate == pytest.approx(100 * visits + (SQUARES[:, 0] / present + WEAR * present).sum(), abs=0.1)


@pytest.mark.parametrize(("mttf", "setup"), [(1.45, 40), (1.45, 150), (1.3, 15), (2.4, 60)])
def test_no_rule_on_a_fine_grid_beats_the_bound(small, mttf, setup):
    # Intervals that are no whole multiples of each other are where an irregular plan gains most.
    problem = small((200, 2000, 1, 3.5, 0), (200, 2000, mttf, 3.5, 0), setup_cost=setup)
    found, (low, high) = grouping.long_run(problem), best_on_a_grid(problem, step=0.03, oldest=int(28 * mttf))
    assert shared_bound(problem) < _tariff_bound(problem) <= low
    assert high < 1.004 * found.bound
    assert found.cost_rate < 1.005 * low


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_random_fleets_keep_the_order_of_bounds_and_costs(small, random_rows, seed):
    model = ["renewal", "power_law", "corrected"][seed % 3]
    options = {"setup_cost": [30, 400, 2000][seed // 2], "failure_model": model, "end_of_horizon": "continue"}
    problem = small(*random_rows(3 + seed, 200 + seed), horizon=4, **options)
    found, solution = grouping.long_run(problem), grouping.optimise(problem)
    # The public bounds are cut off at the cost, so an invalid one would hide there.
    assert 0.99 * found.cost_rate < max(shared_bound(problem), _tariff_bound(problem)) <= found.cost_rate * (1 + 1e-7)
    assert found.cost_rate <= 1.002 * found.static_rate <= 1.002 * found.separate_rate * (1 + 1e-9)
    assert 0.97 * solution.plan.cost < lower_bound(problem)[0] <= solution.plan.cost
    assert solution.plan.cost <= 1.002 * solution.costs["cost"].min()


def test_the_charge_for_an_age_is_what_it_adds_to_later_costs(small):
    # With M(x) = 1000 x² and 250 for a visit, the interval is 0.5 and the rate 1000. Age a brings forward 1000 a of
    # cost, of which 1000 a² is paid. Past the interval the job is simply owed.
    problem = small((150, 4000 / math.pi, 1, 2, 0), horizon=1, failure_model="power_law", end_of_horizon="continue")
    for age, charge in [(0.2, 160), (0.5, 250), (0.9, 250)]:
        plan = grouping.cost_plan(problem, pd.DataFrame({"time": [1 - age], "component": ["a"]}))
        assert plan.end_cost == pytest.approx(charge)


@pytest.mark.parametrize("horizon", [0.7, 1.9, 3.3])
def test_keeping_to_the_pattern_costs_its_rate_wherever_the_horizon_falls(small, horizon):
    problem = small(*SQUARES, horizon=horizon, failure_model="power_law", end_of_horizon="continue")
    found = grouping.long_run(problem)
    jobs = [(t, row.component) for row in found.pattern.itertuples() for t in np.arange(0, horizon, row.interval)[1:]]
    plan = grouping.cost_plan(problem, pd.DataFrame(jobs, columns=["time", "component"]))
    assert plan.cost == pytest.approx(found.cost_rate * horizon)


def test_the_next_visit_does_not_move_with_the_horizon(small):
    solutions = [grouping.optimise(small(*AGED, horizon=h, end_of_horizon="continue")) for h in (0.01, 0.9, 3)]
    assert len({(s.next_visit, s.next_visit_components) for s in solutions}) == 1
    assert [s.plan.visits[0] for s in solutions[1:]] == [solutions[0].next_visit] * 2
    scrapped = [grouping.optimise(small(*AGED, horizon=h)).next_visit for h in (0.5, 0.9)]
    assert abs(scrapped[0] / scrapped[1] - 1) > 0.03


def test_the_engine_is_overhauled_when_due_however_near_the_horizon(bogie):
    solution = grouping.optimise(bogie("renewal", horizon=9.5, end="continue"), 13)
    assert solution.next_visit == pytest.approx(0.821, abs=0.003)
    assert solution.plan.jobs.query("component == '7'")["time"].tolist() == pytest.approx([8.2], abs=0.1)
    assert 0 <= solution.saving_percent < 0.2


def test_replanning_after_each_visit_costs_the_long_run_optimum(small):
    problem = small(*AGED[:2], horizon=1e-3, end_of_horizon="continue")
    age, now, done = problem.age, 0, []
    for _ in range(7):
        solution = grouping.optimise(replace(problem, age=age))
        now, jobs = now + solution.next_visit, np.isin(problem.names, solution.next_visit_components)
        age = np.where(jobs, 0, age + solution.next_visit)
        done.append(np.where(jobs, now, np.nan))
    # Only whole cycles count, so nothing here rests on the charge for ages.
    spells = [np.diff(times[~np.isnan(times)]) for times in np.transpose(done)]
    rate = sum(cycle_cost(problem, i, lengths).sum() / lengths.sum() for i, lengths in enumerate(spells))
    rate += problem.setup_cost / np.diff(np.nanmax(done, axis=1)).mean()
    assert rate == pytest.approx(grouping.long_run(problem).bound, rel=0.005)


def test_an_opportunity_does_not_move_with_the_horizon(small):
    chances = []
    for horizon in (0.4, 1.5):  # the failure comes between the first two visits of both plans
        problem = small(*AGED, horizon=horizon, end_of_horizon="continue")
        chances.append(grouping.opportunity(problem, grouping.optimise(problem).plan, 0.33))
    assert chances[0].now == chances[1].now != ()
    assert chances[0].next_visit == pytest.approx(chances[1].next_visit)
