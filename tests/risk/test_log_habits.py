"""Logs as depots keep them: repeat reports, time in the workshop, examinations and minimal repair."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from railmodels.errors import InputError
from railmodels.models.risk import Penalties, analyse_log

BEST = 83.3  # days, for a Weibull of shape 3 and scale 200 when a failure costs 8 renewals


def said(sentences, *words):
    return any(all(word in sentence for word in words) for sentence in sentences)


@pytest.fixture
def run(planted):
    def analysed(seed, shape, scale, options=None, **habits):
        analysis = planted.analyse(
            planted.renewals(np.random.default_rng(seed), shape, scale, **habits), **options or {}
        )
        return analysis.codes.iloc[0], analysis

    return analysed


def test_the_planted_best_age_by_a_plain_sum():
    age = np.linspace(0.01, 400, 40_000)
    survival = np.exp(-((age / 200) ** 3))
    assert age[np.argmin((8 - 7 * survival) / np.cumsum(survival))] == approx(BEST, abs=0.1)


@pytest.mark.parametrize("away", [7, 21, lambda rng, size: rng.uniform(3, 11, size)])
def test_time_in_the_workshop_is_not_wear_out(run, away):
    runs = [run(seed, 1, 60, away=away) for seed in range(6)]
    assert sum(code["interval_days"] > 0 for code, _ in runs) == 0
    assert np.median([code["downtime_days"] for code, _ in runs]) == approx(7 if callable(away) else away, abs=1)
    assert all(said(each.notes + each.warnings, "out of service", "downtime_days") for _, each in runs)


def test_denying_a_clear_time_in_the_workshop_is_obeyed_with_a_warning(run):
    code, analysis = run(1, 1, 60, {"downtime_days": 0}, away=14)
    assert code["downtime_days"] == 0 and said(analysis.warnings, "Failures stop", "14 days")


def test_given_downtime_is_no_part_of_a_life(planted):
    log = planted.renewals(np.random.default_rng(2), 3, 60, away=20).sort_values("date")
    code = planted.analyse(log, downtime_days=20).codes.iloc[0]
    following = log.groupby("unit")["date"].shift(-1)
    served, failed = (following.fillna(log["date"].max()) - log["date"]).dt.days - 20, following.notna()

    def unlikelihood(x):
        life = stats.weibull_min(x[0], scale=x[1])
        return -life.logpdf(served[failed]).sum() - life.logsf(served[~failed]).sum()

    assert [code["shape"], code["scale_days"]] == approx(optimize.fmin(unlikelihood, [3, 60], disp=False), rel=0.01)
    assert code["scale_days"] == approx(60, rel=0.04) and "in service" in code["advice"]


@pytest.mark.parametrize(
    "lag", [None, lambda rng, size: np.full(size, 3.0), lambda rng, size: rng.uniform(1, 10, size)]
)
@pytest.mark.parametrize("repeat_days", [None, 20])
def test_repeat_reports_do_not_hide_wear_out(run, lag, repeat_days):
    code, analysis = run(3, 3, 200, {"repeat_days": repeat_days}, repeats=0.3, lag=lag)
    assert code["interval_days"] == approx(BEST, rel=0.15)
    assert code["interval_low"] < code["interval_days"] < code["interval_high"]
    assert code["repeats"] / code["failures"] == approx(0.3 / 1.3, abs=0.06)
    assert said(analysis.notes, "same failure") and not analysis.warnings
    assert said(analysis.notes, "set repeat_days") == (repeat_days is None)


def test_a_window_that_is_too_short_or_too_long_is_warned_of(run):
    assert said(run(3, 3, 200, {"repeat_days": 0}, repeats=0.3)[1].warnings, "raise repeat_days")
    assert said(run(3, 1, 60, {"repeat_days": 90})[1].warnings, "set repeat_days lower")
    assert said(run(3, 1, 60, {"downtime_days": 48})[1].warnings, "Check that it is in days")


def test_a_repeat_brings_its_penalties_but_no_second_repair(planted):
    once = planted.renewals(np.random.default_rng(4), 4, 200).assign(delay_minutes=10)
    twice = pd.concat([once, once.assign(date=once["date"] + pd.Timedelta(days=2))], ignore_index=True)
    code = analyse_log(twice, Penalties(50, 0, 0), 4000, planned_cost=500, repeat_days=2).codes.iloc[0]
    assert (code["failures"], code["repeats"], code["failure_cost"]) == (2 * len(once), len(once), approx(5000))


@pytest.mark.parametrize(("examined", "late"), [(90, 0), (90, 5), (28, 1)])
def test_faults_found_at_examinations_get_a_warning_and_no_interval(run, examined, late):
    code, analysis = run(5, 1, 60, examined=examined, late=late)
    assert (code["finding"], code["examination_days"]) == ("examination", approx(examined, abs=1.5))
    assert np.isnan(code["interval_days"]) and said(analysis.warnings, "examination")


@pytest.mark.parametrize(("shape", "scale"), [(1.7, 100), (3, 200), (8, 90)])
def test_clean_wear_out_gets_an_interval_with_nothing_assumed(run, shape, scale):
    for seed in range(4):
        code, analysis = run(seed, shape, scale)
        assert (code["finding"], analysis.warnings, analysis.notes) == ("wear-out", (), ())
        assert (code["shape"], code["scale_days"]) == (approx(shape, rel=0.15), approx(scale, rel=0.1))


def test_the_yearly_saving_is_what_a_simulated_fleet_saves(run):
    code, _ = run(6, 3, 200, days=7300)
    lives, age = 200 * np.random.default_rng(0).weibull(3, 200_000), code["interval_days"]
    planned = np.where(lives < age, 4000, 500).sum() / np.minimum(lives, age).sum()
    assert code["yearly_saving"] == approx(40 * 365.25 * (4000 / lives.mean() - planned), rel=0.04)


@pytest.mark.parametrize("joining", [0, 700])
def test_a_rate_that_rises_under_minimal_repair_is_ageing(planted, joining):
    for seed in range(4):
        log = planted.minimal_repair(np.random.default_rng(seed), 2.5, 12, joining=joining)
        code = planted.analyse(log).codes.iloc[0]
        assert "ageing" in code["advice"] and "overhaul" in code["advice"] and "will not help" not in code["advice"]


def test_several_parts_on_one_unit_hide_wear_out_and_a_note_says_so(planted):
    doors = planted.renewals(np.random.default_rng(8), 2, 500, units=240)
    assert planted.analyse(doors).codes["finding"][0] == "wear-out"
    trains = planted.analyse(doors.assign(unit=(1 + doors["unit"].astype(int) % 10).astype(str)))
    assert trains.codes["finding"][0] == "no ageing" and said(trains.notes, "one part for seal", "each position")


def test_a_lull_that_chance_gives_among_many_codes_is_no_warning(planted):
    logs = [planted.renewals(np.random.default_rng([10, code]), 1, 60, units=5).assign(code=code) for code in range(40)]
    assert any(said(planted.analyse(log).warnings, "lull") for log in logs)
    assert not said(planted.analyse(pd.concat(logs)).warnings, "lull")


def test_two_intervals_are_told_to_share_their_costs(planted):
    seals = planted.renewals(np.random.default_rng(9), 4, 200)
    assert said(planted.analyse(pd.concat([seals, seals.assign(code="pump")])).notes, "every code")


def test_what_an_interval_hangs_on_is_warned_of(planted):
    log = planted.renewals(np.random.default_rng(7), 4, 100).assign(delay_minutes=5.0)

    def warnings(log, planned_cost=500):
        return analyse_log(log, Penalties(50, 0, 0), 4000, planned_cost).warnings

    assert not warnings(log)
    assert said(warnings(log.assign(delay_minutes=np.where(log.index == 3, 99_999, 5))), "One record")
    assert said(warnings(log, planned_cost=0.5), "1,000 times")
    assert said(warnings(log.assign(unit=log["unit"].mask(log.index % 7 < 2, ""))), "name no unit")
    assert said(warnings(log.assign(unit="")), "which unit failed")
    assert said(warnings(log[~log["date"].between("2022-03-01", "2022-07-01")]), "no record between")


@pytest.mark.parametrize("seed", range(25))
def test_any_small_log_is_analysed_the_same_in_any_order(seed):
    rng = np.random.default_rng(seed)
    rows, span = rng.integers(1, 120), rng.choice([1, 8, 60, 4000])
    days = rng.integers(span, size=rows) * rng.choice([1, 7])
    log = pd.DataFrame({"date": pd.to_datetime(days, unit="D"), "code": rng.choice(["a", "b"], rows)})
    log["unit"] = rng.integers(rng.integers(1, 6), size=rows).astype(str)
    options = {"repeat_days": rng.choice([None, 0, 2.5, 400]), "downtime_days": rng.choice([None, 0, 0.5, 9, 400])}
    first, second = (analyse_log(each, Penalties(1, 1, 1), 900, 100, **options) for each in (log, log[::-1]))
    assert first.codes.equals(second.codes) and first.warnings == second.warnings
    assert first.codes["failures"].sum() == rows > first.codes["repeats"].sum()
    assert len(repr(first).splitlines()) == 4 + len(first.warnings)


@pytest.mark.parametrize("options", [{"repeat_days": -1}, {"downtime_days": 1e6}, {"planned_cost": 1}])
def test_bad_options_are_named(planted, options):
    with pytest.raises(InputError, match=next(iter(options))):
        planted.analyse(planted.renewals(np.random.default_rng(0), 1, 600), **options)
