"""Numbers, dates, events, flags and choices."""

import datetime
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railmodels.tables import Column, Schema, read_table

X = Schema("x", (Column("x"), Column("y", required=False)))
WHEN = Schema("when", (Column("x", "date"),))


def table(*cells, delimiter=";"):
    return f"x{delimiter}note\n" + "".join(f'"{cell}"{delimiter}a\n' for cell in cells)


NUMBERS = {
    **dict.fromkeys(["1234,5", "1.234,5", "1,234.5", "1 234,5", "1\xa0234.5", "1\u202f234,5", "1'234.5"], 1234.5),
    **dict.fromkeys(["1’234.5", "1,2345E+03", "+1234.50", "１２３４．５", "€1,234.50", "1 234,5 €"], 1234.5),
    **dict.fromkeys(["−2,5", "–2.5", "(2.5)", "2,5-", "-$2.5", "-25e-1", "'-2.5"], -2.5),
    **{"1,234,567": 1234567, "1.234.567": 1234567, "0,123": 0.123, "-0.123": -0.123, "1234,567": 1234.567},
    **{",5": 0.5, "5.": 5, "007": 7, "12,5 %": 0.125, "10,050.0": 10050},
    **dict.fromkeys(["5.200,-", "5 200,–", "5'200.--", "5200:-", "kr 5 200", "NOK 5.200,-", "5200 EUR"], 5200),
}


@pytest.mark.parametrize("cell", NUMBERS)
def test_numbers(read, cell):
    assert read(table(cell), X)["x"][2] == NUMBERS[cell]


@pytest.mark.parametrize(
    "cell",
    ["1,2,3", "12 34", "1.23,4", "1_000", "0x10", "nan", "inf", "1e999", "10²", "5k", "5'", "--5", "1-2", "e5"],
)
def test_what_is_no_number(refusal, cell):
    assert "row 2: x must be a" in refusal(table(cell), X)


@pytest.mark.parametrize("cell, delimiter", [("1,234", ";"), ("1,234", ","), ("1,234", "\t"), ("1.234", ";")])
def test_an_ambiguous_number_needs_decimal(read, refusal, cell, delimiter):
    text = table(cell, "7", delimiter=delimiter)
    assert "row 2: x is ambiguous" in refusal(text, X) and "set decimal" in refusal(text, X)
    assert read(text, X, decimal=cell[1])["x"][2] == 1.234
    assert read(text, X, decimal="comma" if cell[1] == "." else "point")["x"][2] == 1234


@pytest.mark.parametrize(
    "text, value",
    [
        ("x,note\n1.234,a\n7,a\n", 1.234),
        ("x\n1.234\n7\n", 1.234),
        ("x\tnote\n1.234\ta\n", 1.234),
        ("x;y\n1,234;2,5\n", 1.234),
        ("x;y\n1,234;2.5\n", 1234),
        ("x;y\n1,234;2.5\n0,5;2.5\n", 1.234),
        ("x;y\n1,234;1\n" + "1;1\n" * 4500 + "1,000,000;1\n", 1234),
    ],
    ids=range(7),
)
def test_the_file_settles_a_number(read, text, value):
    assert read(text, X)["x"][2] == value


def test_doubtful_evidence_settles_nothing(refusal):
    assert "ambiguous" in refusal("Pos.;x\n1.1;950\n1.2;1.450\n", X)  # a column that is not used has no say
    assert "ambiguous" in refusal("x\tnote\n1.234\ta\n950\ta\n", X)


def test_a_column_keeps_to_one_convention(refusal):
    assert "row 3: x must be a number with a decimal comma" in refusal(table("1,5", "2.5", "3,5"), X)
    assert "rows 2, 3: x mixes currencies" in refusal(table("$5", "€5"), X)


def test_bounds(refusal, read):
    schema = Schema("x", (Column("x", above=0, below=1), Column("y", "integer", minimum=0, maximum=1)))
    message = refusal("x,y\n0,0\n1,1\n.5,-1\n.5,2\n.5,1\n", schema)
    for fault in ("2: x must be above 0", "3: x must be below 1", "4: y must be at least 0", "5: y must be at most 1"):
        assert fault in message
    assert "4 bad rows" in message
    assert read("x\ninf\n", Schema("x", (Column("x", maximum=math.inf),)))["x"][2] == math.inf


@settings(max_examples=60)
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=6),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]),
    st.sampled_from(",;\t"),
)
def test_amounts_read_alike_in_every_convention(tmp_path_factory, cents, marks, delimiter):
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    path = tmp_path_factory.getbasetemp() / "amounts.csv"
    path.write_text(table(*(f"{c / 100:,.2f}".translate(spelling) for c in cents), delimiter=delimiter), "utf-8")
    assert read_table(path, X)["x"].tolist() == [c / 100 for c in cents]


DAYS = (
    "2024-03-28|2024/3/28|2024.03.28|20240328|28/03/2024|3/28/2024|28.3.24|28-03-2024|28. 3. 2024|3/28/24|28-Mar-24|"
    "28 March 2024|March 28, 2024|Thursday, 28th of March 2024|Thu 28/03/2024|28MAR2024|28. März 2024|"
    "28 mars 2024|45379"
)
MOMENTS = (
    "2024-03-28T14:30|2024-03-28 14:30:00.000Z|2024-03-28T14:30:00+01:00|3/28/2024 2:30 PM|45379.604166667|"
    "2024-03-28 14:30 CET|3/28/2024 2:30 PM EST|Thu Mar 28 14:30:00 CEST 2024|28.03.2024 14.30|28 Mar 2024 14:30 GMT+1|"
    "2024-03-28T14:30+01:00[Europe/Oslo]|2024-03-28 14:30 (UTC+01:00)|2024-03-28 14:30 Central European Time"
)


@pytest.mark.parametrize("cell", [*DAYS.split("|"), *MOMENTS.split("|")])
def test_dates(read, cell):
    assert read(table(cell), WHEN)["x"][2] == pd.Timestamp(
        "2024-03-28 14:30" if cell in MOMENTS.split("|") else "2024-03-28"
    )


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "31/04/2024", "2024-03", "March 2024", "2024", "9999-12-31", "2024-03-28 25:00"]
)
def test_what_is_no_date(refusal, cell):
    assert "row 2: x must be a date" in refusal(table(cell), WHEN)


def test_an_ambiguous_date_needs_date_order(read, refusal):
    text = table("03/04/2025", "05/05/2025")
    assert "row 2: x is ambiguous" in refusal(text, WHEN) and "date_order to dmy or mdy" in refusal(text, WHEN)
    assert read(text, WHEN, date_order="dmy")["x"][2] == pd.Timestamp("2025-04-03")
    assert read(text, WHEN, date_order="Month first")["x"][2] == pd.Timestamp("2025-03-04")
    assert "dmy or ymd" in refusal(table("24-03-28"), WHEN)
    assert read(table("24-03-28"), WHEN, date_order="ymd")["x"][2] == pd.Timestamp("2024-03-28")


def test_the_file_settles_a_date(read, refusal):
    assert read(table("03/04/2025", "13/04/2025"), WHEN)["x"][2].month == 4
    assert read("x,closed\n03/04/2025,03/14/2025\n", WHEN)["x"][2].month == 3
    dotted = read(table("03.04.2025"), WHEN)
    assert dotted["x"][2].month == 4 and "day first" in dotted.attrs["notes"][0]
    assert "row 4: x must be a date in the order dmy" in refusal(table("13/4/2025", "14/4/2025", "4/15/2025"), WHEN)


def test_a_two_figure_year_may_come_first(read, refusal):
    assert "dmy or ymd" in refusal(table("24/01/08", "24/02/19"), WHEN)
    assert "year first" in read(table("24.01.08", "24.02.19"), WHEN).attrs["warnings"][0]
    usual = read(table("13/01/24", "19/02/24"), WHEN)
    assert usual["x"][2] == pd.Timestamp("2024-01-13") and not usual.attrs["warnings"]
    assert not read(table("01.01.20", "01.07.23"), WHEN).attrs["warnings"]


def test_a_header_may_give_the_order(read):
    assert read("x (mm/dd/yyyy)\n03/04/2025\n", WHEN)["x"][2].month == 3


@settings(max_examples=60)
@given(
    st.lists(st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)), max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%Y", "%d-%b-%y", "%A, %B %d, %Y"]),
)
def test_dates_read_alike_in_every_spelling(tmp_path_factory, days, spelling):
    days = [*days, datetime.date(2024, 3, 28)]
    path = tmp_path_factory.getbasetemp() / "dates.csv"
    path.write_text(table(*(day.strftime(spelling) for day in days)))
    assert read_table(path, WHEN)["x"].dt.date.tolist() == days


def test_bad_parameters(refusal):
    assert "decimal must be" in refusal(table(1), X, decimal=";")
    assert "date_order must be" in refusal(table(1), X, date_order="american")


def events(*words):
    return "time;event\n" + "".join(f"1;{word}\n" for word in words)


def test_events(read, refusal):
    assert read(events("1", "1.0", "Yes", "TRUE", "Fail", "failed", "failure", "Replacement", "WAHR"))["event"].all()
    working = ("0", "0,0", "no", "False", "Censored", "suspended", "Survived", "End", "right censored", "Not failed")
    assert not read(events(*working))["event"].any()
    assert "rows 2, 3, 4" in refusal(events("2", "-1", "left censored"))


def test_f_depends_on_its_company(read, refusal):
    assert read(events("F", "S"))["event"].tolist() == [True, False]
    assert read(events("F", "T"))["event"].tolist() == [False, True]
    assert "row 2" in refusal(events("F"))


def test_a_column_of_censoring_flags_draws_a_warning(read):
    assert "read as failed" in read("time,censored\n5,1\n", columns="censored=event").attrs["warnings"][0]
    assert "read as failed" in read("time,Event (0 = failed)\n5,1\n").attrs["warnings"][0]
    assert not read('time,"Event (1 = failed, 0 = censored)"\n5,1\n').attrs["warnings"]


def test_flags_and_choices(read, refusal):
    schema = Schema("x", (Column("damaged", "flag"), Column("profile", "choice", choices=("UIC54", "UIC60"))))
    assert read("damaged,profile\nY,uic 60\n0,Uic54\n", schema).values.tolist() == [[True, "UIC60"], [False, "UIC54"]]
    message = refusal("damaged,profile\nfailed,S49\n", schema)
    assert "yes or no" in message and "one of UIC54, UIC60 (found 'S49')" in message


def test_a_flag_may_be_ticked(read, refusal):
    schema = Schema("x", (Column("id", "text"), Column("done", "flag", required=False)))
    for mark in "xX✓":
        assert read(f"id,done\na,{mark}\nb,\n", schema)["done"].tolist() == [True, False]
    assert "row 3: done must be yes or no" in refusal("id,done\na,✓\nb,x\n", schema)
