"""Grouping the planned maintenance of components that share a set-up cost.

After Vatn, "Maintenance in Rail Industry", section 21.3: his heuristic, the plan to advise, the pattern to keep
in the long run, and bounds on every plan.
"""

from railmodels.models.grouping._advice import advice, schedule
from railmodels.models.grouping._baselines import separate_plan, static_plan
from railmodels.models.grouping._doubts import stretch_horizon
from railmodels.models.grouping._heuristic import Passes, candidate_groups, heuristic_passes, heuristic_plan
from railmodels.models.grouping._long_run import LongRun, long_run
from railmodels.models.grouping._notes import notes
from railmodels.models.grouping._opportunity import Opportunity, heuristic_opportunity, opportunity
from railmodels.models.grouping._plan import Plan, cost_plan, work_packages
from railmodels.models.grouping._problem import Problem, intervals, make_problem, marginal_costs
from railmodels.models.grouping._solution import Solution, optimise

__all__ = [
    "LongRun",
    "Opportunity",
    "Passes",
    "Plan",
    "Problem",
    "Solution",
    "advice",
    "candidate_groups",
    "cost_plan",
    "heuristic_opportunity",
    "heuristic_passes",
    "heuristic_plan",
    "intervals",
    "long_run",
    "make_problem",
    "marginal_costs",
    "notes",
    "opportunity",
    "optimise",
    "schedule",
    "separate_plan",
    "static_plan",
    "stretch_horizon",
    "work_packages",
]
