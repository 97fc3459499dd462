"""A sweep's cases, from a grid or a table, checked before any of them runs."""

import itertools
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from railmodels.compendium.parameters import Parameter, _current, _is_frame, _unknown, check
from railmodels.errors import InputError
from railmodels.words import listed, nearest, shortened

MOST_CASES = 100_000
_LABEL = re.compile(r"(^|_)(label|case|scenario|id|no|nr|number|name|run|#)\.?(_|$)")
_NUMERIC = ("number", "integer", "numbers")


@dataclass(frozen=True)
class Case:
    """`values` go to the notebook, and `shown` to the table, with defaults where a row left a cell blank."""

    values: dict[str, Any]
    shown: dict[str, Any]
    error: str = ""


def from_grid(known: Mapping[str, Parameter], grid: Mapping[str, Iterable[Any] | str]) -> list[dict[str, Any]]:
    if problems := _unknown(known, grid):
        raise InputError("\n".join(problems))
    axes = {key: _axis(known[key], values) for key, values in grid.items()}
    _limit(math.prod(map(len, axes.values())), "The grid")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def from_table(
    known: Mapping[str, Parameter], cases: Any, **reader: Any
) -> tuple[list[dict[str, Any]], dict[str, list[Any]]]:
    """Cases from a file, a DataFrame or dicts, and their columns of labels. A blank cell means the default."""
    import pandas as pd

    from railmodels.tables import read_text_table

    if isinstance(cases, str | Path):
        lists = [key for key, parameter in known.items() if parameter.type == "numbers"]
        try:
            table, where = read_text_table(cases, known=tuple(known), lists=lists, **reader), f"{cases}, row"
        except InputError as error:
            flags = [f"--{option}" for option in reader if option in str(error)]
            raise InputError(
                f"{error}" + "".join(f"\nFor a file of cases, the option is {f}." for f in flags)
            ) from None
        for note in table.attrs["notes"]:
            print(f"{cases}: {note}", file=sys.stderr)
        table = table.rename(columns=lambda name: _key(name) if _key(name) in known else name)
    else:
        table, where = pd.DataFrame(cases, dtype=object), "case"
        table.index = range(1, len(table) + 1)
    _limit(len(table), "The table of cases")
    if table.columns.has_duplicates:
        raise InputError(f"{table.columns[table.columns.duplicated()][0]} heads two columns of the cases")
    table = table.astype(object).where(table.notna(), "").rename(columns=str)
    others = [name for name in table if name not in known]
    labels = {name: list(table[name]) for name in others if _is_label(name, table[name], known)}
    if problems := _unknown(known, [name for name in others if name not in labels or len(others) == table.shape[1]]):
        lines = [f"{where.removesuffix(', row')}: {problem}" for problem in problems]
        raise InputError("\n".join(lines) + " To keep a column as a label, start its header with the word label.")
    if labels:
        print(f"These columns name no parameter, and are kept as labels: {listed(labels)}", file=sys.stderr)
    cells = table.drop(columns=list(labels)).to_dict("index")
    rows = {at: {k: v for k, v in row.items() if not (isinstance(v, str) and not v)} for at, row in cells.items()}
    types = _types_only(known)
    if problems := [f"{where} {at}: {why}" for at, row in rows.items() if (why := _error(types, row))]:
        raise InputError(shortened(problems, 50))
    return list(rows.values()), labels


def _key(header: str) -> str:
    return "_".join(header.lower().replace("-", " ").split())


def _is_label(header: str, cells: Iterable[Any], known: Mapping[str, Parameter]) -> bool:
    """Whether a column is surely no misnamed parameter: its header is like none, and it holds words or a count."""
    key, texts = _key(header), [str(cell) for cell in cells if cell != ""]
    if key.startswith("label"):
        return True
    if nearest(key, known, 0.7) or any(f"_{name}_" in f"_{key}_" for name in known):
        return False
    if texts and any(set(texts) <= set(parameter.choices) for parameter in known.values()):
        return False
    numeric = bool(texts) and all(re.fullmatch(r"[-+\d.,eE \[\]%]+|inf", text) for text in texts)
    return (
        not numeric or bool(_LABEL.search(key)) or (len(texts) > 2 and texts == [str(n + 1) for n in range(len(texts))])
    )


def check_all(
    known: Mapping[str, Parameter], rows: Sequence[dict[str, Any]], fixed: Mapping[str, Any], edited: dict[str, Any]
) -> list[Case]:
    """A wrong name or type stops the sweep. An impossible value fails only its own case."""
    fixed, types = check(known, fixed), _types_only(known)
    names = list(dict.fromkeys(key for row in rows for key in row))
    if both := [key for key in names if _current(known, {key: 0}).keys() & _current(known, fixed).keys()]:
        raise InputError(f"{both[0]} is both swept and fixed")
    defaults = {key: types[key].convert(known[key].default) for key in names}
    cases = []
    for given in rows:
        set_here = _current(known, given | fixed)
        row = given | {key: value for key, value in edited.items() if key not in set_here}
        error = _error(known, row)
        values = check(types if error else known, row) | fixed
        cases.append(Case(values, defaults | values, error))
    return cases


def _types_only(known: Mapping[str, Parameter]) -> dict[str, Parameter]:
    return {
        key: Parameter(key, "text" if p.type == "file" else p.type, p.default, infinite=True)
        for key, p in known.items()
    }


def _error(known: Mapping[str, Parameter], row: Mapping[str, Any]) -> str:
    try:
        as_text = {key: "a table" if _is_frame(value) else value for key, value in row.items()}
        check(known, {key: str(value) if isinstance(value, Path) else value for key, value in as_text.items()})
    except InputError as error:
        return str(error).replace("\n", "; ")
    return ""


def _axis(parameter: Parameter, values: Iterable[Any] | str) -> list[Any]:
    if not isinstance(values, str):
        values = values if isinstance(values, Iterable) else [values]
        return [str(v) if isinstance(v, Path) else v for v in itertools.islice(values, MOST_CASES + 1)]
    axis: list[Any] = []
    for item in map(str.strip, values.split(",")):
        if not item:
            raise InputError(f"{parameter.name}: {values!r} has an empty value")
        axis += _range(parameter.name, item) if ":" in item and parameter.type in _NUMERIC else [item]
    return axis


def _range(name: str, text: str) -> list[float]:
    """START:STOP:STEP with both ends, in decimal arithmetic so that 0.1:0.3:0.1 ends on 0.3."""
    try:
        start, stop, step = map(Decimal, text.split(":"))
        count = math.floor(float((stop - start) / step)) + 1
    except (ValueError, ArithmeticError):
        raise InputError(f"{name}: a range is START:STOP:STEP with a step other than zero, not {text!r}") from None
    _limit(count, f"{name}: the range {text}")
    return [float(start + i * step) for i in range(count)]


def _limit(count: int, what: str) -> None:
    if count < 1:
        raise InputError(f"{what} is empty")
    if count > MOST_CASES:
        raise InputError(f"{what} gives more than the limit of {MOST_CASES:,} cases")
