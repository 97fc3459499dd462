"""The 0-1 programme behind a plan. A start j is one project in one year; x_j = 1 if it is chosen.

maximise    Σ gain_j x_j
subject to  Σ spending_tj x_j ≤ budget_t     in each year t
            Σ x_j ≤ 1                        over the starts of a project (= 1 if it is mandatory)
            Σ x_j ≤ 1                        over the starts of an exclusive group
"""

import ctypes
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

_ROUNDING = 1 + 1e-12  # 0.1 + 0.2 fits a budget of 0.3
_CORE = 120  # starts in a core, besides those of the relaxed solution
_STDOUT = threading.Lock()


@dataclass(frozen=True)
class Starts:
    """Every allowed start, in order of project and then year."""

    project: np.ndarray  # the row of each start's project
    delay: np.ndarray  # years from now
    benefit: np.ndarray
    cost: np.ndarray
    spending: np.ndarray  # year × start, undiscounted; runs past the plan's last year
    mandatory: np.ndarray  # a flag for each project
    groups: sparse.csr_array  # exclusive group × project

    @property
    def gain(self) -> np.ndarray:
        return self.benefit - self.cost


@dataclass(frozen=True)
class Selection:
    chosen: np.ndarray | None  # indices of starts; None if no plan was found
    bound: float  # no plan gains more
    proven: bool  # optimal, or with chosen None, infeasible


@dataclass(frozen=True)
class _Model:
    """Maximise gain · x for lower ≤ rows @ x ≤ upper. Gains are in multiples of `unit`."""

    gain: np.ndarray
    rows: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    unit: float

    def columns(self, keep: np.ndarray) -> "_Model":
        return replace(self, gain=self.gain[keep], rows=self.rows[:, keep])


def fits(spending: np.ndarray, budget: np.ndarray) -> np.ndarray:
    return spending <= budget * _ROUNDING


def _flush_c_streams() -> None:
    with suppress(OSError, TypeError, AttributeError):  # Windows has no CDLL(None)
        ctypes.CDLL(None).fflush(None)


@contextmanager
def _silence() -> Iterator[None]:
    """Discard the C-level standard output: HiGHS prints a debugging line there whatever its options say."""
    with _STDOUT, ExitStack() as restore:
        _flush_c_streams()
        with suppress(OSError), open(os.devnull, "w") as null:  # OSError: there is no standard output
            saved = os.dup(1)
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, 1)
            restore.callback(_flush_c_streams)
            os.dup2(null.fileno(), 1)
        yield


def _seconds(deadline: float) -> float:
    return max(deadline - time.monotonic(), 1e-3)


def _branch(starts: Starts, index: np.ndarray, budget: np.ndarray, model: _Model, deadline: float) -> Selection:
    """Solve `model`, whose columns are the starts `index`, and check its answer against the budget exactly."""
    rules, spending, bound = [LinearConstraint(model.rows, model.lower, model.upper)], starts.spending[:, index], np.inf
    while len(index):
        options = {"mip_rel_gap": 0, "time_limit": _seconds(deadline)}
        with _silence():
            result = milp(-model.gain, constraints=rules, integrality=1, bounds=Bounds(0, 1), options=options)
        if result.status > 2:
            raise RuntimeError(f"HiGHS failed: {result.message}")
        if result.mip_dual_bound is not None and np.isfinite(result.mip_dual_bound):
            bound = -result.mip_dual_bound * model.unit
        if result.x is None:
            return Selection(None, bound, result.status == 2)
        x = result.x > 0.5
        over = ~fits(spending[:, x].sum(axis=1), budget)
        if not over.any():
            return Selection(index[x], bound, result.status == 0)
        if time.monotonic() > deadline:
            break
        # The solver's tolerance let a year overspend by a hair. Forbid that set of starts, and solve again.
        covers = (spending[over] > 0) & x
        rules.append(LinearConstraint(covers.astype(float), ub=covers.sum(axis=1) - 1))
    return Selection(None, bound, False)


def _core_first(starts: Starts, index: np.ndarray, budget: np.ndarray, model: _Model, deadline: float) -> Selection:
    """Solve a large programme: first a small core of it, for a good plan early, then all that could beat that plan."""
    fixed = model.lower > 0
    relaxed = linprog(
        -model.gain,
        A_ub=model.rows,
        b_ub=model.upper,
        A_eq=model.rows[fixed],
        b_eq=model.lower[fixed],
        options={"time_limit": max(_seconds(deadline), 2)},
    )
    if relaxed.status != 0:
        return _branch(starts, index, budget, model, deadline)
    ceiling, loss = -relaxed.fun, relaxed.lower.marginals  # no plan with start j gains more than ceiling - loss_j
    worth = np.where(model.upper == 1, -relaxed.ineqlin.marginals, 0)  # the loss if a project or group is left out
    losses, soon = np.sort(loss[loss > 1e-9]), time.monotonic() + _seconds(deadline) * 0.6
    best, size = None, _CORE
    while best is None and size < len(losses) and time.monotonic() < soon:
        keep = loss <= losses[size]
        core = replace(model.columns(keep), lower=np.where(worth > losses[size], 1, model.lower))
        best, size = _branch(starts, index[keep], budget, core, soon).chosen, 2 * size
    keep = loss <= (np.inf if best is None else ceiling - starts.gain[best].sum() / model.unit + 1e-3)
    found = _branch(starts, index[keep], budget, model.columns(keep), deadline)
    proven = found.proven and (found.chosen is not None or best is None)
    return Selection(better(starts, found.chosen, best), min(found.bound, ceiling * model.unit), proven)


def better(starts: Starts, *plans: np.ndarray | None) -> np.ndarray | None:
    """The plan that gains most, of those that are not None."""
    return max((plan for plan in plans if plan is not None), key=lambda plan: starts.gain[plan].sum(), default=None)


def select(starts: Starts, budget: np.ndarray, deadline: float, only: np.ndarray | None = None) -> Selection:
    """The best starts within `budget`. With `only`, any starts that carry out just those projects."""
    required = starts.mandatory if only is None else only
    gain = starts.gain if only is None else np.zeros(len(starts.project))
    index = np.flatnonzero((required[starts.project] | (gain > 0)) & fits(starts.spending.T, budget).all(axis=1))
    if not np.isin(np.flatnonzero(required), starts.project[index]).all():
        return Selection(None, -np.inf, True)
    if not len(index):
        return Selection(index, 0.0, True)

    gain, spending, size = gain[index], starts.spending[:, index], len(index)
    owner = sparse.csr_array((np.ones(size), (starts.project[index], np.arange(size))), shape=(len(required), size))
    years = np.flatnonzero(spending.sum(axis=1) > budget)
    # HiGHS's tolerances are absolute, about 1e-6. Scaling makes them the same tiny share in any currency.
    unit, shares = (np.abs(gain).max() or 1.0) / 1e4, sparse.csr_array(spending[years] / budget[years, None])
    rows = sparse.vstack([owner, starts.groups @ owner, 1e3 * shares], format="csr")
    lower, upper = np.zeros(rows.shape[0]), np.ones(rows.shape[0])
    lower[: len(required)], upper[len(upper) - len(years) :] = required, 1e3
    solve = _core_first if size > 3 * _CORE and only is None else _branch
    found = solve(starts, index, budget, _Model(gain / unit, rows, lower, upper, unit), deadline)

    best_each = np.where(required, -np.inf, 0)
    np.maximum.at(best_each, starts.project[index], gain)
    return replace(found, bound=min(found.bound, float(best_each.sum())))


def down_the_list(starts: Starts, budget: np.ndarray, order: np.ndarray) -> np.ndarray | None:
    """Give each project in turn the first start that fits and pays. None if a mandatory project finds no room."""
    spent, chosen, gain = np.zeros(len(budget)), [], starts.gain
    first = np.searchsorted(starts.project, np.arange(len(starts.mandatory) + 1))
    groups, taken = starts.groups.T.tolil().rows, set[int]()
    for project in order.tolist():
        own, mandatory = np.arange(first[project], first[project + 1]), starts.mandatory[project]
        own = own[fits(starts.spending[:, own].T + spent, budget).all(axis=1) & (mandatory | (gain[own] > 0))]
        if len(own) and taken.isdisjoint(groups[project]):
            chosen.append(own[0])
            spent += starts.spending[:, own[0]]
            taken.update(groups[project])
        elif mandatory:
            return None
    return np.sort(np.array(chosen, dtype=int))
