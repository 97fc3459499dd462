"""Railway maintenance optimisation models, and the compendium that checks them against their publications."""

from railmodels.errors import InputError

__all__ = ["InputError", "__version__"]
__version__ = "0.1.0"
