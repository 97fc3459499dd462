"""Simulated files on which a stationary fit misleads, or which are not laid out as one reading a row."""

from pathlib import Path

import pytest
from pytest import approx

from railmodels.models import crack
from railmodels.numerics.growth import fit_growth
from railmodels.numerics.nhpp import fit_power_law
from railmodels.tables import read_table
from railmodels.tables.readings import read_readings
from railmodels.tables.schemas.crack import INITIATIONS

CASES = Path(__file__).parent / "cases"
COSTS = {"critical_depth": 16.5, "planned_cost": 20820, "failure_extra_cost": 200_000, "known_initiation_rate": 0.166}


def test_units_that_differ_bring_the_age_forward(compute):
    results = compute("08_fit_degradation", readings=str(CASES / "units_differ.csv"), **COSTS).results
    assert (results["growth_model"], results["warnings"]) == ("unequal", 0)
    assert results["optimal_age_lower"] < 24.5 < results["optimal_age_upper"] < 38.4  # planted, and if stationary


def test_shallow_readings_warn_and_widen_the_interval():
    fit = fit_growth(read_readings(CASES / "shallow_accelerating.csv"), 16.5)
    plan = crack.plan_repair(fit, crack.PowerLaw(0.166), crack.Terms(20820, 200_000, max_age=72))
    assert fit.growth_model == "accelerating" and "extrapolates to 3.3 times" in fit.warnings[0]
    assert plan.best.optimal_age < 35.3 and "in doubt" in plan.warnings[0]  # 35.3 was planted


@pytest.mark.parametrize(
    ("name", "limit", "period"), [("wide", 16.5, 1), ("wearing_down", 15.5, 1), ("dated", 16.5, 30)]
)
def test_one_set_of_readings_in_three_forms(name, limit, period):
    fit = fit_growth(read_readings(CASES / f"{name}.csv"), limit)
    assert (fit.shape * period, fit.rate, fit.distance) == approx((0.948116, 4.50311, 16.5), rel=1e-6)


def test_dated_wear_needs_only_its_readings_and_costs(compute):
    wheels = read_readings(CASES / "wearing_down.csv")
    wheels = wheels.assign(time=wheels["time"].map(lambda m: f"{2020 + m // 12:.0f}-{1 + m % 12:02.0f}-15"))
    study = compute(
        "08_fit_degradation", readings=wheels, critical_depth=22, planned_cost=1, failure_cost=5, time_unit="months"
    )
    assert (study.results["initiation_source"], study.results["warnings"]) == ("wear from new", 0)
    assert study.results["growth_time"] == approx(10 * 4.50311 / 0.948116, rel=0.02)
    assert (study.tables["watch"]["last_date"] == "2024-01-15").all()


def test_the_example_age_limit_is_not_put_on_wear_in_kilometres(compute):
    wheels = read_readings(CASES / "wearing_down.csv")
    given = {"critical_depth": 22, "planned_cost": 1, "failure_cost": 5}
    months = compute("08_fit_degradation", readings=wheels, **given).results
    given["readings"] = wheels.assign(time=10_000 * wheels["time"])
    kilometres = compute("08_fit_degradation", **given).results
    assert kilometres["optimal_age"] == approx(10_000 * months["optimal_age"], rel=1e-4)
    assert (months["warnings"], kilometres["warnings"]) == (0, 1)
    assert compute("08_fit_degradation", max_age=72, **given).results["optimal_age"] == 72


def test_counted_events():
    fit = fit_power_law(read_table(CASES / "counted_initiations.csv", INITIATIONS))
    assert (len(fit.events), fit.power) == (179, approx(2.66046, abs=5e-6))


def test_late_entry():
    fit = fit_power_law(read_table(CASES / "late_entry.csv", INITIATIONS))
    assert fit.power == approx(0.36618, abs=5e-6) and fit.intervals().at["power", "upper"] > 1  # 1 was planted
