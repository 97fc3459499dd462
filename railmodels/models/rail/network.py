"""The work list and the expected spending of a network of rail sections.

Each section follows the optimal policy of its own scenario. Sections with the same inputs share one solve.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.rail import _doubts, _sections
from railmodels.models.rail._follow import steps_to_work, waiting_regret, work_by_step
from railmodels.models.rail.catalogue import Catalogue
from railmodels.models.rail.model import ACTIONS, NOTHING, Rail, _scrap
from railmodels.models.rail.solver import _solved_chunks
from railmodels.words import summary

_MOST_STEPS = 2000  # of one scenario within the plan
_MOST_WORK = 1e10  # states × steps over all distinct scenarios


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    """What each section needs, with no limit on money or machines."""

    work_list: pd.DataFrame  # a row a section, in the order given
    spending: pd.DataFrame  # a row a year: expected km and money, undiscounted
    scenarios: int  # distinct sets of inputs that were solved
    profiles: frozenset[str]  # those that the sections use, as the catalogue spells them
    warnings: tuple[str, ...] = ()
    commonest: dict[str, Rail] = field(default_factory=dict)  # the two kinds of rail with the most km, by title

    def __repr__(self) -> str:
        due = self.work_list[self.work_list["action"] != ACTIONS[NOTHING]]
        values = {"sections": len(self.work_list), "jobs due": len(due), "their cost": float(due["cost_now"].sum())}
        return summary("Work list", values, self.warnings)


def plan_network(
    sections: pd.DataFrame, catalogue: Catalogue, years: int = 10, method: str = "structured"
) -> NetworkPlan:
    """What to do with each section now, what it will cost, and when work falls due.

    A scrap or damaged rail is never left alone, whatever the penalty.

    Parameters
    ----------
    sections
        The columns section, profile, height_mm, width_mm, mgt and damaged, and optionally length_km (else 1).
        curvature and position choose a class of curve. A column named after a number of Rail overrides the
        catalogue wherever it is not blank. Every column is carried into the work list.
    catalogue
        The inputs of each profile and class of curve.
    years
        The length of the spending forecast.
    method
        One of METHODS.

    Examples
    --------
    >>> from railmodels.papers import rail_decisions
    >>> track = pd.DataFrame({"section": ["A", "B"], "height_mm": [164, 170], "mgt": [290, 50]})
    >>> track = track.assign(profile="UIC60", width_mm=71, damaged=False)
    >>> plan_network(track, rail_decisions.inputs()).work_list["action"].tolist()
    ['grind', 'do nothing']
    """
    years = int(check_number("plan_years", years, minimum=1, maximum=100, whole=True))
    found, lengths = _sections.scenarios(sections, catalogue), _sections.lengths(sections)
    rails, scenario = found.rails, found.index
    cell, layer, notes = _sections.locate(sections, rails, scenario)
    steps = np.ceil([years * rail.annual_mgt / rail.step - 1e-9 for rail in rails]).clip(1)
    if steps.max(initial=0) > _MOST_STEPS or steps @ [np.prod(rail.shape) for rail in rails] > _MOST_WORK:
        raise InputError("the spending forecast is too long for this much traffic: lower plan_years or annual_mgt")

    # Scenarios with like horizons and starting ages share a chunk, so that the forecast visits few layers.
    youngest = pd.Series(layer).groupby(scenario).min().to_numpy()
    order = np.lexsort((youngest, steps // 8))
    action, numbers, spending = np.zeros(len(sections), int), np.zeros((4, len(sections))), np.zeros((4, years))
    delay, scrap = np.zeros(len(sections)), np.zeros(len(sections), bool)
    for positions, batch, rates, values, policy in _solved_chunks([rails[index] for index in order], method):
        chunk = order[positions]
        columns = pd.Index(chunk).get_indexer(scenario)
        rows = np.flatnonzero(columns >= 0)
        at = cell[rows], layer[rows], columns[rows]
        step, traffic = np.array([(rails[index].step, rails[index].annual_mgt) for index in chunk]).T
        from_new = rates / np.where(batch.discount < 1, 1 - batch.discount, np.nan)
        action[rows] = policy[at]
        numbers[:2, rows] = np.maximum(values[at] + from_new[at[2]], 0), values[at] - values[0, 0, at[2]]
        numbers[2:, rows] = np.array(steps_to_work(batch, policy, at)) * step[at[2]]
        delay[rows] = waiting_regret(batch, values, rates, at) * (traffic / step)[at[2]] * lengths[rows]
        scrap[rows] = _scrap(batch.heights, batch.widths).ravel()[at[0]]
        work = work_by_step(batch, policy, at, lengths[rows])
        for now, (renewed, ground) in zip(range(int(steps[chunk].max())), work, strict=False):
            amounts = np.array([renewed, ground, renewed * batch.renewal, ground * batch.grinding])
            spending += amounts @ _shares(now, step / traffic, years)

    table = pd.DataFrame({"section": sections["section"].to_numpy(), "action": np.array(ACTIONS)[action]})
    table[["expected_cost", "cost_above_new", "mgt_to_grinding", "mgt_to_renewal"]] = numbers.T
    table["length_km"], table["note"] = lengths, notes
    table["cost_now"] = cost = lengths * np.choose(action, [0, found.each("renewal_cost"), found.each("grinding_cost")])
    table["priority"] = _priorities(action != NOTHING, delay, cost, scrap | sections["damaged"].to_numpy(bool))
    table["compulsory"] = np.isinf(delay)
    table["curve_class"] = np.array([kind.name if kind else "" for kind in found.classes])[scenario]
    by_year = pd.DataFrame(spending.T, columns=["km_renewed", "km_ground", "renewal", "grinding"])
    by_year.insert(0, "year", np.arange(1, years + 1))
    by_year["total"] = by_year["renewal"] + by_year["grinding"]
    doubts = [*_doubts.discount_doubts(rails), *_doubts.life_doubts(sections, found, numbers[3])]
    if not sections.attrs.get("simulated"):
        doubts += [*_doubts.class_doubts(sections, found, catalogue.classes), *_doubts.wear_doubts(sections, found)]
    profiles, table = frozenset(rail.profile for rail in rails), _sections.carried(table, sections)
    return NetworkPlan(table, by_year, len(rails), profiles, tuple(doubts), _commonest(found, lengths))


def _commonest(found: _sections.Scenarios, lengths: np.ndarray) -> dict[str, Rail]:
    """The two kinds of rail with the most km, each as its commonest scenario."""
    pairs = zip(found.rails, found.classes, strict=True)
    titles = [f"{rail.profile}, {kind.name}" if kind else rail.profile for rail, kind in pairs]
    km = pd.Series(np.bincount(found.index, lengths)).groupby(pd.Series(titles), sort=False)
    return {title: found.rails[km.idxmax()[title]] for title in sorted(km.sum().nlargest(2).index)}


def _shares(now: int, duration: np.ndarray, years: int) -> np.ndarray:
    """Scenarios × years. Today's work falls in year 1; a later step's is spread over the time that the step takes."""
    edges = np.arange(years + 1)
    passed = np.tile(edges > 0, (len(duration), 1)) if now == 0 else np.clip(edges / duration[:, None] - now, 0, 1)
    return np.diff(passed.astype(float))


def _priorities(due: np.ndarray, delay: np.ndarray, cost: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """The rank of each job that is due: past a `limit`, then otherwise forced, then by `delay` over `cost`."""
    order = np.lexsort((-(delay / np.maximum(cost, 1e-9)).astype(np.float32), ~limit, ~due))
    return np.where(due, np.argsort(order) + 1, np.nan)
