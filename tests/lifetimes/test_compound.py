import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from railmodels.errors import InputError
from railmodels.numerics.candidates import COMPETING, COMPOUNDS, DELAYED, LIMITED, MIXTURE, fit_compound
from railmodels.numerics.compound import (
    CompetingWeibulls,
    DelayedWeibull,
    LimitedWeibull,
    PiecewiseLifetime,
    WeibullMixture,
)
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import best_age, cost_rate, good_ages

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")


def sf(t, shape, scale):
    return stats.weibull_min.sf(t, shape, scale=scale)


# Each model's survival function, written out, and planted parameters.
FORMULAS = {
    MIXTURE: (lambda t, p, a, b, c, d: p * sf(t, a, b) + (1 - p) * sf(t, c, d), (0.2, 1.5, 80, 4, 1000)),
    COMPETING: (lambda t, a, b, c, d: sf(t, a, b) * sf(t, c, d), (0.6, 4000, 5, 1000)),
    DELAYED: (lambda t, delay, a, b: sf(t - delay, a, b), (400, 1.6, 500)),
    LIMITED: (lambda t, p, a, b: 1 - p + p * sf(t, a, b), (0.4, 2.5, 300)),
}
LIVES = {
    MIXTURE: WeibullMixture(0.2, Weibull(1.5, 80), Weibull(4, 1000)),
    COMPETING: CompetingWeibulls((Weibull(0.6, 4000), Weibull(5, 1000))),
    DELAYED: DelayedWeibull(400, Weibull(1.6, 500)),
    LIMITED: LimitedWeibull(0.4, Weibull(2.5, 300)),
}


def field_records(life, size, seed=0):
    """Some enter late, some failures are found at an inspection, and rows stand for one or two units."""
    rng = np.random.default_rng(seed)
    entry = np.where(rng.random(size) < 0.3, rng.uniform(0, 300, size), 0)
    age, end = life.quantile(rng.uniform(life.cdf(entry), 1)), rng.uniform(600, 1500, size)
    found = (age < end) & (rng.random(size) < 0.3)
    seen = np.where(found, 50 * np.floor(np.minimum(age, end) / 50), np.nan)
    return Records.of(
        np.where(found, seen + 50, np.minimum(age, end)), age < end, entry, rng.integers(1, 3, size), seen
    )


def written_out(model, values, r):
    def survival(t):
        return FORMULAS[model][0](t, *values)

    step = 1e-4 * r.lower
    with np.errstate(all="ignore"):
        density = (survival(r.lower - step) - survival(r.lower + step)) / (2 * step)
        term = np.where(
            r.bracketed, survival(r.lower) - survival(r.upper), np.where(r.failed, density, survival(r.lower))
        )
        return float(np.nan_to_num(r.count @ np.log(term / survival(r.entry)), nan=-1e9, neginf=-1e9))


@pytest.mark.parametrize("model", COMPOUNDS)
def test_a_lifetime_agrees_with_its_formula_and_with_quadrature(model):
    life, (formula, values), ages = LIVES[model], FORMULAS[model], np.array([5, 150, 450, 900, 1400.0])
    assert life.survival(ages) == pytest.approx(formula(ages, *values), rel=1e-12)
    slope = (formula(ages - 1e-3, *values) - formula(ages + 1e-3, *values)) / 2e-3
    assert life.pdf(ages) == pytest.approx(slope, rel=1e-5, abs=1e-12)
    areas = [integrate.quad(formula, 0, age, values, points=[min(400, age)], limit=200)[0] for age in ages]
    assert life.restricted_mean(ages) == pytest.approx(areas, rel=1e-7)
    assert life.cdf(life.quantile([0.01, 0.3])) == pytest.approx([0.01, 0.3])


def test_a_piecewise_lifetime_has_its_closed_form():
    life = PiecewiseLifetime(np.array([0, 10, 30.0]), np.array([0.1, 0, 0.5]))
    assert life.cumulative_hazard([5, 20, 32]) == pytest.approx([0.5, 1, 2])
    assert life.mean == pytest.approx(10 * (1 - 1 / math.e) + 22 / math.e)
    assert best_age(life, 1, 20).age == pytest.approx(30)


@pytest.mark.parametrize("cost", [3, 10, 60])
def test_the_best_age_is_the_lowest_of_several_minima(cost):
    life, ages = WeibullMixture(0.15, Weibull(6, 250), Weibull(5, 1000)), np.linspace(20, 2000, 20_000)
    rates, best = cost_rate(life, ages, 1, cost), best_age(life, 1, cost)
    assert best.cost_rate <= rates.min() and best.age == pytest.approx(ages[rates.argmin()], abs=0.1)
    assert cost_rate(life, good_ages(life, 1, cost), 1, cost) == pytest.approx(1.01 * best.cost_rate)


@pytest.mark.parametrize("model", COMPOUNDS)
def test_a_fit_reaches_the_peak_of_the_likelihood_written_out(model):
    records = field_records(LIVES[model], 250)
    fit = fit_compound(records, model)
    values = np.array(list(fit.parameters.values()))
    assert fit.log_likelihood == pytest.approx(written_out(model, values, records), abs=1e-3)
    rival = optimize.minimize(lambda x: -written_out(model, np.exp(x), records), np.log(FORMULAS[model][1]), tol=1e-2)
    assert fit.log_likelihood > -rival.fun - 1e-3
    single = fit_compound(
        replace(records, count=np.ones(250)), model, confidence=0.999
    )  # a repeated row is no evidence
    for planted, (low, high) in zip(FORMULAS[model][1], single.intervals.values(), strict=True):
        assert low < planted < high


def test_many_records_are_pooled_without_moving_the_fit():
    records = field_records(LIVES[MIXTURE], 20_000)
    fit = fit_compound(records)
    values = np.array(list(fit.parameters.values()))
    assert values == pytest.approx(FORMULAS[MIXTURE][1], rel=0.04)
    for step in 0.01 * np.r_[np.eye(5), -np.eye(5)]:
        assert written_out(MIXTURE, values * (1 + step), records) < fit.log_likelihood


def test_a_model_that_cannot_be_fitted_says_why():
    with pytest.raises(InputError, match="need 15 failures"):
        fit_compound(Records.of(np.arange(1, 12), 1))
    with pytest.raises(InputError, match="fewer than 10 units have outlived"):
        fit_compound(Records.of(np.r_[100:140, 900], np.r_[np.ones(40), 0]), LIMITED)
