"""The least expected discounted cost, by the methods of Sancho's section 4.2.2.

Write Tv for the right side of Bellman's equation. Value iteration repeats v ← Tv. With d = Tv − v, the solution lies
between Tv + γ/(1 − γ)·min d and Tv + γ/(1 − γ)·max d, which says when to stop. Policy iteration solves
(I − γP) v = c for a policy and then switches to the actions that are best against v. Its modified form replaces that
solution by a few cheap sweeps. The linear programme maximises Σ v subject to v ≤ c_a + γ P_a v for every action.
No method is finished off by another, so their agreement is a check.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from railmodels.errors import InputError, check_number
from railmodels.numerics.mdp._linear import solve_sparse
from railmodels.numerics.mdp._process import DecisionProcess, _near_least

METHODS = ("policy_iteration", "modified_policy_iteration", "value_iteration", "linear_programming", "enumeration")

_TOLERANCE = 1e-11  # relative, in each state
_ROUNDING = 8 * np.finfo(float).eps
_HIGHEST_DISCOUNT = 1 - 1e-8
_POLICY_SWEEPS = 30
_MOST_POLICIES, _MOST_ENUMERATED_STATES = 100_000, 50
_WHOLE_PROGRAMME, _LARGEST_PROGRAMME, _PROGRAMME_SECONDS = 1_000, 200_000, 120  # states, states, seconds
_LARGEST_PLAN = 20_000_000


@dataclass(frozen=True)
class Solution:
    """The least expected cost from each state, and the action that earns it (the lowest-numbered, on a tie)."""

    values: np.ndarray
    policy: np.ndarray


def solve(process: DecisionProcess, discount: float, method: str = "policy_iteration") -> Solution:
    """Minimise the expected cost over an infinite horizon. `discount` is the factor for one step."""
    discount, error = _checked_discount(discount), 0.0
    if method == "policy_iteration":
        values = _policy_iteration(process, discount)
    elif method == "modified_policy_iteration":
        values, error = _successive_approximation(process, discount, _POLICY_SWEEPS)
    elif method == "value_iteration":
        values, error = _successive_approximation(process, discount, 0)
    elif method == "linear_programming":
        values, error = _linear_programme(process, discount)
    elif method == "enumeration":
        values = _enumeration(process, discount)
    else:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    return Solution(values, _near_least(process._action_values(values, discount), 2 * error).argmax(axis=0))


def evaluate(process: DecisionProcess, policy: ArrayLike, discount: float) -> np.ndarray:
    """The expected discounted cost from each state when `policy`, an action for each state, is followed for ever."""
    return _evaluate(process, process._checked_policy(policy), _checked_discount(discount))


def backward_induction(
    process: DecisionProcess, steps: int, discount: float = 1.0, final_costs: ArrayLike | None = None
) -> Solution:
    """Minimise the expected cost of `steps` steps (Eq. 4.17), after which each state costs its `final_costs`.

    Row n of the values and of the policy is for epoch n. The values have one more row, the final costs.
    """
    most = min(process._most_steps(), _LARGEST_PLAN // process.states)
    count = int(check_number("steps", steps, minimum=0, maximum=most, whole=True))
    discount = check_number("discount", discount, minimum=0, maximum=1)
    values, policy = np.zeros((count + 1, process.states)), np.zeros((count, process.states), dtype=np.intp)
    if final_costs is not None:
        values[-1] = process._vector("final_costs", final_costs)
    for epoch in reversed(range(count)):
        action_values = process._action_values(values[epoch + 1], discount)
        values[epoch], policy[epoch] = action_values.min(axis=0), _near_least(action_values).argmax(axis=0)
    return Solution(values, policy)


def _checked_discount(discount: float) -> float:
    discount = check_number("discount", discount, minimum=0)
    if discount > _HIGHEST_DISCOUNT:
        raise InputError(
            f"discount must be below 1, and at most {_HIGHEST_DISCOUNT:.8f}, not {discount:.12g}: "
            "without discounting, minimise the average cost"
        )
    return discount


def _evaluate(process: DecisionProcess, policy: np.ndarray, discount: float) -> np.ndarray:
    chain, costs = process._chain(policy)
    return solve_sparse(sparse.eye_array(process.states, format="csr") - discount * chain, costs)


def _policy_iteration(process: DecisionProcess, discount: float) -> np.ndarray:
    policy, states, seen = process.costs.argmin(axis=1), np.arange(process.states), set()
    while True:
        seen.add(hash(policy.tobytes()))
        values = _evaluate(process, policy, discount)
        action_values = process._action_values(values, discount)
        if _near_least(action_values)[policy, states].all():
            return values
        # Good news can travel one state an improvement. When it is slow, look further ahead, which is cheaper.
        for _ in range(10 * (len(seen) - 10)):
            action_values = process._action_values(action_values.min(axis=0), discount)
        policy = action_values.argmin(axis=0)
        if hash(policy.tobytes()) in seen:  # only rounding can lead back
            return values


def _successive_approximation(process: DecisionProcess, discount: float, sweeps: int) -> tuple[np.ndarray, float]:
    """Value iteration with `sweeps` sweeps of the best policy after each step. Returns values and their error bound."""
    values, reach = np.zeros(process.states), discount / (1 - discount)
    floor = np.abs(process.costs[process.costs != 0]).min(initial=np.inf)
    floor = floor if np.isfinite(floor) else 0.0
    for _ in range(process._most_steps() // (1 + sweeps // 3)):
        action_values = process._action_values(values, discount)
        least = action_values.min(axis=0)
        change, values = least - values, least
        low, high = change.min(), change.max()
        estimate, error = values + reach * (low + high) / 2, reach * (high - low) / 2
        if error <= _TOLERANCE * max(np.abs(estimate).min(), floor):
            return estimate, error
        # Values of very different sizes never meet that bound. Stop when each has settled to its own rounding.
        if max(-low, high) <= 2 * _ROUNDING * np.abs(values).max():
            terms = np.abs(values) + process._chain(action_values.argmin(axis=0))[0] @ np.abs(values) + floor
            if (np.abs(change) <= _ROUNDING * terms).all():
                return values, 0.0
        if sweeps:
            chain, costs = process._chain(action_values.argmin(axis=0))
            chain.data *= discount
            for _ in range(sweeps):
                values = costs + chain @ values
    raise InputError(f"this method does not converge in time at discount {discount:.12g}: use policy_iteration")


def _linear_programme(process: DecisionProcess, discount: float) -> tuple[np.ndarray, float]:
    """Solve with HiGHS, adding any constraint that the answer breaks until it meets them all."""
    from scipy.optimize import linprog

    count = process.states
    if count > _LARGEST_PROGRAMME:
        raise InputError(f"method linear_programming takes at most {_LARGEST_PROGRAMME:,} states, not {count:,}")
    matrix = sparse.vstack([sparse.eye_array(count)] * process.actions, format="csr") - discount * process._stacked
    costs = process._costs.ravel()
    active = np.isfinite(costs)
    if count > _WHOLE_PROGRAMME:  # the simplex method is slow on the whole; start from the likely constraints
        guess, error = _successive_approximation(process, discount, _POLICY_SWEEPS)
        active = _near_least(process._action_values(guess, discount), 2 * error).ravel()
    sizes = np.abs(costs[active & (costs != 0)])
    scale = math.sqrt(sizes.min()) * math.sqrt(sizes.max()) if sizes.size else 1.0
    options = {"time_limit": _PROGRAMME_SECONDS, "simplex_dual_edge_weight_strategy": "devex"}
    options |= {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    while True:
        found = linprog(-np.ones(count), matrix[active], costs[active] / scale, bounds=(None, None), options=options)
        if not found.success:
            raise InputError(f"method linear_programming failed, so use policy_iteration. HiGHS says: {found.message}")
        values = found.x * scale
        action_values = process._action_values(values, discount)
        broken = (action_values < values - _TOLERANCE * np.abs(values)).ravel() & ~active
        if not broken.any():
            break
        active |= broken
    # HiGHS works to absolute tolerances and drops tiny probabilities, so its answer is held to Bellman's equation.
    residual = np.abs(action_values.min(axis=0) - values)
    if residual.max() > 1e-6 * (1 - discount) * np.abs(values).max():
        raise InputError("method linear_programming is not accurate on this process: use policy_iteration")
    return values, float(np.median(residual))


def _enumeration(process: DecisionProcess, discount: float) -> np.ndarray:
    allowed = np.isfinite(process.costs)
    if process.states > _MOST_ENUMERATED_STATES or allowed.sum(axis=1, dtype=float).prod() > _MOST_POLICIES:
        raise InputError(
            f"method enumeration takes at most {_MOST_ENUMERATED_STATES} states and {_MOST_POLICIES:,} policies, "
            f"not {process.states:,} states with {process.actions} actions"
        )
    states = np.arange(process.states)
    systems = np.array([np.eye(process.states) - discount * matrix.toarray() for matrix in process.transitions])
    policies = np.array(list(itertools.product(*map(np.flatnonzero, allowed))))
    least = np.full(process.states, np.inf)
    for batch in np.array_split(policies, 1 + len(policies) // 1000):
        values = np.linalg.solve(systems[batch, states], process.costs[states, batch][..., None])
        least = np.minimum(least, values[..., 0].min(axis=0))  # one policy is best in every state at once
    return least
