"""Railway maintenance optimisation models, and the compendium that checks them against their publications."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from railmodels.errors import InputError

if TYPE_CHECKING:
    from railmodels.compendium.run import reproduce, run
    from railmodels.compendium.sweep import sweep

__all__ = ["InputError", "__version__", "reproduce", "run", "sweep"]
__version__ = "0.1.0"

_COMMANDS = {"reproduce": "run", "run": "run", "sweep": "sweep"}


def __getattr__(name: str) -> Any:
    # The commands load on first use, so that importing a model does not import the compendium.
    if name in _COMMANDS:
        return getattr(import_module(f"railmodels.compendium.{_COMMANDS[name]}"), name)
    raise AttributeError(f"module 'railmodels' has no attribute {name!r}")
