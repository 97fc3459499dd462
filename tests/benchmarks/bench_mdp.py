"""The general decision-process methods, against quantecon's.

Three processes: UIC60 at discount 0.995; a chain of 100,000 states with renewal, at 0.95; and 20,000 states with four
random successors each, at 0.995. Both libraries get their input ready-built, and quantecon is compiled before it is
timed. Each is the best of three runs, but the linear programme and quantecon's policy iteration run once. The latter
runs on the rail alone, to keep the benchmark short. quantecon's epsilon is 1e-11 of the smallest value,
our own stopping rule. Every answer is checked against our policy iteration.
"""

import tomllib
from pathlib import Path

import numpy as np
from harness import best_time, report
from quantecon.markov import DiscreteDP
from scipy import sparse

from railmodels.models.rail import Catalogue, decision_process
from railmodels.numerics import mdp


def rail():
    inputs = tomllib.loads((Path(__file__).parents[2] / "data/rail_decisions/decisions.toml").read_text("utf-8"))
    return decision_process(Catalogue(inputs["common"], inputs["profiles"]).rail("UIC60"))


def chain(count=100_000):
    state = np.arange(count)
    keep = sparse.diags_array([np.r_[np.full(count - 1, 0.5), 1], np.full(count - 1, 0.5)], offsets=[0, 1])
    renew = sparse.coo_array((np.ones(count), (state, 0 * state)), shape=keep.shape)
    return mdp.DecisionProcess([keep, renew], np.c_[state, np.full(count, 50)])


def scattered(count=20_000):
    rng, rows = np.random.default_rng(0), np.repeat(np.arange(count), 4)
    moves = [(rng.dirichlet(np.ones(4), count).ravel(), (rows, rng.integers(count, size=len(rows)))) for _ in range(3)]
    return mdp.DecisionProcess([sparse.coo_array(m, shape=(count, count)) for m in moves], rng.random((count, 3)))


def compare(name, process, discount, ours, theirs):
    exact = mdp.solve(process, discount).values
    states, actions = np.divmod(np.arange(process.costs.size), process.actions)
    pairs = sparse.csr_matrix(sparse.vstack(process.transitions, format="csr")[actions * process.states + states])
    peer = DiscreteDP(-process.costs.ravel(), pairs, discount, states, actions)
    peer.solve("modified_policy_iteration", max_iter=1)

    def timed(label, values, once):
        seconds = best_time(lambda: np.testing.assert_allclose(values(), exact, rtol=1e-8), 1 if once else 3)
        report(f"{name}: {label}", 1000 * seconds, "ms")

    for method in ours:
        timed(method, lambda m=method: mdp.solve(process, discount, m).values, method == "linear_programming")
    for method in theirs:
        timed(
            f"quantecon {method}",
            lambda m=method: -peer.solve(m, epsilon=1e-11 * exact.min(), max_iter=10**5).v,
            method == "policy_iteration",
        )
    report(f"{name}: average cost", 1000 * best_time(lambda: mdp.solve_average(process), 3), "ms")


def main():
    iterative = ["modified_policy_iteration", "value_iteration"]
    every = ["policy_iteration", *iterative, "linear_programming"]
    compare("UIC60", rail(), 0.995, every, every[:3])
    compare("100,000-state chain", chain(), 0.95, every, iterative)
    compare("20,000 scattered states", scattered(), 0.995, every[:3], iterative[:1])


if __name__ == "__main__":
    main()
