import numpy as np
import pytest
from scipy import sparse

from railmodels.numerics.mdp import DecisionProcess


@pytest.fixture
def machine():
    """The transitions and costs of a three-state machine that is kept (action 0) or renewed (action 1)."""
    keep = [[0.7, 0.2, 0.1], [0, 0.6, 0.4], [0, 0, 1]]
    return np.array([keep, [[1, 0, 0]] * 3]), np.array([[0.0, 10], [2, 10], [15, 20]])


@pytest.fixture
def random_process():
    def build(seed, states, actions=3, successors=3):
        rng = np.random.default_rng(seed)
        rows = np.repeat(np.arange(states), successors)
        matrices = [
            sparse.coo_array(
                (rng.dirichlet(np.ones(successors), states).ravel(), (rows, rng.integers(states, size=len(rows)))),
                shape=(states, states),
            )
            for _ in range(actions)
        ]
        return DecisionProcess(matrices, rng.normal(1, 2, (states, actions)))

    return build


@pytest.fixture(scope="session")
def long_chain():
    """Keeping state i of 100,000 costs i and advances with probability 0.5. Renewing costs 50."""
    state = np.arange(100_000)
    count = len(state)
    keep = sparse.diags_array([np.r_[np.full(count - 1, 0.5), 1], np.full(count - 1, 0.5)], offsets=[0, 1])
    renew = sparse.coo_array((np.ones(count), (state, 0 * state)), shape=keep.shape)
    return DecisionProcess([keep, renew], np.c_[state, np.full(count, 50)])
