"""The identities by which the paper notebook checks Tables 5.2 and 5.3, and its what-ifs."""

import math
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from railmodels.errors import InputError
from railmodels.papers import rail_wear

NAME = "sancho_2020_rail_wear"


@pytest.fixture(scope="module")
def printed(root):
    return rail_wear.inputs(root / "data")


@pytest.mark.parametrize("seed", range(3))
def test_the_identities_hold_for_fits_by_statsmodels(printed, seed):
    rng, n = np.random.default_rng(seed), 60
    x = pd.DataFrame(rng.normal(size=(n, 5)), columns=list("abcde")).assign(a=1.0)
    y = x @ [1, 0.6, 0.2, 0, 0.3] + rng.normal(size=n)
    fits = {f"M{k}": sm.OLS(y, x.iloc[:, :k]).fit() for k in (1, 2, 4, 5)}
    terms = pd.concat({k: pd.DataFrame({"estimate": f.params, "standard_error": f.bse}) for k, f in fits.items()})
    aic = [fit.aic + 2 for fit in fits.values()]  # statsmodels does not count σ as a parameter
    simulated = replace(
        printed,
        terms=terms.reset_index(names=["model", "term"]).assign(side="height"),
        fits=pd.DataFrame({"aic": aic}, pd.MultiIndex.from_product([["height"], fits], names=["side", "model"])),
        survey={"points": n},
    )
    checks = rail_wear.fit_checks(simulated)
    assert checks["aic"].tolist() == approx([np.nan, aic[1], np.nan, aic[3]], nan_ok=True)
    assert checks["sigma"].tolist() == approx([fit.scale**0.5 for fit in fits.values()])
    weak = [", ".join(fit.pvalues.index[fit.pvalues > 0.05]) or "none" for fit in fits.values()]
    assert rail_wear.weak_terms(simulated, simulated.terms["standard_error"]).tolist() == weak


def test_five_aics_follow_from_the_t_values_and_a_wrong_one_would_show(printed):
    gaps = (rail_wear.fit_checks(printed)["aic"] - printed.fits["aic"]).dropna()
    assert len(gaps) == 5 and gaps.abs().max() < 0.05
    slipped = replace(printed, terms=printed.terms.replace({"estimate": {483.8: 438.8}}))
    assert (rail_wear.fit_checks(slipped)["aic"] - printed.fits["aic"]).max() > 10


@pytest.mark.parametrize("life", [3, 45, 60])
def test_the_damage_follows_the_assumed_life(compute, life):
    a, b, c, d = 0.0895, 3.3911, 21_499_000, 0.1539
    rates = [a * b * (a * t) ** (b - 1) + c * d * (c * t) ** (d - 1) for t in range(1, life + 1)]
    run = compute(NAME, life_years=life)
    assert run.results["defects_per_km"] == approx(sum(rates))
    assert run.results["highest_damage_probability"] == approx(math.log(sum(rates[-2:]) / rates[-1]))


def test_the_what_ifs_that_the_notebook_suggests(compute):
    single, double = (compute(NAME, bathtub_c=0, bathtub_a=a) for a in (0.0895, 0.179))
    assert double.results["defects_per_km"] == approx(2**3.3911 * single.results["defects_per_km"])
    chances = [run.tables["damage"]["damage_probability"].dropna().tolist() for run in (single, double)]
    assert chances[0] == approx(chances[1])
    run = compute(NAME, everything=True, crack_counts="7,8,8,0", yearly_mgt=20, width_error_factor=1)
    assert run.results["grinding_depth_deviation"] == approx(np.std([4] * 7 + [5] * 8 + [6] * 8, ddof=1))


@pytest.mark.parametrize(
    "parameters", [{"crack_counts": "7,8"}, {"crack_counts": "0,0,0,0"}, {"bathtub_a": 0, "bathtub_c": 0}]
)
def test_an_impossible_what_if_is_refused(compute, parameters):
    with pytest.raises(InputError):
        compute(NAME, **parameters)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("wear.toml", "life_years", "life"), ("table_5_2_height_models.csv", "0.8293", "about 1")],
)
def test_a_slip_in_the_data_names_the_file(root, tmp_path, file, old, new):
    path = shutil.copytree(root / "data/rail_decisions", tmp_path / "rail_decisions") / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=file):
        rail_wear.inputs(tmp_path)
