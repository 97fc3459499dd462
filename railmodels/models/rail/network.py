"""The work list and the expected spending of a network of rail sections.

Each section follows the optimal policy of its own scenario. Sections with the same inputs share one solve.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.rail._follow import steps_to_work, work_by_step
from railmodels.models.rail.catalogue import Catalogue, _place
from railmodels.models.rail.model import _EDGE, ACTIONS, Rail
from railmodels.models.rail.solver import _solved_chunks

_OVERRIDES = tuple(f.name for f in fields(Rail) if f.type is float and f.name != "step")
_OVERSIZE = 2.0  # mm above a new rail's size that rolling and gauge tolerances can explain
_MOST_STATES = 600_000_000  # over all distinct scenarios: 50,000 of UIC60
_MOST_STEPS = 2000  # of one scenario within the plan
_MOST_WORK = 1e10  # states × steps over all distinct scenarios


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    work_list: pd.DataFrame  # a row a section, in the order given; costs are for a km
    spending: pd.DataFrame  # a row a year: expected km and money, undiscounted and without penalties
    scenarios: int  # distinct sets of inputs that were solved
    profiles: frozenset[str]  # those that the sections use, as the catalogue spells them


def plan_network(
    sections: pd.DataFrame, catalogue: Catalogue, years: int = 10, method: str = "structured"
) -> NetworkPlan:
    """What to do with each section now, what it will cost, and when work falls due.

    `sections` has the columns section, profile, height_mm, width_mm, mgt and damaged, and optionally length_km
    (else 1). A column named after a number of Rail overrides the catalogue wherever it is not blank.
    """
    years = int(check_number("plan_years", years, minimum=1, maximum=100, whole=True))
    rails, scenario = _scenarios(sections, catalogue)
    lengths = sections.get("length_km", pd.Series(1.0, sections.index)).to_numpy(float)
    cell, layer, notes = _locate(sections, rails, scenario)
    steps = np.ceil([years * rail.annual_mgt / rail.step - 1e-9 for rail in rails]).clip(1)
    if steps.max(initial=0) > _MOST_STEPS or steps @ [np.prod(rail.shape) for rail in rails] > _MOST_WORK:
        raise InputError("the spending forecast is too long for this much traffic: lower plan_years or annual_mgt")

    # Scenarios with like horizons and starting ages share a chunk, so that the forecast visits few layers.
    youngest = pd.Series(layer).groupby(scenario).min().to_numpy()
    order = np.lexsort((youngest, steps // 8))
    action, numbers, spending = np.zeros(len(sections), int), np.zeros((4, len(sections))), np.zeros((4, years))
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
        work = work_by_step(batch, policy, at, lengths[rows])
        for now, (renewed, ground) in zip(range(int(steps[chunk].max())), work, strict=False):
            amounts = np.array([renewed, ground, renewed * batch.renewal, ground * batch.grinding])
            spending += amounts @ _shares(now, step / traffic, years)

    table = pd.DataFrame({"section": sections["section"].to_numpy(), "action": np.array(ACTIONS)[action]})
    table[["expected_cost", "cost_above_new", "mgt_to_grinding", "mgt_to_renewal"]] = numbers.T
    table["length_km"], table["note"] = lengths, notes
    by_year = pd.DataFrame(spending.T, columns=["km_renewed", "km_ground", "renewal", "grinding"])
    by_year.insert(0, "year", np.arange(1, years + 1))
    by_year["total"] = by_year["renewal"] + by_year["grinding"]
    return NetworkPlan(table, by_year, len(rails), frozenset(rail.profile for rail in rails))


def _shares(now: int, duration: np.ndarray, years: int) -> np.ndarray:
    """Scenarios × years. Today's work falls in year 1; a later step's is spread over the time that the step takes."""
    edges = np.arange(years + 1)
    passed = np.tile(edges > 0, (len(duration), 1)) if now == 0 else np.clip(edges / duration[:, None] - now, 0, 1)
    return np.diff(passed.astype(float))


def _scenarios(sections: pd.DataFrame, catalogue: Catalogue) -> tuple[list[Rail], np.ndarray]:
    """The distinct scenarios, and each section's index among them."""
    inputs = sections[["profile", *(name for name in _OVERRIDES if name in sections)]].dropna(axis=1, how="all")
    scenario = inputs.groupby(list(inputs), dropna=False, sort=False).ngroup().to_numpy()
    distinct = inputs.iloc[np.unique(scenario, return_index=True)[1]]
    rails, states = [], 0
    for row, given in zip(distinct.index, distinct.to_dict("records"), strict=True):
        try:
            rails.append(catalogue.rail(**given))
        except InputError as error:
            raise InputError(f"{_place(sections, row)}: {error}") from None
        layers, heights, widths = rails[-1].shape
        if (states := states + layers * heights * widths) > _MOST_STATES:
            raise InputError(
                f"sections has {len(distinct):,} distinct sets of inputs, with over {_MOST_STATES:,} states in all: "
                "split the file, or round the inputs so that more sections share them"
            )
    return rails, scenario


def _locate(
    sections: pd.DataFrame, rails: list[Rail], scenario: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each section's cell and layer, and a note where a reading lies beyond the grid and goes to its edge.

    A bin includes its lower edge. Traffic goes to the nearest age, halves upwards.
    """
    sizes = [
        (*rail.shape, rail.step, rail.new_height, rail.height_limit, rail.new_width, rail.width_limit) for rail in rails
    ]
    layers, heights, widths, step, *limits = np.array(sizes)[scenario].T
    remarks, lost = {}, []
    for side, bins, (new, limit) in (("height", heights, limits[:2]), ("width", widths, limits[2:])):
        reading = sections[f"{side}_mm"].to_numpy(float)
        for row in np.flatnonzero(~((reading <= new + _OVERSIZE) & (reading >= limit / 2)))[:1]:
            raise InputError(
                f"{_place(sections, sections.index[row])}, column {side}_mm: {reading[row]:g} cannot be the {side} of "
                f"a rail that is {new[row]:g} mm when new and {limit[row]:g} mm at its limit. "
                "Check the profile and the unit"
            )
        remarks[f"{side} above a new rail's, read as new"] = reading > new
        remarks[f"{side} beyond the wear limit, read as scrap"] = reading < limit
        lost.append(bins - 1 - np.clip(np.floor(reading - limit + _EDGE), 0, bins - 1))
    damaged, mgt = sections["damaged"].to_numpy(bool), sections["mgt"].to_numpy(float)
    for row in np.flatnonzero(~damaged & ~(mgt >= 0))[:1]:
        raise InputError(
            f"{_place(sections, sections.index[row])}, column mgt: a sound rail needs traffic of at least 0"
        )
    remarks["traffic beyond the last age, read as the last"] = ~damaged & (mgt > (layers - 2) * step)
    layer = np.where(damaged, layers - 1, np.minimum(np.floor(mgt / step + 0.5), layers - 2))
    notes = [
        "; ".join(text for text, on in zip(remarks, row, strict=True) if on)
        for row in zip(*remarks.values(), strict=True)
    ]
    return (lost[0] * widths + lost[1]).astype(int), layer.astype(int), notes
