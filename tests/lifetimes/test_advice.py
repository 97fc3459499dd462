import math

import numpy as np
import pytest
from scipy import optimize, stats

from railmodels.errors import InputError
from railmodels.numerics.advice import MAX_GROUPS, advise, advise_groups, split_groups
from railmodels.numerics.fitting import fit_lifetime, fit_weibull
from railmodels.numerics.lifetimes import Lognormal, Weibull
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import best_age, best_weibull_ages, cost_rate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")


def test_the_age_interval_is_the_profile_likelihood_interval():
    lives = Weibull(3, 100).sample(np.random.default_rng(2), 30)
    fit = fit_weibull(lives, 1)
    advice = advise(fit, 1, 5)
    for age in (advice.age_low, advice.age_high):

        def loss(shape, age=age):
            scale = age / best_age(Weibull(shape, 1), 1, 5).age
            return -stats.weibull_min.logpdf(lives, shape, scale=scale).sum()

        lowest = optimize.minimize_scalar(loss, bounds=(1.5, 8)).fun
        assert 2 * (fit.log_likelihood + lowest) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_the_cost_range_and_regret_match_a_grid_over_the_region():
    lives = Weibull(3, 100).sample(np.random.default_rng(2), 30)
    fit = fit_weibull(lives, 1)
    advice = advise(fit, 1, 5)
    shape, scale = np.meshgrid(*(np.linspace(*ends, 40) for ends in fit.intervals.values()))
    inside = stats.weibull_min.logpdf(lives[:, None, None], shape, scale=scale).sum(0) > fit.log_likelihood - 1.9207
    shape, scale = shape[inside], scale[inside]
    lowest = best_weibull_ages(shape, scale, 1, 5).cost_rate
    kept = [cost_rate(Weibull(k, s), advice.optimal_age, 1, 5) for k, s in zip(shape, scale, strict=True)]
    assert (advice.cost_rate_low, advice.cost_rate_high) == pytest.approx((lowest.min(), lowest.max()), rel=0.01)
    assert advice.regret_percent == pytest.approx(100 * (kept / lowest - 1).max(), rel=0.06)


def test_one_failure_cannot_rule_out_running_to_failure():
    advice = advise(fit_weibull([40, 55, 70, 90], [0, 1, 0, 0]), 1, 5)
    assert advice.age_low < advice.optimal_age < advice.age_high == math.inf


def test_an_unbounded_region_gives_an_unbounded_cost():
    advice = advise(fit_weibull([104, 109, 113, 120], [1, 1, 1, 0], entry=100), 1, 5)
    assert 0 < advice.cost_rate_low < advice.cost_rate < advice.cost_rate_high == math.inf


def test_a_clearly_falling_hazard_leaves_no_doubt(simulate):
    advice = advise(fit_lifetime(simulate(Weibull(0.5, 10), 200)), 1, 5)
    assert (advice.age_low, advice.saving_percent, advice.regret_percent) == (math.inf, 0, 0)


def test_another_distribution_gets_its_own_interval(simulate):
    life = Lognormal(2, 0.4)
    advice = advise(fit_lifetime(simulate(life, 300), "lognormal"), 1, 5)
    assert advice.age_low < best_age(life, 1, 5).age < advice.age_high < 1.2 * advice.age_low


def test_each_group_is_decided_alone_and_none_is_lost(simulate):
    groups = {
        "new": Records.of([5, 8], 0),
        "worn": simulate(Weibull(3, 50), 80, late=0.3),
        "random": simulate(Weibull(0.6, 1e6), 60, inspected=0.5),
        "tied": Records.of([4, 4], 1),
        "peaked": simulate(Lognormal(0, 0.5), 2000),
    }
    table = advise_groups(groups, 1, 5, detailed=2).set_index("group")
    assert table["decision"].tolist() == ["not fitted", "replace", "run to failure", "not fitted", "replace"]
    assert "no failures" in table["note"]["new"] and "same age" in table["note"]["tied"]
    assert (table["best_fit"] != "").tolist() == [False, True, False, False, True]
    for name in ("worn", "random"):
        alone = advise(fit_lifetime(groups[name]), 1, 5)
        for column in ("optimal_age", "cost_rate", "saving_percent", "good_from", "good_to", "age_low", "age_high"):
            assert table[column][name] == pytest.approx(getattr(alone, column), rel=1e-9)
        assert table["regret_percent"][name] == pytest.approx(alone.regret_percent, rel=1e-6)
    rival = best_age(fit_lifetime(groups["peaked"], "lognormal").lifetime, 1, 5)
    assert table.loc["peaked", ["best_fit", "best_fit_age"]].tolist() == ["lognormal", pytest.approx(rival.age)]


def test_groups_keep_their_order_and_their_rows():
    groups = split_groups(Records.of([1, 2, 3, 4], 1), ["NA", "007", "NA", "7"])
    assert [(name, part.upper.tolist()) for name, part in groups.items()] == [("NA", [1, 3]), ("007", [2]), ("7", [4])]


def test_a_group_for_every_asset_is_refused():
    ages = np.arange(1, MAX_GROUPS + 2)
    with pytest.raises(InputError, match="10,001 different values"):
        split_groups(Records.of(ages, 1), ages)
