"""When to wait, measure, tamp or renew, and what that saves against simple rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.track._doubts import named
from railmodels.models.track._fit import Fit
from railmodels.models.track._process import ACTIONS, MEASURE, RENEW, TAMP, WAIT, Costs, Process
from railmodels.numerics import pomdp
from railmodels.words import listed, number, summary

_MOST_LIMITS = 8
_LONGEST_INTERVAL = 10  # years
_TOLERANCE = 0.025
_ROUNDS, _FEWER_ROUNDS = 10, 8  # the second with more than two limits, to keep the wait short
_WIDE_GAP = 10  # percent


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Costs are for all the sections together, as the even yearly amount that has the same present value.

    `sections` is the forecast with each section's `action` for the coming `step` (in years). `strategies` compares
    the policy with simple rules, and `intervals` gives the rules' costs for each time between recording runs.
    """

    sections: pd.DataFrame
    strategies: pd.DataFrame
    intervals: pd.DataFrame
    step: float
    yearly_cost: float
    yearly_bound: float  # no policy in the model costs less
    recording_worth: float  # what a reading of one section saves on average, before its own cost
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def gap_percent(self) -> float:
        """The most that a better policy could save."""
        return _saving(self.yearly_cost, self.yearly_bound)

    @property
    def saving_percent(self) -> float:
        """Against recording as now, and tamping on a reading beyond the intervention limit."""
        return _saving(self.strategies["yearly_cost"].iloc[0], self.yearly_cost)

    def __repr__(self) -> str:
        values = {"yearly cost": self.yearly_cost, "saving against tamping at the limit, %": self.saving_percent}
        return summary(
            "Plan for track quality", values | self.sections["action"].value_counts().to_dict(), self.warnings
        )


def plan(found: Fit, sections: pd.DataFrame, costs: Costs, step_months: float | None = None) -> Plan:
    """The policy of least discounted cost, with a bound on how far it is from the best.

    Parameters
    ----------
    found
        From `fit`.
    sections
        From `forecast`.
    costs
        For one section.
    step_months
        The time between decisions. The default is the usual time between readings, kept within 3 and 6 months.

    Examples
    --------
    >>> from railmodels.models.track import fit, forecast, limits
    >>> sd = [1.52, 1.68, 1.93, 2.09, 1.21, 1.38, 1.62, 1.79]
    >>> geometry = pd.DataFrame({"section": "A", "date": pd.date_range("2017", periods=8, freq="YS"), "sd_mm": sd})
    >>> found, costs = fit(geometry), Costs(240, 5000, 11_000, 40_000, 100_000, discount_rate=0.04)
    >>> plan(found, forecast(found, limits(geometry, 1.85)), costs).sections["action"].tolist()
    ['tamp']
    """
    months = np.clip(round(12 * found.recording_interval), 3, 6) if step_months is None else step_months
    step = check_number("step_months", months, minimum=1, maximum=24) / 12
    limits = sections.set_index("section")["intervention_limit"].reindex(found.sections)
    if limits.nunique() > _MOST_LIMITS:
        raise InputError(
            f"intervention_limit has {limits.nunique():,} values, and may have {_MOST_LIMITS}: round them down"
        )
    now = max(round(found.recording_interval / step), 1)
    steps = np.arange(1, max(round(_LONGEST_INTERVAL / step), now) + 1)
    actions, totals, rules, thresholds = pd.Series("", found.sections), np.zeros(5), np.zeros((2, len(steps))), {}
    for limit in np.unique(limits.dropna()):
        members = np.flatnonzero(limits == limit)
        process = Process(found, members, limit, costs, step)
        chosen, sums = _solve(process, _ROUNDS if limits.nunique() <= 2 else _FEWER_ROUNDS)
        actions.iloc[members], totals = np.array(ACTIONS)[chosen[process.belief]], totals + sums
        each = np.array([process.rule_costs(int(count)) for count in steps])
        rules += [each[:, process.edges == limit][:, 0], each[:, process.edges <= limit].min(axis=1)]
        thresholds[limit] = process.edges[each[:, process.edges <= limit].argmin(axis=1)]
    yearly = (1 - process.discount) / step
    lower, upper, blind, runs, beyond = yearly * totals
    intervals = pd.DataFrame({"years": steps * step, "at_limit": yearly * rules[0], "at_best_level": yearly * rules[1]})
    best, between = rules[1].argmin(), len(sections) / runs if runs > 1e-3 * len(sections) else np.nan
    levels = [f"{each[best]:.{1 + (limit < 1.5)}f} mm" for limit, each in thresholds.items()]
    if len(levels) > 1:
        levels = [f"{level} (limit {limit:g})" for level, limit in zip(levels, thresholds, strict=True)]
    strategies = pd.DataFrame(
        [
            ("Tamp at the limit", now * step, intervals["at_limit"][now - 1]),
            (f"Tamp at {listed(levels, _MOST_LIMITS)}", steps[best] * step, intervals["at_best_level"][best]),
            ("Never record; tamp by the forecast", np.nan, blind),
            ("Decide section by section", between, upper),
        ],
        columns=["strategy", "years_between_runs", "yearly_cost"],
    )
    table = sections.assign(action=actions[sections["section"]].to_numpy())
    worth = max(blind - upper, 0) / runs + costs.recording_cost if between > 0 else np.nan
    warnings = _doubts(found, table, costs, _saving(upper, lower), beyond * step / len(sections))
    notes = [
        "The model has met only simulated data. Its costs are those of a simplified track, so take them as rough.",
        "Recording runs also find isolated faults, which this model does not see. Keep any interval "
        "that your rules set.",
    ]
    return Plan(table, strategies, intervals, step, upper, min(lower, upper), worth, tuple(warnings), tuple(notes))


def _solve(process: Process, rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """Each belief's action, and five discounted sums over the sections.

    They are both bounds, the cost without runs, the number of runs, and the steps beyond the limit.
    """

    def best(actions: list[int]) -> pomdp.Solution:
        moves, readings, costs = (each[actions] for each in (process.transitions, process.observations, process.costs))
        return pomdp.solve(moves, readings, costs, process.discount, process.starts(), _TOLERANCE, None, rounds)

    policy, blind, beliefs = best([WAIT, MEASURE, TAMP, RENEW]), best([WAIT, TAMP, RENEW]), process.beliefs
    runs = np.zeros_like(process.costs)
    runs[MEASURE] = 1
    each = [
        *policy.bounds(beliefs),
        blind.bounds(beliefs)[1],
        policy.total(runs, beliefs),
        policy.total(process.beyond, beliefs),
    ]
    return np.asarray(policy.action(beliefs)), np.array(each) @ process.weights


def _saving(cost: float, instead: float) -> float:
    return float(100 * (1 - instead / cost)) if cost > 0 else 0.0


def _doubts(found: Fit, table: pd.DataFrame, costs: Costs, gap: float, beyond: float) -> list[str]:
    limits = table["intervention_limit"]
    past, level = table["sd_mm"] >= limits, number(table["sd_mm"].median())
    too_low = (past.mean() > 0.5 and len(past) > 4) or (found.recovery.after(limits.to_numpy()) > 0.9 * limits).any()
    cheap_repair, cheap_renewal = costs.corrective_cost < costs.tamping_cost, costs.renewal_cost <= costs.tamping_cost
    checks = {
        f"Most sections are beyond their intervention limit, or tamping leaves them near it. The usual level is "
        f"{level} mm: check that the limits are for the same measure as the readings.": too_low,
        f"The intervention limit is far above the readings, whose usual level is {level} mm. Check that it is a limit "
        "on the standard deviation, and not on single peaks.": (limits / table["sd_mm"]).median() > 4,
        f"With these costs the policy leaves the track beyond its limit for {beyond:.0%} of the time. If the limit "
        "must be kept, raise overrun_cost.": beyond > 0.05,
        "corrective_cost is below tamping_cost, which rewards running past the limit. Check both.": cheap_repair,
        "renewal_cost is no more than tamping_cost. Check that both are for one section.": cheap_renewal,
        f"The policy is proved only to be within {gap:.0f}% of the best. A longer step_months narrows that.": gap
        > _WIDE_GAP,
    }
    left = table["section"][past & table["action"].isin(ACTIONS[:TAMP])]
    late = "may be beyond the limit by now, but the policy does not tamp there yet. If the limit must be kept, tamp"
    return [text for text, holds in checks.items() if holds] + named(left, late)
