"""Public field data reads as it is, with only `columns`."""

import pandas as pd
import pytest

from railmodels.tables import Column, Schema, read_table

LOG = Schema("log", (Column("date", "date"), Column("code", "text"), Column("minutes"), Column("unit", "text")))
READINGS = Schema("readings", (Column("unit", "text"), Column("time"), Column("value")))


@pytest.mark.parametrize(
    "name, time, failures, rows",
    [
        ("smrd/locomotivecontrol", "kilomiles", 37, 38),
        ("smrd/fan", "hours", 12, 37),
        ("smrd/bearingcage", "hours", 6, 25),
        ("smrd/grids1", "days", 24, 39),
        ("smrd/grids2", "days", 26, 44),
        ("smrd/valveseat", "days", 48, 89),
        ("relife/circuit_breaker", "time", 204, 4204),
    ],
)
def test_records(shared, records, name, time, failures, rows):
    frame = read_table(shared / f"{name}.csv", records, columns=f"{time}=time")
    assert (frame["count"][frame["event"]].sum(), len(frame), frame.attrs["warnings"]) == (failures, rows, [])


@pytest.mark.parametrize(
    "name, columns",
    [("gaaslaser", "increase=value,hours=time"), ("alloya", "inches=value,specimen=unit,megacycles=time")],
)
def test_readings(shared, name, columns):
    path = shared / "smrd" / f"{name}.csv"
    frame = read_table(path, READINGS, columns=columns)
    assert frame["value"].tolist() == pd.read_csv(path, dtype=str).iloc[:, 0].map(float).tolist()


def test_infrabel(shared):
    columns = "Incident date=date,Incident description.1=code,Minutes of delay=minutes,Place.2=unit"
    frame = read_table(shared / "infrabel/Incidents.csv", LOG, columns=columns)
    assert (len(frame), frame["minutes"].sum(), frame["date"].max()) == (738, 1_585_947, pd.Timestamp("2024-08-31"))
    assert (frame["code"][2], frame["unit"][3]) == ("Avarie caténaire", "BRUSSELS-NORTH")


def test_ttc(shared):
    frame = read_table(shared / "ttc/ttc-subway-delay-data-2024.xlsx", LOG, columns="Min Delay=minutes,Vehicle=unit")
    assert (len(frame), frame["minutes"].sum(), frame["code"].mode()[0]) == (26_467, 74_274, "SUDP")
    assert (frame["unit"][2], frame["date"].max()) == ("5491", pd.Timestamp("2024-12-31"))
    codes = Schema("codes", (Column("code", "text"),))
    assert len(read_table(shared / "ttc/subway-delay-codes.csv", codes, columns="SUB RMENU CODE=code")) == 129
