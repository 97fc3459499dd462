"""Rendering a notebook's figures, and keeping `figures/` in step with them."""

import io
from pathlib import Path
from typing import Any

from railmodels.compendium._files import write_bytes

_LEVELS, _PIXELS = 40, 4  # last-bit noise moves anti-aliasing a little; one changed digit moves dozens of pixels a lot


class StaleFigureError(Exception):
    """A stored figure is not what its notebook draws."""


def render(figure: Any, notebook: str, caption: str) -> bytes:
    """A PNG of a figure or its axes, which says in its metadata what made it."""
    buffer = io.BytesIO()
    metadata = {"Software": "railmodels", "Source": f"notebooks/{notebook}.ipynb", "Description": caption}
    figure.figure.savefig(buffer, format="png", dpi=110, metadata=metadata)
    return buffer.getvalue()


def same_picture(first: bytes, second: bytes) -> bool:
    """Whether two PNGs look the same."""
    if first == second:
        return True
    import numpy as np
    from PIL import Image

    try:
        a, b = (np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=int) for png in (first, second))
    except OSError:
        return False
    return a.shape == b.shape and int((abs(a - b).max(axis=2) > _LEVELS).sum()) <= _PIXELS


def store(path: Path, png: bytes, mode: str) -> None:
    """Update the figure at `path` if its picture changed (`write`), or fail if it did (`check`)."""
    if mode == "keep" or (path.is_file() and same_picture(path.read_bytes(), png)):
        return
    if mode == "check":
        raise StaleFigureError(f"figures/{path.name} is stale or missing. `railmodels refresh` redraws it.")
    write_bytes(path, png)
