import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from railmodels.errors import InputError
from railmodels.models.rail import WearCurve
from railmodels.models.rail.estimation import fit_models, fit_wear_curves, implied_sigma, measured_wear, predicted_wear


def fitted(inspections, side="height"):
    return fit_models(measured_wear(inspections).table, side)


def last(models):
    rows = models.coefficients
    return rows[rows["model"] == rows["model"].iloc[-1]].set_index("term")


@pytest.mark.parametrize(("side", "best", "counts"), [("height", "M4", [4, 5, 7, 8, 9]), ("width", "M3", [3, 4, 6, 7])])
def test_planted_coefficients_come_back_exactly_without_noise(thesis, side, best, counts):
    models = fitted(thesis.inspections(200, seed=1, noise=0), side)
    assert last(models)["estimate"].to_dict() == pytest.approx(getattr(thesis, side).to_dict(), rel=1e-9)
    assert (models.best, models.summary["parameters"].tolist(), models.notes) == (best, counts, ())


def test_standard_errors_cover_the_planted_coefficients(thesis):
    fits = [last(fitted(thesis.inspections(400, seed))) for seed in range(60)]
    scores = np.array([(fit["estimate"] - thesis.height) / fit["standard_error"] for fit in fits])
    assert np.abs(scores.mean(axis=0)).max() < 3 / np.sqrt(60)
    assert scores.std(axis=0) == pytest.approx(np.ones(8), abs=3 / np.sqrt(120))


def test_a_straight_line_agrees_with_scipy(thesis):
    rows = thesis.inspections(60, seed=2)
    models, line = fitted(rows, "width"), stats.linregress(rows["mgt"], rows["width_wear_mm"])
    m0 = models.summary.iloc[0]
    assert m0[["intercept", "intercept_se", "mgt", "mgt_se"]].tolist() == pytest.approx(
        [line.intercept, line.intercept_stderr, line.slope, line.stderr]
    )
    assert models.coefficients["p_value"][1] == pytest.approx(line.pvalue)
    residuals = rows["width_wear_mm"] - predicted_wear(models.coefficients, "M0", rows["mgt"])
    assert m0["aic"] == pytest.approx(2 * 3 - 2 * stats.norm.logpdf(residuals, 0, residuals.std(ddof=0)).sum())
    assert implied_sigma(models.summary["aic"], 60, models.summary["parameters"]) == pytest.approx(
        models.summary["sigma"]
    )


def test_prediction_is_the_printed_equation(thesis):
    table = pd.read_csv(thesis.data / "rail_decisions/table_5_2_height_models.csv")
    for row in thesis.inspections(12, seed=3, noise=0).itertuples():
        found = predicted_wear(table, "M4", row.mgt, -row.curvature, row.position, row.profile)
        assert found == pytest.approx(row.height_wear_mm)


@pytest.mark.parametrize(
    ("change", "models"),
    [
        ({"profile": "49E1"}, ["M0", "M1", "M2", "M4"]),
        ({"position": "upper"}, ["M0", "M1", "M3"]),
        ({"curvature": np.nan}, ["M0", "M2", "M3"]),
        ({"curvature": 0.002}, ["M0", "M2", "M3"]),
        ({"curvature": 0, "position": "", "profile": ""}, ["M0"]),
        ({"height_wear_mm": np.nan}, []),
    ],
)
def test_what_cannot_be_fitted_is_left_out_and_said(thesis, change, models):
    found = fitted(thesis.inspections(100, seed=4).assign(**change))
    assert found.summary["model"].tolist() == models
    assert len(found.notes) == (5 - len(models) if models else 1)
    assert np.isfinite(found.coefficients["standard_error"].astype(float)).all()


def test_a_term_that_others_determine_is_named(thesis):
    found = fitted(thesis.inspections(100, seed=4).assign(mgt=200.0))
    assert "M0 omits mgt, mgt_squared" in found.notes[0]


def test_few_rows_fit_only_the_small_models(thesis):
    found = fitted(thesis.inspections(4, seed=0))
    assert found.summary["model"].tolist() == ["M0"]
    assert "M1 and later" in found.notes[0]


def test_every_model_uses_the_same_rows(thesis):
    rows = thesis.inspections(100, seed=5)
    rows.loc[:9, "curvature"] = np.nan
    pd.testing.assert_frame_equal(fitted(rows).summary, fitted(rows.dropna()).summary)
    assert "(10)" in fitted(rows).notes[0]


def test_rounding_does_not_choose_the_model(thesis):
    rows = thesis.inspections(100, seed=6)
    assert fitted(rows.assign(height_wear_mm=0.02 * rows["mgt"])).best == "M0"
    assert fitted(rows.assign(height_wear_mm=0.0)).best == "M0"


def test_sizes_spellings_and_signs_give_the_same_fit(thesis):
    rows = thesis.inspections(100, seed=7)
    other = pd.DataFrame(
        {
            "mgt": rows["mgt"],
            "curvature": -rows["curvature"],
            "position": rows["position"].map({"upper": "Ｈigh", "lower": "L.", "zero": "Zero-cross level"}),
            "profile": rows["profile"].str.replace("UIC", "uic "),
            "height_mm": rows["profile"].map({"UIC54": 159, "UIC60": 172}) - rows["height_wear_mm"],
        }
    )
    found = fit_models(measured_wear(other, thesis.printed["profiles"]).table, "height")
    pd.testing.assert_frame_equal(found.summary, fitted(rows).summary)


def test_another_profile_needs_its_new_size(thesis):
    rows = pd.DataFrame({"mgt": 100, "profile": "49E1", "height_mm": 147, "new_height": [149, np.nan]}, index=[2, 3])
    measured = measured_wear(rows, thesis.printed["profiles"])
    assert measured.table["height"].tolist() == pytest.approx([2, np.nan], nan_ok=True)
    assert "from row 3" in measured.notes[0]
    with pytest.raises(InputError, match="no row gives wear.*give new_height"):
        measured_wear(rows.tail(1))
    with pytest.raises(InputError, match="row 2: height_mm means 134.3 mm of wear"):
        measured_wear(rows.assign(height_mm=14.7))


def test_a_column_of_identifiers_is_refused(thesis):
    with pytest.raises(InputError, match="column profile holds 50 different names"):
        measured_wear(thesis.inspections(50, seed=0).assign(profile=np.arange(50).astype(str)))


def curve_of(mgt, wear, shape="rising"):
    table = measured_wear(pd.DataFrame({"mgt": mgt, "height_wear_mm": wear, "width_wear_mm": 0.001 * mgt})).table
    curves = fit_wear_curves(table, 8, 44, shape)
    return curves.table.iloc[0], " ".join(curves.notes)


def test_a_wear_curve_agrees_with_scipy():
    mgt = np.linspace(0, 330, 80)
    wear = WearCurve(0.019, -1.35e-5)(mgt) + np.random.default_rng(0).normal(0, 0.2, 80)
    row, notes = curve_of(mgt, wear)
    best, covariance = optimize.curve_fit(lambda m, p, q: p * m + q * m**2, mgt[1:], wear[1:], [0.02, -1e-5])
    assert [row.wear_linear, row.wear_quadratic, row.width_wear] == pytest.approx([*best, 0.001], rel=1e-6)
    assert [row.wear_linear_se, row.wear_quadratic_se] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)
    assert not notes


@pytest.mark.parametrize("planted", [(0.03, -7e-5), (-0.005, 8e-5), (-0.01, 0)])
def test_a_falling_curve_becomes_the_closest_that_never_falls(planted):
    mgt = np.linspace(10, 330, 50)
    wear = WearCurve(*planted)(mgt)
    free = curve_of(mgt, wear, "quadratic")[0]
    assert (free.wear_linear, free.wear_quadratic) == pytest.approx(planted)
    row, notes = curve_of(mgt, wear)
    curve = WearCurve(row.wear_linear, row.wear_quadratic)
    assert curve.step_probabilities(8 * np.arange(44), 8).min() == pytest.approx(0)
    assert "as if the rail grew" in notes
    for first, final in np.random.default_rng(0).uniform(0, 0.04, (500, 2)) * np.tile([[1, 0], [0, 1]], (250, 1)):
        quadratic = (final - first) / 688
        assert np.sum((WearCurve(first - 8 * quadratic, quadratic)(mgt) - wear) ** 2) >= np.sum(
            (curve(mgt) - wear) ** 2
        )


def test_one_traffic_value_gives_a_straight_curve():
    row, notes = curve_of(np.array([100.0]), [2.0])
    assert (row.wear_linear, row.wear_quadratic) == pytest.approx((0.02, 0))
    assert "straight" in notes and "measured up to 100 MGT" in notes
