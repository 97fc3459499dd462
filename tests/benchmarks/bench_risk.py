"""Speed and memory of the Monte-Carlo comparison of strategies, and of the analysis of a failure log.

A cycle runs from one renewal to the next. Only cycles begun within the fleet's life are counted. Each strategy is timed
alone, on a component with six causes, with its set-up, formulas and intervals: the best of three runs. Memory is the
peak of a fresh process, for 1 million and for 100 million cycles. The log has a million random rows, 200 codes and
1,000 units over ten years, and is already in memory.
"""

import sys

import numpy as np
import pandas as pd
from harness import best_time, measure, report

from railmodels.models import risk
from railmodels.numerics.lifetimes import Exponential, Weibull


def component():
    causes = [
        risk.Cause("electrical", Exponential(20_000), 5_000, 30),
        risk.Cause("structural", risk.LimitState(30, 14, 0.1, 0.2, 1.5e-4), 25_000, 180),
        risk.Cause("functional", Weibull(2.5, 5_000), 6_000, 40, 300),
        risk.Cause("degradation", risk.Degradation(0.012, 1.5, 20), 9_000, 60, 500),
        risk.Cause("error", Weibull(0.7, 2e6), 2_000, 10),
        risk.Cause("external", risk.ExternalHazard(4e-6, 1.1), 12_000, 90),
    ]
    return risk.Component(causes, 1_500, 0.03)


def simulate(plan, cycles):
    """Simulate about this many cycles over 30 years, and return how many there were."""
    table = risk.compare_strategies(component(), {"plan": plan}, 30, histories=10**9, max_cycles=cycles)
    return table["cycles"][0]


def main():
    for name, plan in risk.step_nine(component(), 1000, risk.Inspection(150, 100, 0.9)).items():
        rate = simulate(plan, 4e6) / best_time(lambda plan=plan: simulate(plan, 4e6), 3)
        report(f"Simulation, {name}", rate / 1e6, "million cycles/s", at_least=1)
    few, many = (measure(__file__, cycles)[1] for cycles in (1e6, 1e8))
    report("Peak memory, 1 million cycles", few, "MB")
    report("Peak memory, 100 million cycles", many, "MB", at_most=round(1.05 * few))

    rng, rows = np.random.default_rng(0), 1_000_000
    log = pd.DataFrame(
        {
            "date": pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(3650, size=rows), "D"),
            "code": rng.integers(200, size=rows).astype(str),
            "delay_minutes": rng.exponential(10, rows),
            "unit": rng.integers(1, 1001, size=rows).astype(str),
        }
    )
    seconds = best_time(lambda: risk.analyse_log(log, risk.Penalties(50, 1000, 500), 1000, 500), 2)
    report("Analysis of a log of a million rows", seconds, "s")


if __name__ == "__main__":
    if sys.argv[1:]:  # the process whose memory is measured
        simulate(risk.AgeRenewal(1500), float(sys.argv[1]))
    else:
        main()
