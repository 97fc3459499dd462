"""An executed notebook, or a page of the manual, as the body of a web page."""

import html
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from railmodels.compendium.site._maths import equation

_LINK = re.compile(r'<a href="(?!https?:|#)([^"#]*)(#[^"]*)?">(.*?)</a>', re.DOTALL)
_IMAGE = re.compile(r'<img src="(?!data:)([^"]*)"([^>]*)>')


@dataclass(frozen=True)
class Page:
    """`place` is the page's path in the site. `summary` and `body` are HTML.

    `sections` holds the anchor and text of each second-level heading.
    """

    place: str
    title: str
    summary: str
    sections: tuple[tuple[str, str], ...]
    body: str

    @property
    def name(self) -> str:
        return posixpath.basename(self.place).removesuffix(".html")


def notebook(source: str, executed: Any, places: Mapping[str, str]) -> Page:
    return build(source, "\n".join(_cell(cell, "/papers/" in source) for cell in executed["cells"]), places)


def document(source: str, text: str, places: Mapping[str, str]) -> Page:
    return build(source, _MARKDOWN.render(text), places)


def build(source: str, body: str, places: Mapping[str, str]) -> Page:
    """`places` maps the project's files, `source` among them, to the site's. A link to any other becomes plain text."""
    anchors: dict[str, tuple[str, str]] = {}

    def address(link: str) -> str:
        place = places.get(posixpath.normpath(posixpath.join(posixpath.dirname(source), link)))
        return posixpath.relpath(place, posixpath.dirname(places[source]) or ".") if place else ""

    def relink(match: re.Match[str]) -> str:
        fragment = "" if match[1].endswith("README.md") else (match[2] or "").lower()
        return f'<a href="{target}{fragment}">{match[3]}</a>' if (target := address(match[1])) else match[3]

    def anchor(match: re.Match[str]) -> str:
        slug = re.sub(r"[^\w -]", "", _text(match[2]).lower()).replace(" ", "-") or "section"  # as GitHub makes them
        slug += f"-{len(anchors)}" if slug in anchors else ""
        anchors[slug] = match[1], _text(match[2])
        return f'<{match[1]} id="{slug}">{match[2]}</{match[1]}>'

    opening = re.search(r"<h1>(.*?)</h1>\s*(?:<p>(.*?)</p>)?", body, re.DOTALL)
    title, summary = (_text(opening[1]), _LINK.sub(r"\3", opening[2] or "")) if opening else (source, "")
    body = _IMAGE.sub(lambda m: f'<img src="{at}"{m[2]}>' if (at := address(m[1])) else "", _LINK.sub(relink, body))
    body = re.sub(
        r"(<math(?:(?!<math).)*?</math>)(</span></span>)([,.;:)]+)", r'<span class="tied">\1\3</span>\2', body
    )
    body = re.sub(r"<(h[23])>(.*?)</\1>", anchor, body)
    body = re.sub(r"<table.*?</table>", _table, body, flags=re.DOTALL)
    sections = tuple((slug, text) for slug, (level, text) in anchors.items() if level == "h2")
    return Page(places[source], title, summary, sections, body)


def code(source: str) -> str:
    return highlight(source, get_lexer_by_name("python"), HtmlFormatter(cssclass="code"))


def _table(match: re.Match[str]) -> str:
    """A table scrolls sideways, except that one of claims has its cells labelled, to be stacked on a phone."""
    if "<tr id=" not in match[0]:
        return f'<div class="scroll">{match[0]}</div>'
    labels = cycle(re.findall(r"<th [^>]*>(.*?)</th>", match[0]))
    labelled = re.sub("<td ", lambda _: f'<td data-label="{next(labels)}" ', match[0])
    return f'<div class="scroll ledger-rows">{labelled}</div>'


def _text(markup: str) -> str:
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def _fence(renderer: Any, tokens: Any, index: int, options: Any, env: Any) -> str:
    """A block of code, under the name of its file if it has one."""
    language, _, file = tokens[index].info.partition(" ")
    content = tokens[index].content
    block = code(content) if language == "python" else f"<pre>{html.escape(content)}</pre>\n"
    return f'<p class="file"><code>{html.escape(file)}</code></p>{block}' if file else block


_MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=equation, double_inline=True)
_MARKDOWN.add_render_rule("fence", _fence)


def _cell(cell: Any, in_paper: bool) -> str:
    if cell["cell_type"] == "markdown":
        return _MARKDOWN.render(cell["source"])
    if cell["cell_type"] != "code":
        return ""
    # A tool shows its parameters, and a paper the cells that teach. The rest is folded.
    source, parameters = cell["source"], "parameters" in cell["metadata"].get("tags", ())
    teaches = re.search(r"\bnp\.|^def ", source, re.MULTILINE) and not re.search(r"study\.(?!data|published)", source)
    shown = teaches if in_paper else parameters and "=" in source
    summary = f"<summary>{'parameters' if parameters else 'code'}</summary>"
    outputs = "".join(map(_output, cell["outputs"]))
    return f'<details class="cell"{" open" if shown else ""}>{summary}{code(source)}</details>{outputs}'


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
