import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from railmodels.errors import InputError
from railmodels.numerics._likelihood import GAMMA, Likelihood
from railmodels.numerics.advice import advise
from railmodels.numerics.fitting import DISTRIBUTIONS, compare_fits, fit_lifetime, fit_weibull
from railmodels.numerics.lifetimes import Exponential, Gamma, Lognormal, Weibull
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import best_age

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")

PLANTED = {"Weibull": Weibull(2.5, 40), "exponential": Exponential(9), "lognormal": Lognormal(3, 0.7)}
PLANTED["gamma"] = Gamma(3, 5)
NAN = math.nan


def plain_log_likelihood(twin, records):
    exact = records.lower == records.upper
    with np.errstate(all="ignore"):
        chance = np.where(exact, twin.pdf(records.lower), twin.sf(records.lower) - twin.sf(records.upper))
        return records.count @ np.log(chance / twin.sf(records.entry))


@pytest.mark.parametrize(
    ("columns", "shape", "scale"),
    [
        ({"time": [40, 55, 70, 90], "event": [0, 1, 0, 0]}, 3.061361, 108.41879),
        ({"time": [0, 3, 7, 12, 18], "event": [0, 1, 1, 1, 1]}, 1.862419, 11.289187),
        ({"time": [3, 6, 12, 12], "event": [1, 1, 1, 0], "count": [2, 7, 6, 60]}, 2.046688, 25.079217),
        ({"time": [15, 40, 65, 80], "event": [1, 1, 1, 0], "count": [1, 1, 1, 2000]}, 1.165638, 21182.44),
        ({"time": [30, 400, 5000, 60000], "event": 1, "last_seen_ok": [2, 30, 400, 5000]}, 0.409079, 1496.908),
    ],
)
def test_awkward_records_with_known_fits(columns, shape, scale):
    fit = fit_weibull(**columns)
    assert fit.lifetime.shape == pytest.approx(shape, abs=5e-7)
    assert fit.lifetime.scale == pytest.approx(scale, rel=4e-7)
    ages = np.r_[0, np.geomspace(1e-3, 1e9, 30)]
    low, high = fit.survival_bounds(ages)
    assert np.all(
        (low >= 0) & (low <= fit.lifetime.survival(ages)) & (fit.lifetime.survival(ages) <= high) & (high <= 1)
    )


def test_few_failures_bring_a_warning():
    assert "one failure says little" in fit_weibull([40, 55, 70, 90], [0, 1, 0, 0]).warnings[0]
    assert fit_weibull([1, 2], 1, count=[5, 4]).warnings
    assert not fit_weibull([1, 2], 1, count=[5, 5]).warnings


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"time": [5, 8, 12, 20], "event": 0}, "no failures"),
        ({"time": [], "event": []}, "no failures"),
        ({"time": [5, 8], "event": [1, 0], "count": [0, 3]}, "no failures"),
        ({"time": [40, 55, 70, 90], "event": [0, 0, 0, 1]}, "only failure is at the last time"),
        ({"time": [90, 90], "event": [0, 1]}, "only failure is at the last time"),
        ({"time": [5, 9], "event": [1, 0], "count": [1, 0]}, "only failure is at the last time"),
        ({"time": [5, 9], "event": [1, 0], "entry": [0, 9]}, "only failure is at the last time"),
        ({"time": [0.3, 0.1 + 0.2, 0.3], "event": 1}, "same age"),
        ({"time": [10, 12], "event": 1, "last_seen_ok": [2, 8]}, "failing at age 10"),
        ({"time": [10, 20], "event": 1, "last_seen_ok": [0, 10]}, "failing at age 10"),
        ({"time": [10, 10], "event": [1, 0], "last_seen_ok": [0, NAN]}, "failing at age 10"),
        # Fewer have failed by the later inspection than by the earlier, so the shape runs to 0.
        ({"time": [5, 5, 9, 9], "event": [1, 0, 1, 0], "count": [5, 5, 2, 8], "last_seen_ok": 0}, "no peak"),
        ({"time": [5, 20], "event": 1, "entry": [0, 10], "last_seen_ok": 0}, "no peak"),
        ({"time": [11, 12, 1e6], "event": [1, 1, 0], "entry": 10}, "no peak"),
    ],
)
def test_records_without_a_finite_fit_are_refused_with_the_reason(columns, reason):
    with pytest.raises(InputError, match=reason):
        fit_weibull(**columns)
    fits, refused = compare_fits(Records.of(**columns))
    assert set(fits) <= {"exponential"}
    assert reason in refused["lognormal"] and reason in refused["gamma"]


@pytest.mark.parametrize("level", [-590.0, -734.0, -2000.0])
def test_the_gamma_likelihood_is_smooth_where_its_argument_underflows(level):
    """Rounding there would pass for a peak. With a tiny shape, F(t) is (t / scale)^shape / Γ(shape + 1)."""
    records, shape = Records.of([5, 9], [1, 0], last_seen_ok=0), 1e-3
    log_scale = -math.log1p(shape) - level / math.sqrt(1 + shape)
    failed = [math.exp(shape * (math.log(t) - log_scale) - math.lgamma(shape + 1)) for t in (5, 9)]
    value = Likelihood(records, 0.0)(GAMMA, math.log(shape), level)
    assert value == pytest.approx(math.log(failed[0] * (1 - failed[1])), rel=1e-12)


def test_identical_failures_fit_once_a_unit_outlives_them():
    fit = fit_weibull([5, 9], [1, 0], count=[3, 1])
    shape = optimize.brentq(lambda k: 1 / k - math.log(1.8) / (1 + 3 / 1.8**k), 0.1, 50)
    assert fit.lifetime.shape == pytest.approx(shape)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [3, 0, 9]}, "row 2: a failure needs a time above 0"),
        ({"time": [3, 5, -9]}, "row 3: time is negative"),
        ({"time": [NAN, 5, math.inf]}, "rows 1, 3: time"),
        ({"time": pd.Series([3, 0, -9], index=[7, 8, 12])}, "row 12: time is negative; row 8: a failure"),
        ({"entry": [0, 0, 10]}, "row 3: entry"),
        ({"entry": [3, 0, 0]}, "row 1: a failure needs a time above its entry"),
        ({"count": [1, -1, 1]}, "row 2: count"),
        ({"event": [1, 2, 0]}, "row 2: event"),
        ({"last_seen_ok": [4, -1, NAN]}, "rows 1, 2: last_seen_ok"),
        ({"count": [1, 1]}, "count must be a list"),
        ({"event": ["yes", "no", "no"]}, "event must hold numbers"),
        ({"confidence": 95}, "confidence"),
    ],
)
def test_bad_records_are_named(change, message):
    with pytest.raises(InputError, match=message):
        fit_weibull(**{"time": [3, 5, 9], "event": [1, 1, 0]} | change)


def test_an_unknown_distribution_is_named():
    with pytest.raises(InputError, match="normal'"):
        fit_lifetime(Records.of([1, 2], 1), "normal")


@pytest.mark.parametrize(
    "same",
    [
        Records.of([3, 3, 5, 9, 9, 9], [1, 1, 1, 0, 0, 0], entry=[0, 0, 2, 0, 0, 0]),
        Records.of([3, 5, 9, 1e9, 0, 4], [1, 1, 0, 1, 0, 0], [0, 2, 0, 0, 0, 4], [2, 1, 3, 0, 8, 8]),
        Records.of([3, 5, 9], [1, 1, 0], [0, 2, 0], [2, 1, 3], last_seen_ok=[3, 5 - 1e-11, 4]),
    ],
    ids=["counts written out", "rows that say nothing", "intervals of no width"],
)
def test_equivalent_records_give_the_same_fits(same):
    expected, _ = compare_fits(Records.of([3, 5, 9], [1, 1, 0], [0, 2, 0], [2, 1, 3]))
    for name in DISTRIBUTIONS:
        assert fit_lifetime(same, name).parameters == pytest.approx(expected[name].parameters, rel=1e-6)


def test_a_unit_was_working_at_its_entry_whatever_last_seen_ok_says():
    assert Records.of([9], 1, entry=[4], last_seen_ok=[0]).lower[0] == 4


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(("late", "inspected"), [(0, 0), (1, 0), (0, 1), (0.5, 0.5)])
def test_each_fit_is_the_peak_of_a_plain_likelihood(name, late, inspected, simulate, scipy_twin):
    records = simulate(PLANTED["Weibull"], 60, late=late, inspected=inspected)
    fit = fit_lifetime(records, name)

    def value(**changes):
        return plain_log_likelihood(scipy_twin(type(fit.lifetime)(**fit.parameters | changes)), records)

    assert fit.log_likelihood == pytest.approx(value(), abs=1e-9)
    assert fit.aic == pytest.approx(2 * len(fit.parameters) - 2 * value())
    for key, estimate in fit.parameters.items():
        assert max(value(**{key: estimate * factor}) for factor in (1 - 2e-6, 1 + 2e-6)) < value()


def test_agrees_with_scipy_on_interval_censoring(simulate):
    records = simulate(PLANTED["gamma"], 40, inspected=0.6)
    shape, _, scale = stats.gamma.fit(stats.CensoredData.interval_censored(records.lower, records.upper), floc=0)
    assert fit_lifetime(records, "gamma").parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)


def test_an_interval_far_out_in_the_early_tail_does_not_break_a_fit():
    records = Records.of([0.001, 99, 100, 101], 1, count=[1, 1e5, 1e5, 1e5], last_seen_ok=[0, NAN, NAN, NAN])
    fits, refused = compare_fits(records)
    assert not refused
    assert [fit.lifetime.mean for fit in fits.values()] == pytest.approx([100] * 4, rel=1e-3)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@settings(max_examples=8)
@given(spread=st.floats(0.4, 6), power=st.floats(-9, 9), late=st.floats(0, 1), inspected=st.sampled_from([0, 0.5, 1]))
def test_planted_parameters_are_recovered(name, spread, power, late, inspected, simulate):
    scale = 10**power
    life = {
        "Weibull": Weibull(spread, scale),
        "exponential": Exponential(scale),
        "lognormal": Lognormal(math.log(scale), 1 / spread),
        "gamma": Gamma(spread, scale),
    }[name]
    fit = fit_lifetime(simulate(life, 12_000, late=late, inspected=inspected), name, confidence=0.999)
    for key, (low, high) in fit.intervals.items():
        assert low < getattr(life, key) < high
    assert fit.lifetime.quantile([0.5, 0.7]) == pytest.approx(life.quantile([0.5, 0.7]), rel=0.25, abs=0)


@pytest.mark.parametrize("name", ["Weibull", "lognormal", "gamma"])
def test_aic_picks_the_planted_distribution(name, simulate):
    assert next(iter(compare_fits(simulate(PLANTED[name], 8000))[0])) == name


@settings(max_examples=12)
@given(power=st.floats(-9, 9) | st.sampled_from([-9, 9]), seed=st.integers(0, 99), inspected=st.sampled_from([0, 0.5]))
def test_the_time_unit_changes_nothing(power, seed, inspected, simulate):
    unit, records = 10.0**power, simulate(PLANTED["Weibull"], 40, seed, late=0.3, inspected=inspected)
    before, _ = compare_fits(records)
    after, _ = compare_fits(Records(records.lower * unit, records.upper * unit, records.entry * unit, records.count))
    assert list(before) == list(after)
    for name in DISTRIBUTIONS:
        old, new = before[name].lifetime, after[name].lifetime
        assert new.quantile([0.1, 0.9]) / unit == pytest.approx(old.quantile([0.1, 0.9]), rel=1e-8)
        assert best_age(new, 1, 9).age / unit == pytest.approx(best_age(old, 1, 9).age, rel=1e-7)
    old, new = advise(before["Weibull"], 1, 9), advise(after["Weibull"], 1, 9)
    assert after["Weibull"].intervals["shape"] == pytest.approx(before["Weibull"].intervals["shape"], rel=1e-5)
    assert (new.age_low / unit, new.good_to / unit) == pytest.approx((old.age_low, old.good_to), rel=1e-5)
    assert new.cost_rate * unit == pytest.approx(old.cost_rate, rel=1e-8)


@pytest.mark.parametrize("name", ["Weibull", "lognormal", "gamma"])
@pytest.mark.parametrize("heavily_censored", [False, True])
def test_intervals_end_where_the_profile_likelihood_has_dropped(name, heavily_censored, simulate, scipy_twin):
    records = simulate(PLANTED["Weibull"], 25, late=0.5, inspected=0.5)
    if heavily_censored:
        records = Records.of([15, 40, 65, 80], [1, 1, 1, 0], count=[1, 1, 1, 2000])
    fit = fit_lifetime(records, name, confidence=0.9)
    for fixed, free in (list(fit.parameters), list(fit.parameters)[::-1]):
        for end in fit.intervals[fixed]:

            def loss(x, fixed=fixed, free=free, end=end):
                twin = scipy_twin(type(fit.lifetime)(**{fixed: end, free: math.exp(x)}))
                return np.nan_to_num(-plain_log_likelihood(twin, records), nan=1e9, posinf=1e9)

            near = math.log(getattr(min(fit.plausible, key=lambda life: abs(getattr(life, fixed) - end)), free))
            best = optimize.minimize_scalar(loss, bounds=(near - 0.5, near + 0.5), options={"xatol": 1e-3})
            assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.02)


def test_large_sample_intervals_match_the_textbook_variances():
    n, z = 40_000, stats.norm.ppf(0.975)
    records = Records.of(Weibull(2, 10).quantile((np.arange(n) + 0.5) / n), 1)
    fits, _ = compare_fits(records)

    def error(name, key):
        low, high = fits[name].intervals[key]
        return math.log(high / low) / (2 * z) * math.sqrt(n)

    assert fits["Weibull"].interval_method == "normal approximation"
    assert error("Weibull", "shape") == pytest.approx(math.sqrt(6) / math.pi, rel=1e-3)
    assert error("Weibull", "scale") == pytest.approx(math.sqrt(1.1087) / 2, rel=1e-3)
    assert error("lognormal", "sigma") == pytest.approx(math.sqrt(0.5), rel=1e-3)
    assert error("exponential", "scale") == pytest.approx(1)


def test_the_two_kinds_of_interval_meet(simulate):
    records = simulate(PLANTED["Weibull"], 700, late=1)
    traced = fit_lifetime(records)
    doubled = fit_lifetime(records[np.tile(np.arange(700), 2)], confidence=2 * stats.norm.cdf(1.96 * 2**0.5) - 1)
    assert traced.interval_method != doubled.interval_method
    for key in ("shape", "scale"):
        assert doubled.intervals[key] == pytest.approx(traced.intervals[key], rel=0.01)


def test_an_interval_that_the_records_leave_open_says_so():
    fit = fit_weibull([104, 109, 113, 120], [1, 1, 1, 0], entry=100)
    assert fit.intervals["shape"][0] == 0
    assert fit.intervals["shape"][1] < math.inf
