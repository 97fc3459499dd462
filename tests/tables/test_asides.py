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
    "column numbers": "1,2,3,4,5,6\n" + ALL,
    "explanations": "Its name,A planned job,A failure,Mean life,β,Age today\n" + ALL,
    "pages": DOORS + "Page 1 of 2\n" + ROOF + "Page 2 of 2\nEnd of report\n",
    "signatures": ALL + "\nPrepared by,the depot,,Checked by,the workshop\n",
    "formulas that await a record": ALL + ",0,0,#DIV/0!,0,\n,0,0,#DIV/0!,0,\n",
    "dashes for units": ",-,-,[-],-,-\n" + ALL + "```\n",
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
        "A,130,710,10,2,\nB,245,1210,10,2,\nC,77,330,10,2,\nA + B + C,452,2250,10,2,\n",
        "1,2,3,4,5,6\n2,90,700,10,2,\n3,75,310,20,3,\n",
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
        (DOORS + "Horn: left,,,,,\n" + ROOF, "row 4: only one cell"),
        (ALL + "\nHorn,tbd,unknown,,,\n", "row 8"),
        (ALL + "# 5 horn\n", "row 7: only one cell"),
        (ALL + "\nHorn,tbd,,,,\n", "row 8"),
        (ALL + "Horn,450,5200,,,\n", "row 7: mttf is blank"),
    ],
)
def test_an_unfinished_record_is_refused(refusal, rows, bad):
    assert bad in refusal(HEADER + rows, PARTS)


@pytest.mark.parametrize("label, count", [("Total", 5), ("Fleet total", 6), ("All", 6), ("Total of the fleet", 6)])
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


@pytest.mark.parametrize(
    "row", ["\n,Doors,,", ",Doors: stuck,,101", ",The door would not close on the way out or back again,,101"]
)
def test_an_undated_incident_is_no_footnote(refusal, row):
    schema = Schema("log", (*LOG.columns, Column("unit", "text", blank=True)))
    rows = "date,code,minutes,unit\n2024-01-01,Doors,3,101\n2024-01-02,B,4,102\n2024-01-02,B,5,102\n"
    assert "date is blank" in refusal(f"{rows}{row}\n", schema)


@pytest.mark.parametrize("name", ["N", "SUM", "Ø"])
def test_a_place_named_like_a_total_is_kept_if_it_has_a_yes_or_no(read, name):
    schema = Schema("track", (Column("place", "text"), Column("height"), Column("damaged", "flag")))
    frame = read(f"place,height,damaged\nA,170,no\nB,168,no\nC,155,yes\n{name},168,no\n", schema)
    assert len(frame) == 4 and not frame.attrs["warnings"]


def test_rows_that_may_be_totals_are_kept_with_a_warning(read):
    partly = read(f"{HEADER}{ALL}Fleet,2960,30050,2780000,2,1000\n", PARTS)
    assert len(partly) == 6 and "row 7 ('Fleet')" in partly.attrs["warnings"][0]
    means = read("group,time,event\nA,5,1\nA,9,1\nB,7,1\nB,13,1\nMean,6,1\nMean,11,1\n")
    assert len(means) == 6 and "rows 6, 7 ('Mean')" in means.attrs["warnings"][0]


def test_a_box_beside_the_table_and_a_merged_heading_are_passed_over(read, refusal, workbook):
    assert len(read("time,event,,Setting,Value\n5,1,,Rate,4\n,,,VAT,25\n")) == 1
    assert "time is blank" in refusal("time,event,serial,place\n5,1,a,x\n,,b,y\n")
    rows = [HEADER.strip().split(","), ["A", 1, 2, 3, 4], ["Roof"], ["B", 7, 9, 8, 2]]
    assert "only one cell" in refusal(workbook(rows), PARTS)
    assert len(read(workbook(rows, lambda book: book["Data"].merge_cells("A3:F3")), PARTS)) == 2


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
