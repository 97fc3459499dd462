import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from railmodels.errors import InputError
from railmodels.models.rail import Bathtub, WearCurve, damage_probabilities, damage_table, depth_probabilities
from railmodels.models.rail.estimation import fit_depths

STARTS = 8 * np.arange(44)


def test_step_probabilities_add_up_to_the_curve():
    curve = WearCurve(0.019, -1.35e-5)
    assert curve(100) == pytest.approx(1.765)
    assert np.cumsum(curve.step_probabilities(STARTS, 8)) == pytest.approx(curve(STARTS + 8))
    assert WearCurve(0.125).step_probabilities(0, 8) == 1


@pytest.mark.parametrize(
    ("curve", "reason"),
    [
        (WearCurve(0.02, -5e-5), r"-0.0032, outside \[0, 1\], between 200 and 208 MGT: the curve falls"),
        (WearCurve(0.2), r"1.6, outside \[0, 1\], between 0 and 8 MGT: a step can remove at most 1 mm"),
        (WearCurve(1e308, 1e308), "outside"),
    ],
)
def test_an_impossible_probability_is_refused_with_its_reason(curve, reason):
    with pytest.raises(InputError, match=reason):
        curve.step_probabilities(STARTS, 8)


def test_the_printed_bathtub(thesis):
    bathtub = Bathtub(**thesis.printed["bathtub"])
    table, chances = damage_table(bathtub, 45), damage_probabilities(bathtub, 45)
    assert table["defects_per_km"].iloc[-1] == pytest.approx(128.85, abs=0.005)
    assert table["reliability"].to_numpy() == pytest.approx(1 - table["defects_per_km"] / 128.85, abs=1e-4)
    assert (len(chances), round(chances[0], 4), round(chances[-1], 3)) == (44, 0.0162, 0.667)
    assert bathtub(0) == np.inf


@given(st.floats(0.01, 1), st.floats(1, 6), st.floats(0, 1e8), st.floats(0.05, 1))
def test_damage_follows_the_printed_equations(a, b, c, d):
    with mpmath.workdps(40):
        total = np.cumsum(
            [0] + [b * mpmath.mpf(a * t) ** b / t + d * (mpmath.mpf(c) * t) ** d / t for t in range(1, 21)]
        )
        hazard = [-mpmath.log(1 - n / total[-1]) for n in total[:-1]]
        expected = np.diff(hazard).astype(float)
    table = damage_table(Bathtub(a, b, c, d), 20)
    assert table["damage_probability"].dropna().to_numpy() == pytest.approx(expected, rel=1e-10)
    assert table["cumulative_hazard"].dropna().to_numpy() == pytest.approx(np.array(hazard, float), abs=1e-12)


def test_a_hazard_above_one_is_refused():
    with pytest.raises(InputError, match="above 1, at age 0"):
        damage_probabilities(Bathtub(0, 1, 1, 0.001), 2)


@given(st.floats(0.01, 10), st.floats(0.001, 30), st.floats(0.01, 1e4), st.floats(0.001, 30), st.integers(3, 80))
def test_no_bathtub_gives_a_hazard_above_one_in_a_longer_life(a, b, c, d, years):
    assert damage_probabilities(Bathtub(a, b, c, d), years).max() < np.log(2.5)


@pytest.mark.parametrize("parameters", [(0, 1, 0, 1), (10, 500, 1, 1), (-1, 2, 1, 1), (1, 0, 1, 1), (1, 2, np.nan, 1)])
def test_an_impossible_bathtub_is_refused(parameters):
    with pytest.raises(InputError, match="bathtub_"):
        damage_table(Bathtub(*parameters), 45)


def test_the_printed_depths(thesis):
    depths = fit_depths(pd.DataFrame(thesis.printed["cracks"]))
    assert depths == pytest.approx((5.208333, 1.141287), abs=5e-7)
    assert depth_probabilities(*depths, 10)[[0, 5, 9]] == pytest.approx([0.000111, 0.328479, 0.000433], abs=5e-7)


@given(st.floats(0, 10), st.floats(0.05, 50))
def test_depths_are_a_truncated_normal(mean, deviation):
    normal = stats.truncnorm(-mean / deviation, (10 - mean) / deviation, mean, deviation)
    assert depth_probabilities(mean, deviation, 10) == pytest.approx(np.diff(normal.cdf(np.arange(11))), abs=1e-12)


def test_depths_at_the_edges():
    assert depth_probabilities(3.5, 0, 5).tolist() == [0, 0, 0, 1, 0]
    assert depth_probabilities(5, 0, 5).tolist() == [0, 0, 0, 0, 1]
    with pytest.raises(InputError, match="grinding_depth_mean must be at most"):
        depth_probabilities(11, 1, 10)
    with pytest.raises(InputError, match="at least 2 cracks"):
        fit_depths(pd.DataFrame({"length_mm": [4, 5], "count": [1, 0]}))
