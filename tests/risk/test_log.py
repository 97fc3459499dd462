import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.stats.multitest import multipletests

from railmodels.errors import InputError
from railmodels.models.risk import Penalties, _ageing, analyse_log
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.replacement import best_age

PENALTIES, START = Penalties(50, 1000, 500), pd.Timestamp("2018-01-01")
DAYS = np.arange(1461)
DATES = START + pd.to_timedelta(DAYS, "D")
WEARING = ["wear-out", "evenly spaced"]


def rows(code, day, unit=""):
    dates = START + pd.to_timedelta(np.floor(day), "D")
    return pd.DataFrame({"date": dates, "code": code, "delay_minutes": 100.0, "unit": unit})


def chance(rng, code, count, units, weights=1.0):
    weights = np.broadcast_to(np.asarray(weights, dtype=float), DAYS.shape)
    unit = rng.integers(1, units + 1, count).astype(str) if units else ""
    return rows(code, rng.choice(DAYS, count, p=weights / weights.sum()), unit)


def worn(rng, shape, scale, units, until=DAYS.size):
    days = np.cumsum(scale * rng.weibull(shape, (max(units, 1), int(3 * DAYS.size / scale))), axis=1)
    kept = days < np.reshape(until, (-1, 1))
    return rows("worn", days[kept], (np.nonzero(kept)[0] + 1).astype(str) if units else "")


def codes(*parts, **options):
    options = {"repair_cost": 1000, "pm_cost": 500, **options}
    return analyse_log(pd.concat(parts, ignore_index=True), PENALTIES, **options).codes.set_index("code")


@pytest.mark.parametrize(("units", "scale"), [(0, 12), (1, 12), (3, 40), (12, 150), (80, 450)])
def test_a_planted_wear_out_code_is_found_among_random_ones(units, scale):
    rng = np.random.default_rng(units)
    table = codes(worn(rng, 3, scale, units), *(chance(rng, f"c{i}", 15 * i + 5, units) for i in range(20)))
    assert table.index[table["interval_days"].notna()].tolist() == ["worn"]
    found = table.loc["worn"]
    assert found["finding"] == WEARING[units == 0]
    assert (found["shape"], found["scale_days"]) == (approx(3, rel=0.2), approx(scale, rel=0.1))
    assert found["interval_days"] == approx(best_age(Weibull(3, scale), 500, 6000).age, rel=0.15)
    assert ("Without units" in found["advice"]) == (units == 0)
    assert table["advice"].str.contains("preventive work will not help").sum() >= 16


CALENDARS = {
    "steady": 1.0,
    "rising": DAYS**2,
    "winter": np.exp(5 * np.cos(2 * np.pi * DAYS / 365.25)),
    "weekdays": DATES.day_of_week < 5,
    "mostly Mondays": (DATES.day_of_week == 0) + 0.02,
    "twice a week": DATES.day_of_week.isin([0, 3]),
    "month only": DATES.day == 1,
    "storms": np.random.default_rng(0).random(DAYS.size) < 0.02,
}


@pytest.mark.parametrize("units", [0, 2, 25])
@pytest.mark.parametrize("calendar", CALENDARS)
def test_the_calendar_is_not_ageing(calendar, units):
    rng = np.random.default_rng(5)
    parts = [chance(rng, f"c{count}", count, units, CALENDARS[calendar]) for count in (12, 25, 60, 150, 400, 900, 4000)]
    table = codes(*parts, significance=0.01)
    assert not table["finding"].isin(WEARING).any()
    assert table["interval_days"].isna().all()


@pytest.mark.parametrize("units", [0, 10])
def test_false_findings_are_held_to_the_stated_level(units):
    rng = np.random.default_rng(6)
    table = codes(*(chance(rng, f"c{i}", 60, units) for i in range(200)))
    assert not table["finding"].isin(WEARING).any()
    assert 3 <= (table["finding"] == "unclear").sum() <= 19  # 5% of 200 is 10
    assert set(table["trend"]) == {"none found"}


@pytest.mark.parametrize("units", [1, 12])
def test_one_failure_each_autumn_is_the_calendar(units):
    days = 365.25 * np.arange(12) + np.random.default_rng(7).normal(290, 12, (units, 12))
    table = codes(rows("leaves", days.ravel(), np.repeat(np.arange(1, units + 1), 12).astype(str)))
    assert table.loc["leaves", "finding"] == "calendar"


def test_units_that_all_fail_together_follow_the_calendar():
    table = codes(*(rows("storm", 40 * np.arange(20), unit) for unit in "abcd"))
    assert table.loc["storm", "finding"] == "calendar"


@pytest.mark.parametrize("units", [0, 5])
def test_repeat_records_on_a_day_do_not_hide_wear_out(units):
    once = worn(np.random.default_rng(8), 3, 40, units)
    single, tripled = codes(once).loc["worn"], codes(once, once, once).loc["worn"]
    assert tripled["failures"] == 3 * single["failures"]
    assert (tripled["shape"], tripled["ageing_p"]) == (single["shape"], single["ageing_p"])
    life = Weibull(single["shape"], single["scale_days"])
    assert tripled["interval_days"] == approx(best_age(life, 500, 3 * 6000).age)


def test_whole_days_neither_fake_nor_hide_a_short_life():
    rng = np.random.default_rng(9)
    table = codes(worn(rng, 4, 4, 0), chance(rng, "often", 700, 0), chance(rng, "daily", 9000, 0))
    assert table.loc[["worn", "often", "daily"], "finding"].tolist() == [
        "evenly spaced",
        "random arrivals",
        "too frequent",
    ]
    assert table.loc["worn", "scale_days"] == approx(4, rel=0.05)
    assert table.loc["often", "shape"] == approx(1, abs=0.08)


def test_withdrawn_units_do_not_hide_wear_out():
    table = codes(worn(np.random.default_rng(10), 3, 40, 8, until=[500] * 4 + [DAYS.size] * 4))
    assert (table.loc["worn", "finding"], table.loc["worn", "shape"]) == ("wear-out", approx(3, rel=0.15))


def test_wear_out_with_dear_planned_work_gets_no_interval():
    found = codes(worn(np.random.default_rng(11), 3, 100, 6), pm_cost=7000).loc["worn"]
    assert found["finding"] == "wear-out" and math.isnan(found["interval_days"])
    assert "run to failure" in found["advice"]


def test_the_test_across_units_is_coxs_score_test():
    rng = np.random.default_rng(12)
    day, unit = rng.choice(400, 60, replace=False), rng.integers(5, size=60)
    spells = _ageing.Spells.of(unit, day, np.full(5, 400))
    table = np.array(  # a row for each unit at risk on each failure day
        [
            (d, failed and end == d, math.exp(-(d - start) / spells.lives.mean()))
            for d in spells.end[spells.failed]
            for start, end, failed in zip(spells.start, spells.end, spells.failed, strict=True)
            if start < d <= end
        ]
    )
    model = PHReg(np.ones(len(table)), table[:, 2:], table[:, 1], strata=table[:, 0])
    z = model.score(np.zeros(1))[0] / math.sqrt(-model.hessian(np.zeros(1))[0, 0])
    assert _ageing.older_units_fail(spells) == approx(math.erfc(-z / math.sqrt(2)) / 2)


def test_holm_matches_statsmodels():
    p = np.array([0.04, np.nan, 0.001, 0.5, 0.03, 0.011])
    assert np.delete(_ageing.holm(p), 1) == approx(multipletests(np.delete(p, 1), method="holm")[1])
    assert math.isnan(_ageing.holm(p)[1])


def test_trends_are_found_and_bursts_are_not_trends():
    rng = np.random.default_rng(13)
    up, down = chance(rng, "up", 200, 0, DAYS), chance(rng, "down", 200, 0, DAYS[::-1])
    bursts = [chance(rng, f"burst{i}", 20, 0).loc[np.repeat(np.arange(20), 15)] for i in range(10)]
    table = codes(up, down, *bursts)
    assert table.loc[["up", "down"], "trend"].tolist() == ["rising", "falling"]
    assert table.loc["up", "trend_power"] == approx(2, rel=0.15)
    assert set(table["trend"].drop(["up", "down"])) == {"none found"}


def test_laplaces_statistic():
    day = np.array([10, 35, 50, 70, 85, 99])
    assert _ageing.trend(day, 100)[0] == approx((day.mean() + 0.5 - 50) / (100 * math.sqrt(1 / 72)))


def test_totals_keep_every_row_in_any_order():
    log = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-03-01", "2024-01-01", "2024-01-01", "2024-02-01"]),
            "code": ["B", "A", "A", ""],
            "delay_minutes": [100, 0, math.nan, 2.5],
            "full_cancellations": [2, 0, 0, 0],
            "part_cancellations": [0, 1, 0, 0],
            "unit": ["7", "0", "", "7"],
        }
    )
    analysis = analyse_log(log, PENALTIES, 10, 5)
    assert analysis.codes[["code", "failures", "penalties", "cost", "risk"]].to_numpy().tolist() == [
        ["A", 2, 500, 520, "medium"],
        ["B", 1, 7000, 7010, "high"],
        ["(no code)", 1, 125, 135, "low"],
    ]
    assert (analysis.units, analysis.days, len(analysis.notes)) == (1, 61, 3)
    assert set(analysis.codes["finding"]) == {"too few"}
    assert analyse_log(log[::-1], PENALTIES, 10, 5).codes.equals(analysis.codes)
    assert analyse_log(log, PENALTIES, 10, 5, no_unit="").units == 2


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (rows("a", [0, 40_000]), "rows 0 and 1"),
        (rows("a", [0, 1]).assign(delay_minutes=[1, -1]), "row 1: delay_minutes"),
        (rows("a", [0, math.nan]), "row 1: date"),
        (rows("a", [0]).drop(columns="code"), "'code'"),
        (rows("a", [0])[:0], "no rows"),
        (rows(np.arange(5001).astype(str), np.zeros(5001)), "5,001 codes"),
    ],
)
def test_bad_logs_are_refused(log, message):
    with pytest.raises(InputError, match=message):
        analyse_log(log, PENALTIES, 1, 1)
