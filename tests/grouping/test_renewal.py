import math

import mpmath
import numpy as np
import pytest
from scipy import integrate

from railmodels.errors import InputError
from railmodels.numerics.renewal import RenewalTable, weibull_renewal


def by_long_series(shape, powers, terms=130):
    """The power series in t^shape, with enough digits to survive its cancellation far beyond t = 1."""
    with mpmath.workdps(60):
        gamma = [mpmath.gamma(n * mpmath.mpf(shape) + 1) for n in range(terms)]
        moments, series = [g / mpmath.factorial(n) for n, g in enumerate(gamma)], [0]
        for n in range(1, terms):
            series.append(moments[n] - mpmath.fdot(moments[1:n], series[:0:-1]))
        coefficients = [-a / g for a, g in zip(series, gamma, strict=True)]
        return [float(mpmath.fdot(coefficients, [(-mpmath.mpf(u)) ** n for n in range(terms)])) for u in powers]


@pytest.mark.parametrize("shape", [0.1, 0.3, 0.5, 0.95, 1.05, 1.3, 2, 3.5, 5.9, 6, 12, 50])
def test_matches_the_series_in_high_precision(shape):
    powers = np.concatenate([[1e-14, 1e-8, 1e-3], np.linspace(0.13, 4 if shape < 0.2 else 9, 17)])
    expected = by_long_series(shape, powers)
    assert weibull_renewal(powers ** (1 / shape), shape) == pytest.approx(expected, rel=2e-7, abs=0)


@pytest.mark.parametrize("shape", [0.3, 0.7, 1.5, 3.5, 8, 20, 50])
@pytest.mark.parametrize("lives", [2.3, 7.6, 16.2, 41.4, 330.7])
def test_satisfies_the_renewal_equation_far_out(shape, lives):
    time = lives * math.gamma(1 + 1 / shape)
    # The integral over the life distribution, in v = log s^shape, with the points crowded towards s = time
    top, w = min(shape * math.log(time), 3.6), np.linspace(0, 1, 8001)
    v = top - (top + 30) * w**3
    earlier = weibull_renewal(np.maximum(time - np.exp(v / shape), 0), shape)
    density = np.exp(v - np.exp(v)) * (top + 30) * 3 * w**2
    right = -math.expm1(-min(time**shape, 700)) + integrate.simpson(earlier * density, x=w)
    assert weibull_renewal(time, shape) == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("shape", [0.3, 0.5, 1.2, 3.5, 20, 50])
def test_joins_its_asymptote_without_a_step(shape):
    mean = math.gamma(1 + 1 / shape)
    lives = np.geomspace({0.3: 1e4, 0.5: 350, 20: 220, 50: 1200}.get(shape, 14), 1e6, 4000)
    asymptote = lives + math.gamma(1 + 2 / shape) / (2 * mean**2) - 1
    assert weibull_renewal(lives * mean, shape) == pytest.approx(asymptote, abs=1e-5, rel=0)


def test_exponential_lives_give_a_poisson_process():
    times = np.array([0, 1e-9, 0.3, 7, 500])
    assert weibull_renewal(times, 1, scale=2) == pytest.approx(times / 2, rel=1e-9, abs=0)


def test_a_table_of_shapes_gives_each_its_own_values_and_rates():
    shapes, lives = np.array([3.5, 0.5, 12, 3.5, 1.2]), np.geomspace(1e-3, 2e3, 60)[:, None]
    table, index = RenewalTable(shapes), np.arange(5)
    counts, rates = table(index, lives)
    for i, shape in enumerate(shapes):
        assert counts[:, i] == pytest.approx(weibull_renewal(lives[:, 0] * math.gamma(1 + 1 / shape), shape))
    differences = (table(index, lives * (1 + 1e-6))[0] - table(index, lives * (1 - 1e-6))[0]) / (2e-6 * lives)
    assert rates == pytest.approx(differences, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "name"), [((1, 0.05), "shape"), ((1, 51), "shape"), ((-1, 2), "time"), ((1, 2, 0), "scale")]
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(InputError, match=name):
        weibull_renewal(*arguments)
