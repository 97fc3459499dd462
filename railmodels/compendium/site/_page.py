"""An executed notebook as the body of a web page."""

import html
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from latex2mathml.converter import convert as mathml
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

_LINK = re.compile(r'<a href="(?!https?:|#)([^"]*)">(.*?)</a>', re.DOTALL)


@dataclass(frozen=True)
class Page:
    """`summary` and `body` are HTML. `sections` holds the anchor and text of each second-level heading."""

    name: str
    title: str
    summary: str
    sections: tuple[tuple[str, str], ...]
    body: str


def convert(name: str, notebook: Any, others: Collection[str]) -> Page:
    """`others` names the notebooks that have a page. A relative link to anything else becomes plain text."""
    sections: dict[str, str] = {}

    def relink(match: re.Match[str]) -> str:
        target = match[1].removesuffix(".ipynb")
        return f'<a href="{target}.html">{match[2]}</a>' if target in others else match[2]

    def anchor(match: re.Match[str]) -> str:
        slug = "-".join(re.findall(r"[a-z0-9]+", _text(match[1]).lower())) or "section"
        slug += f"-{len(sections)}" if slug in sections else ""
        sections[slug] = _text(match[1])
        return f'<h2 id="{slug}">{match[1]}</h2>'

    body = "\n".join(map(_cell, notebook["cells"]))
    body = re.sub(r"<h2>(.*?)</h2>", anchor, _LINK.sub(relink, body))
    body = re.sub(r"<table.*?</table>", _table, body, flags=re.DOTALL)
    opening = re.search(r"<h1>(.*?)</h1>\s*(?:<p>(.*?)</p>)?", body, re.DOTALL)
    title, summary = (_text(opening[1]), _LINK.sub(r"\2", opening[2] or "")) if opening else (name, "")
    return Page(name, title, summary, tuple(sections.items()), body)


def _table(match: re.Match[str]) -> str:
    """A table scrolls sideways, except that one of claims has its cells labelled, to be stacked on a phone."""
    if "<tr id=" not in match[0]:
        return f'<div class="scroll">{match[0]}</div>'
    labels = cycle(re.findall(r"<th [^>]*>(.*?)</th>", match[0]))
    labelled = re.sub("<td ", lambda _: f'<td data-label="{next(labels)}" ', match[0])
    return f'<div class="scroll ledger-rows">{labelled}</div>'


def _text(markup: str) -> str:
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def _equation(source: str, options: dict[str, Any]) -> str:
    # Equations that stand side by side become separate elements, which a narrow screen can stack.
    parts = source.split(r"\qquad")
    pairs = [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")]
    whole = any(part.count(opens) != part.count(closes) for part in parts for opens, closes in pairs)
    display = "block" if options["display_mode"] else "inline"
    markup = "".join(mathml(part, display=display) for part in ([source] if whole else parts))
    return re.sub(r"<mi>(&#x003(9.|A.);)", r'<mi mathvariant="normal">\1', markup)  # Greek capitals are upright


_MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_equation, double_inline=True)


def _cell(cell: Any) -> str:
    if cell["cell_type"] == "markdown":
        return _MARKDOWN.render(cell["source"])
    if cell["cell_type"] != "code":
        return ""
    code = highlight(cell["source"], get_lexer_by_name("python"), HtmlFormatter(cssclass="code"))
    shown = " open" if "parameters" in cell["metadata"].get("tags", ()) and "=" in cell["source"] else ""
    outputs = "".join(map(_output, cell["outputs"]))
    return f'<details class="cell"{shown}><summary>code</summary>{code}</details>{outputs}'


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(output["metadata"].get("image/png", {}).get("alt", "A figure"))
        return f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="{alt}">'
    if "text/html" in data:
        return data["text/html"]
    if "text/markdown" in data:
        return _MARKDOWN.render(data["text/markdown"])
    if output["output_type"] == "error":
        return f'<pre class="fails">{html.escape(output["ename"])}: {html.escape(output["evalue"])}</pre>'
    return f'<pre class="output">{html.escape(output.get("text") or data.get("text/plain", ""))}</pre>'
