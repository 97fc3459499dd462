"""Simulated track geometry. Run this file to write the example in data/examples again."""

from pathlib import Path

import numpy as np
import pandas as pd

from railmodels.models.track import Costs

LIMIT, COSTS = 2.5, Costs(240, 5000, 11_000, 10_000, 100_000, 0.04)
EXAMPLE = Path(__file__).parents[2] / "data/examples/track_geometry_simulated.csv"


def _grown(level, rates, years, rng, bend, shocks, limit=LIMIT):
    drift = rates * np.clip(level / (0.75 * limit), 0.05, 2) ** bend
    return level + drift * years + shocks * np.sqrt(years) * rng.standard_normal(len(level))


def _tamped(level, rng):
    return 0.269 + 0.49 * level + 0.08 * rng.standard_normal(len(level))


def simulate(
    sections=60,
    readings=20,
    months=6,
    limit=LIMIT,
    error=0.2,
    median=0.0926,
    spread=0.756,
    bend=0.0,
    shocks=0.0,
    seed=0,
):
    """Readings, and each section's true rate and last level. A section is tamped after a reading beyond `limit`.

    `bend` makes growth faster at a higher level, and `shocks` adds a random walk, in mm for the root of a year.
    """
    rng, step = np.random.default_rng(seed), months / 12
    rates = median * np.exp(spread * rng.standard_normal(sections))
    level, due, rows = limit * rng.uniform(0.45, 0.92, sections), np.zeros(sections, bool), []
    names = [f"S{number:0{len(str(sections))}}" for number in range(1, sections + 1)]

    for run in range(readings):
        level = _grown(level, rates, step / 2, rng, bend, shocks, limit)
        level = _grown(np.where(due, _tamped(level, rng), level), rates, step / 2, rng, bend, shocks, limit)
        read = np.maximum(level + error * rng.standard_normal(sections), 0.05).round(2)
        date = pd.Timestamp("2015-04-15") + pd.DateOffset(months=run * months)
        rows.append(pd.DataFrame({"section": names, "date": date, "sd_mm": read, "tamped": due}))
        due = read >= limit
    geometry = pd.concat(rows).sort_values(["section", "date"], ignore_index=True)
    return geometry, pd.DataFrame({"rate": rates, "level": level}, pd.Index(names, name="section"))


def follow(decide, truth, steps=80, bend=0.0, shocks=0.0):
    """The even yearly cost of `decide`, which says each half year what to do, and where to record at its end."""
    rng, level, rates = np.random.default_rng(0), truth["level"].to_numpy(), truth["rate"].to_numpy()
    actions, discounts, spent = np.zeros(len(level), int), (1 + COSTS.discount_rate) ** (-np.arange(steps) / 2), []
    for step in range(steps):
        readings = np.maximum(level + 0.2 * rng.standard_normal(len(level)), 0.05)
        actions, recorded = decide(step, readings, actions, level)
        tamping = np.where(level >= LIMIT, COSTS.corrective_cost, COSTS.tamping_cost)
        done = np.choose(actions, [level, level, _tamped(level, rng), 1.0])
        rates = np.where(actions == 3, np.median(truth["rate"]), rates)
        level = _grown(done, rates, 0.5, rng, bend, shocks)
        beyond = np.clip((np.maximum(done, level) - LIMIT) / abs(level - done), 0, 1) / 2
        work = np.choose(actions, [0, 0, tamping, COSTS.renewal_cost])
        spent.append((work + COSTS.recording_cost * recorded + COSTS.overrun_cost * beyond).sum())
    return 2 * np.average(spent, weights=discounts)


def rule(threshold, steps, start):
    """Record every `steps`, and tamp on a reading beyond `threshold`. The first decision is from the levels `start`."""

    def decide(step, readings, last, level):
        return 2 * (step % steps == 0) * ((readings if step else start) >= threshold), (step + 1) % steps == 0

    return decide


def example():
    geometry = simulate(seed=1)[0]
    dates, tamped = geometry["date"].dt.strftime("%Y-%m-%d"), np.where(geometry["tamped"], "yes", "no")
    return geometry.assign(date=dates, tamped=tamped, speed_kmh=120).to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    EXAMPLE.write_text(example(), "utf-8")
