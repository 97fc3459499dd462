"""Rendering a notebook's figures, and keeping `figures/` in step with them."""

import io
from importlib import metadata
from pathlib import Path
from typing import Any

from railmodels._files import write_bytes

_CAVEATS = ("simulated", "calibrated", "invented")
_LIBRARIES = ("matplotlib", "numpy", "scipy", "pandas")
_LEVELS, _PIXELS = 40, 4  # last-bit noise moves anti-aliasing a little; one changed digit moves dozens of pixels a lot


class StaleFigureError(Exception):
    """A stored figure is not what its notebook draws."""


def render(figure: Any, origin: str, caption: str) -> bytes:
    """A PNG of a figure or its axes. A footer says what made it, since it may travel without its caption."""
    import numpy as np
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image, PngImagePlugin

    figure = figure.figure
    footer = Figure(figsize=(figure.get_figwidth(), 0.2), dpi=figure.dpi)
    words = [origin, *(word for word in _CAVEATS if word in caption.lower())]
    footer.text(0.995, 0.3, " · ".join(words), size=7.5, color="#666666", ha="right")
    canvases = [FigureCanvasAgg(part) for part in (figure, footer)]
    for canvas in canvases:
        canvas.draw()
    about, png = PngImagePlugin.PngInfo(), io.BytesIO()
    about.add_text("Source", origin)
    about.add_text("Description", caption)
    about.add_text("Software", ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES))
    Image.fromarray(np.vstack([canvas.buffer_rgba() for canvas in canvases])[..., :3]).save(png, "png", pnginfo=about)
    return png.getvalue()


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
    """If the picture at `path` changed, fail (`check`) or update it (`write`, `refresh`).

    Other library versions draw a little differently, so only `refresh` replaces a figure that they drew.
    """
    if mode == "keep":
        return
    stored = path.read_bytes() if path.is_file() else b""
    same, foreign = same_picture(stored, png), _software(stored) not in ("", _software(png))
    if mode == "check":
        if not same:
            raise StaleFigureError(f"figures/{path.name} is stale or missing. `railmodels refresh` redraws it.")
    elif (foreign or not same) if mode == "refresh" else not (foreign or same):
        write_bytes(path, png)


def _software(png: bytes) -> str:
    from PIL import Image

    try:
        return Image.open(io.BytesIO(png)).info.get("Software", "")
    except OSError:
        return ""
