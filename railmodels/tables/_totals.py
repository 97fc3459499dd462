"""Find the rows that sum or average other rows.

A row is compared with the runs of rows that reach from it to a break: an end of the table, a blank row, a heading or
another total. Its label, and whether it could be a record at all, set how unlikely the agreement must be by chance.
"""

import math
import re
from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

_TOTAL = (
    r"(?:grand |sub-? ?|sous[- ]|del|zwischen|gesamt)?(?:total[est]?|totaal|sum[ms]?[ae]?)|(?:ins)?gesamt|i ?alt|[σ∑]"
    r"|averages?|avg|mean|mittelwert|durchschnitt|moyenne|gemiddelde?|(?:gjennom|genom|gennem)?snitt?|promedio|ø"
)
_STATISTIC = r"min(?:imum)?|max(?:imum)?|median|st(?:andar)?d?\.? ?dev(?:iation)?|std|sd|count|n"
_LABELS = (
    ("bare", re.compile(rf"\W*(?:{_TOTAL})\W*(?:\(.*\)\W*)?").fullmatch),
    ("statistic", re.compile(rf"(?:{_STATISTIC})\W*").fullmatch),
    ("phrase", re.compile(rf"\b(?:{_TOTAL})\b|\bgesamt|^(?:over)?all\b").search),
)
_LAST_WORD = re.compile(rf"(?:\b(?:{_TOTAL})|^(?:over)?all)\W*$")  # 'Fleet total', unlike 'Total renewal'


@dataclass(frozen=True)
class Candidate:
    """What a row's cells say of it, apart from its arithmetic."""

    label: str  # bare ('Total'), phrase ('Fleet total'), statistic ('Max') or nothing
    text: str
    lacking: bool  # a cell that a record needs is blank or unreadable
    ordinary: bool  # it has a date, an outcome or a name of the kind that only records have
    dated: bool
    edge: bool  # it is among the first or last few rows


@dataclass(frozen=True)
class _Agreement:
    chance: float = 1.0  # roughly, that a record would agree so well by accident
    share: float = 0.0  # of the row's numbers that agree
    terms: int = 0
    sums: int = 0  # columns that agree as sums of several numbers
    columns: int = 0  # that agree, and are not one another rescaled
    rough: bool = False  # most columns come near their sums, as in a total that is out of date


def label_of(cells: Iterable[str]) -> tuple[str, str]:
    """The kind of label that a row has, and the cell that holds it."""
    texts = [cell.lower() for cell in cells if 0 < len(cell) < 80 and (" " in cell or not cell[-1].isdigit())]
    return next(((kind, text) for kind, fits in _LABELS for text in texts if fits(text)), ("", ""))


def find_totals(numbers: list[np.ndarray], candidates: dict[int, Candidate], gaps: Iterable[int]) -> dict[int, str]:
    """The positions of the rows that are a `total`, are `likely` one, or are kept although `doubtful`.

    `numbers` holds the columns, and `gaps` the positions before which the table breaks.
    """
    count, verdicts = len(numbers[0]) if numbers else 0, dict[int, str]()
    uses = Counter(row.text for row in candidates.values())
    suspects = [at for at, row in candidates.items() if row.label == "bare" and not row.ordinary]
    marked = [at for at, row in candidates.items() if row.lacking or (row.label and not row.ordinary)]
    breaks = sorted({0, count, *gaps, *marked, *(at + 1 for at in marked)})
    sums = _Sums(numbers, suspects)
    for order in (sorted(candidates), sorted(candidates, reverse=True)) if numbers else ():
        for at in (at for at in order if verdicts.get(at) != "total"):
            row = candidates[at]
            if not (verdict := _verdict(row, sums.best(at, _runs(at, breaks, count), row))):
                continue
            verdicts[at] = verdict
            if verdict == "total" and not row.ordinary and at not in sums.out:
                insort(breaks, at)
                insort(breaks, at + 1)
                sums.leave_out(at)
    # Rows that share a label stand or fall together: 'Subtotal' of a single row, or a fault code SUM.
    agreed = Counter(candidates[at].text for at, verdict in verdicts.items() if verdict == "total")
    for at, row in candidates.items():
        if row.text and uses[row.text] > 1:
            if agreed[row.text] < (0.8 if row.ordinary else 0.5) * uses[row.text] and not row.lacking:
                verdicts.pop(at, None)
                if row.label == "bare" and not row.dated:
                    verdicts[at] = "doubtful"
            elif not row.ordinary and agreed[row.text]:
                verdicts.setdefault(at, "likely")
    return verdicts


def _runs(at: int, breaks: list[int], count: int) -> list[tuple[int, int]]:
    near = bisect_left(breaks, at)
    starts = {0, 1, 2, *breaks[max(near - 3, 0) : near]}
    ends = {count, count - 1, count - 2, *breaks[near : near + 5]}
    return [(start, at) for start in sorted(starts) if start < at] + [(at + 1, e) for e in sorted(ends) if e > at + 1]


def _verdict(row: Candidate, found: _Agreement) -> str:
    most, whole = found.share >= 0.6, found.share == 1
    if row.ordinary:
        if not (found.sums and most):
            return ""
        if row.label in ("bare", "phrase") and found.chance < (0.3 if row.label == "bare" and not row.dated else 1e-3):
            return "total"
        return "doubtful" if row.label == "bare" or (row.edge and found.terms > 2 and found.chance < 3e-3) else ""
    if row.label == "bare":
        if row.lacking or whole or (most and found.sums) or found.chance < 0.02:
            return "total"
        return "likely" if row.edge else "doubtful"
    if row.label == "statistic":
        return (
            "total" if row.edge and found.terms > 2 and (whole and found.chance < 0.05 or row.lacking and most) else ""
        )
    if row.label:
        if most and found.chance < (0.02 if found.terms > 2 else 1e-3):
            return "total"
        if row.lacking:  # if it is not passed over, it is refused
            return "total" if most and (found.sums or _LAST_WORD.search(row.text)) else ""
        if whole and (found.terms > 1 or found.chance < 0.05):
            return "likely"
        suspect = row.edge and (found.rough or _LAST_WORD.search(row.text))
        return "doubtful" if suspect or (found.sums and found.chance < 0.02) else ""
    if row.lacking:
        enough = found.terms > 2 or (whole and found.sums > 1)
        return "total" if most and enough and found.chance < (0.03 if found.sums else 1e-3) else ""
    rare = (1e-3 if found.sums > 1 else 1e-5) * (1 if row.edge else 0.01)
    enough = found.terms > 2 or (whole and found.sums > 2)
    if enough and found.chance < rare and (whole or found.share >= 0.8 and found.sums > 2):
        return "total"
    if whole and row.edge and found.columns == 1:  # of a dozen rows, one often lies at the mean of the rest
        unusual = 0.01 if found.sums and found.terms > 2 else 5e-4
    elif whole and row.edge:
        unusual = 3e-3 if found.terms < 3 else 0.05 if found.sums else 0.02
    else:
        unusual = 1e-3 if row.edge and found.sums > 1 and found.terms > 2 else 1e-6
    return "doubtful" if most and found.terms > 1 and found.chance < unusual else ""


class _Sums:
    """The sums of runs of rows, less the rows that are totals themselves."""

    def __init__(self, numbers: list[np.ndarray], left_out: list[int]) -> None:
        self.numbers, self.out = numbers, set(left_out)
        self._known: dict[tuple[int, int], np.ndarray] = {}

    def leave_out(self, at: int) -> None:
        self.out.add(at)
        self._known = {(start, end): sums for (start, end), sums in self._known.items() if not start <= at < end}

    def _terms(self, column: np.ndarray, start: int, end: int) -> np.ndarray:
        out = [at - start for at in self.out if start <= at < end]
        return np.delete(column[start:end], out) if out else column[start:end]

    def _sums(self, start: int, end: int) -> np.ndarray:
        """For each column the run's sum, its count of numbers, and its count of rows."""
        count = len(self.numbers[0])
        if end - start > count / 2 + 50 and (start, end) != (0, count):
            return self._sums(0, count) - self._sums(0, start) - self._sums(end, count)
        if (start, end) not in self._known:
            parts = [self._terms(column, start, end) for column in self.numbers]
            finite = [np.isfinite(part) for part in parts]
            found = [(part.sum(where=ok), ok.sum(), len(part)) for part, ok in zip(parts, finite, strict=True)]
            self._known[start, end] = np.array(found).T
        return self._known[start, end]

    def best(self, at: int, runs: list[tuple[int, int]], row: Candidate) -> _Agreement:
        values = np.array([column[at] for column in self.numbers])
        places = np.flatnonzero(np.isfinite(values) & (values != 0))
        values, best, rough = values[places], _Agreement(), False
        step = np.array([10.0 ** -len(np.format_float_positional(v, 12).partition(".")[2]) for v in values])
        for start, end in runs if len(places) else ():
            total, filled, rows = self._sums(start, end)[:, places]
            # The cells may have been rounded for show.
            slack = np.minimum(step * np.sqrt(filled) / 2, 1e-3 * abs(values)) + 1e-9 * abs(values)
            near = np.minimum(step / 2, 0.02 * abs(values)) + 1e-9 * abs(values)
            rough |= bool(rows[0] > 2 and np.mean(abs(total - values) < 0.15 * abs(values)) >= 0.6)
            summed = abs(total - values) <= slack
            meant = (abs(total - values * filled) <= near * filled) | (abs(total - values * rows) <= near * rows)
            meant &= (filled > 0) & bool(row.label or row.edge or row.lacking)
            if row.label == "statistic" and row.edge:
                parts = [self._terms(self.numbers[place], start, end) for place in places]
                meant |= [_is_statistic(*each) for each in zip(parts, values, near, strict=True)]
            agree = np.flatnonzero(summed | meant)
            if len(agree) < max(1, 0 if row.label else 0.6 * len(places)):
                continue
            parts = [self._terms(self.numbers[places[each]], start, end)[:1000] for each in agree]
            chances = [
                _chance(part[np.isfinite(part)], values[each], (slack if summed[each] else near)[each], summed[each])
                for part, each in zip(parts, agree, strict=True)
            ]
            distinct = _independent([np.append(part, values[each]) for part, each in zip(parts, agree, strict=True)])
            sums = sum(1 for k in distinct if summed[agree[k]] and np.count_nonzero(np.nan_to_num(parts[k])) > 1)
            found = _Agreement(
                math.prod(chances[k] for k in distinct), len(agree) / len(places), int(rows[0]), sums, len(distinct)
            )
            best = max(best, found, key=lambda one: (one.share >= 0.6, -one.chance, one.share))
        return replace(best, rough=rough)


def _is_statistic(part: np.ndarray, value: float, near: float) -> bool:
    part = part[np.isfinite(part)]
    if len(part) < 2:
        return False
    statistics = (part.min(), part.max(), np.median(part), part.std(), part.std(ddof=1), len(part))
    return any(abs(statistic - value) <= near for statistic in statistics)


def _chance(terms: np.ndarray, value: float, slack: float, summed: bool) -> float:
    """How easily a record's number would fall on this sum or mean: easily, if the numbers are few and round."""
    if np.count_nonzero(terms) < 2:
        return 1.0
    largest = max(float(abs(terms).max()), abs(value))
    scale = 10.0 ** (11 - math.floor(math.log10(max(largest, 1e-200))))
    grain = max(int(np.gcd.reduce(np.round(np.append(terms, value) * scale).astype(np.int64))) / scale, 2 * slack)
    if summed:
        most = float(abs(terms).max())
        return min(grain / most, 1) * (most / largest) ** 2
    spread = float(np.subtract(*np.quantile(terms, [0.9, 0.1])))
    return max(min(grain / spread, 1), float(np.mean(abs(terms - value) <= slack))) if spread else 1.0


def _independent(columns: list[np.ndarray]) -> list[int]:
    """Those of the columns that are not just an earlier one rescaled."""
    shapes, kept = list[np.ndarray](), []
    for place, column in enumerate(columns):
        shape = np.nan_to_num(column, posinf=0, neginf=0) / abs(column[-1])
        shape = shape - shape.mean()
        shape = shape / (abs(shape).max() or 1)
        if not any(min(abs(shape - other).max(), abs(shape + other).max()) < 0.01 for other in shapes):
            shapes.append(shape)
            kept.append(place)
    return kept
