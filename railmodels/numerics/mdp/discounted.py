"""The least expected discounted cost over an infinite horizon."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from railmodels.errors import InputError, check_number
from railmodels.numerics.mdp.process import DecisionProcess, _near_least

METHODS = ("policy_iteration", "modified_policy_iteration", "value_iteration", "linear_programming", "enumeration")


@dataclass(frozen=True)
class Solution:
    values: np.ndarray
    policy: np.ndarray


def evaluate(process: DecisionProcess, policy: ArrayLike, discount: float) -> np.ndarray:
    discount = check_number("discount", discount, minimum=0, below=1)
    chain, costs = process._chain(process._checked_policy(policy))
    return splu((sparse.eye_array(process.states) - discount * chain).tocsc()).solve(costs)


def solve(process: DecisionProcess, discount: float, method: str = "policy_iteration") -> Solution:
    discount = check_number("discount", discount, minimum=0, below=1)
    values = np.zeros(process.states)
    if method == "policy_iteration":
        policy = process.costs.argmin(axis=1)
        while True:
            values = evaluate(process, policy, discount)
            best = _near_least(process._action_values(values, discount))
            keep = best[policy, np.arange(process.states)]
            if keep.all():
                break
            policy = np.where(keep, policy, best.argmax(axis=0))
    elif method in ("value_iteration", "modified_policy_iteration"):
        while True:
            action_values = process._action_values(values, discount)
            change = action_values.min(axis=0) - values
            values = values + change
            if np.ptp(change) <= 1e-11 * (1 - discount) * np.abs(values).max():
                values += discount / (1 - discount) * change.mean()
                break
            if method != "value_iteration":
                chain, costs = process._chain(action_values.argmin(axis=0))
                for _ in range(50):
                    values = costs + discount * (chain @ values)
    elif method == "linear_programming":
        from scipy.optimize import linprog

        rows = np.isfinite(process._costs.ravel())
        matrix = sparse.vstack([sparse.eye_array(process.states)] * process.actions) - discount * process._stacked
        values = linprog(
            -np.ones(process.states), matrix.tocsr()[rows], process._costs.ravel()[rows], bounds=(None, None)
        ).x
    elif method == "enumeration":
        choices = [np.flatnonzero(np.isfinite(row)) for row in process.costs]
        if sum(math.log(len(c)) for c in choices) > math.log(5000):
            raise InputError("method enumeration is for tiny cases: this one has over 5,000 policies")
        values = np.min([evaluate(process, p, discount) for p in itertools.product(*choices)], axis=0)
    else:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    return Solution(values, _near_least(process._action_values(values, discount)).argmax(axis=0))
