"""Life cycle costs of maintenance and renewal projects: their ranking, and the best plan under a budget.

After Vatn, "Maintenance in Rail Industry", section 21.4. Functions take a projects table (a DataFrame with one row
a project, or a list of dicts) and the cost parameters that all projects share.
"""

from railmodels.models.lcc._appraisal import cost_curves, renewal_times, yearly_costs
from railmodels.models.lcc._formulas import CostParameters, delay_minutes, present_value, renewal_gain
from railmodels.models.lcc._plan import Plan
from railmodels.models.lcc._planning import best_plan, budget_curve, ranked_plan
from railmodels.models.lcc._ranking import prices_used, rank_projects
from railmodels.models.lcc._uncertainty import rate_range, ratio_uncertainty, tornado

__all__ = [
    "CostParameters",
    "Plan",
    "best_plan",
    "budget_curve",
    "cost_curves",
    "delay_minutes",
    "present_value",
    "prices_used",
    "rank_projects",
    "ranked_plan",
    "rate_range",
    "ratio_uncertainty",
    "renewal_gain",
    "renewal_times",
    "tornado",
    "yearly_costs",
]
