import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railmodels.errors import InputError
from railmodels.numerics.lifetimes import Exponential, Gamma, Lognormal, Weibull
from railmodels.numerics.replacement import best_age, best_weibull_ages, cost_rate, good_ages

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")


@pytest.mark.parametrize(
    ("life", "failure_cost", "age", "rate"),
    [
        (Weibull(2.5, 1000), 5, pytest.approx(493.046958, abs=5e-7), pytest.approx(0.003462042739, abs=5e-13)),
        (Weibull(1, 1000), 5, math.inf, pytest.approx(0.005)),
        (Weibull(0.8, 1000), 5, math.inf, pytest.approx(0.00441305, abs=5e-9)),
        (Exponential(1000), 5, math.inf, pytest.approx(0.005)),
        (Gamma(1.25, 1000), 5, math.inf, pytest.approx(0.004)),  # the hazard rises, but too little
    ],
)
def test_known_decisions(life, failure_cost, age, rate):
    best = best_age(life, 1, failure_cost)
    assert (best.age, best.cost_rate) == (age, rate)


def test_a_flat_optimum():
    assert best_age(Weibull(1.3133, 7374.4), 1, 22.6).age == pytest.approx(1763, abs=1)


@pytest.mark.parametrize("shape", [1.001, 1.01, 1.05, 1.1, 1.3, 2, 8, 300])
@pytest.mark.parametrize("failure_cost", [2.5, 5, 1e3, 1e9])
def test_weibull_ages_are_the_high_precision_root(shape, failure_cost):
    age = best_age(Weibull(shape, 1), 1, failure_cost).age
    with mpmath.workdps(40):
        k = mpmath.mpf(shape)

        def excess(t):
            service = mpmath.gammainc(1 / k, 0, t**k) / k
            return k * t ** (k - 1) * service + mpmath.expm1(-(t**k)) - 1 / (mpmath.mpf(failure_cost) - 1)

        assert excess(mpmath.mpf(age) * (1 - 1e-10)) < 0 < excess(mpmath.mpf(age) * (1 + 1e-10))


def test_a_far_optimum_keeps_its_small_saving():
    life = Weibull(1.1, 1000)
    best = best_age(life, 1, 5)
    with mpmath.workdps(40):
        k, total = mpmath.mpf(1.1), mpmath.mpf(best.age / 1000) ** 1.1
        saving = 1 - (1 - 0.8 * mpmath.exp(-total)) / mpmath.gammainc(1 / k, 0, total, regularized=True)
    assert best.age > 5 * life.mean
    assert 0 < best.saving_percent < 0.01
    assert best.saving_percent == pytest.approx(100 * float(saving), rel=1e-7)


def test_an_optimum_beyond_every_float_is_run_to_failure():
    for shape in (1.00001, 1 + 1e-15):
        best = best_age(Weibull(shape, 1000), 1, 5)
        assert (best.age, best.saving_percent) == (math.inf, 0)


@pytest.mark.parametrize("life", [Weibull(9, 10), Gamma(9, 10), Lognormal(1, 0.1)], ids=repr)
@pytest.mark.parametrize("planned_cost", [5, 50])
def test_a_planned_cost_at_or_above_the_failure_cost_means_run_to_failure(life, planned_cost):
    best = best_age(life, planned_cost, 5)
    assert (best.age, best.cost_rate, best.saving_percent) == (math.inf, pytest.approx(5 / life.mean), 0)
    low, high = good_ages(life, planned_cost, 5)
    assert (cost_rate(life, low, planned_cost, 5), high) == (pytest.approx(1.01 * best.cost_rate), math.inf)


def test_a_lognormal_dip_counts_only_if_it_beats_running_to_failure():
    life, ages = Lognormal(0, 0.95), np.geomspace(0.01, 1e3, 4000)
    for failure_cost, worthwhile in [(9, False), (12, True)]:
        rates = cost_rate(life, ages, 1, failure_cost)
        assert ((rates[1:-1] < rates[:-2]) & (rates[1:-1] < rates[2:]))[ages[1:-1] < 2].sum() == 1
        assert (best_age(life, 1, failure_cost).age < math.inf) == worthwhile


@settings(max_examples=80)
@given(
    kind=st.sampled_from([Weibull, Gamma, Lognormal]),
    shape=st.floats(0.3, 3) | st.floats(3, 200),
    failure_cost=st.floats(0.5, 20) | st.floats(20, 1e5),
    power=st.floats(-9, 9),
)
def test_no_age_beats_the_best_and_the_good_range_ends_at_one_percent(kind, shape, failure_cost, power):
    life = Lognormal(power * math.log(10), 1 / shape) if kind is Lognormal else kind(shape, 10**power)
    best, ages = best_age(life, 1, failure_cost), life.mean * np.geomspace(1e-7, 1e5, 1500)
    rates = cost_rate(life, ages, 1, failure_cost) / best.cost_rate
    assert rates.min() > 1 - 1e-12
    assert cost_rate(life, best.age, 1, failure_cost) / best.cost_rate == pytest.approx(1, rel=1e-12)
    low, high = good_ages(life, 1, failure_cost)
    assert low < best.age <= high
    assert np.all(rates[(low <= ages) & (ages <= high)] < 1.01 + 1e-9)
    for end in {low, high} - {math.inf}:
        assert cost_rate(life, end, 1, failure_cost) / best.cost_rate == pytest.approx(1.01, rel=1e-9)


@pytest.mark.parametrize("life", [Weibull(2.5, 10), Gamma(4, 3), Lognormal(2, 0.5)], ids=repr)
def test_a_simulated_fleet_costs_the_computed_rate(life):
    best, lives = best_age(life, 1, 5), life.sample(np.random.default_rng(3), 400_000)
    simulated = np.where(lives < best.age, 5, 1).sum() / np.minimum(lives, best.age).sum()
    assert best.cost_rate == pytest.approx(simulated, rel=0.005)


def test_the_array_form_broadcasts():
    shapes, failure_costs = np.array([[0.8], [1.05], [2.5]]), [0.5, 5]
    many = best_weibull_ages(shapes, 1000, 1, failure_costs)
    for (i, j), age in np.ndenumerate(many.age):
        one = best_age(Weibull(shapes[i, 0], 1000), 1, failure_costs[j])
        assert (age, many.cost_rate[i, j]) == pytest.approx((one.age, one.cost_rate))


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf])
def test_a_bad_cost_is_named(bad):
    with pytest.raises(InputError, match="planned_cost"):
        best_age(Gamma(2, 1), bad, 5)
    with pytest.raises(InputError, match="failure_cost"):
        best_weibull_ages(2, 1, 1, [5, bad])
