import math

import pytest

from railmodels.errors import InputError

NAME = "07_fit_lifetimes"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture
def run(compute, tmp_path):
    def on(text, **parameters):
        path = tmp_path / "mine.csv"
        path.write_text(text, encoding="utf-8")
        return compute(NAME, records=str(path), **parameters)

    return on


@pytest.fixture(scope="module")
def default(compute):
    return compute(NAME)


@pytest.mark.parametrize(
    ("file", "columns", "shape", "scale"),
    [
        ("smrd/locomotivecontrol.csv", "kilomiles=time", "2.33125", "183.399"),
        ("smrd/fan.csv", "hours=time", "1.058446", "26296.84"),
        ("smrd/bearingcage.csv", "hours=time", "2.03532", "11792.2"),
        ("relife/circuit_breaker.csv", "", "3.726745", "81.1473"),
    ],
)
def test_field_data_gives_the_known_fits(file, columns, shape, scale, compute, shared):
    results = compute(NAME, records=str(shared / file), columns=columns).results
    for name, known in {"shape": shape, "scale": scale}.items():
        assert results[name] == pytest.approx(float(known), abs=10 ** -len(known.split(".")[1]))


def test_the_example_has_every_kind_of_group(default):
    groups = default.tables["groups"]
    assert list(groups)[:5] == ["group", "shape", "scale", "optimal_age", "cost_rate"]
    assert groups["decision"].tolist() == ["replace", "replace", "run to failure", "not fitted"]
    assert groups["units"].sum() == default.results["units"] == 180


@pytest.mark.parametrize(
    ("parameter", "value", "result", "direction"),
    [
        ("planned_cost", 2000, "optimal_age", 1),
        ("failure_cost", 9000, "optimal_age", -1),
        ("within_percent", 5, "good_to", 1),
        ("confidence", 0.8, "age_high", -1),
    ],
)
def test_each_parameter_moves_its_result_and_the_groups(parameter, value, result, direction, compute, default):
    changed = compute(NAME, **{parameter: value})
    assert direction * (changed.results[result] - default.results[result]) > 1
    assert direction * (changed.tables["groups"][result][0] - default.tables["groups"][result][0]) > 1


def test_detailed_groups_limits_the_comparison(compute):
    assert (compute(NAME, detailed_groups=1).tables["groups"]["best_fit"] != "").tolist() == [True, False, False, False]


def test_inspection_records_and_run_to_failure(run):
    study = run("time,event,last_seen_ok\n30,1,2\n400,1,30\n5000,1,400\n60000,1,5000\n", everything=True)
    assert study.results["shape"] == pytest.approx(0.409079, abs=5e-7)
    assert study.results["optimal_age"] is None
    assert study.tables["decision"]["distribution"].tolist() == ["Weibull", "lognormal"]
    assert study.tables["groups"][["group", "optimal_age"]].values.tolist() == [["all records", math.inf]]


def test_odd_groups_and_a_single_failure_are_drawn(run):
    study = run("time,event,group\n40,0,$x^2$ <b>\n55,1,$x^2$ <b>\n70,0,$x^2$ <b>\n90,0,\n", everything=True)
    assert study.results["shape"] == pytest.approx(3.061361, abs=5e-7)
    assert study.tables["groups"]["group"].tolist() == ["$x^2$ <b>", "(no group)"]


def test_groups_go_on_when_the_pooled_records_have_no_fit(run, default):
    rows = [f"{t * unit},1,{5 * unit},1,{unit}" for unit in (1, 10**6) for t in (8, 9, 11)]
    rows.append("9000000,0,5000000,50,1000000")
    study = run("\n".join(["time,event,entry,count,group", *rows]), everything=True)
    assert list(study.results) == list(default.results)
    assert study.results["shape"] is None
    assert study.tables["groups"]["decision"].tolist() == ["replace", "replace"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,event\n5,0\n8,0\n12,0\n20,0\n", "mine.csv: there are no failures"),
        ("time,event\n40,0\n55,0\n70,0\n90,1\n", "mine.csv: the only failure is at the last time"),
        ("time,event\n7,1\n0,1\n9,0\n", "(?s)(?=.*row 3).*above 0"),
        ("time,event\n7,1\n8,1\n-9,0\n", "(?s)(?=.*row 4).*time"),
        ("time,event,entry\n7,1,8\n8,1,8\n9,0,9\n", "(?s)(?=.*row 2)(?=.*row 3)(?!.*row 4).*entry"),
        ("time,event,last_seen_ok\n7,1,\n8,1,9\n", "(?s)(?=.*row 3).*last_seen_ok"),
        ("time,event,count\n7,1,2.5\n8,1,1\n", "(?s)(?=.*row 2).*count"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_row(text, message, run):
    with pytest.raises(InputError, match=message):
        run(text)
