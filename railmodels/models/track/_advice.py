"""The plan in a few sentences."""

import math

from railmodels.models.track._doubts import count
from railmodels.models.track._fit import Fit
from railmodels.models.track._plan import Plan
from railmodels.models.track._process import Costs
from railmodels.words import listed, number


def advise(found: Fit, best: Plan, costs: Costs, currency: str) -> list[str]:
    """What to do now and what the policy saves, then the forecast, the recording runs and the fit."""
    table, (at_limit, simple, _, own) = best.sections, best.strategies.itertuples()
    due = {action: table[table["action"] == action] for action in ("tamp", "renew", "measure")}
    work = listed(f"{action} {count(rows, 'section')}" for action, rows in due.items() if len(rows))
    saving = f"{number(at_limit.yearly_cost - best.yearly_cost, 2)} {currency} a year ({best.saving_percent:.0f}%)"
    verdict = f"saves {saving} against" if best.saving_percent >= 0.5 else "saves next to nothing against"
    years, first = table["years_to_limit"], table[table["years_to_limit"] > 0].head(1)
    limit = table["intervention_limit"].median()
    sentences = [
        f"In the {number(12 * best.step)} months from {found.as_of.day} {found.as_of:%B %Y}, "
        f"{work or 'leave every section alone'}: this policy {verdict} tamping only at the limit.",
        f"Of {count(table, 'section')}, {_are((years == 0).sum())} beyond the intervention limit, and "
        f"{_are(((table['years_to_alert'] == 0) & (years > 0)).sum())} between it and the alert limit."
        + "".join(
            f" The next to reach it is {row.section}, in {_time(row.years_to_limit)} "
            f"({_time(row.years_to_limit_low)} to {_time(row.years_to_limit_high)})."
            for row in first.itertuples()
        ),
    ]
    if math.isnan(best.recording_worth):
        sentences += [
            f"At {number(costs.recording_cost)} {currency} a section, recording does not pay for planning tamping."
        ]
    else:
        sentences += [
            f"The policy measures a section once in {_time(own.years_between_runs)} on average. Against never "
            f"measuring, each of those readings is worth {number(best.recording_worth, 2)} {currency}, and costs "
            f"{number(costs.recording_cost)} {currency}."
        ]
    return [
        *sentences,
        f"If the car must record the whole line at once, the best simple rule is to run it every "
        f"{_time(simple.years_between_runs)} and {simple.strategy.lower()}. That costs {number(simple.yearly_cost)} "
        f"{currency} a year, against {number(at_limit.yearly_cost)} for tamping at the limit and "
        f"{number(best.yearly_cost)} for the policy. No policy in this model can save more than a further "
        f"{max(math.ceil(best.gap_percent), 1)}%.",
        f"The median section worsens by {number(found.growth_mm_per_year, 2)} mm a year, a reading errs by "
        f"{number(found.reading_error_mm, 2)} mm, and tamping takes {limit:g} mm down to "
        f"{found.recovery.after(limit):.1f} mm.",
    ]


def _are(sections: int) -> str:
    return {0: "none is", 1: "1 is"}.get(sections, f"{sections:,} are")


def _time(years: float) -> str:
    months = round(12 * years)
    if years > 100:
        return "over 100 years"
    return f"{months} month{'s' * (months != 1)}" if months < 24 else f"{number(years, 2)} years"
