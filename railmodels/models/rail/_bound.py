"""A proven lower bound on the cost of any programme, by Lagrangian relaxation.

Put any prices p_t ≥ 0 on the money and the grinding of each year, and drop the limits b_t. The sections then decide
apart, each by exact backward induction. A programme whose expected use u_t is within the limits costs at least

    its cost + Σ_t p_t (u_t − b_t)  ≥  Σ_sections (least priced cost) − Σ_t p_t b_t.

That holds however the programme reacts to what the years bring. A planned job is charged the least part of a visit
that it could bear, so the bound is looser where visits are dear. What a km bears depends on its section's length. The
priced cost is concave in that charge, so a chord between a scenario's longest and shortest section lies below it.
"""

from itertools import product

import numpy as np
import pandas as pd

from railmodels.models.rail import _year
from railmodels.models.rail._track import Solved, Track

_SCALES = (0.5, 0.2, 1.0, 0.05)  # of the prices that the rule suggests, in the order tried
_MOST_WORK = 4e8  # states × steps over all the sets of prices


def least_extra(track: Track, limits: np.ndarray, offers: np.ndarray) -> float:
    """The least that any programme within `limits` (years × pair) adds to the cost without limits.

    `offers` is what one more unit would save in each year. A job that is put off competes again in the next year, so
    a year's price is its offer on top of the next year's price.
    """
    years = len(limits)
    present = np.average(track.discount, weights=track.km) ** np.arange(years)[:, None]
    suggested = np.cumsum((offers * present)[::-1], axis=0)[::-1]
    work = years * sum(
        states * _year.steps_a_year(rail) for states, rail in zip(track.states, track.rails, strict=True)
    )
    scales = [*_SCALES] if suggested.any() else [0.0] * bool(track.mobilisation or track.steps.max() > 1)
    # What a km pays for a visit of its own: the least and the most in each scenario, and each section's place between.
    own = pd.Series(track.mobilisation / track.km)
    ends = own.groupby(track.scenario).agg(["min", "max"]).to_numpy().T
    place = (own.to_numpy() - ends[0, track.scenario]) / np.maximum(ends[1] - ends[0], 1e-300)[track.scenario]
    weights = [1 - place, place] if place.any() else [1 - place]
    shared = pd.Series(track.lines.shares(track.km > 0)).groupby(track.scenario).min().to_numpy()
    scales = scales[: max(int(_MOST_WORK // (work * len(weights))), bool(track.mobilisation))]
    totals = np.array([-(scale * suggested * np.where(suggested > 0, limits, 0)).sum() for scale in scales])
    for each in track.solved() if scales else ():
        rows, at = track.starts(each)
        for (index, scale), (end, weight) in product(enumerate(scales), zip(ends, weights, strict=False)):
            visit = np.array([end * shared, end])[:, each.scenarios]
            values = _priced(each, scale * suggested, track.allowances[each.scenarios], visit)
            totals[index] += (values[at] - each.values[at]) @ (track.km * weight)[rows]
    return float(totals.max(initial=-np.inf if track.mobilisation else 0))


def _priced(each: Solved, prices: np.ndarray, allowance: np.ndarray, visit: np.ndarray) -> np.ndarray:
    """The least priced cost. `visit` is what a km bears for a planned job, and for a forced one."""
    batch, values = each.batch, each.values
    for year in range(len(prices) - 1, -1, -1):
        for now in range(each.steps - 1, -1, -1):
            money, km = prices[year, :, None] / np.maximum(batch.discount ** (year * each.steps + now), 1e-6)
            renewal, grinding = (np.array([batch.renewal, batch.grinding]) - allowance + visit[min(now, 1)]) * (
                1 + money
            )
            step = _year.options(batch, values, each.rate, renewal, grinding + km)
            values = _year.unplanned(batch, step) if now else np.minimum(step.wait, step.job)
    return values
