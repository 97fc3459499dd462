"""Names spelt in several ways, rows pasted twice, and dates that a spreadsheet half converted."""

import datetime

import numpy as np
import pytest
from openpyxl.styles import Font

from railmodels.tables import Column, Schema

NAMES = Schema("names", (Column("name", "text"),))


def names(*cells):
    return "name;x\n" + "".join(f"{cell};1\n" for cell in cells)


@pytest.mark.parametrize(
    "cells, expected",
    [
        (["Door fault", "Door\xa0fault", "Door  fault", "Door fault\u200b"], ["Door fault"] * 4),
        (["Liège", "Lie\u0300ge"], ["Liège"] * 2),
        (["101", "101.0", "101,00", "0.0"], ["101", "101", "101", "0"]),
        (["1.0", "1.1", "1.10", "007", "8", "1.000", "A  B"], None),
    ],
)
def test_spellings_that_look_alike_are_one_name(read, cells, expected):
    frame = read(names(*cells), NAMES)
    assert frame["name"].tolist() == (expected or cells) and not frame.attrs["warnings"]
    assert ("one name" in frame.attrs["notes"][0]) == bool(expected)


def test_case_is_a_warning_and_keeps_only_codes_and_unique_names_apart(read, refusal):
    frame = read(names("door  fault", "Door fault", "Door fault", "ab", "AB"), NAMES)
    assert frame["name"].tolist() == ["Door fault"] * 3 + ["ab", "AB"] and len(frame.attrs["warnings"]) == 2
    unique = Schema("names", (Column("name", "text", unique=True),))
    assert "kept apart" in read(names("Door", "DOOR"), unique).attrs["warnings"][0]
    assert "repeated" in refusal(names("Door A", "Door\xa0A"), unique)


def lives(times):
    return "".join(f"{time},1\n" for time in times)


@pytest.mark.parametrize(
    "rows, words",
    [
        (lives([5, 7, 7, 9] * 2), "rows 6, 7, 8, 9 repeat rows 2, 3, 4, 5"),
        (lives([5, 7, 9]) + "time,event\n" + lives([5, 7, 9]), "rows 6, 7, 8 repeat"),
        (lives([*range(1, 60), *range(50, 100)]), "rows 61-70 repeat rows 51-60"),
    ],
)
def test_rows_pasted_twice_are_a_warning(read, rows, words):
    frame = read("time,event\n" + rows)
    assert words in frame.attrs["warnings"][0] and len(frame) == rows.count(",1")


def test_rows_that_are_merely_alike_pass(read):
    coarse = np.random.default_rng(1).integers(1, 8, 5000)
    for rows in (lives([5] * 20), lives([5, 7] * 4), lives(coarse), lives(sorted(coarse))):
        assert not read("time,event\n" + rows).attrs["warnings"]
    numbered = "".join(f"U{at},{time},1\n" for at, time in enumerate([5, 7, 9] * 2))
    assert not read("unit,time,event\n" + numbered).attrs["warnings"]


@pytest.mark.parametrize(
    "dates, warned",
    [
        ([datetime.date(2024, 3, 1), datetime.date(2024, 7, 1), "15/01/2024"], True),
        ([45352, "1/15/2024"], True),
        ([datetime.date(2024, 1, 3), datetime.date(2024, 1, 14), "15/01/2024"], False),
        ([datetime.date(2024, 1, 3), "04/01/2024", "15/01/2024"], False),
    ],
)
def test_half_converted_dates_are_a_warning(read, workbook, dates, warned):
    frame = read(workbook([["time", "event", "date"], *([1, 1, date] for date in dates)]))
    assert ("swapped day and month" in str(frame.attrs["warnings"])) == warned


@pytest.mark.parametrize(
    "cells, words",
    [
        (["9.38E+11", "101"], "rounded long numbers"),
        (["Doors", "〃"], "repeats the row above"),
        (["007", "7"], "007 and 7 were kept apart"),
        (["motor", "", "", "axle", ""], "fill it down"),
        (["motor", "", "motor", "", "axle", ""], None),
        (["54E1", "60E1", "007", "70"], None),
    ],
)
def test_names_that_were_spoilt_or_not_typed_out_are_a_warning(read, cells, words):
    frame = read(names(*cells), Schema("names", (Column("name", "text", blank=True), Column("x"))))
    assert frame["name"].tolist() == cells
    assert words in frame.attrs["warnings"][0] if words else not frame.attrs["warnings"]


def test_rows_that_are_struck_through_are_read_with_a_warning(read, workbook):
    def strike(book):
        for cell in ("A2", "A3", "B3"):
            book["Data"][cell].font = Font(strike=True)

    frame = read(workbook([["time", "event"], [1, 1], [5, 1], [2, 1]], strike))
    assert len(frame) == 3 and "struck through were read like the rest: row 3." in frame.attrs["warnings"][0]
