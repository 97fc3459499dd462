"""What only a reproduction needs. There is a module for each paper notebook, whose `inputs()` loads what was printed.

>>> from railmodels import papers
>>> papers.crack_repair.inputs() is not None
True
"""

from importlib import import_module
from types import ModuleType

__all__ = ["bogie_grouping", "crack_repair", "project_ranking", "rail_decisions", "rail_wear", "risk_inspection"]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
