"""Tell subheadings and footnotes from records that were left unfinished, which must not be passed over."""

import re
from collections.abc import Iterable, Mapping

from railmodels.tables._cells import ERROR, NUMBER, as_text

# A footnote's mark, a report's '12 rows selected' or 'Page 2', or a heading's colon.
_REMARK = re.compile(
    r"^(?:[*†‡¹²³©]|#(?! ?[0-9]|\w)|//|[-=_]{3}|\(?[0-9a-z]\) |\(?[0-9]+ (?:rows?|records?)\b)|:$"
    r"|(?i:^(?:page|seite|side|sida|pagina) [0-9]+(?: ?\S{1,3} ?[0-9]+)?$|^end(?: of \w+)?$)"
)
_CAPTION = re.compile(r"[^\W\d]+: ")  # 'Source: depot', which in the midst of a table may as well be a name
_RULE = re.compile(r"[-=_+|: ]{3,}")
_DASHES = re.compile(r"[-–—`\[\]]+")
_DATE = re.compile(r"[0-9]+[-/.][0-9]+[-/.][0-9]+")


def has_word(cell: str) -> bool:
    return not cell.startswith((NUMBER, ERROR)) and bool(re.search(r"[^\W\d]", cell))


def is_second_header(row: list[str], typed: Iterable[int]) -> bool:
    """Whether the columns that need values each hold other words, such as translations, symbols or explanations."""
    words = [row[place] for place in typed]
    return len(set(words)) == len(words) > 2 and all(re.match(r"[^\W\d]", word) for word in words)


def is_numbering(row: list[str]) -> bool:
    """Whether the row counts the columns: 1, 2, 3, 4."""
    return len(row) > 3 and all(as_text(cell).strip("().") == str(at) for at, cell in enumerate(row, 1))


def find_remarks(
    cells: Mapping[int, list[str]],
    empty: list[int],
    known: set[int],
    gaps: set[int],
    typed: set[int],
    used: set[int],
    count: int,
) -> set[int]:
    """Which of the `empty` rows, which hold no value, are no records, beside those `known` to be none.

    `cells` holds rows by their position among `count`, and `gaps` the positions that follow a blank row. `used` holds
    the places of our columns, and `typed` those that are not text.
    """
    filled = {at: {c for c in cells[at] if c and c[0] != ERROR and not _RULE.fullmatch(c)} for at in empty}
    records = [row for at, row in cells.items() if at not in filled][:200]
    gaps = gaps if len(gaps) < count / 2 else set()  # else the table is double spaced
    remarks, lone = known | {at for at in empty if all(map(_DASHES.fullmatch, filled[at]))}, []
    foot = next((at + 1 for at in range(count - 1, -1, -1) if at not in filled), 0)
    for at in (at for at in empty if len(filled[at]) == 1 and at not in known):
        (text,) = filled[at]
        place, wide = cells[at].index(text), len(cells[at]) > 1
        sparse = place not in used and 2 * sum(bool(row[place]) for row in records) < len(records)
        misplaced = place in typed and wide and len(re.findall(r"[^\W\d]", text)) > 2 and not text[0].isdigit()
        numbered = place not in used and as_text(text) == str(at + 1) and all(k in filled for k in (at, count - 1))
        caption = _CAPTION.match(text) and (at == 0 or place not in used)
        if _REMARK.search(as_text(text)) or caption or misplaced or (sparse and has_word(text)) or numbered:
            remarks.add(at)
        elif has_word(text) and wide:
            lone.append(at)
    if 0 in filled and is_second_header(cells[0], typed):
        remarks.add(0)
    remarks |= _subheadings(lone, remarks, set(filled), gaps, count)
    # Under the last record, a footnote follows a blank row or another footnote, or is a sentence.
    for at in (at for at in range(foot, count) if filled[at]):
        texts = list(dict.fromkeys(as_text(cell) for cell in cells[at] if cell in filled[at]))
        follows = at > foot and at - 1 in remarks
        short = len(texts) == 1 or len(texts) == 2 and (follows or _DATE.match(texts[1]))
        wordy = len({cells[at][place] for place in typed if has_word(cells[at][place])}) > 2  # as signatures are
        apart = (at in gaps or follows) and (short or wordy)
        place = next(place for place, cell in enumerate(cells[at]) if cell in filled[at])
        usual = {row[place] for row in records} if place in used - typed else set()
        if cells[at][place] in usual or sum(cells[at][p] in filled[at] for p in used - typed) > 1 and not apart:
            continue  # it names what the records name
        spaces = max([4 * len(texts), *(name.count(" ") + 1 for name in usual)])
        caption = _CAPTION.match(texts[0]) and not any(map(_CAPTION.match, usual))
        if (apart and any(map(has_word, texts))) or _REMARK.search(texts[0]) or caption or texts[0].count(" ") > spaces:
            remarks.add(at)
    return remarks


def _subheadings(lone: list[int], remarks: set[int], empty: set[int], gaps: set[int], count: int) -> set[int]:
    """Of the rows that hold only a name, those that head records.

    One stands after a blank row, or else there are several and the table starts with as many as ever stand together.
    """
    heights: dict[int, int] = {}  # how many rows down the next record is
    for at in reversed(lone):
        if at + 1 in heights or (at + 1 < count and at + 1 not in empty):
            heights[at] = heights.get(at + 1, 0) + 1
    first = next((at for at in range(count) if at not in remarks), 0)
    depth = heights.get(first, int(first > 0))
    several = len(heights) + len(remarks) > depth
    return {at for at, height in heights.items() if (several and height <= depth) or (at in gaps and height == 1)}
