"""Totals, subheadings and footnotes are passed over, and real rows never are."""

import numpy as np
import pandas as pd
import pytest

from railmodels.tables import Column, Schema, read_table

PARTS = Schema(
    "parts",
    (Column("part", "text", unique=True), *map(Column, ("cost", "loss", "mttf", "shape")), Column("age", blank=True)),
)
LOG = Schema("log", (Column("date", "date"), Column("code", "text", blank=True), Column("minutes", blank=True)))
HEADER = "part,cost,loss,mttf,shape,age\n"
DOORS = "Door drive,450,5200,420000,3,150000\nCompressor,1800,14000,900000,2.5,\n"
ROOF = "Strip,250,9000,260000,4,190000\nRelay,60,1500,700000,0.9,300000\nWiper,400,350,500000,2,\n"
ALL = DOORS + ROOF
SUM, MEAN = ",2960,30050,2780000,12.4,640000\n", ",592,6010,556000,2.48,213333\n"
DOORS_SUM, ROOF_SUM = ",2250,19200,1320000,5.5,150000\n", ",710,10850,1460000,6.9,490000\n"
PASSED_OVER = {
    "total": ALL + "Fleet total" + SUM,
    "in Finnish": ALL + "Yhteensä" + SUM,
    "on top, in Chinese": "合计" + SUM + ALL,
    "no label": ALL + SUM,
    "rounded mean": ALL + "Śr.,592,6010,556000,2.5,213333\n",
    "mean with blanks as 0": ALL + "Keskiarvo,592,6010,556000,2.48,128000\n",
    "both": ALL + "Średnia" + MEAN + "Razem" + SUM,
    "both on top": "Razem" + SUM + "Średnia" + MEAN + ALL,
    "at both ends": "Razem" + SUM + ALL + "Razem" + SUM,
    "costs only": ALL + "Kalusto,2960,30050,,,\n",
    "label only": ALL + "TOTAL:,,,,,\n",
    "extremes": ALL + "Min,60,350,260000,0.9,150000\nMax,1800,14000,900000,4,300000\nCount,5\n",
    "subtotals": DOORS + "Ovet" + DOORS_SUM + ROOF + "Katto" + ROOF_SUM + "Kaikki" + SUM,
    "pivot table": "Doors" + DOORS_SUM + DOORS + "Roof" + ROOF_SUM + ROOF + "Grand Total" + SUM,
    "headings and subtotals": "Doors\n" + DOORS + "Subtotal" + DOORS_SUM + "Roof\n" + ROOF + "Subtotal" + ROOF_SUM,
    "subheadings": "Doors,,,,,\n" + DOORS + "Roof,,,,,\n" + ROOF,
    "two levels": "Car A\nDoors\n" + DOORS + "Roof\n" + ROOF,
    "heading after a gap": DOORS + "\nRoof\n" + ROOF,
    "second header": "Bauteil,Kosten,Verlust,Lebensdauer,Form,Alter\n" + ALL,
    "ruled line": "----,----,----,----,-----,---\n" + ALL + "(5 rows affected)\n",
    "footnotes": ALL + "* estimated\nSource: depot, March 2024\n",
    "footnote after a gap": ALL + "\nCosts in euro\nPrinted,2024-03-01\n",
    "sentence": ALL + "All costs are in euro and exclude VAT\n",
}


@pytest.mark.parametrize("form", PASSED_OVER)
def test_what_is_no_record_is_passed_over_with_a_note(read, form):
    frame = read(HEADER + PASSED_OVER[form], PARTS)
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), read(HEADER + ALL, PARTS).reset_index(drop=True))
    assert "passed over" in frame.attrs["notes"][0] and frame.attrs["warnings"] == []


@pytest.mark.parametrize(
    "rows",
    [
        ALL + "Total station,700,3000,400000,2,\nSump pump,90,800,100000,2,\n",
        "A,100,1000,10,1,\nB,200,2000,20,2,\nC,300,3000,30,3,\n",
        "Base,200,2000,20,3,\nLow,100,1000,10,2,\nHigh,300,3000,30,4,\n",
        DOORS + "Both,2250,19200,420000,3,\n",
        "".join(f"Motor {n},1,2,3,2,\n" for n in range(6)),
        "Min,100,900,10,2,\nMid,200,1000,50,2,\nMax,900,7000,70,3,\n",
    ],
)
def test_records_that_resemble_totals_are_kept(read, rows):
    frame = read(HEADER + rows, PARTS)
    assert len(frame) == rows.count("\n") and frame.attrs["notes"] == []


@pytest.mark.parametrize(
    "rows, bad",
    [
        (ALL + "Horn,,,,,\n", "row 7: only one cell"),
        (DOORS + "Horn,,,,,\n" + ROOF, "row 4: only one cell"),
        ("Horn\n" + ALL, "row 2: only one cell"),
        ("Doors\n" + DOORS + "Roof\nHorn\n" + ROOF, "row 5: only one cell"),
        (ALL + "\nHorn,tbd,,,,\n", "row 8"),
        (ALL + "Horn,450,5200,,,\n", "row 7: mttf is blank"),
    ],
)
def test_an_unfinished_record_is_refused(refusal, rows, bad):
    assert bad in refusal(HEADER + rows, PARTS)


@pytest.mark.parametrize("label, count", [("Total", 5), ("Fleet total", 6), ("Total of the fleet", 6)])
def test_a_total_that_is_out_of_date_is_a_warning(read, label, count):
    frame = read(f"{HEADER}{ALL}{label},2900,29000,2700000,12,600000\n", PARTS)
    assert len(frame) == count and f"row 7 ('{label}')" in frame.attrs["warnings"][0]


def test_a_row_with_a_date_or_an_outcome_is_a_record(read, refusal):
    rows = "date,code,minutes\n2024-01-01,A,3\n2024-01-02,B,4\n"
    assert len(read(rows + "2024-01-03,SUM,7\n", LOG)) == 3
    assert len(read(rows + "Total,,7\n", LOG)) == 2
    assert "date is blank" in refusal(rows + ",Total loss of power,4\n", LOG)
    assert len(read("time,event\n100,1\n200,0\n300,1\n600,1\n")) == 4
    assert len(read("time,event\n410,1\n530,0\n640,1\n1580,2\n")) == 3


def test_a_total_does_not_decide_the_decimal_mark(refusal):
    assert "ambiguous" in refusal("time;event\n1,450;1\n2,300;1\nTotal 3.5;\n")


def test_the_ends_of_a_long_table_are_searched(read):
    times = np.random.default_rng(1).integers(1, 9999, 30_000)
    rows = "".join(f"{time},1\n" for time in times)
    assert read(f"time,event\n{rows}{times.sum()},30000\n")["time"].tolist() == times.tolist()


def test_random_tables_of_round_numbers_lose_no_row_and_gain_no_total():
    generator, warned = np.random.default_rng(0), 0
    for _ in range(100):
        count = generator.integers(3, 9)
        numbers = {name: generator.integers(1, 20, count) * 50.0 for name in "abcd"}
        frame = pd.DataFrame({"name": [f"part {n}" for n in range(count)], **numbers})
        schema = Schema("x", (Column("name", "text", unique=True), *map(Column, numbers)))
        clean = read_table(frame, schema)
        warned += bool(clean.attrs["warnings"])
        frame.loc[count] = ["Yhteensä", *map(np.sum, numbers.values())]
        assert len(clean) == len(read_table(frame, schema)) == count
    assert warned <= 1
