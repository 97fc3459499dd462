"""A chosen set of starts as a `Plan`: its tables, and the reasons to doubt it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from railmodels.models.lcc._problem import Problem, budget_doubts, held_back, late_starts
from railmodels.models.lcc._ranking import ranked
from railmodels.models.lcc._renewals import renewals_due, shortfall_warning
from railmodels.models.lcc._selection import fits
from railmodels.words import listed, number, summary

_WIDE_GAP = 0.01
_NO_RENEWALS = pd.DataFrame({"year": [], "project": [], "amount": [], "funded": np.array([], dtype=bool)})
_NO_ROOM = "no room in the budget"


@dataclass(frozen=True, repr=False)
class Plan:
    """Which projects start in which year, what they pay, and the renewals that fall due meanwhile."""

    starts: pd.DataFrame  # start_year, project, benefit, project_cost, net_benefit (values today), paid_after_plan
    payments: pd.DataFrame  # project, year, amount (undiscounted)
    years: pd.DataFrame  # year, budget, spending, in_plan, renewals, shortfall (renewals less the money left)
    left_out: pd.DataFrame  # project, reason
    lone_groups: tuple[str, ...]  # exclusive groups of one project, which exclude nothing and may be misspelt
    net_benefit: float
    upper_bound: float  # no plan has a greater net benefit; inf for the ranked list
    optimal: bool  # proven so
    renewals: pd.DataFrame = field(default_factory=_NO_RENEWALS.copy)  # year, project, amount (undiscounted), funded
    warnings: tuple[str, ...] = ()  # those of the ranking too
    notes: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        """The most that a better plan could add, as a share of the bound or the net benefit, whichever is larger."""
        return _gap(self.net_benefit, self.upper_bound)

    @property
    def schedule(self) -> pd.DataFrame:
        """The payments and the renewals due, in order of time: year, project, action and undiscounted amount."""
        paid = self.payments.assign(action=np.where(self.payments["project"].duplicated(), "later payment", "start"))
        due = self.renewals.assign(action="the asset must be renewed")
        both = pd.concat([each[["year", "project", "action", "amount"]] for each in (paid, due)])
        return both.sort_values("year", kind="stable", ignore_index=True)

    def advice(self, currency: str = "", curve: pd.DataFrame | None = None) -> tuple[str, ...]:
        """What to start now and what the plan saves, then what it commits, as sentences.

        With the plan's `budget_curve`, they compare it with the ranked list and with the next larger budget.
        """

        def money(amount: float) -> str:
            return f"{number(float(amount))} {currency}".strip()

        years, total = int(self.years["in_plan"].sum()), len(self.starts) + len(self.left_out)
        if self.starts.empty:
            pays = (self.left_out["reason"] == _NO_ROOM).any()
            why = "those that would pay do not fit the budget" if pays else "none pays in a year when it may start"
            sentences = [f"Fund no project: {why}."]
        else:
            first = self.starts["start_year"].min()
            names = listed((f"“{name[:60]}”" for name in self.starts["project"][self.starts["start_year"] == first]), 3)
            when = "now" if first == 1 else f"in year {first}"
            effect = "saves" if self.net_benefit >= 0 else "loses"
            sentences = [
                f"Start {names} {when}; the {years}-year plan funds {len(self.starts):,} of {total:,} "
                f"project{'s' * (total > 1)} and {effect} {money(abs(self.net_benefit))} net, in today's money.",
                "That is against funding none of them, and counts their cost of "
                f"{money(self.starts['project_cost'].sum())}.",
                f"Year {first} takes {money(self.years['spending'][first - 1])}.",
                "On these figures, no other plan within the budget does better." * self.optimal,
            ]
        if (later := self.starts["paid_after_plan"].sum()) > 0:
            sentences.append(f"It commits {money(later)} after year {years}.")
        if len(self.renewals):
            sentences.append(f"Renewals for {money(self.renewals['amount'].sum())} also fall due within the plan.")
        if curve is not None:
            now, slight = curve[curve["current"]].iloc[0], _WIDE_GAP * abs(self.net_benefit)
            if (less := self.net_benefit - now["ranked_net_benefit"]) > slight:
                sentences.append(f"Simply funding down the ranking would save {money(less)} less.")
            larger = curve[curve["mean_yearly_budget"] > now["mean_yearly_budget"]]
            for row in larger[larger["net_benefit"] > self.net_benefit + slight].head(1).itertuples():
                extra, more = row.mean_yearly_budget - now["mean_yearly_budget"], row.net_benefit - self.net_benefit
                sentences.append(f"Another {money(extra)} a year of budget would save {money(more)} more.")
        return tuple(filter(None, sentences))

    def __repr__(self) -> str:
        values = {
            "projects funded": f"{len(self.starts):,} of {len(self.starts) + len(self.left_out):,}",
            "start in year 1": listed(self.starts["project"][self.starts["start_year"] == 1]) or "none",
            "net benefit": self.net_benefit,
            "proven optimal": self.optimal,
        }
        return summary("Plan", values, self.warnings)


def describe(problem: Problem, chosen: np.ndarray, bound: float, optimal: bool) -> Plan:
    projects, starts, last = problem.projects, problem.starts, problem.plan_years
    chosen = chosen[np.argsort(starts.delay[chosen], kind="stable")]
    names, spending = projects.names[starts.project[chosen]], starts.spending[:, chosen]
    start, year = np.nonzero(spending.T)
    delay = np.full(len(projects.names), np.nan)
    delay[starts.project[chosen]] = starts.delay[chosen]
    renewals = renewals_due(projects, delay, last)
    years = _years(problem, spending[: max(last, year.max(initial=0) + 1)].sum(axis=1), renewals)
    net = problem.gain(chosen)
    bound = net if optimal else float(max(bound, net))
    lone = tuple(group for group, members in projects.groups.items() if len(members) == 1)

    ranking = ranked(projects, problem.costs)
    warnings = [*budget_doubts(problem), *ranking.attrs["warnings"], *late_starts(problem, chosen, ranking)]
    warnings, notes = warnings + shortfall_warning(years, renewals), list(ranking.attrs["notes"])
    notes += held_back(problem, chosen)
    if lone:
        warnings.append(
            f"Only one project is in exclusive_group {listed(repr(group[:60]) for group in lone)}, so it excludes "
            "nothing. Check the spelling, or both rivals may be funded."
        )
    if not optimal and np.isfinite(bound):
        (warnings if _gap(net, bound) > _WIDE_GAP else notes).append(
            f"Time ran out before the plan was proven best. A better one could add at most {number(bound - net)}, or "
            f"{number(100 * _gap(net, bound), 2)}%. Raise time_limit to narrow that."
        )
    return Plan(
        starts=pd.DataFrame(
            {
                "start_year": starts.delay[chosen] + 1,
                "project": names,
                "benefit": starts.benefit[chosen],
                "project_cost": starts.cost[chosen],
                "net_benefit": starts.gain[chosen],
                "paid_after_plan": spending[last:].sum(axis=0),
            }
        ),
        payments=pd.DataFrame({"project": names[start], "year": year + 1, "amount": spending[year, start]}),
        years=years,
        left_out=_left_out(problem, chosen),
        lone_groups=lone,
        net_benefit=net,
        upper_bound=bound,
        optimal=optimal,
        renewals=renewals,
        warnings=tuple(warnings),
        notes=tuple(notes),
    )


def _gap(net: float, bound: float) -> float:
    return np.inf if np.isinf(bound) else (bound - net) / (max(abs(bound), abs(net)) or 1)


def _years(problem: Problem, spending: np.ndarray, renewals: pd.DataFrame) -> pd.DataFrame:
    year, last = np.arange(1, len(spending) + 1), problem.plan_years
    budget, due = problem.budget[: len(year)], np.bincount(renewals["year"] - 1, renewals["amount"], len(year))
    money = budget + np.pad(problem.renewal_budget, (0, len(year) - last))
    return pd.DataFrame(
        {
            "year": year,
            "budget": budget,
            "spending": spending,
            "in_plan": year <= last,
            "renewals": np.where(year <= last, due, np.nan),
            "shortfall": np.where(fits(spending + due, money), 0.0, spending + due - money),
        }
    )


def _left_out(problem: Problem, chosen: np.ndarray) -> pd.DataFrame:
    starts, names = problem.starts, problem.projects.names
    reasons = np.full(len(names), "no start year is open", dtype=object)
    reasons[starts.project] = "does not pay in any start year"
    reasons[starts.project[starts.gain > 0]] = _NO_ROOM
    funded = np.isin(np.arange(len(names)), starts.project[chosen])
    for members in problem.projects.groups.values():
        for winner in np.array(members)[funded[members]]:
            reasons[members] = f"excluded by {names[winner]}"
    rows = problem.order[~funded[problem.order]]
    return pd.DataFrame({"project": names[rows], "reason": reasons[rows]})
