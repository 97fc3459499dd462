"""The generator of the example log. Run this file to write it again."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).resolve().parents[2] / "data"
EXAMPLE = DATA / "examples" / "pantograph_log_simulated.csv"
PAPER = tomllib.loads((DATA / "risk_inspection" / "inputs.toml").read_text(encoding="utf-8"))
TITLE = """\
SIMULATED failure log with the totals and the eleven defect codes of Dinmohammadi et al. (2016)
The three units and the split between codes are invented
GC wears out (Weibull shape 4 and scale 110 days) and the other codes arrive at random
"""
# For each code: its weight among the random failures, and its severity.
RANDOM = {"GZF": 14, "GJ": 12, "GV": 5, "GB": 3, "GM": 2, "GP": 2, "GA": 1, "GI": 1, "GK": 1, "GL": 1}
SEVERITY = {"GZF": 0.15, "GJ": 2.5, "GI": 3.0, "GB": 0.4, "GA": 0.5, "GK": 0.3}


def example_text():
    rng, days, units = np.random.default_rng(2016), 365 * PAPER["years"], 3
    worn = np.cumsum(110 * rng.weibull(4, (units, 12)), axis=1)
    rows = [(int(worn[unit, i]), "GC", unit) for unit, i in np.argwhere(worn < days)]
    weights = np.array(list(RANDOM.values()))
    others = rng.choice(list(RANDOM), PAPER["failures"] - len(rows) - len(RANDOM), p=weights / weights.sum())
    rows += [(rng.integers(days), str(code), rng.integers(units)) for code in [*RANDOM, *others]]
    day, code, unit = zip(*sorted(rows), strict=True)
    log = pd.DataFrame({"date": pd.Timestamp("2011-01-01") + pd.to_timedelta(day, "D"), "code": code})
    severity = rng.exponential([SEVERITY.get(name, 1.0) for name in code]) * (rng.random(len(log)) > 0.12)
    for name in "delay_minutes", "full_cancellations", "part_cancellations":
        log[name] = rng.multinomial(PAPER[name], severity / severity.sum())
    log["unit"] = [f"U{number + 1}" for number in unit]
    return TITLE + log.to_csv(index=False, lineterminator="\n")


def test_the_generator_gives_the_shipped_file():
    assert EXAMPLE.read_text(encoding="utf-8") == example_text()


def test_the_example_has_the_papers_totals_and_codes():
    log = pd.read_csv(EXAMPLE, skiprows=3)
    assert len(log) == 65
    assert log[["delay_minutes", "full_cancellations", "part_cancellations"]].sum().tolist() == [2523, 123, 71]
    assert set(log["code"]) == set(PAPER["codes"])
    assert len(PAPER["codes"]) == 11


if __name__ == "__main__":
    EXAMPLE.write_text(example_text(), encoding="utf-8")
