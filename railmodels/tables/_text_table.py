"""Read a table that has no schema."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from railmodels.tables import _limits, _numbers
from railmodels.tables._cells import ERROR, JOIN, NUMBER, as_text
from railmodels.tables._convert import AMBIGUOUS_NUMBER, SPREADSHEET_ERROR
from railmodels.tables._grid import find_headers, gather, note_rows_above
from railmodels.tables._header import key
from railmodels.tables._report import quoted
from railmodels.tables._schema import Column
from railmodels.tables._source import Source, new_report, open_layouts

_LIST = re.compile(r"[^,]+(?:,[^,]+)+")
_MERGED = rf"{NUMBER}(?:[0-9]{{3,}}\.[0-9]+|[0-9]{{6,}})"


def read_text_table(
    path: Source,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    known: Iterable[str] = (),
    lists: Iterable[str] = (),
) -> pd.DataFrame:
    """Read a table that has no schema: every column under its own header, as text, indexed by row number.

    Numbers are respelt as Python spells them ("1,5" becomes "1.5"), except in a column that holds lists such as
    "1,2,3".

    Parameters
    ----------
    path : path or DataFrame
    decimal, encoding, sheet : optional
        As for `read_table`.
    known : names
        Headers to expect, which help to find the header row.
    lists : names
        Columns whose cells are lists, so that "1000,350" is two numbers. They are given as typed.

    Examples
    --------
    >>> cases = pd.DataFrame({"radii": ["1000,350"], "discount": ["0,97"]})
    >>> read_text_table(cases, lists=["radii"]).values.tolist()
    [['1000,350', '0.97']]
    """
    report, lists = new_report(path), set(map(key, lists))
    given, expected = _numbers.parse_decimal(decimal), [Column(name, "text", required=False) for name in known]
    (heading,) = find_headers(open_layouts(path, encoding, sheet, report), expected, [], report)
    grid = gather(heading, _limits.ROWS, report)
    rows, shown = np.concatenate(grid.row_numbers), grid.labels
    cells = [JOIN.join(blocks).split(JOIN) for blocks in grid.columns]
    listing = [place for place, label in enumerate(shown) if key(label) in lists]
    numeric = [at for at, column in enumerate(cells) if at not in listing and not any(map(_is_list, set(column)))]
    marks = _numbers.decimal_marks(grid, numeric, given, report)
    note_rows_above(heading, numeric, report)
    data = {}
    for place, column in enumerate(cells):
        if not shown[place] and not any(column):
            continue
        name, texts = shown[place] or f"Unnamed: {place}", {cell: as_text(cell) for cell in column}
        faults = {SPREADSHEET_ERROR: {cell for cell in texts if cell.startswith(ERROR)}}
        if place in marks:
            texts = {cell: _numbers.plain(cell, marks[place]) or text for cell, text in texts.items()}
            doubted = () if marks[place] else filter(_numbers.is_ambiguous, texts)
            faults[AMBIGUOUS_NUMBER] = {cell for cell in doubted if not cell.startswith("'")}
        for message, bad in faults.items():
            where = [at for at, cell in enumerate(column) if cell in bad]
            report.fault(message.format(quoted(name)), rows[where], (texts[column[at]] for at in where))
        if place in listing:
            # Typed into a spreadsheet, 1000,350 becomes the number 1000.35 or 1000350.
            merged = [cell for cell in texts if grid.layout.sheet and re.fullmatch(_MERGED, cell)]
            if merged:
                report.warn(
                    f"{quoted(name)} holds lists, but the workbook stores {as_text(merged[0])} as one number. "
                    "If you typed a list, put a space after each comma."
                )
            commas = given == "," or (not given and "," in marks.values())
            if commas and (doubted_lists := [text for text in texts.values() if re.fullmatch(r"\d+,\d+", text)]):
                report.note(
                    f"{quoted(name)} holds lists, so {quoted(doubted_lists[0])} was read as two numbers. "
                    "Write the decimals in a list with a point."
                )
        data[name] = [texts[cell] for cell in column]
    report.raise_faults()
    frame = pd.DataFrame(data, index=rows)
    frame.attrs = report.attrs(rows, given=list(data), headers={name: name for name in data})
    return frame


def _is_list(cell: str) -> bool:
    numbers_in_it = _LIST.fullmatch(cell) and all(_numbers.plain(part, ".") for part in cell.split(","))
    return bool(numbers_in_it) and not _numbers.is_number(cell)
