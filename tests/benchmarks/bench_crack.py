"""The best repair age against Simpson's rule on a grid, and notebook 08 on 100,000 readings.

Simpson's rule is the best simple alternative. It gets the coarsest grid, of those tried, on which its cost rate is
within 1e-7, which the tests demand of us, and within 1e-11, which our tables aim at. Nested quad with Brent's search,
as one would write it from the paper, is timed too. Each side starts from the parameters alone and keeps nothing between
calls but Gauss rules. Errors are measured against nested quad at 1e-11.
"""

import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_time, measure, report
from scipy import special
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from railmodels.models.crack import CrackModel, Detector, PowerLaw, Terms, best_age, compare_strategies

SHAPE, RATE, DEPTH, REPAIR, EXTRA, LIMIT = 0.567, 1.5, 16.5, 20820, 10000, 72
CASES = {"the paper's rail": (0.166, 1), "rising intensity": (0.03, 1.5), "falling intensity": (0.5, 0.6)}
ACCURACIES = (1e-7, 1e-11)
QUARTIC = np.linalg.inv(np.vander(np.arange(-2.0, 3)))  # from five values to their polynomial


def nested_cost(age, rate, power, tolerance=1.49e-8):
    def survival(t):
        def critical(s):
            return rate * power * s ** (power - 1) * special.gammaincc(SHAPE * (t - s), RATE * DEPTH)

        return math.exp(-quad(critical, 0, t, epsabs=tolerance, epsrel=tolerance)[0])

    return (REPAIR + EXTRA * (1 - survival(age))) / quad(survival, 0, age, epsabs=tolerance, epsrel=tolerance)[0]


def baseline(*case):
    return minimize_scalar(nested_cost, bounds=(0, LIMIT), args=case)


def ours(rate, power):
    return best_age(CrackModel(PowerLaw(rate, power), SHAPE, RATE, DEPTH), Terms(REPAIR, EXTRA, max_age=LIMIT))


def running_simpson(values, step):
    """The integral up to every second point."""
    return np.append(0, (values[:-2:2] + 4 * values[1::2] + values[2::2]).cumsum()) * step / 3


def simpson(rate, power, steps):
    """The best age and its cost rate, from a quartic through the five cheapest points of the grid."""
    ages, step = np.linspace(0, LIMIT, 4 * steps + 1, retstep=True)
    passed = special.gammaincc(SHAPE * ages, RATE * DEPTH)
    if power == 1:
        critical = rate * running_simpson(passed, step)
    else:
        # Product integration: Simpson's parabolas for G, against the exact moments of m, which is singular at 0.
        middle = ages[1::2]
        zero, one, two = (np.diff(ages[::2] ** (power + k)) * rate * power / (power + k) for k in range(3))
        one, two = (one - middle * zero) / step, (two - 2 * middle * one + middle**2 * zero) / step**2
        weights = np.zeros(len(ages))
        weights[1::2] = zero - two
        weights[:-2:2] += (two - one) / 2
        weights[2::2] += (two + one) / 2
        critical = np.convolve(weights, passed)[: len(ages) : 2]
    survival = np.exp(-critical)
    costs = (REPAIR + EXTRA * (1 - survival[2::2])) / running_simpson(survival, 2 * step)[1:]
    least = min(max(costs.argmin(), 2), steps - 3)
    a, b, c, d, e = (QUARTIC @ costs[least - 2 : least + 3]).tolist()
    x = 0.0
    for _ in range(4):  # Newton's method
        x -= (((4 * a * x + 3 * b) * x + 2 * c) * x + d) / ((12 * a * x + 6 * b) * x + 2 * c)
    return 4 * step * (least + 1 + x), (((a * x + b) * x + c) * x + d) * x + e


def solver():
    for name, case in CASES.items():
        best = ours(*case)
        truth = nested_cost(best.interval, *case, tolerance=1e-11)
        grids = [round(18 * 1.15**k) for k in range(32)]
        errors = [abs(simpson(*case, steps)[1] / truth - 1) for steps in grids]
        enough = {goal: next(n for k, n in enumerate(grids) if max(errors[k:]) < goal) for goal in ACCURACIES}
        sides = [(partial(baseline, *case), 1), (partial(ours, *case), 40)]
        sides += [(partial(simpson, *case, steps), 40) for steps in enough.values()]
        # The sides take turns, so that a busy spell on the machine slows them all.
        nested, fast, *grid_times = np.min([[best_time(*side) for side in sides] for _ in range(15)], axis=0)
        report(f"{name}: best_age", 1e3 * fast, "ms")
        for (goal, steps), seconds in zip(enough.items(), grid_times, strict=True):
            report(f"{name}: speed-up over Simpson at {goal:g} ({4 * steps + 1} points)", seconds / fast, "×")
        report(f"{name}: speed-up over nested quad", nested / fast, "×", at_least=50)
        report(f"{name}: relative error of best_age's cost rate", abs(best.cost_rate / truth - 1), at_most=1e-7)
        report(
            f"{name}: relative gap to nested quad's best age", abs(best.interval / baseline(*case).x - 1), at_most=1e-5
        )
    case = CrackModel(PowerLaw(0.166), SHAPE, RATE, DEPTH), Terms(REPAIR, EXTRA, max_age=LIMIT), Detector(12, 0.9, 200)
    report("all four strategies at their best", 1e3 * best_time(lambda: compare_strategies(*case, 12)), "ms")


def many_readings():
    """A whole run, figures and report included, on the hardest form: accelerating, unequal and read with an error."""
    rng, times, units = np.random.default_rng(0), np.linspace(0, 36, 10), 10_000
    shapes = RATE * DEPTH * (rng.lognormal(0, 0.2, (units, 1)) * times / 44) ** 2
    values = rng.gamma(np.diff(shapes, prepend=0), 1 / RATE).cumsum(axis=1) + rng.normal(0, 0.2, shapes.shape)
    table = pd.DataFrame({"unit": np.repeat(range(units), 10), "time": np.tile(times, units), "value": values.ravel()})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "readings.csv")
        table.round(2).to_csv(path, index=False)
        seconds, peak = measure(
            "-m", "railmodels", "run", "fit_degradation", "-p", "readings", path, "--out", f"{folder}/out"
        )
    report("notebook 08 on 100,000 readings: time", seconds, "s", at_most=30)
    report("notebook 08 on 100,000 readings: memory", peak, "MB", at_most=1000)


def main():
    solver()
    many_readings()


if __name__ == "__main__":
    main()
