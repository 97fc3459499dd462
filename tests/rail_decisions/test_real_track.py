"""Curves, fast wear, a line's own defect rate and hard limits. The files in sharp_curve/ are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from railmodels.errors import InputError
from railmodels.models.rail import plan_network, solve
from railmodels.tables import write_table

CASE = Path(__file__).parent / "sharp_curve"
QUICK = {"simulated_lives": 50, "plausible_discounts": [0.9], "plausible_wear_factors": [1], "plan_years": 3}
COSTS = {"renewal_cost": 70_000, "grinding_cost": 20_000, "annual_mgt": 30, "discount": 0.96}
CLASSES = pd.DataFrame(
    [
        (np.nan, "", 0.009, 0.002, 500),
        (0, "", 0.008, 0.001, 450),
        (1 / 300, "high", 0.03, 0.08, 50),
        (1 / 600, "low", 0.02, 0.001, 3),
    ],
    columns=["curvature", "position", "wear_linear", "width_wear", "rows"],
).assign(profile="UIC60")


def said(study, level="warning"):
    return " ".join(study._report.messages(level))


def test_a_sharp_curve_from_its_inspections_to_the_work_list(compute, tmp_path):
    fit = compute("05_rail_wear", inspections=str(CASE / "inspections.csv"), defects=str(CASE / "defects.csv"))
    rates = fit.tables["wear_classes"][["wear_linear", "width_wear"]].to_numpy()
    assert rates == pytest.approx(np.array([[0.008, 0.001], [0.03, 0.08]]), rel=0.03)
    write_table(fit.tables["rail_inputs"], tmp_path / "inputs.csv")
    files = {"sections": str(CASE / "sections.csv"), "rail_inputs": str(tmp_path / "inputs.csv")}
    study = compute("06_rail_decisions", everything=True, **files, **QUICK, **COSTS)
    straight, curve = study.tables["work_list"]["mgt_to_renewal"]
    assert 64 < curve < 80 and straight > 400
    assert study.tables["curves"]["width_wear"].to_numpy() == pytest.approx(rates[:, 1])
    assert fit.results["warnings"] == study.results["warnings"] == 0
    assert "follows the defect rate" in said(study, "note") and "are for UIC60" in said(study, "note")


@pytest.mark.parametrize(
    ("reading", "place", "kind", "warning"),
    [
        ((168.4, 62.4, 120), {"radius_m": 300, "position": "Outer"}, "250 to 350 m, high", ""),
        ((171, 71.9, 120), {"curvature": 0, "position": "left"}, "straight", ""),
        ((168.4, 62.4, 120), {"curvature": 0}, "straight", "narrowed by up to 9.6 mm"),
        ((171.5, 71.9, 200), {"radius_m": 300, "position": "high"}, "250 to 350 m, high", "under half"),
        ((168.4, 62.4, 120), {"radius_m": 200, "position": "high"}, "250 to 350 m, high", "nearest class"),
        ((168.4, 62.4, 120), {"radius_m": 300}, "250 to 350 m, high", "no position"),
        ((169, 71.9, 120), {"radius_m": 700, "position": "low"}, "500 to 800 m, low", "only 3 of"),
        ((171, 71.9, 120), {}, "", "no curvature"),
        ((166, 71.9, 400), {"curvature": 0}, "straight", "beyond the 352 MGT"),
    ],
)
def test_each_section_finds_its_class_or_says_why_not(thesis, sections, reading, place, kind, warning):
    plan = plan_network(sections(("60E1", *reading, False), annual_mgt=30, **place), thesis.with_table(CLASSES), 1)
    assert kind in plan.work_list["curve_class"][0] and bool(kind) == bool(plan.work_list["curve_class"][0])
    assert len(plan.warnings) == bool(warning) and warning in " ".join(plan.warnings)


def test_doubts_of_one_kind_make_one_warning(thesis, sections):
    rows = sections(*[("UIC60", 169, 71.9, 20, False)] * 2, radius_m=[700, 300], position=["low", "high"])
    plan = plan_network(rows, thesis.with_table(CLASSES.assign(rows=3)), 1)
    (warning,) = plan.warnings
    assert "sections s0 and s1" in warning and warning.count("only 3 of") == 2 == len(plan.commonest)


def test_a_sharp_curve_with_no_fit_is_warned_of(thesis, sections):
    rows = sections(
        *[("UIC60", 171, 71.9, 20, False)] * 3, radius_m=[300, 300, 2000], width_wear=[np.nan, 0.05, np.nan]
    )
    (warning,) = plan_network(rows, thesis, 1).warnings
    assert "under 800 m in section s0," in warning


@pytest.mark.parametrize("side", ["wear_linear", "width_wear"])
@pytest.mark.parametrize("rate", [0.126, 0.3, 1])
def test_fast_wear_takes_the_traffic_that_arithmetic_says(thesis, sections, side, rate):
    """With no damage, 15 mm take 15 / rate MGT. A grinding may come between, and must not lengthen that."""
    calm = thesis.with_inputs(
        **{"wear_linear": 0, "width_wear": 0, side: rate}, damage_model="rate", bathtub_a=0, bathtub_c=0
    )
    work = plan_network(sections(("UIC60", 172, 72, 0, False)), calm, 1).work_list
    assert work["mgt_to_renewal"][0] == pytest.approx(15 / rate, rel=1e-3)


def test_a_divided_step_accepts_a_curve_that_just_stops_rising(thesis, sections):
    level = {"wear_linear": 0.02, "wear_quadratic": -0.02 / 696, "width_wear": 0.5}
    assert thesis.rail("UIC60", **level).step == 2


def test_a_linear_term_alone_is_a_straight_line(thesis):
    rail = thesis.rail("54 e1", wear_linear=0.009)
    assert (rail.profile, rail.wear_quadratic) == ("UIC54", 0)


def test_the_level_of_the_defect_rate_matters_only_in_the_rate_model(thesis):
    def first(model):
        inputs = {"bathtub_c": 0, "grinding_cost": 5000, "discount": 0.96, "damage_model": model}
        inputs |= {"wear_linear": 0.019, "wear_quadratic": -1.35e-5}
        rails = [thesis.rail("UIC54", **inputs, bathtub_a=0.0895 * 2.0**power) for power in range(-3, 2)]
        return [solve(rail).first_grinding_mgt for rail in rails]

    assert first("rate") == [352, 168, 80, 40, 16] and first("thesis") == [168] * 5


@pytest.mark.parametrize("seed", range(8))
def test_no_costs_make_the_work_list_leave_a_rail_past_its_limits(small, seed):
    random, table = np.random.default_rng(seed), solve(small.rail("UIC54")).table()
    inputs = {name: 10 ** random.uniform(2, 9) for name in ("renewal_cost", "grinding_cost")}
    inputs |= {"penalty": random.choice([0, 2e5]), "discount": random.choice([0, 0.5, 0.95]), "annual_mgt": 1}
    work = plan_network(table.assign(section="s", profile="UIC54"), small.with_inputs(**inputs), 1).work_list
    scrap = (table["height_mm"] == 152) | (table["width_mm"] == 66)
    assert set(work["action"][scrap]) == {"renew"} and "do nothing" not in set(work["action"][table["damaged"]])


def test_a_quiet_line_with_a_dear_renewal(compute, sections):
    rows = sections(("UIC54", 144, 69, 0, True), ("UIC54", 153, 69.5, 80, False))
    study = compute("06_rail_decisions", sections=rows, **QUICK, annual_mgt=1, discount=0.95, renewal_cost=600_000)
    assert study.tables["work_list"]["action"][0] == study.tables["programme"]["action"][0] == "renew"
    assert "rests on rail lives" in said(study) and "Raise penalty" in said(study)


def test_a_discount_rate(compute, sections):
    def run(**inputs):
        return compute("06_rail_decisions", **QUICK, height_limit=152, width_limit=67, **inputs)

    rated = run(discount_rate=0.04)
    assert rated.results == run(discount=1 / 1.04).results and not said(rated)
    assert "give discount_rate 0.04" in said(run(discount=0.04))
    with pytest.raises(InputError, match="not both"):
        run(discount=0.9, discount_rate=0.04)


def test_own_columns_and_units_reach_the_lists(compute, tmp_path):
    (tmp_path / "track.csv").write_text(
        "Section,Profile,Height (mm),Width (mm),MGT,Damaged,Length m,Depot,priority,renewal_cost,discount_rate\n"
        "a,60E1,164,71.5,300,no,400,North,low,90000,0.01\nb,60E1,156.2,71.5,10,no,250,=1+1,high,80000,0.01\n"
    )
    study = compute("06_rail_decisions", sections=str(tmp_path / "track.csv"), **QUICK, annual_mgt=8)
    work = study.tables["work_list"]
    assert work[["cost_now", "priority"]].to_numpy().tolist() == [[0.4 * 22630, 2], [0.25 * 80000, 1]]
    assert work["your_priority"].tolist() == ["low", "high"] and study.tables["programme"]["Depot"][0] == "=1+1"
    assert study.results["warnings"] == 1 and said(study).startswith("grinding_cost was not given")


def test_the_default_example_has_no_warning(compute):
    assert compute("06_rail_decisions", **QUICK).results["warnings"] == 0
