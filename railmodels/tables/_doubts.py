"""What a table's cells reveal of its past: names spelt in several ways, hidden rows, and rows pasted twice."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from railmodels.tables._cells import Grid, Looks
from railmodels.tables._report import Report, quoted
from railmodels.words import listed

_INVISIBLE = re.compile("[\0-\x08\x0e-\x1b\x7f\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_WHOLE = re.compile(r"(-?[0-9]+)[.,]00?")
_ROUNDED = re.compile(r"\0([1-9](?:[.,][0-9]{1,5})?E\+1[0-9])\0")
_DITTO = re.compile(r"""\0(-? ?(?:["“”„〃]|''|,,) ?-?|[Dd]itto)\0""")
_PADDED = re.compile(r"\0(0+[1-9][0-9]*)(?=\0)")
_PLAIN_NAMES = re.compile(r"(?:[!-+\-/-~]++(?: (?=[!-~]))?|[.,](?!00?(?:\0|$))|\0)*+")


def one_spelling(counts: Mapping[str, int], unique: bool, title: str, report: Report) -> dict[str, str]:
    """The spelling to use in place of each name that is another way to write one.

    Invisible characters, repeated spaces and the '.0' of a whole number never tell names apart. Case may do so in a
    short code or in a column of unique names, so there the names are kept apart.
    """
    joined, changes = "\0".join(counts), dict[str, str]()
    if not _PLAIN_NAMES.fullmatch(joined):
        # 1.0 beside 1.1 is an item number, not a whole number that passed through a float.
        numbered = bool(re.search(r"(?:^|\0)[0-9]+[.,][0-9]*[1-9]", joined))
        groups = _groups(counts, map(_plain, counts))
        cases = Counter(map(str.casefold, groups))
        for plain, spellings in groups.items():
            whole = not numbered and _WHOLE.fullmatch(spellings[0])
            rivals = len(spellings) > 1 or cases[plain.casefold()] > 1
            if plain and (rivals or whole or _INVISIBLE.search(spellings[0][:1] + spellings[0][-1:])):
                changes |= {spelling: plain for spelling in spellings if spelling != plain}
        if changes:
            examples = listed([f"{quoted(old)} as {quoted(new)}" for old, new in changes.items()], 3)
            report.note(f"In {title}, spellings that look alike were read as one name: {examples}.")
    names: Mapping[str, int] = counts
    if changes:
        names = merged = Counter[str]()
        for name, count in counts.items():
            merged[changes.get(name, name)] += count
    if len(set(map(str.casefold, names))) == len(names):
        return changes
    fates: dict[bool, list[str]] = {True: [], False: []}
    cased: dict[str, str] = {}
    for folded, spellings in _groups(names, map(str.casefold, names)).items():
        if len(spellings) > 1:
            one = not unique and bool(re.search(r"[^\W\d_]{4}", folded)) and (" " in folded or _is_word(spellings))
            fates[one].append(" / ".join(map(quoted, spellings[:3])))
            cased |= dict.fromkeys(spellings, max(spellings, key=names.__getitem__)) if one else {}
    for one, advice in (
        (True, "read as one. If they are not, rename one"),
        (False, "kept apart. If they are one, respell"),
    ):
        if fates[one]:
            report.warn(f"In {title}, names that differ only in case were {advice}: {listed(fates[one])}.")
    return cased | {old: cased.get(new, new) for old, new in changes.items()}


def _plain(name: str) -> str:
    name = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", name)).split())
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def _is_word(spellings: list[str]) -> bool:
    """Whether each is a word in small letters, in capitals or with a capital first, unlike the codes aBcD and AbCd."""
    return all(each.islower() or each.isupper() or each[1:].islower() for each in spellings)


def _groups(names: Iterable[str], keys: Iterable[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, shared in zip(names, keys, strict=True):
        groups.setdefault(shared, []).append(name)
    return groups


def warn_of_looks(looks: Looks, offset: int, rows: np.ndarray, report: Report) -> None:
    """Warn of the `rows` that the user may believe to be left out."""
    for numbers, how, undo in (
        (looks.hidden, "hidden or filtered out", "show them"),
        (looks.struck, "struck through", "clear the format"),
    ):
        if numbers and len(read := np.intersect1d(np.add(list(numbers), offset), rows)):
            report.warn(
                f"Rows that are {how} were read like the rest: {report.rows(read)}. "
                f"Delete them if they should not count, and {undo} if they should."
            )


def warn_of_names(counts: Mapping[str, int], codes: np.ndarray, title: str, report: Report) -> None:
    """Warn of names that a spreadsheet spoilt, or that were not typed out. `codes` numbers each row's, or is -1."""
    joined = "\0" + "\0".join(counts) + "\0"
    if rounded := _ROUNDED.search(joined):
        report.warn(
            f"In {title}, a spreadsheet has rounded long numbers to the likes of {rounded[1]}, so different ones may "
            "count as one. Import the original column again as text."
        )
    if ditto := _DITTO.search(joined):
        report.warn(f"In {title}, {quoted(ditto[1])} was read as a name. If it repeats the row above, type that out.")
    if padded := next((name for name in _PADDED.findall(joined) if name.lstrip("0") in counts), None):
        report.warn(f"In {title}, {padded} and {padded.lstrip('0')} were kept apart. If they are one, respell one.")
    filled = np.flatnonzero(codes >= 0)
    sparse = 1 < len(counts) == len(filled) < len(codes) / 2
    if sparse and filled[0] == 0 and np.diff(filled, append=len(codes)).min() > 1:
        report.warn(
            f"In {title}, each name stands once, above blank cells, which were read as blank. "
            "If it holds for the rows below it, fill it down."
        )


def warn_of_repeats(grid: Grid, values: Iterable[np.ndarray], report: Report) -> None:
    """Warn of a run of rows that repeats an earlier run. Single rows may well be alike, so they pass."""
    marks = np.zeros(sum(map(len, grid.row_numbers)), np.uint64)
    for column in sorted(values, key=lambda column: column.dtype == object):
        if column.dtype == object:
            if _repeats(marks) < 3:
                return
            column = pd.factorize(column)[0]
        marks = (marks ^ (marks >> np.uint64(29)) ^ column.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    if _repeats(marks) < 3:
        return
    codes = pd.factorize(marks)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    distances = np.bincount(np.arange(len(codes)) - firsts[codes])
    distances[:3] = 0
    rows = np.concatenate(grid.row_numbers)
    for _ in range(5):
        distance = int(distances.argmax())
        if distances[distance] < 3:
            return
        distances[distance] = 0
        edges = np.flatnonzero(np.diff(np.r_[False, codes[distance:] == codes[:-distance], False])).reshape(-1, 2)
        start, end = map(int, edges[np.argmax(edges[:, 1] - edges[:, 0])])
        whole = (start, end + distance) == (0, len(codes)) and end >= distance
        # Where few kinds of row make up the table, a short run recurs by chance.
        kinds = np.unique(codes[start:end])
        rarity = -np.log10(np.bincount(codes)[kinds] / len(codes)).sum() - 2 * np.log10(len(codes))
        if not (len(kinds) > 2 and whole or len(kinds) > 4 and rarity > 2):
            continue
        sample = range(start, min(end, start + 20))
        cells = grid.rows(sorted({*sample, *(at + distance for at in sample)}))
        if all(cells[at] == cells[at + distance] for at in sample):  # in the columns that were not used, too
            copy, original = rows[start + distance : end + distance], rows[start : min(end, start + distance)]
            report.warn(
                f"Part of the table seems to be pasted twice: {report.rows(copy)} repeat {report.rows(original)}. "
                "All were counted, so delete the copy if it is one."
            )
            return


def _repeats(marks: np.ndarray) -> int:
    return int((np.diff(np.sort(marks)) == 0).sum())
