"""A notebook's declared parameters, and the check that every way of running it goes through.

`notebooks/parameters/NAME.toml` gives each parameter's type, range and default. The defaults are the reading on which
the claims rest, so they are kept outside the cell that a reader edits.
"""

import math
import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError, check_number
from railmodels.words import did_you_mean

_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One parameter. `type` is number, integer, numbers, text, flag or file. With no default, None is allowed."""

    name: str
    type: str = "number"
    default: Any = None
    above: float | None = None
    minimum: float | None = None
    below: float | None = None
    maximum: float | None = None
    infinite: bool = False
    choices: tuple[str, ...] = ()

    def convert(self, value: Any) -> Any:
        """`value` as this parameter's type, whether it came as that or as text from a command line."""
        if hasattr(value, "tolist"):
            value = value.tolist()
        if self.default is None and (value is None or value in ("", "None")):
            return None
        return getattr(self, f"_{self.type}")(value)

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
        if isinstance(value, bool) or not isinstance(value, str | Real):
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
    Parameter("columns", "text", ""),
    *(Parameter(name, "text") for name in ("decimal", "encoding", "sheet", "date_order")),
)


def declared(workspace: Workspace, name: str) -> dict[str, Parameter]:
    """The parameters of notebook `name`."""
    path = workspace.parameters(name)
    try:
        found = {key: Parameter(key, **fields) for key, fields in _load_toml(path).items()}
    except TypeError as error:
        raise InputError(f"{path}: {error}") from None
    for parameter in found.values():
        if parameter.type not in ("number", "integer", "numbers", "text", "flag", "file"):
            raise InputError(f"{path}: {parameter.name} has the unknown type {parameter.type!r}")
    if any(parameter.type == "file" for parameter in found.values()):
        found = found | {option.name: found.get(option.name, option) for option in _READER}
    return found


def check(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """Convert `values`, or raise one InputError that lists every wrong name, type and value."""
    converted, problems = {}, _unknown(parameters, values)
    for name in filter(parameters.__contains__, values):
        try:
            converted[name] = parameters[name].convert(values[name])
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return converted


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


def _load_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
