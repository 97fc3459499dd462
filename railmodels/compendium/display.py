"""Prose and tables for a notebook's outputs: stable enough for nbval, and with a user's text kept as text."""

import base64
import html
import math
import re
import string
import sys
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from numbers import Integral, Number, Real
from typing import TYPE_CHECKING, Any

from railmodels import words

if TYPE_CHECKING:
    import pandas as pd

_ONE_WORD = re.compile(r"\w{1,12}([-/]\w{1,12}){1,2}|\w{1,10} \w?\d{1,4}")  # a date, a code or 'crack 12', kept whole
_YES_NO = {"True": "yes", "False": "no"}
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_HIDDEN = ContextVar("hidden", default=False)  # while a notebook is only computed, in the caller's own process
_MARKUP = re.compile(r"[`*\[\]<>&|~#@$\\]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def say(template: str, /, **values: Any) -> None:
    """Show Markdown, filled in as by `str.format`. Values that are not numbers are escaped."""
    text = _Escaping().format(template, **values)
    _publish({"text/markdown": text, "text/plain": text})


def show(
    table: "pd.DataFrame | pd.Series | Mapping[str, Any]", digits: int = 6, rows: int = 40, index: bool | None = None
) -> None:
    """Show the first `rows` rows to `digits` significant digits. The index is shown if it has a name."""
    _table(*_texts(table, digits, rows, index))


def _texts(
    table: "pd.DataFrame | pd.Series | Mapping[str, Any]", digits: int, rows: int, index: bool | None
) -> tuple[list[str], list[list[str]], str]:
    """A table's header, its first rows and its footer."""
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        names = getattr(getattr(table, "index", None), "name", None)
        header = [str(names or "quantity"), str(getattr(table, "name", None) or "value")]
        body = list(table.items())
        total = len(body)
    else:
        head = table.head(rows)
        if any(table.index.names) if index is None else index:
            head = head.reset_index(names=[name or "" for name in head.index.names], allow_duplicates=True)
        header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in head.columns]
        body, total = list(head.itertuples(index=False, name=None)), len(table)
    years = [all(map(_may_be_year, column)) for column in zip(*body[:rows], strict=True)]
    cells = [[_cell(value, digits, year) for value, year in zip(row, years, strict=True)] for row in body[:rows]]
    return header, cells, f"The first {rows} of {total:,} rows." if total > rows else ""


class _Escaping(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return text if isinstance(value, Number) else _MARKUP.sub(_entity, re.sub(r"\s+", " ", text))


def _entity(match: re.Match[str]) -> str:
    entity = f"&#{ord(match[0])};"
    return f'<span class="{_NO_MATHS}">{entity}</span>' if match[0] in "$\\" else entity


def _may_be_year(value: Any) -> bool:
    return not isinstance(value, Real) or math.isnan(value) or 1900 < float(value) < 2200 and value != 2000


def _cell(value: Any, digits: int = 6, year: bool | None = None) -> str:
    """A value for a reader. Thousands are set apart, except in what may be a `year`."""
    import pandas as pd

    if hasattr(value, "item") and not hasattr(value, "__len__"):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)
    number = float(value)
    if not math.isfinite(number):
        return "–" if math.isnan(number) else str(number).replace("inf", "∞")
    comma = "" if (_may_be_year(value) if year is None else year) else ","
    whole = isinstance(value, Integral) or 10 ** (digits - 1) <= abs(float(f"{number:.{digits}g}")) < 1e12
    if 1e-7 <= abs(number) < 1e-4 and digits <= 4:  # short enough to write out
        return words.number(number, digits)
    return f"{number:{comma}.0f}" if whole else f"{number:z{comma}.{digits}g}"


def _table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    footer: str = "",
    anchors: Sequence[str] = (),
    metadata: dict[str, Any] | None = None,
) -> None:
    lines = ["  ".join(row) for row in [header, *rows]]
    markup = _table_html(header, rows, anchors) + (f"<p>{footer}</p>" if footer else "")
    _publish({"text/html": markup, "text/plain": "\n".join([*lines, footer]).rstrip()}, metadata)


def _table_html(header: Sequence[str], rows: Sequence[Sequence[str]], anchors: Sequence[str] = ()) -> str:
    # A column of numbers is set flush right, any other flush left.
    number = re.compile(r"[-+]?(\d[\d,.]*(e[-+]?\d+)?|∞)|–|")
    sides = ["right" if all(number.fullmatch(row[i]) for row in rows) else "left" for i in range(len(header))]

    def line(tag: str, row: Sequence[str], anchor: str = "") -> str:
        styles = (s + ";white-space:nowrap" * bool(_ONE_WORD.fullmatch(c)) for c, s in zip(row, sides, strict=True))
        cells = (f'<{tag} style="text-align:{s}">{html.escape(c)}</{tag}>' for c, s in zip(row, styles, strict=True))
        return (f'<tr id="{html.escape(anchor)}">' if anchor else "<tr>") + "".join(cells) + "</tr>\n"

    body = "".join(line("td", row, anchors[i] if anchors else "") for i, row in enumerate(rows))
    return f'<table class="{_NO_MATHS}">\n<thead>{line("th", header)}</thead>\n<tbody>\n{body}</tbody></table>'


def _picture(file: str, png: bytes, caption: str) -> None:
    image = {"image/png": base64.b64encode(png).decode(), "text/plain": f"<Figure {file}>"}
    _publish(image, {"image/png": {"alt": caption, "file": file}})
    markup = f'<p class="caption {_NO_MATHS}"><em>{html.escape(caption)}</em></p>'
    _publish({"text/html": markup, "text/plain": caption})


def _publish(data: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    if not _HIDDEN.get() and "IPython" in sys.modules and (shell := sys.modules["IPython"].get_ipython()):
        shell.display_pub.publish(data, metadata or {})
