"""Speed and memory of the Monte-Carlo comparison of strategies, and of the analysis of a failure log.

A cycle runs from one renewal to the next. Only cycles begun within the fleet's life are counted. Each strategy is timed
alone, on a component with six causes, with its set-up, formulas and intervals: the best of three runs. Memory is the
peak of a fresh process, for 1 million and for 100 million cycles. The log is a CSV file of a million rows over ten
years, on 1,000 units. Of its 200 codes, 20 wear out and have repeat reports, and the rest come at random. It goes
through the whole of notebook 09, from the command line to the report.
"""

import json
import sys
import tempfile
from pathlib import Path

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

    seconds = best_time(lambda: risk.choose_strategy(component(), 100, 0.9), 2)
    report("Four strategies at their best intervals, with 1,000 fleet lives", seconds, "s")

    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder, "log.csv"))
        seconds, peak = measure(
            "-m", "railmodels", "run", "failure_log", "-p", "log", path, "--out", Path(folder, "out")
        )
        results = json.loads(Path(folder, "out", "results.json").read_text())
    report("Notebook 09 on a log of a million rows", seconds, "s", at_most=30)
    report("  peak memory", peak, "MB", at_most=1000)
    report("  codes with an interval, where 20 wear out", results["codes_with_interval"], at_least=20)


def write_log(path, rows=1_000_000, days=3650, units=1000):
    rng = np.random.default_rng(0)
    worn = np.cumsum(400 * rng.weibull(3, (20, units, 20)), axis=2)
    code, unit, _ = np.nonzero(worn < days)
    day, again = worn[worn < days], rng.random(code.size) < 0.3
    rest = rows - code.size - again.sum()
    day = np.r_[day, day[again] + rng.exponential(3, again.sum()), rng.uniform(0, days, rest)]
    log = {
        "date": np.datetime64("2015-01-01") + day.astype(int),
        "code": np.char.add("C", np.r_[code, code[again], rng.integers(20, 200, rest)].astype(str)),
        "delay_minutes": rng.exponential(10, rows).round(),
        "unit": 1 + np.r_[unit, unit[again], rng.integers(units, size=rest)],
    }
    pd.DataFrame(log).sort_values("date").to_csv(path, index=False)


if __name__ == "__main__":
    if sys.argv[1:]:  # the process whose memory is measured
        simulate(risk.AgeRenewal(1500), float(sys.argv[1]))
    else:
        main()
