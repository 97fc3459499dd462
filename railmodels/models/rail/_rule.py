"""The yearly rule that makes a programme, followed through many simulated futures.

Each year the compulsory jobs come first. Money and grinding are held back for the forced work that the rest of the
year is expected to bring. The other jobs are then taken in order of what putting them off for a year would cost, for
each unit spent, while they fit. That goes in rounds, since a job lowers the reserve and lets a neighbour share its
visit. Arrays over rails are futures × sections, flattened.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from railmodels.models.rail._track import Track
from railmodels.models.rail.model import GRIND, NOTHING, RENEW

_JOBS = (RENEW, GRIND)
_ROUNDS = 12
_FIRST_SHARES = (0.35, 0.5, 0.7)  # of what is left, so that the neighbours of the best jobs can still compete
_SAVED = 0.85  # of a visit by joining one now: the job might have shared a visit later too

Ranking = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Outcome:
    """Means over the futures. A pair is (money, km ground)."""

    extra: float  # the discounted cost above the least without limits
    error: float  # its standard error
    used: np.ndarray  # years × pair
    forced: np.ndarray  # years × pair: the part of `used` that was compulsory
    prices: np.ndarray  # years × pair: what one more unit would have saved
    chances: np.ndarray  # years × (renewals, grindings) × sections
    first: np.ndarray  # the actions as the first year starts
    first_regrets: np.ndarray  # actions × sections


def simulate(
    track: Track, limits: np.ndarray, early: np.ndarray, futures: int, seed: int, ranking: Ranking | None = None
) -> Outcome:
    """Follow the rule for as many years as `early` has.

    In each, spare money brings forward the jobs that waste less than `early` of their cost. `ranking` gives another
    order to the jobs, from their sections and states.
    """
    count = len(track.km)
    section, state = np.tile(np.arange(count), futures), np.tile(track.start, futures)
    extra, records = np.zeros(futures), []
    for year, waste in enumerate(early):
        now = _Year(track, section, state, np.random.default_rng([seed, year]))
        compulsory = now.booked()
        prices = now.fill(limits, waste, ranking)
        if not year:
            first = now.action[:count].copy(), now.regrets[:, :count].copy()
        extra += now.added().reshape(futures, count) @ track.discount**year
        jobs = np.array([now.action == job for job in _JOBS]) + now.forced[:2]
        totals = (each.mean(axis=1) + now.reserve() for each in (now.booked(), compulsory))
        records.append((*totals, prices, jobs.reshape(2, futures, count).mean(axis=1)))
        state = now.later
    used, forced, prices, chances = map(np.array, zip(*records, strict=True))
    return Outcome(extra.mean(), extra.std(ddof=1) / np.sqrt(futures), used, forced, prices, chances, *first)


class _Year:
    """One year in every future: the jobs booked so far, and how the year then turns out."""

    def __init__(self, track: Track, section: np.ndarray, state: np.ndarray, random: np.random.Generator) -> None:
        self.track, self.section, self.state, self.random = track, section, state, random
        self.shape = len(section) // len(track.km), len(track.km)
        self.regrets = wait, renew, grind = track.regrets(section, state)
        self.action = np.where(np.isinf(wait), np.where(grind < renew, GRIND, RENEW), NOTHING).astype(np.int8)
        self.later, self.forced = track.year(section, state, self.action, random)

    def marks(self, job: int) -> np.ndarray:
        return (self.action == job).reshape(self.shape)

    def booked(self) -> np.ndarray:
        """Pair × futures: what the jobs take."""
        track, marks = self.track, {job: self.marks(job) for job in _JOBS}
        money = sum(np.einsum("fs,s->f", marks[job], track.price[job]) for job in _JOBS)
        if track.mobilisation:
            money += track.mobilisation * sum(track.lines.opens(marks[job]).sum(axis=1) for job in _JOBS)
        return np.array([money, np.einsum("fs,s->f", marks[GRIND], track.km)])

    def reserve(self) -> np.ndarray:
        """The pair that forced work takes later in the year, on average. Each such job needs its own visit."""
        jobs = self.forced[:2].reshape(2, *self.shape).mean(axis=1)
        return np.array([(jobs * (self.track.price[1:] + self.track.mobilisation)).sum(), jobs[1] @ self.track.km])

    def added(self) -> np.ndarray:
        """Each rail's regret, with the visits really made in place of the allowance for them."""
        track, added = self.track, np.take_along_axis(self.regrets, self.action[None], axis=0)[0]
        if track.mobilisation:
            visits = sum(track.lines.opens(self.marks(job)).ravel() for job in _JOBS) + self.forced[2]
            added += track.mobilisation * visits - track.allowance[self.section] * ((self.action > 0) + self.forced[2])
        return added

    def fill(self, limits: np.ndarray, waste: float, ranking: Ranking | None) -> np.ndarray:
        """Book jobs while they fit. Returns the saving for each unit of the pair that the best job left out offers."""
        track, visit, count = self.track, self.track.mobilisation, self.shape[1]
        free = np.flatnonzero(self.action == NOTHING)
        gains, price = self.regrets[0, free] - self.regrets[1:, free], track.price[1:, self.section[free]]
        hopeful = (gains + _SAVED * visit + waste * (price + visit) > 0).any(axis=0)
        rails, gains, price = free[hopeful], gains[:, hopeful], price[:, hopeful]
        for turn in range(_ROUNDS + 1):
            room = (limits - self.reserve())[:, None] - self.booked()
            future, km = rails // count, track.km[self.section[rails]] * [[0], [1]]
            beside = np.array([track.lines.beside(self.marks(j)).ravel()[rails] for j in _JOBS]) if visit else 0
            cost, gain = price + visit * (1 - beside), gains + _SAVED * visit * beside
            affordable = cost <= room[0, future]
            fits = affordable & (km <= room[1, future].clip(0)) & (gain + waste * cost > 0)
            some = np.flatnonzero(fits.any(axis=0))
            if not some.size or turn == _ROUNDS:
                break
            at = np.where(fits, gain, -np.inf)[:, some].argmax(axis=0), some
            worth = gain[at] / np.maximum(cost[at], 1e-9)
            if ranking:
                worth = ranking(self.section[rails[some]], self.state[:, rails[some]])
            share = _FIRST_SHARES[turn] if visit and turn < len(_FIRST_SHARES) else 1
            taken = _best_first(future[some], worth, cost[at], km[at], room, share)
            self._book(rails[some[taken]], at[0][taken] + 1)
            left = self.action[rails] == NOTHING
            rails, gains, price = rails[left], gains[:, left], price[:, left]
        offers = np.zeros((2, self.shape[0]))
        np.maximum.at(offers[0], future, np.where(affordable, 0, gains / np.maximum(cost, 1e-9)).max(axis=0))
        np.maximum.at(offers[1], future, np.where(affordable[1], gains[1] / km[1], 0))
        return offers.mean(axis=1) * np.isfinite(limits)

    def _book(self, rails: np.ndarray, jobs: np.ndarray) -> None:
        self.action[rails] = jobs
        outcome = self.track.year(self.section[rails], self.state[:, rails], jobs, self.random)
        self.later[:, rails], self.forced[:, rails] = outcome


def _best_first(
    future: np.ndarray, worth: np.ndarray, cost: np.ndarray, km: np.ndarray, room: np.ndarray, share: float
) -> np.ndarray:
    """In each future, the jobs of most `worth` up to the first that does not fit, or until `share` of the room is used.

    Once the grinding train is full, renewals go on.
    """
    order = np.lexsort((-worth.astype(np.float32), future))
    future, taken = future[order], np.ones(len(order), bool)
    first = np.searchsorted(future, future)
    for need, left in ((km[order], room[1, future]), (cost[order], room[0, future])):
        before = (need * taken).cumsum() - need * taken
        before -= before[first]
        taken &= (need == 0) | ((before + need <= left) & (before <= share * left))
    return order[taken]
