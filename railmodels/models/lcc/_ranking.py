"""The ranking, and the reasons to doubt it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import check_number
from railmodels.models.lcc._appraisal import _streams, appraise, fill, rank_order
from railmodels.models.lcc._formulas import CLASSES, CostParameters
from railmodels.models.lcc._projects import Projects, Table, parse
from railmodels.words import listed, number

_MATERIAL = 0.1  # a ratio or a net benefit that moves by less than this share does not count as changing places
_HIGHEST_RATE = 0.2
_PLAUSIBLE_RATIOS = (0.02, 100)
GIVE_THE_COST = "Give cost_after_renewal, the yearly cost of the renewed asset, to compare whole lives."


def rank_projects(projects: Table, costs: CostParameters, start_year: int = 1) -> pd.DataFrame:
    """Each project's benefits and cost as values today, best benefit-cost ratio first.

    Parameters
    ----------
    projects
        A DataFrame or a list of dicts, with a row for each project and the columns of the projects table.
    costs
        The discount rate and the prices that all projects share.
    start_year
        When the projects start. Year 1 starts today. One whose residual life has run out by then is left out.

    Returns
    -------
    A row for each project. `after_residual_life` is what whole lives add to the chapter's four benefits, and is 0
    without `cost_after_renewal`. `ratio_if_new_is_free` takes a blank `cost_after_renewal` as 0. The frame's `attrs`
    hold `warnings` and `notes`.

    Examples
    --------
    A patch that keeps costly track in use seems to pay, until whole lives are compared.

    >>> from railmodels.papers import project_ranking
    >>> costs = project_ranking.inputs().costs
    >>> patch = {"project": "Patch", "cost": 1.5e6, "residual_life": 3, "residual_life_with": 15}
    >>> patch |= {"maintenance_cost": 400e3, "maintenance_cost_with": 300e3, "maintenance_growth": 0.05}
    >>> patch |= {"renewal_cost": 5e6, "renewal_interval": 40}
    >>> whole = patch | {"project": "Patch, whole life", "cost_after_renewal": 40e3}
    >>> rank_projects([patch, whole], costs)["benefit_cost_ratio"].round(2).tolist()
    [1.6, -0.68]
    """
    delay = int(check_number("start_year", start_year, minimum=1, maximum=200, whole=True)) - 1
    return ranked(parse(projects), costs, delay)


def ranked(projects: Projects, costs: CostParameters, delay: int = 0) -> pd.DataFrame:
    values = {name: column[:, 0] for name, column in appraise(projects, costs, delay).items()}
    later, cost = values.pop("after_residual_life"), values["project_cost"]
    ratio = values["benefit"] / cost
    frame = pd.DataFrame({"project": projects.names, "benefit_cost_ratio": ratio, **values})
    frame["net_benefit"], frame["after_residual_life"] = frame["benefit"] - cost, later
    frame["ratio_if_new_is_free"] = benefit_if_new_is_free(projects, costs, delay)[:, 0] / cost
    frame = frame.iloc[[row for row in rank_order(ratio) if delay < projects.inputs["residual_life"][row]]]
    turns, notes = _whole_lives(projects, frame)
    warnings = (*_out_of_scale(projects, costs, frame), *turns)
    frame = frame.reset_index(drop=True)
    frame.insert(0, "rank", np.arange(1, len(frame) + 1))
    frame.attrs = {"warnings": warnings, "notes": notes}
    return frame


def benefit_if_new_is_free(projects: Projects, costs: CostParameters, delay: Any) -> np.ndarray:
    """The benefits with each blank cost_after_renewal taken as 0.

    The chapter's rule amounts to a new asset that costs as much to run as the old one does with the project. The
    truth should lie between that and a new asset that costs nothing.
    """
    free = projects.inputs | {"cost_after_renewal": fill(projects.inputs["cost_after_renewal"])}
    return appraise(replace(projects, inputs=free), costs, delay)["benefit"]


def prices_used(projects: Table) -> tuple[str, ...]:
    """The fields of `CostParameters`, besides the discount rate, on which these projects' benefits depend."""
    x = parse(projects).inputs
    harm = sum(fill(x[name]) for name in CLASSES)
    used = {
        "consequence_costs": harm,
        "passenger_minute_cost": x["passengers"],
        "freight_minute_cost": x["freight_kilotonnes"],
        "base_derailment_rate": np.isnan(x["derailments"]) * x["length_km"] * (harm + fill(x["damage_cost"])),
    }
    return tuple(name for name, amounts in used.items() if np.any(amounts > 0))


def _whole_lives(projects: Projects, ranking: pd.DataFrame) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Warnings and notes on the years that the chapter's rule leaves out. The index of `ranking` is the row."""
    ratio, other = ranking["benefit_cost_ratio"], ranking["ratio_if_new_is_free"]
    net, other_net = ranking["net_benefit"], (other - 1) * ranking["project_cost"]
    crosses = (ratio > 1) != (other > 1)
    overtaken = (ratio > 1) & (other < (1 - _MATERIAL) * ratio) & (ratio.shift(-1) > other)
    for members in projects.groups.values():  # a plan chooses between rivals by their net benefits
        rivals = net[net.index.isin(members)].sort_values(ascending=False, kind="stable")
        if len(rivals) > 1 and rivals.iloc[1] > 0:
            overtaken[rivals.index[0]] |= other_net[rivals.index[0]] < rivals.iloc[1]

    def moves(chosen: pd.Series) -> str:
        rows = (other - ratio)[chosen].abs().sort_values(ascending=False, kind="stable").index
        return listed((f"{projects.named([row])} (ratio {ratio[row]:.2f} to {other[row]:z.2f})" for row in rows), 3)

    effects = {
        f"would change whether {moves(crosses)} would pay": crosses,
        f"would put {moves(overtaken & ~crosses)} behind another project": overtaken & ~crosses,
    }
    warnings, notes = [], []
    if found := [text for text, chosen in effects.items() if chosen.any()]:
        warnings.append(
            "The ranking could turn on the running costs after the residual life, which are left out. A renewed asset "
            f"that is cheap to run {', and '.join(found)}. {GIVE_THE_COST}"
        )
    elif (open_ended := ranking.index[~np.isclose(ratio, other, rtol=1e-9)]).size:
        notes.append(
            f"Running costs after the residual life are left out for {projects.named(open_ended)}. They change no "
            f"verdict. {GIVE_THE_COST}"
        )
    x = projects.inputs
    once = ~np.isnan(x["cost_after_renewal"]) & (x["renewal_cost"] > 0) & np.isnan(x["renewal_interval"])
    if once.any():
        notes.append(
            f"Only the first renewal counts for {projects.named(np.flatnonzero(once))}. Give renewal_interval to "
            "count the later ones too."
        )
    return tuple(warnings), tuple(notes)


def _out_of_scale(projects: Projects, costs: CostParameters, ranking: pd.DataFrame) -> list[str]:
    warnings, rate, x = [], costs.discount_rate, projects.inputs
    if rate > _HIGHEST_RATE:
        advice = f"For a factor of {rate:g}, give {1 / rate - 1:.3g}." if rate > 0.5 else "Write 4% as 0.04."
        kind = "looks like a discount factor" if rate > 0.5 else "is very high"
        warnings.append(f"discount_rate is {rate:g}, or {number(100 * rate)}% a year, which {kind}. {advice}")
    ratio, (least, most) = ranking["benefit_cost_ratio"], _PLAUSIBLE_RATIOS
    units = "Check that every amount is in the same unit, and not some in thousands or millions."
    if (ratio > most).any():
        who = projects.named(ranking.index[ratio > most])
        warnings.append(f"The benefits of {who} are over {most} times the cost. {units}")
    elif 0 < ratio.max() < least and not x["mandatory"].all():
        warnings.append(f"No project returns even {least:.0%} of its cost. {units}")
    last_year = np.maximum(x["residual_life"] - 1, 0)
    worn = sum(c * np.maximum(1 + d, 1) ** last_year for c, d, _, _ in _streams(x, costs, 0).values())
    if (dearer := x["cost_after_renewal"] > worn).any():
        warnings.append(
            f"For {projects.named(np.flatnonzero(dearer))}, cost_after_renewal is more than the worn asset ever "
            "costs in a year, which flatters putting the renewal off. It should be one year's safety, punctuality "
            "and maintenance costs, counted as in the other columns."
        )
    return warnings
