"""Why no plan fits. Only mandatory projects can block one, since doing nothing is always affordable."""

import time
from collections.abc import Callable

import numpy as np

from railmodels.errors import InputError
from railmodels.models.lcc._projects import Projects
from railmodels.models.lcc._selection import Starts, down_the_list, fits, select
from railmodels.words import listed


def check_rules(projects: Projects, starts: Starts, plan_years: int) -> None:
    """Refuse mandatory projects that no budget could carry out."""
    for group, members in projects.groups.items():
        if len(rivals := [row for row in members if starts.mandatory[row]]) > 1:
            raise InputError(
                f"No plan fits: {projects.named(rivals)} are mandatory, but exclude each other through "
                f"exclusive_group {group[:60]!r}"
            )
    for row in np.setdiff1d(np.flatnonzero(starts.mandatory), starts.project):
        earliest, life = projects.inputs["earliest_start"][row], projects.inputs["residual_life"][row]
        limit = f"plan_years ({plan_years})" if earliest > plan_years else f"its residual_life ({life:g} years)"
        raise InputError(
            f"No plan fits: {projects.places[row]} is mandatory, but its earliest_start ({earliest:g}) is past {limit}"
        )


def _shrink(items: list[int], blocked: Callable[[list[int]], bool]) -> list[int]:
    """Drop items, in ever smaller batches, for as long as the rest still block."""
    batch = len(items)
    while batch > 1:
        batch, at = (batch + 1) // 2, 0
        while at < len(items):
            rest = items[:at] + items[at + batch :]
            if rest and blocked(rest):
                items = rest
            else:
                at += batch
    return items


def _overfull(starts: Starts, budget: np.ndarray) -> tuple[list[int], list[int], float] | None:
    """The shortest run of years whose budgets total less than mandatory projects must pay then, whenever they start."""
    own = starts.mandatory[starts.project]
    rows, first = np.unique(starts.project[own], return_index=True)
    paid = starts.spending[:, own]
    within, allowed = paid, budget
    for width in range(1, len(budget) + 1):
        least = np.minimum.reduceat(within, first, axis=1)  # first year of the run × project
        for year in np.flatnonzero(~fits(least.sum(axis=1), allowed)):
            payers = [row for row in np.argsort(-least[year], kind="stable") if least[year, row] > 0]
            return rows[payers].tolist(), list(range(year, year + width)), least[year].sum()
        within, allowed = within[:-1] + paid[width:], allowed[:-1] + budget[width:]
    return None


def _years(years: list[int]) -> str:
    if len(years) > 2 and years[-1] - years[0] == len(years) - 1:
        return f"years {years[0] + 1} to {years[-1] + 1}"
    return f"year{'s' * (len(years) > 1)} {listed([year + 1 for year in years], 20)}"


def budget_conflict(projects: Projects, starts: Starts, budget: np.ndarray, plan_years: int, deadline: float) -> str:
    """Name mandatory projects and years whose budgets conflict, as few as can be found by the deadline."""

    def blocked(rows: list[int], years: list[int]) -> bool:
        if (now := time.monotonic()) > deadline:
            return False
        only = np.isin(np.arange(len(starts.mandatory)), rows)
        limits = np.where(np.isin(np.arange(len(budget)), years), budget, np.inf)
        if down_the_list(starts, limits, np.array(rows)) is not None:
            return False
        found = select(starts, limits, now + (deadline - now) / 8, only)  # one hard case must not take all the time
        return found.chosen is None and found.proven

    rows, years = np.flatnonzero(starts.mandatory).tolist(), list(range(len(budget)))
    if len(too_big := np.setdiff1d(rows, starts.project[fits(starts.spending.T, budget).all(axis=1)])):
        rows, paid = [int(too_big[0])], starts.spending[:, starts.project == too_big[0]]
        years = np.unique((~fits(paid.T, budget)).argmax(axis=1)).tolist()  # the first year that each start overspends
        detail = f" Its largest payment is {paid.max():,.12g}."
        if len(too_big) > 1:
            detail += f" Too large on their own as well: {projects.named(too_big[1:].tolist())}."
    elif overfull := _overfull(starts, budget):
        rows, years, need = overfull
        detail = f" Whenever they start, they need {need:,.12g} then, out of {budget[years].sum():,.12g}."
    else:
        years = _shrink(years, lambda rest: blocked(rows, rest))
        rows, detail = _shrink(rows, lambda rest: blocked(rest, years)), " Every choice of start years overspends."

    who = f"project{'s' * (len(rows) > 1)} {projects.named(rows)} cannot{' all' * (len(rows) > 1)} be paid"
    amounts = listed([f"{amount:,.12g}" for amount in dict.fromkeys(budget[years])], 8)
    late = " Years after the plan have its last year's budget." if years[-1] >= plan_years else ""
    return f"No plan fits: the mandatory {who} within the yearly_budget of {_years(years)} ({amounts}).{detail}{late}"
