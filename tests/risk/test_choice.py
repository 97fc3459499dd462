"""Each strategy at its own best interval, against a simulation that shares no code with the package."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from railmodels.errors import InputError
from railmodels.models import risk

QUICK = {"histories": 30}
PERIODIC, INSPECT, AGE = 1, 2, 3  # rows of the table


def lives(shape, mean, size):
    return mean / math.gamma(1 + 1 / shape) * np.random.default_rng(17).weibull(shape, size)


def inspected(life, every, warning, detection, look, planned, failure):
    """The cost rate of inspecting these lives, one visit at a time."""
    rng, cost, time, age = np.random.default_rng(1), 0.0, 0.0, 0.0
    while life.size:
        age += every
        cost, time = cost + failure * np.sum(life < age), time + life[life < age].sum()
        life = life[life >= age]
        found = (life - age < warning) & (rng.random(life.size) < detection)
        cost, time = cost + look * life.size + planned * found.sum(), time + age * found.sum()
        life = life[~found]
    return cost / time


def renewed(life, age, planned, failure):
    return np.where(life < age, failure, planned).sum() / np.minimum(life, age).sum()


def scheduled(life, every, planned, failure):
    return (planned + failure * (np.cumsum(life.reshape(-1, 5), axis=1) < every).sum(axis=1).mean()) / every


@pytest.fixture(scope="module")
def part(one_cause):
    return one_cause(3, 20_000, 9379.23, 1500, warning_time=2000)


def test_every_best_interval_and_its_cost_agree_with_a_simulation(part):
    choice, life = risk.choose_strategy(part, 50, 0.9, **QUICK), lives(3, 20_000, 200_000)
    simulated = {
        PERIODIC: lambda t: scheduled(lives(3, 20_000, 1_000_000), t, 1500, 9379.23),
        INSPECT: lambda t: inspected(life, t, 2000, 0.9, 50, 1500, 9379.23),
        AGE: lambda t: renewed(life, t, 1500, 9379.23),
    }
    for row, rate in simulated.items():
        interval, formula = choice.table.loc[row, ["interval", "formula_cost_per_hour"]]
        assert rate(interval) == approx(formula, rel=0.01)
        assert rate(interval) < min(rate(0.75 * interval), rate(1.3 * interval))
    assert (choice.strategy, choice.interval) == ("reliability-centred inspection", 1000)
    assert choice.ranked["formula_cost_per_hour"].round(3).tolist() == [0.135, 0.222, 0.230, 0.469]
    assert not choice.warnings and len(repr(choice)) < 200


def test_a_fixed_interval_is_kept_and_its_price_is_told(part):
    choice = risk.choose_strategy(part, 50, 0.9, inspection_interval=24, **QUICK)
    row = choice.table.loc[INSPECT]
    assert (row["interval"], row["best_interval"], row["rank"]) == (24, 1000, 4)
    assert row["formula_cost_per_hour"] == approx(
        inspected(lives(3, 20_000, 5000), 24, 2000, 0.9, 50, 1500, 9379), rel=0.003
    )
    assert choice.strategy == "risk-based interval" and "39% less" in choice.warnings[0]
    near = risk.choose_strategy(part, 50, 0.9, inspection_interval=990, renewal_age=5000, periodic_interval=9, **QUICK)
    assert near.table["interval"].tolist() == [math.inf, 9, 990, 5000] and not near.warnings


def test_more_inspections_in_a_life_than_are_summed_one_by_one(one_cause):
    part = one_cause(2, 1000, 9000, 100, warning_time=0.15)
    life = lives(2, 1000, 400_000)
    chances = np.floor(life / 0.1) - np.floor((life - 0.15) / 0.1)
    rates = risk.long_run(part, risk.Inspection(0.1, 0, 0.8))
    assert rates.failures_per_hour * 1000 == approx(np.mean(0.2**chances), rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_no_interval_on_a_grid_beats_the_one_found(one_cause, seed):
    rng = np.random.default_rng(seed)
    shape, detection = [0.7, 1, 2, 3, 6, 12, 30, 100][seed], rng.choice([0.5, 0.9, 1])
    warning, failure, look = 10 ** rng.uniform([1, 3.3, 0], [2.7, 4.7, 2.3])
    part = one_cause(shape, 1000, failure, 1000, warning_time=warning)
    choice = risk.choose_strategy(part, look, detection, years=1, **QUICK)
    for row, plan in (PERIODIC, risk.PeriodicRenewal(1)), (INSPECT, risk.Inspection(1, look, detection)):
        rates = [risk.long_run(part, replace(plan, interval=t)).cost_per_hour for t in np.geomspace(3, 3000, 45)]
        assert choice.table["formula_cost_per_hour"][row] <= 1.001 * min(rates)
    assert choice.cost_per_hour == approx(choice.table["formula_cost_per_hour"].min(), rel=0.001)


def test_without_ageing_only_inspection_can_pay(one_cause):
    sudden = risk.choose_strategy(one_cause(1, 1000, 9000, 500), 5, **QUICK)
    assert (sudden.action, sudden.saving_percent, len(sudden.ranked)) == ("Run to failure", 0, 1)
    assert risk.choose_strategy(one_cause(1, 1000, 9000, 500, warning_time=100), 5, **QUICK).action.startswith(
        "Inspect"
    )


def test_the_papers_interval_is_shown_but_never_advised(one_cause):
    part = one_cause(1, 270, 6659, 6685)
    choice = risk.choose_strategy(part, 50, years=1, **QUICK)
    assert choice.table["interval"][AGE] == risk.minimise_risk_cost(part).time
    assert choice.action == "Run to failure" and choice.table["long_run_saving_percent"][AGE] < -20


def test_the_note_on_a_shorter_warning_time_agrees_with_a_simulation(part):
    (note,) = risk.choose_strategy(part, 50, 0.9, **QUICK).notes
    full, half = (inspected(lives(3, 20_000, 200_000), 1000, w, 0.9, 50, 1500, 9379.23) for w in (2000, 1000))
    assert float(note.split("cost ")[1].split("%")[0]) == approx(100 * (half / full - 1), abs=1.5)


@pytest.mark.parametrize(
    ("build", "options", "words"),
    [
        ({"discount_rate": 0.96}, {}, "not a factor"),
        ({"warning_time": 50_000}, {}, "same unit"),
        ({"warning_time": 2000}, {"inspection_cost": 0}, "inspection_cost is 0"),
        ({"warning_time": 2000}, {"years": 0.4, "histories": 4000}, "less to "),
    ],
)
def test_doubtful_inputs_are_warned_of(one_cause, build, options, words):
    choice = risk.choose_strategy(
        one_cause(3, 20_000, 9000, 1500, **build), **{"inspection_cost": 50, **QUICK, **options}
    )
    assert any(words in warning for warning in choice.warnings)


def test_another_unit_of_age_changes_only_the_scale(part):
    cause = replace(
        part.causes[0], life=replace(part.causes[0].life, scale=40 * part.causes[0].life.scale), warning_time=80_000
    )
    in_km = risk.Component([cause], planned_cost=1500, discount_rate=0.03, yearly_use=40 * 8760)
    hours, km = (risk.choose_strategy(each, 50, 0.9, **QUICK).table for each in (part, in_km))
    assert km["interval"].tolist() == approx((40 * hours["interval"]).tolist(), rel=1e-4)
    assert km["whole_life_cost"].tolist() == approx(hours["whole_life_cost"].tolist(), rel=1e-3)


def test_the_planned_cost_has_two_names(part):
    assert risk.Component(part.causes, planned_cost=1500, discount_rate=0.03) == part
    assert replace(part, pm_cost=7).planned_cost == 7
    for costs in {}, {"pm_cost": 1, "planned_cost": 2}, {"planned_cost": 0}:
        with pytest.raises(InputError, match="planned_cost"):
            risk.Component(part.causes, **costs)


@pytest.mark.parametrize("options", [{"detection": 0}, {"inspection_cost": -1}, {"renewal_age": 0}, {"years": 0}])
def test_bad_input_is_named(part, options):
    with pytest.raises(InputError, match=next(iter(options))):
        risk.choose_strategy(part, **{"inspection_cost": 1, **options})
