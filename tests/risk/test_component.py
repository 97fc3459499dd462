import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate

from railmodels.errors import InputError
from railmodels.models import risk
from railmodels.numerics.lifetimes import Exponential, Weibull
from railmodels.numerics.replacement import best_age

MEAN, PENALTY = 17_520 / 65, 284_650 / 65


def pof(life, t):
    return -np.expm1(-life.cumulative_hazard(t))


def test_the_limit_state_matches_sampled_resistances_and_loads():
    rng, n = np.random.default_rng(1), 400_000
    resistance, load = (
        rng.lognormal(math.log(mean / math.sqrt(1 + cv**2)), math.sqrt(math.log(1 + cv**2)), n)
        for mean, cv in ((30, 0.1), (22, 0.25))
    )
    held = resistance > load
    for t in 0, 500, 3000:
        sampled = np.mean((resistance * math.exp(-2e-4 * t) < load)[held])
        assert pof(risk.LimitState(30, 22, 0.1, 0.25, 2e-4), t) == approx(sampled, abs=0.003)


def test_degradation_matches_sampled_paths():
    depth = np.random.default_rng(2).gamma(0.012 * 500, 1 / 1.5, (100_000, 8)).cumsum(axis=1)
    assert pof(risk.Degradation(0.012, 1.5, 20), 500 * np.arange(9)) == approx([0, *(depth > 20).mean(0)], abs=0.005)


def test_external_hazards_follow_eq_8():
    assert pof(risk.ExternalHazard(2e-4, 1.5), 100) == approx(1 - math.exp(-0.2))


def test_each_hazard_integrates_to_its_cumulative_hazard(six):
    for cause in six.causes:
        expected = cause.life.cumulative_hazard(4000) - cause.life.cumulative_hazard(10)
        assert integrate.quad(cause.life.hazard, 10, 4000)[0] == approx(expected, rel=1e-8)


def test_competing_risks_match_adaptive_quadrature(six):
    def survival(t):
        return math.prod(1 - pof(cause.life, t) for cause in six.causes)

    first = [integrate.quad(lambda t, c=c: c.life.hazard(t) * survival(t), 0, 1800)[0] for c in six.causes]
    assert six.probabilities(1800) == approx(first, rel=1e-7)
    assert six.failure_probability(1800) == approx(1 - survival(1800), rel=1e-12)
    assert six.mean_life == approx(integrate.quad(survival, 0, 10_000)[0], rel=1e-9)
    assert six.failure_probability([0, math.inf]) == approx([0, 1], abs=1e-13)


def test_risk_is_probability_times_compounded_consequence():
    causes = [risk.Cause("a", Exponential(10_000), 100), risk.Cause("b", Exponential(30_000), 900)]
    component, failed = risk.Component(causes, 50, 0.1), 1 - math.exp(-17_520 / 7500)
    shares = component.shares(17_520)
    assert shares["consequence"].tolist() == approx([121, 1089])
    assert shares["probability"].tolist() == approx([0.75 * failed, 0.25 * failed])
    assert shares["share_percent"].tolist() == approx([25, 75])
    assert component.risk_cost(17_520) == approx(363 * failed + 50 * (1 - failed))


@pytest.mark.filterwarnings("error")
def test_the_sum_warns_only_once_it_passes_one():
    twins = risk.Component([risk.Cause(name, Exponential(100), 1) for name in "ab"], 1)
    assert twins.failure_probability(69, "sum") == approx(2 * (1 - math.exp(-0.69)))
    with pytest.warns(RuntimeWarning, match="passes 1 at 69.31 h"):
        twins.risk_cost([10, 70], "sum")


def test_the_two_calibrations():
    shape = risk.calibrate_shape(MEAN, 363, 3.47, 0.03)
    assert shape == approx(8.409, abs=5e-4)
    for life, repair, planned, saving in (
        (Weibull.from_mean(shape, MEAN), 2284.49, 6911.86, 3.47),
        (Exponential(MEAN), 2280.14, 6684.78, 0.19),
    ):
        failure_cost, pm_cost = risk.calibrate_costs(life, 363, 6672.018, 0.03)
        assert (failure_cost - PENALTY, pm_cost) == approx((repair, planned), abs=0.005)
        best = risk.minimise_risk_cost(risk.Component([risk.Cause("x", life, failure_cost)], pm_cost, 0.03))
        assert (best.time, best.cost) == approx((363, 6672.018), rel=1e-11)
        assert best.saving_percent == approx(saving, abs=0.005)


@pytest.mark.parametrize(("shape", "mean", "rate"), [(3, 500, 0.05), (0.3, 50, 0.03), (8, 1e7, 0.03), (2, 270, 1e-12)])
def test_eq_14_matches_a_high_precision_search(one_cause, shape, mean, rate):
    best = risk.minimise_risk_cost(one_cause(shape, mean, 900, 1000, rate))
    with mpmath.workdps(80):
        scale = mean / mpmath.gamma(1 + 1 / mpmath.mpf(shape))

        def cost(t):
            failed = 1 - mpmath.exp(-((t / scale) ** shape))
            return failed * (1 + mpmath.mpf(rate)) ** (t / 8760) * 900 + (1 - failed) * 1000

        time = mpmath.mpf(best.time)
        assert cost(time) < min(cost(time * (1 - 1e-9)), cost(time * (1 + 1e-9)), 1000)
        assert best.cost == approx(float(cost(time)), rel=1e-13)


def test_a_very_dear_planned_job_keeps_the_risk_cost_precise(one_cause):
    best = risk.minimise_risk_cost(one_cause(8, 270, 1000, 1e18))
    assert best.cost == approx(1000 * 1.03 ** (best.time / 8760), rel=1e-5)


def test_eq_13_without_an_interior_minimum(one_cause):
    assert risk.minimise_risk_cost(one_cause(3, 500, 1000, 900)) == risk.Optimum(0, 900, 0)
    assert risk.minimise_risk_cost(one_cause(3, 500, 1000, 1000)) == risk.Optimum(0, 1000, 0)
    assert risk.minimise_risk_cost(one_cause(3, 500, 900, 1000, 0)) == risk.Optimum(math.inf, 900, 10)


@pytest.mark.filterwarnings("ignore:The sum of Eq. 9")
@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(0.3, 30), st.floats(1, 1e5), st.floats(100, 5000)), min_size=1, max_size=3),
    st.floats(100, 5000),
    st.sampled_from([0, 0.03, 0.5]),
)
def test_no_age_beats_either_optimum(causes, pm_cost, rate):
    component = risk.Component([risk.Cause("c", Weibull(k, s), cost) for k, s, cost in causes], pm_cost, rate)
    ages = np.geomspace(1e-3, 1e7, 3000)
    for combine in "independent", "sum":
        best = risk.minimise_risk_cost(component, combine)
        assert best.cost <= component.risk_cost(ages, combine).min() + 1e-7
        if best.interior:
            assert best.cost == approx(component.risk_cost(best.time, combine))
    assert risk.minimise_cost_per_hour(component).cost <= component.cost_per_hour(ages).min() * (1 + 1e-9)


def test_cost_per_hour_has_the_known_optimum_by_either_route():
    whole = [risk.Cause("whole", Weibull(2.5, 1000), 5)]
    halves = [risk.Cause(name, risk.ExternalHazard(0.5 * 1000**-2.5, 2.5), 5) for name in "ab"]
    for causes in whole, halves:
        best = risk.minimise_cost_per_hour(risk.Component(causes, 1))
        assert (best.time, best.cost) == approx((493.046958, 0.003462042739), rel=1e-9)
        assert best.saving_percent == approx(best_age(Weibull(2.5, 1000), 1, 5).saving_percent)


def test_without_ageing_the_plan_is_run_to_failure():
    causes = [risk.Cause(name, Exponential(2000), 5) for name in "ab"]
    best = risk.minimise_cost_per_hour(risk.Component(causes, 1))
    assert (best.time, best.cost, best.saving_percent) == (math.inf, approx(0.005), 0)


def test_risk_regions():
    regions, low, high = risk.risk_regions([89, 9, 2, 0])
    assert (regions.tolist(), low, high) == (["high", "medium", "medium", "low"], 2, 10)
    assert risk.risk_regions([89, 9, 2], low=10, high=100)[0].tolist() == ["medium", "low", "low"]
    assert risk.risk_regions([0, 0])[0].tolist() == ["low", "low"]


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda c: risk.Component([], 1), "causes"),
        (lambda c: risk.Component(c.causes, 0), "pm_cost"),
        (lambda c: risk.Cause("x", Exponential(1), 0), "cost"),
        (lambda c: risk.LimitState(1, 2, 0.1, 0.1, 1), "resistance"),
        (lambda c: risk.Degradation(1, 1, -1), "critical_depth"),
        (lambda c: risk.minimise_risk_cost(c, "product"), "combine"),
        (lambda c: c.risk_cost(-1), "age"),
        (lambda c: risk.risk_regions([1], 5, 2), "low_risk"),
        (lambda c: risk.calibrate_shape(MEAN, 363, 0.01, 0.03), "saving_percent"),
    ],
)
def test_bad_input_is_named(six, call, name):
    with pytest.raises(InputError, match=name):
        call(six)
