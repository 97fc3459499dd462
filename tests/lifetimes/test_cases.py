"""Simulated files of the kinds that field records come in. The right values are from likelihoods written in SciPy."""

import math
from pathlib import Path

import pandas as pd
import pytest

from railmodels.errors import InputError

CASES = Path(__file__).parent / "cases"
DATES = {"shape": "2.54515", "scale": "923.82", "optimal_age": "455.7", "failures": "27"}
INTERVALS = "left=last_seen_ok,right=time,failed=event"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture
def run(compute):
    def on(name, **parameters):
        source = str(CASES / f"{name}.csv") if isinstance(name, str) else name
        return compute("07_fit_lifetimes", records=source, **{"planned_cost": 1000, "failure_cost": 5000} | parameters)

    return on


@pytest.mark.parametrize(
    ("name", "parameters", "right", "warning"),
    [
        ("early_failures", {}, {"optimal_age": "644", "saving_percent": "45", "weibull_age": "2073"}, None),
        ("infant_mortality", {"failure_cost": 10_000}, {"optimal_age": "529", "weibull_age": "299"}, None),
        ("two_modes", {}, {"optimal_age": "598"}, None),
        ("two_modes", {"columns": "mode=group"}, {}, "look like failure modes"),
        ("dates", {"as_of": "2024-06-30"}, DATES | {"in_service": "33"}, None),
        ("dates", {}, {"failures": "27"}, "as_of was not given"),
        ("dates_as_serials", {}, DATES | {"in_service": "33"}, None),
        ("dates_as_serials", {"columns": "installed=entry,removed=time"}, {}, "look like dates"),
        ("censored_column", {"columns": "Days=time,Censored=event"}, {"shape": "2.39562", "scale": "2233.3"}, None),
        ("censored_column", {"columns": "Days=time", "failure_values": False}, {"failures": "18"}, None),
        ("status_1_2", {"failure_values": 2}, DATES, None),
        ("replacement_word", {}, DATES | {"in_service": "18"}, None),
        ("only_times", {}, {"shape": "2.60841", "scale": "719.65"}, "If any units have survived"),
        ("no_failures", {"known_shape": 2.5}, {"scale": "3397.39"}, "lower bounds"),
        ("blank_lower_bound", {"columns": INTERVALS}, {"shape": "3.26"}, "52 failures with a blank last_seen_ok"),
        (
            "blank_upper_bound",
            {"columns": "start=last_seen_ok,stop=time,failed=event"},
            {"shape": "2.13473", "scale": "1022.0"},
            None,
        ),
        ("repair_history", {}, {}, "running clock"),
    ],
)
def test_a_case_gets_its_right_values_and_only_its_own_warning(name, parameters, right, warning, run):
    study = run(name, **parameters)
    for key, text in right.items():
        assert study.results[key] == pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))
    warnings = study._report.messages("warning")
    assert warning in warnings[0] if warning else not warnings


def test_early_failures_are_a_mixture_in_every_table(run):
    study = run("early_failures", everything=True)
    fits, groups = study.tables["fits"].set_index("distribution"), study.tables["groups"]
    assert fits["aic_above_best"]["Weibull"] == pytest.approx(238, abs=0.5)
    assert study.results["model"] == fits.index[0] == groups["model"][0] == "Weibull mixture"
    for key in ("optimal_age", "weibull_age", "age_low", "age_high", "cost_rate", "shape"):
        assert groups[key][0] == pytest.approx(study.results[key])


def test_each_mode_censors_the_other(run):
    modes = run("two_modes", everything=True).tables["modes"].set_index("mode")
    assert modes.loc["wear", ["shape", "scale"]].tolist() == pytest.approx([4.41897, 1022.2], rel=1e-5)
    assert modes.loc["electrical", ["shape", "scale"]].tolist() == pytest.approx([0.83591, 3409], rel=2e-5)
    assert modes["ageing"].to_dict() == {"wear": "yes", "electrical": "unclear"}


def test_zeros_in_the_blanks_are_left_censored(run):
    results = run(pd.read_csv(CASES / "blank_lower_bound.csv").fillna(0), columns=INTERVALS).results
    assert [results[key] for key in ("shape", "scale", "warnings")] == pytest.approx([1.68190, 984.01, 0], rel=1e-5)


def test_no_failures_need_a_shape_and_then_bound_the_age(run):
    with pytest.raises(InputError, match="no failures.*known_shape"):
        run("no_failures")
    study = run("no_failures", known_shape=2.5, everything=True)
    assert study.results["age_low"] == pytest.approx(3397.39 * 0.493046958) and study.results["age_high"] is None
    assert study.tables["groups"]["age_high"][0] == math.inf


def test_a_shape_that_the_records_contradict_gets_a_warning(run):
    assert (
        "contradict known_shape" in run("status_1_2", failure_values="2", known_shape=6)._report.messages("warning")[0]
    )


def test_the_fans_run_to_failure_in_every_output(run, shared):
    study = run(shared / "smrd/fan.csv", columns="hours=time")
    assert [study.results[key] for key in ("optimal_age", "weibull_age", "best_fit_age")] == [None] * 3
    assert all((study.tables[name]["optimal_age"] == math.inf).all() for name in ("groups", "fits", "decision"))


def test_the_overdue_units_come_first_and_are_replaced_at_once(run):
    study = run("dates", as_of="2024-06-30", forecast_period=0.5, forecast_periods=3)
    units, ahead, rows = study.tables["in_service"], study.tables["forecast"], pd.read_csv(CASES / "dates.csv")
    assert sorted(units["unit"].astype(int)) == rows["serial"][rows["removed"].isna()].tolist()
    assert units["overdue"].tolist() == [True] * 14 + [False] * 19 == (units["age"] > 455.7).tolist()
    assert units["failure_probability"].is_monotonic_decreasing and units["remaining_life"].is_monotonic_increasing
    assert ahead["planned"].tolist() == pytest.approx([14, 0, 0])
