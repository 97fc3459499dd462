import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from railmodels.errors import InputError
from railmodels.numerics.gamma_process import fit_gamma_process
from railmodels.numerics.nhpp import fit_power_law
from railmodels.tables import read_table
from railmodels.tables.schemas.crack import INITIATIONS, READINGS


def readings(seed, units=10, count=8, error=0.0, resolution=0.0, acceleration=1.0):
    """Planted shape 0.567 and rate 1.5, read at uneven times."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(2, 6, (units, count)).cumsum(axis=1)
    values = rng.gamma(0.567 * np.diff(times**acceleration, prepend=0), 1 / 1.5).cumsum(axis=1)
    values += error * rng.normal(size=values.shape)
    values = np.round(values / resolution) * resolution if resolution else values
    return pd.DataFrame({"unit": np.repeat(range(units), count), "time": times.ravel(), "value": values.ravel()})


def one_unit(values, times=None):
    frame = pd.DataFrame({"unit": "a", "time": times or range(len(values)), "value": values})
    return frame.set_axis(frame.index + 2)


def events(times, ends=()):
    frame = pd.DataFrame({"unit": "a", "time": [*times, *ends], "event": [True] * len(times) + [False] * len(ends)})
    return frame.set_axis(frame.index + 2)


def fleet(seed, units=15):
    """Planted rate 0.02 and power 1.4, watched for uneven times."""
    rng = np.random.default_rng(seed)
    ends = rng.uniform(10, 50, units)
    unit = np.repeat(range(units), rng.poisson(0.02 * ends**1.4))
    times = ends[unit] * rng.random(len(unit)) ** (1 / 1.4)
    return pd.DataFrame(
        {"unit": [*unit, *range(units)], "time": [*times, *ends], "event": [1] * len(unit) + [0] * units}
    )


def covered(fits, **truth):
    bounds = [fit.intervals().loc[list(truth)] for fit in fits]
    return np.mean([(b["lower"] < list(truth.values())) & (b["upper"] > list(truth.values())) for b in bounds], axis=0)


def test_the_lasers_known_fit(shared):
    fit = fit_gamma_process(read_table(shared / "smrd/gaaslaser.csv", READINGS, columns="increase=value,hours=time"))
    assert (fit.shape, 1 / fit.rate) == approx((0.028784, 0.070801), abs=5e-7)
    assert fit.stationary
    assert fit.unit_p_value < 0.001


def test_the_alloy_contradicts_a_stationary_process(shared):
    columns = "inches=value,specimen=unit,megacycles=time"
    fit = fit_gamma_process(read_table(shared / "smrd/alloya.csv", READINGS, columns=columns))
    assert not fit.stationary
    assert "accelerates" in fit.warnings[0]


@pytest.mark.parametrize(
    ("name", "columns", "power", "scale"),
    [
        ("grids1", "days=time", 1.45962, 514.626),
        ("grids2", "days=time", 0.90302, 299.943),
        ("valveseat", "days=time,engine=unit", 1.39958, 553.643),
    ],
)
def test_known_power_law_fits(shared, name, columns, power, scale):
    fit = fit_power_law(read_table(shared / f"smrd/{name}.csv", INITIATIONS, columns=columns))
    assert (fit.power, fit.scale) == (approx(power, abs=5e-6), approx(scale, abs=5e-4))
    assert fit.mean(fit.scale) == approx(1)


def test_the_gamma_fit_maximises_the_likelihood_in_any_row_order():
    table = readings(1)
    changes = table.groupby("unit").diff().dropna()

    def misfit(logs):
        return -stats.gamma.logpdf(changes["value"], np.exp(logs[0]) * changes["time"], scale=np.exp(-logs[1])).sum()

    expected = np.exp(optimize.minimize(misfit, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8}).x)
    fit = fit_gamma_process(table.sample(frac=1, random_state=0))
    assert (fit.shape, fit.rate) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("error", [0, 0.8])
def test_other_units_change_only_the_scale_of_the_gamma_fit(error):
    table = readings(2, error=error)
    fit, other = map(fit_gamma_process, (table, table.assign(time=table["time"] * 1e6, value=table["value"] / 1e3 + 4)))
    assert (other.shape * 1e6, other.rate / 1e3, other.trend_p_value) == approx(
        (fit.shape, fit.rate, fit.trend_p_value)
    )


@pytest.mark.parametrize("gauge", [{}, {"error": 0.7}, {"resolution": 1}])
def test_gamma_intervals_cover_planted_values_and_false_alarms_are_rare(gauge):
    fits = [fit_gamma_process(readings(seed, **gauge)) for seed in range(40)]
    assert covered(fits, shape=0.567, rate=1.5, speed=0.378).min() >= 0.85
    assert np.median([fit.intervals()["upper"]["shape"] for fit in fits]) < 4 * 0.567
    assert sum(bool(fit.warnings) for fit in fits) <= 2


@pytest.mark.parametrize(("gauge", "error"), [({"error": 0.7}, 0.7), ({"resolution": 2}, 2 / 12**0.5)])
def test_repeats_and_falls_are_kept_and_do_not_bias_the_fit(gauge, error):
    fit = fit_gamma_process(readings(0, units=600, count=15, **gauge))
    assert (fit.shape, fit.rate, fit.gauge_error) == approx((0.567, 1.5, error), rel=0.1)
    assert fit.speed == approx(0.378, rel=0.02)
    assert "All were kept" in fit.notes[0]


@pytest.mark.parametrize(("acceleration", "word"), [(1.6, "accelerates"), (0.55, "slows")])
def test_a_change_of_speed_is_reported(acceleration, word):
    fit = fit_gamma_process(readings(0, units=60, acceleration=acceleration))
    assert not fit.stationary
    assert word in fit.warnings[0]


def test_a_non_breaking_space_does_not_split_a_unit():
    table = one_unit([0, 1, 2.5, 3]).assign(unit=["km 1", "km\xa01", "km 1", "km  1"])
    assert len(fit_gamma_process(table).changes) == 3


def test_awkward_readings_are_named():
    table = pd.concat([one_unit([0, 1, 1.4, 3, 3.5], [0, 1, 1, 2, 4]), one_unit([5]).assign(unit="lone").set_axis([7])])
    fit = fit_gamma_process(table)
    assert fit.changes["change"].tolist() == approx([1.2, 1.8, 0.5])
    assert "rows 3 and 4" in fit.notes[0]
    assert "unit lone" in fit.notes[1]
    assert "rows 4 and 6" in fit_gamma_process(one_unit([0, 1, 1, 2.5, 2.4, 4, 6])).notes[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1], "at least two changes"),
        ([0, 1], "at least two changes"),
        ([0, 1, 1], "row 4: readings repeat or fall"),
        ([0, 0.1, 0.2, 0.3], "exactly one speed"),
        ([9, 8, 6, 5, 3], "does not grow"),
        ([2, 2, 2, 2, 2], "does not grow"),
        ([0, 1, 3, 4, 6, 7, 0.2, 1, 3], "row 8: value falls too far"),
        ([0, 1, np.nan, 3], "row 4"),
    ],
)
def test_readings_that_cannot_be_fitted_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        fit_gamma_process(one_unit(values))


@pytest.mark.parametrize("unit", [1, 1e-5, 3e7])
def test_one_system_has_the_closed_form_fit_and_the_exact_interval(unit):
    fit = fit_power_law(events(np.array([12, 31, 44, 52, 58]) * unit, [60 * unit]))
    assert (fit.power, fit.scale / unit) == approx((1.813597, 24.702779), abs=1e-6)
    exact = fit.power * stats.chi2.ppf([0.025, 0.975], 10) / 10
    assert fit.intervals().loc["power", ["lower", "upper"]].tolist() == approx(exact, rel=0.01)
    assert fit.events["mean_count"].tolist() == [1, 2, 3, 4, 5]


def test_a_unit_with_no_end_is_watched_until_its_last_event():
    fit = fit_power_law(events([12, 31, 44]))
    assert fit.power == approx(3 / np.log(44**2 / 12 / 31))
    assert "no end-of-watch row for unit a" in fit.notes[0]


def test_ties_count_and_a_unit_just_installed_is_harmless():
    table = events([12, 12, 44], [60])
    fit = fit_power_law(pd.concat([table, events([], [0]).assign(unit="new")]))
    assert fit.power == approx(3 / np.log(60**3 / 12**2 / 44))
    assert "rows 2 and 3" in fit.notes[0]


def test_power_law_intervals_cover_planted_values_and_false_alarms_are_rare():
    fits = [fit_power_law(fleet(seed)) for seed in range(40)]
    assert covered(fits, rate=0.02, power=1.4).min() >= 0.85
    assert sum(bool(fit.warnings) for fit in fits) <= 3


def test_a_bathtub_and_unlike_units_are_reported():
    bathtub = fit_power_law(events([*np.linspace(1, 5, 20), *np.linspace(90, 99, 20)], [100]))
    assert "contradict a power law" in bathtub.warnings[0]
    unlike = fit_power_law(pd.concat([fleet(0), events(np.linspace(1, 30, 20), [31])]))
    assert unlike.unit_p_value < 0.01


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (events([], [5]), "no events"),
        (events([0, 3], [5]), "row 2: an event must come after time 0"),
        (events([3, -1], [5]), "row 3: time must not be negative"),
        (events([3, 7], [5]), "row 3: an event comes after"),
        (events([5]), "no finite power"),
        (events([999.9, 999.95], [1000]), "too tightly bunched"),
        (events([1], [2]).drop(columns="event"), "lacks the column event"),
    ],
)
def test_events_that_cannot_be_fitted_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        fit_power_law(table)


def test_a_count_stands_for_that_many_rows():
    table = events([12, 31, 44, 50], [60]).assign(count=[1, 3, 2, 0, 0])
    fit, same = fit_power_law(table), fit_power_law(events([12, 31, 31, 31, 44, 44], [60]))
    assert (len(fit.events), fit.power, fit.rate) == (6, same.power, same.rate)
    assert "dated by the inspection" in fit_power_law(table.assign(count=[4, 5, 9, 7, 0])).warnings[0]


def entered_late(seed):
    table = fleet(seed, units=40)
    entry = 0.5 * table.groupby("unit")["time"].transform("max")
    return table.assign(entry=entry.where(table["event"] == 0))[table["time"] > entry]


def test_late_entry_maximises_the_likelihood_and_covers_the_planted_power():
    table = entered_late(0)
    ends, times = table[table["event"] == 0], table.loc[table["event"] == 1, "time"]

    def misfit(logs):
        rate, power = np.exp(logs)
        exposure = (ends["time"] ** power - ends["entry"] ** power).sum()
        return rate * exposure - np.log(rate * power * times ** (power - 1)).sum()

    fit = fit_power_law(table)
    best = optimize.minimize(misfit, [-3, 0], method="Nelder-Mead", options={"xatol": 1e-8})
    assert (fit.rate, fit.power) == approx(np.exp(best.x), rel=1e-5)
    fits = [fit_power_law(entered_late(seed)) for seed in range(30)]
    assert covered(fits, power=1.4).min() >= 0.85
    assert sum(bool(fit.warnings) for fit in fits) <= 3


def test_old_rails_alone_say_little_of_young_ones():
    fit = fit_power_law(events([61, 62, 64, 70], [100]).assign(entry=60))
    assert fit.power == 0.01
    assert "No unit was watched before an age of 60" in fit.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"entry": 4}, "row 2: entry must lie between"),
        ({"entry": [1, 2, 1]}, "row 3: entry differs"),
        ({"count": [1, 1.5, 0]}, "row 3: count must be a whole"),
        ({"count": [1, 1, 5]}, "row 4: count is the number of events"),
        ({"count": [1e9, 1, 0]}, "more than 2,000,000"),
    ],
)
def test_a_bad_count_or_entry_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        fit_power_law(events([3, 7], [9]).assign(**columns))
