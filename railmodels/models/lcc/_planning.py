"""Which projects to start in which year, so that the net benefit is greatest and no year overspends.

Plan year 1 starts today. A project that starts in year y pays at the beginning of that year, y - 1 years from now,
and y - 1 must be less than its residual life. Budgets limit undiscounted payments and are not carried over.
Payments after the plan's last year count in full and are held to that last year's budget, so that a late start
cannot hide them.
"""

import time
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from railmodels.errors import InputError, check_number
from railmodels.models.lcc._appraisal import appraise, fill, payments, rank_order
from railmodels.models.lcc._blocking import budget_conflict, check_rules
from railmodels.models.lcc._formulas import CostParameters
from railmodels.models.lcc._plan import Plan, describe
from railmodels.models.lcc._problem import Problem
from railmodels.models.lcc._projects import Table, parse
from railmodels.models.lcc._selection import Selection, Starts, better, down_the_list, select

Budget = float | Sequence[float] | np.ndarray
_MOST_STARTS = 20_000


def _budgets(name: str, budget: Budget, plan_years: int) -> np.ndarray:
    amounts = list(budget) if np.ndim(budget) else [budget]  # type: ignore[arg-type]
    if len(amounts) not in (1, plan_years):
        raise InputError(f"{name} needs one number or one for each of {plan_years} plan_years, not {len(amounts)}")
    return np.resize([check_number(name, amount, minimum=0, infinite=True) for amount in amounts], plan_years)


def _problem(
    table: Table, costs: CostParameters, yearly_budget: Budget, plan_years: int, renewal_budget: Budget = 0
) -> Problem:
    plan_years = int(check_number("plan_years", plan_years, minimum=1, maximum=50, whole=True))
    budget, projects = _budgets("yearly_budget", yearly_budget, plan_years), parse(table)
    reserve = _budgets("renewal_budget", renewal_budget, plan_years)
    x, year = projects.inputs, np.arange(1, plan_years + 1)[:, None]
    allowed = (year - 1 < x["residual_life"]) & (year >= fill(x["earliest_start"])) & ~(year > x["latest_start"])
    project, delay = np.nonzero(allowed.T)
    if len(project) > _MOST_STARTS:
        raise InputError(
            f"The projects have {len(project):,} possible starts, and the limit is {_MOST_STARTS:,}. "
            "Lower plan_years, or narrow earliest_start and latest_start"
        )

    due = [
        (delay + np.floor(after + 0 * amount)[project].astype(int), amount[project]) for after, amount in payments(x)
    ]
    spending = np.zeros((max(plan_years, *(when[amount > 0].max(initial=0) + 1 for when, amount in due)), len(project)))
    for when, amount in due:
        paid = np.flatnonzero(amount)
        spending[when[paid], paid] += amount[paid]

    groups = sparse.lil_array((len(projects.groups), len(projects.names)))
    for group, members in enumerate(projects.groups.values()):
        groups[group, members] = 1
    values = appraise(projects, costs, np.arange(plan_years))
    benefit, cost = values["benefit"], values["project_cost"]
    starts = Starts(
        project, delay, benefit[project, delay], cost[project, delay], spending, x["mandatory"], groups.tocsr()
    )
    check_rules(projects, starts, plan_years)
    order = rank_order(benefit[:, 0] / cost[:, 0])
    order = order[np.argsort(~x["mandatory"][order], kind="stable")]
    return Problem(
        projects, starts, np.pad(budget, (0, len(spending) - plan_years), "edge"), plan_years, order, costs, reserve
    )


def _solve(problem: Problem, budget: np.ndarray, deadline: float, *known: np.ndarray | None) -> Selection:
    """The solver's answer or, if time ran out before it did better, the best of the `known` plans."""
    found = select(problem.starts, budget, deadline)
    return found if found.proven else Selection(better(problem.starts, found.chosen, *known), found.bound, False)


def best_plan(
    projects: Table,
    costs: CostParameters,
    yearly_budget: Budget,
    plan_years: int = 10,
    time_limit: float = 15,
    renewal_budget: Budget = 0,
) -> Plan:
    """The plan of greatest net benefit, proven optimal unless the solver needs more than `time_limit` seconds.

    Parameters
    ----------
    projects, costs
        As for `rank_projects`.
    yearly_budget
        The most that the projects may pay in a year: one amount, or one for each year. If the mandatory projects do
        not fit, an InputError says what blocks them.
    plan_years
        The years in which a project may start. Year 1 starts today.
    time_limit
        Seconds for the solver.
    renewal_budget
        Other money for the renewals that fall due: one amount a year, or one for each year. It does not change the
        plan, only the warning that renewals exceed the money left.

    Examples
    --------
    Only one of two projects fits in a year, so the one that cannot wait goes first.

    >>> from railmodels.papers import project_ranking
    >>> ditches = {"project": "Ditches", "cost": 100, "residual_life": 10}
    >>> ditches |= {"maintenance_cost": 50, "maintenance_reduction": 1}
    >>> tamping = ditches | {"project": "Tamping", "latest_start": 1}
    >>> plan = best_plan([ditches, tamping], project_ranking.inputs().costs, yearly_budget=150)
    >>> plan.starts[["start_year", "project"]].to_numpy().tolist()
    [[1, 'Tamping'], [2, 'Ditches']]
    """
    deadline = time.monotonic() + check_number("time_limit", time_limit, above=0, infinite=True)
    problem = _problem(projects, costs, yearly_budget, plan_years, renewal_budget)
    found = _solve(problem, problem.budget, deadline, down_the_list(problem.starts, problem.budget, problem.order))
    if found.chosen is not None:
        return describe(problem, found.chosen, found.bound, found.proven)
    if found.proven:
        raise InputError(
            budget_conflict(problem.projects, problem.starts, problem.budget, problem.plan_years, deadline)
        )
    raise InputError(
        f"No plan with every mandatory project was found or ruled out in {time_limit:g} s. "
        "Raise time_limit or yearly_budget"
    )


def ranked_plan(
    projects: Table, costs: CostParameters, yearly_budget: Budget, plan_years: int = 10, renewal_budget: Budget = 0
) -> Plan | None:
    """Fund mandatory projects, then the rest down the ranked list, each in the first year where it fits and pays.

    None if this leaves no room for a mandatory project.
    """
    problem = _problem(projects, costs, yearly_budget, plan_years, renewal_budget)
    chosen = down_the_list(problem.starts, problem.budget, problem.order)
    return None if chosen is None else describe(problem, chosen, np.inf, False)


def budget_curve(
    projects: Table,
    costs: CostParameters,
    yearly_budget: Budget,
    plan_years: int = 10,
    time_limit: float = 8,
    plan: Plan | None = None,
) -> pd.DataFrame:
    """The net benefit of the best plan and of the ranked list, as the budget runs from a half to three times its size.

    A budget of zero gives way to equal yearly budgets up to what starting every project at once would cost.
    The points share `time_limit`. Net benefits are NaN where no plan was found. `plan`, the best plan for the
    same arguments, saves solving that point again.
    """
    deadline = time.monotonic() + check_number("time_limit", time_limit, above=0, infinite=True)
    problem = _problem(projects, costs, yearly_budget, plan_years)
    starts, shape, scales = problem.starts, problem.budget, [0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3]
    if zero := not shape.any():
        shape, scales = shape + problem.projects.inputs["cost"].sum(), [0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1]
    rows, previous = [], None
    for point, scale in enumerate(scales):
        budget, now = scale * shape, time.monotonic()
        listed, current = down_the_list(starts, budget, problem.order), scale == (0 if zero else 1)
        if current and plan is not None:
            keys = pd.MultiIndex.from_arrays([problem.projects.names[starts.project], starts.delay + 1])
            chosen = np.flatnonzero(keys.isin(list(plan.starts[["project", "start_year"]].itertuples(index=False))))
            found = Selection(chosen, plan.upper_bound, plan.optimal)
        else:
            # A plan that fits a smaller budget fits this one.
            found = _solve(problem, budget, now + (deadline - now) / (len(scales) - point), listed, previous)
        net, previous = problem.gain(found.chosen), found.chosen
        rows.append(
            {
                "mean_yearly_budget": budget[: problem.plan_years].mean(),
                "current": current,
                "net_benefit": net,
                "upper_bound": net if found.proven else np.fmax(found.bound, net),
                "proven": found.proven,
                "ranked_net_benefit": problem.gain(listed),
            }
        )
    return pd.DataFrame(rows)
