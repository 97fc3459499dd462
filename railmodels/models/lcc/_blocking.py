"""Why no plan fits. Only mandatory projects can block one, since doing nothing is always affordable."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from railmodels.errors import InputError
from railmodels.models.lcc._projects import Projects
from railmodels.models.lcc._selection import Starts, down_the_list, fits, select


def _listed(items: Sequence[object], most: int = 8) -> str:
    words = [str(item) for item in items[:most]] + ([f"{len(items) - most} more"] if len(items) > most else [])
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _names(projects: Projects, rows: Sequence[int]) -> str:
    return _listed([repr(projects.names[row][:60]) for row in rows])


def check_rules(projects: Projects, starts: Starts, plan_years: int) -> None:
    """Refuse mandatory projects that no budget could carry out."""
    for group, members in projects.groups.items():
        if len(rivals := [row for row in members if starts.mandatory[row]]) > 1:
            raise InputError(
                f"No plan fits: {_names(projects, rivals)} are mandatory, but exclude each other through "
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


def budget_conflict(projects: Projects, starts: Starts, budget: np.ndarray, plan_years: int, deadline: float) -> str:
    """Name mandatory projects and years whose budgets conflict. Given time, none of either could be left out."""

    def blocked(rows: list[int], years: list[int]) -> bool:
        if time.monotonic() > deadline:
            return False
        only = np.isin(np.arange(len(starts.mandatory)), rows)
        limits = np.where(np.isin(np.arange(len(budget)), years), budget, np.inf)
        if down_the_list(starts, limits, np.array(rows)) is not None:
            return False
        found = select(starts, limits, deadline, only)
        return found.chosen is None and found.proven

    rows, years = np.flatnonzero(starts.mandatory).tolist(), list(range(len(budget)))
    too_big = np.setdiff1d(rows, starts.project[fits(starts.spending.T, budget).all(axis=1)])
    rows = [int(too_big[0])] if len(too_big) else _shrink(rows, lambda rest: blocked(rest, years))
    years = _shrink(years, lambda rest: blocked(rows, rest))

    who = f"project{'s' * (len(rows) > 1)} {_names(projects, rows)} cannot{' all' * (len(rows) > 1)} be paid"
    when = f"year{'s' * (len(years) > 1)} {_listed([year + 1 for year in years], 12)}"
    amounts = _listed([f"{amount:,.12g}" for amount in dict.fromkeys(budget[years])])
    each = starts.spending[years][:, np.isin(starts.project, rows)].sum(axis=0)
    owners = starts.project[np.isin(starts.project, rows)]
    least = sum(each[owners == row].min() for row in rows)
    need = f" At least {least:,.12g} falls due then, whatever the start." if least > budget[years].sum() else ""
    late = " Years after the plan have its last year's budget." if years[-1] >= plan_years else ""
    return f"No plan fits: the mandatory {who} within the yearly_budget of {when} ({amounts}).{need}{late}"
