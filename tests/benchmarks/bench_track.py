"""Notebook 11 on simulated readings: how well it fits, how often it warns, and how long a large network takes.

The alternative to pooling is each section's own least-squares slope, with the same tampings. The large file has 10,000
sections of 20 readings, at one line speed and then at five, each of which has its own limit and policy.
"""

import json
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import measure, report

from railmodels.models import track
from railmodels.models.track._cycles import Lines, starts

sys.path.insert(0, str(Path(__file__).parents[1] / "track"))
from planted_track import LIMIT, simulate


def accuracy(name, geometry, truth):
    found = track.fit(geometry)
    table = track.forecast(found, track.limits(geometry, LIMIT)).set_index("section").loc[truth.index]
    rows, years = found.readings, (LIMIT - truth["level"]).clip(lower=0) / truth["rate"]
    times = (rows["date"] - found.as_of).dt.days.to_numpy() / 365.25
    own = Lines(rows["section"].factorize()[0], times, rows["sd_mm"].to_numpy(), starts(rows["cycle"])).slopes
    median = found.growth_mm_per_year / truth["rate"].median()
    report(f"{name}: error of the median rate", 100 * abs(median - 1), "%", at_most=10)
    report(f"{name}: error of the reading error", 100 * abs(found.reading_error_mm / 0.2 - 1), "%", at_most=10)
    for way, rates in [("pooled", table["growth_mm_per_year"]), ("alone", own)]:
        report(f"{name}: median error of a section's rate, {way}", 100 * abs(rates / truth["rate"] - 1).median(), "%")
    held = years.between(table["years_to_limit_low"], table["years_to_limit_high"])
    report(f"{name}: 90% intervals that hold the time to the limit", 100 * held.mean(), "%")


def main():
    geometry, truth = simulate(10_000)
    accuracy("marked", geometry, truth)
    accuracy("detected", geometry.drop(columns="tamped"), truth)
    accuracy("6 readings", *simulate(2000, 6))
    for name, world in {"steady growth": {}, "shocks": {"shocks": 0.1}, "speeding up": {"bend": 1.5}}.items():
        warned = [bool(track.fit(simulate(seed=seed, **world)[0]).warnings) for seed in range(40)]
        report(f"{name}: files of 60 sections that get a warning", 100 * np.mean(warned), "%")
    limits = {80: 3.75, 120: 2.5, 160: 1.85, 200: 1.6, 250: 1.15}
    speeds = np.array(list(limits))[geometry["section"].factorize()[0] % 5]
    mixed = geometry.assign(speed_kmh=speeds, sd_mm=geometry["sd_mm"] * [limits[each] / LIMIT for each in speeds])
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in [("one limit", geometry), ("five limits", mixed.round({"sd_mm": 2}))]:
            rows.to_csv(file := Path(folder, "runs.csv"), index=False)
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = "-m railmodels run track_quality -p geometry".split()
            seconds, peak = measure(*command, file, "--out", Path(folder, "out"))
            spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            report(f"10,000 sections, {name}: the whole run ({spent:.0f} s of CPU)", seconds, "s", at_most=60)
            report(f"10,000 sections, {name}: memory", peak, "MB", at_most=1000)
            gap = json.loads(Path(folder, "out/results.json").read_text("utf-8"))["gap_percent"]
            report(f"10,000 sections, {name}: gap to the bound", gap, "%")
