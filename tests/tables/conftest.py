import warnings
import zipfile

import openpyxl
import pytest

from railmodels.errors import DoubtWarning, InputError
from railmodels.tables import Column, RowCheck, Schema, read_table

RECORDS = Schema(
    "records",
    (
        Column("time", minimum=0),
        Column("event", "event"),
        Column("entry", required=False, default=0),
        Column("count", "integer", required=False, default=1, minimum=1),
        Column("group", "text", required=False),
        Column("date", "date", required=False),
    ),
    (RowCheck("entry", "must not be after time", lambda frame: frame["entry"] > frame["time"]),),
)


@pytest.fixture(autouse=True)
def quiet():
    """The tests look for warnings in a frame's attrs."""
    with warnings.catch_warnings(action="ignore", category=DoubtWarning):
        yield


@pytest.fixture
def records():
    return RECORDS


@pytest.fixture
def save(tmp_path):
    """Save text or bytes as a file. A Path is passed through."""

    def save(content, name="t.csv"):
        if not isinstance(content, str | bytes):
            return content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    return lambda content, schema=RECORDS, **options: read_table(save(content), schema, **options)


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def workbook(tmp_path):
    """Save sheets of rows as xlsx. `prepare` changes the book, and `edit` the XML of its first sheet."""

    def workbook(rows=None, prepare=None, edit=None, **sheets):
        book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
        book.remove(book.active)
        for name, content in (sheets or {"Data": rows}).items():
            sheet = book.create_sheet(name)
            for row in content:
                sheet.append(row)
        if prepare:
            prepare(book)
        book.save(path)
        if edit:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name).decode() for name in archive.namelist()}
            parts["xl/worksheets/sheet1.xml"] = edit(parts["xl/worksheets/sheet1.xml"])
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, text in parts.items():
                    archive.writestr(name, text)
        return path

    return workbook
