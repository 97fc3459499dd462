import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad, solve_ivp
from scipy.special import gammaincc

from railmodels.errors import InputError
from railmodels.models import crack
from railmodels.numerics._growth_likelihood import Paths, Process, posterior
from railmodels.numerics.growth import Pace, fit_growth

PACES = [
    Pace(power=1.8),
    Pace(power=0.6, spread=0.4),
    Pace(spread=0.05),
    Pace(acceleration=0.03, exponent=2, spread=0.3),
]


def grown(seed, units=25, times=range(0, 33, 4), power=1.0, spread=0.0, error=0.0, rate=3.0):
    """The median unit reaches 16.5 at an age of 44."""
    rng, times = np.random.default_rng(seed), np.array(times, dtype=float)
    shapes = rate * 16.5 * (rng.lognormal(0, spread, (units, 1)) * times / 44) ** power
    values = rng.gamma(np.diff(shapes, prepend=0), 1 / rate).cumsum(axis=1) + rng.normal(0, error, shapes.shape)
    return pd.DataFrame(
        {"unit": np.repeat(range(units), len(times)), "time": np.tile(times, units), "value": values.ravel()}
    )


@pytest.mark.parametrize(
    ("truth", "name"),
    [
        ({}, "stationary"),
        ({"power": 1.7}, "accelerating"),
        ({"power": 0.6}, "slowing"),
        ({"spread": 0.3}, "unequal"),
        ({"power": 1.7, "spread": 0.3, "error": 0.2}, "accelerating and unequal"),
    ],
)
def test_planted_growth_is_recovered(truth, name):
    fit = fit_growth(grown(1, units=60, **truth), 16.5)
    assert (fit.growth_model, fit.warnings) == (name, ())
    assert fit.growth_time == approx(44, rel=0.1)
    drawn = np.random.default_rng(1).normal(0, truth.get("spread", 0), 60).std()  # the spread of these 60 speeds
    assert (fit.pace.spread, fit.gauge_error) == approx((drawn, truth.get("error", 0)), abs=0.04)


@pytest.mark.parametrize("truth", [{}, {"spread": 0.3}, {"power": 1.7, "spread": 0.3, "error": 0.2}])
def test_the_forecast_s_band_holds_about_nine_in_ten(truth):
    # The units of one fit share its error, so only several fits show the rate.
    check = pd.concat(fit_growth(grown(seed, **truth), 16.5).check for seed in range(4))
    assert check["observed"].between(check["lower"], check["upper"]).mean() == approx(0.9, abs=0.09)


def test_a_gauge_error_is_found_although_no_reading_falls():
    table = grown(0, units=40, error=0.2, rate=60)
    fit = fit_growth(table, 16.5)
    assert table.groupby("unit")["value"].diff().min() > 0
    assert (fit.growth_model, fit.steady.gauge_error, fit.gauge_error) == ("stationary", 0, approx(0.2, rel=0.15))
    assert fit.steady.rate < 20 and fit.rate == approx(60, rel=0.4)


def test_cracks_that_are_first_read_part_grown_and_on_a_calendar():
    table = grown(2, units=60, power=2, rate=10)
    table = table[table["time"] >= 4 * (table["unit"] % 4)]
    fit = fit_growth(table.assign(time=table["time"] + 500 + 7 * table["unit"]), 16.5)
    assert fit.growth_model.startswith("accelerating") and fit.growth_time == approx(44, rel=0.1)
    assert fit.pace.spread < 0.1  # an age that is told from a depth is a little off, which looks like a spread


def test_units_of_measure_and_the_direction_of_wear_change_nothing():
    table = grown(3, units=12, spread=0.4)
    fit = fit_growth(table, 16.5)
    worn = fit_growth(table.assign(time=table["time"] * 1e4, value=920 - 2 * table["value"]).iloc[::-1], 920 - 33)
    assert (worn.growth_model, worn.initial_depth, worn.wears_down) == ("unequal", 920, True)
    assert worn.passage_probability(4e5) == approx(fit.passage_probability(40), rel=1e-3)
    with pytest.raises(InputError, match="must be above critical_depth, since the readings in readings fall"):
        fit_growth(table.assign(value=15 - table["value"]), 16.5)


def test_the_likelihood_agrees_with_quadrature():
    times, values = np.array([0, 2, 5, 9.0]), np.array([0, 0.7, 2.9, 6.1])
    paths = Paths(np.zeros(4, int), times, values, np.zeros(1))

    def density(speed):
        changes = stats.gamma.pdf(np.diff(values), 0.9 * np.diff((speed * times) ** 1.4), scale=1 / 3)
        return changes.prod() * stats.lognorm.pdf(speed, 0.3)

    found = posterior(paths, Process(0.9, 3, 0, Pace(power=1.4, spread=0.3))).log_likelihood
    assert found == approx(np.log(quad(density, 0.1, 5)[0]), abs=2e-3)
    two = Paths(np.array([0, 0, 1, 1]), np.tile(times[:2], 2), np.tile([0, 1.5], 2), np.zeros(2))
    noisy = quad(lambda x: stats.gamma.pdf(x, 4, scale=1 / 3) * stats.norm.pdf(1.5 - x, 0, 0.3 * 2**0.5), 0, 9)[0]
    assert posterior(two, Process(2, 3, 0.3, Pace())).log_likelihood == approx(np.log(noisy), abs=0.005)


@pytest.mark.parametrize("exponent", [1, 2])
def test_the_clock_solves_paris_law(exponent):
    pace = Pace(acceleration=0.03, exponent=exponent)
    solved = solve_ivp(lambda _, y: (1 + 0.03 * y) ** exponent, (0, 25), [0], rtol=1e-10, atol=1e-12).y[0, -1]
    assert (pace.clock(25), pace.age(solved)) == approx((solved, 25))


@pytest.mark.parametrize("pace", PACES)
@pytest.mark.parametrize("power", [1, 0.7, 1.6])
def test_the_cost_of_any_pace_agrees_with_a_grid_and_with_simulation(pace, power):
    model = crack.CrackModel(crack.PowerLaw(4 / 40**power, power), 24 / pace.clock(25), 1.5, 16, pace)
    terms = crack.Terms(1, 6)
    best = crack.best_age(model, terms)
    ages, speeds = np.linspace(0, 60, 601), np.exp(pace.spread * stats.norm.ppf((np.arange(300) + 0.5) / 300))
    passed = gammaincc(model.growth_shape * pace.clock(np.outer(ages[1:] - 0.05, speeds)), 24).mean(axis=1)
    survival = np.exp(-np.append(0, np.convolve(np.diff(model.initiation.mean(ages)), passed)[:600]))
    costs = (1 + 6 * (1 - survival[1:])) / cumulative_trapezoid(survival, ages)
    assert (best.cost_rate, best.optimal_age) == (
        approx(costs.min(), rel=2e-3),
        approx(ages[1 + costs.argmin()], abs=0.2),
    )
    simulated = crack.simulate(model, terms, "age", 30, cycles=1500)
    assert simulated.cost_rate == approx(costs[299], abs=4 * simulated.cost_rate_error)


@pytest.mark.parametrize("pace", [Pace(), *PACES])
def test_wear_from_new_is_age_replacement(pace):
    model = crack.CrackModel(crack.FromNew(), 24 / pace.clock(25), 1.5, 16, pace)
    best = crack.best_age(model, crack.Terms(1, 6))

    def length(age):
        return quad(lambda t: 1 - model.passage_probability(t), 0, age, points=[min(25, age)], limit=200)[0]

    costs = [(1 + 6 * model.passage_probability(a)) / length(a) for a in best.optimal_age * np.array([1, 0.99, 1.01])]
    assert best.cost_rate == approx(costs[0], rel=1e-6) and costs[0] == min(costs)
    assert crack.mean_life(model) == approx(length(3000), rel=1e-5)


def test_inspection_refuses_growth_that_its_formula_does_not_cover():
    model = crack.CrackModel(crack.PowerLaw(0.1), 0.5, 1.5, 16, Pace(spread=0.3))
    table = crack.compare_strategies(model, crack.Terms(1, 6, max_age=72), crack.Detector(12, 0.9, 0.01), 12)
    assert table["note"].str.startswith("Not computed").tolist() == [False, False, False, True]


@pytest.mark.parametrize("truth", [{"error": 0.3}, {"power": 1.7, "spread": 0.3}])
def test_the_watch_list_s_chances_come_true(truth):
    seen = grown(4, units=600, times=[0, 10, 20, 30, 40], **truth)
    fit = fit_growth(seen[seen["time"] <= 30], 16.5, 0)
    watch = fit.watch(10, probability=0.1).astype({"unit": int}).set_index("unit").query("not at_limit")
    reached = (seen[seen["time"] == 40].set_index("unit")["value"] >= 16.5)[watch.index]
    for _, group in watch["probability"].groupby(pd.cut(watch["probability"], [-1, 0.1, 0.5, 1]), observed=True):
        assert reached[group.index].mean() == approx(group.mean(), abs=0.01 + 1.2 / len(group) ** 0.5)
    assert ((watch["look_again_in"] < 10) == (watch["probability"] > 0.1)).mean() > 0.99
    assert watch["look_again_in"].is_monotonic_increasing


def test_a_unit_read_once_or_past_the_limit_is_listed():
    extra = pd.DataFrame({"unit": ["once", "gone"], "time": [30, 40], "value": [12, 17]})
    watch = fit_growth(pd.concat([grown(0, units=8), extra]), 16.5).watch().set_index("unit")
    assert watch.at["once", "time_to_limit"] == approx(4.5 * 44 / 16.5, rel=0.2)
    assert watch.loc["gone", ["probability", "look_again_in", "at_limit"]].tolist() == [1, 0, True]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (grown(0, times=range(0, 10, 2)), "extrapolates to"),
        (grown(0, times=[0, 30]), "No unit has three readings"),
        (grown(0, units=2), "Fewer than three units"),
        (grown(0, units=1), "only 8 changes"),
        (grown(0).eval("value = value * 25.4"), "far beyond critical_depth"),
        (grown(0).eval("value = value + 4"), "start near 4"),
        (grown(0).eval("value = value + 90 * (unit == 3) * (time == 32)"), "jumps far more in row 35"),
        (grown(0, rate=30).eval("value = value + (time > 16) * (time - 16) * 0.6 * (unit % 2)"), "poor forecast"),
    ],
)
def test_what_the_model_cannot_vouch_for_is_warned_of(table, words):
    assert words in " ".join(fit_growth(table, 16.5).warnings)


def test_a_sensor_s_readings_are_thinned():
    fit = fit_growth(grown(0, units=12, times=np.linspace(0, 32, 1500), power=2, error=0.05, rate=30), 16.5)
    assert (fit.growth_model, fit.growth_time) == ("accelerating", approx(44, rel=0.05))
    assert "a sample of" in " ".join(fit.notes)


def test_real_fatigue_cracks(shared):
    alloy = pd.read_csv(shared / "smrd/alloya.csv").set_axis(["value", "unit", "time"], axis="columns")
    fit, early = fit_growth(alloy, 1.6, 0.9), fit_growth(alloy[alloy["time"] <= 0.03], 1.6, 0.9)
    assert (fit.growth_model, fit.warnings) == ("accelerating and unequal", ())
    assert fit.passage_probability(0.12) == approx(12 / 21, abs=0.11)  # one standard error of that share
    assert "extrapolates to 5.4 times" in early.warnings[0]
    assert early.passage_probability(0.12) > 0.1
