"""When to repair a rail in which cracks start as a Poisson process and grow as gamma processes.

The model is that of Dinmohammadi, Alkali and Shafiee, "Degradation-based preventive maintenance policy for railway
transport systems" (2017), whose equation numbers these modules use. Discounting, inspection with a detection threshold
and the comparison of strategies are our own working of the three extensions that it proposes.
"""

from railmodels.models.crack.advice import Advice, advise, advise_strategy, extra_cost, watch_advice
from railmodels.models.crack.age import AgeOptimum, best_age, explain_remark, life_table, mean_life
from railmodels.models.crack.initiation import FromNew, Intensity, PowerLaw
from railmodels.models.crack.model import CrackModel, Detector, Outcome, Terms
from railmodels.models.crack.records import KnownGrowth, RepairPlan, lift_limit, plan_repair
from railmodels.models.crack.simulator import Simulated, crack_paths, simulate
from railmodels.models.crack.sources import describe_sources, known_growth, known_starts
from railmodels.models.crack.strategies import (
    best_inspection,
    best_period,
    compare_detectors,
    compare_strategies,
    evaluate,
)
from railmodels.models.crack.uncertainty import age_uncertainty

__all__ = [
    "Advice",
    "AgeOptimum",
    "CrackModel",
    "Detector",
    "FromNew",
    "Intensity",
    "KnownGrowth",
    "Outcome",
    "PowerLaw",
    "RepairPlan",
    "Simulated",
    "Terms",
    "advise",
    "advise_strategy",
    "age_uncertainty",
    "best_age",
    "best_inspection",
    "best_period",
    "compare_detectors",
    "compare_strategies",
    "crack_paths",
    "describe_sources",
    "evaluate",
    "explain_remark",
    "extra_cost",
    "known_growth",
    "known_starts",
    "life_table",
    "lift_limit",
    "mean_life",
    "plan_repair",
    "simulate",
    "watch_advice",
]
