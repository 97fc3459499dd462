"""DataFrames, xls and ods files, and workbooks with a sheet for each month."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from railmodels.errors import InputError
from railmodels.tables import Column, Schema, read_table, read_text_table

FILES = Path(__file__).parent / "files"


def test_a_dataframe_reads_as_its_csv_file(read, records):
    frame = pd.DataFrame(
        {
            "Time (h)": np.array([1.234, 0.1], "float32"),
            "event": [True, False],
            "count": pd.array([2, None], "Int64"),
            "group": pd.Categorical([101.0, None]),
            "date": pd.to_datetime(["2024-03-28 14:30", None]).tz_localize("Europe/Oslo"),
        },
        index=[7, 7],
    )
    before = frame.copy()
    pd.testing.assert_frame_equal(read_table(frame, records), read(frame.to_csv(index=False)))
    pd.testing.assert_frame_equal(frame, before)
    assert read_table(frame.set_index("group"), records)["group"].tolist() == ["101", ""]
    assert read_table(frame, records, decimal=",")["time"][2] == 1.234


def test_a_dataframe_is_checked_like_a_file(records):
    with pytest.raises(InputError, match="the DataFrame has 1 bad row:\n  row 3: time must be at least 0"):
        read_table(pd.DataFrame({"time": [1, -1], "event": 1}), records)
    with pytest.raises(InputError, match="is empty"):
        read_table(pd.DataFrame(), records)
    assert read_text_table(pd.DataFrame([["a", 1.5]])).to_dict("list") == {"0": ["a"], "1": ["1.5"]}


def test_xls(read, refusal):
    schema = Schema("parts", (Column("component", "text"), Column("shape"), Column("age", blank=True)))
    frame = read(FILES / "old.xls", schema)
    assert frame.loc[2].tolist() == ["Door drive", 3, 150000] and frame["shape"].tolist() == [3, 2.5, 4, 0.9, 2]
    assert "damaged" in refusal((FILES / "old.xls").read_bytes()[:1500])


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        table = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return content.getvalue()


def row(*cells, has=""):
    return f"<table:table-row {has}>{''.join(cells)}</table:table-row>"


def cell(text="", has=""):
    return f"<table:table-cell {has}>{text and f'<text:p>{text}</text:p>'}</table:table-cell>"


HEADER = row(*map(cell, ("time", "event", "group", "date")))
ONES = cell("1,00", 'office:value-type="float" office:value="1" table:number-columns-repeated="2"')


def test_ods(read):
    merged = cell("a<text:s/><text:span>b</text:span>", 'table:number-rows-spanned="2"')
    day = cell("28.03.24", 'office:value-type="date" office:date-value="2024-03-28"')
    blanks = row(cell(has='table:number-columns-repeated="1024"'), has='table:number-rows-repeated="1000000"')
    hidden = row(ONES, "<table:covered-table-cell/>", has='table:visibility="filter"')
    frame = read(ods(row(cell()), HEADER, row(ONES, merged, day), hidden, blanks))
    assert frame["group"].to_dict() == {3: "a b", 4: "a b"} and frame["date"][3] == pd.Timestamp("2024-03-28")
    assert frame["time"].tolist() == [1, 1] and "row 4" in frame.attrs["warnings"][0]


def test_ods_refusals(refusal):
    assert "no usable value" in refusal(ods(HEADER, row(ONES, cell("#DIV/0!", 'table:formula="of:=1/0"'))))
    assert "no saved value" in refusal(ods(HEADER, row(ONES), row(cell(has='table:formula="of:=1"'))))
    assert "limit" in refusal(ods(HEADER, row(ONES, has='table:number-rows-repeated="900000000"')))
    assert "damaged" in refusal(ods(HEADER, "<open>"))


def test_hidden_rows_are_read_with_a_warning(read, workbook):
    def hide(book):
        book["Data"].row_dimensions[3].hidden = book["Data"].row_dimensions[9].hidden = True

    frame = read(workbook([["time", "event"], [1, 1], [2, 1], [3, 1]], hide))
    assert len(frame) == 3 and "like the rest: row 3." in frame.attrs["warnings"][0]


def test_a_last_row_of_formulas_with_no_saved_value_is_refused(read, refusal, workbook):
    rows = [["time", "event"], [1, 1], [2, 1]]
    assert "row 4: time has no usable value" in refusal(workbook([*rows, ["=A3+1", "=B3"]]))
    assert len(read(workbook([*rows, [None, None, "=A3"]]))) == 2
    assert len(read(workbook([*rows, ["Total", "=SUM(B2:B3)"]]))) == 2


MONTHS = {
    "Jan": [["time", "event", "date"], [1, 1, "03/01/2024"]],
    "Notes": [["Exported by the depot"]],
    "Feb": [["Title"], ["Date", "Event", "Time"], ["04/02/2024", 0, 2], ["14/02/2024", 1, 3]],
}


def test_sheets_are_stacked(read, refusal, workbook, records):
    schema = replace(records, stack_sheets=True)
    frame = read(workbook(**MONTHS), schema)
    assert frame["time"].to_dict() == {2: 1, 5: 2, 6: 3} and frame.attrs["sheets"] == {"Jan": 0, "Feb": 2}
    assert frame["date"].dt.month.tolist() == [1, 2, 2] and frame.attrs["warnings"] == []
    assert len(read(workbook(**MONTHS), schema, sheet="Feb")) == 2
    march = [["time", "event", "date"], [1, 1], [-1, 1]]
    assert "row 3 of 'Mar': time must be at least 0" in refusal(workbook(**MONTHS, Mar=march), schema)
    assert "limit of 2 rows" in refusal(workbook(**MONTHS), replace(schema, max_rows=2))


def test_sheets_that_differ_are_not_stacked_without_a_word(read, refusal, workbook, records):
    schema = replace(records, stack_sheets=True)
    for march, words in (
        ([["time", "evnt", "date"], [1, 1]], "'Mar' lacks a column"),
        ([["time", "event"], [1, 1]], "'Mar' has no column date"),
    ):
        assert words in read(workbook(**MONTHS, Mar=march), schema).attrs["warnings"][0]
    path = workbook(A=[["Time (h)", "event"], [1, 1]], B=[["Time (km)", "event"], [1, 1]])
    assert "in hours on the sheet 'A', but in km on 'B'" in refusal(path, schema)


def test_cells_beyond_the_last_header_are_noted(read, workbook):
    assert "right of the last header" in read(workbook([["time", "event"], [1, 1, 7]])).attrs["notes"][0]


def test_a_dataframes_time_spans_are_days():
    spans = pd.to_timedelta([36, 6], "h")
    schema = Schema("x", (Column("time"), Column("delay_minutes")))
    frame = read_table(pd.DataFrame({"life": spans, "delay_minutes": spans}), schema, columns="life=time")
    assert frame.values.tolist() == [[1.5, 2160], [0.25, 360]] and frame.attrs["units"]["time"] == "days"
