"""A ten-year programme for 10,000 simulated sections, against its lower bound and two worst-first lists.

The network has 40 lines, with 20 levels of traffic from 4 to 42 MGT a year, two profiles and three classes of curve.
It starts with a backlog: without limits, year 1 would take 36 million and grind 2,040 km. The starved budget is below
what any plan needs in the long run, so there the bound is for plans with the same shortfall.

Both worst-first lists do the compulsory work, and then take the most worn rail first: the largest share used of its
height, its width or its traffic. One takes only the jobs that the decision map finds worth doing. The other spends the
whole budget. They follow the same limits through the same simulation as the programme.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_time, measure, report

from railmodels.models.rail import plan_programme
from railmodels.models.rail._bound import least_extra
from railmodels.models.rail._rule import simulate
from railmodels.models.rail._track import Track
from railmodels.papers import rail_decisions

SECTIONS, LINES, YEARS = 10_000, 40, 10
BUDGET, STARVED, TRAIN, VISIT = 30e6, 24e6, 1500, 3000
CLASSES = pd.DataFrame(
    [(0, "", 0.010, 0.001), (1 / 600, "high", 0.016, 0.012), (1 / 300, "high", 0.03, 0.08)],
    columns=["curvature", "position", "wear_linear", "width_wear"],
)
FITTED = pd.DataFrame({"profile": ["UIC54", "UIC60"]}).merge(CLASSES, how="cross")
PRICES = {"discount": 0.96, "grinding_cost": 9000}
CATALOGUE = rail_decisions.inputs().with_table(FITTED).with_inputs(**PRICES)


def network():
    random = np.random.default_rng(0)
    line, heavy = np.arange(SECTIONS) * LINES // SECTIONS, random.random(SECTIONS) < 0.6
    table = CLASSES.iloc[random.choice(3, SECTIONS, p=[0.75, 0.18, 0.07]), :2].reset_index(drop=True)
    table = table.assign(section=table.index, line=line, profile=np.where(heavy, "UIC60", "UIC54"))
    table["length_km"], table["annual_mgt"] = random.uniform(0.2, 1.5, SECTIONS).round(2), 4 + 2 * (line % 20)
    table["start_km"] = table.groupby("line")["length_km"].cumsum() - table["length_km"]
    table["height_mm"] = np.where(heavy, 172, 159) - np.where(heavy, 15, 13) * random.random(SECTIONS)
    table["width_mm"] = np.where(heavy, 72, 70) - random.uniform(0, 1, SECTIONS) * (1 + 3000 * table["curvature"])
    return table.assign(mgt=random.uniform(0, 300, SECTIONS), damaged=random.random(SECTIONS) < 0.02)


def compare(track, name, budget, bound, waste=0, ranking=None):
    limits = np.array([budget, TRAIN])
    outcome = simulate(track, limits, np.full(YEARS, waste), 8, 0, ranking)
    bound = bound or track.least.sum() + least_extra(track, np.maximum(limits, outcome.used), outcome.prices)
    report(f"{name}: above the bound", 100 * ((track.least.sum() + outcome.extra) / bound - 1), "%")
    report(f"{name}: beyond the budget", 100 * (outcome.used[:, 0] / budget - 1).clip(0).mean(), "%")


def main():
    table, found = network(), []
    seconds = best_time(lambda: found.append(plan_programme(table, CATALOGUE, YEARS, BUDGET, TRAIN)), 1)
    programme, track = found[0], Track(table, CATALOGUE, 0)
    report("10,000 sections, ten years, with the bound and seven other budgets", seconds, "s", at_most=30)
    report("The programme: above the bound", 100 * (programme.cost / programme.bound - 1), "%", at_most=2)
    report("The programme: standard error", 100 * programme.standard_error / programme.bound, "%")
    report("The programme: beyond the budget", 100 * programme.years["shortfall"].mean() / BUDGET, "%")

    def worn(section, state):
        return (state / (np.array([track.heights, track.widths, track.layers])[:, section] - 1)).max(axis=0)

    compare(track, "Worst first, of the jobs worth doing", BUDGET, programme.bound, 0, worn)
    compare(track, "Worst first, spending it all", BUDGET, programme.bound, 1e6, worn)
    compare(track, "The programme's rule on a starved budget", STARVED, None)
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak = measure(__file__, gap := Path(folder, "gap"))
        report(f"With visits at {VISIT:,} and a sixth more money: above the bound", float(gap.read_text()), "%")
        report("The same: time, from starting Python", seconds, "s", at_most=30)
        report("The same: peak memory", peak, "MB", at_most=1000)

        given = {"sections": Path(folder, "sections.csv"), "rail_inputs": Path(folder, "inputs.csv"), **PRICES}
        given |= {"yearly_budget": BUDGET, "grinding_km_per_year": TRAIN}
        table.to_csv(given["sections"], index=False)
        FITTED.to_csv(given["rail_inputs"], index=False)
        options = [word for pair in given.items() for word in ("-p", *pair)]
        seconds, peak = measure("-m", "railmodels", "run", "rail_decisions", *options, "--out", Path(folder, "out"))
        report("The whole tool, with its figures, report and workbook", seconds, "s", at_most=30)
        report("The whole tool: peak memory", peak, "MB", at_most=1000)


if __name__ == "__main__":
    if sys.argv[1:]:
        visited = plan_programme(network(), CATALOGUE, YEARS, BUDGET * 7 / 6, TRAIN, VISIT)
        Path(sys.argv[1]).write_text(str(100 * (visited.cost / visited.bound - 1)))
    else:
        main()
