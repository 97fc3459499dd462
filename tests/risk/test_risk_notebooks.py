import pytest
from pytest import approx

from railmodels.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

RISK, LOG = "04_risk_inspection", "09_failure_log"
QUICK = {"fleet_years": 1, "histories": 30}
INFRABEL = (
    "Incident date=date,Incident description.2=code,Minutes of delay=delay_minutes,"
    "Number of cancelled trains=full_cancellations"
)
TTC = "Date=date,Code=code,Min Delay=delay_minutes"


def test_the_defaults_give_the_published_optimum(compute):
    run = compute(RISK)
    assert [run.results[name] for name in ("optimal_time", "risk_cost", "saving_percent")] == approx(
        [363, 6672.018, 3.47], rel=1e-8
    )
    assert run.results["long_run_time"] is None
    assert run.tables["strategies"]["interval"].iloc[-1] == approx(363)


def test_the_exponential_calibration_as_parameters(compute):
    results = compute(RISK, failure_shape=1, repair_cost=2280.13844, pm_cost=6684.78288, **QUICK).results
    assert [results["optimal_time"], results["risk_cost"]] == approx([363, 6672.018], abs=1e-3)
    assert results["saving_percent"] == approx(0.19, abs=0.005)


def test_no_interior_minimum_gives_no_time(compute):
    now = compute(RISK, everything=True, pm_cost=1000, **QUICK).results
    assert (now["optimal_time"], now["risk_cost"], now["saving_percent"]) == (None, 1000, 0)
    assert 0 < now["long_run_time"] < 270
    never = compute(RISK, discount_rate=0, **QUICK).results
    assert (never["optimal_time"], never["risk_cost"]) == (None, approx(2284.49 + 4379.23, abs=0.01))


def test_a_life_too_short_to_simulate_still_gives_results(compute):
    run = compute(RISK, mean_time_to_failure=1e-5)
    assert 0 < run.results["optimal_time"] < 1e-4
    assert (run.tables["strategies"]["histories"] == 0).all()


def test_every_parameter_of_04_drives_the_strategies(compute):
    changes = {
        **{"failure_shape": 3, "mean_time_to_failure": 300, "repair_cost": 1, "planned_cost": 90, "discount_rate": 0.1},
        **{"delay_penalty": 1, "full_cancellation_penalty": 1, "part_cancellation_penalty": 1, "fleet_years": 2},
        **{"units": 2, "periodic_interval": 99, "warning_time": 9, "inspection_interval": 9, "inspection_cost": 9},
        **{"detection": 0.5, "histories": 40, "seed": 1},
    }
    changes |= {"delay_minutes": 1, "full_cancellations": 0, "part_cancellations": 0, "failure_cost": 3000}
    changes |= {"renewal_age": 99, "yearly_use": 999, "time_unit": "km"}
    given = QUICK | {"planned_cost": 1000, "inspection_interval": 24}
    base = compute(RISK, **given)
    assert set(changes) == set(base.parameters) - {"pm_cost", "currency"}
    for name, value in changes.items():
        assert not compute(RISK, **given | {name: value}).tables["strategies"].equals(base.tables["strategies"]), name


def test_the_example_log(compute):
    run = compute(LOG)
    totals = [run.results[name] for name in ("failures", "delay_minutes", "top_code", "penalties")]
    assert totals == [65, 2523, "GC", 284_650]
    codes = run.tables["codes"]
    assert codes.loc[codes["interval_days"].notna(), "code"].tolist() == ["GC"]
    assert "will not help" in codes["advice"][1]


def test_every_parameter_of_09_drives_the_codes(compute):
    changes = {"delay_penalty": 1, "full_cancellation_penalty": 1, "part_cancellation_penalty": 1, "repair_cost": 1}
    changes |= {"pm_cost": 99, "no_unit": "U1", "significance": 1e-12, "low_risk": 1, "high_risk": 1e9}
    changes |= {"repeat_days": 30, "downtime_days": 3}
    base = compute(LOG).tables["codes"]
    for name, value in changes.items():
        assert not compute(LOG, **{name: value}).tables["codes"].equals(base), name


def test_a_log_of_one_row_with_no_cost(compute, tmp_path):
    (path := tmp_path / "one.csv").write_text("date,code,delay_minutes\n2024-05-06,$x_{1}$,0\n")
    results = compute(LOG, everything=True, log=str(path), repair_cost=0).results
    assert (results["failures"], results["delay_minutes"], results["top_code"]) == (1, 0, "$x_{1}$")


def test_blank_and_null_looking_codes_are_kept(compute, tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "date,code,delay_minutes\n2024-05-06,,1\n2024-05-07,NA,2\n2024-05-08,NA,\n2024-05-09,007,4\n"
    )
    run = compute(LOG, log=str(path))
    assert (run.results["failures"], run.results["delay_minutes"]) == (4, 7)
    assert run.tables["codes"]["code"].tolist() == ["NA", "007", "(no code)"]


def test_a_negative_delay_names_its_row(compute, tmp_path):
    (path := tmp_path / "log.csv").write_text("date,code,delay_minutes\n2024-05-06,A,1\n2024-05-07,A,-2\n")
    with pytest.raises(InputError, match="(?s)row 3.*delay_minutes|delay_minutes.*row 3"):
        compute(LOG, log=str(path))


def test_infrabel(compute, shared):
    run = compute(LOG, log=str(shared / "infrabel" / "Incidents.csv"), columns=INFRABEL)
    totals = [run.results[name] for name in ("failures", "delay_minutes", "full_cancellations", "top_code")]
    assert totals == [738, 1_585_947, 38_761, "Intrusion into the tracks"]
    assert run.results["codes_with_interval"] == 0
    advice = run.tables["codes"].set_index("code")["advice"]
    assert advice[["Intrusion into the tracks", "Exceptional weather conditions"]].str.contains("will not help").all()


@pytest.mark.parametrize("unit", ["", ",Vehicle=unit"])
def test_ttc(compute, shared, unit):
    run = compute(LOG, log=str(shared / "ttc" / "ttc-subway-delay-data-2024.xlsx"), columns=TTC + unit)
    assert [run.results[name] for name in ("failures", "delay_minutes", "top_code")] == [26_467, 74_274, "SUDP"]
    codes = run.tables["codes"].set_index("code")
    assert (codes["delay_minutes"].idxmax(), codes.loc["MUNCA", "trend"]) == ("SUDP", "rising")
    assert codes.loc[["SUDP", "MUIS"], "by_unit"].tolist() == [bool(unit), False]  # MUIS is mostly on vehicle 0
    assert run.results["codes_with_interval"] == 0
