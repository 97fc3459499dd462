import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from railmodels.models.rail import Bathtub
from railmodels.models.rail.estimation import (
    decision_inputs,
    fit_bathtub,
    fit_wear_classes,
    fit_wear_curves,
    input_problems,
    measured_wear,
)

PLANTED = [
    (0, "tangent", 0.008, 0.001),
    (900, "low", 0.015, 0.002),
    (300, "low", 0.05, 0.004),
    (300, "high", 0.03, 0.2),
]


def inspections(rows=40):
    random = np.random.default_rng(0)
    table = pd.DataFrame(PLANTED * rows, columns=["radius_m", "position", "height_wear_mm", "width_wear_mm"])
    table["mgt"] = random.uniform(5, 80, len(table))
    for name in ("height_wear_mm", "width_wear_mm"):
        table[name] = table[name] * table["mgt"] + random.normal(0, 0.2, len(table))
    return table


def test_each_class_agrees_with_statsmodels_and_the_planted_rates():
    table = inspections()
    fit = fit_wear_classes(measured_wear(table).table)
    assert not fit.warnings and len(fit.table) == len(PLANTED)
    for index, row in enumerate(fit.table.itertuples()):
        peer = sm.OLS(table["width_wear_mm"][index::4], table["mgt"][index::4]).fit()
        assert [row.width_wear, row.width_wear_se] == pytest.approx([peer.params["mgt"], peer.bse["mgt"]])
        assert row.wear_linear == pytest.approx(PLANTED[index][2], abs=3 * row.wear_linear_se)


def test_inspections_with_no_profile_serve_every_profile():
    measured = measured_wear(inspections()).table
    curves, classes = fit_wear_curves(measured, 8, 44, "linear").table, fit_wear_classes(measured).table
    inputs = decision_inputs(curves, Bathtub(0.1, 3, 0, 1), (5, 1), ["A", "B"], classes)
    assert inputs["profile"].tolist() == ["A"] * 5 + ["B"] * 5 and inputs["curvature"].isna().sum() == 2
    assert not input_problems(inputs, 8, 45, 10)


@pytest.mark.parametrize(
    ("table", "warning"),
    [(inspections(3), "fewer than 10"), (inspections().drop(columns=["radius_m", "position"]), "Unlike rails")],
)
def test_thin_or_mixed_classes_are_warned_of(table, warning):
    (found,) = fit_wear_classes(measured_wear(table).table).warnings
    assert warning in found


@pytest.mark.parametrize(("length", "warning"), [(np.nan, "no length_km"), (0.05, "very many"), (50, "")])
def test_a_doubtful_level_of_defects_is_warned_of(length, warning):
    counts = pd.DataFrame({"age_years": [5, 10, 20, 40], "defects": [10, 20, 40, 80], "length_km": length})
    found = fit_bathtub(counts).warnings
    assert len(found) == bool(warning) and warning in " ".join(found)


@pytest.mark.parametrize(("header", "length"), [("Length (km)", 5), ("Length m", 5000)])
def test_a_length_is_read_in_its_unit(compute, tmp_path, header, length):
    ages = np.arange(1, 46)
    pd.DataFrame({"age_years": ages, "defects": ages, header: length}).to_csv(tmp_path / "defects.csv", index=False)
    results = compute("05_rail_wear", defects=str(tmp_path / "defects.csv")).results
    assert results["defects_per_km"] == pytest.approx(ages.sum() / 5, rel=1e-5) and results["warnings"] == 0
