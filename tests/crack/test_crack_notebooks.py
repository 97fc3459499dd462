import pytest
from pytest import approx

from railmodels.errors import InputError
from railmodels.models import crack
from railmodels.numerics.gamma_process import fit_gamma_process
from railmodels.tables import read_table
from railmodels.tables.schemas.crack import READINGS

REPAIR, FIT = "01_crack_repair", "08_fit_degradation"
KNOWN = {"known_growth_shape": 0.567, "known_growth_rate": 1.5, "known_initiation_rate": 0.166}
LIMITS = {
    "critical_depth": 15,
    "repair_cost": 15000,
    "failure_extra_cost": 7500,
    "max_age": 35,
    "discount_rate": 0.005,
    "max_break_probability": 0.1,
}
OTHERS = {
    "initiation_rate": 0.1,
    "initiation_power": 1.2,
    "growth_shape": 0.6,
    "growth_rate": 1.4,
    "detection_depth": 13,
    "detection_probability": 0.7,
    "inspection_cost": 100,
    "time_units_per_year": 365,
}


@pytest.fixture(scope="module")
def default(compute):
    return compute(REPAIR).results


def test_the_defaults_give_table_1(default):
    names = ["optimal_age", "cost_rate", "cost_rate_at_limit", "saving_percent"]
    assert [default[name] for name in names] == approx([41.095, 594.804, 661.493, 10.082], abs=5e-4)


@pytest.mark.parametrize(("name", "value"), (LIMITS | OTHERS).items())
def test_every_parameter_of_the_repair_notebook_drives_a_result(compute, default, name, value):
    assert compute(REPAIR, **{name: value}).results != default


def test_no_finite_optimum_is_null(compute):
    results = compute(REPAIR, everything=True, max_age="inf", failure_extra_cost=1000).results
    assert (results["optimal_age"], results["saving_percent"], results["best_strategy"]) == (None, 0, "run to failure")
    assert results["cost_rate"] == approx(21820 / 46.4965, rel=1e-5)


def test_a_rail_that_cannot_break_before_its_limit(compute):
    results = compute(REPAIR, everything=True, critical_depth=1000).results
    assert (results["optimal_age"], results["cost_rate"]) == (72, approx(20820 / 72))


def test_the_example_recovers_its_planted_parameters(compute):
    study = compute(FIT, confidence=0.9)
    table = study.tables["parameters"].set_index("parameter")
    planted = {"growth_shape": 0.567, "growth_rate": 1.5, "initiation_rate": 0.166, "initiation_power": 1}
    for name, value in (planted | {"optimal_age": 41.095}).items():
        assert table.at[name, "lower"] < value < table.at[name, "upper"]
    assert study.results["doubts"] == 0
    fit = fit_gamma_process(read_table(study.data / "examples/crack_readings_simulated.csv", READINGS))
    assert table.at["growth_shape", "lower"] == fit.intervals(0.9).at["shape", "lower"]


@pytest.mark.parametrize(("name", "value"), LIMITS.items())
def test_known_parameters_give_the_age_of_the_repair_notebook(compute, name, value):
    expected = compute(REPAIR, detection_probability=0, **{name: value}).results["optimal_age"]
    assert compute(FIT, **KNOWN, **{name: value}).results["optimal_age"] == expected


def test_initial_depth_and_a_known_power(compute):
    model = crack.CrackModel(crack.PowerLaw(0.166, 1.3), 0.567, 1.5, 14.5)
    expected = crack.best_age(model, crack.Terms(20820, 10000, max_age=72)).interval
    assert compute(FIT, **KNOWN, known_initiation_power=1.3, initial_depth=2).results["optimal_age"] == expected


def test_readings_alone_in_another_time_unit_are_flagged(compute, shared):
    study = compute(FIT, readings=str(shared / "smrd/gaaslaser.csv"), columns="increase=value,hours=time")
    assert (study.results["growth_shape"], 1 / study.results["growth_rate"]) == approx((0.028784, 0.070801), abs=5e-7)
    assert study.results["initiation_source"] == "the simulated example"
    assert "time units differ" in " ".join(study.tables["notes"]["note"])


def test_two_files_share_one_renaming(compute, shared):
    files = {"readings": str(shared / "smrd/alloya.csv"), "initiations": str(shared / "smrd/valveseat.csv")}
    columns = "inches=value,specimen=unit,megacycles=time,days=time,engine=unit"
    study = compute(FIT, everything=True, columns=columns, critical_depth=1.6, **files)
    assert study.results["stationary"] is False
    assert study.results["initiation_rate"] == approx(553.643**-1.39958, rel=1e-4)
    assert "set initial_depth" in " ".join(study.tables["notes"]["note"])


@pytest.mark.parametrize("name", [REPAIR, FIT])
def test_the_whole_cost_of_a_break_may_replace_the_extra(compute, name):
    known = KNOWN if name == FIT else {"detection_probability": 0}
    assert compute(name, **known, failure_cost=30820).results["optimal_age"] == approx(41.095, abs=5e-4)
    with pytest.raises(InputError, match="not both"):
        compute(name, **known, failure_cost=50000, failure_extra_cost=5000)


@pytest.mark.parametrize(
    ("parameters", "name"),
    [
        ({"known_growth_shape": 1}, "known_growth_rate"),
        ({"known_initiation_power": 2}, "known_initiation_rate"),
        ({"initial_depth": 20}, "initial_depth"),
    ],
)
def test_parameters_that_do_not_go_together_are_refused(compute, parameters, name):
    with pytest.raises(InputError, match=name):
        compute(FIT, **parameters)
