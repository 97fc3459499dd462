"""Risk-based inspection and maintenance (Dinmohammadi, Alkali and Shafiee 2016), and its use on a failure log."""

from railmodels.models.risk.calibration import calibrate_costs, calibrate_shape
from railmodels.models.risk.causes import Cause, Degradation, ExternalHazard, LimitState
from railmodels.models.risk.choice import StrategyChoice, choose_strategy
from railmodels.models.risk.component import (
    HOURS_A_YEAR,
    Component,
    Optimum,
    minimise_cost_per_hour,
    minimise_risk_cost,
    risk_regions,
)
from railmodels.models.risk.log import LogAnalysis, Penalties, analyse_log
from railmodels.models.risk.simulation import compare_strategies
from railmodels.models.risk.strategies import AgeRenewal, Inspection, LongRun, PeriodicRenewal, long_run, step_nine

__all__ = [
    "HOURS_A_YEAR",
    "AgeRenewal",
    "Cause",
    "Component",
    "Degradation",
    "ExternalHazard",
    "Inspection",
    "LimitState",
    "LogAnalysis",
    "LongRun",
    "Optimum",
    "Penalties",
    "PeriodicRenewal",
    "StrategyChoice",
    "analyse_log",
    "calibrate_costs",
    "calibrate_shape",
    "choose_strategy",
    "compare_strategies",
    "long_run",
    "minimise_cost_per_hour",
    "minimise_risk_cost",
    "risk_regions",
    "step_nine",
]
