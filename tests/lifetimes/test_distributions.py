import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from railmodels.errors import InputError
from railmodels.numerics.lifetimes import Exponential, Gamma, Lognormal, Weibull

LIVES = [Weibull(2.5, 30), Weibull(0.6, 2), Exponential(7), Lognormal(1, 0.8), Gamma(3.5, 2), Gamma(0.4, 9)]


@pytest.mark.parametrize("life", LIVES, ids=repr)
def test_agrees_with_scipy(life, scipy_twin):
    twin, p = scipy_twin(life), np.array([1e-12, 1e-3, 0.3, 0.9, 1 - 1e-9])
    t = twin.ppf(p)
    np.testing.assert_allclose(life.quantile(p), t, rtol=1e-9)
    np.testing.assert_allclose(life.cdf(t), twin.cdf(t), rtol=1e-11)
    np.testing.assert_allclose(life.survival(t), twin.sf(t), rtol=1e-11)
    np.testing.assert_allclose(life.pdf(t), twin.pdf(t), rtol=1e-11)
    np.testing.assert_allclose(life.hazard(t), twin.pdf(t) / twin.sf(t), rtol=1e-11)
    np.testing.assert_allclose(life.cumulative_hazard(t), -twin.logsf(t), rtol=1e-11)
    assert life.mean == pytest.approx(twin.mean(), rel=1e-13)
    assert life.restricted_mean(t[3]) == pytest.approx(integrate.quad(twin.sf, 0, t[3])[0], rel=1e-7)
    assert stats.kstest(life.sample(np.random.default_rng(1), 2000), twin.cdf).pvalue > 0.001


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("life", LIVES, ids=repr)
def test_the_ends_of_the_age_axis(life):
    ends = [-1, 0, math.inf]
    assert life.survival(ends).tolist() == [1, 1, 0]
    assert life.restricted_mean(ends).tolist() == [0, 0, pytest.approx(life.mean)]
    assert life.pdf([-1, math.inf]).tolist() == [0, 0]
    assert life.quantile([0, 1]).tolist() == [0, math.inf]


def test_the_far_tails_do_not_underflow():
    with mpmath.workdps(40):
        tail = mpmath.gammainc(3.5, 2000, regularized=True)
        hazard = mpmath.mpf(2000) ** 2.5 * mpmath.exp(-2000) / mpmath.gamma(3.5) / tail
        assert Gamma(3.5, 1).cumulative_hazard(2000) == pytest.approx(float(-mpmath.log(tail)), rel=1e-14)
        assert Gamma(3.5, 1).hazard(2000) == pytest.approx(float(hazard), rel=1e-13)
        hazard = mpmath.npdf(60) / mpmath.ncdf(-60) / mpmath.exp(60)
        assert Lognormal(0, 1).hazard(math.exp(60)) == pytest.approx(float(hazard), rel=1e-12, abs=0)
    assert Weibull(500, 1).restricted_mean(0.01) == pytest.approx(0.01)


def test_from_mean():
    assert Weibull.from_mean(2, math.sqrt(math.pi)).scale == pytest.approx(2)


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf, "2"])
def test_a_bad_parameter_is_named(bad):
    for make, name in [(Weibull, "scale"), (Gamma, "scale"), (Lognormal, "sigma"), (Weibull.from_mean, "mean")]:
        with pytest.raises(InputError, match=name):
            make(2, bad)
