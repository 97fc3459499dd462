"""The site's reference page, made from the docstrings of the main public names."""

import html
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import Any

from markdown_it import MarkdownIt

from railmodels.compendium.site import _page

_PROSE = MarkdownIt("commonmark", {"html": False}).disable("emphasis")  # a star in a formula is no emphasis
_OPENING = (
    "<h1>Python reference</h1>\n<p>These are the functions and results behind the notebooks. Open a name for its "
    "arguments. The tests run every example on this page. Bad input raises <code>railmodels.InputError</code>.</p>"
)


def page() -> _page.Page:
    parts = [_OPENING]
    for module in _modules():
        # The functions with a worked example are the ones to start from.
        members = sorted(_members(module), key=lambda member: ">>>" not in (member[1].__doc__ or ""))
        if members:
            parts += [f"<h2>{module.__name__}</h2>", _docstring(module.__doc__ or "")]
            parts += [_entry(f"{module.__name__}.{name}", member) for name, member in members]
    return _page.build("", "\n".join(parts), {"": "reference.html"})


def _modules() -> Iterator[ModuleType]:
    yield import_module("railmodels")
    for package in ("railmodels.models", "railmodels.numerics", "railmodels.papers"):
        for found in pkgutil.iter_modules(import_module(package).__path__):
            if not found.name.startswith("_"):
                yield import_module(f"{package}.{found.name}")
    yield import_module("railmodels.tables")


def _members(module: ModuleType) -> Iterator[tuple[str, Any]]:
    own = [name for name, member in vars(module).items() if getattr(member, "__module__", "") == module.__name__]
    for name in getattr(module, "__all__", own):
        member = getattr(module, name)
        if not name.startswith("_") and (inspect.isfunction(member) or inspect.isclass(member)):
            yield name, member


def _entry(path: str, member: Any) -> str:
    name, signature = path.rpartition(".")[2], _signature(member)
    text = inspect.cleandoc(member.__doc__ or "")
    first, _, rest = ("" if text.startswith(f"{name}(") else text).partition("\n\n")  # a dataclass invents a docstring
    body = _page.code(name + signature) + _docstring(rest)
    for key, method in vars(member).items() if inspect.isclass(member) else ():
        if not key.startswith("_") and (inspect.isfunction(method) or isinstance(method, property)):
            call = "" if isinstance(method, property) else re.sub(r"\(self(, )?", "(", _signature(method))
            about = _PROSE.renderInline(inspect.cleandoc(method.__doc__ or "").partition("\n\n")[0])
            body += f"<p><code>.{html.escape(key + call)}</code> {about}</p>"
    summary = f"<summary><code>{name}</code> {_PROSE.renderInline(first)}</summary>"
    return f'<details class="entry" id="{path}">{summary}{body}</details>'


def _signature(member: Any) -> str:
    """The arguments and their defaults, without the types."""
    try:
        arguments = inspect.signature(member).parameters.values()
    except ValueError:  # an exception
        return ""
    plain = [each.replace(annotation=each.empty) for each in arguments if not each.name.startswith("_")]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(plain)))


def _docstring(text: str) -> str:
    """A docstring in NumPy's style, as HTML."""
    prose, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    parts = [_paragraphs(prose)]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        parts.append(f"<h4>{html.escape(heading)}</h4>")
        if heading in ("Parameters", "Attributes", "Returns", "Raises") and "\n    " in body:
            items = re.findall(r"^(\S.*)\n?((?:^(?: .*)?\n?)*)", body, flags=re.MULTILINE)
            rows = (
                f"<dt><code>{html.escape(a)}</code></dt><dd>{_paragraphs(textwrap.dedent(b))}</dd>" for a, b in items
            )
            parts.append(f"<dl>{''.join(rows)}</dl>")
        else:
            parts.append(_paragraphs(body))
    return "".join(parts)


def _paragraphs(text: str) -> str:
    blocks = text.strip("\n").split("\n\n")
    return "".join(_page.code(block) if block.startswith(">>>") else _PROSE.render(block) for block in blocks)
