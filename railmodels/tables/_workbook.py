"""xlsx workbooks, read by calamine.

Calamine allocates the whole rectangle round a sheet's filled cells, copies a shared string into each cell that
uses it, and gives error cells and uncomputed formulas as blanks. So each sheet's XML is surveyed before it is loaded.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from railmodels.errors import InputError
from railmodels.tables import _limits
from railmodels.tables._cells import ERROR, NUMBER, Layout, Rows, stored
from railmodels.tables._report import Report, quoted

_Patches = dict[int, dict[int, str]]  # row number -> column from 0 -> cell

_PREFIX = re.compile(rb"<(/?)[\w.-]+:(?=(?:row|c|v|f|si)[\s/>])")
_PLACED = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^<>]*+(?<!/)>(?!</c>)')
_UNPLACED = re.compile(rb'<c(?! r="[A-Z]{1,3}[0-9]{1,9}")[\s/>]')
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s/>])([^<>]*)")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)["']""")
_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"([^<>]*+)(?<!/)>((?:[^<]++|<(?!/?c[\s/>]))*+)</c>')
_ERROR_TYPE = re.compile(rb"""t=["']e["']""")
_VALUE = re.compile(rb"<v(?:\s[^<>]*)?>([^<]+)")
_SHARED = re.compile(rb"""t=["']s["'][^<>]*>\s*<v[^<>]*>\s*([0-9]{1,9})""")


@contextmanager
def _corruption(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError),
        *(EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError),
    ):
        raise InputError(f"{source} is damaged or encrypted. Open it in a spreadsheet and save it again.") from None


def sheet_layouts(data: bytes, report: Report) -> list[Layout]:
    """A layout for each worksheet. A sheet is loaded when its rows are asked for."""
    source = report.source
    with _corruption(source):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source} is not a CSV, TSV or xlsx file. Save it as one of those.")
        if (size := sum(member.file_size for member in archive.infolist())) > _limits.UNPACKED_BYTES:
            limit = _limits.UNPACKED_BYTES / 1e6
            raise InputError(f"{source} unpacks to {size / 1e6:,.0f} MB, more than the limit of {limit:,.0f} MB.")
        strings: list[int] = []  # the length of each shared string
        for name in archive.namelist():
            if name.lower().endswith("sharedstrings.xml"):
                for piece in _pieces(archive, name, b"si", source):
                    strings += map(len, piece.split(b"<si")[1:])
            elif name.endswith(("styles.xml", "workbook.xml", ".rels")):
                for _ in _pieces(archive, name, b"", source):
                    pass  # zipfile checks that the part is no longer than it claims
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.attrib["Target"] for link in links if link.attrib["Type"].endswith("worksheet")}
        parts = {}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in targets:
                part = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]
                parts[sheet.attrib["name"]] = part, sheet.get("state", "visible") != "visible"
    from_1904 = any(item.get("date1904") in ("1", "true") for item in book.iterfind("{*}workbookPr"))

    @lru_cache(maxsize=1)
    def workbook() -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(data))

    @lru_cache(maxsize=1)
    def load(name: str) -> tuple[CalamineSheet, _Patches]:
        with _corruption(source):
            where = f"{source}, sheet {quoted(name)},"
            patches = _survey(_pieces(archive, parts[name][0], b"row", source), strings, where)
            return workbook().get_sheet_by_name(name), patches

    def rows(name: str) -> Rows:
        with _corruption(source):
            yield from _rows(*load(name))

    epoch = "1904-01-01" if from_1904 else "1899-12-30"
    return [Layout(partial(rows, name), None, name, hidden, epoch) for name, (_, hidden) in parts.items()]


def _pieces(archive: zipfile.ZipFile, part: str, element: bytes, source: str) -> Iterator[bytes]:
    """A part's XML in pieces that break where an `element` starts, without namespace prefixes."""
    if archive.getinfo(part).file_size > 50_000_000 and not element:
        raise InputError(f"{source} has more than the limit of 50 MB of formatting. Save the table as CSV.")
    rest = b""
    with archive.open(part) as stream:
        while more := stream.read(2_000_000):
            piece = _PREFIX.sub(rb"<\1", rest + more) if element and _prefixed(rest + more) else rest + more
            cut = piece.rfind(b"<" + element) if element else len(piece)
            if cut <= 0 and len(piece) > 20_000_000:
                raise InputError(f"{source} has a row or text larger than the limit of 20 MB.")
            yield piece[: max(cut, 0)]
            rest = piece[max(cut, 0) :]
    yield rest


def _prefixed(piece: bytes) -> bool:
    return b":c" in piece or b":si" in piece or b":row" in piece


def _column(letters: bytes) -> int:
    """A is 0, Z is 25, AA is 26."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])


def _placed(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Give every cell its reference, as the first attribute. Writers may leave it out or put it later."""
    row = column = 0

    def place(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _REFERENCE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, -1
            return tag[0]
        column = _column(given[1].upper()) if given else column + 1
        number = int(given[2]) if given else row
        if not 0 <= column < 16_384 or number >= 10**9:
            raise ValueError("no such cell")
        return b'<c r="%s%d"%s' % (_letters(column), number, tag[2])

    for piece in pieces:
        yield _ROW_OR_CELL.sub(place, piece) if row or _UNPLACED.search(piece) else piece


def _survey(pieces: Iterator[bytes], strings: list[int], where: str) -> _Patches:
    """Refuse a sheet that would not fit in memory, and find its cells that have no usable value."""
    patches: _Patches = {}
    height = width = filled = text = 0
    long_strings = max(strings, default=0) > 100
    for piece in _placed(pieces):
        if cells := _PLACED.findall(piece):
            filled += len(cells)
            height = max(height, *map(int, {number for _, number in cells}))
            width = max(width, *(_column(letters) + 1 for letters in {letters for letters, _ in cells}))
        if long_strings:
            text += sum(strings[int(index)] for index in _SHARED.findall(piece))
            if text > _limits.UNPACKED_BYTES:
                raise InputError(
                    f"{where} holds more than the limit of {_limits.UNPACKED_BYTES / 1e6:,.0f} MB of text."
                )
        if filled > _limits.SHEET_CELLS:
            break
        if b"<f" in piece or _ERROR_TYPE.search(piece):
            for letters, number, attributes, content in _CELL.findall(piece):
                value = _VALUE.search(content)
                if value and _ERROR_TYPE.search(attributes):
                    fault = value[1].decode(errors="replace")
                elif not value and b"<f" in content and not (b"str" in attributes and b"<v" in content):
                    fault = "a formula with no saved value"
                else:
                    continue
                patches.setdefault(int(number), {})[_column(letters)] = ERROR + fault
    limit = min(_limits.SHEET_CELLS, max(_limits.SPARSE_SHEET_CELLS, 10 * filled))
    if height * width > limit:
        raise InputError(
            f"{where} reaches row {height} and column {_letters(width - 1).decode()}, more than the limit of "
            f"{limit:,} cells. Delete any stray cells far from the table, or save the table as CSV."
        )
    return patches


def _rows(sheet: CalamineSheet, patches: _Patches) -> Rows:
    if sheet.start is None or sheet.end is None:
        return
    left = sheet.start[1]
    # A cell merged down several rows belongs to each of them.
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merges.setdefault(top + 1, []).append((column - left, bottom + 1))
    merged: dict[int, tuple[int, str]] = {}
    for number, values in enumerate(sheet.iter_rows(), 1):
        row = [NUMBER + repr(value).removesuffix(".0") if type(value) is float else stored(value) for value in values]
        if number in patches:
            for column, cell in patches[number].items():
                if 0 <= column - left < len(row):
                    row[column - left] = cell
        if not "".join(row).strip():
            continue
        if merges:
            merged = {column: item for column, item in merged.items() if item[0] >= number}
            merged |= {column: (end, row[column]) for column, end in merges.get(number, ()) if 0 <= column < len(row)}
            for column, (_, cell) in merged.items():
                row[column] = cell
        yield number, row
