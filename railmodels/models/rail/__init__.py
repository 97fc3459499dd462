"""Rail wear, damage and maintenance decisions, after Sancho's thesis.

The regressions are in `railmodels.models.rail.estimation`, which is imported apart because it loads statsmodels.
"""

from railmodels.models.rail.catalogue import Catalogue
from railmodels.models.rail.damage import Bathtub, damage_probabilities, damage_table
from railmodels.models.rail.grinding import depth_probabilities
from railmodels.models.rail.maps import (
    agreement,
    calibrate,
    curve_factors,
    curve_maps,
    curve_table,
    describe_map,
    grinding_front,
    summarise,
    variants,
)
from railmodels.models.rail.measurement import measurement_cost
from railmodels.models.rail.model import ACTIONS, Rail, decision_process
from railmodels.models.rail.network import NetworkPlan, plan_network
from railmodels.models.rail.programme import Programme, plan_programme
from railmodels.models.rail.rules import compare_strategies, interval_costs
from railmodels.models.rail.solver import METHODS, Solution, solve, solve_many
from railmodels.models.rail.wear import WearCurve

__all__ = [
    "ACTIONS",
    "METHODS",
    "Bathtub",
    "Catalogue",
    "NetworkPlan",
    "Programme",
    "Rail",
    "Solution",
    "WearCurve",
    "agreement",
    "calibrate",
    "compare_strategies",
    "curve_factors",
    "curve_maps",
    "curve_table",
    "damage_probabilities",
    "damage_table",
    "decision_process",
    "depth_probabilities",
    "describe_map",
    "grinding_front",
    "interval_costs",
    "measurement_cost",
    "plan_network",
    "plan_programme",
    "solve",
    "solve_many",
    "summarise",
    "variants",
]
