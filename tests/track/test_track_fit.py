import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

from railmodels.errors import InputError
from railmodels.models import track


def outlook(geometry, **options):
    return track.forecast(track.fit(geometry, **options), track.limits(geometry, 2.5)).set_index("section").sort_index()


def with_rows(geometry, *rows):
    more = pd.DataFrame(rows, columns=geometry.columns)
    return pd.concat([geometry, more.assign(date=pd.to_datetime(more["date"]))])


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(("error", "months"), [(0.2, 6), (0.05, 3)])
def test_planted_rates_error_and_recovery_come_out_within_a_tenth(planted, marked, error, months):
    geometry, truth = planted.simulate(400, error=error, months=months)
    found = track.fit(geometry if marked else geometry.drop(columns="tamped"))
    assert found.growth_mm_per_year == pytest.approx(truth["rate"].median(), rel=0.1)
    assert found.reading_error_mm == pytest.approx(error, rel=0.1)
    assert found.recovery.after(2.5) == pytest.approx(0.269 + 0.49 * 2.5, rel=0.1)
    assert len(found.tampings) == pytest.approx(geometry["tamped"].sum(), rel=0.1)
    assert not found.warnings


def test_each_rate_is_within_a_tenth_when_the_readings_allow_it(planted):
    geometry, truth = planted.simulate(100, error=0.01, spread=0.4)
    assert outlook(geometry)["growth_mm_per_year"].to_numpy() == pytest.approx(truth["rate"], rel=0.1)


def test_the_error_is_that_of_least_squares(planted):
    found = track.fit(planted.simulate(12)[0])
    rows = found.readings.assign(years=(found.readings["date"] - found.as_of).dt.days / 365.25)
    assert found.reading_error_mm**2 == pytest.approx(smf.ols("sd_mm ~ C(cycle) + section:years", rows).fit().scale)


def test_pooling_cuts_the_error_of_a_short_history_by_a_third(planted):
    geometry, truth = planted.simulate(300, readings=5, limit=25)
    own = geometry.groupby("section")["sd_mm"].apply(lambda sd: np.polyfit(np.arange(5) / 2, sd, 1)[0])
    pooled = outlook(geometry)["growth_mm_per_year"]
    assert (pooled > 0).all() and (own < 0).any()
    assert abs(pooled - truth["rate"]).mean() < abs(own - truth["rate"]).mean() * 2 / 3


def test_nine_intervals_in_ten_hold_the_truth(planted):
    geometry, truth = planted.simulate(1000)
    table, years = outlook(geometry), (2.5 - truth["level"]).clip(lower=0) / truth["rate"]
    for name, true in [("years_to_limit", years), ("growth_mm_per_year", truth["rate"])]:
        assert true.between(table[f"{name}_low"], table[f"{name}_high"]).mean() == pytest.approx(0.9, abs=0.04)


@settings(max_examples=10)
@given(sections=st.integers(1, 8), readings=st.integers(4, 12), seed=st.integers(0, 99))
def test_forecasts_are_ordered_and_do_not_depend_on_the_order_of_rows(planted, sections, readings, seed):
    geometry = planted.simulate(sections, readings, seed=seed)[0]
    table = outlook(geometry, known_reading_error=0.2)
    pd.testing.assert_frame_equal(table, outlook(geometry.sample(frac=1, random_state=0), known_reading_error=0.2))
    assert (np.diff(table[["years_to_limit_low", "years_to_limit", "years_to_limit_high"]]) >= 0).all()
    assert table["years_to_alert"].between(0, table["years_to_limit"]).all()


def test_every_tamping_after_the_last_reading_counts(planted):
    geometry = planted.simulate()[0]
    before, recovery = outlook(geometry).loc["S01"], track.fit(geometry).recovery
    tampings = [("S01", day, np.nan, True) for day in ("2024-10-16", "2024-10-17")]
    once, twice = (outlook(with_rows(geometry, *tampings[:count]))["sd_mm"]["S01"] for count in (1, 2))
    assert once == pytest.approx(recovery.after(before["sd_mm"]), abs=0.03)
    assert twice == pytest.approx(recovery.after(once), abs=0.03)


def test_a_tamping_on_its_own_row_keeps_its_date_and_two_in_a_row_teach_nothing(planted):
    geometry = planted.simulate()[0]
    rows = [("new", "2020-01-01", 2.4, False), ("new", "2020-02-01", np.nan, True), ("new", "2021-01-01", 0.9, False)]
    one = track.fit(with_rows(geometry, *rows))
    two = track.fit(with_rows(geometry, *rows, ("new", "2020-09-01", np.nan, True)))
    assert one.tampings["date"].iloc[-1] == pd.Timestamp("2020-02-01")
    assert one.recovery != two.recovery == pytest.approx(track.fit(geometry).recovery, abs=1e-3)


def test_a_later_day_brings_the_limit_nearer_and_an_earlier_one_drops_readings(planted):
    geometry = planted.simulate()[0]
    now, later = (outlook(geometry, as_of=day)["years_to_limit"] for day in (None, "2025-10-15"))
    assert later.to_numpy() == pytest.approx((now - 1).clip(lower=0), abs=0.01)
    assert track.fit(geometry, "2020-01-01").readings["date"].max() == pd.Timestamp("2019-10-15")


def changed(row, by):
    return lambda rows: rows.assign(sd_mm=rows["sd_mm"] + by * (rows.index == row))


@pytest.mark.parametrize(
    ("world", "spoil", "message"),
    [
        ({"bend": 2, "error": 0.1}, None, "speeds up"),
        ({"shocks": 0.2}, None, "wander"),
        ({"median": 1e-6}, None, "do not clearly grow"),
        ({"sections": 2, "readings": 5}, None, "very few readings"),
        ({"median": 0.02, "error": 0.02, "spread": 0}, None, "too few to fit what tamping recovers"),
        ({}, lambda rows: rows.assign(sd_mm=10 * rows["sd_mm"]), "usual reading"),
        ({}, changed(7, 12), "left out: S01 on 2018-10-15"),
        ({}, changed(19, 2), "S01 rose suddenly"),
        ({}, lambda rows: rows.assign(tamped=np.roll(rows["tamped"], -1)), "first reading after"),
        ({"error": 0.35}, lambda rows: rows.drop(columns="tamped"), "Add the column tamped"),
        ({}, lambda rows: rows.drop(index=range(10, 20), columns="tamped"), "S01 had no reading"),
    ],
)
def test_readings_that_do_not_suit_the_model_get_a_warning(planted, world, spoil, message):
    geometry = planted.simulate(**world)[0]
    assert message in " ".join(track.fit(spoil(geometry) if spoil else geometry).warnings)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda rows: rows.drop(columns="date"), {}, "needs the columns date"),
        (lambda rows: rows.assign(sd_mm=np.nan), {}, "no reading"),
        (lambda rows: rows.assign(sd_mm=-1), {}, "0 or more"),
        (lambda rows: rows.groupby("section").head(1), {}, "two dates"),
        (lambda rows: rows.head(2), {}, "give known_reading_error"),
        (lambda rows: rows, {"as_of": "June"}, "as_of must be a date"),
        (lambda rows: rows, {"as_of": "1999-01-01"}, "on or before as_of"),
        (lambda rows: rows, {"known_recovery": 40}, "known_recovery"),
        (lambda rows: pd.DataFrame({"section": range(50_001), "date": "2020", "sd_mm": 1}), {}, "limit is 50,000"),
    ],
)
def test_bad_input_is_refused(planted, spoil, options, message):
    with pytest.raises(InputError, match=message):
        track.fit(spoil(planted.simulate(3)[0]), **options)


def test_a_limit_comes_from_the_file_then_the_argument_then_the_speed():
    rows = pd.DataFrame({"section": list("abc"), "date": 0, "intervention_limit": [2, None, None]})
    rows["speed_kmh"] = [80, 80, 81]
    bands = {"speed_kmh": [80, 120], "alert_limit": [3, 1], "intervention_limit": [4, 2.5], "unknown_speed_kmh": 120}
    given_, borrowed = track.limits(rows, 3, by_speed=bands), track.limits(rows, by_speed=bands)
    assert given_.to_numpy().tolist() == [[1.5, 2], [2.25, 3], [2.25, 3]] and not given_.attrs["warnings"]
    assert borrowed.to_numpy().tolist() == [[1.5, 2], [3, 4], [1, 2.5]]
    assert "not your standard" in borrowed.attrs["warnings"][0]
    with pytest.raises(InputError, match="give intervention_limit"):
        track.limits(rows)
    with pytest.raises(InputError, match="Section a would get an alert_limit above"):
        track.limits(rows, 3, 2.5)
