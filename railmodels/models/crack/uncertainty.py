"""How the uncertainty of fitted parameters carries through to the repair age."""

import math

import pandas as pd

from railmodels.errors import InputError
from railmodels.models.crack._life import Life
from railmodels.models.crack.age import _best_age, _rates
from railmodels.models.crack.initiation import FromNew, PowerLaw
from railmodels.models.crack.model import CrackModel, Terms
from railmodels.numerics.pace import Pace

_PACE = ("power", "acceleration", "exponent", "spread")


def age_uncertainty(draws: pd.DataFrame, critical_depth: float, terms: Terms, age: float) -> pd.DataFrame:
    """The best age for each row of plausible parameters, and what repairing at `age` would then mean.

    `draws` has `growth_shape` and `growth_rate`, and may have the fields of a `Pace` with the same prefix. It has
    `initiation_rate` and `initiation_power`, unless the units wear from new. The result has `optimal_age` (infinite for
    run to failure) and its `cost_rate`; and for `age`, `extra_cost_percent` and `break_probability`. A row beyond the
    model's limits gives NaN.
    """
    rows = []
    for row in draws.to_dict("records"):
        try:
            at_random = "initiation_rate" in row
            initiation = PowerLaw(row["initiation_rate"], row["initiation_power"]) if at_random else FromNew()
            pace = Pace(**{name: row[f"growth_{name}"] for name in _PACE if f"growth_{name}" in row})
            model = CrackModel(initiation, row["growth_shape"], row["growth_rate"], critical_depth, pace)
            life = Life(model, terms.discount_rate, terms.max_age, coarse=True)
            best = _best_age(life, terms)
        except InputError:
            rows.append([math.nan] * 4)
            continue
        cost, _, broken = map(float, _rates(life, terms, min(age, terms.max_age)))
        rows.append([best.interval, best.cost_rate, 100 * (cost / best.cost_rate - 1) if best.cost_rate else 0, broken])
    return pd.DataFrame(rows, columns=["optimal_age", "cost_rate", "extra_cost_percent", "break_probability"])
