"""Where the notebooks and data are: in the user's folder, or in the installed copies."""

import os
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from railmodels.errors import InputError
from railmodels.words import did_you_mean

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
        """The notebooks' full names: the numbered ones in order, then the papers."""
        return [*self._stems("notebooks"), *self._stems("notebooks/papers")]

    def resolve(self, name: str) -> str:
        """The full name of a notebook. A numbered one may be given without its number, or by its number alone."""
        names, wanted = self.names(), name.removesuffix(".ipynb").removeprefix("papers/")
        short = {part: full for full in reversed(self._stems("notebooks")) for part in full.split("_", 1)}
        if wanted in names or wanted in short:
            return wanted if wanted in names else short[wanted]
        hint = did_you_mean(wanted, [*names, *short]) or f" The notebooks are {', '.join(names)}."
        raise InputError(f"There is no notebook {name!r}.{hint}")

    def notebook(self, name: str) -> Path:
        return self.root / "notebooks" / ("papers" if self.is_paper(name) else "") / f"{name}.ipynb"

    def is_paper(self, name: str) -> bool:
        return (self.root / "notebooks" / "papers" / f"{name}.ipynb").is_file()

    def parameters(self, name: str) -> Path:
        return self.root / "notebooks" / "parameters" / f"{name}.toml"

    def _prefix(self, name: str) -> str:
        """What the names of a notebook's figures start with."""
        return name if self.is_paper(name) else name.split("_")[0]

    def _stems(self, folder: str) -> list[str]:
        return sorted(path.stem for path in (self.root / folder).glob("[!.]*.ipynb"))


def find(*folders: Path) -> Workspace:
    """The nearest workspace at or above one of `folders` (by default the current one), else the installed copies."""
    for start in folders or [Path.cwd()]:
        for folder in [start.resolve(), *start.resolve().parents]:
            if (folder / "notebooks" / "parameters").is_dir() and (folder / "data").is_dir():
                return Workspace(folder, installed=folder == _BUNDLED)
    return _installed()


def for_notebook() -> Workspace:
    """The workspace of the notebook that this kernel runs: the runner's, else the one round the notebook or here."""
    if root := os.environ.get("RAILMODELS_ROOT"):
        return Workspace(Path(root))
    return find(*_notebook_folders(), Path.cwd())


def _notebook_folders() -> list[Path]:
    """A kernel is not told where its notebook is, but the papermill command that started it names the file."""
    if "ipykernel" not in sys.modules:
        return []
    import psutil

    with suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents()[:2]:  # a Windows environment puts a launcher in between
            words = parent.cmdline()
            if any(Path(word).stem == "papermill" for word in words[:4]):
                starts = [parent.environ().get("PWD", ""), parent.cwd()]  # `--cwd` has moved papermill itself
                files = [Path(start, word) for word in words if word.endswith(".ipynb") for start in starts]
                return [file.parent for file in files if file.is_file()][:1]
    return []


def init(folder: str | Path) -> Path:
    """Copy the installed notebooks and data to `folder`, which must not hold either already.

    The manual, to which the notebooks link, is copied too unless the folder has its own `docs`.
    """
    folder, source = Path(folder), _installed().root
    parts = ["notebooks", "data"]
    if taken := [part for part in parts if (folder / part).exists()]:
        raise InputError(f"{folder} already holds {' and '.join(taken)}, so nothing was copied. Choose another folder.")
    parts += [] if (folder / "docs").exists() else ["docs"]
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
