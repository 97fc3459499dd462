"""Encodings, delimiters, layout and refusals of CSV and TSV files."""

import pandas as pd
import pytest

from railmodels.tables import Column, Schema, _limits

CLEAN = "time,event,group\n1234.5,1,Malmö\n0.25,0,NA\n88,1,007\n"
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "end-of-file mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "titles": '"Depot" export; 5" rails, by time\n# shape = 2, scale = 9\n\n' + CLEAN,
    "title that names columns": "Columns, time, event\n" + CLEAN,
    "blank rows": "\n,,\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "case and spaces": ' TIME ,Event\xa0, "Group" \n 1234.5 , YES , "Malmö" \n0.25,no,NA \n88,yes, 007\n',
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "other columns": ",group,x,event,time,x\n0,Malmö,a,1,1234.5,b\n1,NA,a,0,0.25,b\n2,007,a,1,88,b\n",
    "same column twice": "time,event,group,Time\n1234.5,1,Malmö,1234.5\n0.25,0,NA,0.25\n88,1,007,88\n",
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
    "two files joined": CLEAN.replace("88", "\ufeffTime,Event,Group\n88"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, form):
    frame = read(SAME[form])
    assert frame[["time", "event", "group"]].values.tolist() == [
        [1234.5, True, "Malmö"],
        [0.25, False, "NA"],
        [88, True, "007"],
    ]


def test_absent_and_blank_cells_take_their_defaults(read):
    frame = read("time,event,count\n1,1,\n2,0,NA\n3,0,4\n")
    assert list(frame) == ["time", "event", "entry", "count", "group", "date"]
    assert frame["count"].tolist() == [1, 1, 4] and frame["count"].dtype == "int64"
    assert (frame["entry"] == 0).all() and (frame["group"] == "").all() and frame["date"].isna().all()
    assert (frame.attrs["source"], frame.attrs["given"]) == ("t.csv", ["time", "event", "count"])
    assert frame.attrs["notes"] == frame.attrs["warnings"] == []


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    frame = read('sep=,\nTitle\n\ntime,event,group\n1,1,"two\nlines"\n\n2,0,b\n')
    assert frame["group"].to_dict() == {4: "two\nlines", 6: "b"}


def test_one_column_may_hold_decimal_commas(read):
    assert read("x\n1,5\n2\n", Schema("x", (Column("x"),)))["x"].tolist() == [1.5, 2]


@pytest.mark.parametrize(
    "content, note",
    [
        (CLEAN.encode("cp1252"), "Windows-1252, giving 'Malmö'"),
        (SAME["two files joined"], "repeated in row 4"),
        ("time,event,entry\n5,1\n", "missing from the end of row 2"),
        ("5,1\ntime,event\n6,1\n", "row 1 above it went unread"),
        ('time,event,group\n5,1,"\n6,1,"\n7,1,a\n', "cell in row 2 spans lines"),
    ],
)
def test_assumptions_are_noted(read, content, note):
    assert note in " ".join(read(content).attrs["notes"])


def test_a_stray_byte_does_not_garble_the_rest(read):
    frame = read(CLEAN.encode() + "5,1,Liège\n".encode("cp1252"))
    assert frame["group"].tolist() == ["Malmö", "NA", "007", "Liège"]
    assert "line 5" in frame.attrs["notes"][0]


@pytest.mark.parametrize("name, encoding", [("Москва", "cp1251"), ("北京南站", "gbk"), ("東京駅", "cp932")])
def test_other_scripts_need_their_encoding(read, refusal, name, encoding):
    content = CLEAN.replace("Malmö", name).encode(encoding)
    assert "encoding" in refusal(content)
    assert read(content, encoding=encoding)["group"][2] == name


def test_a_wrong_encoding_is_refused(refusal):
    assert "cannot be read as ascii" in refusal(CLEAN, encoding="ascii")
    assert "'klingon' is not known" in refusal(CLEAN, encoding="klingon")
    assert "'zip' is not known" in refusal(CLEAN, encoding="zip")


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "is empty"),
        ("\ufeff \n\n", "is empty"),
        ("time,event\n\n", "no rows"),
        ("5,1\n6,0\n", "Its columns are '5' and '1'"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "password"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a CSV"),
        (CLEAN + "5,1,a\0\n", "line 5 holds a NUL"),
        ("<!DOCTYPE html><table>", "web page"),
        ('time,event,group\n1,1,a\n2,1,"b\n3,1,c\n', "row 3: a quote"),
        ('time,event,group\n2,1,"b\n3,1,"c"\n', "row 2: a quote"),
        ('time,event,group\n2,1,"b', "row 2: a quote"),
        ('"time,event\n2,1\n', "row 1: a quote"),
        ("time,event\n1,5,1\n2,0\n3,5,1\n", "rows 2, 4: more cells than the header's 2"),
        ("time,event\n1,1\n2\n", "row 3: event is blank"),
    ],
)
def test_refusals_name_the_file_and_the_cause(refusal, content, message):
    text = refusal(content)
    assert message in text and "t.csv" in text


def test_what_is_no_file_is_refused(refusal, tmp_path):
    assert "does not exist" in refusal(tmp_path / "none.csv")
    assert "a folder" in refusal(tmp_path)
    assert "name of a file" in refusal(None)


def test_all_bad_rows_are_reported_at_once(refusal):
    assert refusal(
        "time,event,entry,count\n-1,1,,\nx,1,,\n5,maybe,,\n5,1,6,\n5,1,,1.5\n5,1,,\n,1,,\n"
    ).splitlines() == [
        "t.csv has 6 bad rows:",
        "  row 2: time must be at least 0 (found '-1')",
        "  row 3: time must be a number (found 'x')",
        "  row 4: event must be 1 or 0, yes or no, true or false, or a word such as failed or censored (found 'maybe')",
        "  row 5: entry: must not be after time",
        "  row 6: count must be a whole number (found '1.5')",
        "  row 8: time is blank",
    ]


def test_many_bad_rows_are_given_as_ranges(refusal):
    assert "rows 2-5001, 5003: time" in refusal("time,event\n" + "-1,1\n" * 5000 + "1,1\n-1,1\n")
    scattered = refusal("time,event\n" + "-1,1\n1,1\n" * 5000)
    assert "and 4,500 more up to row 10000" in scattered and len(scattered) < 4000


COSTS = Schema("costs", (Column("part", "text", unique=True), Column("cost")))


def test_repeats_in_a_unique_column_are_all_named(refusal):
    assert "rows 2, 4: part is repeated" in refusal("part,cost\na,1\nb,2\na,4\n", COSTS)


@pytest.mark.parametrize(
    "limit, value", [("FILE_BYTES", 100), ("ROWS", 20), ("ROWS", 150), ("CELLS", 99), ("COLUMNS", 2)]
)
def test_limits(refusal, monkeypatch, limit, value):
    monkeypatch.setattr(_limits, limit, value)
    assert "limit" in refusal("time,event,group\n" + "1,1,a\n" * 200)


def test_a_schema_has_its_own_row_limit(read, refusal):
    schema = Schema("x", (Column("x"),), max_rows=2)
    assert len(read("x\n1\n2\n", schema)) == 2
    assert "limit of 2 rows" in refusal("x\n1\n2\n3\n", schema)


def test_huge_cells_and_lines_are_refused(refusal):
    assert "row 2: a cell is longer" in refusal("time,event\n1," + "x" * 200_000)
    assert "line longer" in refusal("time,event\n" + "1," * 600_000)


def test_blocks_join_up(read):
    frame = read("time,event\n" + "".join(f"{n},{n % 2}\n" for n in range(2, 5002)))
    pd.testing.assert_series_equal(frame["time"], frame.index.to_series().astype(float), check_names=False)
