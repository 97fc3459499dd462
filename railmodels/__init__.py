"""Railway maintenance optimisation models, and the compendium that checks them against their publications."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from railmodels.errors import DoubtWarning, InputError

if TYPE_CHECKING:
    from railmodels.compendium.run import read_results, reproduce, run
    from railmodels.compendium.sweep import sweep

__all__ = ["DoubtWarning", "InputError", "__version__", "read_results", "reproduce", "run", "sweep"]
__version__ = "0.1.0"

_COMMANDS = {"read_results": "run", "reproduce": "run", "run": "run", "sweep": "sweep"}


def __getattr__(name: str) -> Any:
    # The commands load on first use, so that importing a model does not import the compendium.
    if name in _COMMANDS:
        return getattr(import_module(f"railmodels.compendium.{_COMMANDS[name]}"), name)
    if name == "papers":
        return import_module("railmodels.papers")
    raise AttributeError(f"module 'railmodels' has no attribute {name!r}")
