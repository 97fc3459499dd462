"""Lifetime records in the one form that every estimator uses.

A record says that `count` units, watched from age `entry`, failed at an age in (lower, upper]. An exact failure has
lower = upper, and a unit still working has upper = inf.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railmodels.errors import InputError

_LARGEST, _SMALLEST, _MOST_UNITS = 1e100, 1e-100, 1e12


@dataclass(frozen=True, eq=False)
class Records:
    """Checked records. Make them with `Records.of`."""

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    count: np.ndarray
    mode: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        event: ArrayLike,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        last_seen_ok: ArrayLike | None = None,
        mode: ArrayLike | None = None,
    ) -> "Records":
        """Check the columns of a table of records.

        `event` is true for a failure at age `time`, and false for a unit still working then. A failure with a
        `last_seen_ok` other than NaN happened after that age (and after `entry`) and by `time`. `mode` names the
        way in which each failure happened. An error names rows by the index of `time` if that is a pandas Series, and
        otherwise counts them from 1.
        """
        age = _column("time", time, 0.0, None)
        flag = _column("event", event, 0.0, len(age))
        start = _column("entry", entry, 0.0, len(age))
        units = _column("count", count, 1.0, len(age))
        seen = _column("last_seen_ok", last_seen_ok, np.nan, len(age))
        failed = flag == 1
        problems = {
            f"time must be 0 or between {_SMALLEST:g} and {_LARGEST:g}": ~(age <= _LARGEST)
            | ((age > 0) & (age < _SMALLEST)),
            "time is negative": age < 0,
            "event must be 0 or 1": ~failed & (flag != 0),
            "a failure needs a time above 0": failed & (age == 0),
            "entry must be between 0 and time": ~(start >= 0) | (start > np.abs(age)),
            "a failure needs a time above its entry": failed & (start == age) & (age > 0),
            f"count must be between 0 and {_MOST_UNITS:g}": ~((units >= 0) & (units <= _MOST_UNITS)),
            "last_seen_ok must be between 0 and time": (seen < 0) | (seen > np.abs(age)),
        }
        if found := [f"{_name_rows(time, bad)}: {message}" for message, bad in problems.items() if bad.any()]:
            raise InputError("; ".join(found))
        lower = age if last_seen_ok is None else np.where(failed & ~np.isnan(seen), np.maximum(seen, start), age)
        names = None if mode is None else np.asarray(mode, dtype=object)
        if names is not None and names.shape != age.shape:
            raise InputError("mode must be a list with one value for each record")
        return cls(lower, np.where(failed, age, np.inf), start, units, names)

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, rows: Any) -> "Records":
        mode = None if self.mode is None else self.mode[rows]
        return Records(self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows], mode)

    @cached_property
    def failed(self) -> np.ndarray:
        """Which records are failures."""
        return self.upper < np.inf

    @cached_property
    def bracketed(self) -> np.ndarray:
        """Which records are failures known only to within an interval."""
        return self.failed & (self.lower < self.upper)

    @cached_property
    def failures(self) -> float:
        """The number of units that failed."""
        return float((self.count * self.failed).sum())

    @property
    def units(self) -> float:
        """The number of units."""
        return float(self.count.sum())

    @cached_property
    def oldest(self) -> float:
        """The greatest age in the records."""
        return float(np.where(self.failed, self.upper, self.lower)[self.count > 0].max(initial=0))

    @cached_property
    def _peaks(self) -> dict[str, Any]:
        """Each distribution's maximum, kept so that the same records are never fitted twice."""
        return {}

    def _informative(self) -> "Records":
        """Without the records whose likelihood is 1: no units, or no time under watch."""
        useful = (self.count > 0) & (self.failed | (self.lower > self.entry))
        return self if useful.all() else self[useful]


def _column(name: str, values: ArrayLike | None, default: float, length: int | None) -> np.ndarray:
    if values is None and length is not None:
        return np.full(length, default)
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers") from None
    if column.ndim == 0 and length is not None:
        return np.full(length, column)
    if column.ndim != 1 or length not in (None, len(column)):
        raise InputError(f"{name} must be a list with one value for each record")
    return column


def _name_rows(time: Any, bad: np.ndarray, most: int = 10) -> str:
    rows = np.flatnonzero(bad)
    names = time.index[rows[:most]] if hasattr(time, "iloc") else rows[:most] + 1
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, names))}{more}"
