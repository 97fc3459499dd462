"""How cells are held between the file and the frame, and how text is kept from becoming a formula.

A column is a list of blocks, each a few thousand stripped cells joined by `JOIN`. That takes no more memory than
the file, and lets one regular expression examine a whole block.
"""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

JOIN = "\0"
NUMBER = "\1"  # starts a cell that a workbook stores as a number, to which no decimal convention applies
ERROR = "\2"  # starts a workbook cell that has no usable value
_MASKS = np.array([256**size - 1 for size in range(9)], np.uint64)  # keep so many bytes of a word

Rows = Iterator[tuple[int, list[str]]]  # the filled rows, each with the number that a spreadsheet shows
Blocks = tuple[np.ndarray, list[str]]  # the numbers of some rows, and a block for each of their columns
Stretches = Iterator[Rows | Blocks]


@dataclass(frozen=True)
class Looks:
    """The numbers of the rows that a sheet sets apart by their format."""

    hidden: set[int] = field(default_factory=set)
    struck: set[int] = field(default_factory=set)
    banners: set[int] = field(default_factory=set)  # merged across three columns or more


@dataclass(frozen=True)
class Layout:
    """One way to see a file as rows: a sheet, a DataFrame, or a text file split at one delimiter."""

    rows: Callable[[], Rows]
    delimiter: str | None = None
    sheet: str | None = None
    hidden: bool = False
    epoch: str = "1899-12-30"  # day 0 of date serials
    looks: Looks = field(default_factory=Looks, compare=False)  # known once `rows` has been called
    stretches: Callable[[int, list[str]], Stretches | None] | None = None  # a quicker way to the rows under a header


@dataclass(frozen=True)
class Grid:
    """The cells under a header."""

    layout: Layout
    labels: list[str]
    row_numbers: list[np.ndarray]  # one array a block
    columns: list[list[str]]
    under: list[str]  # the row of units, or blanks
    banners: set[int] = field(default_factory=set)

    def rows(self, positions: Iterable[int]) -> dict[int, list[str]]:
        """The cells of some rows, by their rising positions from 0."""
        found, wanted, start = dict[int, list[str]](), np.fromiter(positions, np.int64), 0
        for block, numbers in enumerate(self.row_numbers):
            if here := wanted[slice(*np.searchsorted(wanted, [start, start + len(numbers)]))].tolist():
                columns = [blocks[block].split(JOIN, here[-1] - start + 1) for blocks in self.columns]
                found |= {at: [column[at - start] for column in columns] for at in here}
            start += len(numbers)
        return found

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


class Values(dict[str, object]):
    """Turns blocks into arrays, and works out the value of cells that are alike only once."""

    def __init__(self, value: Callable[[str], object], dtype: type) -> None:
        self._value, self._dtype = value, dtype

    def __missing__(self, cell: str) -> object:
        self[cell] = value = self._value(cell)
        return value

    def __call__(self, block: str) -> np.ndarray:
        if len(self) > 100_000:
            self.clear()
        cells, codes = _distinct(block) or (block.split(JOIN), slice(None))
        return np.fromiter(map(self.__getitem__, cells), self._dtype, len(cells))[codes]


def _distinct(block: str) -> tuple[list[str], np.ndarray] | None:
    """A long block's distinct cells and the number of each row's, if they are short and recur."""
    start = block[:1000].split(JOIN)
    if len(block) < 5_000 or 2 * len(set(start)) > len(start) + 20:
        return None
    data = (block + JOIN).encode(errors="surrogatepass")
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    starts = np.r_[0, ends[:-1] + 1]
    if (longest := int((sizes := ends - starts).max())) > 24:
        return None
    words, codes = np.ndarray(len(data) + 24, "<u8", data + bytes(32), strides=(1,)), np.zeros(len(ends), np.intp)
    for skip in range(0, longest, 8):
        part = pd.factorize(words[starts + skip] & _MASKS[np.clip(sizes - skip, 0, 8)])[0]
        codes = pd.factorize(codes * len(ends) + part)[0] if skip else part
    rows = np.empty(codes.max() + 1, np.intp)
    rows[codes] = np.arange(len(codes))
    spans = zip(starts[rows].tolist(), ends[rows].tolist(), strict=True)
    return [data[start:end].decode(errors="surrogatepass") for start, end in spans], codes


def merged_down(rows: Rows, merges: Iterable[tuple[int, int, int]]) -> Rows:
    """The filled rows, where a cell merged from a top row to a bottom row in a column belongs to each of them."""
    starting: dict[int, list[tuple[int, int]]] = {}
    for top, bottom, column in merges:
        if bottom > top and column >= 0:
            starting.setdefault(top, []).append((column, bottom))
    merged: dict[int, tuple[int, str]] = {}
    for number, row in rows:
        if not "".join(row).strip():
            continue
        if starting:
            merged = {column: item for column, item in merged.items() if item[0] >= number}
            merged |= {column: (end, row[column]) for column, end in starting.get(number, ()) if column < len(row)}
            for column, (_, cell) in merged.items():
                row += [""] * (column + 1 - len(row))
                row[column] = cell
        yield number, row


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
