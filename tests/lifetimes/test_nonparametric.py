import math

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.duration.survfunc import SurvfuncRight

from railmodels.errors import InputError
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.nonparametric import survival_curve
from railmodels.numerics.records import Records

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")

LIFE = Weibull(2, 10)


def at(curve, ages):
    return np.r_[1, curve.survival][np.searchsorted(curve.time, ages, side="right")]


def test_counts_ties_and_bounds_agree_with_scipy():
    time, event, count = np.array([2, 3, 3, 5, 8, 9]), np.array([1, 1, 0, 0, 1, 0]), [2, 1, 3, 1, 4, 2]
    curve = survival_curve(Records.of(time, event, count=count))
    peer = stats.ecdf(stats.CensoredData.right_censored(np.repeat(time, count), np.repeat(event, count) == 0)).sf
    bounds = peer.confidence_interval(method="log-log")
    assert (curve.method, curve.time.tolist()) == ("Kaplan–Meier", [2, 3, 8, 9])
    assert curve.survival == pytest.approx(peer.evaluate(curve.time))
    assert curve.low == pytest.approx(bounds.low.evaluate(curve.time))
    assert curve.high == pytest.approx(bounds.high.evaluate(curve.time))


def test_late_entry_agrees_with_statsmodels(simulate):
    records = simulate(LIFE, 200, late=0.7)
    peer = SurvfuncRight(records.lower, records.failed, entry=records.entry)
    assert at(survival_curve(records), peer.surv_times) == pytest.approx(peer.surv_prob)


def test_a_unit_is_not_at_risk_at_its_entry_age():
    curve = survival_curve(Records.of([4, 9, 9], [1, 0, 0], entry=[1, 1, 4]))
    assert (curve.start, at(curve, 4)) == (1, 0.5)


def test_an_early_lone_failure_does_not_flatten_the_curve():
    curve = survival_curve(Records.of([2, 6, 7, 9], [1, 1, 1, 0], entry=[0, 5, 5, 5]))
    assert (curve.start, curve.left_out) == (5, 1)
    assert at(curve, [6, 7]) == pytest.approx([2 / 3, 1 / 3])


def test_inspections_of_each_unit_once_give_the_isotonic_regression():
    ages, failed = np.arange(1.0, 7), np.array([1, 4, 2, 6, 9, 7])
    records = Records.of(np.tile(ages, 2), np.repeat([1, 0], 6), count=np.r_[failed, 10 - failed], last_seen_ok=0)
    curve = survival_curve(records)
    assert curve.method == "Turnbull"
    assert 1 - at(curve, ages) == pytest.approx(optimize.isotonic_regression(failed / 10).x, abs=1e-6)


def test_turnbull_maximises_the_likelihood_with_late_entry():
    entry, lower, upper = np.array([[0, 0, 2], [0, 1, 3], [1, 2, 4], [0, 3, 5], [2, 2, 3], [1, 4, 5], [0, 0, 1]]).T
    count = np.array([3, 2, 4, 1, 2, 3, 1])

    def loss(hazards):
        survival = np.r_[1, np.cumprod(1 - hazards), 0]
        return -count @ np.log((survival[lower] - survival[upper]) / survival[entry])

    best = optimize.minimize(loss, np.full(4, 0.3), bounds=[(1e-9, 1 - 1e-9)] * 4, tol=1e-13)
    curve = survival_curve(Records.of(upper, 1, entry, count, lower))
    assert curve.survival == pytest.approx(np.r_[np.cumprod(1 - best.x), 0], abs=1e-5)


@pytest.mark.parametrize("inspected", [0, 0.5, 1])
def test_a_large_sample_follows_the_planted_curve(inspected, simulate):
    curve = survival_curve(simulate(LIFE, 20_000, late=0.6, inspected=inspected))
    error = (curve.survival - LIFE.survival(curve.time))[curve.time < 14]
    assert abs(error.mean()) < 0.005
    assert np.abs(error).max() < (0.06 if inspected == 1 else 0.015)  # intervals alone converge as the cube root of n


def test_turnbull_puts_no_failures_where_none_are_needed():
    curve = survival_curve(Records.of([1, 2, 3], [0, 1, 0], last_seen_ok=0))
    assert curve.survival.tolist() == [1, pytest.approx(0.5), pytest.approx(0.5)]


def test_the_curve_ends_at_zero_within_its_bounds():
    curve = survival_curve(Records.of([1, 2, 3], 1))
    assert curve.survival == pytest.approx([2 / 3, 1 / 3, 0])
    assert np.all((curve.low >= 0) & (curve.low <= curve.survival) & (curve.survival <= curve.high) & (curve.high <= 1))


def test_no_failures_are_refused():
    with pytest.raises(InputError, match="no failures"):
        survival_curve(Records.of([1, 2], 0, last_seen_ok=math.nan))
