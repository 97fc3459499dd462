"""Reasons to doubt a plan, and what it assumes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from railmodels.models.grouping._plan import Plan
from railmodels.models.grouping._problem import Problem, most_intervals
from railmodels.words import listed, number

_SHORT, _STRETCHED = 0.05, 10  # horizons, in shortest intervals


def table_warnings(problem: Problem) -> tuple[str, ...]:
    """Values that are out of scale with the others, as a slip of unit or of column would make them."""
    return (*_time_warnings(problem), *_cost_warnings(problem))


def _time_warnings(problem: Problem) -> Iterator[str]:
    lives = problem.age / problem.mttf
    if (old := (lives > 20) & (problem.shape > 1)).any():
        yield (
            f"The age of {_names(problem, old)} is over 20 mean lives. Check that age is in the unit of mttf, and "
            "that it counts from when the part was last renewed."
        )
    if 0 < lives.max() < 2e-3:
        yield "Every age is under 0.2% of its mttf, so all count as new. Check that age is in the unit of mttf."
    order = np.sort(problem.mttf)
    if len(order) > 1 and (steps := order[1:] / order[:-1]).max() > 200:
        short = problem.mttf <= order[steps.argmax()]
        odd, side = (short, "shorter") if short.mean() <= 0.5 else (~short, "longer")
        yield (
            f"The mttf of {_names(problem, odd)} is over 200 times {side} than any other. "
            "Check that every row is in the same unit."
        )
    if problem.present_interval is not None:
        ratio = problem.present_interval / problem.mttf
        if (odd := np.isfinite(ratio) & ((ratio < 0.01) | (ratio > 20))).any():
            yield (
                f"The present_interval of {_names(problem, odd)} is under 1% of its mttf or over 20 times it, which "
                "can make the saving far too large. Check that both are in the same unit."
            )


def _cost_warnings(problem: Problem) -> Iterator[str]:
    if (problem.planned_cost > problem.unplanned_cost).mean() > 0.5:
        yield (
            "For most components a planned job costs more than a failure. Check that the two columns are not swapped, "
            "and that the cost of a failure includes the repair, the delay and the damage."
        )
    if problem.setup_cost > (dearest := problem.unplanned_cost.max()):
        yield (
            f"setup_cost ({number(problem.setup_cost)}) is more than the dearest failure ({number(dearest)}), though "
            "a failure needs a set-up too. Check that it is in the unit of the table's costs."
        )
    if 0 < problem.setup_cost < 5e-3 * (cheapest := problem.planned_cost.min()):
        yield (
            f"setup_cost ({number(problem.setup_cost)}) is under 0.5% of the cheapest job ({number(cheapest)}), so "
            "grouping gains next to nothing. Check that it is in the unit of the table's costs."
        )


def too_short(problem: Problem) -> bool:
    """Whether the horizon is out of scale with the intervals."""
    return problem.horizon < _SHORT * _shortest(problem)


def horizon_warnings(problem: Problem) -> tuple[str, ...]:
    if not too_short(problem):
        return ()
    effect = "The plan" if problem.end_of_horizon == "retire" else "The list of visits, unlike the advice,"
    return (
        f"horizon ({number(problem.horizon)}) is far shorter than the components' lives and intervals. {effect} stops "
        "there, and its cost says little. Give horizon in the unit of mttf.",
    )


def stretch_horizon(problem: Problem) -> Problem:
    """The same problem, but with a horizon of about ten visits if its own is far shorter than any interval."""
    if not too_short(problem):
        return problem
    horizon = min(_STRETCHED * _shortest(problem), 0.9 * most_intervals(problem) * problem._shortest.min())
    return replace(problem, horizon=float(f"{horizon:.2g}"))


def _shortest(problem: Problem) -> float:
    pattern = problem._pattern
    return float((pattern.intervals if np.isfinite(pattern.base) else problem.mttf).min())


def survivor_warnings(problem: Problem, plan: Plan) -> tuple[str, ...]:
    """The renewal function supposes that a very old part has probably failed and been replaced. It may not have."""
    if problem.failure_model == "power_law":
        return ()
    ages = problem.age + np.outer([0, 1], np.minimum(plan._first_jobs, problem.horizon))
    lives = np.clip(ages / problem.mttf * special.gamma(1 + 1 / problem.shape), 0, 1e5)
    risk = -np.expm1(-np.diff(lives**problem.shape, axis=0)[0]) * problem.unplanned_cost
    counted = np.diff(problem._curve(problem._all, ages)[0], axis=0)[0]
    missed = risk - counted > np.maximum(0.5 * counted, 0.25 * (problem.planned_cost + problem.setup_cost))
    if not (missed := missed & np.isfinite(problem._pattern.intervals)).any():
        return ()
    return (
        f"The plan lets {_names(problem, missed)} wait, since a part of that age has probably failed and been replaced "
        "by now. If it has not, a failure is much likelier than the plan allows, so do its job sooner. If it has, give "
        "the age of the part that is fitted now.",
    )


def plan_notes(problem: Problem, plan: Plan) -> tuple[str, ...]:
    notes = [] if problem.age.any() else ["No component has an age, so the plan starts with all of them new."]
    if problem.end_of_horizon == "retire":
        notes.append("The unit is scrapped at the horizon, so the plan lets its components wear out towards then.")
    if plan.beyond_range:
        notes.append(f"The plan takes {listed(plan.beyond_range)} past the range of corrected, so renewal takes over.")
    return tuple(notes)


def present_notes(problem: Problem) -> tuple[str, ...]:
    if problem.present_interval is None:
        return ()
    blank = np.isinf(problem.present_interval) & np.isfinite(problem._pattern.intervals)
    notes = ["The present intervals are taken to start together, and to share a visit whenever they meet."]
    if blank.any():
        notes.append(f"The saving takes a blank present_interval to mean no planned work: {_names(problem, blank)}.")
    if (longer := problem._pattern.intervals > 1.05 * problem.present_interval).any():
        notes.append(
            f"The pattern lengthens or drops the present interval of {_names(problem, longer)}. It weighs only "
            "costs, so keep any interval that a safety rule or a warranty requires."
        )
    return tuple(notes)


def _names(problem: Problem, chosen: NDArray[np.bool_]) -> str:
    return listed(repr(problem.names[i]) for i in np.flatnonzero(chosen))
