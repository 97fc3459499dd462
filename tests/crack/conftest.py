"""The crack model by nested adaptive quadrature, sharing no code with the package."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad, quad_vec
from scipy.special import gammainc, gammaincc, gammaln

from railmodels.models.crack import CrackModel, PowerLaw, Terms


def integrate(function, low, high, points=(), tolerance=1e-10, floor=0.0):
    inside = sorted({point for point in points if low < point < high})
    options = {"points": inside or None, "epsabs": floor, "epsrel": tolerance, "limit": 200, "full_output": True}
    return quad(function, low, high, **options)[0]


def landmarks(model, depth=None):
    """Times around which a crack passes a depth, which an adaptive rule could otherwise step over."""
    level = model.growth_rate * (depth or model.critical_depth)
    return [(level + k * (math.sqrt(level) + 1)) / model.growth_shape for k in (-8, 0, 3, 9, 30)]


def started(model, function, age, ages=()):
    """∫ m(s) function(age − s) ds over [0, age], with the singularity of m taken out by u = s^power."""
    rate, power = model.initiation.rate, model.initiation.power
    if power >= 1:
        return integrate(lambda s: rate * power * s ** (power - 1) * function(age - s), 0, age, [age - a for a in ages])
    points = [(age - a) ** power for a in ages if a < age]
    return rate * integrate(lambda u: function(max(age - u ** (1 / power), 0)), 0, age**power, points)


def cumulative_hazard(model, age):
    level = model.growth_rate * model.critical_depth
    return started(model, lambda u: gammaincc(model.growth_shape * u, level), age, landmarks(model))


def age_cost(model, terms, age):
    rate = terms.discount_rate

    def integrands(t):
        cumulative = cumulative_hazard(model, t)
        return math.exp(-rate * t - cumulative), -math.expm1(-cumulative) * math.exp(-rate * t)

    points = [*landmarks(model), *(age / 4.0**k for k in range(1, 4))]
    length = integrate(lambda t: integrands(t)[0], 0, age, points, 1e-9)
    surviving, broken = integrands(age)
    broken += rate and rate * integrate(lambda t: integrands(t)[1], 0, age, points, 1e-9)
    return (terms.repair_cost * surviving + (terms.repair_cost + terms.failure_extra_cost) * broken) / length


def periodic_cost(model, terms, period, survival):
    """By the renewal equation's Riemann-Stieltjes sums, extrapolated to a step of zero. `survival` takes an array."""
    estimates = []
    for steps in (2000, 4000):
        times = np.linspace(0, period, steps + 1)
        broken = 1 - survival(times)
        cell = np.diff(broken)
        weights = (cell[:-1] + cell[1:]) / 2
        renewals = np.zeros(steps + 1)
        for i in range(1, steps + 1):
            renewals[i] = (broken[i] + weights[: i - 1] @ renewals[i - 1 : 0 : -1]) / (1 - cell[0] / 2)
        estimates.append(np.diff(renewals) @ np.exp(-terms.discount_rate * (times[1:] + times[:-1]) / 2))
    breaks, rate = (4 * estimates[1] - estimates[0]) / 3, terms.discount_rate
    cost = terms.repair_cost * math.exp(-rate * period) + (terms.repair_cost + terms.failure_extra_cost) * breaks
    return cost / (-math.expm1(-rate * period) / rate if rate else period)


def inspection_cost(model, terms, detector, interval):
    """Follows each crack by the first inspection at which it is deeper than c, and the misses from then on.

    The package instead sums over the last inspection that would find it, and tabulates where this integrates afresh.
    """
    shape, rate, missed = model.growth_shape, terms.discount_rate, 1 - detector.probability
    low, high = model.growth_rate * detector.depth, model.growth_rate * model.critical_depth
    count = math.ceil(terms.max_age / interval - 1e-9)
    inspections, power = interval * np.arange(1, count), model.initiation.power

    def density(depth):
        """Cracks a unit of depth at each inspection."""

        def of_age(age):
            return math.exp((shape * age - 1) * math.log(depth) - depth - gammaln(shape * age)) if age > 0 else 0.0

        return np.array([started(model, of_age, t, landmarks(model, depth / model.growth_rate)) for t in inspections])

    def adaptive(function, start, stop, points=None):
        return quad_vec(function, start, stop, epsabs=1e-11, epsrel=1e-9, norm="max", points=points)[0]

    densities = {}

    def hidden(k, age):
        """The mean number of cracks that are not critical at `age` but were found by inspection k."""

        def integrand(u):
            gap = (high - low) * u**4
            if u not in densities:
                densities[u] = density(high - gap)
            return 4 * (high - low) * u**3 * densities[u][:k] * gammainc(shape * (age - inspections[:k]) + 1e-300, gap)

        deeper = adaptive(integrand, 0, 1)  # than c at inspection j, yet not critical at `age`
        return np.diff(deeper, prepend=0) @ (1 - missed ** np.arange(k, 0, -1))

    def survival(k, age):
        return math.exp(-rate * age - cumulative_hazard(model, age) - (hidden(k, age) if k else 0))

    cost = length = 0.0
    for k in range(count):
        start, stop = k * interval, min((k + 1) * interval, terms.max_age)
        served = integrate(lambda t, k=k: survival(k, t), start, stop, landmarks(model) if power != 1 else (), 1e-8)
        first, last = survival(k, start), survival(k, stop)
        length += served
        cost += (terms.repair_cost + terms.failure_extra_cost) * (first - last - rate * served)
        if k < count - 1:
            cost += detector.cost * last + terms.repair_cost * (last - survival(k + 1, stop))
    return (cost + terms.repair_cost * last) / length


def random_case(seed, steadiness=(0.03, 3e4), cracks=(0.01, 300)):
    """A rail, its terms and its rough life: steady to noisy growth, rare to frequent cracks, any time unit."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    level, growth_time, depth = draw(*steadiness), draw(1e-4, 1e7), draw(1e-3, 1e3)
    power, number = (1.0, draw(0.3, 1), draw(1, 4))[seed % 3], draw(*cracks)
    initiation = PowerLaw(number / growth_time**power, power)
    model = CrackModel(initiation, (level + 0.5) / growth_time, level / depth, depth)
    life = growth_time * (1 + number ** (-1 / power))
    return model, Terms(1.0, draw(0.3, 300), draw(0.01, 2) / life * (seed % 2)), life


@pytest.fixture(scope="session")
def oracle():
    return SimpleNamespace(
        cumulative_hazard=cumulative_hazard,
        age_cost=age_cost,
        periodic_cost=periodic_cost,
        inspection_cost=inspection_cost,
        random_case=random_case,
    )


@pytest.fixture(scope="session")
def rail():
    """The paper's rail, with the corrected inputs."""
    return CrackModel(PowerLaw(0.166), 0.567, 1.5, 16.5)
