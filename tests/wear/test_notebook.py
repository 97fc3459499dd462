import numpy as np
import pandas as pd
import pytest

from railmodels.errors import InputError
from railmodels.tables import write_table

NAME = "05_rail_wear"


@pytest.fixture(scope="module")
def default(compute):
    return compute(NAME)


@pytest.fixture
def run(compute, tmp_path):
    """Run the notebook with each DataFrame saved as a file."""

    def with_files(**parameters):
        for name, value in parameters.items():
            if isinstance(value, pd.DataFrame):
                parameters[name] = str(tmp_path / f"{name}.csv")
                value.to_csv(parameters[name], index=False)
        return compute(NAME, **parameters)

    return with_files


def test_the_examples_are_what_their_generators_give(thesis):
    for name, text in thesis.files().items():
        assert (thesis.data / "examples" / name).read_text(encoding="utf-8") == text


def test_the_defaults(default):
    assert default.results["defects_per_km"] == pytest.approx(128.85, abs=0.005)
    assert (default.results["best_height_model"], default.results["inputs_usable"]) == ("M4", True)
    assert default.tables["height_models"]["model"].tolist() == ["M0", "M1", "M2", "M3", "M4"]
    assert default.tables["width_models"]["parameters"].tolist() == [3, 4, 6, 7]
    assert default.tables["rail_inputs"]["wear_source"].tolist() == ["Simulated inspections"] * (2 + 14)
    assert default.results["warnings"] == 0


@pytest.mark.parametrize(
    ("parameter", "value", "table"),
    [("wear_shape", "linear", "rail_inputs"), ("defect_fit", "least_squares", "defect_rates")],
)
def test_each_choice_drives_a_table(compute, default, parameter, value, table):
    assert not compute(NAME, **{parameter: value}).tables[table].equals(default.tables[table])


def test_own_defects_and_cracks_are_not_mixed_with_simulated_wear(run):
    defects = pd.DataFrame({"age": np.arange(1, 46), "defects": np.arange(1, 46), "length_km": 5})
    study = run(defects=defects, cracks=pd.DataFrame({"length_mm": [1, 2, 3]}), columns="age=age_years")
    assert study.results["defects_per_km"] == pytest.approx(45 * 46 / 2 / 5, rel=1e-5)
    inputs = study.tables["rail_inputs"]
    assert inputs[["wear_linear", "wear_quadratic", "width_wear"]].isna().all(axis=None)
    assert inputs.loc[1, ["bathtub_b", "grinding_depth_mean", "grinding_depth_deviation"]].tolist() == pytest.approx(
        [2, 2, 1], rel=1e-4
    )


def test_the_inputs_feed_the_decision_model(run, compute, default, tmp_path):
    path, mgt = tmp_path / "rail_inputs.csv", np.arange(20, 340, 10)

    def cost(study):
        write_table(study.tables["rail_inputs"], path)
        return compute("06_rail_decisions", profile="UIC60", rail_inputs=str(path)).results["cost_from_new"]

    own = run(inspections=pd.DataFrame({"mgt": mgt, "height_wear_mm": 0.026 * mgt, "width_wear_mm": 0.001 * mgt}))
    assert cost(own) == pytest.approx(287_086.25, abs=0.1)
    assert cost(default) < 280_000  # the simulated rails wear more slowly


def test_impossible_probabilities_are_reported(run, compute):
    assert not compute(NAME, wear_shape="quadratic").results["inputs_usable"]
    fast = pd.DataFrame({"mgt": [10, 20, 30], "width_wear_mm": [16, 32, 48]})
    assert "width_wear implies a probability of 1.6" in run(inspections=fast).results["input_problem"]
    assert not run(cracks=pd.DataFrame({"length_mm": [11, 15]})).results["inputs_usable"]


def test_awkward_tables_draw(run):
    inspections = pd.DataFrame({"mgt": [50, 0], "width_wear_mm": [0.1, 0], "profile": ["$x_1$ <b>{0}", "NA"]})
    defects = pd.DataFrame({"age_years": [1, 2, 3, 4], "defects": [0, 0, 1, 0]})
    study = run(
        everything=True, inspections=inspections, defects=defects, cracks=pd.DataFrame({"length_mm": [2.5] * 2})
    )
    assert study.results["best_height_model"] is None
    assert study.tables["height_models"].empty
    assert study.tables["rail_inputs"]["width_wear"].tolist() == pytest.approx([0.002, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("parameter", "columns", "message"),
    [
        ("inspections", {"mgt": [10]}, "inspections.csv: no row gives wear"),
        ("inspections", {"mgt": [10], "height_wear_mm": [1], "curvature": [500]}, "1 / radius"),
        ("defects", {"age_years": [0], "defects": [1]}, "the first year is 1"),
        ("cracks", {"length_mm": [4]}, "cracks.csv: a standard deviation needs at least 2"),
    ],
)
def test_a_bad_file_is_named(run, parameter, columns, message):
    with pytest.raises(InputError, match=message):
        run(**{parameter: pd.DataFrame(columns)})
