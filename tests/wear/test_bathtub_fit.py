from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from railmodels.errors import InputError
from railmodels.models.rail import Bathtub
from railmodels.models.rail.estimation import fit_bathtub

AGES = np.arange(1, 46)


def counts(defects, ages=AGES, length=1.0):
    return pd.DataFrame({"age_years": ages, "defects": defects, "length_km": length})


@pytest.mark.parametrize("method", ["poisson", "least_squares"])
@pytest.mark.parametrize("planted", [(0.0895, 3.3911, 21_499_000, 0.1539), (0.03, 7, 0.5, 0.6), (0.2, 1.5, 2, 0.3)])
def test_exact_rates_give_the_planted_bathtub(method, planted):
    assert astuple(fit_bathtub(counts(Bathtub(*planted)(AGES)), method).bathtub) == pytest.approx(planted, rel=1e-4)


def test_many_counts_give_the_planted_curve(thesis):
    found = fit_bathtub(thesis.defects(seed=1, scale=1000)).bathtub
    assert found(AGES) == pytest.approx(Bathtub(**thesis.printed["bathtub"])(AGES), rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_each_method_is_best_by_its_own_measure(thesis, seed):
    rows = thesis.defects(seed)
    losses = {
        "poisson": lambda curve: -stats.poisson.logpmf(rows["defects"], rows["length_km"] * curve(AGES)).sum(),
        "least_squares": lambda curve: np.sum((rows["defects"] / rows["length_km"] - curve(AGES)) ** 2),
    }
    fits = {method: fit_bathtub(rows, method).bathtub for method in losses}
    for method, loss in losses.items():
        best = fits[method]
        rivals = [replace(best, **{name: getattr(best, name) * k}) for name in "abc" for k in (0.999, 1.001)]
        assert loss(best) <= min(map(loss, [*rivals, *fits.values(), Bathtub(**thesis.printed["bathtub"])]))
    assert fits["poisson"](AGES) @ rows["length_km"] == pytest.approx(rows["defects"].sum())


def test_rows_of_one_age_are_pooled(thesis):
    rows = thesis.defects(seed=5)
    halves = pd.concat([rows.assign(defects=0), rows[::-1]]).assign(length_km=lambda t: t["length_km"] / 2)
    assert fit_bathtub(halves).bathtub(AGES) == pytest.approx(fit_bathtub(rows).bathtub(AGES))


@pytest.mark.parametrize(
    ("rates", "note"),
    [(0.01 * AGES**2.0, "no early fall"), (9 / np.sqrt(AGES), "no rise"), (np.full(45, 3.0), "no rise")],
)
def test_counts_that_are_no_bathtub_are_fitted_and_said_to_be_so(rates, note):
    fit = fit_bathtub(counts(rates))
    assert fit.bathtub(AGES) == pytest.approx(rates, rel=1e-4)
    assert note in " ".join(fit.notes)


@pytest.mark.parametrize("age", [1, 20, 45])
def test_a_single_defect_gives_a_finite_curve_and_a_warning(age):
    fit = fit_bathtub(counts(1.0 * (age == AGES)))
    assert fit.bathtub(AGES).sum() == pytest.approx(1, rel=1e-4)
    assert "says little" in fit.notes[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (counts(0), "every count in column defects is 0"),
        (counts([1, 2, 3, 4], [1, 2, 2, 3]), "4 different age_years, not 3"),
        (counts([1, 2, -3, 4], [1, 2, 3, 4]), "row 2"),
        (counts(5, [1, 2, 3, 4], [9, np.nan, 9, 9]), "row 1: length_km is blank"),
    ],
)
def test_counts_that_cannot_be_fitted_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        fit_bathtub(rows)
