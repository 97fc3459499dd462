"""Figures of a replacement policy. Each gives None where the policy has nothing to show."""

from matplotlib import ticker
from matplotlib.figure import Figure

from railmodels.numerics.nonparametric import survival_curve
from railmodels.numerics.policy import Policy
from railmodels.plots import lifetimes
from railmodels.plots.style import _PLAIN, BLACK, BLUE, ORANGE, label, subplots
from railmodels.words import number


def plot_costs(
    policy: Policy, planned_cost: float, failure_cost: float, within_percent: float, time_unit: str, currency: str
) -> Figure:
    """The cost of each age under the chosen model, beside the plain Weibull's or else the best fit's."""
    choice = policy.choice
    other = "Weibull" if choice.model != "Weibull" else next(iter(choice._compared))
    rival = choice.fits.get(other) if other != choice.model else None
    return lifetimes.plot_cost_rate(
        choice.lifetime,
        planned_cost,
        failure_cost,
        within_percent,
        rival=rival.lifetime if rival else None,
        age_interval=(policy.advice.age_low, policy.advice.age_high),
        names=(choice.model, f"{other} (not used)"),
        oldest=policy.records.oldest,
        time_unit=time_unit,
        currency=currency,
    )


def plot_check(policy: Policy, time_unit: str) -> Figure | None:
    """The chosen model and the plain Weibull over the records' own survival curve."""
    if not policy.records.failures:
        return None
    choice = policy.choice
    fits = {choice.model: choice.fit}
    if choice.model != "Weibull" and "Weibull" in choice.fits:
        fits["Weibull (not used)"] = choice.fits["Weibull"]
    return lifetimes.plot_fits(survival_curve(policy.records, choice.fit.confidence), fits, time_unit)


def plot_groups(policy: Policy, time_unit: str) -> Figure | None:
    """Each group's best age and saving."""
    return lifetimes.plot_groups(policy.tables["groups"], time_unit=time_unit) if policy.grouped else None


def plot_forecast(policy: Policy, time_unit: str) -> Figure | None:
    """The expected planned replacements and failures in each coming period, and the spares that cover them."""
    table = policy.tables["forecast"]
    if not table["cost"].any():
        return None
    figure, axes = subplots(height=3.6)
    period, level = table["period"], 100 * policy.choice.fit.confidence
    axes.bar(period, table["failures"], color=ORANGE, label="failures")
    axes.bar(period, table["planned"], bottom=table["failures"], color=BLUE, label="planned replacements")
    axes.hlines(table["spares"], period - 0.4, period + 0.4, color=BLACK, label=f"spares for {level:g}% confidence")
    length = f"{number(policy.results['forecast_period'])} {label(time_unit)}"
    axes.set(xlabel=f"Coming period, each of {length}", ylabel="Units in the period", xlim=(0.4, len(table) + 0.6))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(12, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.grid(axis="x", visible=False)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
