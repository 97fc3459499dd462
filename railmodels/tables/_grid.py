"""Find the header, and gather the cells under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from railmodels.errors import InputError
from railmodels.tables import _limits, _numbers
from railmodels.tables._cells import JOIN, Blocks, Grid, Layout, Rows
from railmodels.tables._doubts import warn_of_looks
from railmodels.tables._header import Renames, claims, joined, key, labels
from railmodels.tables._report import Report, quoted, quoted_list
from railmodels.tables._schema import Column

_BLOCK = 2_000  # rows


@dataclass(frozen=True)
class Heading:
    """The likeliest header of one layout, and the filled rows above it."""

    layout: Layout
    number: int
    cells: list[str]
    above: list[tuple[int, list[str]]]
    complete: bool  # it has every required column
    matches: int


def find_headers(
    layouts: list[Layout], columns: Sequence[Column], renames: Renames, report: Report, stack: bool = False
) -> list[Heading]:
    """The sheet or delimiter, and the row, that best match our names. With `stack`, every sheet that has them."""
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
            headings.append(_best_row(layout, top, columns, renames))
    if not headings:
        raise next(iter(errors.values()), InputError(f"{report.source} is empty."))
    if layouts[0].sheet is None:
        best = max(headings, key=_merit)
        if not best.complete and best.layout in errors:
            raise errors[best.layout]
        if errors and not best.matches and len(best.cells) == 1:
            raise next(iter(errors.values()))
        return [best]
    complete = [heading for heading in headings if heading.complete]
    if errors and not complete:
        raise next(iter(errors.values()))
    visible = [heading for heading in complete if not heading.layout.hidden] or complete
    if len(visible) > 1:  # a blank template is no rival
        visible = [heading for heading in visible if _has_rows(heading)] or visible[:1]
    sheets = quoted_list([str(heading.layout.sheet) for heading in visible])
    if len(visible) > 1 and not stack:
        raise InputError(f"{report.source} has several sheets with these columns: {sheets}. Choose one with sheet.")
    best = max(visible or headings, key=lambda heading: (heading.matches, _words(heading.cells)))
    for problem in errors.values():
        (report.warn if stack else report.note)(f"One sheet was not searched: {problem}")
    for heading in headings if stack and visible else ():
        if heading not in visible and 2 * heading.matches > best.matches and _has_rows(heading):
            why = "is hidden" if heading.complete else "lacks a column that is needed"
            name = quoted(str(heading.layout.sheet))
            report.warn(f"The sheet {name} {why}, so it was not read. Mend that if its rows belong with the rest.")
    if len(visible) > 1:
        report.note(f"The sheets {sheets} were read as one table, with rows numbered on. Set sheet to read only one.")
        return visible
    if len(headings) > 1:
        report.note(f"The sheet {quoted(str(best.layout.sheet))} was read. Set sheet to read another.")
    return [best]


def _merit(one: Heading) -> tuple[int, ...]:
    """Ranks the delimiters. Where no name decides, decimal commas must not make a record look like a header."""
    height = 0 if one.matches else -one.number
    return one.complete, one.matches, _words(one.cells), len(one.cells) > 1, height, len(one.cells)


def _has_rows(heading: Heading) -> bool:
    return any(number > heading.number for number, _ in heading.layout.rows())


def _words(cells: list[str]) -> int:
    """How many cells start with a letter, as headers do."""
    return sum(cell.lstrip()[:1].isalpha() for cell in cells)


def _best_row(layout: Layout, top: list[tuple[int, list[str]]], columns: Sequence[Column], renames: Renames) -> Heading:
    required = [column.name for column in columns if column.required]
    best, best_rank = 0, (False, -1, 0, False)
    for place, (_, cells) in enumerate(top):
        found = claims(cells, columns, renames)
        complete = bool(found) and all(name in found for name in required)
        words = _words(cells) if found or layout.delimiter or layout.sheet else 0
        rank = (complete, len(found), words, bool(words) and sum(bool(cell.strip()) for cell in cells) > 1)
        if rank > best_rank:
            best, best_rank = place, rank
        elif best_rank[0] and required:
            break
    heading = Heading(layout, *top[best], top[:best], best_rank[0], best_rank[1])
    for lower in (best, best + 1) if heading.matches else ():
        if not 0 < lower < len(top) or top[lower][0] != top[lower - 1][0] + 1:
            continue
        cells = joined(top[lower - 1][1], top[lower][1], columns, renames)
        found = claims(cells, columns, renames)
        if len(found) > heading.matches or (lower == best and len(found) == heading.matches):
            heading = Heading(layout, top[lower][0], cells, top[:lower], set(required) <= set(found), len(found))
    return heading


def note_rows_above(heading: Heading, numeric: list[int], report: Report, offset: int = 0) -> None:
    """Rows above the header are titles. Say so where one has numbers just as a record would."""
    like_records = [
        number + offset
        for number, cells in heading.above
        if (under := [cells[place].strip() for place in numeric if place < len(cells) and cells[place].strip()])
        and len(cells) > max(numeric)
        and all(map(_numbers.is_number, under))
    ]
    if like_records:
        report.note(f"The header is in row {heading.number}, so {report.rows(like_records)} above it went unread.")


def gather(heading: Heading, max_rows: int, report: Report, offset: int = 0) -> Grid:
    """The rows under the header, with `offset` added to their numbers.

    Rows with too many cells are faults, and repeats of the header are passed over.
    """
    header, delimiter = heading.cells, heading.layout.delimiter or ""
    is_text = bool(delimiter)
    named = [place for place, cell in enumerate(header) if cell.strip()] or [0]
    width = named[-1] + 1 if heading.layout.sheet else len(header)
    max_rows = min(max_rows, _limits.ROWS, _limits.CELLS // width)
    probe, keys = named[-1], list(map(key, header[:width]))
    probe_text = header[probe].strip().lower()
    grid = Grid(heading.layout, labels(header[:width]), [], [[] for _ in range(width)], [""] * width)
    long, repeats, aside, beside, swallowing = (list[int]() for _ in range(5))

    def blocks(rows: Rows) -> Iterator[Blocks]:
        for first in rows:
            # One flat list a block: thousands of live row lists would keep the garbage collector busy.
            numbers, flat = [], []
            for number, row in chain([first], islice(rows, _BLOCK)):
                if len(row) != width:
                    if "".join(row[width:]).strip():
                        (long if is_text else beside).append(number)
                        if is_text:
                            continue
                    if len(row) <= probe and is_text:
                        report.short_rows.append(number + offset)
                    row = row[:width] + [""] * (width - len(row))
                if not is_text and not row[probe].strip() and not any(row[place].strip() for place in named):
                    aside.append(number)
                elif row[probe].strip().lower() == probe_text and list(map(key, row)) == keys:
                    repeats.append(number)
                else:
                    numbers.append(number)
                    flat += row
            if is_text and width > 1 and "\n" in "".join(flat):
                spanning = [at for at, cell in enumerate(flat) if "\n" in cell and cell.count(delimiter) >= width - 1]
                swallowing.extend(numbers[at // width] for at in spanning)
            yield np.array(numbers), [JOIN.join(map(str.strip, flat[place::width])) for place in range(width)]

    stretches, count = heading.layout.stretches and heading.layout.stretches(heading.number, header), 0
    for stretch in stretches or [islice(heading.layout.rows(), len(heading.above) + 1, None)]:
        for found, cells in [stretch] if isinstance(stretch, tuple) else blocks(stretch):
            count += len(found)
            if count + len(long) > max_rows:
                raise InputError(f"{report.source} has more than the limit of {max_rows:,} rows for this table.")
            if len(found):
                grid.row_numbers.append(found + offset)
                for column, block in zip(grid.columns, cells, strict=True):
                    column.append(block)
    report.fault(f"more cells than the header's {width}; quote any cell that holds {delimiter!r}", np.add(long, offset))
    for numbers, text in (
        (repeats, "The header is repeated in {}, which was passed over."),
        (swallowing, "A quoted cell in {} spans lines that look like rows. Check that no stray quote joins them."),
        (aside, "Nothing stands under the header in {}, so the cells beside the table were passed over."),
    ):
        if numbers:
            report.note(text.format(report.rows(np.array(numbers) + offset)))
    if beside := sorted(set(beside) - set(aside)):
        report.note(f"Cells to the right of the last header were not used, in {report.rows(np.add(beside, offset))}.")
    if not count:
        report.raise_faults()
        raise InputError(f"{report.source} has a header and no rows.")
    warn_of_looks(heading.layout.looks, offset, np.concatenate(grid.row_numbers), report)
    grid.banners.update(number + offset for number in heading.layout.looks.banners)
    return grid
