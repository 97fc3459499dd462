"""Reading decision maps, fitting inputs to statements about them, and seeing how they move with the inputs."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail.catalogue import Catalogue
from railmodels.models.rail.model import GRIND, NOTHING, RENEW, Rail, _scrap
from railmodels.models.rail.solver import Solution, solve_many

_MOST_STATES = 50_000_000  # over all the variants of one call
_MOST_RADII = 10


def grinding_front(solution: Solution) -> pd.Series:
    """By height, the least traffic at which a sound rail of full width is ground; NaN where it never is."""
    grinds = solution.policy[:-1, :, 0] == GRIND
    mgt = np.where(grinds.any(axis=0), solution.rail.mgt[grinds.argmax(axis=0)], np.nan)
    return pd.Series(mgt, pd.Index(solution.rail.heights, name="height_mm"), name="mgt")


def describe_map(solution: Solution) -> dict[str, Any]:
    """The features by which the thesis describes a map. A range of heights runs from bin edge to bin edge, in mm."""
    rail, policy = solution.rail, solution.policy
    scrap, grinds = _scrap(*rail.shape[1:]), policy[:-1] == GRIND
    renewed = (policy[-2:] == RENEW).all(axis=2)  # the heights renewed at every width: when oldest, and when damaged
    ages = np.flatnonzero(grinds.any(axis=(1, 2)))
    earliest = grinds[ages[:1]].any(axis=(0, 2))
    front = grinding_front(solution).dropna().to_numpy()
    turn = int(front.argmin()) if front.size else 0
    above, below = np.diff(front[: turn + 1]), np.diff(front[turn:])
    signs = np.sign(above[above != 0])

    def span(heights: np.ndarray) -> str:
        edges = rail.heights[heights]
        return f"{edges.min():g} to {edges.max() + 1:g}" if edges.size else "none"

    return {
        "damaged_heights_renewed": int(renewed[1].sum()),
        "damaged_renewal_mm": span(renewed[1]),
        "damaged_grinding_elsewhere": bool((policy[-1][~renewed[1][:, None] & ~scrap] == GRIND).all()),
        "damaged_always_worked": bool((policy[-1] != NOTHING).all()),
        "scrap_always_renewed": bool((policy[:, scrap] == RENEW).all()),
        "oldest_heights_renewed": int(renewed[0].sum()),
        "oldest_renewal_mm": span(renewed[0]),
        "first_grinding_mgt": solution.first_grinding_mgt,
        "last_grinding_mgt": float(rail.mgt[ages].max(initial=-math.inf)),
        "first_grinding_mm": span(earliest),
        "grinding_mm": span(grinds.any(axis=(0, 2))),
        "no_grinding_below_mm": float(rail.heights[grinds.any(axis=(0, 2))].min(initial=rail.new_height)),
        "low_rails_run_on": bool((policy[:-2, ~grinds.any(axis=(0, 2))[:, None] & ~scrap] == NOTHING).all()),
        "tendencies_above": int(signs.size and 1 + np.count_nonzero(np.diff(signs))),
        "later_below": bool((below >= 0).all() and (below > 0).any()),
        "slope_below": float(below[below > 0].mean()) if (below > 0).any() else math.nan,  # MGT a mm
    }


def variants(rail: Rail, **grid: Iterable[float]) -> list[Rail]:
    """`rail` with every combination of the given inputs. Combinations that imply no valid model are left out."""
    axes = [list(values) for values in grid.values()]
    if (count := math.prod(map(len, axes))) * math.prod(rail.shape) > _MOST_STATES:
        raise InputError(f"{count:,} combinations of {' and '.join(grid)} are too many: give fewer values")
    rails = []
    for values in itertools.product(*axes):
        inputs: dict[str, Any] = dict(zip(grid, values, strict=True))
        with suppress(InputError):
            rails.append(replace(rail, **inputs))
    return rails


def calibrate(rail: Rail, statements: Mapping[str, Any], **grid: Iterable[float]) -> pd.DataFrame:
    """Score every combination in `grid` by how many `statements`, named as in `describe_map`, its map makes true.

    A map is a step function of the inputs, so the best fit is a region and not a point. The best rows come first.
    """
    rows = []
    for solution in solve_many(variants(rail, **grid)):
        features = describe_map(solution)
        matched = sum(features[name] == value for name, value in statements.items())
        rows.append((*(getattr(solution.rail, name) for name in grid), matched, solution.cost_from_new))
    table = pd.DataFrame(rows, columns=[*grid, "matched", "cost_from_new"])
    return table.sort_values("matched", ascending=False, kind="stable", ignore_index=True)


def agreement(solution: Solution, others: Sequence[Solution]) -> np.ndarray:
    """For each state, the share of `others` that choose the same action; NaN if there are none."""
    if not others:
        return np.full(solution.rail.shape, np.nan)
    return np.sum([other.policy == solution.policy for other in others], axis=0) / len(others)


def curve_factors(
    model: Mapping[str, float], profile: str, radii: Sequence[float], mean_mgt: float, mean_curvature: float
) -> pd.DataFrame:
    """A wear factor for straight track, and for the upper and the lower rail at each radius in metres.

    `model` holds the terms of the height model M4. They move only its intercept, which cancels in the transition
    probabilities. So we assume that the whole wear curve scales as M4 does at the mean traffic, taking 1 for the
    mean of the two rails at the mean curvature.
    """

    if len(radii) > _MOST_RADII:
        raise InputError(f"curve_radii takes at most {_MOST_RADII} values, not {len(radii)}")

    def wear(curvature: float, position: str) -> float:
        level = model["intercept"] + model.get(f"profile:{profile}", 0) + model.get(f"position:{position}", 0)
        slope = model["curvature"] + model.get(f"curvature:{position}", 0)
        return level + model["mgt"] * mean_mgt + model["mgt_squared"] * mean_mgt**2 + slope * curvature

    typical = (wear(mean_curvature, "upper") + wear(mean_curvature, "lower")) / 2
    places = [(math.inf, "zero"), *itertools.product(radii, ("upper", "lower"))]
    rows = [(radius, position, wear(1 / radius, position) / typical) for radius, position in places]
    return pd.DataFrame(rows, columns=["radius_m", "position", "wear_factor"])


def curve_maps(rail: Rail, factors: pd.DataFrame) -> dict[str, Solution]:
    """The map for each row of `curve_factors`, by title. A place whose scaled curve is not valid is left out."""
    rails = {}
    for radius, position, factor in factors.itertuples(index=False):
        title = "Straight track" if math.isinf(radius) else f"Radius {radius:g} m, {position} rail"
        for scaled in variants(rail, wear_factor=[rail.wear_factor * factor]):
            rails[title] = scaled
    return dict(zip(rails, solve_many(list(rails.values())), strict=True))


def curve_table(catalogue: Catalogue, rail: Rail, factors: pd.DataFrame) -> pd.DataFrame:
    """A row for the map of each class of curve in `catalogue`. If it has none, those of `curve_maps(rail, factors)`.

    A class's wear_factor is its height wear over that of all rail of its profile, and its renewal_mgt is the expected
    traffic from new to renewal.
    """
    known = [kind for kind in catalogue.classes if catalogue._describes(kind.profile, kind.inputs)]
    rails = {f"{kind.profile}, {kind.name}": catalogue._rail_in(kind, kind.profile) for kind in known}
    maps = dict(zip(rails, solve_many(list(rails.values())), strict=True)) or curve_maps(rail, factors)
    table = summarise(maps)
    table["height_wear"] = [each.rail._height_rate for each in maps.values()]
    table["width_wear"] = [each.rail.width_wear for each in maps.values()]
    table["renewal_mgt"] = [each._life_mgt for each in maps.values()]
    table["yearly_cost"] = [each.yearly_cost for each in maps.values()]
    if known:
        whole = [catalogue.rail(k.profile)._height_rate if catalogue._describes(k.profile, {}) else 0 for k in known]
        table["wear_factor"] = (table["height_wear"] / whole).replace(math.inf, math.nan)
    return table


def summarise(solutions: Mapping[str, Solution]) -> pd.DataFrame:
    """A row a map: its main features and its cost."""
    shown = ["damaged_heights_renewed", "oldest_heights_renewed", "first_grinding_mgt", "first_grinding_mm"]
    rows = [
        (name, s.rail.wear_factor, *map(describe_map(s).get, shown), s.renew_states, s.grind_states, s.cost_from_new)
        for name, s in solutions.items()
    ]
    return pd.DataFrame(rows, columns=["map", "wear_factor", *shown, "renew_states", "grind_states", "cost_from_new"])
