"""A planning problem, and the doubts that its budget and its length raise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.models.lcc._appraisal import appraise
from railmodels.models.lcc._formulas import CostParameters
from railmodels.models.lcc._projects import Projects
from railmodels.models.lcc._ranking import GIVE_THE_COST, benefit_if_new_is_free
from railmodels.models.lcc._selection import Starts, fits
from railmodels.words import number

_AMPLE = 100  # a year's budget this many times the cost of every project suggests another unit


@dataclass(frozen=True)
class Problem:
    projects: Projects
    starts: Starts
    budget: np.ndarray  # for every year with a payment
    plan_years: int
    order: np.ndarray  # mandatory projects first, then by ratio
    costs: CostParameters
    renewal_budget: np.ndarray  # for every plan year

    def gain(self, chosen: np.ndarray | None) -> float:
        return np.nan if chosen is None else float(self.starts.gain[chosen].sum())


def budget_doubts(problem: Problem) -> list[str]:
    cost, budget = problem.projects.inputs["cost"], problem.budget
    check = "Check that it is in the same unit as the table"
    if 0 < budget.max() < cost.min():
        return [f"yearly_budget is below the cost of even the cheapest project, {number(cost.min(), 4)}. {check}."]
    if _AMPLE * cost.sum() < budget.min() < np.inf:
        return [
            f"yearly_budget is over {_AMPLE} times the cost of all the projects. {check}, or give inf for no limit."
        ]
    return []


def held_back(problem: Problem, chosen: np.ndarray) -> list[str]:
    """Notes on the projects that are too large for the budget, and on those that the plan's end makes start early."""
    projects, starts, last, notes = problem.projects, problem.starts, problem.plan_years, []
    affordable = starts.project[(starts.gain > 0) & fits(starts.spending.T, problem.budget).all(axis=1)]
    if len(too_big := np.setdiff1d(starts.project[starts.gain > 0], affordable)) and problem.budget.any():
        notes.append(
            f"{projects.named(too_big)} would pay, but cannot fit the budget even alone. Raise yearly_budget, or "
            "spread the cost over cost_year_2 and later years."
        )
    x, after, row = projects.inputs, appraise(projects, problem.costs, last), starts.project[chosen]
    may_wait = (last < x["residual_life"]) & ~(x["latest_start"] <= last) & ~x["mandatory"]
    better = (after["benefit"] - after["project_cost"])[row, 0] > starts.gain[chosen]
    if (early := may_wait[row] & better).any():
        notes.append(
            f"{projects.named(row[early])} would gain more by starting after year {last}, where the plan ends. "
            "Raise plan_years to find when."
        )
    return notes


def late_starts(problem: Problem, chosen: np.ndarray, ranking: pd.DataFrame) -> list[str]:
    """Funded projects that would pay over whole lives if they started today, but may not when they do start."""
    projects, starts = problem.projects, problem.starts
    row, delay = starts.project[chosen], starts.delay[chosen]
    cautious = benefit_if_new_is_free(projects, problem.costs, np.arange(problem.plan_years))[row, delay]
    today = ranking.set_index("project").loc[projects.names[row]]
    warned = ((today["benefit_cost_ratio"] > 1) != (today["ratio_if_new_is_free"] > 1)).to_numpy()
    turns = (starts.gain[chosen] > 0) & (cautious < starts.cost[chosen]) & ~warned & ~starts.mandatory[row]
    if not turns.any():
        return []
    return [
        f"Started as late as planned, {projects.named(row[turns])} would not pay if the renewed asset is cheap to "
        f"run. {GIVE_THE_COST}"
    ]
