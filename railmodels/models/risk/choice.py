"""Which of the four strategies to follow: each at its own best interval, ranked by long-run cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from railmodels.errors import check_number
from railmodels.models.risk import _search
from railmodels.models.risk.component import Component, minimise_cost_per_hour, minimise_risk_cost
from railmodels.models.risk.simulation import compare_strategies
from railmodels.models.risk.strategies import AgeRenewal, Inspection, PeriodicRenewal, _Strategy, long_run
from railmodels.words import number, summary

_UNPLANNED, _PERIODIC, _INSPECT, _AGE = _NAMES = (
    "run to failure",
    "periodic renewal",
    "reliability-centred inspection",
    "risk-based interval",
)
_ACTIONS = {
    _PERIODIC: "Renew on a fixed schedule, every {}",
    _INSPECT: "Inspect every {}",
    _AGE: "Renew at an age of {}",
}
_LEAST_SAVING = 0.1  # percent; a strategy must save this much against running to failure to be advised


@dataclass(frozen=True, eq=False, repr=False)
class StrategyChoice:
    """The advised `strategy`, its `interval` (inf for none), its long-run cost, and its saving against run to failure.

    `table` has a row for each of the `plans`: the columns of `compare_strategies`, with `rank`, `action`,
    `best_interval` and `long_run_saving_percent`. `action` is the advice in words.
    """

    strategy: str
    interval: float
    cost_per_hour: float
    saving_percent: float
    action: str
    plans: Mapping[str, _Strategy]
    table: pd.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def ranked(self) -> pd.DataFrame:
        """The table, cheapest first, without the strategies that are at their best when they do nothing."""
        table = self.table
        return table[(table["interval"] < math.inf) | (table["strategy"] == _UNPLANNED)].sort_values("rank")

    def __repr__(self) -> str:
        rates = {"long-run cost": self.cost_per_hour, "saving against run to failure, %": self.saving_percent}
        return summary(self.action, rates, self.warnings)


def choose_strategy(
    component: Component,
    inspection_cost: float,
    detection: float = 1.0,
    *,
    renewal_age: float | None = None,
    periodic_interval: float | None = None,
    inspection_interval: float | None = None,
    years: float = 30,
    units: int = 1,
    histories: int = 1000,
    seed: int = 0,
    time_unit: str = "hours",
) -> StrategyChoice:
    """Put each strategy at its best interval, and advise the one with the least long-run cost.

    The long-run cost is the mean cost between two renewals over the mean time between them, in today's prices. A
    simulation of the fleet's life then gives present values, and checks that the life is long enough for that ranking.

    Parameters
    ----------
    component
        Its causes give the cost of each failure, and the warning time in which an inspection can see it coming.
    inspection_cost, detection
        The cost of one inspection, and the chance that one within the warning time sees the defect.
    renewal_age, periodic_interval, inspection_interval
        Fix a strategy's interval. None takes its best. Where no renewal age pays but Eq. 13 has a minimum, that T*
        takes its row, to show what following the paper would cost.
    years, units, histories, seed
        The simulation, as for `compare_strategies`.
    time_unit
        The name of the unit of age, for the sentences.

    Examples
    --------
    >>> from railmodels.models.risk import Cause
    >>> from railmodels.numerics.lifetimes import Weibull
    >>> wear = Cause("wear", Weibull.from_mean(3, 20_000), cost=9_400, warning_time=2_000)
    >>> choice = choose_strategy(Component([wear], planned_cost=1_500), inspection_cost=50, detection=0.9)
    >>> choice.action, round(choice.cost_per_hour, 3)
    ('Inspect every 1,000 hours', 0.135)
    """
    check_number("inspection_cost", inspection_cost, minimum=0)
    check_number("detection", detection, above=0, maximum=1)
    fixed = {
        "periodic_interval": periodic_interval,
        "inspection_interval": inspection_interval,
        "renewal_age": renewal_age,
    }
    for name, value in fixed.items():
        check_number(name, 1 if value is None else value, above=0)

    def plan(name: str, interval: float) -> _Strategy:
        if name == _AGE or interval == math.inf:
            return AgeRenewal(interval)
        return PeriodicRenewal(interval) if name == _PERIODIC else Inspection(interval, inspection_cost, detection)

    def action(name: str, interval: float) -> str:
        return _ACTIONS[name].format(f"{number(interval)} {time_unit}") if interval < math.inf else "Run to failure"

    by_age, paper = minimise_cost_per_hour(component), minimise_risk_cost(component)
    best = {
        _UNPLANNED: math.inf,
        _PERIODIC: _search.periodic_interval(component),
        _INSPECT: _search.inspection_interval(component, inspection_cost, detection),
        _AGE: by_age.time if by_age.saving_percent > 0.01 else math.inf,
    }
    given = {name: value for name, value in zip(_NAMES[1:], fixed.values(), strict=True) if value is not None}
    intervals = best | ({_AGE: paper.time} if paper.interior and best[_AGE] == math.inf else {}) | given
    plans = {name: plan(name, interval) for name, interval in intervals.items()}

    table = compare_strategies(component, plans, years, units=units, histories=histories, seed=seed)
    rates = table["formula_cost_per_hour"]
    saving = (100 * (1 - rates / rates[0])).round(9) + 0.0
    table["best_interval"], table["long_run_saving_percent"] = list(best.values()), saving
    table["rank"] = saving.where(~saving.between(0, _LEAST_SAVING), 0).rank(method="first", ascending=False).astype(int)
    table["action"] = [action(*each) for each in intervals.items()]
    if intervals[_AGE] != best[_AGE] and _AGE not in given:
        table.loc[3, "action"] = f"Renew at the paper's T* of {number(paper.time)} {time_unit}"
    first = table.loc[table["rank"].idxmin()]

    warnings, notes = _doubts(component, table, first, histories, time_unit)
    if first["strategy"] == _INSPECT and not inspection_cost and _INSPECT not in given:
        warnings.append("inspection_cost is 0, so nothing holds back the number of inspections. Give their true cost.")
    for parameter, name in zip(fixed, _NAMES[1:], strict=True):
        rate = long_run(component, plan(name, best[name])).cost_per_hour if name in given else math.inf
        if (less := 1 - rate / first["formula_cost_per_hour"]) > 0.01:
            (warnings if less > 0.1 else notes).append(
                f"{parameter} is fixed at {number(given[name])} {time_unit}. Leave it unset for a plan that costs "
                f"{less:.0%} less than the one advised: {_lower(action(name, best[name]))}."
            )
    return StrategyChoice(
        first["strategy"],
        float(first["interval"]),
        float(first["formula_cost_per_hour"]),
        float(first["long_run_saving_percent"]),
        first["action"],
        plans,
        table,
        tuple(warnings),
        (*notes, *_shorter_warning(component, plans[first["strategy"]], table)),
    )


def _doubts(
    component: Component, table: pd.DataFrame, first: pd.Series, histories: int, unit: str
) -> tuple[list[str], list[str]]:
    warnings, notes, mean = [], [], component.mean_life
    if component.discount_rate > 0.5:
        warnings.append(
            f"discount_rate is {component.discount_rate:g}, which means {component.discount_rate:.0%} a year. It is a "
            "rate as a fraction, not a factor or a percentage: for 4% give 0.04."
        )
    if (longest := max(cause.warning_time for cause in component.causes)) > mean:
        warnings.append(
            f"The warning time of {number(longest)} {unit} is longer than the mean life of {number(mean)} {unit}, so "
            "most components would look defective when new. Check that both are in the same unit."
        )
    if (simulated := table[table["histories"] > 0]).size and first["histories"]:
        rival = simulated.loc[simulated["whole_life_cost"].idxmin()]
        if rival["whole_life_cost_high"] < 0.9 * first["whole_life_cost_low"]:
            less = 1 - rival["whole_life_cost"] / first["whole_life_cost"]
            warnings.append(
                f"Within the fleet's life, starting from new, it costs {less:.0%} less to {_lower(rival['action'])}. "
                "The advice is for the long run: if the fleet really retires that soon, go by the whole-life costs."
            )
    if len(simulated) < len(table):
        notes.append("Some strategies renew too often to simulate the fleet's life, so they have long-run costs only.")
    elif first["histories"] < histories:
        notes.append(f"To bound the run, {first['histories']:,} fleet lives were simulated and not {histories:,}.")
    return warnings, notes


def _lower(action: str) -> str:
    return action[0].lower() + action[1:]


def _shorter_warning(component: Component, plan: _Strategy, table: pd.DataFrame) -> list[str]:
    """An advised inspection hangs on the warning time, which is seldom well known: say what half of it would do."""
    if not isinstance(plan, Inspection):
        return []
    halved = replace(component, causes=[replace(each, warning_time=each.warning_time / 2) for each in component.causes])
    rate, (own, other) = long_run(halved, plan).cost_per_hour, table.sort_values("rank")["formula_cost_per_hour"][:2]
    outcome = "the next best strategy would then be cheaper" if rate > other else "it would still be the cheapest"
    return [
        f"Every defect is taken to give the full warning time. With half of it this plan would cost "
        f"{rate / own - 1:.0%} more, and {outcome}."
    ]
