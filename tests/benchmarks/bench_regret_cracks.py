"""The regret of notebook 08's repair age: what it truly costs, over the cost of the truly best age.

Each run simulates readings of 25 cracks from a known truth, fits them, and prices the advised age under that truth, on
a grid that shares no code with the package. The rail and costs are the paper's, but a break costs 200,000 more, which
punishes a late repair hard. Unequal cracks have their depths scaled, which is not quite the form that is fitted. The
baseline is the stationary gamma process, fitted to the same readings.
"""

import numpy as np
import pandas as pd
from harness import report
from scipy.integrate import cumulative_trapezoid
from scipy.special import gammaincc, ndtri

from railmodels.models.crack import CrackModel, PowerLaw, Terms, best_age, plan_repair
from railmodels.numerics.growth import fit_growth

STARTS, RATE, DEPTH, CRACKS, MONTHS = 0.166, 1.5, 16.5, 25, 44  # the mean crack reaches DEPTH in MONTHS
TERMS = Terms(20820, 200_000, max_age=72)
AGES = np.linspace(0, TERMS.max_age, 721)
CURVES = {"steady": lambda x: x, "squared": lambda x: x**2, "exponential": lambda x: np.expm1(2 * x) / np.expm1(2)}
# The curve, the standard deviation of the log of a crack's scale, the gauge's error, and the number of runs.
TRUTHS = {
    "plain": ("steady", 0, 0, 30),
    "unequal": ("steady", 0.3, 0, 30),
    "accelerating": ("squared", 0, 0, 30),
    "exponential, with gauge error": ("exponential", 0, 0.3, 15),
    "accelerating and unequal, with gauge error": ("squared", 0.3, 0.3, 15),
}


def shapes(curve, ages):
    return RATE * DEPTH * CURVES[curve](ages / MONTHS)


def true_costs(curve, spread):
    scales = np.exp(spread * ndtri((np.arange(400) + 0.5) / 400))
    passed = gammaincc(shapes(curve, AGES)[:, None], RATE * DEPTH / scales).mean(axis=1)
    survival = np.exp(-STARTS * cumulative_trapezoid(passed, AGES, initial=0))
    return (TERMS.repair_cost + TERMS.failure_extra_cost * (1 - survival[1:])) / cumulative_trapezoid(survival, AGES)


def readings(seed, curve, spread, error, share):
    """Nine readings of each crack, until the mean crack has covered `share` of the critical depth."""
    rng = np.random.default_rng(seed)
    times = np.linspace(0, np.interp(share * RATE * DEPTH, shapes(curve, AGES), AGES), 9)
    values = rng.gamma(np.diff(shapes(curve, times), prepend=0), 1 / RATE, (CRACKS, 9)).cumsum(axis=1)
    values = values * rng.lognormal(0, spread, (CRACKS, 1)) + rng.normal(0, error, values.shape)
    return pd.DataFrame({"unit": np.repeat(range(CRACKS), 9), "time": np.tile(times, CRACKS), "value": values.ravel()})


def regret(costs, *growth):
    age = best_age(CrackModel(PowerLaw(STARTS), *growth), TERMS).optimal_age
    return 100 * (np.interp(age, AGES[1:], costs) / costs.min() - 1)


def main(repeats=1):
    for name, (curve, spread, error, runs) in TRUTHS.items():
        costs = true_costs(curve, spread)
        fits = [fit_growth(readings(seed, curve, spread, error, 2 / 3), DEPTH) for seed in range(repeats * runs)]
        ours = [regret(costs, fit.shape, fit.rate, DEPTH, fit.pace) for fit in fits]
        baseline = [regret(costs, fit.steady.shape, fit.steady.rate, DEPTH) for fit in fits]
        report(f"{name}: median regret", np.median(ours), "%", at_most=None if error else 5)
        report(f"{name}: worst of {len(fits)}", max(ours), "%")
        report(f"{name}: stationary baseline", np.median(baseline), "%")
        report(f"{name}: fits that warn", sum(bool(fit.warnings) for fit in fits))
        dear = [fit for fit, extra in zip(fits, ours, strict=True) if extra > 25 and not fit.warnings]
        silent = sum(not plan_repair(fit, PowerLaw(STARTS), TERMS).warnings for fit in dear)
        report(f"{name}: over 25% with no warning", silent)
    shallow = [readings(seed, *truth[:3], 0.06) for seed in range(4 * repeats) for truth in TRUTHS.values()]
    warned = [
        any("extrapolates" in warning for warning in fit_growth(table, DEPTH).warnings)
        for table in shallow
        if table["value"].max() < DEPTH / 4
    ]
    report(f"{len(warned)} runs read to under a quarter of the depth: warned", 100 * np.mean(warned), "%", at_least=100)


if __name__ == "__main__":
    main()
