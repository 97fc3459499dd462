"""What each notebook asks, takes and gives: for `list`, `describe`, `template` and the manual."""

import re
import textwrap
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from railmodels._files import load_toml, staged
from railmodels.compendium import _notebook
from railmodels.compendium._report import value_text
from railmodels.compendium.parameters import Parameter, declared
from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError
from railmodels.words import listed

if TYPE_CHECKING:
    from railmodels.tables import Column, Schema

Section = tuple[str, list[tuple[str, str]]]  # a heading, and names with their meanings
_WIDTH = 110
_GUIDES = ("00_start_here", "10_explore")


def opening(workspace: Workspace, name: str) -> tuple[str, str]:
    """A notebook's title, and the paragraph after it, which is its question."""
    cells = _notebook.read(workspace.notebook(name))["cells"]
    text = "\n\n".join(cell["source"] for cell in cells if cell["cell_type"] == "markdown")
    found = re.search(r"^# (.*)\n*((?:[^#\n].*\n?)*)", text, re.MULTILINE)
    question = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", found[2]).replace("*", "") if found else ""
    return (found[1].strip() if found else name), " ".join(question.split())


def listing(workspace: Workspace) -> str:
    """Every notebook with its question."""
    tools: list[tuple[str, str]] = []
    papers, others = tools.copy(), tools.copy()
    for name in workspace.names():
        kind = papers if workspace.is_paper(name) else others if name in _GUIDES else tools
        kind.append((name, opening(workspace, name)[1]))
    return _as_text(
        [("Tools, for your own tables and costs", tools), ("Papers, recomputed", papers), ("To look around", others)]
    )


def description(workspace: Workspace, name: str) -> str:
    title, question = opening(workspace, name)
    return f"{name}: {title}\n{textwrap.fill(question, _WIDTH)}\n\n{_as_text(sections(workspace, name))}"


def manual(workspace: Workspace) -> str:
    """The manual's page of every notebook's parameters, columns and results."""
    lines = [
        "# Parameters and results",
        "",
        "`railmodels describe NAME` prints the same for one notebook. `make refresh` writes this page from the",
        "declarations in `notebooks/parameters`, `notebooks/outputs` and `railmodels/tables/schemas`.",
    ]
    for name in workspace.names():
        if found := sections(workspace, name):
            link = workspace.notebook(name).relative_to(workspace.root).as_posix()
            lines += ["", f"## {name}", "", f"[{opening(workspace, name)[0]}](../{link})"]
        for heading, rows in found:
            lines += ["", f"| {heading} | Meaning |", "| --- | --- |"]
            lines += [f"| `{key}` | {re.sub(r'([|*$<])', _escaped, text)} |" for key, text in rows]
    return "\n".join(lines) + "\n"


def sections(workspace: Workspace, name: str) -> list[Section]:
    parameters = [each for each in declared(workspace, name).values() if not each._is_former]
    found = [("Parameters", [(each.name, _parameter(each)) for each in parameters])]
    for each in (each for each in parameters if each.schema):
        found.append((f"Columns of {each.name}", _columns(schema(each))))
    path = workspace.root / "notebooks" / "outputs" / f"{name}.toml"
    outputs = load_toml(path) if path.exists() else {}
    if results := outputs.get("results"):
        found.append(("Results", list((results | {"warnings": "The number of warnings"}).items())))
    found.append(("Tables", list(outputs.get("tables", {}).items())))
    return [section for section in found if section[1]]


def schema(parameter: Parameter) -> "Schema":
    module, _, name = parameter.schema.rpartition(".")
    try:
        return getattr(import_module(f"railmodels.tables.schemas.{module}"), name)
    except (AttributeError, ImportError):
        raise InputError(f"{parameter.name}: there is no schema {parameter.schema!r}") from None


def template(workspace: Workspace, name: str, out: Path) -> dict[str, Path]:
    """Write a workbook to fill in for each of a notebook's files, or one of cases for a sweep if it takes none."""
    import pandas as pd

    from railmodels.tables import read_text_table
    from railmodels.tables._xlsx import write_workbook

    parameters = [each for each in declared(workspace, name).values() if not each._is_former]
    sheets = {}
    for each in (each for each in parameters if each.schema and each.example):
        columns = {column.name: column for column in schema(each).columns}
        frame = read_text_table(workspace.data / each.example, known=list(columns))
        for key in (key for key in frame if key in columns and columns[key].kind in ("number", "integer", "event")):
            numbers = pd.to_numeric(frame[key], errors="coerce")
            frame[key] = numbers.astype(object).where(numbers.notna(), frame[key])
        sheets[each.name] = frame, {key: _column(column) for key, column in columns.items()}
    if not sheets:
        if not (set_ones := [each for each in parameters if each.default not in (None, "")]):
            raise InputError(f"{name} declares no file and no default, so it has no template")
        row = {p.name: ",".join(map(str, p.default)) if isinstance(p.default, list) else p.default for p in set_ones}
        sheets["cases"] = pd.DataFrame([row]), {each.name: _parameter(each) for each in set_ones}
    paths = {key: out / f"{key}.xlsx" for key in sheets}
    if taken := [path for path in paths.values() if path.exists()]:
        raise InputError(f"{taken[0]} is there already, so nothing was written. Choose another folder with --out.")
    with staged(out) as stage:
        for key, (frame, hints) in sheets.items():
            write_workbook({key: frame}, stage / paths[key].name, hints)
    return paths


def _parameter(p: Parameter) -> str:
    if p.type == "file":
        return f"{p.meaning.rstrip('.') or 'A table'}. A file, or in Python a DataFrame."
    default = "" if p.default in (None, "") else f"Default: {value_text(p.default)}."
    return _sentences(p.meaning, p._unit({}), _range(p), default, p.formerly and f"Also accepted as {p.formerly}.")


def _columns(table: "Schema") -> list[tuple[str, str]]:
    """Each column with its meaning. One last row stands for the two ends of every range."""
    names = {column.name for column in table.columns}
    ranged = {name for name in names if {f"{name}_low", f"{name}_high"} <= names}
    ends = {f"{name}_{end}" for name in ranged for end in ("low", "high")}
    shown = [column for column in table.columns if column.name not in ends]
    rows = [(column.name, _column(column) + " It may have a range." * (column.name in ranged)) for column in shown]
    if ranged:
        rows.append(("NAME_low, NAME_high", "The two ends of the range of column NAME, within its limits. Optional."))
    return rows


def _column(c: "Column") -> str:
    kinds = {"date": "A date.", "text": "Text.", "flag": "Yes or no.", "event": "1 if it failed, 0 if not."}
    default = "" if c.default in (None, "") else f", default {value_text(c.default)}"
    need = "Required." if c.required else f"Optional{default}."
    return _sentences(c.meaning, c.unit, "" if c.meaning else kinds.get(c.kind, ""), _range(c), need)


def _range(thing: "Parameter | Column") -> str:
    if thing.choices:
        return f"One of {listed(thing.choices, 20)}."
    bounds = {"above": thing.above, "at least": thing.minimum, "below": thing.below, "at most": thing.maximum}
    words = [f"{word} {value_text(bound)}" for word, bound in bounds.items() if bound is not None and bound < 1e12]
    text = " and ".join(words) + (", or inf" if words and getattr(thing, "infinite", False) else "")
    return text and f"{text.capitalize()}."


def _sentences(meaning: str, unit: str, *more: str) -> str:
    first = (meaning.rstrip(".") + (f" ({unit})" if unit else "")).strip()
    return " ".join(filter(None, [first and f"{first}.", *more]))


def _escaped(match: re.Match[str]) -> str:
    return "\\" + match[0]


def _as_text(found: list[Section]) -> str:
    blocks = []
    for heading, rows in (section for section in found if section[1]):
        indent = max(len(key) for key, _ in rows) + 4
        lines = [
            textwrap.fill(text or "–", _WIDTH, initial_indent=f"  {key}".ljust(indent), subsequent_indent=" " * indent)
            for key, text in rows
        ]
        blocks.append("\n".join([heading, *lines]))
    return "\n\n".join(blocks)
