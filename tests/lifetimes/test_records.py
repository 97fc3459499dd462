import io

import numpy as np
import pandas as pd
import pytest

from railmodels.errors import InputError
from railmodels.tables.records import read_records

pytestmark = pytest.mark.filterwarnings("ignore::railmodels.errors.DoubtWarning")

DATED = "installed,removed,event\n2024-01-01,2024-01-31,failed\n2024-02-01,2024-03-02,planned\n2024-06-01,,\n"


@pytest.fixture
def read(tmp_path):
    def on(text, **options):
        path = tmp_path / "mine.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_records(path, **options)

    return on


def lives(table):
    return table[["time", "event", "in_service"]].astype(float).values.tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (DATED, {"as_of": "2024-06-21"}),
        (DATED.replace("-", ""), {"as_of": "20240621"}),
        (
            "Fitted;Removal date;Reason for removal|01.01.2024;31.01.2024;Lager|"
            "01.02.2024;02.03.2024;Frist|01.06.2024;;",
            {"as_of": "21.06.2024", "failure_values": "lager"},
        ),
        ("installed,removed,event|1000,1030,1|500,530,overhaul|7000,7020,running", {}),
        ("installed,removed,event|1000,1030,1|500,530,0|7000,,0", {"as_of": 7020}),
        ("time,event,in_service|30,A,no|30,C,no|20,C,yes", {"failure_values": ["A", "B"]}),
        ("time,mode,in_service|30,seized,|30,,no|20,,yes", {}),
        ("time,Event (0 = failed)|30,0|30,scrapped|20,1", {"failure_values": "0"}),
    ],
)
def test_every_form_gives_the_same_lives(text, options, read):
    table = read(text, **options)
    assert lives(table) == [[30, 1, 0], [30, 0, 0], [20, 0, 1]] and not table.attrs["warnings"]


def test_a_workbook_and_a_frame_of_dates_give_days(tmp_path):
    frame = pd.read_csv(io.StringIO(DATED), parse_dates=["installed", "removed"])
    frame.to_excel(tmp_path / "mine.xlsx", index=False)
    for source in (frame, tmp_path / "mine.xlsx"):
        for as_of in (pd.Timestamp("2024-06-21"), None):
            table = read_records(source, as_of=as_of)
            assert table["time"].tolist() == [30, 30, 20 if as_of else 0] and table.attrs["units"]["time"] == "days"


def test_odometers_give_their_unit(read):
    table = read("installed (km),removed (km),event|1000,1030,1")
    assert table.attrs["units"]["time"] == "km"


def test_the_cut_off_and_the_start_bound_what_was_seen(read):
    table = read(DATED, as_of="2024-02-11")
    assert lives(table)[:2] == [[30, 1, 0], [10, 0, 1]] and table["count"].tolist() == [1, 1, 0]
    assert "rows 3, 4" in table.attrs["warnings"][0]
    table = read(DATED, as_of="2024-06-21", records_from="2024-02-11")
    assert table[["entry", "count"]].values.tolist() == [[0, 0], [10, 1], [0, 1]]


def test_a_failure_on_the_day_of_fitting_is_kept(read):
    assert lives(read("installed,removed,event|2024-01-01,2024-01-01,1")) == [[0.5, 1, 0]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,event|5,1|6,2", {}, "row 3.*failure_values"),
        ("time,event|5,seized|6,ok", {"failure_values": "siezed"}, "Did you mean 'seized'"),
        ("time,Ausfall|5,1|6,0|7,1", {}, "Ausfall=event"),
        ("age,event|5,1", {}, "lacks the records column time"),
        ("time|5", {"failure_values": "x"}, "needs an event column"),
        ("installed,event|2024-01-01,1", {}, "removed"),
        ("installed,removed,event|2024-02-01,2024-01-01,1", {}, "row 2: removed must not be before"),
        ("installed,removed,event|2024-02-01,,1", {}, "row 2: removed is blank for a failure"),
        ("installed,removed,event|2024-02-01,2024-03-01,1|2024-02-31,2024-03-01,1", {}, "row 3.*a date"),
        ("installed,removed,event|100,200,1|100,,0", {}, "row 3.*present reading"),
        ("installed,removed,event|100,200,1|100,,0", {"as_of": "2024-06-21"}, "as_of must be a reading"),
        (DATED, {"as_of": "03/06/2024"}, "as_of must be a date"),
        ("time,event,last_seen_ok|5,1,2|,1,3", {}, "row 3: time is blank"),
    ],
)
def test_what_cannot_be_settled_is_refused(text, options, message, read):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,censored|5,1|6,0", {}, "read as not failed"),
        ("time,event|5,seized|6,broken|7,ok", {"failure_values": "seized"}, "'broken' was not counted"),
        ("installed,removed|2024-01-01,2024-02-01|2024-01-01,", {"as_of": "2024-06-01"}, "every removal"),
        ("time,event|2001,1|2005,1|2011,1|2019,0|2019,0", {}, "look like dates"),
        ("time,event,mode|5,1,tram|6,1,bus|7,0,tram|8,0,bus", {}, "mode was not used"),
        ("time,event|5,1", {"as_of": "2024-06-01"}, "not used"),
    ],
)
def test_what_is_doubtful_gets_one_warning(text, options, message, read):
    (warning,) = read(text, **options).attrs["warnings"]
    assert message in warning


def history(seed, start=0):
    """Twenty places, each refitted at every failure until day 5,000."""
    rng, rows = np.random.default_rng(seed), []
    for place in range(20):
        ends = np.cumsum(np.ceil(800 * rng.weibull(3, 20)))
        rows += [(place, a, min(b, 5000), b < 5000) for a, b in zip(np.r_[0, ends], ends, strict=False) if a < 5000]
    return pd.DataFrame(rows, columns=["unit", "installed", "removed", "event"]).query(f"removed > {start}")


@pytest.mark.parametrize("seed", range(3))
def test_lives_of_one_place_are_told_from_its_running_clock(seed):
    rows = history(seed)
    ages = rows[["unit", "event"]].assign(time=rows["removed"] - rows["installed"])
    clock = rows[["unit", "event"]].assign(time=rows["removed"])
    for table in (ages, ages.sort_values("time"), ages[ages["event"]]):
        assert not read_records(table).attrs["warnings"]
    for table in (clock, clock.sort_values("time"), clock[clock["event"]]):
        assert "running clock" in read_records(table).attrs["warnings"][0]


@pytest.mark.parametrize(("start", "warned"), [(0, False), (3000, True)])
def test_records_that_began_late_get_a_warning(start, warned):
    rng = np.random.default_rng(0)
    fitted, life = np.sort(rng.uniform(0, 5000, 600)), 3000 * rng.weibull(2, 600)
    ends = np.where(fitted + life < 5000, fitted + life, np.nan)
    days = {"installed": fitted, "removed": ends}
    table = pd.DataFrame({k: pd.Timestamp("2010-01-01") + pd.to_timedelta(np.round(v), "D") for k, v in days.items()})
    found = read_records(table.assign(event=ends > 0)[~(ends < start)], as_of="2023-09-10").attrs["warnings"]
    assert any("records_from" in text for text in found) == warned
