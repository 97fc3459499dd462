"""Seeded, invented portfolios for the tests and the benchmark."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from railmodels.models.lcc import CostParameters

DATA = Path(__file__).parents[2] / "data"
COSTS = CostParameters(**tomllib.loads((DATA / "vatn_rail_industry/cost_parameters.toml").read_text("utf-8")))


def random_portfolio(size, seed, mandatory=0.03, grouped=0.2):
    """Projects of 0.1 to 3 million, with spread and repeated costs, exclusive groups, start windows and ranges."""
    rng = np.random.default_rng(seed)

    def sometimes(share, values):
        return np.where(rng.random(size) < share, values, np.nan)

    cost = np.round(np.exp(rng.uniform(np.log(1e5), np.log(3e6), size)), -3)
    life = rng.integers(2, 16, size)
    repeat = sometimes(0.25, cost)
    renewal = np.round(cost * rng.uniform(1, 10, size), -3)
    frame = pd.DataFrame(
        {
            "project": [f"Project {number + 1}" for number in range(size)],
            "cost": cost,
            "cost_year_2": sometimes(0.4, np.round(cost * rng.uniform(0.2, 1, size), -3)),
            "repeat_cost": repeat,
            "repeat_after": np.where(np.isnan(repeat), np.nan, rng.integers(3, 9, size)),
            "residual_life": life,
            "residual_life_with": life + rng.integers(1, 12, size),
            "renewal_cost": renewal,
            "renewal_interval": sometimes(0.8, rng.integers(25, 50, size)),
            "restores": rng.random(size) < 0.3,
            "mandatory": rng.random(size) < mandatory,
            "earliest_start": sometimes(0.1, 2),
            "cost_low": 0.9 * cost,
            "cost_high": 1.5 * cost,
            "renewal_cost_low": 0.7 * renewal,
            "renewal_cost_high": 1.2 * renewal,
        }
    )
    for kind in ("safety", "punctuality", "maintenance"):
        frame[f"{kind}_cost"] = np.round(cost * rng.uniform(0, 0.12, size))
        frame[f"{kind}_reduction"] = rng.uniform(0.2, 0.9, size).round(2)
        frame[f"{kind}_growth"] = rng.uniform(0, 0.1, size).round(2)
        frame[f"{kind}_growth_with"] = rng.uniform(0, 0.04, size).round(2)
    rivals = (rng.random(size) < grouped) & ~frame["mandatory"]
    frame["exclusive_group"] = np.where(rivals, [f"site {n // 2}" for n in np.cumsum(rivals) - 1], "")
    return frame
