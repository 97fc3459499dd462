"""How cells are held between the file and the frame, and how text is kept from becoming a formula.

A column is a list of blocks, each a few thousand stripped cells joined by `JOIN`. That takes no more memory than
the file, and lets one regular expression examine a whole block.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

JOIN = "\0"
NUMBER = "\1"  # starts a cell that a workbook stores as a number, to which no decimal convention applies
ERROR = "\2"  # starts a workbook cell that has no usable value

Rows = Iterator[tuple[int, list[str]]]  # the filled rows, each with the number that a spreadsheet shows


@dataclass(frozen=True)
class Layout:
    """One way to see a file as rows: a sheet of a workbook, or a text file split at one delimiter."""

    rows: Callable[[], Rows]
    delimiter: str | None = None
    sheet: str | None = None
    hidden: bool = False
    epoch: str = "1899-12-30"  # day 0 of date serials


@dataclass(frozen=True)
class Grid:
    """The cells under a header."""

    layout: Layout
    row_numbers: list[np.ndarray]  # one array a block
    columns: list[list[str]]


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
