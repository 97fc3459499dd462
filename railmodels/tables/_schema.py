"""The declaration of a table: its columns, their bounds, and the rules across a row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from railmodels.tables import _limits

_KINDS = ("number", "integer", "text", "date", "event", "flag", "choice")


@dataclass(frozen=True)
class Column:
    """One column. `kind` is number, integer, text, date, event, flag or choice.

    A column that is not `required` may be absent or have blank cells; a required one may have blank cells only
    with `blank`. `default` fills them, and None gives NaN, NaT, "" or False. An integer column that holds NaN is
    given as floats. Numbers must be finite, unless `maximum` is inf or `minimum` is -inf.

    `meaning` says in plain words what the column holds. `unit` is a unit that the column fixes, such as "km", to
    which the reader converts. Columns with the same `same_unit` label, such as "time", must share a unit.
    `aliases` are other names that a header or a rename may use.
    """

    name: str
    kind: str = "number"
    required: bool = True
    default: object = field(default=None, hash=False)
    above: float | None = None
    minimum: float | None = None
    below: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = field(default=(), hash=False)
    unique: bool = False
    blank: bool = False
    meaning: str = ""
    unit: str = ""
    same_unit: str = ""
    aliases: tuple[str, ...] = field(default=(), hash=False)

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise ValueError(f"column {self.name}: kind must be one of {', '.join(_KINDS)}, not {self.kind!r}")
        if self.kind == "choice" and not self.choices:
            raise ValueError(f"column {self.name}: a choice needs choices")


@dataclass(frozen=True)
class RowCheck:
    """A rule across columns. `bad` is given the rows whose cells are sound, and marks those that break the rule."""

    column: str
    message: str
    bad: Callable[[pd.DataFrame], pd.Series]


@dataclass(frozen=True)
class Schema:
    """A named table of declared columns.

    With `stack_sheets`, every sheet of a workbook that has the header is read. With `keep_others`, the user's other
    columns are carried along as text.
    """

    name: str
    columns: tuple[Column, ...]
    checks: tuple[RowCheck, ...] = ()
    max_rows: int = _limits.ROWS
    stack_sheets: bool = False
    keep_others: bool = False


def _optional(*names: str, **bounds: Any) -> tuple[Column, ...]:
    """Optional columns of numbers that share their bounds."""
    return tuple(Column(name, required=False, **bounds) for name in names)
