"""Written tables, and tables read without a schema."""

import csv
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from railmodels.errors import InputError
from railmodels.tables import Column, Schema, read_table, read_text_table, write_table

AWKWARD = st.text("=+-@'\" \t\r\n;,|1.aé\xa0", max_size=8)
ANY = st.text(st.characters(min_codepoint=3, exclude_categories=["Cs"]), max_size=8)
SCHEMA = Schema(
    "any", (Column("name", "text", blank=True), Column("value"), Column("on", "flag"), Column("at", "date"))
)
ROW = st.tuples(
    AWKWARD | ANY,
    st.floats(allow_nan=False, allow_infinity=False),
    st.booleans(),
    st.datetimes(pd.Timestamp("1900-01-01").to_pydatetime(), pd.Timestamp("2100-01-01").to_pydatetime()),
)


def cells(path, delimiter=","):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file, delimiter=delimiter))


@settings(max_examples=250)
@given(st.lists(ROW, min_size=1, max_size=5))
@example(
    [(text, 1.234, True, pd.Timestamp("2024-01-01")) for text in ("'t Harde", "'=1", "'-5", '="007"', "NA", " a ")]
)
def test_what_is_written_is_read_back_exactly_and_holds_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    write_table(pd.DataFrame(rows, columns=["name", "value", "on", "at"]), path)
    frame = read_table(path, SCHEMA)
    respelt = "one name" in str(frame.attrs["notes"]) or "read as one" in str(frame.attrs["warnings"])
    assert [row[respelt:] for row in frame.itertuples(index=False, name=None)] == [row[respelt:] for row in rows]
    for delimiter in ",;\t":
        for cell in (cell for row in cells(path, delimiter) for cell in row):
            assert (
                not re.match(r"[\t\r]|\s*[=+@]|\s*-(?!\d)", cell.replace("\xa0", "x"))
                or delimiter != ","
                and cell[0] in "\t\r"
            )


def test_the_file_is_plain(tmp_path):
    frame = pd.DataFrame(
        {"=a": [-0.1 - 0.2, math.nan, math.inf], "b": [None, -3, "-2+3"], "c": [np.float64(1e-20), "-2e-5", True]},
        index=list("xyz"),
    )
    write_table(frame, path := tmp_path / "new" / "t.csv")
    assert path.read_bytes() == b"'=a,b,c\r\n-0.30000000000000004,,1e-20\r\n,-3,-2e-5\r\ninf,'-2+3,True\r\n"
    assert read_text_table(path).to_dict("list") == {
        "=a": ["-0.30000000000000004", "", "inf"],
        "b": ["", "-3", "-2+3"],
        "c": ["1e-20", "-2e-5", "True"],
    }


def test_missing_values_of_every_type_are_blank(tmp_path):
    frame = pd.DataFrame(
        {"a": pd.array([1, None], "Int64"), "b": pd.to_datetime(["2024-03-28", None]), "c": ["x", None]}
    )
    write_table(frame, tmp_path / "t.csv")
    assert cells(tmp_path / "t.csv")[1:] == [["1", "2024-03-28", "x"], ["", "", ""]]
    write_table(frame[:0], tmp_path / "t.csv")
    assert cells(tmp_path / "t.csv") == [["a", "b", "c"]]


def test_text_beyond_ascii_is_marked_for_excel(tmp_path):
    write_table(pd.DataFrame({"place": ["Malmö"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(tmp_path / "t.csv").to_dict("list") == {"place": ["Malmö"]}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(save, monkeypatch):
    path = save("old")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "replace", fail)
    with pytest.raises(InputError, match="cannot be written: No space"):
        write_table(pd.DataFrame({"a": [1]}), path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_a_text_table_respells_numbers_only(save):
    path = save("My cases;for;the;north;line\n\n Rate ;method;ages;\n1,5;NA;1,2,3;\n−1.234,5;007;1,5;\n;'5;2;\n")
    assert read_text_table(path, known=["rate"]).to_dict() == {
        "Rate": {4: "1.5", 5: "-1234.5", 6: ""},
        "method": {4: "NA", 5: "007", 6: "'5"},
        "ages": {4: "1,2,3", 5: "1,5", 6: "2"},
    }


def test_a_text_table_needs_no_known_names(save, workbook):
    assert read_text_table(save("Title\na,b\n1.234,x\n")).to_dict() == {"a": {3: "1.234"}, "b": {3: "x"}}
    assert read_text_table(workbook([["a", "b"], [7, 0.5]])).values.tolist() == [["7", "0.5"]]
    assert read_text_table(save("rate\n0,5\n"))["rate"].tolist() == ["0.5"]


def test_a_text_table_refuses_what_it_cannot_settle(save, workbook):
    path = save("a;b\n1,234;x\n")
    with pytest.raises(InputError, match="row 2: 'a' is ambiguous"):
        read_text_table(path)
    assert read_text_table(path, decimal=".")["a"][2] == "1234"
    with pytest.raises(InputError, match="#REF!"):
        read_text_table(workbook([["a"], ["#REF!"]]))


def test_a_list_is_never_one_decimal_number(save, workbook):
    path = save('Curve radii,discount\n"1000,350",0.97\n"800,400",0.97\n')
    assert read_text_table(path, lists=["curve_radii"]).values.tolist() == [["1000,350", "0.97"], ["800,400", "0.97"]]
    european = read_text_table(save("radii;discount\n1000,350;0,97\n"), lists=["radii"])
    assert european.values.tolist() == [["1000,350", "0.97"]] and "two numbers" in european.attrs["notes"][0]
    assert "as one number" in read_text_table(workbook([["radii"], [1000.35]]), lists=["radii"]).attrs["warnings"][0]
