"""A year-by-year programme of grinding and renewal, within a budget and the reach of a grinding train."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.errors import check_number
from railmodels.models.rail import _bound, _listing, _year
from railmodels.models.rail._doubts import named
from railmodels.models.rail._rule import Outcome, simulate
from railmodels.models.rail._track import TooLarge, Track
from railmodels.models.rail.catalogue import Catalogue
from railmodels.words import listed, number, summary

_RAIL_STEPS = 8e6  # simulated for the programme itself; a trial takes a quarter
_FUTURES = (8, 2000)
_WASTES = (0.03, 0.08, 0.16, 0.3)  # of its cost that a job may waste by coming early, in the order tried
_OVERSPEND = 2.0  # the weight of money beyond a limit, against the cost of keeping within it
_NOISE = 0.01  # a forecast this near a limit is within it
_BUDGETS = (0.5, 0.75, 0.9, 1, 1.1, 1.25, 1.5, math.inf)


@dataclass(frozen=True, eq=False)
class Programme:
    """The jobs of each year, and the expected discounted cost of the network from now on. It is NaN if undiscounted."""

    jobs: pd.DataFrame  # year, section, action, cost, reason and more; year 1 is in order of priority
    years: pd.DataFrame  # a row a year: what is listed, what is expected, and any shortfall
    budgets: pd.DataFrame  # the same programme with less money and with more
    cost: float
    standard_error: float  # of the simulated part of `cost`
    bound: float  # no programme within the same limits costs less
    saving: float  # against doing only compulsory work in these years
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        now = self.jobs[self.jobs["year"] == 1]
        values = {"jobs in year 1": len(now), "their cost": float(now["cost"].sum())}
        values |= {"expected discounted cost": self.cost, "lower bound": self.bound}
        return summary(f"Programme for {len(self.years)} years", values, self.warnings)

    def advice(self, currency: str = "cost units") -> list[str]:
        """The decision and its worth, in sentences."""
        return _listing.advice(self, currency)


def plan_programme(
    sections: pd.DataFrame,
    catalogue: Catalogue,
    years: int = 10,
    yearly_budget: float | None = None,
    grinding_km_per_year: float | None = None,
    mobilisation_cost: float = 0,
    seed: int = 0,
) -> Programme:
    """Plan the work of each year: compulsory work first, and then what would cost most to put off.

    The first year's list is for doing. The later years are a forecast of what the same rule will choose, and `cost` is
    that of planning afresh by it each year. After the last year, each section follows its own decision map.

    Parameters
    ----------
    sections, catalogue
        As for `plan_network`. With the columns line and start_km, neighbouring sections can share a visit.
    years
        The length of the programme.
    yearly_budget, grinding_km_per_year
        The limits of each year, or None. Compulsory work is listed even where it passes them.
    mobilisation_cost
        The cost of a visit by the grinding train or a renewal gang, on top of the cost a km.
    seed
        Of the simulated futures.

    Examples
    --------
    >>> from railmodels.papers import rail_decisions
    >>> track = pd.DataFrame({"section": ["A", "B"], "mgt": [260, 300]})
    >>> track = track.assign(profile="UIC60", height_mm=164, width_mm=71, damaged=False)
    >>> programme = plan_programme(track, rail_decisions.inputs(), years=2, yearly_budget=25_000)
    >>> programme.jobs[["year", "section", "action"]]
       year section action
    0     1       B  grind
    1     2       A  grind
    """
    years = int(check_number("plan_years", years, minimum=1, maximum=100, whole=True))
    given = {"yearly_budget": yearly_budget, "grinding_km_per_year": grinding_km_per_year}
    limits = np.array(
        [math.inf if v is None else check_number(k, v, minimum=0, infinite=True) for k, v in given.items()]
    )
    try:
        track = Track(
            sections, catalogue, check_number("mobilisation_cost", mobilisation_cost, minimum=0, maximum=1e12)
        )
    except TooLarge as error:
        if mobilisation_cost or np.isfinite(limits).any():
            raise
        jobs, by_year = pd.DataFrame(columns=["year", "section", "action", "cost"]), pd.DataFrame(columns=["shortfall"])
        nan, why = math.nan, f"No programme was made, since {error}."
        return Programme(jobs, by_year, pd.DataFrame(), nan, nan, nan, nan, (why,), ())
    futures = int(np.clip(_RAIL_STEPS / (years * (track.steps.sum() + 2 * len(track.km))), *_FUTURES))
    few = max(futures // 4, _FUTURES[0] // 2)

    early, trial = _levelled(track, limits, years, few, seed + 1)
    outcome, least = simulate(track, limits * (1 + 1e-12), early, futures, seed), track.least.sum()
    allowed = np.maximum(limits, outcome.used)
    bound = min(_bound.least_extra(track, allowed, outcome.prices), outcome.extra)
    reactive = simulate(track, np.array([-1, -1]), 0 * early, few, seed + 1)

    cost, rows = least + outcome.extra, []
    for factor in _BUDGETS if 0 < limits[0] < math.inf else (1,):
        varied = limits * [factor, 1]
        other = outcome if factor == 1 else _levelled(track, varied, years, few, seed + 1)[1]
        change = 0.0 if factor == 1 else other.extra - trial.extra  # trials share their random numbers
        short = _shortfall(other, varied)[:, 0].sum()
        rows.append((varied[0], cost + change, change, other.used[:, 0].sum(), short))
    budgets = pd.DataFrame(rows, columns=["yearly_budget", "programme_cost", "change", "spending", "shortfall"])

    short = _shortfall(outcome, limits)
    jobs, by_year = _listing.tables(track, outcome, limits, short)
    warnings, notes = tuple(_warnings(track, by_year, limits, budgets)), tuple(_notes(track, early))
    saving = reactive.extra - trial.extra
    return Programme(jobs, by_year, budgets, cost, outcome.error, least + bound, saving, warnings, notes)


def _shortfall(outcome: Outcome, limits: np.ndarray) -> np.ndarray:
    """Years × pair. The first year's compulsory work is known, so it needs no allowance for noise."""
    over = outcome.used > limits * (1 + _NOISE)
    over[0] = np.minimum(outcome.used[0], outcome.forced[0]) > limits * (1 + 1e-9)
    return np.where(over, outcome.used - limits, 0)


def _levelled(track: Track, limits: np.ndarray, years: int, futures: int, seed: int) -> tuple[np.ndarray, Outcome]:
    """How early work may come in each year. Spare money takes on work that would overload a later year."""
    rates = np.array([1, track.price[2].sum() / track.km.sum()])  # in money

    def judged(early: np.ndarray) -> tuple[float, np.ndarray, Outcome]:
        outcome = simulate(track, limits * (1 + 1e-12), early, futures, seed)
        return outcome.extra + _OVERSPEND * (_shortfall(outcome, limits) @ rates).sum(), early, outcome

    best = judged(np.zeros(years))
    for waste in _WASTES:
        overloaded = np.flatnonzero(_shortfall(best[2], limits).any(axis=1)).max(initial=0)
        if not (best[2].used[:overloaded] < limits * (1 - _NOISE)).all(axis=1).any():
            break
        tried = judged(np.where(np.arange(years) < overloaded, waste, best[1]))
        best = tried if tried[0] < best[0] else best
    return best[1:]


def _warnings(track: Track, years: pd.DataFrame, limits: np.ndarray, budgets: pd.DataFrame) -> Iterator[str]:
    enough = budgets["yearly_budget"][budgets["yearly_budget"].between(limits[0], math.inf, "neither")]
    enough = enough[budgets["shortfall"] == 0].min()
    kinds = (("yearly_budget", "shortfall", ""), ("grinding_km_per_year", "shortfall_km", " km"))
    for limit, (name, column, unit) in zip(limits, kinds, strict=True):
        now, later = years[column].iloc[0], years.iloc[1:].query(f"{column} > 0")
        if now > 0:
            expected = ", with the repairs expected during the year," if track.steps.max() > 1 else ""
            yield (
                f"The compulsory work of year 1{expected} exceeds {name} ({number(limit, 6)}{unit}): the shortfall is "
                f"{number(now, 6)}{unit}. It is listed all the same, since a scrap or damaged rail cannot wait. Raise "
                "the limit, or restrict the traffic."
            )
        if len(later):
            remedy = f": {number(enough, 4)} would be enough" if not unit and enough > 0 else ""
            yield (
                f"Compulsory work may exceed {name} in {'years' if len(later) > 1 else 'year'} "
                f"{listed(later['year'], 10)}. The expected shortfall is {number(later[column].sum())}{unit} in all, "
                "and the programme's cost assumes that it is met. A year that runs short has no room for preventive "
                f"work, which brings more damage in the next. Raise the limit{remedy}."
            )
    if track.mobilisation and not track.lines.placed.all():
        yield (
            f"There is no start_km for {named(track.sections, ~track.lines.placed[track.lines.order])}, so every job "
            "there pays for a visit of its own. Give line and start_km, so that neighbours can share one."
        )


def _notes(track: Track, early: np.ndarray) -> Iterator[str]:
    if early.any():
        yield "Spare money and grinding bring some jobs forward, because compulsory work would overload a later year."
    if track.steps.max() > 1:
        yield (
            "Planned work is done once a year, and compulsory work as it arises. So the programme can list a job that "
            "the work list shows as not yet due."
        )
    if track.quiet.any():
        quiet = named(track.sections, track.quiet)
        yield f"The programme takes the traffic of {quiet} as {_year.LEAST_TRAFFIC} MGT a year."
