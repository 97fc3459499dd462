"""The closed forms. With discount rate r and v = 1 / (1 + r):

    a yearly cost c that grows by d a year, over N years    Σ c (1 + d)^(t-1) v^t,  t = 1…N     (Eqs. 21.7, 21.8)
    n renewals, L years apart, moved from year T to T*      (RC v^T - RC* v^T*) Σ v^(kL),  k < n     (Eq. 21.9)

Both are geometric sums. Written with exprel(x) = (e^x - 1) / x they keep full precision at and near d = r and
r = 0, where the textbook quotients are 0/0. Arguments broadcast like NumPy's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from railmodels.errors import InputError, check_number

CLASSES = ("p_c1", "p_c2", "p_c3", "p_c4", "p_c5", "p_c6")
FACTORS = ("rif_cracks", "rif_rail", "rif_gradient", "rif_track", "rif_fixed_points", "rif_geometry")


@dataclass(frozen=True)
class CostParameters:
    """What all projects share. Money is in one currency throughout."""

    discount_rate: float  # real, a year
    consequence_costs: Sequence[float]  # of one accident in each class, C1 to C6
    passenger_minute_cost: float  # of one passenger delayed one minute
    freight_minute_cost: float  # of one kilotonne delayed one minute
    base_derailment_rate: float  # f0, a km and year
    variation_widths: Mapping[str, float]  # w of each risk-influencing factor, by its column name

    def __post_init__(self) -> None:
        check_number("discount_rate", self.discount_rate, minimum=0, below=1)
        for name in ("passenger_minute_cost", "freight_minute_cost", "base_derailment_rate"):
            check_number(name, getattr(self, name), minimum=0, maximum=1e15)
        if len(self.consequence_costs) != len(CLASSES):
            raise InputError(f"consequence_costs needs six numbers, for C1 to C6, not {len(self.consequence_costs)}")
        for cost in self.consequence_costs:
            check_number("consequence_costs", cost, minimum=0, maximum=1e15)
        if set(self.variation_widths) != set(FACTORS):
            raise InputError(f"variation_widths needs exactly these keys: {', '.join(FACTORS)}")
        for name, width in self.variation_widths.items():
            check_number(f"the variation width of {name}", width, minimum=1, maximum=1000)


def _geometric(log_ratio: Any, terms: Any) -> Any:
    """1 + q + … + q^(terms - 1), for q = exp(log_ratio)."""
    return terms * exprel(log_ratio * terms) / exprel(log_ratio)


def present_value(first_year: Any, years: Any, discount_rate: Any, growth: Any = 0.0) -> Any:
    """Value today of a yearly cost, paid at the end of each of the next `years` years."""
    return first_year / (1 + discount_rate) * _geometric(np.log1p(growth) - np.log1p(discount_rate), years)


def renewal_gain(
    cost: Any, life: Any, life_with: Any, interval: Any, renewals: Any, discount_rate: Any, cost_with: Any = None
) -> Any:
    """Value today of moving a chain of renewals from year `life` to year `life_with`. `renewals` may be inf.

    Undiscounted, two endless chains each cost without bound. Their difference is taken as its limit for r → 0:
    cost × (life_with - life) / interval, or ±inf if the two chains differ in cost.
    """
    cost_with = cost if cost_with is None else cost_with
    force, shift = np.log1p(discount_rate), np.subtract(life_with, life)
    cheaper = np.subtract(cost, cost_with) * np.exp(-force * life)
    later = cost_with * np.exp(-force * life) * shift * exprel(-force * shift)  # the gain from delay, over `force`
    endless = np.isinf(renewals)
    finite = (cheaper + force * later) * _geometric(-force * interval, np.where(endless, 1, renewals))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for_ever = (np.where(cheaper == 0, 0, cheaper / force) + later) / (interval * exprel(-force * interval))
    return np.where(endless, for_ever, finite)[()]


def delay_minutes(length_km: Any, line_speed: Any, restricted_speed: Any) -> Any:
    """Minutes that a train loses to a speed restriction, without braking or knock-on delays. Speeds in km/h."""
    return 60 * length_km * np.maximum(1 / restricted_speed - 1 / line_speed, 0)
