"""Where the notebooks and data are: in the user's folder, or in the installed copies."""

import difflib
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from railmodels.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "_bundled"


@dataclass(frozen=True)
class Workspace:
    """A folder that holds `notebooks/` and `data/`. Nothing is written to the installed copies."""

    root: Path
    installed: bool = False

    @property
    def data(self) -> Path:
        return self.root / "data"

    def names(self) -> list[str]:
        """The notebooks' full names, in order."""
        return sorted(path.stem for path in (self.root / "notebooks").glob("*.ipynb"))

    def resolve(self, name: str) -> str:
        """The full name of a notebook that is given with or without its number, or by its number alone."""
        names, wanted = self.names(), name.removesuffix(".ipynb")
        for full in [wanted] if wanted in names else names:
            if wanted in (full, *full.split("_", 1)):
                return full
        hint = _nearest(wanted, [*names, *(full.split("_", 1)[-1] for full in names)])
        raise InputError(f"There is no notebook {name!r}.{hint or ' The notebooks are ' + ', '.join(names) + '.'}")

    def notebook(self, name: str) -> Path:
        return self.root / "notebooks" / f"{name}.ipynb"

    def parameters(self, name: str) -> Path:
        return self.root / "notebooks" / "parameters" / f"{name}.toml"


def find(*folders: Path) -> Workspace:
    """The first of `folders` (by default the current one) that is a workspace, else the installed copies."""
    for folder in folders or [Path.cwd()]:
        if (folder / "notebooks" / "parameters").is_dir() and (folder / "data").is_dir():
            return Workspace(folder.resolve())
    return _installed()


def init(folder: str | Path) -> Path:
    """Copy the installed notebooks and data to `folder`, which must not hold either already."""
    folder, source = Path(folder), _installed().root
    parts = ("notebooks", "data")
    if taken := [part for part in parts if (folder / part).exists()]:
        raise InputError(f"{folder} already holds {' and '.join(taken)}, so nothing was copied. Choose another folder.")
    try:
        for part in parts:
            shutil.copytree(source / part, folder / part, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    except BaseException:
        for part in parts:
            shutil.rmtree(folder / part, ignore_errors=True)
        raise
    return folder


def _installed() -> Workspace:
    # A wheel carries the copies inside the package; an editable install has them beside it.
    return Workspace(_BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent, installed=True)


def _nearest(name: str, names: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(names), n=1, cutoff=0.5)
    return f" Did you mean {close[0]!r}?" if close else ""
