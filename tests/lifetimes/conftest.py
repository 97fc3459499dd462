import numpy as np
import pytest
from scipy import stats

from railmodels.numerics.lifetimes import Exponential, Gamma, Lognormal, Weibull
from railmodels.numerics.records import Records


@pytest.fixture(scope="session")
def scipy_twin():
    """The same distribution in scipy.stats."""

    def twin(life):
        match life:
            case Weibull(shape, scale):
                return stats.weibull_min(shape, scale=scale)
            case Exponential(scale):
                return stats.expon(scale=scale)
            case Lognormal(mu, sigma):
                return stats.lognorm(sigma, scale=np.exp(mu))
            case Gamma(shape, scale):
                return stats.gamma(shape, scale=scale)

    return twin


@pytest.fixture(scope="session")
def simulate():
    """Simulated records: about a third are still working, and some may enter late or fail between inspections."""

    def draw(life, size, seed=0, late=0.0, inspected=0.0):
        rng = np.random.default_rng(seed)
        before = np.where(rng.random(size) < late, rng.uniform(0, 0.5, size), 0.0)
        entry, age = life.quantile(before), life.quantile(rng.uniform(before, 1))
        end = life.quantile(rng.uniform(0.5, 0.9, size))
        visit = entry + (end - entry) * rng.random(size)
        failed = age < end
        found = failed & (rng.random(size) < inspected)
        time = np.where(found, np.where(age <= visit, visit, end), np.minimum(age, end))
        seen = np.where(found, np.where(age <= visit, entry, visit), np.nan)
        return Records.of(time, failed, entry, last_seen_ok=seen)

    return draw
