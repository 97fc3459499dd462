"""Charts of a project's life cycle costs, and of a portfolio's ranking, plan and uncertainty."""

from railmodels.plots.lcc._plan import plot_budget_curve, plot_plan
from railmodels.plots.lcc._project import plot_life_extension, plot_renewals, plot_savings, plot_terms
from railmodels.plots.lcc._ratios import plot_ranking, plot_tornado, plot_uncertainty
from railmodels.plots.style import BLACK, BLUE, GREEN, GREY, LIGHT_GREY, ORANGE, RED, SKY, label, subplots  # noqa: F401

__all__ = [
    "plot_budget_curve",
    "plot_life_extension",
    "plot_plan",
    "plot_ranking",
    "plot_renewals",
    "plot_savings",
    "plot_terms",
    "plot_tornado",
    "plot_uncertainty",
]
