import numpy as np
import pytest
from scipy import sparse

from railmodels.errors import InputError
from railmodels.numerics.mdp import DecisionProcess, evaluate, solve, state_distribution


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, np.float32, sparse.csc_matrix, sparse.lil_array])
def test_any_form_of_matrix_is_taken(machine, form):
    assert machine[0][0, 0].sum() != 1  # only within rounding
    process = DecisionProcess([form(matrix) for matrix in machine[0]], machine[1].tolist())
    assert solve(process, 0.95).values[0] == pytest.approx(59.143969, rel=1e-6)


def test_the_inputs_are_copied(machine):
    transitions, costs = [sparse.csr_array(matrix) for matrix in machine[0]], machine[1]
    process = DecisionProcess(transitions, costs)
    assert np.array_equal(transitions[0].toarray(), machine[0][0])
    transitions[0].data[:], costs[:] = 0, 0
    assert solve(process, 0.95).values[0] == pytest.approx(59.143969)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([0, 0.5, 0.4], "action 0, row 1: the probabilities sum to 0.9,"),
        ([0, 0, 0], "action 0, row 1: the probabilities sum to 0,"),
        ([0, np.inf, 0], "action 0, row 1: the probabilities sum to inf"),
        ([-0.1, 0.7, 0.4], "action 0, row 1, column 0: -0.1 is not a probability"),
        ([0, np.nan, 0.4], "action 0, row 1, column 1: nan is not a probability"),
    ],
)
def test_a_bad_row_is_named(machine, form, row, message):
    machine[0][0, 1] = row
    with pytest.raises(InputError, match=message):
        DecisionProcess([form(matrix) for matrix in machine[0]], machine[1])


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([[0, 1], [np.nan, 1], [0, 1]], "row 1, action 0"),
        ([[0, 1], [0, 1], [0, -np.inf]], "row 2, action 1"),
        ([[0, 1], [np.inf, np.inf], [0, 1]], "row 1: every action is forbidden"),
        ([[0, 1, 2], [0, 1, 2]], "must hold 3 matrices"),
        ([[0, 1], [0, 1]], r"must have the shape \(2, 2\)"),
        ([[0, 1], [0], [0, 1]], "rectangular"),
        ([0, 1, 2], "a row a state"),
    ],
)
def test_bad_costs_are_named(machine, costs, message):
    with pytest.raises(InputError, match=message):
        DecisionProcess(machine[0], costs)


@pytest.mark.parametrize("policy", [[0, 1], [0, 2, 0], [0, -1, 0], [0, 0.5, 0], [1, 0, 0], "keep"])
def test_a_bad_policy_is_refused(machine, policy):
    machine[1][0, 1] = np.inf
    with pytest.raises(InputError, match="policy"):
        evaluate(DecisionProcess(*machine), policy, 0.9)


@pytest.mark.parametrize("steps", [0, 1, 7])
def test_the_distribution_is_a_matrix_power(machine, steps):
    process, power = DecisionProcess(*machine), np.linalg.matrix_power(machine[0][[0, 0, 1], [0, 1, 2]], steps)
    assert state_distribution(process, [0, 0, 1], np.int64(1), steps) == pytest.approx(power[1])
    assert state_distribution(process, [0, 0, 1], [0.5, 0.2, 0.3], steps) == pytest.approx([0.5, 0.2, 0.3] @ power)


@pytest.mark.parametrize(
    ("start", "steps", "name"),
    [(3, 1, "start"), ([0.5, 0.4, 0], 1, "start"), ([2, -1, 0], 1, "start"), (0, -1, "steps"), (0, 10**9, "steps")],
)
def test_a_bad_start_or_count_is_refused(machine, start, steps, name):
    with pytest.raises(InputError, match=name):
        state_distribution(DecisionProcess(*machine), [0, 0, 0], start, steps)
