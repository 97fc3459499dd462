import itertools

import numpy as np
import pytest
from scipy import sparse

from railmodels.errors import InputError
from railmodels.numerics.mdp import DecisionProcess, evaluate_average, solve, solve_average


def test_the_machine(machine):
    solution = solve_average(DecisionProcess(*machine))
    assert solution.gain == pytest.approx([40 / 13] * 3, rel=1e-13)
    assert solution.policy.tolist() == [0, 1, 1]
    assert solution.relative_values == pytest.approx([0, 10 - 40 / 13, 20 - 40 / 13])


def test_a_periodic_chain():
    solution = solve_average(DecisionProcess([np.roll(np.eye(3), 1, axis=1), np.eye(3)], [[0, 4], [0, 4], [9, 4]]))
    assert solution.gain == pytest.approx([3, 3, 3])
    assert not solution.policy.any()


def test_a_dear_step_into_the_cheaper_closed_class_is_taken():
    to_dear, to_cheap = np.eye(3)[[1, 1, 2]], np.eye(3)[[2, 1, 2]]
    process = DecisionProcess([to_dear, to_cheap], [[0, 1e6], [5, 5], [4, 4]])
    assert solve_average(process).gain == pytest.approx([4, 5, 4])
    assert evaluate_average(process, [0, 0, 0]).gain == pytest.approx([5, 5, 4])


@pytest.mark.parametrize("seed", range(40))
def test_the_gain_is_the_least_of_every_policy(random_process, seed):
    # One or two successors make many of these chains periodic or multichain.
    process = random_process(seed, states=7, actions=2, successors=1 + seed % 2)
    policies, states = np.array(list(itertools.product([0, 1], repeat=7))), np.arange(7)
    limit = (np.array([m.toarray() for m in process.transitions])[policies, states] + np.eye(7)) / 2
    for _ in range(45):  # the lazy chain has the same long run, and its powers converge
        limit = limit @ limit
        limit /= limit.sum(axis=2, keepdims=True)
    gains = (limit @ process.costs[states, policies][..., None])[..., 0]
    solution = solve_average(process)
    assert solution.gain == pytest.approx(gains.min(axis=0), abs=1e-9)
    assert evaluate_average(process, policies[seed]).gain == pytest.approx(gains[seed], abs=1e-9)


def test_it_is_the_limit_of_discounting(random_process):
    process = random_process(1, states=2000)
    assert solve_average(process).gain == pytest.approx(1e-7 * solve(process, 1 - 1e-7).values, abs=1e-5)


def test_a_hundred_thousand_states(long_chain):
    # Renewing in state k takes 2k + 1 steps and costs k(k - 1) + 50.
    assert solve_average(long_chain).gain[0] == pytest.approx(min((k * (k - 1) + 50) / (2 * k + 1) for k in range(99)))


def drifting(count):
    """A walk that steps up with probability 0.9 and down with 0.1."""
    stay = np.r_[0.1, np.zeros(count - 2), 0.9]
    return sparse.diags_array([np.full(count - 1, 0.1), stay, np.full(count - 1, 0.9)], offsets=[-1, 0, 1]).tolil()


def test_a_first_state_that_is_hardly_ever_visited():
    process = DecisionProcess([drifting(400)], np.arange(400)[:, None])
    assert solve_average(process).gain == pytest.approx(np.full(400, 399 - 1 / 8))


def test_a_way_out_that_rounding_hides_is_refused():
    chain = drifting(400)
    chain[0, :2] = [1, 0]
    with pytest.raises(InputError, match="left so rarely"):
        solve_average(DecisionProcess([chain], np.arange(400)[:, None]))
