"""What makes the notebooks a compendium: checked parameters, results, the ledger, runs, sweeps and the site."""

from railmodels.compendium.display import say, show
from railmodels.compendium.study import Study

__all__ = ["Study", "say", "show"]
