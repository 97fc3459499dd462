"""Where the publications' printed numbers are."""

from os import PathLike
from pathlib import Path
from typing import Any

from railmodels._files import load_toml
from railmodels.compendium.workspace import for_notebook


def folder(data: str | PathLike[str] | None = None) -> Path:
    """`data` if it is given, else the data of the user's folder, else the installed copy."""
    return for_notebook().data if data is None else Path(data)


def toml(path: str, data: str | PathLike[str] | None = None) -> dict[str, Any]:
    return load_toml(folder(data) / path)
