"""Sliders that redraw a figure."""

import base64
import html
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.figure import Figure

from railmodels.errors import InputError


@dataclass(frozen=True)
class Slider:
    """A label, the values to choose from, and the one to start at."""

    label: str
    values: Sequence[Any]
    start: Any


def explore(view: Callable[..., tuple[Figure, str]], **sliders: Slider) -> None:
    """Show a slider for each argument of `view`, above the figure and the sentence that it returns.

    The first drawing is made here, outside any callback, so that an error fails the notebook's run. It also stands in
    for the sliders wherever no kernel is running.
    """
    layout = {"style": {"description_width": "14em"}, "layout": {"width": "min(36em, 98%)"}}
    controls = {
        name: widgets.SelectionSlider(
            options=[(value if isinstance(value, str) else f"{value:,.8g}", value) for value in slider.values],
            value=slider.start,
            description=slider.label,
            continuous_update=False,
            **layout,
        )
        for name, slider in sliders.items()
    }
    answer, picture = widgets.HTML(), widgets.Image(format="png", layout={"max_width": "min(52em, 98%)"})

    def draw() -> str:
        figure, sentence = view(**{name: control.value for name, control in controls.items()})
        png = io.BytesIO()
        figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
        picture.value, picture.layout.visibility = png.getvalue(), "visible"
        answer.value = f"<strong>{html.escape(sentence)}</strong>"
        return sentence

    def redraw(_: object) -> None:
        try:
            draw()
        except Exception as error:  # a callback's error is otherwise hidden, beside a picture that is out of date
            picture.layout.visibility = "hidden"
            answer.value = html.escape(str(error) if isinstance(error, InputError) else repr(error))

    sentence = draw()
    for control in controls.values():
        control.observe(redraw, "value")
    panel = widgets.VBox([*controls.values(), answer, picture])
    still = {"image/png": base64.b64encode(picture.value).decode(), "text/plain": sentence}
    display(panel._repr_mimebundle_() | still, metadata={"image/png": {"alt": sentence}}, raw=True)
