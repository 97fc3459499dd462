"""xlsx workbooks, read by calamine.

Calamine allocates the whole rectangle round a sheet's filled cells, copies a shared string into each cell that
uses it, and gives error cells and uncomputed formulas as blanks. So each sheet's XML is surveyed before it is loaded.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import chain
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from railmodels.errors import InputError
from railmodels.tables import _limits
from railmodels.tables._cells import ERROR, NUMBER, Layout, Looks, Rows, merged_down, stored
from railmodels.tables._ods import ods_layouts
from railmodels.tables._report import Report, quoted

_Patches = dict[int, dict[int, str]]  # row number -> column from 0 -> cell

_PREFIX = re.compile(rb"<(/?)[\w.-]+:(?=(?:row|c|v|f|si)[\s/>])")
_PLACED = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^<>]*+(?<!/)>(?!</c>)')
_UNPLACED = re.compile(rb'<c(?! r="[A-Z]{1,3}[0-9]{1,9}")[\s/>]')
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s/>])([^<>]*)")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)["']""")
_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"([^<>]*+)(?<!/)>((?:[^<]++|<(?!/?c[\s/>]))*+)</c>')
_HIDDEN = re.compile(rb"""<row\s[^<>]*?hidden=["'](?:1|true)["'][^<>]*(?<!/)>\s*<c r="[A-Z]+([0-9]+)""")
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
        is_ods = "mimetype" in archive.namelist() and b"opendocument.spreadsheet" in archive.open("mimetype").read(99)
        if "xl/workbook.xml" not in archive.namelist() and not is_ods:
            raise InputError(f"{source} is not a CSV, TSV, xlsx, xls or ods file. Save it as one of those.")
        if (size := sum(member.file_size for member in archive.infolist())) > _limits.UNPACKED_BYTES:
            limit = _limits.UNPACKED_BYTES / 1e6
            raise InputError(f"{source} unpacks to {size / 1e6:,.0f} MB, more than the limit of {limit:,.0f} MB.")
        if is_ods:
            return ods_layouts(archive, source)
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
        parts, struck = {}, _struck_cell(archive)
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in targets:
                part = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]
                parts[sheet.attrib["name"]] = part, sheet.get("state", "visible") != "visible"
    from_1904 = any(item.get("date1904") in ("1", "true") for item in book.iterfind("{*}workbookPr"))

    looks = {name: Looks() for name in parts}

    @lru_cache(maxsize=1)
    def workbook() -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(data))

    @lru_cache(maxsize=1)
    def load(name: str) -> tuple[CalamineSheet, _Patches]:
        with _corruption(source):
            where = f"{source}, sheet {quoted(name)},"
            patches = _survey(_pieces(archive, parts[name][0], b"row", source), strings, struck, where, looks[name])
            sheet = workbook().get_sheet_by_name(name)
            merged = sheet.merged_cell_ranges or ()
            looks[name].banners.update(top + 1 for (top, left), (_, right) in merged if right - left > 1)
            return sheet, patches

    def rows(name: str) -> Rows:
        with _corruption(source):
            yield from _rows(*load(name))

    epoch = "1904-01-01" if from_1904 else "1899-12-30"
    return [Layout(partial(rows, name), None, name, hidden, epoch, looks[name]) for name, (_, hidden) in parts.items()]


def _struck_cell(archive: zipfile.ZipFile) -> re.Pattern[bytes] | None:
    """What finds the row of a filled cell whose font is struck through, if the workbook has such a font."""
    if "xl/styles.xml" not in archive.namelist() or b"strike" not in (content := archive.read("xl/styles.xml")):
        return None
    styles = ElementTree.fromstring(content)
    strikes = (font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
    fonts = {str(at) for at, line in enumerate(strikes) if line is not None and line.get("val", "1") in ("1", "true")}
    used = b"|".join(
        b"%d" % at for at, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if xf.get("fontId") in fonts
    )
    return re.compile(rb'<c r="[A-Z]+([0-9]+)"[^<>]*? s="(?:%s)"[^<>]*+(?<!/)>(?!</c>)' % used) if used else None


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


def _survey(
    pieces: Iterator[bytes], strings: list[int], struck: re.Pattern[bytes] | None, where: str, looks: Looks
) -> _Patches:
    """Refuse a sheet that would not fit in memory, and find its looks and its cells with no usable value."""
    patches: _Patches = {}
    height = width = filled = text = 0
    long_strings = max(strings, default=0) > 100
    for piece in _placed(pieces):
        if cells := _PLACED.findall(piece):
            filled += len(cells)
            height = max(height, *map(int, {number for _, number in cells}))
            width = max(width, *(_column(letters) + 1 for letters in {letters for letters, _ in cells}))
        if b"hidden=" in piece:
            looks.hidden.update(map(int, _HIDDEN.findall(piece)))
        if struck:
            looks.struck.update(int(number) for number, cells in Counter(struck.findall(piece)).items() if cells > 1)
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
    left = sheet.start[1] if sheet.start else 0

    def rows() -> Rows:
        # Calamine's range ends before any last rows that hold only formulas with no saved value.
        given = enumerate(sheet.iter_rows() if sheet.start else (), 1)
        beyond = ((number, ()) for number in sorted(patches) if number > (sheet.end[0] + 1 if sheet.end else 0))
        for number, values in chain(given, beyond):
            row = [NUMBER + repr(v).removesuffix(".0") if type(v) is float else stored(v) for v in values]
            if number in patches:
                row += [""] * (max(patches[number]) - left + 1 - len(row))
                for column, cell in patches[number].items():
                    if column >= left:
                        row[column - left] = cell
            yield number, row

    ranges = sheet.merged_cell_ranges or ()
    return merged_down(rows(), [(top + 1, bottom + 1, column - left) for (top, column), (bottom, _) in ranges])
