"""The regret of the lifetime advice on planted truths, beside that of a plain Weibull fit.

Each sample is 200 simulated units, watched to ages drawn evenly from 300 to 1,500, so a third to a half still work.
Its truth has parameters drawn from the ranges below, and a failure costs 5 to 10 times a planned replacement. Regret
is how much more the advised age costs than the best age, both under the truth. An argument sets the number of samples.
"""

import sys

import numpy as np
import pandas as pd
from harness import report

from railmodels.numerics.compound import CompetingWeibulls, WeibullMixture
from railmodels.numerics.lifetimes import Lognormal, Weibull
from railmodels.numerics.policy import plan_replacement
from railmodels.numerics.replacement import best_age, cost_rate

UNITS = 200
FIRST_SEED = 10_000  # lower seeds were used to set the hurdles and the warnings
TRUTHS = {
    "a plain Weibull": lambda u: Weibull(u(1.8, 4), 1000),
    "a lognormal": lambda u: Lognormal(6.8, u(0.3, 0.6)),
    "early failures": lambda u: WeibullMixture(u(0.05, 0.15), Weibull(u(0.7, 1.2), 40), Weibull(u(3, 5), 1000)),
    "a weak batch": lambda u: WeibullMixture(u(0.1, 0.25), Weibull(3, u(200, 400)), Weibull(u(3, 5), 1000)),
    "a bathtub": lambda u: CompetingWeibulls((Weibull(u(0.5, 0.8), u(4000, 10_000)), Weibull(u(3, 5), 1000))),
}


def sample(truth, seed):
    """A planted lifetime, its records and the cost of a failure."""
    rng = np.random.default_rng(seed)
    life = TRUTHS[truth](rng.uniform)
    ages, ends = life.sample(rng, UNITS), rng.uniform(300, 1500, UNITS)
    return life, pd.DataFrame({"time": np.minimum(ages, ends), "event": ages <= ends}), rng.uniform(5, 10)


def trial(truth, seed):
    life, table, cost = sample(truth, seed)
    policy = plan_replacement(table, 1, cost)
    choice, advice, warned = policy.choice, policy.advice, bool(policy.warnings)
    best, plain = best_age(life, 1, cost), best_age(choice.fits["Weibull"].lifetime, 1, cost)
    regrets = 100 * (cost_rate(life, [advice.optimal_age, plain.age], 1, cost) / best.cost_rate - 1)
    return *regrets, advice.age_low <= best.age <= advice.age_high, warned, choice.model != "Weibull"


def main(samples=100):
    for truth in TRUTHS:
        ours, plain, covered, warned, other = np.array([trial(truth, FIRST_SEED + i) for i in range(samples)]).T
        print(f"{samples} samples of {truth}")
        report("median regret", np.median(ours), "%", at_most=2)
        report("90th percentile of the regret", np.quantile(ours, 0.9), "%", at_most=8)
        report("plain Weibull fit: median regret", np.median(plain), "%")
        report("plain Weibull fit: 90th percentile", np.quantile(plain, 0.9), "%")
        report("the 95% interval holds the best age", 100 * covered.mean(), "%", at_least=85)
        report("advised from another model than the Weibull", 100 * other.mean(), "%")
        report("samples with a warning", 100 * warned.mean(), "%", at_most=10 if truth == "a plain Weibull" else None)
        report("greatest regret with no warning", ours[warned == 0].max(initial=0), "%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
