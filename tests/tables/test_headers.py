"""Header matching and the `columns` parameter."""

import io
from dataclasses import replace

import pandas as pd
import pytest

from railmodels.errors import DoubtWarning
from railmodels.tables import Column, Schema, peek, read_text_table

READINGS = Schema("readings", (Column("time"), Column("value"), Column("unit", "text", required=False)))


@pytest.mark.parametrize("header", ["last_seen_ok", "Last seen OK", " last-seen  ok", "LastSeenOK"])
def test_spelling_of_a_header(read, header):
    assert read(f"{header}\n3\n", Schema("x", (Column("last_seen_ok"),)))["last_seen_ok"][2] == 3


@pytest.mark.parametrize(
    "columns", ["Age, km=time,status=event", " age, KM = Time ; STATUS=event,", {"Age, km": "time", "Status": "event"}]
)
def test_renames(read, columns):
    assert read('Title\n"Age, km",Status\n5,1\n', columns=columns)["time"].to_dict() == {3: 5}


@pytest.mark.parametrize("header", ["a,a,b,a", "a,a.1,a", "a,a,a.1", "a,a,a.1,a.1,a"])
def test_repeated_headers_are_named_as_pandas_names_them(save, header):
    text = f"{header}\n" + ",".join("1" for _ in header.split(","))
    assert list(read_text_table(save(text))) == list(pd.read_csv(io.StringIO(text)))


def test_two_differing_columns_must_be_chosen_between(read, refusal):
    text = "time,event,time\n1,1,2\n"
    assert '"time.1=time"' in refusal(text)
    assert read(text, columns="time.1=time")["time"][2] == 2
    assert read(text, columns="time=time")["time"][2] == 1
    assert "differ" in refusal("time,event,Time\n1,1,2\n")
    assert "differ" in refusal("a,b,event\n1,2,1\n", columns="a=time,b=time")
    assert read("time,event,time\n,1,2\n")["time"][2] == 2


def test_a_rename_wins_over_the_files_own_name(read):
    assert read("time,hours,event\n08:30,5,1\n", columns="hours=time")["time"][2] == 5
    swapped = read("time,entry,event\n1,5,1\n", columns="entry=time,time=entry")
    assert (swapped["time"][2], swapped["entry"][2]) == (5, 1)


@pytest.mark.parametrize(
    "columns, message",
    [
        ("huors=time", "no column 'huors'. Did you mean 'hours'?"),
        ("hours=tme", "Did you mean 'time'?"),
        ("hours=time,clas=group", "Did you mean 'class'?"),
        ("time=hours", "'hours=time'"),
        ("hours", "must look like"),
        ("", "lacks the records column time. Its columns are 'hours', 'event' and 'class'."),
    ],
)
def test_mistakes_in_columns(refusal, columns, message):
    assert message in refusal("hours,event,class\n5,1,a\n", columns=columns)


def test_one_columns_serves_two_files(read, refusal, records):
    columns = "hours=time,increase=value,days=time,engine=group"
    assert read("hours,increase\n1,2\n", READINGS, columns=columns, shared_with=(records,))["value"][2] == 2
    assert read("days,event,engine\n7,1,a\n", columns=columns, shared_with=(READINGS,))["time"][2] == 7
    assert read("time,event,engine\n7,1,a\n", columns=columns, shared_with=(READINGS,))["time"][2] == 7
    assert "Did you mean 'dayz'" in refusal("dayz,event,engine\n7,1,a\n", columns=columns, shared_with=(READINGS,))
    assert "no column 'engine'" in refusal("days,event\n7,1\n", columns=columns, shared_with=(READINGS,))


@pytest.mark.parametrize(
    "header, cells, ours",
    [
        ("counts", (3, 2), "count"),
        ("quantity", (3, 2), "count"),
        ("No. of units", (3, 2), "count"),
        ("Kpl", (1, 1, 12, 1) * 3, "count"),
        ("Entry age", (0, 2), "entry"),
        ("Entry (old)", (0, 2), "entry"),
        ("Entry year", (2001, 2005), "entry"),
        ("Asset group", ("a", "b"), "group"),
    ],
)
def test_an_unused_column_that_may_matter_is_a_warning(read, header, cells, ours):
    with pytest.warns(DoubtWarning, match="t.csv: The column"):
        frame = read(f"time,event,{header}\n" + "".join(f"5,1,{cell}\n" for cell in cells))
    assert f'"{header}={ours}"' in frame.attrs["warnings"][0] and ours not in frame.attrs["given"]


def test_every_other_unused_column_is_named_in_a_note(read):
    frame = read("No,time,event,Entered by,Quantity,,\n1,5,1,JS,1,x,\n2,6,0,KL,1,y,\n")
    assert frame.attrs["warnings"] == []
    assert frame.attrs["notes"] == [
        "These columns were not used: 'No', 'Entered by', 'Quantity' and column 6 (no header)."
    ]


def test_an_unused_column_of_several_units_is_a_warning(read):
    assert "km and miles" in read("time,unit,event\n5,km,1\n6,miles,1\n").attrs["warnings"][0]
    assert not read("time,unit,event\n5,km,1\n6,km,1\n").attrs["warnings"]


def test_an_alias_serves_as_a_header_and_in_a_rename(read):
    schema = Schema("x", (Column("unplanned_cost", aliases=("failure_cost",)),))
    assert read("Failure cost (€)\n5\n", schema).attrs["headers"] == {"unplanned_cost": "Failure cost (€)"}
    assert read("a\n5\n", schema, columns="a=failure_cost")["unplanned_cost"][2] == 5
    assert read("failure_cost,unplanned_cost\n5,6\n", schema)["unplanned_cost"][2] == 6


def test_other_columns_are_carried_along_as_text(read, records):
    frame = read("time,hours,event,Depot\n08:30,5,1,007\n", replace(records, keep_others=True), columns="hours=time")
    assert frame[frame.attrs["others"]].to_dict("list") == {"time (yours)": ["08:30"], "Depot": ["007"]}


def test_peek_gives_the_headers_and_reads_no_further(save, records):
    path = save("Title\n\nUnit,Time (h),Depth,0\n" + "1,2,3,4\n" * 200 + '"an open quote')
    assert peek(path) == dict.fromkeys(["Unit", "Time (h)", "Depth", "0"], "")
    found = peek(path, records, READINGS, columns="depth=value")
    assert found == {"Unit": "unit", "Time (h)": "time", "Depth": "value", "0": ""}


def test_a_fault_names_the_users_header(refusal):
    assert "time (column 'hours') must be a number" in refusal("hours,event\nx,1\n", columns="hours=time")
