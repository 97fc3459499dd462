"""What following notebook 11 really costs, on simulated track whose level is continuous and whose truth is known.

Sixty sections have ten years of readings. For 40 more years, at every half year, the growing history is fitted again
and each section gets the policy's action. The policy is solved once, on the first fit. The simple rules run on the same
track. The floor knows every level for nothing, and tamps in the last step before the limit. It is not attainable, so
regret against it is overstated. Costs are the example's, as even yearly amounts.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import report

from railmodels.models import track
from railmodels.models.track._process import MEASURE, RENEW, TAMP, Process
from railmodels.numerics import pomdp

sys.path.insert(0, str(Path(__file__).parents[1] / "track"))
from planted_track import COSTS, LIMIT, follow, rule, simulate

WORLDS = {"steady growth": {}, "shocks of 0.1 mm a root year": {"shocks": 0.1}, "growth that speeds up": {"bend": 1.5}}


def rerun(geometry, first):
    """The policy, as a user would follow it: add the new rows to the file, and fit again."""
    every, rows = np.arange(len(first.sections)), [geometry]
    process = Process(first, every, LIMIT, COSTS, 0.5)
    matrices = process.transitions, process.observations, process.costs
    policy = pomdp.solve(*matrices, process.discount, process.starts(), 0.025, None, 10)

    def decide(step, readings, last, level):
        day = first.as_of + pd.DateOffset(months=6 * step)
        new = pd.DataFrame({"section": first.sections, "date": day, "sd_mm": readings, "tamped": False})
        done = new.assign(date=day - pd.DateOffset(months=6), sd_mm=np.nan, tamped=True)
        rows.extend([new[last == MEASURE], done[np.isin(last, (TAMP, RENEW))]])
        found = track.fit(pd.concat(rows), day)
        now = Process(replace(first, _levels=found._levels), every, LIMIT, COSTS, 0.5)
        actions = policy.action(now.beliefs)[now.belief]
        return actions, actions == MEASURE

    return decide


def main():
    for name, world in WORLDS.items():
        geometry, truth = simulate(seed=1, **world)
        found = track.fit(geometry)
        plan = track.plan(found, track.forecast(found, track.limits(geometry, LIMIT)), COSTS)
        simple, start = plan.strategies.iloc[1], plan.sections.set_index("section")["sd_mm"][truth.index].to_numpy()
        level = float(simple["strategy"].split()[2])
        ahead = 0.5 * truth["rate"].to_numpy() * 1.34 ** world.get("bend", 0) + world.get("shocks", 0)
        ways = {
            "at the limit": rule(LIMIT, 1, start),
            "the simple rule": rule(level, round(2 * simple["years_between_runs"]), start),
            "the policy": rerun(geometry, found),
            "the floor": lambda step, readings, last, level, ahead=ahead: (TAMP * (level + ahead >= LIMIT), False),
        }
        true = {way: follow(decide, truth, **world) for way, decide in ways.items()}
        claimed = dict(zip(ways, plan.strategies["yearly_cost"].iloc[[0, 1, 3]], strict=False))
        for way, cost in true.items():
            said = f" (the tool says {claimed[way]:,.0f})" if way in claimed else ""
            report(f"{name}: {way}{said}", cost / 1000, "thousand a year")
        saving = 100 * (1 - true["the policy"] / true["at the limit"])
        report(f"{name}: saving (the tool says {plan.saving_percent:.0f}%)", saving, "%", at_least=0)
        report(f"{name}: warnings", len(found.warnings + plan.warnings))


if __name__ == "__main__":
    main()
