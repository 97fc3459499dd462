import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from railmodels.errors import InputError
from railmodels.numerics.mdp import (
    METHODS,
    DecisionProcess,
    _discounted,
    _linear,
    backward_induction,
    evaluate,
    solve,
    state_distribution,
)

LARGE = [method for method in METHODS if method != "enumeration"]


@pytest.mark.parametrize("method", METHODS)
def test_the_machine(machine, method):
    solution = solve(DecisionProcess(*machine), 0.95, method)
    assert solution.values == pytest.approx([59.143969, 66.186770, 76.186770], abs=5e-7)
    assert solution.policy.tolist() == [0, 1, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cost", [3, 0, -3])
def test_equal_costs_tie_to_the_first_action(machine, method, cost):
    solution = solve(DecisionProcess(machine[0], np.full((3, 2), cost)), 0.95, method)
    assert solution.values == pytest.approx([20 * cost] * 3, rel=1e-10)
    assert solution.policy.tolist() == [0, 0, 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_the_unit_of_cost_does_not_matter(machine, method, unit):
    solution = solve(DecisionProcess(machine[0], machine[1] * unit), 0.95, method)
    assert solution.values / unit == pytest.approx([59.143969, 66.186770, 76.186770], abs=5e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_penalty_costs_the_other_states_no_digits(machine, method):
    transitions = [sparse.block_diag([sparse.coo_array(matrix), [[1.0]]]) for matrix in machine[0]]
    solution = solve(DecisionProcess(transitions, np.r_[machine[1], [[1e12, 1e12]]]), 0.95, method)
    assert solution.values == pytest.approx([59.143969, 66.186770, 76.186770, 2e13], rel=1e-8)
    assert solution.policy.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("method", METHODS)
def test_a_forbidden_action_is_never_taken(machine, method):
    transitions, costs = machine
    costs[1, 1], transitions[1, 1] = np.inf, 0
    process = DecisionProcess(transitions, costs)
    solution = solve(process, 0.95, method)
    assert solution.policy.tolist() == [0, 0, 1]
    assert solution.values == pytest.approx(evaluate(process, [0, 0, 1], 0.95), rel=1e-10)


@pytest.mark.parametrize("method", LARGE)
def test_a_hundred_thousand_states_stay_sparse(long_chain, method):
    solution = solve(long_chain, 0.95, method)
    assert solution.values[0] == pytest.approx(96.423304, abs=5e-7)
    assert np.array_equal(solution.policy, np.arange(100_000) >= 8)


def test_memory_grows_with_the_entries(long_chain):
    tracemalloc.start()
    solve(long_chain, 0.95)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize("seed", range(24))
def test_every_method_agrees_with_enumeration(random_process, seed):
    process = random_process(seed, states=1 + seed % 7, successors=1 + seed % 3)
    discount = [0, 0.5, 0.9, 0.99][seed % 4]
    expected = solve(process, discount, "enumeration")
    for method in LARGE:
        solution = solve(process, discount, method)
        assert solution.values == pytest.approx(expected.values, rel=1e-9)
        assert np.array_equal(solution.policy, expected.policy)


def as_quantecon(process, discount):
    markov = pytest.importorskip("quantecon.markov")
    return markov.DiscreteDP(-process.costs, np.stack([m.toarray() for m in process.transitions], axis=1), discount)


@pytest.mark.parametrize(("seed", "discount"), [(0, 0.8), (1, 0.95), (2, 0.995), (3, 0.9999)])
def test_every_method_agrees_with_quantecon(random_process, seed, discount):
    process = random_process(seed, states=120, actions=4)
    expected = as_quantecon(process, discount).solve("policy_iteration")
    for method in LARGE:
        solution = solve(process, discount, method)
        assert solution.values == pytest.approx(-expected.v, rel=1e-9)
        assert np.array_equal(solution.policy, expected.sigma)


def test_backward_induction_agrees_with_quantecon(random_process):
    process, final = random_process(5, states=30), np.arange(30.0)
    values, policy = pytest.importorskip("quantecon.markov").backward_induction(as_quantecon(process, 0.9), 12, -final)
    plan = backward_induction(process, 12, 0.9, final)
    assert plan.values == pytest.approx(-values)
    assert np.array_equal(plan.policy, policy)


def test_backward_induction_by_hand_and_in_the_limit(machine):
    process = DecisionProcess(*machine)
    plan = backward_induction(process, 2)
    assert plan.values == pytest.approx(np.array([[1.9, 9.2, 20], [0, 2, 15], [0, 0, 0]]))
    assert plan.policy.tolist() == [[0, 0, 1], [0, 0, 0]]
    assert backward_induction(process, 600, 0.95).values[0] == pytest.approx(solve(process, 0.95).values)
    assert backward_induction(process, 0).policy.shape == (0, 3)


def test_the_linear_programme_recovers_from_a_bad_first_guess(random_process, monkeypatch):
    process = random_process(7, states=60)
    monkeypatch.setattr(_discounted, "_WHOLE_PROGRAMME", 0)
    monkeypatch.setattr(_discounted, "_successive_approximation", lambda *_: (np.zeros(60), 0))
    assert solve(process, 0.95, "linear_programming").values == pytest.approx(solve(process, 0.95).values, rel=1e-9)


def test_a_distant_reward_is_found():
    # Stopping is free and walking costs a little, so each plain improvement would persuade one more state.
    count = 3000
    walk = sparse.diags_array([np.r_[np.zeros(count - 1), 1], np.ones(count - 1)], offsets=[0, 1])
    costs = np.c_[np.zeros(count), np.r_[np.full(count - 1, 1e-3), -1]]
    solution = solve(DecisionProcess([sparse.eye_array(count), walk], costs), 0.9999)
    assert solution.policy.all()
    assert solution.values[0] == pytest.approx(10 - (10 + 1e4) * 0.9999 ** (count - 1))


def test_a_value_is_the_sum_of_the_discounted_expected_costs(random_process):
    process, policy = random_process(3, states=20), np.arange(20) % 3
    costs = process.costs[np.arange(20), policy]
    total = sum(0.7**n * state_distribution(process, policy, 4, n) @ costs for n in range(90))
    assert evaluate(process, policy, 0.7)[4] == pytest.approx(total, rel=1e-10)


def test_each_kind_of_chain_gets_the_solver_that_suits_it(random_process, monkeypatch):
    tried = []
    for name in ("_hubs_last", "_krylov", "_general"):
        original = getattr(_linear, name)
        monkeypatch.setattr(_linear, name, lambda matrix, f=original, name=name: tried.append(name) or f(matrix))
    count, state = 5000, np.arange(5000)

    def moves(*targets):
        return sum(sparse.coo_array((np.full(count, 0.5), (state, t)), shape=(count, count)) for t in targets)

    chains = {
        "_hubs_last": moves(np.minimum(state + 1, count - 1), 0 * state),
        "_krylov": random_process(0, count).transitions[0],
        "_general": moves((state + 1) % count, (state - 1) % count),
    }
    planted = np.random.default_rng(0).random(count)
    for name, chain in chains.items():
        process = DecisionProcess([chain], (planted - 0.999999 * (chain @ planted))[:, None])
        assert evaluate(process, 0 * state, 0.999999) == pytest.approx(planted, abs=1e-7)
        assert tried[-1] == name


def test_work_past_a_limit_is_refused(long_chain, random_process, monkeypatch):
    for process in (long_chain, random_process(0, states=11)):
        with pytest.raises(InputError, match="enumeration takes at most"):
            solve(process, 0.9, "enumeration")
    with pytest.raises(InputError, match="steps must be at most 200"):
        backward_induction(long_chain, 10**6)
    swap = DecisionProcess([[[0, 1], [1, 0]]], [[0], [1]])
    monkeypatch.setattr(swap, "_most_steps", lambda: 100)
    with pytest.raises(InputError, match="use policy_iteration"):
        solve(swap, 0.9999, "value_iteration")


@pytest.mark.parametrize("discount", [1, 1.5, -0.1, np.nan, "0.9"])
def test_a_bad_discount_is_refused(machine, discount):
    with pytest.raises(InputError, match="discount"):
        solve(DecisionProcess(*machine), discount)


def test_an_unknown_method_is_refused(machine):
    with pytest.raises(InputError, match="method must be one of policy_iteration"):
        solve(DecisionProcess(*machine), 0.9, "simplex")
