"""Whether notebook 09's advice is right on simulated logs: 40 units over three years, a failure costing 8 renewals.

The logs are in `tests/risk/planted_logs.py`. Repeat reports and time in the workshop are left to be detected. Regret is
the true long-run cost of the advice over that of the true best age. The baseline is the simple alternative: fit a
Weibull to the gaps between each unit's days with a record, less half a day for rounding, and renew at its best age if
the shape's 95% interval is above 1.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from harness import report

from railmodels.numerics.fitting import fit_weibull
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.replacement import best_age, cost_rate

sys.path.insert(0, str(Path(__file__).parents[1] / "risk"))
from planted_logs import PLANNED, REPAIR, analyse, minimal_repair, renewals

RUNS = 60
NO_AGEING = {
    "no time in the workshop": {},
    "7 days in the workshop": {"away": 7},
    "random stays of 7 days on average": {"away": lambda rng, size: rng.exponential(7, size)},
    "30% reported again": {"repeats": 0.3},
    "faults found at a 90-day examination": {"examined": 90, "late": 3},
}
WEAR_OUT = {
    "shape 3": (3, {}),
    "shape 3, 30% reported again": (3, {"repeats": 0.3}),
    "shape 1.5": (1.5, {}),
}


def baseline(log):
    log = log.sort_values("date")
    following = log.groupby("unit")["date"].shift(-1)
    gaps = (following.fillna(log["date"].max()) - log["date"]).dt.days
    fit = fit_weibull(gaps[gaps > 0].to_numpy() - 0.5, following.notna()[gaps > 0].to_numpy())
    return best_age(Weibull(**fit.parameters), PLANNED, REPAIR).age if fit.intervals["shape"][0] > 1 else np.inf


def advice(make):
    """A row for each run: the code's own columns, whether the run warned, and the baseline's age."""
    rows = []
    for run in range(RUNS):
        analysis = analyse(log := make(np.random.default_rng([16, run])))
        rows.append({**analysis.codes.iloc[0], "warned": bool(analysis.warnings), "baseline": baseline(log)})
    return pd.DataFrame(rows).fillna({"interval_days": np.inf})


def main():
    for name, habits in NO_AGEING.items():
        runs = advice(lambda rng, habits=habits: renewals(rng, 1, 60, **habits))
        print(f"  No ageing, {name}")
        report("  runs with an interval", 100 * np.isfinite(runs["interval_days"]).mean(), "%", at_most=10)
        report("  the same for the baseline", 100 * np.isfinite(runs["baseline"]).mean(), "%")
        report("  runs with a warning", 100 * runs["warned"].mean(), "%", at_least=90 if "examined" in habits else None)
    for name, (shape, habits) in WEAR_OUT.items():
        runs = advice(lambda rng, shape=shape, habits=habits: renewals(rng, shape, 200, **habits))
        best = best_age(life := Weibull(shape, 200), PLANNED, REPAIR)
        print(f"  Wear-out, {name}: the best age is {best.age:.0f} days")
        for whose, ages in ("", runs["interval_days"]), (", baseline", runs["baseline"]):
            close, target = abs(ages / best.age - 1) <= 0.25, 100 if habits and not whose else None
            regret = cost_rate(life, ages.to_numpy(), PLANNED, REPAIR) / best.cost_rate - 1
            report(f"  runs within 25% of the best{whose}", 100 * close.mean(), "%", at_least=target)
            report(f"  median regret{whose}", 100 * np.median(regret), "%")
        report("  runs with a warning", 100 * runs["warned"].mean(), "%")
    runs = advice(lambda rng: minimal_repair(rng, 2, 10))
    print("  Minimal repair, at a rate that rises in proportion to age")
    report("  runs that say the units are ageing", 100 * (runs["finding"] == "ageing units").mean(), "%")
    denied = runs["advice"].str.contains("will not help").mean()
    report("  runs that say preventive work will not help", 100 * denied, "%", at_most=0)
