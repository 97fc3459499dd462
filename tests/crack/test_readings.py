import pandas as pd
import pytest
from pytest import approx

from railmodels.errors import InputError
from railmodels.models.crack import watch_advice
from railmodels.numerics.growth import fit_growth
from railmodels.tables.readings import in_time_unit, read_readings, with_dates
from railmodels.tables.schemas.crack import READINGS

ROWS = [("A", 0, 0.5), ("A", 31, 1.5), ("A", 60, 2.25), ("B", 0, 0.25), ("B", 60, 3.0)]


def long(header, *times):
    spelt = dict(zip((0, 31, 60), times, strict=True))
    return "\n".join([header, *(f"{unit},{spelt[time]},{value}" for unit, time, value in ROWS)])


def by_time(header):
    return f"{header}\nA,0.5,1.5,2.25\nB,0.25,,3"


LAYOUTS = {
    "long": long("unit,time,value", 0, 31, 60),
    "dates as time": long("unit,time,value", "2024-01-01", "2024-02-01", "2024-03-01"),
    "a date column": long("Unit,Date,Value (mm)", "13/01/2024", "13/02/2024", "13/03/2024"),
    "compact dates": long("unit,time,value", 20240101, 20240201, 20240301),
    "named months": long("unit,time,value", "1 Jan 2024", "1 Feb 2024", "1 March 2024"),
    "times across": by_time("unit,0,31,60"),
    "times across, under a title": "Wheel survey\n\n" + by_time("Wheel,0,31,60"),
    "times with a unit": by_time("Crack,0 days,31 days,60 days"),
    "times after a unit": by_time("Crack,Day 0,Day 31,Day 60"),
    "dates across": by_time("Crack,2024-01-01,2024-02-01,2024-03-01"),
    "months across": by_time("Crack,2024-01,2024-02,2024-03"),
    "another column": "Crack,Line,0,31,60\nA,north,0.5,1.5,2.25\nB,south,0.25,,3",
    "decimal commas": "Crack;13.01.2024;13.02.2024;13.03.2024\nA;0,5;1,5;2,25\nB;0,25;;3",
    "units across": "time,A,B\n0,0.5,0.25\n31,1.5,\n60,2.25,3",
    "units across, by days": "Days,A,B\n0,0.5,0.25\n31,1.5,\n60,2.25,3",
    "units across, dated": "Date,A,B\n2024-01-01,0.5,0.25\n2024-02-01,1.5,\n2024-03-01,2.25,3",
}


@pytest.fixture
def read(tmp_path):
    def read(text, schema=READINGS, **options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return read_readings(tmp_path / "in.csv", schema, **options)

    return read


def rows(frame):
    return sorted(frame[["unit", "time", "value"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_readings(read, name):
    frame = read(LAYOUTS[name])
    assert rows(frame) == ROWS
    assert frame.attrs["warnings"] == []


def test_a_workbook_and_a_frame_may_have_real_dates_as_headers(tmp_path):
    dates = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01"])
    wide = pd.DataFrame([["A", 0.5, 1.5, 2.25], ["B", 0.25, None, 3]], columns=["Wheel", *dates])
    wide.to_excel(tmp_path / "wide.xlsx", index=False)
    assert rows(read_readings(wide)) == rows(read_readings(tmp_path / "wide.xlsx")) == ROWS


def test_renames_serve_every_layout(read):
    renamed = long("crack,seen,depth", "2024-01-01", "2024-02-01", "2024-03-01")
    assert rows(read(renamed, columns="crack=unit,seen=date,depth=value")) == ROWS
    assert rows(read(renamed, columns="crack=unit,seen=time,depth=value")) == ROWS
    assert rows(read("MGT,A,B\n0,0.5,0.25\n31,1.5,\n60,2.25,3", columns="MGT=time")) == ROWS


@pytest.mark.parametrize("name", ["dates as time", "dates across", "times with a unit", "units across, by days"])
def test_times_are_converted_to_the_unit_asked_for(read, name):
    frame = read(LAYOUTS[name], in_time_unit(READINGS, "weeks"))
    assert (frame["time"].max(), frame.attrs["units"]["time"]) == (approx(60 / 7), "weeks")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long("crack,time,depth", 0, 31, 60), "lacks the readings columns unit"),
        ("crack,time,depth\n1,0,0.5\n1,5,1\n2,0,0.1\n2,5,2", "lacks the readings columns unit"),
        ("crack,time,depth\n1,0,0.5\n1,5,1\n2,1,0.1\n2,6,2", "lacks the readings columns unit"),
        (long("crack,month,depth", 0, 31, 60), "a column for each time"),
        ("unit,0,6,12\nA,0,1,2\nB,0,one,2", "row 3"),
        (long("unit,time,value", "2024-01-01", "2024-02-31", "2024-03-01"), "row 3"),
        (by_time("Crack,01/01/2024,01/02/2024,01/03/2024"), "date_order"),
    ],
)
def test_what_is_no_layout_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_dates_cannot_be_counted_in_km(read):
    with pytest.raises(InputError, match="time_unit must be"):
        read(LAYOUTS["dates across"], in_time_unit(READINGS, "km"))


def test_a_dated_watch_list_gives_dates(read):
    readings = read(LAYOUTS["dates across"], in_time_unit(READINGS, "months"))
    watch = with_dates(fit_growth(readings, 10).watch(), readings)
    assert (watch["last_date"] == "2024-03-01").all()
    days = (watch["look_again_by"] - watch["last_date"]).dt.days
    assert days.tolist() == (watch["look_again_in"] * 365.25 / 12 // 1).tolist()


def test_a_unit_whose_readings_stopped_long_ago_is_set_apart(read):
    months = ",".join(f"2024-{month:02}" for month in range(1, 8))
    table = "on,0,1.1,2,3.3,4.1,5.2,6\nlate,0,1.5,3.2,4.6,6.4,8.9,\nmended,0,4,8,,,,\nrare,0,,,3.1,,,"
    readings = read(f"unit,{months}\n{table}")
    watch = with_dates(fit_growth(readings, 10).watch(), readings)
    assert watch.loc[watch["lapsed"], "unit"].tolist() == [watch["unit"].iloc[-1]] == ["mended"]
    counted, first, lapsed = watch_advice(watch, 30, 0.01, "days").sentences
    assert counted.startswith("Of the 3 units") and first == "Look first at 'late', at once."
    assert lapsed.startswith("The readings of 'mended' stopped")
