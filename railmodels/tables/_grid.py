"""Open a user's file, find the header, and gather the cells under it."""

import os
import stat
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from railmodels.errors import InputError
from railmodels.tables import _limits
from railmodels.tables._cells import JOIN, Grid, Layout
from railmodels.tables._delimited import text_layouts
from railmodels.tables._header import Renames, claims, key, suggestion
from railmodels.tables._report import Report, listed, quoted, row_list

_BLOCK = 2_000  # rows
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or one encrypted with a password",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a compressed file",
    b"{\\rtf": "a word-processor document",
}


@dataclass(frozen=True)
class Heading:
    """The likeliest header of one layout, and the filled rows above it."""

    layout: Layout
    number: int
    cells: list[str]
    above: list[tuple[int, list[str]]]
    complete: bool  # it has every required column
    matches: int


def open_layouts(path: str | os.PathLike[str], encoding: str | None, sheet: object, report: Report) -> list[Layout]:
    """The ways to read a file, judged by its content and not by its name."""
    try:
        file = Path(os.path.expanduser(path))
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is {'a folder, not a' if file.is_dir() else 'not an ordinary'} file.")
        if status.st_size > _limits.FILE_BYTES:
            size, limit = status.st_size / 1e6, _limits.FILE_BYTES / 1e6
            raise InputError(f"{report.source} is {size:,.0f} MB, more than the limit of {limit:,.0f} MB.")
        data = file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{report.source} is {what}. Save the table as plain CSV or xlsx.")
    if not data.startswith((b"PK\3\4", b"PK\5\6")):
        return text_layouts(data, encoding, report)
    from railmodels.tables._workbook import sheet_layouts  # most files need no workbook library

    layouts = sheet_layouts(data, report)
    return layouts if sheet is None or sheet == "" else [_named_sheet(layouts, str(sheet), report.source)]


def _named_sheet(layouts: list[Layout], sheet: str, source: str) -> Layout:
    names = [str(layout.sheet) for layout in layouts]
    for spellings, wanted in ((names, sheet), (list(map(key, names)), key(sheet))):
        if wanted in spellings:
            return layouts[spellings.index(wanted)]
    if sheet in (positions := [str(place + 1) for place in range(len(names))]):
        return layouts[positions.index(sheet)]
    raise InputError(f"{source} has no sheet {quoted(sheet)}.{suggestion(sheet, names)} It has {listed(names)}.")


def find_header(
    layouts: list[Layout], names: Sequence[str], required: Sequence[str], renames: Renames, report: Report
) -> Heading:
    """The sheet or delimiter, and the row, that best match our names."""
    headings, errors = [], {}
    for layout in layouts:
        top: list[tuple[int, list[str]]] = []
        try:
            for number, cells in islice(layout.rows(), _limits.HEADER_ROWS):
                if len(cells) > _limits.COLUMNS and "".join(cells[_limits.COLUMNS :]).strip():
                    raise InputError(f"{report.source} has more than the limit of {_limits.COLUMNS:,} columns.")
                top.append((number, cells[: _limits.COLUMNS]))
        except InputError as error:
            errors[layout] = error  # it is raised again if this layout is the one read
        if top:
            headings.append(_best_row(layout, top, names, required, renames))
    if not headings:
        raise next(iter(errors.values()), InputError(f"{report.source} is empty."))
    if layouts[0].sheet is None:
        best = max(headings, key=lambda one: (one.complete, one.matches, _words(one.cells), len(one.cells)))
        if not best.complete and best.layout in errors:
            raise errors[best.layout]
        if errors and not best.matches and len(best.cells) == 1:
            raise next(iter(errors.values()))
        return best
    complete = [heading for heading in headings if heading.complete]
    if errors and not complete:
        raise next(iter(errors.values()))
    visible = [heading for heading in complete if not heading.layout.hidden] or complete
    if len(visible) > 1:  # a blank template is no rival
        visible = [heading for heading in visible if _has_rows(heading)] or visible[:1]
    if len(visible) > 1:
        sheets = listed([str(heading.layout.sheet) for heading in visible])
        raise InputError(f"{report.source} has several sheets with these columns: {sheets}. Choose one with sheet.")
    best = max(visible or headings, key=lambda heading: (heading.matches, _words(heading.cells)))
    for problem in errors.values():
        report.note(f"One sheet was not searched: {problem}")
    if len(headings) > 1:
        report.note(f"The sheet {quoted(str(best.layout.sheet))} was read. Set sheet to read another.")
    return best


def _has_rows(heading: Heading) -> bool:
    return any(number > heading.number for number, _ in heading.layout.rows())


def _words(cells: list[str]) -> int:
    """How many cells start with a letter, as headers do."""
    return sum(cell.lstrip()[:1].isalpha() for cell in cells)


def _best_row(
    layout: Layout, top: list[tuple[int, list[str]]], names: Sequence[str], required: Sequence[str], renames: Renames
) -> Heading:
    best, best_rank = 0, (False, -1, 0)
    for place, (_, cells) in enumerate(top):
        found = claims(cells, names, renames)
        complete = bool(found) and all(name in found for name in required)
        rank = (complete, len(found), _words(cells))
        if rank > best_rank:
            best, best_rank = place, rank
        elif best_rank[0] and required:
            break
    return Heading(layout, *top[best], top[:best], best_rank[0], best_rank[1])


def gather(heading: Heading, max_rows: int, report: Report) -> Grid:
    """The rows under the header. Rows with too many cells are faults; repeats of the header are passed over."""
    header, is_text, delimiter = heading.cells, heading.layout.sheet is None, heading.layout.delimiter or ""
    named = [place for place, cell in enumerate(header) if cell.strip()] or [0]
    width = len(header) if is_text else named[-1] + 1
    max_rows = min(max_rows, _limits.ROWS, _limits.CELLS // width)
    probe, keys = named[-1], list(map(key, header[:width]))
    probe_text = header[probe].strip().lower()
    grid = Grid(heading.layout, [], [[] for _ in range(width)])
    long, short, repeats, aside, swallowing = [], [], [], [], []
    rows, count = heading.layout.rows(), 0
    for _ in range(len(heading.above) + 1):
        next(rows)
    number = last = heading.number
    while True:
        # One flat list a block: thousands of live row lists would keep the garbage collector busy.
        numbers, flat = [], []
        for number, row in islice(rows, _BLOCK):
            if len(row) != width:
                if is_text and "".join(row[width:]).strip():
                    long.append(number)
                    continue
                if len(row) <= probe:
                    short.append(number)
                row = row[:width] + [""] * (width - len(row))
            if not is_text and not row[probe].strip() and not any(row[place].strip() for place in named):
                aside.append(number)
            elif row[probe].strip().lower() == probe_text and list(map(key, row)) == keys:
                repeats.append(number)
            else:
                numbers.append(number)
                flat += row
        if number == last:
            break
        last, count = number, count + len(numbers)
        if count + len(long) > max_rows:
            raise InputError(f"{report.source} has more than the limit of {max_rows:,} rows for this table.")
        if not numbers:
            continue
        grid.row_numbers.append(np.array(numbers))
        for place, column in enumerate(grid.columns):
            column.append(JOIN.join(map(str.strip, flat[place::width])))
        if is_text and width > 1 and "\n" in "".join(flat):
            spanning = [at for at, cell in enumerate(flat) if "\n" in cell and cell.count(delimiter) >= width - 1]
            swallowing += [numbers[at // width] for at in spanning]
    report.fault(f"more cells than the header's {width}; quote any cell that holds {delimiter!r}", long)
    for numbers, text in (
        (short, "Cells missing from the end of {} were taken as blank."),
        (repeats, "The header is repeated in {}, which was passed over."),
        (swallowing, "A quoted cell in {} spans lines that look like rows. Check that no stray quote joins them."),
        (aside, "Nothing stands under the header in {}, so the cells beside the table were passed over."),
    ):
        if numbers:
            report.note(text.format(row_list(numbers)))
    if not count:
        report.raise_faults()
        raise InputError(f"{report.source} has a header and no rows.")
    return grid
