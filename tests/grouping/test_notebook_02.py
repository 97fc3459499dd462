import pandas as pd
import pytest

from railmodels.errors import InputError
from railmodels.models import grouping
from railmodels.plots.grouping import plot_plan

NAME = "02_bogie_grouping"
DEPOT = """component,planned_cost,unplanned_cost,mttf,shape,age
"door $1, <left>",300,4000,9000,3,7000
compressor,900,9000,16000,2.5,
relay,50,700,20000,0.8,100
"""


@pytest.fixture
def depot(tmp_path):
    path = tmp_path / "depot.csv"
    path.write_text(DEPOT)
    return {"components": str(path), "setup_cost": 400, "horizon": 20000}


def test_the_defaults(compute):
    study = compute(NAME)
    results = study.results
    assert (results["next_visit"], results["next_visit_jobs"]) == (pytest.approx(0.82, abs=0.005), 10)
    assert results["long_run_bound"] < results["long_run_cost_rate"] < 1.001 * results["long_run_bound"]
    assert 0 <= results["saving_percent"] < 0.2
    assert results["warnings"] == 0
    assert "contradicts the chapter's own costs" in study._report.messages("note")[0]
    costs = study.tables["costs"]
    assert costs.filter(like="_cost").sum(axis=1).tolist() == pytest.approx(costs["cost"].tolist())


def test_a_bogie_that_is_scrapped(compute, bogie):
    study = compute(NAME, end_of_horizon="retire")
    results = study.results
    assert (results["failure_model_used"], results["first_group_size"]) == ("corrected", 10)
    assert results["first_group_time"] == pytest.approx(0.8481, abs=5e-5)
    assert results["lower_bound"] < results["best_cost"] < 0.96 * results["heuristic_cost"]
    assert grouping.cost_plan(bogie("corrected"), study.tables["plan"]).cost == results["best_cost"]
    calibrated = study.tables["intervals"].query("mttf_source == 'calibrated'")
    assert calibrated[["component", "mttf"]].values.tolist() == [["3", 1.33], ["4", 2.22], ["7", 10.31]]


def test_a_users_table_gets_the_renewal_model(compute, depot):
    study = compute(NAME, everything=True, **depot, failure_at=5000)
    table = pd.read_csv(depot["components"]).fillna(0)
    problem = grouping.make_problem(table, setup_cost=400, horizon=20000, end_of_horizon="continue")
    assert (study.results["failure_model_used"], study.results["calibrated_mttfs"]) == ("renewal", 0)
    assert grouping.cost_plan(problem, study.tables["plan"]).cost == study.results["best_cost"]
    assert study.tables["notes"]["component"].tolist() == ["door $1, <left>", "relay"]
    assert study.tables["opportunity_plan"]["time"].min() >= 5000
    assert study.results["warnings"] == 0
    for name, frame in study.tables.items():
        assert "component" not in frame or set(frame["component"]) <= set(table["component"]), name
    assert study.parameters["initial_group_size"] <= len(table)
    shown = repr((study._report.answer, study._report.doubts, study._report.tables))
    assert not any(word in shown for word in ("Vatn", "bogie", "calibrated", "€", "million km"))


def test_a_table_in_km_with_no_horizon_is_warned_of_and_planned_in_scale(compute, depot):
    given = compute(NAME, **depot).results
    study = compute(NAME, components=depot["components"], setup_cost=400)
    (warning,) = study._report.messages("warning")
    assert warning.startswith("horizon was not given, and the example's 15 is far shorter")
    assert study.results["visits"] >= 9
    assert 0 <= study.results["saving_percent"] < 15
    for name in ("next_visit", "next_visit_jobs", "long_run_saving_percent"):
        assert study.results[name] == given[name]


@pytest.mark.parametrize("end", ["continue", "retire"])
def test_a_horizon_of_15_km_gives_a_warning_and_no_saving_to_it(compute, depot, end):
    study = compute(NAME, everything=True, **depot | {"horizon": 15, "end_of_horizon": end})
    assert study._report.messages("warning")[0].startswith("horizon (15) is far shorter")
    assert study.results["saving_percent"] is None
    assert "99" not in study._report.answer[0]


@pytest.mark.parametrize(("end", "effect"), [("continue", "the pattern do not"), ("retire", "answer depends on it")])
def test_a_default_horizon_that_is_in_scale_is_warned_of_for_what_it_changes(compute, end, effect):
    table = pd.DataFrame({"component": ["fan"], "planned_cost": 480, "failure_cost": 3100, "mttf": 9, "shape": 3})
    (warning,) = compute(NAME, components=table, setup_cost=400, end_of_horizon=end)._report.messages("warning")
    assert warning.startswith("horizon was not given") and effect in warning


def test_units_and_present_intervals_come_from_the_table(compute):
    columns = ["Component", "Planned cost (£)", "Failure cost (£)", "MTTF (km)", "Shape", "Present interval (km)"]
    rows = [("fan", 480, 3100, 640_000, 3, 90_000), ("damper", 530, 5200, 780_000, 3.5, 180_000)]
    study = compute(NAME, components=pd.DataFrame(rows, columns=columns), setup_cost=900, horizon=1e6)
    results, answer = study.results, study._report.answer
    assert results["long_run_saving_percent"] == pytest.approx(
        100 * (1 - results["long_run_cost_rate"] / results["present_cost_rate"]), abs=1e-3
    )
    assert answer[0].endswith(
        f"km, which costs {results['long_run_saving_percent']:.0f}% less than your present intervals."
    )
    assert "£ per km" in answer[1]
    assert any("lengthens" in note for note in study._report.messages("note"))


def test_every_parameter_drives_a_result(compute, depot):
    base = depot | {"failure_at": 3500, "end_of_horizon": "retire"}
    before = compute(NAME, **base).results
    for change, result in [
        ({"setup_cost": 800}, "best_cost"),
        ({"horizon": 15000}, "best_cost"),
        ({"end_of_horizon": "continue"}, "best_cost"),
        ({"initial_group_size": 1}, "heuristic_cost"),
        ({"failure_model": "power_law"}, "best_cost"),
        ({"failure_at": 9000}, "opportunity_cost"),
        ({"failed_component": "compressor"}, "opportunity_cost"),
    ]:
        assert compute(NAME, **base | change).results[result] != pytest.approx(before[result]), change


def test_an_empty_plan(compute):
    study = compute(NAME, everything=True, horizon=0.2)
    assert study.results["next_visit"] == pytest.approx(0.82, abs=0.005)
    assert study.tables["plan"].empty
    assert [study.results[key] for key in ("first_group_time", "first_group_size", "opportunity_cost")] == [
        None,
        0,
        None,
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 1e8}, "horizon"),
        ({"failure_at": 20000}, "failure_at"),
        ({"failed_component": "relay"}, "failure_at"),
    ],
)
def test_bad_parameters_are_named(compute, depot, change, message):
    with pytest.raises(InputError, match=message):
        compute(NAME, **depot | change)


def test_a_chart_of_200_components_names_each_without_overlap(printed):
    table = pd.concat([printed] * 10).assign(component=[f"part {i}" for i in range(200)])
    problem = grouping.make_problem(table, setup_cost=3000, horizon=3)
    figure = plot_plan(problem, grouping.static_plan(problem))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[1].get_yticklabels()]
    assert len(boxes) == 200
    assert all(upper.y0 >= lower.y1 for upper, lower in zip(boxes, boxes[1:], strict=False))
