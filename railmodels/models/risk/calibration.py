"""Inputs of Eq. 13 that give a stated optimum, for one cause with distribution F and density f.

With ρ = ln(1 + r) / 8760, the conditions RC(T) = R and RC'(T) = 0 are linear in the two costs:

    C_PM = R a / (a - ρ F(T)),  where a = f(T) / F(T) + ρ
    cost of a failure = (C_PM - (C_PM - R) / F(T)) exp(-ρ T)

So any life can be made to fit T and R. A stated saving 1 - R / C_PM = ρ F / a then fixes one parameter of the life.
"""

import math

from scipy import optimize

from railmodels.errors import InputError, check_number
from railmodels.models.risk.component import HOURS_A_YEAR
from railmodels.numerics.lifetimes import Lifetime, Weibull


def calibrate_costs(life: Lifetime, time: float, risk_cost: float, discount_rate: float) -> tuple[float, float]:
    """The cost of a failure and the cost of a planned job that put the least RC, `risk_cost`, at `time`."""
    saving = _saving(life, time, discount_rate)
    pm_cost = check_number("risk_cost", risk_cost, above=0) / (1 - saving)
    return pm_cost * (1 - saving / float(life.cdf(time))) / (1 + discount_rate) ** (time / HOURS_A_YEAR), pm_cost


def calibrate_shape(mean: float, time: float, saving_percent: float, discount_rate: float) -> float:
    """The Weibull shape, from 1 to 100, at which an optimum at `time`, beyond the mean life, saves this much."""
    check_number("time", time, above=check_number("mean", mean, above=0))

    def excess(shape: float) -> float:
        return 100 * _saving(Weibull.from_mean(shape, mean), time, discount_rate) - saving_percent

    if not excess(1) < 0 < excess(100):
        raise InputError(f"no Weibull shape from 1 to 100 gives saving_percent = {saving_percent:g}")
    return float(optimize.brentq(excess, 1, 100, xtol=1e-13))


def _saving(life: Lifetime, time: float, discount_rate: float) -> float:
    force = math.log1p(check_number("discount_rate", discount_rate, above=0)) / HOURS_A_YEAR
    failed = float(life.cdf(check_number("time", time, above=0)))
    if failed == 0:
        raise InputError(f"no failure can occur by time {time:g}, so no costs put the optimum there")
    return force * failed / (float(life.pdf(time)) / failed + force)
