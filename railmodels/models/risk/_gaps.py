"""What the gaps between a unit's failures say of how the log was kept.

Three habits bend the hazard, which is the chance of a failure on each day since the last, with no help from wear.
Repeat reports raise it for a few days. Time in the workshop holds it near 0, and then it is level. Faults that are
only found at examinations put spikes at the multiples of their interval.

Each is sought in the life table: the failures and the units at risk on each day of age. Likelihoods are Poisson's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from railmodels.models.risk._ageing import FEWEST_LIVES, Spells

LONGEST_REPEAT, LONGEST_DOWNTIME = 30, 60  # days; anything longer must be stated
_DECISIVE = 3  # a lead in log likelihood
_PERIODS = np.r_[7:731, 365.25 / np.array([12, 6, 4, 3, 2, 1])]


def _life_table(spells: Spells) -> tuple[np.ndarray, np.ndarray]:
    """The failures, and the spells at risk, on days 1, 2, ... of age."""
    spells = spells.after()
    ages = spells.end - spells.start
    size = int(ages.max(initial=0)) + 1
    change = np.bincount(spells.entry - spells.start, minlength=size) - np.bincount(ages, minlength=size)
    return np.bincount(spells.lives, minlength=size)[1:], np.cumsum(change)[:-1]


def _lead(count: np.ndarray, other: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The log likelihood ratio against `count` being the `share` of both counts that chance would give it."""
    total = count + other
    return special.rel_entr(count, total * share) + special.rel_entr(other, total * (1 - share))


@np.errstate(divide="ignore", invalid="ignore")
def repeat_window(spells: Spells) -> int:
    """The days after a report in which the hazard stands far above what follows, or 0.

    A window that is too long costs a few lives, but one that is too short hides wear-out. So it is stretched for as
    long as the hazard seems to fall, and then by a quarter.
    """
    failures, at_risk = (np.r_[0, np.cumsum(column)] for column in _life_table(spells))
    window, needed = 0, 6.0
    while (ends := np.arange(window + 1, min(LONGEST_REPEAT, failures.size // 3) + 1)).size:
        later = np.minimum(np.outer([1, 2, 4, 8], ends) + [[4], [10], [10], [10]], failures.size - 1)
        count, other = failures[ends] - failures[window], failures[later] - failures[ends]
        share = (at_risk[ends] - at_risk[window]) / (at_risk[later] - at_risk[window])
        raised = (count * (1 - share) > 2 * other * share) & (failures[-1] - failures[ends] >= FEWEST_LIVES)
        lead = np.where(raised, _lead(count, other, share), 0).max(axis=0).round(9)
        if lead.max() < needed:
            break
        window, needed = int(ends[lead.argmax()]), 2.0
    return min(window + (window + 3) // 4, LONGEST_REPEAT)


@dataclass(frozen=True)
class Lull:
    """A time with hardly a failure after each failure: its least and mean lengths, and the day by which it is over."""

    least: int
    days: int
    over: int
    decisive: bool  # it fits much better than wear-out
    like_downtime: bool  # it ends sharply, or is brief. A long and gradual one is as much like fatigue


def lull(spells: Spells) -> Lull | None:
    """A lull and then a level hazard, if that fits about as well as the steadily rising hazard of a Weibull.

    The hazard may step up or, as when stays in the workshop vary, climb for a while. A few records may fall within the
    lull. Each of those freedoms counts against it, and so does a lull that is long beside the lives.
    """
    failures, at_risk = _life_table(spells)
    lives, age = spells.after().lives, np.arange(1.0, failures.size + 1)

    def fit(hazards: np.ndarray) -> np.ndarray:
        """The log likelihood of each row, at its best level. The hazard is 1 after the row's last day."""
        days = hazards.shape[1]
        exposure = hazards @ at_risk[:days] + at_risk[days:].sum()
        return special.xlogy(failures[:days], hazards).sum(axis=1) - lives.size * np.log(exposure)

    worn = fit((age / age[-1]) ** (np.geomspace(1, 30, 120)[:, None] - 1)).max()
    begins = np.union1d(np.arange(LONGEST_DOWNTIME), lives.min() - 1)
    grids = np.meshgrid(begins, [0, 1, 2, 3, 4.5, 6, 8, 11, 15], [1, 2], [0, 0.03, 0.1])
    allowed = grids[0] + 1 + 2 * grids[1] <= np.quantile(lives, 0.4)
    if not allowed.any():
        return None
    begin, climb, bend, stray = (grid[allowed][:, None] for grid in grids)
    mean, since = begin + np.maximum(climb, 1), np.maximum(age[: int((begin + 1 + 5 * climb).max())] - begin, 0)
    back = -np.expm1(-((since * special.gamma(1 + 1 / bend) / np.maximum(climb, 0.01)) ** bend))  # stays are Weibull
    against = (0.5 * (climb > 0) + (stray > 0) + 4 * mean / lives.mean()).ravel()
    lead = (fit(np.maximum(back, stray)) - worn - against).round(9)
    if lead[best := lead.argmax()] < -1:
        return None
    begin, climb, bend, days = (float(values[best, 0]) for values in (begin, climb, bend, mean))
    like_downtime = days <= (LONGEST_DOWNTIME if climb <= 0.1 * days else min(21, lives.mean() / 3))
    over = round(begin + max(1, 2.5 * climb / bend**0.5))
    return Lull(int(begin) + (climb == 0), round(days), over, bool(lead[best] > _DECISIVE), bool(like_downtime))


@np.errstate(divide="ignore", invalid="ignore")
def examination(spells: Spells) -> tuple[float, float]:
    """The interval at whose multiples the lives gather, and the share of them that it explains; or NaN and 0.

    Lives within a few days of the first six multiples are counted against those on either side. Sharp wear-out makes
    one broad peak too, so a peak that does not come again must be far sharper.
    """
    lives = np.sort(spells.after().lives)
    if lives.size < FEWEST_LIVES:
        return np.nan, 0.0
    period, near = (grid.ravel() for grid in np.meshgrid(_PERIODS[lives[-1] >= _PERIODS], [0, 1, 3, 7, 14]))
    period, near = period[near <= 0.085 * period], near[near <= 0.085 * period]
    far = np.maximum(3 * near + 1, np.rint(0.15 * period)).astype(int)
    centres, up_to = np.rint(np.outer(np.arange(1, 7), period)).astype(int), np.cumsum(np.bincount(lives))

    def within(days: np.ndarray) -> np.ndarray:
        return up_to.take(centres + days, mode="clip") - up_to.take(centres - days - 1, mode="clip")

    peaks = within(near)
    count, share = peaks.sum(axis=0), (2 * near + 1) / (2 * far + 1)
    other = within(far).sum(axis=0) - count
    chance = other * share / (1 - share)
    again = peaks[1:].sum(axis=0) >= np.maximum(2, 0.03 * count)
    found = (count > np.where(again, 2.5, 8) * chance) & (_lead(count, other, share) > 13)
    if not found.any():
        return np.nan, 0.0
    # Half the interval has the same peaks, but covers twice as many days to catch them.
    best = np.where(found, _lead(count, lives.size - count, (2 * near + 1) / period), -1).round(9).argmax()
    return float(period[best]), float((count - chance)[best] / lives.size)
