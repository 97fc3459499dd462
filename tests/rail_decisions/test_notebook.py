import pandas as pd
import pytest

from railmodels.errors import InputError

HEADER = "section,profile,height_mm,width_mm,mgt,damaged"
M0 = {"wear_linear": 0.01356, "wear_quadratic": -1.124e-5, "discount": 0.95}
# A smaller rail and fewer side studies, to keep the many runs quick.
QUICK = {"simulated_lives": 100, "plausible_discounts": [0.9], "curve_radii": [500], "plan_years": 3}
SMALL = {**QUICK, "height_limit": 152, "width_limit": 67, "width_wear": 0.004}


@pytest.fixture(scope="module")
def run(compute):
    return lambda **parameters: compute("06_rail_decisions", **parameters)


@pytest.fixture(scope="module")
def base(run):
    return run(**SMALL)


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, [244365.87, 256, 1292, 1330]),
        ({"profile": "UIC60"}, [287086.25, 240, 1576, 1880]),
        (M0, [8627.89, 264, 1268, 1007]),
        ({"profile": "UIC60", **M0}, [7880.29, 264, 1516, 1349]),
    ],
)
def test_known_results(run, parameters, expected):
    results = run(**QUICK, **parameters).results
    names = ["cost_from_new", "first_grinding_mgt", "renew_states", "grind_states"]
    assert [results[name] for name in names] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("name", "value", "table"),
    [
        *[(name, 0.01, "policy") for name in ("wear_linear", "width_wear")],
        *[(name, 0.9, "policy") for name in ("discount", "wear_factor", "preventive_depth")],
        *[(name, 300, "policy") for name in ("renewal_cost", "grinding_cost", "penalty")],
        *[(name, 150 if "limit" in name else 160, "policy") for name in ("new_height", "height_limit")],
        *[(name, 66 if "limit" in name else 71, "policy") for name in ("new_width", "width_limit")],
        ("wear_quadratic", 0, "policy"),
        ("annual_mgt", 20, "spending"),
        ("discount_rate", 0.1, "policy"),
        ("damage_model", "rate", "policy"),
        ("mobilisation_cost", 5000, "programme"),
        *[(name, 0.5, "programme_years") for name in ("yearly_budget", "grinding_km_per_year")],
        ("plan_years", 4, "spending"),
        ("grinding_interval", 100, "strategies"),
        ("plausible_discounts", [0.5], "policy"),
        ("plausible_wear_factors", [3], "policy"),
        ("curve_radii", [400], "curves"),
        *[(name, 2, "measurement") for name in ("height_error", "width_error", "simulated_lives")],
    ],
)
def test_every_parameter_drives_a_table(run, base, name, value, table):
    echoed = ["height_error", "width_error"]
    changed, before = (
        study.tables[table].drop(columns=echoed, errors="ignore") for study in (run(**SMALL | {name: value}), base)
    )
    assert not changed.equals(before)


def test_a_general_method_gives_the_same_results(run, base):
    general = run(**SMALL, method="policy_iteration")
    assert general.results == pytest.approx(base.results, rel=1e-7)
    pd.testing.assert_frame_equal(general.tables["work_list"], base.tables["work_list"], atol=1e-2)
    with pytest.raises(InputError, match="enumeration"):
        run(method="enumeration")


def test_own_sections_and_inputs(run, tmp_path):
    (tmp_path / "inputs.csv").write_text(
        "profile,wear_linear,wear_quadratic,grinding_depth_mean,new_height,height_limit,new_width,width_limit\n"
        "UIC60,0.01356,-1.124e-5,,,,,\n"
        "twin,0.019,-1.35e-5,,159,145,70,57\n"
        "UIC54,,,2,,,,\n"
    )
    (tmp_path / "track.csv").write_text(
        f"{HEADER.replace('mgt', 'tonnage')},discount\n"
        "007,UIC60,172,72,0,no,0.95\n<b>,twin,159,70,0,no,\nc,UIC54,145,70,,yes,\n"
    )
    files = {"rail_inputs": str(tmp_path / "inputs.csv"), "sections": str(tmp_path / "track.csv")}
    study = run(**QUICK, **files, columns="tonnage=mgt")
    work = study.tables["work_list"]
    assert work["section"].tolist() == ["007", "<b>", "c"]
    assert work["action"].tolist() == ["do nothing", "do nothing", "renew"]
    assert work["expected_cost"][:2].tolist() == pytest.approx([7880.29, 254825.62], abs=0.005)
    assert study.results["cost_from_new"] < 254000  # shallower corrective grinding


@pytest.mark.parametrize(
    ("parameter", "text", "message"),
    [
        ("sections", f"{HEADER}\na,UIC54,150,69,,no\n", "row 2.*mgt"),
        ("sections", f"{HEADER}\na,UIC54,150,69,8,no\nb,UIC45,150,69,8,no\n", "bad.csv, row 3: profile 'UIC45'"),
        ("rail_inputs", "profile,wear_linear\nUIC54,1.5\n", r"bad.csv, row 2: .*outside \[0, 1\]"),
        ("rail_inputs", "profile,wear_linear\nUIC54,0.02\nuic 54,0.02\n", "row 3.*twice"),
    ],
)
def test_bad_files_are_named(run, tmp_path, parameter, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run(**SMALL, **{parameter: str(tmp_path / "bad.csv")})


def test_the_example_never_spoils_a_valid_what_if(run):
    # With UIC54's quadratic term this curve would fall.
    assert run(**QUICK, profile="UIC60", wear_linear=0.005).results["cost_from_new"] < 287086


def test_an_awkward_what_if_draws_everything(run):
    sizes = {"new_height": 149, "height_limit": 146.5, "new_width": 67, "width_limit": 65}
    results = run(
        **QUICK, **sizes, everything=True, profile="$49_E1$", wear_linear=0.1, discount=1, grinding_cost=1e7
    ).results
    assert results["cost_from_new"] is None and results["first_grinding_mgt"] is None
    assert results["yearly_cost"] > 0 and results["grind_states"] == 0
