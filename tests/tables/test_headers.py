"""Header matching and the `columns` parameter."""

import io

import pandas as pd
import pytest

from railmodels.tables import Column, Schema, read_text_table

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
        ("", "lacks the records column time. Its columns are 'hours', 'event', 'class'."),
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


@pytest.mark.parametrize("header", ["counts", "Count (units)"])
def test_a_near_miss_for_an_optional_column_is_noted(read, header):
    assert f'"{header}=count"' in read(f"time,event,{header}\n5,1,3\n").attrs["notes"][0]


def test_a_fault_names_the_users_header(refusal):
    assert "time (column 'hours') must be a number" in refusal("hours,event\nx,1\n", columns="hours=time")
