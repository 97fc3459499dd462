import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx

from railmodels.errors import InputError
from railmodels.models import risk
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.renewal import weibull_renewal

PLANS = {
    "none": risk.AgeRenewal(),
    "age": risk.AgeRenewal(1400),
    "periodic": risk.PeriodicRenewal(1100),
    "inspect": risk.Inspection(170, 100, 0.6),
}


def errors(table, name):
    """Standard errors, from the 95% intervals."""
    return (table[name + "_high"] - table[name]) / 1.96


@pytest.mark.parametrize(("years", "histories"), [(30, 3000), (0.5, 60_000)])
def test_the_simulation_agrees_with_renewal_reward(six, years, histories):
    table = risk.compare_strategies(six, PLANS, years, histories=histories)
    for name in "cost_per_hour", "component_life":
        assert (abs(table[name] - table["formula_" + name]) < 3.5 * errors(table, name)).all()
        assert (errors(table, name) < 0.004 * table[name]).all()


def test_the_intervals_cover_95_percent(one_cause):
    component = one_cause(2, 1500, 5000, 1000, warning_time=300)
    plans = {name: PLANS[name] for name in ("age", "periodic")}
    tables = [risk.compare_strategies(component, plans, 2, histories=60, seed=seed) for seed in range(60)]
    inside = [t["formula_cost_per_hour"].between(t["cost_per_hour_low"], t["cost_per_hour_high"]) for t in tables]
    assert 0.89 < np.mean(inside) < 0.995


def plain_history(rng, component, plan, hours):
    """One history, event by event, with each cause's own life drawn: present cost, failures and delay."""
    clock, totals = 0.0, np.zeros(3)

    def spend(time, cost, failures=0, delay=0):
        if time < hours:
            totals[:] += cost * (1 + component.discount_rate) ** (-time / 8760), failures, delay

    while clock < hours:
        life, cause = min(((c.life.scale * rng.weibull(c.life.shape), c) for c in component.causes), key=lambda x: x[0])
        due = math.inf
        if isinstance(plan, risk.Inspection):
            age = plan.interval
            while age < min(life, due):
                spend(clock + age, plan.cost)
                if life - age < cause.warning_time and rng.random() < plan.detection:
                    due = age
                age += plan.interval
        elif isinstance(plan, risk.PeriodicRenewal):
            due = plan.interval * ((clock + 1e-6) // plan.interval + 1) - clock
        else:
            due = plan.interval
        clock += min(life, due)
        spend(clock, *((cause.cost, 1, cause.delay_minutes) if life < due else (component.pm_cost,)))
    return totals


def test_whole_life_totals_match_a_plain_event_simulation():
    causes = [risk.Cause("wear", Weibull(3, 1800), 9000, 60, 400), risk.Cause("luck", Weibull(0.8, 6000), 2000, 5)]
    component, rng = risk.Component(causes, 1000, 0.5), np.random.default_rng(3)
    table = risk.compare_strategies(component, PLANS, 1, histories=40_000)
    for plan, (_, row) in zip(PLANS.values(), table.iterrows(), strict=True):
        plain = np.array([plain_history(rng, component, plan, 8760) for _ in range(2500)])
        ours = row[["whole_life_cost", "failures", "delay_minutes"]].to_numpy(float)
        assert (abs(plain.mean(axis=0) - ours) < 3.7 * plain.std(axis=0) / 50).all()


def test_a_part_that_never_fails_costs_exactly_its_planned_work(one_cause):
    plans = {"age": risk.AgeRenewal(876), "periodic": risk.PeriodicRenewal(876), "look": risk.Inspection(876, 100)}
    table = risk.compare_strategies(one_cause(20, 1e7, 999, 100, 0.1), plans, 3, units=2, histories=30)
    assert table["whole_life_cost"].tolist() == approx([2 * sum(100 * 1.1 ** (-k / 10) for k in range(1, 30))] * 3)
    assert (table["failures_high"] == 0).all()


@pytest.mark.parametrize(("shape", "interval"), [(0.7, 300), (1, 5000), (3, 700), (8.4, 1000), (3, 30_000)])
def test_periodic_renewal_matches_the_renewal_function(one_cause, shape, interval):
    component = one_cause(shape, 1000, 5, 1)
    failures = weibull_renewal(interval, shape, component.causes[0].life.scale)
    rates = risk.long_run(component, risk.PeriodicRenewal(interval))
    assert rates.failures_per_hour == approx(failures / interval, rel=1e-4)
    assert rates.delay_minutes_per_hour == approx(10 * rates.failures_per_hour)


def test_inspection_of_an_exponential_life_has_a_closed_form(one_cause):
    # Failures before the first inspection are missed. The rest are caught at the last inspection before them.
    q = math.exp(-0.2)
    visits = q / (1 - q)
    length = 1000 * (1 - q) - 200 * q + 200 * visits
    rates = risk.long_run(one_cause(1, 1000, 50, 7, warning_time=200), risk.Inspection(200, 2))
    assert rates.component_life == approx(length, rel=1e-7)
    assert rates.cost_per_hour == approx((50 * (1 - q) + 7 * q + 2 * visits) / length, rel=1e-7)


def test_strategies_share_their_random_numbers(six):
    plans = {"none": risk.AgeRenewal(), "late": risk.AgeRenewal(3300), "blind": risk.Inspection(1e9, 0)}
    table = risk.compare_strategies(six, plans, 10, histories=200, seed=4)
    assert table["failures"][2] == table["failures"][0]
    assert 0 < errors(table, "saving")[1] < errors(table, "whole_life_cost")[1] / 3
    alone = risk.compare_strategies(six, {"late": plans["late"]}, 10, histories=200, seed=4)
    assert alone["whole_life_cost"][0] == approx(table["whole_life_cost"][1], rel=1e-12)
    assert not table.equals(risk.compare_strategies(six, plans, 10, histories=200, seed=5))


@pytest.mark.parametrize(("shape", "mean"), [(3, 30), (3, 1e-6), (0.05, 270), (0.2, 5)])
def test_the_number_of_cycles_is_bounded(one_cause, shape, mean):
    table = risk.compare_strategies(one_cause(shape, mean, 5, 1), PLANS, 2, histories=10**6, max_cycles=5e5)
    assert table["cycles"].sum() < 1e6
    assert (table["whole_life_cost"].isna() == (table["histories"] == 0)).all()
    assert (table["formula_cost_per_hour"] > 0).all()


def test_memory_does_not_grow_with_the_cycles(six):
    peaks = []
    for years, histories in (10, 1024), (200, 1024), (10, 20_000):
        tracemalloc.start()
        risk.compare_strategies(six, {"age": PLANS["age"]}, years, histories=histories)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert max(peaks) < 1.2 * peaks[0]


def test_the_risk_based_interval_falls_back_on_cost_per_hour(one_cause):
    def interval(component):
        return risk.step_nine(component, 1, PLANS["inspect"])["risk-based interval"].interval

    dear, cheap = one_cause(3, 500, 900, 1000), one_cause(3, 500, 900, 100)
    assert interval(dear) == risk.minimise_risk_cost(dear).time < math.inf
    assert interval(cheap) == risk.minimise_cost_per_hour(cheap).time < 500


@pytest.mark.parametrize("options", [{"years": 0}, {"histories": 5}, {"units": 0}, {"seed": -1}])
def test_bad_input_is_named(six, options):
    with pytest.raises(InputError, match=next(iter(options))):
        risk.compare_strategies(six, PLANS, **{"years": 1, **options})
