"""What the paper and the two tools tell their readers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from railmodels import papers
from railmodels.errors import InputError
from railmodels.models import risk
from railmodels.plots import failure_log as plots

PAPER, RISK, LOG = "dinmohammadi_2016_risk_inspection", "04_risk_inspection", "09_failure_log"
CASES = Path(__file__).with_name("cases")
PART = {"failure_shape": 3, "mean_time_to_failure": 20_000, "planned_cost": 1500, "warning_time": 2000, "histories": 30}
LOOKS = {"inspection_cost": 50, "detection": 0.9}
COSTS = {"repair_cost": 4000, "planned_cost": 500, "delay_penalty": 50}


def warnings(run):
    return run._report.messages("warning")


def test_the_papers_inputs_load_from_any_folder(tmp_path, monkeypatch, compute):
    defaults = compute(PAPER).parameters
    monkeypatch.chdir(tmp_path)
    paper = papers.risk_inspection.inputs()
    assert (paper.mean_penalty, paper.mean_time_to_failure) == approx((284_650 / 65, 17_520 / 65))
    cause, planned = paper.calibrated().causes[0], paper.calibrated().planned_cost
    fitted = [cause.life.shape, cause.cost - paper.mean_penalty, planned]
    assert [defaults[name] for name in ("failure_shape", "repair_cost", "planned_cost")] == approx(fitted, rel=1e-9)
    with pytest.raises(InputError, match="risk_inspection"):
        papers.risk_inspection.inputs(tmp_path)


@pytest.mark.parametrize(
    ("changes", "interior"),
    [({"planned_cost": 1500}, False), ({"discount_rate": 0}, False), ({"mean_time_to_failure": 10_800}, True)],
)
def test_the_papers_things_to_try(compute, changes, interior):
    results = compute(PAPER, **changes).results
    assert (results["optimal_time"] is not None) == interior
    assert (results["optimal_age"] is not None) == ("planned_cost" in changes)


def test_the_default_tool_advises_against_the_published_interval(compute):
    run = compute(RISK, histories=30)
    assert run._report.answer[0].startswith("Run to failure") and not warnings(run)
    assert "T* = 363 hours, but nobody should plan by it" in run._report.answer[-1]


def test_a_users_part_is_told_that_it_pays_the_pantographs_penalties(compute):
    run = compute(RISK, **PART, **LOOKS, repair_cost=5000)
    assert run._report.answer[0].startswith("Inspect every 1,000 hours")
    assert [run.results["best_cost_rate"], run.results["long_run_cost_per_hour"]] == approx([0.135, 0.222], abs=5e-4)
    (warning,) = warnings(run)
    assert "4,379" in warning and "delay_minutes" in warning


@pytest.mark.parametrize(
    "failure",
    [
        {"failure_cost": 6000},
        {
            "repair_cost": 5000,
            "delay_minutes": 25,
            "delay_penalty": 40,
            "full_cancellations": 0,
            "part_cancellations": 0,
        },
        {"repair_cost": 6000, "delay_penalty": 0, "full_cancellation_penalty": 0, "part_cancellation_penalty": 0},
    ],
)
def test_a_failure_costs_what_the_user_says(compute, failure):
    run = compute(RISK, **PART, **LOOKS, **failure)
    assert (run.results["failure_cost"], warnings(run)) == (6000, [])
    assert ("repair_cost" in run._unused) == ("failure_cost" in failure)
    assert run.tables["strategies"]["formula_cost_per_hour"][0] == approx(6000 / 20_000)


def test_each_borrowed_or_overruled_input_is_named(compute):
    told = " ".join(warnings(compute(RISK, **PART, failure_cost=9000, repair_cost=1, time_unit="km", currency="$kr$")))
    assert all(name in told for name in ("inspection_cost", "detection", "overrules repair_cost", "yearly_use"))


def test_the_log_cases(compute):
    spelt = compute(LOG, log=CASES / "code_spellings.csv", **COSTS)
    assert spelt.tables["codes"].loc[0, ["code", "failures"]].tolist() == ["Door fault", 60]
    bare = compute(LOG, log=CASES / "no_delays.csv", **COSTS).results
    assert (bare["failures"], bare["delay_minutes"]) == (40, 0)
    pointed = pd.read_csv(CASES / "unit_with_point.csv")
    lives = (pointed[(pointed["code"] == "GC") & (pointed["unit"] > 0)].groupby("unit").size() - 1).sum()
    assert compute(LOG, log=CASES / "unit_with_point.csv").tables["codes"]["lives"][0] == lives
    assert any("month" in each for each in warnings(compute(LOG, log=CASES / "half_converted_dates.xlsx", **COSTS)))


def test_a_sheet_for_each_month_is_one_log(compute, planted, tmp_path):
    log = planted.renewals(np.random.default_rng(1), 3, 60, days=365).assign(delay_minutes=0)
    with pd.ExcelWriter(path := tmp_path / "months.xlsx") as book:
        for month, rows in log.groupby(log["date"].dt.month_name()):
            rows.to_excel(book, sheet_name=month, index=False)
    run = compute(LOG, log=path, **COSTS)
    assert (run.results["failures"], warnings(run)) == (len(log), [])
    assert run.tables["codes"]["interval_days"][0] == approx(planted.analyse(log).codes["interval_days"][0])
    assert run._report.answer[0].startswith("Renew seal at 2")
    assert [each.split()[0] for each in warnings(compute(LOG, log=log))] == ["repair_cost", "planned_cost"]


def test_the_trends_leave_out_codes_with_too_few_failures(root):
    log = pd.read_csv(root / "data/examples/pantograph_log_simulated.csv", skiprows=3, parse_dates=["date"])
    figure = plots.plot_trends(risk.analyse_log(log, risk.Penalties(1, 1, 1), 1, 1))
    assert [axes.get_title("left").split()[0] for axes in figure.axes] == ["GC", "GZF", "GJ", "GV"]
