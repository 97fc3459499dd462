"""xlsx files."""

import datetime
import io
import random
import re
import zipfile

import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from railmodels.errors import InputError
from railmodels.tables import _limits

ROWS = [["time", "event", "group"], [1.234, True, 7], [5, "Censored", "007"]]
VALUES = [[1.234, True, "7"], [5, False, "007"]]


def values(frame):
    return frame[["time", "event", "group"]].values.tolist()


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


EDITS = {
    "as saved": None,
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
    "reference last": lambda xml: re.sub(r'<c r="(\w+)"([^>/]*)', r"<c\2 r='\1'", xml),
    "prefixed": prefixed,
    "wrong dimension": lambda xml: re.sub('ref="[^"]*"', 'ref="A1:XFD1048576"', xml),
}


@pytest.mark.parametrize("edit", EDITS)
def test_values_and_error_cells_however_the_xml_is_written(read, refusal, workbook, edit):
    assert values(read(workbook(ROWS, edit=EDITS[edit]))) == VALUES
    message = refusal(workbook([*ROWS, [1, 1, "#N/A"], [1, 1, "=A2"]], edit=EDITS[edit]))
    assert "rows 4, 5: group has no usable value" in message and "'#N/A' and 'a formula with no saved value'" in message


def test_content_decides_and_not_the_name(read, save, workbook):
    assert values(read(workbook(ROWS).read_bytes())) == VALUES
    assert len(read(save("time,event\n1,1\n", "t.xlsx"))) == 1


def test_a_table_away_from_the_corner_keeps_its_row_numbers(read, refusal, workbook):
    rows = [[], [], [None, "Title"], *([None, None, *row] for row in ROWS), [], [None] * 7 + ["a remark"]]
    frame = read(workbook(rows))
    assert values(frame) == VALUES and list(frame.index) == [5, 6] and "row 8" in frame.attrs["notes"][0]
    assert "row 9: time has no usable" in refusal(workbook([*rows, [None, None, "#REF!", 1]]))


def test_saved_formula_values_are_read_and_unread_errors_ignored(read, workbook):
    def cache(xml):
        xml = re.sub(r"<f>2\+3</f><v ?/?>(</v>)?", "<f>2+3</f><v>5</v>", xml)
        return re.sub(r'<c r="C2".*?</c>', '<c r="C2" t="str"><f>""</f><v></v></c>', xml)

    frame = read(workbook([[*ROWS[0], "other"], ["=2+3", 1, "=1", "#DIV/0!"]], edit=cache))
    assert values(frame) == [[5, True, ""]]


def test_decimal_applies_only_to_numbers_stored_as_text(read, workbook):
    assert read(workbook([ROWS[0], [1.234, 1], ["1.234", 1]]), decimal=",")["time"].tolist() == [1.234, 1234]


@pytest.mark.parametrize(
    "serial, prepare", [(45379, None), (43917, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))]
)
def test_dates(read, workbook, serial, prepare):
    cells = [datetime.date(2024, 3, 28), datetime.datetime(2024, 3, 28, 14, 30), serial, "28/03/2024", 20240328]
    frame = read(workbook([["time", "event", "date"], *([1, 1, cell] for cell in cells)], prepare))
    assert (frame["date"].dt.normalize() == pd.Timestamp("2024-03-28")).all() and frame["date"][3].minute == 30
    assert "serials" in frame.attrs["notes"][0]


def test_a_date_is_no_number(refusal, workbook):
    assert "found '2024-05-01'" in refusal(workbook([ROWS[0], [datetime.date(2024, 5, 1), 1]]))


def test_a_cell_merged_down_belongs_to_each_row(read, workbook):
    path = workbook([ROWS[0], [1, 1, "a"], [2, 1], [3, 1]], lambda book: book["Data"].merge_cells("C2:C3"))
    assert read(path)["group"].tolist() == ["a", "a", ""]


def test_the_sheet_is_found_by_its_header(read, workbook):
    frame = read(workbook(Empty=[], Notes=[["time", "of export"]], Template=ROWS[:1], Data=ROWS))
    assert values(frame) == VALUES and "'Data' was read" in frame.attrs["notes"][0]
    hide = lambda book: setattr(book["Old"], "sheet_state", "hidden")  # noqa: E731
    assert len(read(workbook(prepare=hide, New=ROWS, Old=ROWS[:2]))) == 2


def test_several_matching_sheets_need_sheet(read, refusal, workbook):
    path = workbook(**{"North": ROWS, "2024": ROWS[:2]})
    assert "'North' and '2024'. Choose one with sheet" in refusal(path)
    assert [len(read(path, sheet=sheet)) for sheet in ("north", "2024", 2024, 1, "2")] == [2, 1, 1, 2, 1]
    assert "Did you mean 'North'?" in refusal(path, sheet="Nroth")


@pytest.mark.parametrize("edit", ["as saved", "reference last", "prefixed"])
def test_a_far_away_cell_is_refused_before_the_sheet_is_loaded(refusal, workbook, edit):
    path = workbook(ROWS, lambda book: book["Data"].cell(900_000, 16_384, "x"), EDITS[edit])
    assert "row 900000 and column XFD" in refusal(path)


def test_a_far_away_format_or_sheet_is_harmless(read, workbook):
    path = workbook(ROWS, lambda book: setattr(book["Data"].cell(900_000, 16_384), "number_format", "0.0"))
    assert values(read(path)) == VALUES
    path = workbook(prepare=lambda book: book["Notes"].cell(900_000, 16_384, "x"), Notes=[["a"]], Data=ROWS)
    assert "not searched" in read(path).attrs["notes"][0]


@pytest.mark.parametrize("limit, value", [("UNPACKED_BYTES", 1000), ("SHEET_CELLS", 8), ("ROWS", 1), ("COLUMNS", 2)])
def test_limits(refusal, workbook, monkeypatch, limit, value):
    monkeypatch.setattr(_limits, limit, value)
    assert "limit" in refusal(workbook(ROWS))


def test_a_long_text_shared_by_many_cells_counts_each_time(refusal, workbook, monkeypatch):
    path = workbook(
        [ROWS[0], *[[1, 1, "x"]] * 100], edit=lambda xml: re.sub(r't="\w+"><is><t>x</t></is>', 't="s"><v>0</v>', xml)
    )
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/sharedStrings.xml"] = "<sst>" + f"<si><t>{'x' * 20_000}</t></si>" * 4 + "</sst>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    monkeypatch.setattr(_limits, "UNPACKED_BYTES", 1_000_000)
    assert "MB of text" in refusal(path)


def test_what_is_no_workbook_is_refused(refusal, workbook):
    other = io.BytesIO()
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("content.xml", "<a/>")
    assert "not a CSV, TSV, xlsx" in refusal(other.getvalue())
    assert "damaged" in refusal(workbook(ROWS).read_bytes()[:2000])
    assert "damaged" in refusal(workbook(ROWS, edit=lambda xml: xml[: xml.index('<row r="3"')]))
    assert "is empty" in refusal(workbook([]))


def test_a_damaged_workbook_is_refused_or_read_rightly(read, workbook):
    whole, generator, refused = workbook(ROWS).read_bytes(), random.Random(1), 0
    for _ in range(150):
        data = bytearray(whole)
        data[generator.randrange(4, len(data))] ^= 1 << generator.randrange(8)
        try:
            assert values(read(bytes(data))) == VALUES
        except InputError:
            refused += 1
    assert refused > 20
