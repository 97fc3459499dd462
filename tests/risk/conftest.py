import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from railmodels.models.risk import Cause, Component, Degradation, ExternalHazard, LimitState
from railmodels.numerics.lifetimes import Exponential, Weibull


@pytest.fixture(scope="session")
def six():
    """A component with every kind of cause."""
    causes = [
        Cause("electrical", Exponential(20_000), 5_000, 30),
        Cause("structural", LimitState(30, 18, 0.1, 0.2, 1.5e-4), 25_000, 180),
        Cause("functional", Weibull(2.5, 5_000), 6_000, 40, 300),
        Cause("degradation", Degradation(0.012, 1.5, 20), 9_000, 60, 500),
        Cause("error", Weibull(0.7, 80_000), 3_000, 15),
        Cause("external", ExternalHazard(2e-5, 1.1), 12_000, 90),
    ]
    return Component(causes, 1_500, 0.03)


@pytest.fixture(scope="session")
def planted():
    """The simulators of failure logs, which the regret benchmark shares."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("planted_logs.py"))))


@pytest.fixture(scope="session")
def one_cause():
    def build(shape, mean, failure_cost, pm_cost, discount_rate=0.03, warning_time=0):
        cause = Cause("part", Weibull.from_mean(shape, mean), failure_cost, 10, warning_time)
        return Component([cause], pm_cost, discount_rate)

    return build
