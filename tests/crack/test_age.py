import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import cumulative_simpson, quad
from scipy.optimize import brentq
from scipy.stats import gamma, poisson

from railmodels.errors import InputError
from railmodels.models import crack
from railmodels.models.crack import CrackModel, Detector, Intensity, PowerLaw, Terms, best_age, evaluate


def cost(model, terms, ages):
    return evaluate(model, terms, "age", ages)["cost_rate"].to_numpy()


@pytest.mark.parametrize(
    ("rate", "shape", "extra", "expected"),
    [
        (0.144, 0.576, 0, (72, 442.363, 442.363)),
        (0.144, 0.576, 5000, (49.546, 541.278, 546.759)),
        (0.144, 0.576, 10000, (41.616, 591.595, 651.154)),
        (0.166, 0.567, 0, (72, 448.383, 448.383)),
        (0.166, 0.567, 5000, (47.861, 546.396, 554.938)),
        (0.166, 0.567, 10000, (41.095, 594.804, 661.493)),
    ],
)
def test_table_1_as_printed_and_corrected(rate, shape, extra, expected):
    best = best_age(CrackModel(PowerLaw(rate), shape, 1.5, 16.5), Terms(20820, extra, max_age=72))
    assert (best.interval, best.cost_rate, best.cost_rate_at_limit) == approx(expected, abs=5e-4)


@pytest.mark.parametrize(("extra", "month", "expected"), [(5000, 48, 546.399), (10000, 41, 594.810)])
def test_the_best_whole_month(rail, extra, month, expected):
    monthly = cost(rail, Terms(20820, extra, max_age=72), range(1, 73))
    assert (monthly.argmin() + 1, monthly.min()) == approx((month, expected), abs=5e-4)


def test_equation_7_is_far_from_table_1():
    months = np.linspace(1e-9, 72, 721)
    hazard = 0.144 * cumulative_simpson(gamma.pdf(16.5, 0.576 * months, scale=1 / 1.5), x=months, initial=0)
    length = cumulative_simpson(np.exp(-cumulative_simpson(hazard, x=months, initial=0)), x=months)[-1]
    assert 20820 / length == approx(507.52, abs=0.005)


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_agrees_with_adaptive_quadrature_and_beats_every_other_age(oracle, seed):
    model, terms, life = oracle.random_case(seed)
    best = best_age(model, terms)
    age = best.interval if best.interval < 3 * life else life
    assert cost(model, terms, age) == approx(oracle.age_cost(model, terms, age), rel=1e-7)
    assert cost(model, terms, best.interval) == approx(best.cost_rate, rel=1e-9)
    assert best.cost_rate <= cost(model, terms, life * np.geomspace(1e-5, 1e3, 2000)).min() * (1 + 1e-10)


@pytest.mark.parametrize(("power", "extra"), [(1, 1e7), (0.5, 1e6), (3, 1e8), (12, 1), (50, 1)])
def test_very_dear_breaks_and_steep_powers_keep_their_accuracy(oracle, rail, power, extra):
    model, terms = replace(rail, initiation=PowerLaw(0.166, power)), Terms(1, extra, max_age=72)
    best = best_age(model, terms)
    below, at, above = (oracle.age_cost(model, terms, best.interval * k) for k in (0.9999, 1, 1.0001))
    assert best.cost_rate == approx(at, rel=1e-7)
    assert below > at < above


@pytest.mark.parametrize("power", [0.5, 1, 2.5])
@pytest.mark.parametrize("unit", [1e-6, 2.6e6])
def test_the_time_unit_changes_only_the_scale(rail, power, unit):
    months = best_age(replace(rail, initiation=PowerLaw(0.5, power)), Terms(20820, 5e4, 0.004, 72))
    model = replace(rail, initiation=PowerLaw(0.5 / unit**power, power), growth_shape=0.567 / unit)
    other = best_age(model, Terms(20820, 5e4, 0.004 / unit, 72 * unit))
    assert (other.interval / unit, other.cost_rate * unit) == approx((months.interval, months.cost_rate), rel=1e-8)


def test_instant_growth_gives_a_weibull_life():
    model = CrackModel(PowerLaw(1000**-2.5, 2.5), 1e9, 1, 1)
    best = best_age(model, Terms(1, 4))
    assert (best.interval, best.cost_rate) == approx((493.046958, 0.003462042739), rel=1e-8)


@pytest.mark.parametrize(("power", "expected"), [(1, 0.005), (0.8, 0.00441305)])
def test_a_hazard_that_does_not_rise_runs_to_failure(power, expected):
    best = best_age(CrackModel(PowerLaw(1000**-power, power), 1e9, 1, 1), Terms(1, 4))
    assert (best.interval, best.cost_rate, best.saving_percent) == (math.inf, approx(expected, rel=1e-6), 0)


@pytest.mark.parametrize(("power", "extra"), [(1.2, 4), (1.1, 1), (1.02, 0.5)])
def test_an_optimum_far_beyond_the_mean_life_is_still_found(power, extra):
    model = CrackModel(PowerLaw(1, power), 1e9, 1, 1)

    def slope(log_age):
        age = math.exp(log_age)
        length = quad(lambda t: math.exp(-(t**power)), 0, min(age, 60))[0]
        return extra * (power * age ** (power - 1) * length + math.expm1(-(age**power))) - 1

    assert best_age(model, Terms(1, extra)).interval == approx(math.exp(brentq(slope, -5, 100)), rel=1e-6)


def test_a_falling_intensity_has_a_local_minimum_that_the_limit_may_beat(rail):
    model = replace(rail, initiation=PowerLaw(0.3, 0.4))
    limited, unlimited = best_age(model, Terms(20820, 4e4, max_age=72)), best_age(model, Terms(20820, 4e4))
    assert limited.interval < 40
    assert unlimited.interval == math.inf
    assert unlimited.cost_rate < limited.cost_rate
    assert "Theorem does not apply" in limited.note


@pytest.mark.parametrize("rate", [0, 0.01])
@pytest.mark.parametrize("side", [0.99, 1.01])
def test_the_remark_tells_when_a_finite_age_is_best(rail, oracle, rate, side):
    life = quad(lambda t: math.exp(-rate * t - oracle.cumulative_hazard(rail, t)), 0, 300)[0]
    terms = Terms(20820, side * 20820 / ((0.166 + rate) * life - 1), rate)
    assert math.isfinite(best_age(rail, terms).interval) == (side > 1)
    assert ("first case" if side > 1 else "second case") in best_age(rail, terms).note
    assert ("one finite age" if side > 1 else "run to failure") in crack.explain_remark(rail, terms)


def test_a_vanishing_discount_rate_gives_the_plain_cost_rate(rail):
    assert cost(rail, Terms(1, 3, 1e-13), [20, 50]) == approx(cost(rail, Terms(1, 3), [20, 50]), rel=1e-10)


@pytest.mark.parametrize("cap", [1e-8, 0.01, 0.2])
def test_a_cap_gives_the_greatest_age_that_meets_it(rail, oracle, cap):
    best = best_age(rail, Terms(20820, 10000, max_break_probability=cap))
    assert -math.expm1(-oracle.cumulative_hazard(rail, best.interval)) == approx(cap, rel=1e-7)
    assert "cap" in best.note


def test_a_loose_cap_changes_nothing(rail):
    assert best_age(rail, Terms(1, 1, max_break_probability=0.5)) == best_age(rail, Terms(1, 1))


def test_crack_counts_are_poisson():
    initiation = PowerLaw(0.2, 1.5)
    assert initiation.count_probability([0, 1, 5], 9) == approx(poisson.pmf([0, 1, 5], 5.4))
    assert initiation.start_probability([0, 1, 5], 9) == approx(poisson.sf([-1, 0, 4], 5.4))


def test_any_intensity_matches_the_power_law_that_it_spells_out(rail):
    terms, detector = Terms(1, 2, 0.003, 72), Detector(10, 0.8, 0.01)
    models = [replace(rail, initiation=i) for i in (Intensity(lambda t: 0.03 * np.sqrt(t), 200), PowerLaw(0.02, 1.5))]
    for strategy in ("age", "periodic", "inspection"):
        general, special = (evaluate(model, terms, strategy, [11, 60], detector) for model in models)
        pd.testing.assert_frame_equal(general, special, rtol=1e-7)


def test_an_intensity_with_seasons_and_a_step(rail):
    def intensity(t):
        return 0.1 + 0.08 * np.sin(t * np.pi / 6) + 0.3 * (t > 17.3)

    model = replace(rail, initiation=Intensity(intensity, 48))
    for age, survival in crack.life_table(model, [30, 55, 70])[["age", "survival"]].to_numpy():
        critical = quad(
            lambda s, t=age: intensity(min(s, 48)) * rail.passage_probability(t - s),
            0,
            age,
            points=[17.3, min(age, 48)],
        )
        assert -math.log(survival) == approx(critical[0], rel=1e-7)
    terms = Terms(1, 2)
    best = best_age(model, terms)
    assert best.cost_rate <= cost(model, terms, np.arange(1, 200, 0.1)).min()
    simulated = crack.simulate(model, terms, "age", best.interval, cycles=3000)
    assert simulated.cost_rate == approx(best.cost_rate, abs=4 * simulated.cost_rate_error)


def test_uncertainty_repeats_the_optimum_for_each_row(rail):
    draws = pd.DataFrame({"initiation_rate": 0.1, "initiation_power": [1, 1.3, 0.8, 500]})
    terms = Terms(20820, 10000, max_age=72)
    result = crack.age_uncertainty(draws.assign(growth_shape=0.567, growth_rate=1.5), 16.5, terms, 40)
    for power, row in zip([1, 1.3, 0.8], result.itertuples(), strict=False):
        model = replace(rail, initiation=PowerLaw(0.1, power))
        best = best_age(model, terms)
        assert row.optimal_age == approx(best.interval, rel=1e-5)
        assert row.extra_cost_percent == approx(100 * (cost(model, terms, 40)[0] / best.cost_rate - 1), abs=1e-4)
    assert result.iloc[3].isna().all()


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda rail: PowerLaw(0), "initiation_rate"),
        (lambda rail: PowerLaw(1, -1), "initiation_power"),
        (lambda rail: Intensity(lambda t: 1 - t, 5), "intensity"),
        (lambda rail: replace(rail, growth_shape=math.nan), "growth_shape"),
        (lambda rail: replace(rail, critical_depth=1e20), "critical_depth"),
        (lambda rail: Terms(0, 1), "repair_cost"),
        (lambda rail: Terms(1, 1, max_break_probability=0), "max_break_probability"),
        (lambda rail: Detector(1, 1.5, 1), "detection_probability"),
        (lambda rail: evaluate(rail, Terms(1, 1), "hope", 1), "strategy"),
        (lambda rail: evaluate(rail, Terms(1, 1), "age", [1, math.nan]), "interval"),
        (lambda rail: evaluate(rail, Terms(1, 1), "inspection", 1), "detector"),
        (lambda rail: evaluate(rail, Terms(1, 1, max_age=72), "periodic", 80), "interval"),
        (lambda rail: evaluate(rail, Terms(1, 1), "inspection", 1e-9, Detector(9, 1, 1)), "interval"),
        (lambda rail: crack.mean_life(replace(rail, initiation=Intensity(lambda t: 1.0 * (t < 1), 5))), "max_age"),
    ],
)
def test_bad_input_is_named(rail, call, name):
    with pytest.raises(InputError, match=name):
        call(rail)
