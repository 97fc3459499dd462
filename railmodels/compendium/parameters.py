"""A notebook's declared parameters, and the check that every way of running it goes through.

`notebooks/parameters/NAME.toml` gives each parameter's type, range, default, unit and meaning. The parameters cell, the
manual and the report are made from it. It stands outside the notebook because a reader edits the cell.
"""

import json
import math
import os
import re
import sys
import textwrap
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

from railmodels._files import load_toml
from railmodels.compendium._provenance import digest
from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError, check_number
from railmodels.words import did_you_mean

_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One parameter. `type` is number, integer, numbers, text, flag or file. With no default, None is allowed.

    `unit` may name a label, as in "{currency}". `formerly` is a released name that is still accepted. A file has the
    name of its `schema`, and an `example` under `data/`.
    """

    name: str
    type: str = "number"
    default: Any = None
    above: float | None = None
    minimum: float | None = None
    below: float | None = None
    maximum: float | None = None
    infinite: bool = False
    choices: tuple[str, ...] = ()
    meaning: str = ""
    unit: str = ""
    formerly: str = ""
    schema: str = ""
    example: str = ""

    def convert(self, value: Any) -> Any:
        """`value` as this parameter's type, whether it came as that or as text from a command line."""
        if _is_frame(value):
            if self.type != "file":
                raise InputError(f"{self.name} takes no table")
            return value
        if hasattr(value, "tolist"):
            value = value.tolist()
        if self.default is None and (value is None or value in ("", "None")):
            return None
        return getattr(self, f"_{self.type}")(value)

    @property
    def _is_former(self) -> bool:
        return self.name == self.formerly

    def _unit(self, labels: Mapping[str, Any]) -> str:
        return re.sub(r"\{(\w+)\}", lambda match: str(labels.get(match[1]) or match[1].replace("_", " ")), self.unit)

    def _number(self, value: Any) -> float:
        if isinstance(value, str):
            with suppress(ValueError):
                value = float(value)
        return check_number(
            self.name,
            value,
            above=self.above,
            minimum=self.minimum,
            below=self.below,
            maximum=self.maximum,
            infinite=self.infinite,
            whole=self.type == "integer",
        )

    def _integer(self, value: Any) -> int:
        return int(self._number(value))

    def _numbers(self, value: Any) -> list[float]:
        if isinstance(value, str):
            value = value.strip("[]() ").split(",")
            # Read as a list, 1,500,000 would be three small numbers.
            if any(len(part) == 3 and part.isdigit() and part[0] == "0" for part in value[1:]):
                raise InputError(f"{self.name}: commas separate the values, so write each without thousands separators")
        values = value if isinstance(value, list | tuple) else [value]
        if not values:
            raise InputError(f"{self.name} needs at least one number")
        return [self._number(item) for item in values]

    def _text(self, value: Any) -> str:
        if not isinstance(value, str | Real | date):  # papermill makes a truth value of "True"
            raise InputError(f"{self.name} must be text, not {value!r}")
        if not self.choices:
            return str(value)
        for choice in self.choices:
            if choice.lower() == str(value).strip().lower():
                return choice
        raise InputError(f"{self.name} must be one of {', '.join(map(repr, self.choices))}, not {value!r}")

    def _flag(self, value: Any) -> bool:
        if str(value).lower() not in _FLAGS:
            raise InputError(f"{self.name} must be true or false, not {value!r}")
        return _FLAGS[str(value).lower()]

    def _file(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | os.PathLike | int):
            raise InputError(f"{self.name} must be the path of a file, not {value!r}")
        path = os.path.expanduser(str(value))
        if not os.path.isfile(path):
            raise InputError(f"{self.name}: there is no file {path}")
        return path


# The reader's options, which every notebook with a file parameter takes.
_READER = (
    Parameter("columns", "text", "", meaning="Renames the file's columns to ours"),
    Parameter("decimal", "text", meaning="The decimal mark, where the file leaves it open"),
    Parameter("encoding", "text", meaning="The text encoding, where the file leaves it open"),
    Parameter("sheet", "text", meaning="The sheet of a workbook"),
    Parameter("date_order", "text", meaning="The order of day, month and year, where the file leaves it open"),
)


def declared(workspace: Workspace, name: str) -> dict[str, Parameter]:
    """The parameters of notebook `name`."""
    path = workspace.parameters(name)
    try:
        found = {key: Parameter(key, **fields) for key, fields in load_toml(path).items()}
    except TypeError as error:
        raise InputError(f"{path}: {error}") from None
    for parameter in found.values():
        if parameter.type not in ("number", "integer", "numbers", "text", "flag", "file"):
            raise InputError(f"{path}: {parameter.name} has the unknown type {parameter.type!r}")
    if any(parameter.type == "file" for parameter in found.values()):
        found = found | {option.name: found.get(option.name, option) for option in _READER}
    return found | {p.formerly: replace(p, name=p.formerly) for p in found.values() if p.formerly}


def check(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """Convert `values`, or raise one InputError that lists every wrong name, type and value."""
    converted, problems = {}, _unknown(parameters, values)
    for name in filter(parameters.__contains__, values):
        try:
            converted[name] = parameters[name].convert(values[name])
        except InputError as error:
            problems.append(str(error))
    problems += [
        f"{old} is another name for {new}, so give only one of them"
        for old, new in _renamed(parameters).items()
        if old in converted and new in converted and converted[old] != converted[new]
    ]
    if problems:
        raise InputError("\n".join(problems))
    return converted


def _renamed(parameters: Mapping[str, Parameter]) -> dict[str, str]:
    """The present name of each parameter that was released under another."""
    return {p.formerly: p.name for p in parameters.values() if p.formerly and not p._is_former}


def _current(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` under their present names."""
    renamed = _renamed(parameters)
    return {renamed.get(key, key): value for key, value in values.items()}


def _cell_source(parameters: Mapping[str, Parameter]) -> str:
    """A notebook's parameters cell, with each default and its meaning."""
    defaults, lines = {key: p.default for key, p in parameters.items()}, []
    for p in (p for p in parameters.values() if not p._is_former):
        plain = p.default is None or isinstance(p.default, bool)
        value = repr(p.default) if plain else json.dumps(_portable(p.default), ensure_ascii=False)
        line = f"{p.name} = {re.sub(r'(?<=[0-9]e)[+]', '', value)}"
        comment = p.meaning.rstrip(".") + (f" ({p._unit(defaults)})" if p.unit else "")
        if len(f"{line}  # {comment}") <= 120:
            lines.append(f"{line}  # {comment}" if comment else line)
        else:
            lines += [*textwrap.wrap(comment, 120, initial_indent="# ", subsequent_indent="# "), line]
    return "\n".join(lines) or "# This notebook has no parameters."


def _as_file(name: str, value: Any, folder: Path) -> Any:
    """A DataFrame as the path of a file under `folder`, since another process takes only plain values."""
    if not _is_frame(value):
        return value
    from railmodels.tables import write_table
    from railmodels.tables._xlsx import write_workbook

    frame = value.reset_index() if any(value.index.names) else value
    # A workbook keeps numbers and dates as such, but a long one is slow.
    draft = folder / (f"{name}.xlsx" if len(frame) <= 100_000 else f"{name}.csv")
    write_workbook({name: frame}, draft) if draft.suffix == ".xlsx" else write_table(frame, draft)
    path = folder / digest([draft])[:12] / draft.name
    path.parent.mkdir(exist_ok=True)
    return str(draft.replace(path))


def _is_frame(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _unknown(parameters: Mapping[str, Parameter], names: Iterable[str]) -> list[str]:
    known = f" The parameters are {', '.join(parameters)}." if parameters else " This notebook takes none."
    return [
        f"There is no parameter {name!r}.{did_you_mean(name, parameters) or known}"
        for name in names
        if name not in parameters
    ]


def _portable(value: Any) -> Any:
    """A converted value as strict JSON can hold it, and as `convert` reads it back."""
    if isinstance(value, list):
        return [_portable(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
