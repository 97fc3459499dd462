"""What produced a result: versions, and digests of the code and files."""

import hashlib
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

import railmodels
from railmodels.compendium.workspace import _PACKAGE

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib", "papermill", "python-calamine")


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"railmodels": railmodels.__version__, "Python": platform.python_version(), **libraries}


def code_files() -> list[Path]:
    return sorted(_PACKAGE.rglob("*.py"))


def code_digest() -> str:
    """Tells two states of the package apart even if they carry one version number."""
    return digest(code_files())


def digest(paths: Iterable[Path]) -> str:
    """One SHA-256 of the files' names and contents."""
    total = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            total.update(path.name.encode(errors="replace") + hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()
