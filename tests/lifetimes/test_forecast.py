import math

import numpy as np
import pytest
from scipy import integrate, stats

from railmodels.errors import InputError
from railmodels.numerics.compound import LimitedWeibull, WeibullMixture
from railmodels.numerics.forecast import forecast, outlook
from railmodels.numerics.lifetimes import Exponential, Weibull
from railmodels.numerics.replacement import cost_rate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")


def simulated(life, limit, ages, period, periods, runs=3000):
    """The planned replacements and the failures of each run, by period."""
    rng, counts = np.random.default_rng(0), np.zeros((2, runs, periods))
    grid = np.geomspace(1e-6, 1e6, 20_000)
    pool = np.interp((np.arange(100_000) + 0.5) / 100_000, life.cdf(grid), grid, right=np.inf)
    lives = np.concatenate(
        [rng.choice(pool[pool > age], runs) if age < limit else np.full(runs, np.inf) for age in ages]
    )
    run, born = np.tile(np.arange(runs), len(ages)), -np.repeat(np.minimum(ages, limit), runs).astype(float)
    while len(run):
        born = born + np.minimum(lives, limit)
        inside = born <= period * periods
        run, born, failed = run[inside], born[inside], lives[inside] < limit
        np.add.at(counts, (failed.astype(int), run, np.maximum(np.ceil(born / period).astype(int) - 1, 0)), 1)
        lives = rng.choice(pool, len(run))
    return counts


@pytest.mark.parametrize(
    ("life", "limit", "period"),
    [
        (Weibull(2.5, 1000), 493, 100),
        (Weibull(2.5, 1000), 493, 1100),
        (Weibull(0.7, 1000), math.inf, 150),
        (WeibullMixture(0.2, Weibull(1, 20), Weibull(5, 1000)), 644, 150),
        (LimitedWeibull(0.5, Weibull(2, 400)), math.inf, 200),
    ],
)
def test_the_forecast_agrees_with_a_simulation(life, limit, period):
    ages = np.r_[np.zeros(10), np.linspace(13, 887, 30)]
    table, counts = forecast([(life, limit, ages, 1)], period, 8, 1, 5, 0.9), simulated(life, limit, ages, period, 8)
    for column, runs in zip(("planned", "failures"), counts, strict=True):
        assert table[column].to_numpy() == pytest.approx(runs.mean(0), rel=0.025, abs=0.08)
    assert table["cost"].to_numpy() == pytest.approx(table["planned"] + 5 * table["failures"])
    for column, totals in {"spares": counts.sum(0), "spares_to_date": counts.sum(0).cumsum(1)}.items():
        assert ((totals <= table[column].to_numpy()).mean(0) > 0.87).all()
        assert ((totals < table[column].to_numpy() - 1).mean(0) < 0.9).all()


@pytest.mark.parametrize("units", [1, 8, 300])
@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_a_constant_rate_needs_poisson_spares(units, confidence):
    table = forecast([(Exponential(100), math.inf, [40], units)], 10, 6, 1, 5, confidence)
    assert table["failures"].to_numpy() == pytest.approx(units / 10, rel=1e-3)
    excess = table["spares_to_date"] - stats.poisson.ppf(confidence, table["period"] * units / 10)
    assert excess.between(0, 1).all() and excess.mean() < 0.5


def test_the_cost_settles_at_the_long_run_rate():
    life = Weibull(2, 100)
    table = forecast([(life, 70, np.linspace(0, 70, 1000), 1)], 50, 40, 1, 5)
    assert table["cost"].iloc[-1] == pytest.approx(1000 * 50 * cost_rate(life, 70, 1, 5), rel=1e-3)


def test_many_small_fleets_add_up_to_one():
    life, ages = Weibull(3, 100), np.linspace(0, 90, 40)
    whole, parts = (
        forecast(fleets, 10, 12, 1, 5) for fleets in ([(life, 53, ages, 1)], [(life, 53, a, 1) for a in ages])
    )
    assert parts["failures"].to_numpy() == pytest.approx(whole["failures"].to_numpy(), rel=0.04)
    assert (parts["spares_to_date"] - whole["spares_to_date"]).abs().max() <= 1


def test_the_outlook_is_conditional_on_the_age_reached():
    chance, left = outlook(Weibull(3, 100), [120, 0, 1000], 10)
    twin = stats.weibull_min(3, scale=100)
    assert chance == pytest.approx([1 - twin.sf(130) / twin.sf(120), twin.cdf(10), 1])
    assert left == pytest.approx([integrate.quad(twin.sf, 120, 500)[0] / twin.sf(120), twin.mean(), 1 / 3], rel=1e-3)


def test_a_negative_age_is_refused():
    with pytest.raises(InputError, match="ages and counts"):
        forecast([(Weibull(3, 100), 50, [-1], [1])], 10, 12, 1, 5)
