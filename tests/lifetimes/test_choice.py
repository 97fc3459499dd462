import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from railmodels.numerics.advice import advise, advise_groups
from railmodels.numerics.choice import choose_model
from railmodels.numerics.compound import CompetingWeibulls, DelayedWeibull, LimitedWeibull, WeibullMixture
from railmodels.numerics.fitting import fit_lifetime
from railmodels.numerics.goodness import check_fit
from railmodels.numerics.lifetimes import Lognormal, Weibull
from railmodels.numerics.modes import fit_modes
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import best_age, cost_rate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:railmodels")

EARLY = WeibullMixture(0.15, Weibull(1, 40), Weibull(5, 1000))


def watched(life, size, seed=0):
    rng = np.random.default_rng(seed)
    ages, ends = life.sample(rng, size), rng.uniform(500, 2000, size)
    return Records.of(np.minimum(ages, ends), ages <= ends)


def regret(life, age, cost=5):
    return 100 * (cost_rate(life, age, 1, cost) / best_age(life, 1, cost).cost_rate - 1)


@pytest.mark.parametrize("kinds", [{}, {"late": 1.0}, {"late": 0.4, "inspected": 0.6}])
def test_the_check_passes_the_right_model_and_rejects_a_wrong_one(kinds, simulate):
    def rejected(life, seed):
        records = simulate(life, 400, seed, **kinds)
        return check_fit(fit_lifetime(records).lifetime, records).rejected

    assert sum(rejected(Weibull(2, 100), seed) for seed in range(60)) <= 2
    assert sum(rejected(WeibullMixture(0.3, Weibull(4, 150), Weibull(6, 1000)), seed) for seed in range(10)) >= 9


def test_the_check_takes_a_count_as_that_many_rows():
    ages, count = np.arange(10, 310, 10.0), np.arange(30) % 4 + 1
    counted, repeated = Records.of(ages, 1, count=count), Records.of(np.repeat(ages, count), 1)
    assert check_fit(Weibull(2, 180), counted) == check_fit(Weibull(2, 180), repeated)


def test_a_slight_misfit_in_many_records_is_no_rejection():
    check = check_fit(Weibull(3, 1010), watched(Weibull(3, 1000), 200_000))
    assert check.p_value < 1e-6 and not check.rejected


@pytest.mark.parametrize(
    ("life", "model"),
    [
        (Weibull(2.5, 1000), "Weibull"),
        (Lognormal(6.5, 0.45), "lognormal"),
        (EARLY, "Weibull mixture"),
        (CompetingWeibulls((Weibull(0.5, 5000), Weibull(5, 1000))), "competing Weibulls"),
        (DelayedWeibull(500, Weibull(1.2, 400)), "failure-free period"),
    ],
)
def test_the_planted_model_is_chosen_and_its_advice_is_good(life, model):
    choice = choose_model(watched(life, 1500), confidence=0.99)
    advice = advise(choice, 1, 5)
    assert choice.model == model
    assert advice.age_low <= best_age(life, 1, 5).age <= advice.age_high < 1.25 * advice.age_low
    assert regret(life, advice.optimal_age) <= advice.regret_percent < 2


def test_a_share_that_never_fails_is_run_to_failure():
    choice = choose_model(watched(LimitedWeibull(0.3, Weibull(2, 200)), 400))
    assert choice.model == "never-failing share" and advise(choice, 1, 5).optimal_age == math.inf


def test_records_that_nothing_fits_are_advised_from_their_own_curve():
    rng = np.random.default_rng(0)
    ages = np.r_[rng.uniform(0, 20, 40), rng.normal(300, 10, 40), rng.normal(700, 15, 200), rng.normal(1500, 30, 120)]
    choice = choose_model(Records.of(ages, 1))
    advice = advise(choice, 1, 5)
    grid = np.linspace(100, 1600, 1501)[:, None]
    rates = np.where(ages <= grid, 5, 1).mean(1) / np.minimum(ages, grid).mean(1)
    assert choice.model == "non-parametric"
    assert advice.optimal_age == pytest.approx(grid[rates.argmin(), 0], rel=0.02)
    assert advice.cost_rate == pytest.approx(rates.min(), rel=0.02)
    assert advice.run_to_failure_rate == pytest.approx(5 / ages.mean(), rel=0.02)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 24, 1e9]))
def test_the_unit_of_age_changes_only_the_age(seed, factor):
    r = watched(EARLY, 120, seed)
    first, second = (choose_model(Records.of(r.lower * f, r.failed)) for f in (1, factor))
    assert first.model == second.model
    assert advise(second, 1, 5).optimal_age == pytest.approx(factor * advise(first, 1, 5).optimal_age, rel=1e-4)


def test_groups_beyond_the_detailed_ones_are_checked_too(monkeypatch):
    monkeypatch.setattr("railmodels.numerics.advice._REFITS", 1)
    groups = {name: watched(EARLY, 300, seed) for seed, name in enumerate("abc")} | {"d": watched(Weibull(3, 900), 99)}
    table = advise_groups(groups, 1, 5, detailed=1)
    assert sorted(table["model"]) == ["Weibull", "Weibull mixture", "Weibull mixture", "non-parametric"]
    assert (regret(EARLY, table["optimal_age"][:3]) < 4).all()
    assert (regret(EARLY, table["weibull_age"][:3]) > 10).all()
    assert table["optimal_age"][3] == table["weibull_age"][3]


def test_a_known_shape_gives_the_closed_form_scale_and_its_chi_square_interval():
    ages, entry, failed = np.array([300, 500, 800, 900.0]), np.array([0, 100, 0, 400.0]), [0, 1, 1, 0]
    fit = choose_model(Records.of(ages, failed, entry), known_shape=3).fit
    exposure = (ages**3 - entry**3).sum()
    assert fit.lifetime.scale == pytest.approx((exposure / 2) ** (1 / 3))
    assert fit.intervals["scale"] == pytest.approx(
        (2 * exposure / stats.chi2.ppf([0.975, 0.025], 5)) ** (1 / 3), rel=0.01
    )


def test_a_known_shape_at_the_estimate_gives_the_free_fit(simulate):
    records = simulate(Weibull(2, 50), 80, late=0.3, inspected=0.5)
    free = fit_lifetime(records)
    known = choose_model(records, known_shape=free.lifetime.shape).fit
    assert (known.lifetime.scale, known.log_likelihood) == pytest.approx((free.lifetime.scale, free.log_likelihood))


def test_rare_modes_are_pooled_and_keep_their_hazard():
    ages = Weibull(3, 100).sample(np.random.default_rng(0), 40)
    modes = fit_modes(Records.of(ages, 1, mode=38 * ["wear"] + ["fire", ""]))
    assert modes.table["mode"].tolist() == ["wear", "(other modes)"] and len(modes.notes) == 2
    assert modes.table.iloc[1][["shape", "scale"]].tolist() == pytest.approx([1, ages.sum() / 2])
    assert modes.joint.lifetime.cumulative_hazard(ages).sum() == pytest.approx(40)


def test_a_mode_that_is_no_weibull_does_not_give_the_advice():
    records = watched(EARLY, 400)
    names = np.where(np.arange(400) % 2, "left", "right")
    choice = choose_model(Records.of(records.lower, records.failed, mode=names))
    assert choice.model == "Weibull mixture" and choice.checks["failure modes"].rejected
