"""A run's answer, its doubts and its inputs: as the notebook shows them, and as the files that the run writes."""

import base64
import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railmodels.compendium.display import _NO_MATHS, _cell, _publish, _table_html
from railmodels.compendium.parameters import Parameter, _is_frame

if TYPE_CHECKING:
    import pandas as pd

MOST_FIGURES = 3
_BOX = "margin:0.5em 0;padding:0.5em 0.9em;border-left:0.3em solid {};background:{}1f"
_STYLES = {"answer": _BOX.format(*["#0072B2"] * 2), "warning": _BOX.format(*["#D55E00"] * 2), "note": "margin:0.4em 0"}


@dataclass(frozen=True)
class Input:
    """A parameter's value in one run. `source` is yours or default."""

    parameter: Parameter
    value: Any
    source: str
    unit: str
    used: bool = True

    @property
    def text(self) -> str:
        """The value for a reader, with its unit."""
        if not self.used and self.source == "default":
            return "not needed"
        if self.parameter.type == "file":
            return "the example" if self.value is None and self.parameter.example else file_name(self.value)
        digits = 6 if self.source == "default" else 12
        return "not given" if self.value in (None, "") else f"{value_text(self.value, digits)} {self.unit}".strip()


@dataclass
class Report:
    """What a notebook has said so far. `doubts` maps each message to its level, warning or note."""

    answer: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    figures: list[tuple[bytes, str]] = field(default_factory=list)
    tables: list[tuple[str, list[str], list[list[str]], str]] = field(default_factory=list)
    shown: int = 0  # how many of the doubts the notebook has shown

    def messages(self, level: str) -> list[str]:
        return [message for message, its_level in self.doubts.items() if its_level == level]

    def rows(self) -> list[list[str]]:
        """The level and message of each doubt, the warnings first."""
        return [[level, message] for level in ("warning", "note") for message in self.messages(level)]

    def show(self, answer: Sequence[str] = ()) -> None:
        """Show `answer`, and the doubts that the notebook has not shown yet."""
        fresh = sorted(list(self.doubts.items())[self.shown :], key=lambda doubt: doubt[1] == "note")
        self.shown = len(self.doubts)
        blocks = [("answer", answer[0], " ".join(answer[1:]))] if answer else []
        blocks += [(level, f"{level.capitalize()}:", message) for message, level in fresh]
        markup = "".join(
            f'<p class="{kind} {_NO_MATHS}" style="{_STYLES[kind]}">'
            f"<strong>{html.escape(lead)}</strong> {html.escape(rest)}</p>\n"
            for kind, lead, rest in blocks
        )
        if blocks:
            _publish({"text/html": markup, "text/plain": "\n".join(f"{a} {b}".strip() for _, a, b in blocks)})

    def frames(self, inputs: Sequence[Input]) -> "dict[str, pd.DataFrame]":
        """The tables `warnings` and `inputs`."""
        import pandas as pd

        rows = [(each.parameter.name, _stored(each.value), each.source) for each in inputs]
        return {
            "warnings": pd.DataFrame(self.rows(), columns=["level", "message"]),
            "inputs": pd.DataFrame(rows, columns=["parameter", "value", "source"], dtype=object),
        }

    def write(self, path: Path, name: str, title: str, inputs: Sequence[Input], results: Mapping[str, Any]) -> None:
        """Write the one-page report. A notebook that gave no answer has its results in that place."""
        from railmodels.compendium import site

        plain = [("Results", ["Quantity", "Value"], [[key, _cell(value)] for key, value in results.items()], "")]
        site._render(
            "report.html",
            path,
            name=name,
            title=title,
            answer=self.answer,
            warnings=self.messages("warning"),
            notes=self.messages("note"),
            figures=[(base64.b64encode(png).decode(), caption) for png, caption in self.figures[:MOST_FIGURES]],
            tables=[
                (heading, _table_html(header, rows), footer)
                for heading, header, rows, footer in (self.tables if self.answer else plain)
            ],
            inputs=sorted(inputs, key=lambda each: each.source != "yours"),
        )


def value_text(value: Any, digits: int = 12) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "; ".join(map(value_text, value)) if isinstance(value, list) else _cell(value, digits)


def file_name(value: Any) -> str:
    return "a DataFrame" if _is_frame(value) else "not given" if value is None else Path(value).name


def _stored(value: Any) -> Any:
    if isinstance(value, list):
        return ",".join(f"{item:.17g}" if item != float(f"{item:g}") else f"{item:g}" for item in value)
    return file_name(value) if _is_frame(value) else value
