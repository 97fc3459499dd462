"""Numbers as people write them, and the evidence that tells a decimal comma from a thousands comma."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from railmodels.errors import InputError
from railmodels.tables._cells import JOIN, NUMBER, Grid, Values
from railmodels.tables._plain import decimals
from railmodels.tables._report import Report

NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_TIDY = str.maketrans("\u2212\u2013\u2019\u02bc", "--''")
_CURRENCY = re.compile(r"^([+-]?)[€$£¥] *| *[€$£¥]$")
_NO_CENTS = re.compile(r"(.*[0-9])([.,:])[-—]{1,2}")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[ '][0-9]{{3}})+|(?:[{other}][0-9]{{3}})+))(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in _OTHER.items()
}
_GROUPED = {mark: re.compile(rf"(?:(?:{_SPELLING[mark].pattern})?\0)*+") for mark in NAMES}
_STORED = re.compile(rf"(?:{NUMBER}[^\0]*+|\0)*+")
_TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(?: ?%)?")
_SMALL_WHOLE = re.compile(rf"\0{NUMBER}?[1-9][0-9]{{0,2}}\0")
_LEADING_ZERO = re.compile(r"(\0[^0-9\0]*)0")
_SHAPE = str.maketrans("012345678z", "9999999990")


def parse_decimal(decimal: object) -> str | None:
    if decimal is None or decimal == "":
        return None
    mark = {".": ".", "point": ".", "dot": ".", "period": ".", ",": ",", "comma": ","}.get(str(decimal).strip().lower())
    if mark is None:
        raise InputError(f'decimal must be "." or "," (or point or comma), not {decimal!r}.')
    return mark


def _tidy(cell: str) -> str:
    """Plain digits, spaces and minus, and no currency sign. Accountants write -5 as (5) or 5-, and 5.00 as 5,-."""
    if not cell.isascii():
        # Only wide digits and spaces are folded: 10² is not 102.
        folded = (unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c for c in cell)
        cell = "".join(folded).translate(_TIDY)
    elif "$" not in cell and not cell.endswith((")", "-")):
        return cell
    if whole := _NO_CENTS.fullmatch(cell):
        cell = whole[1] + whole[2].replace(":", "")
    elif cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):
        cell = "-" + cell[:-1]
    return _CURRENCY.sub(r"\1", cell) if len(cell) < 100 else cell


def plain(cell: str, mark: str | None) -> str | None:
    """The cell in Python's spelling, or None if it is no number. With no `mark`, None also if it is ambiguous."""
    if cell.startswith(NUMBER):
        return cell[1:]
    cell = _tidy(cell)
    if mark is None:
        return None if _TWO_WAYS.fullmatch(cell) else plain(cell, ".") or plain(cell, ",")
    percent = cell.endswith("%") and "e" not in cell.lower()
    cell = cell[:-1].rstrip() if percent else cell
    if not _SPELLING[mark].fullmatch(cell):
        return None
    return repr(float(_respelt(cell, mark) + "e-2")) if percent else _respelt(cell, mark)


def is_number(cell: str) -> bool:
    return bool(plain(cell, ".") or plain(cell, ","))


def _respelt(text: str, mark: str) -> str:
    return text.replace(_OTHER[mark], "").replace(" ", "").replace("'", "").replace(",", ".")


def is_ambiguous(cell: str) -> bool:
    return bool(_TWO_WAYS.fullmatch(_tidy(cell.removeprefix("'"))))


def _evidence(blocks: list[str]) -> Counter[str]:
    """Count the cells that need a decimal '.' or ',', that have an ambiguous '.?' or ',?', or that are 'text'."""
    votes = Counter[str]()
    for block in blocks:
        if ("." not in block and "," not in block) or _STORED.fullmatch(block):
            continue
        if not votes and len(block) > 40_000:  # its start will most likely settle it
            votes = _evidence([block[:30_000].rpartition(JOIN)[0]])
            block = block[block.rfind(JOIN, 0, 30_000) + 1 :]
        if (votes["."] > 1000 and "," not in block) or (votes[","] > 1000 and "." not in block):
            continue  # settled, and nothing here can contradict it
        # Only a leading zero matters (0,123 is not ambiguous), so a block has few distinct shapes.
        shapes = _LEADING_ZERO.sub(r"\1z", JOIN + block.replace("z", "y")).translate(_SHAPE).split(JOIN)
        for shape, count in Counter(shapes).items():
            marks = [mark for mark in NAMES if plain(shape, mark)]
            if len(marks) == 1:
                votes[marks[0]] += count
            elif is_ambiguous(shape):
                votes[".?" if "." in shape else ",?"] += count
            elif shape and not marks:
                votes["text"] += count
    return votes


def decimal_marks(grid: Grid, places: Sequence[int], given: str | None, report: Report) -> dict[int, str | None]:
    """The decimal mark of each of these columns, or None where the file leaves it open.

    A column's own cells come first, then these other columns. A column that is not used has no say.
    """
    if given:
        return dict.fromkeys(places, given)
    votes = {place: _evidence(grid.columns[place]) for place in places}
    shown = {mark for vote in votes.values() for mark in NAMES if vote[mark]}
    doubts = {mark for vote in votes.values() for mark in NAMES if vote[mark + "?"]}
    delimiter = grid.layout.delimiter
    if not shown and "." in doubts and delimiter == ",":
        shown = {"."}
    if not shown and doubts == {"."} and delimiter != ";":
        # 1.234 beside 950 may well be thousands. In a column where every number has a point, it hardly is.
        doubted = [block for place in places if votes[place][".?"] for block in grid.columns[place]]
        if not any(_SMALL_WHOLE.search(f"\0{block}\0") for block in doubted):
            shown = {"."}
            report.note(
                'Numbers such as 1.234 were read with a decimal point. If they are thousands, set decimal to ",".'
            )
    marks: dict[int, str | None] = {}
    for place, vote in votes.items():
        if vote["."] or vote[","]:
            mark = "." if vote["."] >= vote[","] else ","
        elif len(shown) == 1:
            (mark,) = shown
        else:
            marks[place] = None
            continue
        marks[place] = mark
        if vote[_OTHER[mark] + "?"]:
            reading = f"1{_OTHER[mark]}234 was read as 1234"
            report.note(f"The file has decimal {NAMES[mark]}s, so {reading}. If that is wrong, set decimal.")
    return marks


def numbers(block: str, mark: str | None) -> np.ndarray:
    """A block's numbers, with NaN for each cell that is none."""
    quick, cells = None, block
    if (mark or "." not in block) and len(block) > 2_000 and (found := decimals(block, mark or ".")) is not None:
        return found
    if NUMBER in block:
        quick = block.replace(NUMBER, "").split(JOIN) if _STORED.fullmatch(block) else None
    elif (mark or "." not in block) and not block.encode().translate(None, f"0123456789eE+-\0{mark or '.'}".encode()):
        quick = block.replace(",", ".").split(JOIN)
    elif mark or ("." not in block and "," not in block):
        block = block.replace("\xa0", " ").replace("\u202f", " ")
        if _GROUPED[mark or "."].fullmatch(block + JOIN):
            quick = _respelt(block, mark or ".").split(JOIN)
    if quick:
        try:
            return np.array([cell or "nan" for cell in quick] if "" in quick else quick, dtype=float)
        except ValueError:
            pass
    return Values(lambda cell: _number(cell, mark), float)(cells)


def _number(cell: str, mark: str | None) -> float:
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return -math.inf if cell[0] == "-" else math.inf
    return float(plain(cell.removeprefix("'"), mark) or "nan")
