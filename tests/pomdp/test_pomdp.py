import itertools
import json

import numpy as np
import pytest
from scipy import sparse

from railmodels.errors import InputError
from railmodels.numerics import mdp, pomdp


def tiger():
    """Listen, or open one of two doors."""
    even = np.full((2, 2), 0.5)
    costs = [[1, 1], [100, -10], [-10, 100]]
    return [np.eye(2), even, even], [[[0.85, 0.15], [0.15, 0.85]], even, even], costs, 0.95, [0.5, 0.5]


def wearing(states=9, chance=0.2, discount=0.97):
    """Wait, measure or renew. The best policy waits for many steps without a reading."""
    wear = (1 - chance) * np.eye(states) + chance * np.eye(states, k=1)
    wear[-1, -1] = 1
    first = np.tile(np.eye(states)[0], (states, 1))
    gauge = np.exp(-0.5 * (np.arange(states) - np.arange(states)[:, None]) ** 2)
    gauge /= gauge.sum(axis=1, keepdims=True)
    failed = 30 * np.eye(states)[-1]
    return [wear, wear, first], [first, gauge, first], [failed, failed + 1, failed + 20], discount, first[0]


def random_process(seed, states=4, discount=0.9):
    """Sparse, so that some readings and states cannot occur. Action 0 is cheap and, for an odd seed, blind."""
    rng = np.random.default_rng(seed)

    def rows(width):
        chances = rng.dirichlet(np.full(width, 0.4), (3, states))
        chances[chances < 0.12] = 0
        return chances / chances.sum(axis=2, keepdims=True)

    transitions, observations, costs = rows(states), rows(3), rng.normal(size=(3, states))
    if seed % 2:
        observations[0], costs[0] = [1, 0, 0], costs[0] - 1
    return transitions, observations, costs, discount, rng.dirichlet(np.ones(states))


def on_a_grid(transitions, observations, costs, discount, points=2001):
    """Value iteration for two states, on a fine grid of beliefs."""
    grid, values = np.linspace(0, 1, points), np.zeros(points)
    beliefs = np.c_[1 - grid, grid]
    joint = np.einsum("bs,ast,ato->aobt", beliefs, np.array(transitions, float), np.array(observations, float))
    mass = joint.sum(axis=3)
    later = joint[..., 1] / np.maximum(mass, 1e-300)
    for _ in range(round(14 / (1 - discount))):
        values = (np.array(costs) @ beliefs.T + discount * (mass * np.interp(later, grid, values)).sum(axis=1)).min(0)
    return beliefs, values


def simulate(policy, transitions, observations, costs, discount, start, runs):
    """The mean discounted cost of following `policy`, and its standard error."""
    transitions, observations, costs = (np.array(each, float) for each in (transitions, observations, costs))
    rng, beliefs, totals = np.random.default_rng(0), np.tile(start, (runs, 1)), np.zeros(runs)

    def draw(chances):
        return (rng.random((runs, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)

    state = draw(beliefs)
    for step in range(round(7 / (1 - discount))):
        distinct, which = np.unique(beliefs, axis=0, return_inverse=True)
        action = policy(distinct)[which.ravel()]
        totals += discount**step * (beliefs * costs[action]).sum(axis=1)
        state = draw(transitions[action, state])
        reading = draw(observations[action, state])
        beliefs = np.einsum("rs,rst->rt", beliefs, transitions[action]) * observations[action, :, reading]
        beliefs /= beliefs.sum(axis=1, keepdims=True)
    return totals.mean(), totals.std() / np.sqrt(runs)


def test_the_tiger_problem_costs_what_a_fine_grid_gives():
    best = pomdp.solve(*tiger(), tolerance=1e-6)
    assert best.lower == pytest.approx(on_a_grid(*tiger()[:4])[1][1000], rel=1e-4)
    assert best.gap <= 1e-6 and not best.warnings
    assert best.action([[0.5, 0.5], [0.01, 0.99], [0.99, 0.01]]).tolist() == [0, 1, 2]
    assert best.action([0.5, 0.5]) == 0


@pytest.mark.parametrize("seed", range(16))
def test_the_bounds_hold_from_every_belief_after_any_number_of_rounds(seed):
    process = random_process(seed, states=2)
    beliefs, values = on_a_grid(*process[:4])
    for rounds in (0, 2, 12):
        best = pomdp.solve(*process, tolerance=1e-5, rounds=rounds)
        lower, upper = best.bounds(beliefs[::100])
        assert (lower <= values[::100] + 2e-3).all() and (values[::100] <= upper + 1e-4).all()
        truth = np.interp(process[4][1], beliefs[:, 1], values)
        assert best.lower - 2e-3 <= truth <= best.upper + 1e-4
    assert best.upper - best.lower < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_hold_against_the_whole_tree_of_readings(seed):
    transitions, observations, costs, discount, start = random_process(seed, discount=0.3)
    levels = [start[None]]
    for _ in range(5):
        levels.append(np.einsum("bs,ast,ato->baot", levels[-1], transitions, observations).reshape(-1, 4))
    values = (levels[-1] @ costs.T).min(axis=1)
    for beliefs in reversed(levels[:-1]):
        values = (beliefs @ costs.T + discount * values.reshape(-1, 3, 3).sum(axis=2)).min(axis=1)
    best, tail = pomdp.solve(transitions, observations, costs, discount, start, 1e-6), 0.3**6 / 0.7 * abs(costs).max()
    assert best.lower - tail <= values[0] <= best.upper + tail
    assert best.upper - best.lower < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_perfect_readings_give_the_ordinary_decision_process(seed):
    transitions, _, costs, discount, _ = random_process(seed, states=12)
    exact = mdp.solve(mdp.DecisionProcess(transitions, costs.T), discount)
    best = pomdp.solve(transitions, [np.eye(12)] * 3, costs, discount, np.eye(12), tolerance=0)
    assert (best.lower, best.upper) == pytest.approx((exact.values.mean(),) * 2, rel=1e-7)
    assert best.action(np.eye(12)).tolist() == exact.policy.tolist()


@pytest.mark.parametrize("process", [tiger(), wearing(6, 0.3, 0.9), random_process(2)], ids=["tiger", "wear", "random"])
def test_a_simulation_of_the_policy_costs_what_the_upper_bound_says(process):
    best = pomdp.solve(*process, tolerance=2e-3)
    mean, error = simulate(best.action, *process, runs=2000)
    assert mean == pytest.approx(best.upper, abs=3.5 * error + 3e-3 * abs(best.upper))


def test_a_policy_that_was_stopped_early_costs_no_more_than_its_upper_bound():
    process = wearing(6, 0.3, 0.9)
    rough = pomdp.solve(*process, rounds=2)
    mean, error = simulate(rough.action, *process, runs=1000)
    assert rough.lower - 3 * error <= mean <= rough.upper + 3 * error


@pytest.mark.parametrize(("states", "chance", "discount"), [(9, 0.2, 0.99), (14, 0.14, 0.99), (2, 0.1, 0.999)])
def test_the_gap_closes_when_the_best_policy_waits_long_without_a_reading(states, chance, discount):
    assert pomdp.solve(*wearing(states, chance, discount), tolerance=0.02, rounds=14).stopped_by == "tolerance"


def test_joining_the_waits_changes_no_cost(monkeypatch):
    process = wearing(3, 0.1, 0.9)
    joined = pomdp.solve(*process, tolerance=2e-3)
    monkeypatch.setattr(pomdp._waiting, "_LONGEST", 1)
    single = pomdp.solve(*process, tolerance=2e-3, rounds=40)
    assert joined._bound.model.actions > single._bound.model.actions
    assert joined.lower <= single.upper and single.lower <= joined.upper
    assert max(joined.gap, single.gap) < 0.01


def test_totals_count_the_cost_and_the_steps():
    process = wearing()
    best = pomdp.solve(*process, tolerance=0.02)
    assert best.total(process[2]) == pytest.approx(best.upper)
    assert best.total(np.ones((3, 9)), np.eye(9)) == pytest.approx(np.full(9, 1 / 0.03))


def test_with_no_time_there_are_still_a_policy_valid_bounds_and_a_warning():
    rough, best = pomdp.solve(*tiger(), time_limit=0), pomdp.solve(*tiger())
    assert rough.lower <= best.lower <= best.upper <= rough.upper
    assert rough.stopped_by == "time_limit" and "Raise time_limit" in rough.warnings[0] in repr(rough)
    assert rough.action([0.5, 0.5]) == 0


def test_the_clock_may_stop_the_solver_anywhere(monkeypatch):
    best = pomdp.solve(*wearing(4), tolerance=0.01)
    monkeypatch.setattr(pomdp._linear.time, "perf_counter", itertools.count().__next__)
    stopped = [pomdp.solve(*wearing(4), tolerance=0, time_limit=ticks) for ticks in range(1, 400, 37)]
    assert all(each.lower <= best.upper and best.lower <= each.upper for each in stopped)
    assert stopped[-1].gap < stopped[0].gap


def test_sparse_matrices_no_discount_and_no_costs_are_taken():
    transitions, observations, costs, _, start = tiger()
    assert pomdp.solve([*map(sparse.csr_array, transitions)], observations, costs, 0, start).upper == pytest.approx(1)
    assert pomdp.solve(transitions, observations, np.zeros((3, 2)), 0.9, start).upper == 0


@pytest.mark.parametrize(
    ("argument", "value", "message"),
    [
        (0, [np.eye(2), [[0.5, 0.5], [0.5, 0.4]], np.eye(2)], "transitions of action 1, row 1: .* sum to 0.9,"),
        (1, [np.eye(2), np.eye(2), [[1.5, -0.5], [0, 1]]], "observations of action 2, row 0, column 1: -0.5"),
        (1, [np.eye(2), np.eye(2), [[1, 0], [np.nan, 1]]], "observations of action 2, row 1, column 0: nan"),
        (0, [np.eye(2)] * 2, r"transitions must have the shape \(3, 2, 2\)"),
        (2, [[1, 1], [np.inf, 0], [0, 0]], "costs of action 1, state 0"),
        (2, np.zeros((3, 5000)), "too many"),
        (3, 1, "discount"),
        (4, [0.5, 0.6], "start, row 0"),
        (4, [1, 0, 0], "each of the 2 states"),
    ],
)
def test_bad_input_is_refused_by_row(argument, value, message):
    process = list(tiger())
    process[argument] = value
    with pytest.raises(InputError, match=message):
        pomdp.solve(*process)


@pytest.mark.parametrize(
    ("name", "tolerance", "low", "high"),
    [("bridge", 1e-4, 4603.38, 4603.39), ("two_components", 0.01, 193.398, 193.466)],
)
def test_the_published_problems_agree_with_sarsop(shared, name, tolerance, low, high):
    given = json.loads((shared / "pomdp" / f"{name}.json").read_text("utf-8"))
    best = pomdp.solve(given["T"], given["O"], given["cost"], given["discount"], given["start"], tolerance, None)
    assert best.lower <= high and low <= best.upper and best.gap <= tolerance
