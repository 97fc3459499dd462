"""Track quality: how fast each section's geometry worsens, when it reaches its limits, and when to measure or tamp.

Quality is D, the standard deviation of the track's longitudinal level, in mm. The model has met only simulated data.
"""

from railmodels.models.track._advice import advise
from railmodels.models.track._fit import Fit, Recovery, fit
from railmodels.models.track._forecast import forecast, limits
from railmodels.models.track._plan import Plan, plan
from railmodels.models.track._process import ACTIONS, Costs

__all__ = ["ACTIONS", "Costs", "Fit", "Plan", "Recovery", "advise", "fit", "forecast", "limits", "plan"]
