"""CSV and TSV files: find the encoding, and split the text into rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from railmodels.errors import InputError
from railmodels.tables import _limits
from railmodels.tables._cells import ERROR, JOIN, NUMBER, Layout, Rows, Stretches
from railmodels.tables._plain import split_columns
from railmodels.tables._report import Report, quoted

_DELIMITERS = ",;\t|"
_STRETCH = 500_000  # bytes
_BLANK = " \t\r\n\xa0\x1a\ufeff"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEP_LINE = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)


def text_layouts(data: bytes, encoding: str | None, report: Report) -> list[Layout]:
    """The file split at each delimiter that it may use."""
    if not encoding:
        data = _mended(data, report)
    encoding = _encoding(data, encoding, report)
    start = _open(data, encoding).read(1_000_000)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
        raise InputError(f"{report.source} is a web page or XML, not a table. Save it as CSV or xlsx.")
    if declared := _SEP_LINE.match(start):
        return [_layout(data, encoding, declared[1], True, report)]
    unsplit = replace(_layout(data, encoding, ERROR, False, report), delimiter=",")  # one column: ERROR never occurs
    return [unsplit, *(_layout(data, encoding, mark, False, report) for mark in _DELIMITERS if mark in start)]


def _layout(data: bytes, encoding: str, delimiter: str, declared: bool, report: Report) -> Layout:
    arguments = (data, encoding, delimiter, declared, report)
    return Layout(partial(_rows, *arguments), delimiter, stretches=partial(_stretches, *arguments))


def _stretches(
    data: bytes, encoding: str, delimiter: str, declared: bool, report: Report, number: int, header: list[str]
) -> Stretches | None:
    """What follows the header in row `number`, split by NumPy where it is regular. None if lines are hard to find."""
    name = codecs.lookup(encoding).name
    if not re.fullmatch(r"utf-8(-sig)?|ascii|cp125.|iso8859-.*", name) or delimiter not in _DELIMITERS + ERROR:
        return None
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return None
    start = 0
    for _ in range(number + declared):
        start = data.find(b"\n", start) + 1 or len(data)
    with suppress(InputError):  # a cell of several lines puts the header further down
        if list(_rows(data[:start], encoding, delimiter, declared, report))[-1:] == [(number, header)]:
            return _from(data, start, name.removesuffix("-sig"), delimiter, report, number, header)
    return None


def _from(
    data: bytes, start: int, encoding: str, delimiter: str, report: Report, number: int, header: list[str]
) -> Stretches:
    last = max((place for place, cell in enumerate(header) if cell.strip()), default=0)
    repeat = f"{JOIN}{header[last].strip().lower()}{JOIN}"
    while start < len(data):
        end = data.find(b"\n", start + _STRETCH) + 1 or len(data)
        stretch = data[start:end]
        blocks = split_columns(stretch.removesuffix(b"\n") + b"\n", encoding, delimiter, len(header))
        count = int(np.count_nonzero(np.frombuffer(stretch, np.uint8)[:-1] == ord("\n"))) + 1
        if blocks and repeat not in f"{JOIN}{blocks[last].lower()}{JOIN}":
            yield np.arange(number + 1, number + count + 1), blocks
        elif b'"' in stretch:  # a quoted cell may run on into the next stretch
            yield _rows(data[start:], encoding, delimiter, False, report, number)
            return
        else:
            yield _rows(stretch, encoding, delimiter, False, report, number)
        start, number = end, number + count


def _mended(data: bytes, report: Report) -> bytes:
    """Recode the odd Windows-1252 letter in a file that is otherwise UTF-8, as after edits in two programs."""
    if data.isascii() or b"\0" in data[:2000]:
        return data
    runs = [run[0].decode(errors="replace") for run in islice(re.finditer(rb"[\x80-\xff]+", data), 10_000)]
    broken = [run for run in runs if "\ufffd" in run]
    if len(broken) > len(runs) / 2 or any(len(run) > 3 for run in broken):
        return data
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        report.note(
            f"The file is UTF-8 but for stray bytes, the first on line {line}, which were read as Windows-1252. "
            "If that is wrong, set encoding."
        )
        letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return data.decode(errors="surrogateescape").translate(letters).encode()
    return data


def _open(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")


def _encoding(data: bytes, given: str | None, report: Report) -> str:
    """The encoding that the file marks, else the one given, else UTF-16, UTF-8 or Windows-1252 by trial."""
    if given:
        try:
            _open(b"", given)
        except (LookupError, ValueError):
            raise InputError(f"encoding {quoted(given)} is not known. Examples: utf-8, cp1252, cp1250.") from None
    start = data[:2000]
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), given):
        trials = [marked]
    elif start.count(0) > len(start) / 5:
        trials = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        trials = ["utf-8", "cp1252"]
    for name in trials:
        try:
            _check_text(data, name, report.source)
        except UnicodeError:
            continue
        if name == "cp1252" and not marked:
            report.code_page_assumed = True
            at = next(re.finditer(rb"[\x80-\xff]", data)).start()
            around = re.findall(r"[^\s,;]*[^\0-\x7f][^\s,;]*", data[max(at - 20, 0) : at + 20].decode(name))
            report.note(
                f"The file is not UTF-8, so it was read as Windows-1252, giving {quoted(around[0])}. "
                "If that is wrong, set encoding (for example cp1250)."
            )
        return name
    if not given and 0 in start:
        raise InputError(f"{report.source} is not a CSV or TSV file, nor a workbook.")
    raise InputError(
        f"{report.source} cannot be read as {' or '.join(trials)} text. "
        "Set encoding (for example cp1250), or save it as CSV UTF-8."
    )


def _check_text(data: bytes, encoding: str, source: str) -> None:
    stream, feeds, returns = _open(data, encoding), 0, 0
    while text := stream.read(1_000_000):
        if JOIN in text or NUMBER in text or ERROR in text:
            line = feeds + re.split("[\0-\2]", text, maxsplit=1)[0].count("\n") + 1
            raise InputError(
                f"{source} is not a CSV or TSV file, nor a workbook: line {line} holds a NUL or other binary data."
            )
        feeds, returns = feeds + text.count("\n"), returns + (text.count("\r") if "\r" in text else 0)
        if max(feeds, returns) > _limits.ROWS + _limits.HEADER_ROWS:
            raise InputError(f"{source} has more than the limit of {_limits.ROWS:,} rows.")


def _rows(data: bytes, encoding: str, delimiter: str, declared: bool, report: Report, number: int = 0) -> Rows:
    stream, line = _open(data, encoding), ""
    longest = 1_000_000
    if declared:
        stream.readline()  # a spreadsheet neither shows nor counts the sep= line

    def lines() -> Iterator[str]:
        nonlocal line
        for line in iter(partial(stream.readline, longest), ""):
            if len(line) == longest:
                raise InputError(f"{report.source} has a line longer than the limit of {longest:,} characters.")
            yield line

    # Strict, since a lenient reader lets one stray quote swallow the rows after it.
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    while True:
        try:
            for row in reader:
                number, done = number + 1, reader.line_num
                if row and (row[0].strip(_BLANK) or "".join(row).strip(_BLANK)):
                    yield number, row
            return
        except csv.Error as error:
            number, one_line, done = number + 1, reader.line_num == done + 1, reader.line_num
            where = f"{report.source}, row {number}"
            if one_line and "field limit" in str(error):
                limit = csv.field_size_limit()
                raise InputError(f"{where}: a cell is longer than the limit of {limit:,} characters.") from None
            row = _lenient(line, delimiter) if one_line else []
            if not row:
                raise InputError(f'{where}: a quote (") is opened and not closed.') from None
            if "".join(row).strip(_BLANK):
                yield number, row


def _lenient(line: str, delimiter: str) -> list[str]:
    """Split a line that has text after a closing quote. Gives nothing if a quote stays open."""
    try:
        rows = list(csv.reader([line, "end"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return rows[0] if len(rows) == 2 else []
