"""How cells are held between the file and the frame, and how text is kept from becoming a formula.

A column is a list of blocks, each a few thousand stripped cells joined by `JOIN`. That takes no more memory than
the file, and lets one regular expression examine a whole block.
"""

import datetime
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

JOIN = "\0"
NUMBER = "\1"  # starts a cell that a workbook stores as a number, to which no decimal convention applies
ERROR = "\2"  # starts a workbook cell that has no usable value

Rows = Iterator[tuple[int, list[str]]]  # the filled rows, each with the number that a spreadsheet shows


@dataclass(frozen=True)
class Layout:
    """One way to see a file as rows: a sheet, a DataFrame, or a text file split at one delimiter."""

    rows: Callable[[], Rows]
    delimiter: str | None = None
    sheet: str | None = None
    hidden: bool = False
    epoch: str = "1899-12-30"  # day 0 of date serials
    hidden_rows: set[int] = field(default_factory=set, compare=False)  # known once `rows` has been called


@dataclass(frozen=True)
class Grid:
    """The cells under a header."""

    layout: Layout
    labels: list[str]
    row_numbers: list[np.ndarray]  # one array a block
    columns: list[list[str]]
    under: list[str]  # the row of units, or blanks

    def row(self, position: int) -> list[str]:
        """The cells of one row, counted from 0."""
        block = 0
        while position >= len(self.row_numbers[block]):
            block, position = block + 1, position - len(self.row_numbers[block])
        return [blocks[block].split(JOIN, position + 1)[position] for blocks in self.columns]

    def without(self, rows: ArrayLike) -> "Grid":
        """The grid less the rows that have these numbers."""
        kept = [~np.isin(numbers, rows) for numbers in self.row_numbers]
        columns = [
            [
                block if keep.all() else JOIN.join(compress(block.split(JOIN), keep))
                for block, keep in zip(blocks, kept, strict=True)
                if keep.any()
            ]
            for blocks in self.columns
        ]
        numbers = [numbers[keep] for numbers, keep in zip(self.row_numbers, kept, strict=True) if keep.any()]
        return replace(self, row_numbers=numbers, columns=columns)


def stored(value: object) -> str:
    """The cell for a value that a workbook or a DataFrame holds."""
    if isinstance(value, str):
        return value.replace(JOIN, "").replace(NUMBER, "").replace(ERROR, "")
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | int | np.floating | np.integer | Decimal):
        return NUMBER + str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return stored(str(value))


# A spreadsheet set to another delimiter starts a new cell at a semicolon, tab or line break, so those count too.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=['" ]*[=+\-@＝＋－＠])""")
_ESCAPED = re.compile(_FORMULA.pattern.replace("(?=", "'(?=", 1))
_NEGATIVE = re.compile(r"-(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_UNWRITABLE = re.compile("[\0-\2\ud800-\udfff]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007


def _padded(text: str) -> bool:
    core = text.strip("'")
    return core != core.strip()


def escape(text: str) -> str:
    """Put an apostrophe before what could start a formula, and round text whose outer spaces would be lost."""
    if _NEGATIVE.fullmatch(text):
        return text
    text = _FORMULA.sub(r"\1'", _UNWRITABLE.sub("\ufffd", text))
    return f"'{text}'" if _padded(text) else text


def as_text(cell: str) -> str:
    """The text that a cell stands for. This undoes `escape`."""
    if "'" in cell:
        if cell[0] == cell[-1] == "'" and _padded(cell):
            cell = cell[1:-1]
        return _ESCAPED.sub(r"\1", cell)
    if cell.startswith('="') and (match := _TEXT_FORMULA.fullmatch(cell)):
        return match[1]
    return cell.lstrip(NUMBER + ERROR)
