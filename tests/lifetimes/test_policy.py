"""The sentences and the warnings of a policy, on simulated records."""

import numpy as np
import pandas as pd
import pytest

from railmodels.numerics.compound import LimitedWeibull, WeibullMixture
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.policy import plan_replacement

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")


def evenly(life, size, end=np.inf):
    """Records with no sampling noise: the lifetime's quantiles, watched until `end`."""
    ages = life.quantile((np.arange(size) + 0.5) / size)
    return pd.DataFrame({"time": np.minimum(ages, end), "event": ages <= end})


@pytest.mark.parametrize(
    ("life", "size", "end", "options", "warning"),
    [
        (Weibull(3, 1000), 60, 1200, {}, None),
        (Weibull(3, 1000), 8, 1200, {}, "Only 7 failures"),
        (Weibull(1.6, 1000), 100, 280, {}, "leave the decision open"),
        (Weibull(3, 1000), 2000, 350, {}, "beyond the oldest record"),
        (LimitedWeibull(0.3, Weibull(1, 100)), 200, 1000, {}, "last for ever"),
        (Weibull(3, 1000), 60, 1200, {"planned_cost": 6}, "planning can never pay"),
        (Weibull(3, 1000), 60, 1200, {"forecast_period": 20_000}, "records' unit of age"),
    ],
)
def test_each_doubt_has_its_warning(life, size, end, options, warning):
    found = plan_replacement(evenly(life, size, end), **{"planned_cost": 1, "failure_cost": 5} | options).warnings
    assert any(warning in text for text in found) if warning else not found


@pytest.mark.parametrize(("failure_cost", "tied"), [(3, False), (9, True), (60, False)])
def test_a_weak_batch_can_leave_two_ages_nearly_tied(failure_cost, tied):
    table = evenly(WeibullMixture(0.25, Weibull(4, 330), Weibull(6, 1000)), 300)
    found = plan_replacement(table, 1, failure_cost).warnings
    assert any("may be the better choice" in text for text in found) == tied


@pytest.mark.parametrize("detailed", [0, 2])
def test_groups_are_answered_in_one_sentence_and_doubted_by_name(detailed):
    parts = {"sure": evenly(Weibull(3, 1000), 80), "young": evenly(Weibull(1.6, 1000), 100, 280)}
    table = pd.concat([part.assign(group=name) for name, part in parts.items()], ignore_index=True)
    policy = plan_replacement(table, 1, 5, detailed_groups=detailed, time_unit="km")
    groups = policy.tables["groups"]
    assert policy.answer[0].startswith(f"Replace sure at {groups['optimal_age'][0]:.0f} km and young at")
    assert f"saves {groups['saving_percent'][0]:.0f}% and" in policy.answer[0]
    assert groups["regret_percent"][0] < 2 < 15 < groups["regret_percent"][1]
    assert all(text.startswith("For 'young'") for text in policy.warnings)
    assert any("leave the decision open" in text or "cannot rule out" in text for text in policy.warnings)
