"""The best repair age against a nested scipy.integrate.quad baseline.

The baseline is what one would write from the paper: quad for the cumulative hazard inside quad for the cycle length,
minimised by scipy's bounded Brent search, all at their default tolerances. A tuned baseline is timed too, with no
target: it loosens quad to 1e-7 and calls the scalar gammaincc of cython_special. Neither looks for a global minimum.
Each side starts from the parameters alone and keeps nothing between calls but Gauss rules. The error is that of our
cost rate against the same quadrature at 1e-11.
"""

import math

from harness import best_time, report
from scipy import special
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import cython_special

from railmodels.models.crack import CrackModel, Detector, PowerLaw, Terms, best_age, compare_strategies

SHAPE, RATE, DEPTH, REPAIR, EXTRA, LIMIT = 0.567, 1.5, 16.5, 20820, 10000, 72
CASES = {"the paper's rail": (0.166, 1), "rising intensity": (0.03, 1.5), "falling intensity": (0.5, 0.6)}


def nested_cost(age, rate, power, passage=special.gammaincc, tolerance=1.49e-8):
    def survival(t):
        def critical(s):
            return rate * power * s ** (power - 1) * passage(SHAPE * (t - s), RATE * DEPTH)

        return math.exp(-quad(critical, 0, t, epsabs=tolerance, epsrel=tolerance)[0])

    return (REPAIR + EXTRA * (1 - survival(age))) / quad(survival, 0, age, epsabs=tolerance, epsrel=tolerance)[0]


def baseline(*case):
    return minimize_scalar(nested_cost, bounds=(0, LIMIT), args=case)


def ours(rate, power):
    return best_age(CrackModel(PowerLaw(rate, power), SHAPE, RATE, DEPTH), Terms(REPAIR, EXTRA, max_age=LIMIT))


def main():
    for name, case in CASES.items():
        # The sides take turns, so that a busy spell on the machine slows both.
        rounds = [
            (best_time(lambda c=case: baseline(*c), 1), best_time(lambda c=case: ours(*c), 50)) for _ in range(30)
        ]
        slow, fast = map(min, zip(*rounds, strict=True))
        best = ours(*case)
        report(f"{name}: nested quad", 1e3 * slow, "ms")
        report(f"{name}: best_age", 1e3 * fast, "ms")
        report(f"{name}: speed-up", slow / fast, "×", at_least=50)
        tuned = best_time(lambda c=case: baseline(*c, cython_special.gammaincc, 1e-7))
        report(f"{name}: speed-up over the tuned baseline", tuned / fast, "×")
        error = abs(best.cost_rate / nested_cost(best.interval, *case, tolerance=1e-11) - 1)
        report(f"{name}: relative error of the cost rate", error, at_most=1e-7)
        report(
            f"{name}: relative gap between the two best ages", abs(best.interval / baseline(*case).x - 1), at_most=1e-5
        )
    case = CrackModel(PowerLaw(0.166), SHAPE, RATE, DEPTH), Terms(REPAIR, EXTRA, max_age=LIMIT), Detector(12, 0.9, 200)
    report("all four strategies at their best", 1e3 * best_time(lambda: compare_strategies(*case, 12)), "ms")


if __name__ == "__main__":
    main()
