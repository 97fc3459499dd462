"""What the reader has to tell the user: its assumptions, its doubts, and every bad row in one message."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railmodels.errors import DoubtWarning, InputError
from railmodels.words import listed

_SPELT_OUT = 20  # more rows than this are given as ranges
_RANGES = 500  # more ranges than this are counted


def quoted(text: str) -> str:
    """A user's text, short and on one line."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def quoted_list(texts: Sequence[str], most: int = 30) -> str:
    return listed(map(quoted, texts), most)


def _row_list(rows: ArrayLike) -> str:
    """'row 3', 'rows 3, 4, 9' or, for many, 'rows 3-40, 52'."""
    numbers = np.unique(rows)
    if len(numbers) > 5 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"rows {numbers[0]}-{numbers[-1]}"
    if len(numbers) <= _SPELT_OUT:
        return ("row " if len(numbers) == 1 else "rows ") + ", ".join(map(str, numbers))
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    starts, ends = numbers[np.r_[0, breaks + 1]][:_RANGES], numbers[np.r_[breaks, -1]][:_RANGES]
    text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))
    more = int((numbers > ends[-1]).sum())
    return f"rows {text}" + (f" and {more:,} more up to row {numbers[-1]}" if more else "")


@dataclass
class Report:
    """Notes, warnings and faults gathered while one file is read."""

    source: str
    code_page_assumed: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sheets: dict[str, int] = field(default_factory=dict)  # what was added to the row numbers of each stacked sheet
    short_rows: list[int] = field(default_factory=list)
    faults: dict[str, tuple[list[np.ndarray], list[str]]] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def fresh(self) -> "Report":
        """An empty report on the same file."""
        return Report(self.source, self.code_page_assumed, sheets=self.sheets)

    def take(self, *others: "Report") -> None:
        for other in others:
            self.notes += other.notes
            self.warnings += other.warnings
            for message, (rows, cells) in other.faults.items():
                self.fault(message, np.concatenate(rows), cells)

    def rows(self, rows: ArrayLike) -> str:
        """The rows by the numbers that a spreadsheet shows, and by their sheet if several were read."""
        if not self.sheets:
            return _row_list(rows)
        numbers, sheets = np.asarray(rows), list(self.sheets.items())
        owners = np.searchsorted(list(self.sheets.values()), numbers) - 1
        parts = [(numbers[owners == at], *sheets[at]) for at in np.unique(owners)]
        return "; ".join(f"{_row_list(part - offset)} of {quoted(name)}" for part, name, offset in parts)

    def attrs(self, rows: ArrayLike = (), **found: Any) -> dict[str, Any]:
        """What a frame of these `rows` carries of its reading. The warnings are issued to the reader's caller."""
        if self.short_rows and len(short := np.intersect1d(self.short_rows, rows)):
            self.note(f"Cells missing from the end of {self.rows(short)} were taken as blank.")
        for text in self.warnings:
            warnings.warn(f"{self.source}: {text}", DoubtWarning, stacklevel=3)
        told = {"source": self.source, "notes": self.notes, "warnings": self.warnings, "sheets": self.sheets}
        return told | {"units": {}, "currency": "", "others": []} | found

    def fault(self, message: str, rows: ArrayLike, cells: Iterable[str] = ()) -> None:
        """Record that `rows` are bad, with a few of their `cells` as examples."""
        if not np.size(rows):
            return
        known, examples = self.faults.setdefault(message, ([], []))
        known.append(np.asarray(rows, dtype=np.int64))
        for cell in cells:
            if len(examples) >= 3:
                break
            if cell and cell not in examples:
                examples.append(cell)

    def bad_rows(self) -> np.ndarray:
        parts = [part for rows, _ in self.faults.values() for part in rows]
        return np.unique(np.concatenate(parts)) if parts else np.empty(0, np.int64)

    def raise_faults(self) -> None:
        if not self.faults:
            return
        count = len(self.bad_rows())
        lines = [f"{self.source} has {count:,} bad row{'s' * (count > 1)}:"]
        groups = [(np.concatenate(rows), message, cells) for message, (rows, cells) in self.faults.items()]
        for rows, message, cells in sorted(groups, key=lambda group: group[0].min()):
            lines.append(f"  {self.rows(rows)}: {message}" + (f" (found {quoted_list(cells[:3])})" if cells else ""))
        raise InputError("\n".join(lines))
