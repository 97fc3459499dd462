"""The best plan and its bound, against exhaustive search, closed forms and simulation."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from railmodels.models import grouping
from railmodels.models.grouping._bound import lower_bound, under
from railmodels.numerics.renewal import weibull_renewal

MODELS = ["renewal", "corrected", "power_law"]


def exhaustive(problem, nodes):
    """The least cost over every choice of visits, and every choice of jobs within them, on an even grid."""
    times = np.arange(nodes) * problem.horizon / nodes
    chosen = np.array(list(itertools.product([False, True], repeat=nodes)))
    total = problem.setup_cost * chosen[:, int(problem._in_depot) :].sum(axis=1)
    for i, age in enumerate(problem.age):
        scale = problem.mttf[i] / math.gamma(1 + 1 / problem.shape[i])

        def failures(x, i=i, scale=scale):
            if problem.failure_model == "power_law":
                return (x / scale) ** problem.shape[i]
            return weibull_renewal(x, problem.shape[i], scale)

        last, count = np.full(len(chosen), -age), -failures(age)
        for time, done in zip(times, chosen.T, strict=True):
            count, last = count + done * failures(time - last), np.where(done, time, last)
        cost = problem.unplanned_cost[i] * (count + failures(problem.horizon - last))
        cost = (cost + problem.planned_cost[i] * chosen.sum(axis=1)).reshape([2] * nodes)
        for axis in range(nodes):  # a component may skip any visit
            cost = np.minimum.accumulate(cost, axis=axis)
        total = total + cost.ravel()
    return total.min()


def test_the_bogie(solved):
    problem, solution = solved
    assert solution.heuristic.plans[0].cost == pytest.approx(761_821, abs=1)
    assert solution.plan.cost < min(726_852, 0.96 * 761_703)
    assert len(solution.plan.visits) == 17
    assert 718_500 < solution.lower_bound < solution.plan.cost
    assert solution.gap_percent < 1
    assert grouping.cost_plan(problem, solution.plan.jobs.sample(frac=1, random_state=0)).cost == solution.plan.cost


def test_moving_any_visit_costs_more(solved):
    problem, solution = solved
    jobs = solution.plan.jobs
    for time, shift in itertools.product(solution.plan.visits[::4], (-1e-3, 1e-3)):
        moved = jobs.assign(time=jobs["time"] + shift * (jobs["time"] == time))
        assert grouping.cost_plan(problem, moved).cost > solution.plan.cost


@pytest.mark.parametrize("seed", range(8))
def test_exhaustive_search_confirms_the_plan_and_the_bound(small, random_rows, seed):
    model = "power_law" if seed % 3 == 2 else "renewal"
    problem = small(*random_rows(3, seed), setup_cost=[50, 300, 900][seed % 3], horizon=2, failure_model=model)
    problem = replace(problem, _in_depot=seed > 5)
    best, bound, on_grid = grouping.optimise(problem).plan.cost, lower_bound(problem)[0], exhaustive(problem, 12)
    assert bound <= best * (1 + 1e-9)
    assert best <= on_grid * (1 + 1e-9)
    assert on_grid < 1.05 * bound


@pytest.mark.parametrize("seed", range(9))
def test_random_fleets_are_never_worse_than_the_other_plans(small, random_rows, seed):
    rows = random_rows(4 + seed, 100 + seed)
    problem = small(*rows, setup_cost=[20, 400, 3000][seed // 3], horizon=4, failure_model=MODELS[seed % 3])
    solution = grouping.optimise(problem, 3)
    assert all(solution.plan.cost <= p.cost for p in (*solution.heuristic.plans, solution.static, solution.separate))
    assert grouping.cost_plan(problem, solution.plan.jobs).cost == solution.plan.cost
    assert 0 < solution.gap_percent < 3  # an invalid bound would be cut off at the plan's cost, and leave no gap


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("shape", "age"), [(1.2, 0), (3.5, 0), (3.5, 0.83), (9, 1.4), (20, 0.2)])
@pytest.mark.parametrize("step", [0.03, 0.4, 3])
def test_the_bounds_costs_lie_under_the_true_ones_between_nodes(small, model, shape, age, step):
    problem = small((2, 1, 1, shape, age), failure_model=model)
    times = np.linspace(0, 40 * step, 4003)
    true = problem._curve(0, age + times)[0] - problem._curve(0, age + times[:1])[0]
    lowered = under(problem, 0, age, step, 40)
    assert lowered[0] == 0
    assert (np.interp(times, step * np.arange(41), lowered) <= true + 1e-7 * (1 + true)).all()


def test_the_bound_holds_where_the_best_times_are_off_its_grid(small):
    # With M(x) = c x², n equal spells cost (n − 1)(cP + S) + c T² / n. Seven spells do not fit a grid of 120.
    problem = small((10, 4000 / math.pi, 1, 2, 0), setup_cost=10, horizon=1, failure_model="power_law")
    exact = 6 * 20 + 1000 / 7
    solution = grouping.optimise(problem)
    assert solution.plan.visits == pytest.approx(np.arange(1, 7) / 7)
    assert solution.plan.cost == pytest.approx(exact)
    assert 0.998 * exact < lower_bound(problem)[0] <= exact


def test_free_set_ups_leave_each_component_to_itself(small):
    rows = [(100, 2000, 1, 3, 0), (150, 3000, 1.7, 2.5, 0.4), (90, 5000, 2.3, 4, 3)]
    alone = sum(grouping.optimise(small(row, setup_cost=0)).plan.cost for row in rows)
    solution = grouping.optimise(small(*rows, setup_cost=0))
    assert solution.plan.cost == pytest.approx(alone, rel=1e-8)
    assert solution.gap_percent < 0.3


def test_simulated_failures_confirm_the_bogies_cost(solved, simulate):
    problem, solution = solved
    costs = simulate(problem, solution.plan, 20_000, seed=1)
    assert costs.mean() == pytest.approx(solution.plan.cost, abs=4 * costs.std() / len(costs) ** 0.5)


@pytest.mark.parametrize("model", ["renewal", "power_law"])
def test_simulated_failures_confirm_the_cost_from_present_ages(small, simulate, model):
    rows = [(100, 2000, 1, 3, 0.45), (900, 800, 1, 4, 1.3), (50, 1000, 1, 0.6, 2), (400, 3000, 3, 2.5, 1)]
    problem = small(*rows, horizon=1.2, failure_model=model)
    plan = grouping.optimise(problem).plan
    costs = simulate(problem, plan, 100_000, seed=2)
    error = 4 * costs.std() / len(costs) ** 0.5
    assert costs.mean() == pytest.approx(plan.cost, abs=error)
    assert abs(grouping.cost_plan(replace(problem, age=np.zeros(4)), plan.jobs).cost - plan.cost) > 5 * error


@pytest.mark.parametrize(("time", "money"), [(1e6, 1e-3), (1e-3, 1e4)])
def test_units_and_rounding_do_not_change_the_plan(solved, printed, time, money):
    # New components make every plan tie with its mirror image, so this also tests the breaking of ties.
    problem, solution = solved
    noise = 1 + 4e-16 * np.random.default_rng(0).integers(-2, 3, 20)
    table = printed.assign(mttf=problem.mttf * time * noise)
    table[["planned_cost", "unplanned_cost"]] *= money
    other = grouping.optimise(grouping.make_problem(table, setup_cost=3000 * money, horizon=15 * time), 13)
    assert other.plan.jobs["component"].equals(solution.plan.jobs["component"])
    assert other.plan.visits / time == pytest.approx(solution.plan.visits, rel=1e-9)
    assert other.lower_bound / money == pytest.approx(solution.lower_bound, rel=1e-9)


def test_static_grouping_has_the_least_long_run_cost_of_any_partition(small):
    rows = np.array([(50, 4000, 1, 3, 0), (80, 5000, 1.1, 3, 0), (900, 9000, 6, 3, 0), (700, 8000, 7, 3, 0)])
    problem = small(*rows, setup_cost=150, horizon=40, failure_model="power_law")
    wear = rows[:, 1] * (math.gamma(4 / 3) / rows[:, 2]) ** 3

    def interval(group):
        return ((150 + rows[group, 0].sum()) / (2 * wear[group].sum())) ** (1 / 3)

    def rate(labels):
        groups = [np.equal(labels, label) for label in set(labels)]
        return sum(1.5 * (150 + rows[group, 0].sum()) / interval(group) for group in groups)

    labels = min(itertools.product(range(4), repeat=4), key=rate)
    first = grouping.static_plan(problem).jobs.groupby("component")["time"].min()
    assert len(set(labels)) == 2
    assert first.tolist() == pytest.approx([interval(np.equal(labels, label)) for label in labels])
    first = grouping.separate_plan(problem).jobs.groupby("component")["time"].min()
    assert first.tolist() == pytest.approx([interval([i]) for i in range(4)])


def test_a_failure_just_before_a_visit_replaces_it(solved):
    problem, solution = solved
    visit, jobs = solution.plan.visits[12], solution.plan.jobs
    chance = grouping.opportunity(problem, solution.plan, visit - 0.01)
    assert set(chance.now) == set(jobs["component"][jobs["time"] == visit])
    assert chance.unchanged_cost - chance.plan.cost == pytest.approx(3000, abs=100)
    assert chance.lower_bound < chance.plan.cost
    # The old plan until the failure, then the new one, saves the same as the opportunity says, less its free set-up.
    whole = jobs[jobs["time"] < chance.time].merge(chance.plan.jobs, how="outer")
    saved = solution.plan.cost - grouping.cost_plan(problem, whole).cost + 3000
    assert saved == pytest.approx(chance.unchanged_cost - chance.plan.cost)


def test_a_failure_just_after_a_visit_changes_little(solved):
    problem, solution = solved
    jobs, visit = solution.plan.jobs, solution.plan.visits[13]
    chance = grouping.opportunity(problem, solution.plan, visit + 0.001)
    assert not set(chance.now) & set(jobs["component"][jobs["time"] == visit])
    assert chance.plan.cost <= chance.unchanged_cost


def test_the_failed_component_is_not_maintained_again(small):
    problem = small((100, 2000, 1, 3, 0), (100, 2000, 1, 3, 0), setup_cost=300)
    plan = grouping.optimise(problem).plan
    time = 0.9 * plan.visits[0]
    assert grouping.opportunity(problem, plan, time).now == ("a", "b")
    assert grouping.opportunity(problem, plan, time, "a").now == ("b",)
