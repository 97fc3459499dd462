import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from railmodels.errors import InputError
from railmodels.models import crack
from railmodels.models.crack import CrackModel, Detector, Intensity, PowerLaw, Terms, evaluate, inspection, simulator
from railmodels.models.crack._life import Life
from railmodels.models.crack.periodic import _renewal_function

TERMS, DETECTOR = Terms(20820, 10000, max_age=72), Detector(12, 0.9, 200)


def cost(model, terms, strategy, intervals, detector=None):
    return evaluate(model, terms, strategy, intervals, detector)["cost_rate"].to_numpy()


def random_inspection(model, seed):
    """A detector, an interval and a crack's growth time."""
    rng = np.random.default_rng(seed)
    growth_time = (model.growth_rate * model.critical_depth + 0.5) / model.growth_shape
    detector = Detector(model.critical_depth * rng.uniform(0.05, 0.95), rng.choice([1, 0.8, 0.3]), 0.02)
    return detector, growth_time * rng.uniform(0.36, 0.6), growth_time


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 7, 8, 11])
def test_inspection_agrees_with_adaptive_quadrature(oracle, seed):
    model, terms, _ = oracle.random_case(seed, cracks=(0.01, 100))
    detector, interval, growth_time = random_inspection(model, seed)
    terms = replace(terms, max_age=1.4 * growth_time)
    expected = oracle.inspection_cost(model, terms, detector, interval)
    assert cost(model, terms, "inspection", interval, detector) == approx(expected, rel=1e-7)


def test_many_imperfect_inspections_agree_with_adaptive_quadrature(oracle, rail):
    terms, detector = replace(TERMS, discount_rate=0.004), Detector(9, 0.5, 200)
    assert cost(rail, terms, "inspection", 7, detector) == approx(
        oracle.inspection_cost(rail, terms, detector, 7), rel=1e-7
    )


@pytest.mark.parametrize("initiation", [PowerLaw(0.004), PowerLaw(0.05, 0.8), PowerLaw(1e-6, 2)])
def test_summing_rare_cracks_in_blocks_matches_summing_every_interval(rail, initiation, monkeypatch):
    case = (replace(rail, initiation=initiation), Terms(1, 30, 1e-4), "inspection", 6.1, Detector(9, 0.6, 0.01))
    in_blocks = cost(*case)

    def one_by_one(self, interval, last):
        return int(last), np.arange(1, last + 1), np.ones(int(last))

    monkeypatch.setattr(inspection._Inspection, "_intervals", one_by_one)
    assert in_blocks == approx(cost(*case), rel=1e-9)


def test_a_blind_detector_only_adds_its_cost(rail):
    inspected = crack.life_table(rail, np.arange(10, 72, 10))["survival"].sum()
    length = crack.life_table(rail, 72)["cycle_length"].item()
    for blind in (Detector(20, 1, 200), Detector(5, 0, 200)):
        expected = cost(rail, TERMS, "age", 72) + 200 * inspected / length
        assert cost(rail, TERMS, "inspection", 10, blind) == approx(expected, rel=1e-9)
        assert crack.best_inspection(rail, TERMS, blind).interval == math.inf


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 8, 9, 11, 13, 15])
def test_periodic_repair_agrees_with_riemann_sums(oracle, seed):
    model, terms, life = oracle.random_case(seed)
    expected = oracle.periodic_cost(
        model, terms, 1.7 * life, lambda t: crack.life_table(model, t)["survival"].to_numpy()
    )
    assert cost(model, terms, "periodic", 1.7 * life) == approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_renewal_function_solves_its_equation_by_adaptive_quadrature(oracle, seed):
    model, _, life = oracle.random_case(seed)
    period = 1.7 * life
    breaks = _renewal_function(Life(model, limit=period), period)

    def broken(age):
        return -math.expm1(-oracle.cumulative_hazard(model, age))

    density, points = breaks.slope(), [*breaks.edges[1:-1], *(period - breaks.edges[1:-1:3])]
    later = quad(lambda u: broken(period - u) * density(u), 0, period, points=points, epsabs=1e-8, limit=500)[0]
    assert breaks(period) == approx(broken(period) + later, rel=1e-7)


def test_long_periods_follow_the_renewal_theorem_or_are_refused(rail):
    ages = np.linspace(0, 400, 4001)
    mean, square = (np.trapezoid(crack.life_table(rail, ages)["survival"] * w, ages) for w in (1, 2 * ages))
    for period in (3000, 23000):
        breaks = period / mean + square / (2 * mean**2) - 1
        assert cost(rail, Terms(1, 1), "periodic", period) == approx((1 + 2 * breaks) / period, rel=1e-7)
    with pytest.raises(InputError, match="too many lives"):
        cost(rail, Terms(1, 1), "periodic", 1e5)


def test_periodic_repair_of_an_exponential_life():
    model = CrackModel(PowerLaw(0.5), 1e10, 1, 1)
    assert cost(model, Terms(2, 3), "periodic", [1, 7]) == approx([2 + 2.5, 2 / 7 + 2.5], rel=1e-8)


@pytest.mark.parametrize("strategy", ["age", "periodic", "inspection"])
@pytest.mark.parametrize("seed", range(6))
def test_each_formula_agrees_with_the_simulator(oracle, strategy, seed):
    model, terms, life = oracle.random_case(seed, cracks=(0.05, 10))
    detector, interval, _ = random_inspection(model, seed)
    interval = {"age": life, "periodic": 1.7 * life, "inspection": interval}[strategy]
    terms = replace(terms, max_age=2 * life if seed % 4 < 2 else math.inf)
    formula = evaluate(model, terms, strategy, interval, detector).iloc[0]
    cycles = 5000
    simulated = crack.simulate(model, terms, strategy, interval, detector, cycles=cycles, seed=seed)
    unseen = 4 / cycles / life  # breaks too rare for any cycle to show
    assert simulated.break_rate == approx(formula["break_rate"], abs=4 * simulated.break_rate_error + unseen)
    error = 4 * simulated.cost_rate_error + (0 if simulated.break_rate else unseen * terms.failure_extra_cost)
    assert simulated.cost_rate == approx(formula["cost_rate"], abs=error)
    assert simulated.cost_rate_error < 0.1 * simulated.cost_rate


def test_the_simulators_standard_error_is_its_scatter(rail):
    runs = [crack.simulate(rail, TERMS, "age", 45, cycles=100, seed=seed) for seed in range(60)]
    assert np.std([run.cost_rate for run in runs]) == approx(np.mean([run.cost_rate_error for run in runs]), rel=0.3)
    assert runs[0] == crack.simulate(rail, TERMS, "age", 45, cycles=100, seed=0)


def test_breaks_come_late_by_less_than_the_time_step(rail, monkeypatch):
    monkeypatch.setattr(simulator, "_HALVINGS", 3)
    run = crack.simulate(rail, Terms(1, 1), "age", math.inf, cycles=5000)
    assert 0.2 * run.time_step < 1 / run.break_rate - crack.mean_life(rail) < run.time_step


def test_a_simulation_that_cannot_end_is_refused(rail, monkeypatch):
    with pytest.raises(InputError, match="never break"):
        crack.simulate(replace(rail, initiation=Intensity(lambda t: 1.0 * (t < 1), 5)), Terms(1, 1), "age", math.inf)
    monkeypatch.setattr(simulator, "_MAX_CRACKS", 1000)
    with pytest.raises(InputError, match="fewer cycles"):
        crack.simulate(rail, TERMS, "age", 50)


def test_crack_paths_grow_at_the_mean_speed(rail):
    paths = crack.crack_paths(rail, 5000, cracks=30).groupby("crack")
    assert paths["depth"].is_monotonic_increasing.all()
    assert (paths["depth"].max() / (5000 - paths["age"].min())).mean() == approx(0.567 / 1.5, rel=0.02)


@pytest.mark.parametrize(
    ("terms", "detector"),
    [
        (TERMS, DETECTOR),
        (TERMS, Detector(6, 0.9, 200)),
        (Terms(20820, 3e5, 0.005, 40), Detector(10, 0.6, 500)),
        (Terms(20820, 1e5), Detector(14, 1, 50)),
        (replace(TERMS, max_break_probability=0.02), DETECTOR),
    ],
)
def test_no_other_interval_beats_the_best(rail, terms, detector):
    best = crack.best_inspection(rail, terms, detector)
    others = evaluate(rail, terms, "inspection", [*np.geomspace(1, 70, 80), *(40 / np.arange(1, 30))], detector)
    allowed = others[others["break_probability"] <= terms.max_break_probability]
    assert best.cost_rate <= allowed["cost_rate"].min() * (1 + 1e-7)
    assert best.break_probability <= terms.max_break_probability


@pytest.mark.parametrize("terms", [Terms(20820, 5e4), Terms(20820, 1e6, 0.01, 72), Terms(20820, 0, 0, 72, 0.05)])
def test_no_other_period_beats_the_best_and_the_best_age_beats_it(rail, terms):
    best = crack.best_period(rail, terms)
    others = evaluate(rail, terms, "periodic", np.linspace(1, min(terms.max_age, 300), 1000))
    allowed = others[others["break_probability"] <= terms.max_break_probability]
    assert crack.best_age(rail, terms).cost_rate <= best.cost_rate <= allowed["cost_rate"].min()


def test_a_cap_that_cannot_be_met_is_reported(rail):
    table = crack.compare_strategies(rail, replace(TERMS, max_break_probability=1e-3), Detector(16, 1, 200), 12)
    assert table["meets_cap"].tolist() == [False, True, True, False]
    assert table["note"].str.contains("cannot be met").tolist() == [True, False, False, True]


def test_a_strategy_beyond_its_limits_leaves_the_others(rail):
    table = crack.compare_strategies(replace(rail, growth_shape=5670, growth_rate=15000), TERMS, DETECTOR, 12)
    assert table["cost_rate"].notna().tolist() == [True, True, True, False]
    assert "growth_rate × critical_depth" in table["note"].iloc[3]


def test_a_keener_detector_pays_when_breaks_are_dear(rail):
    detectors = [DETECTOR, replace(DETECTOR, probability=1), replace(DETECTOR, depth=9)]
    table = crack.compare_detectors(rail, replace(TERMS, failure_extra_cost=5e6), detectors, 12)
    assert table["worth"].iloc[0] == 0
    assert (table["worth"].iloc[1:] > 0).all()
