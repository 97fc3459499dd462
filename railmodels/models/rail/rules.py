"""The cost of simple rules, to set beside the optimal policy.

A rule grinds a rail when it is damaged or has carried a fixed interval of traffic. It renews scrap, and it renews
instead of grinding within a margin of the height limit. The longest interval is corrective-only maintenance: it
acts only where the model forces an action. Each renewal starts afresh, so a rule's cost a step is the discounted
cost of one life over its discounted length.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from railmodels.errors import check_number
from railmodels.models.rail._batch import Batch
from railmodels.models.rail._follow import until_renewal
from railmodels.models.rail.model import GRIND, NOTHING, RENEW, Rail, _scrap
from railmodels.models.rail.solver import Solution


def interval_costs(rail: Rail) -> pd.DataFrame:
    """The yearly cost of each grinding interval, renewing only scrap and with the best margin.

    The margin is chosen without width wear, and then costed with it. A margin of 1 mm is the scrap bin alone.
    """
    batch = Batch.of([rail])
    ages, margins = np.arange(1, len(rail.mgt)), np.arange(1, batch.heights + 1)
    column = replace(batch, widths=2, narrower=np.zeros(1))
    every = _rates(column, np.repeat(ages, len(margins)), np.tile(margins, len(ages))).reshape(len(ages), -1)
    best = margins[(every <= every.min(axis=1, keepdims=True) * (1 + 1e-10)).argmax(axis=1)]
    rates = _rates(batch, np.tile(ages, 2), np.r_[np.ones_like(ages), best]) * rail.annual_mgt / rail.step
    plain, tuned = rates.reshape(2, -1)
    return pd.DataFrame(
        {
            "interval_mgt": rail.mgt[1:],
            "yearly_cost_to_scrap": plain,
            "margin_mm": np.where(tuned < plain, best, 1),
            "yearly_cost": np.minimum(tuned, plain),
        }
    )


def compare_strategies(solution: Solution, costs: pd.DataFrame, interval: float) -> pd.DataFrame:
    """What the optimal policy saves against corrective-only, the best interval and the one nearest `interval`.

    `costs` is `interval_costs(solution.rail)`.
    """
    interval = check_number("grinding_interval", interval, above=0)
    nearest = (costs["interval_mgt"] - interval).abs().idxmin()
    rows = [("optimal policy", np.nan, np.nan, solution.yearly_cost)]
    for name, row in [("corrective only", costs.index[-1]), ("given interval", nearest), ("best interval", None)]:
        for renewal, column in [("renewing at scrap", "yearly_cost_to_scrap"), ("best margin", "yearly_cost")]:
            rule = costs.loc[costs[column].idxmin() if row is None else row]
            margin = rule["margin_mm"] if column == "yearly_cost" else 1
            rows.append((f"{name}, {renewal}", rule["interval_mgt"], margin, rule[column]))
    table = pd.DataFrame(rows, columns=["strategy", "interval_mgt", "margin_mm", "yearly_cost"])
    negligible = table["yearly_cost"] <= 1e-12 * solution.rail.renewal_cost  # below the accuracy of the optimum
    saving = (100 - 100 * (solution.yearly_cost / table["yearly_cost"])).where(~negligible, 0)
    return table.assign(optimal_saves_percent=saving.clip(lower=0))


def _rates(one: Batch, ages: np.ndarray, margins: np.ndarray) -> np.ndarray:
    batch, rates = one.take(np.zeros(len(ages), int)), np.empty(len(ages))
    cells, layers, _ = batch.shape
    left = batch.heights - np.arange(cells) // batch.widths
    for part in batch.chunks():
        chunk = batch.take(part)
        work = np.where(left[:, None] <= margins[part], np.int8(RENEW), np.int8(GRIND))
        policy = np.where(np.arange(layers)[:, None] >= ages[part], work[:, None], np.int8(NOTHING))
        policy[_scrap(batch.heights, batch.widths).ravel()] = RENEW
        cost = until_renewal(chunk, policy, 0, chunk.renewal, chunk.grinding)[0, 0]
        rates[part] = cost / until_renewal(chunk, policy, 1, np.ones(1), np.ones(1))[0, 0]
    return rates
