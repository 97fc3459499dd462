"""Rail damage with age (Sancho, Eqs 5.7 to 5.10).

Defects appear at the additive Weibull rate B(t) = ab(at)^(b−1) + cd(ct)^(d−1) a km a year. They accumulate as
N(t) = B(1) + … + B(t); the printed sum starts at B(0), which is infinite. The N(life) defects of a whole life are
read as a population, so R(t) = 1 − N(t)/N(life) and H(t) = −ln R(t). The thesis takes H(t + 1) − H(t) as the
probability of damage in a year. That is a hazard, but as t·B(t) never falls it stays below ln 2.5 for any life
of three years or more.

Dividing by N(life) cancels the level of the defect rate. The "rate" model keeps it: defects arrive as a Poisson
process, and a km is damaged in a step if it gets at least one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railmodels.errors import InputError, check_number

_LONGEST_LIFE = 10_000


@dataclass(frozen=True)
class Bathtub:
    """Defects a km a year as a function of age in years. `a` and `c` are rates, `b` and `d` are shapes."""

    a: float
    b: float
    c: float
    d: float

    def __post_init__(self) -> None:
        check_number("bathtub_a", self.a, minimum=0)
        check_number("bathtub_b", self.b, above=0)
        check_number("bathtub_c", self.c, minimum=0)
        check_number("bathtub_d", self.d, above=0)

    def __call__(self, years: ArrayLike) -> np.ndarray:
        age = np.asarray(years, dtype=float)
        total = np.zeros_like(age)
        with np.errstate(divide="ignore", over="ignore"):
            for rate, shape in ((self.a, self.b), (self.c, self.d)):
                if rate > 0:
                    total = total + rate * shape * (rate * age) ** (shape - 1)
        return total


def damage_table(bathtub: Bathtub, years: int) -> pd.DataFrame:
    """A row for each age from 0 to a life of `years`, with NaN where a quantity is not finite.

    The columns are age_years, defect_rate (B), defects_per_km (N), reliability, cumulative_hazard and
    damage_probability. The last is not checked against 1 here.
    """
    life = int(check_number("years", years, minimum=2, maximum=_LONGEST_LIFE, whole=True))
    rate = bathtub(np.arange(1, life + 1))
    with np.errstate(over="ignore"):
        to_come = np.cumsum(rate[::-1])[::-1]  # summed from the end, so that a small remainder keeps its digits
    if not (np.isfinite(to_come[0]) and to_come[-1] > 0):
        raise InputError(f"bathtub_a to bathtub_d must give a finite defect rate above 0 up to {life} years: {bathtub}")
    hazard = np.log(to_come[0]) - np.log(to_come)
    return pd.DataFrame(
        {
            "age_years": np.arange(life + 1),
            "defect_rate": np.r_[np.nan, rate],
            "defects_per_km": np.r_[0, np.cumsum(rate)],
            "reliability": np.r_[to_come / to_come[0], 0],
            "cumulative_hazard": np.r_[hazard, np.nan],
            "damage_probability": np.r_[np.log1p(rate[:-1] / to_come[1:]), np.nan, np.nan],
        }
    )


def damage_probabilities(bathtub: Bathtub, years: int) -> np.ndarray:
    """Eq. 5.10 at the ages 0 to `years` − 2, for a life of `years`. A value above 1 is refused."""
    probabilities = damage_table(bathtub, years)["damage_probability"].to_numpy(copy=True)[:-2]
    if (probabilities > 1).any():
        age = int(np.argmax(probabilities > 1))
        raise InputError(
            f"the bathtub (bathtub_a to bathtub_d) implies a damage probability of {probabilities[age]:.4g}, above 1, "
            f"at age {age}: over 63% of the defects still to come fall in that one year"
        )
    return probabilities


def _rate_probabilities(bathtub: Bathtub, years: np.ndarray) -> np.ndarray:
    """The probability that a km gets a defect between each age in `years` and the next. Year t brings B(t), evenly."""
    whole = np.arange(np.ceil(years[-1]) + 1)
    defects = np.r_[0, np.cumsum(bathtub(whole[1:]).clip(max=1e9))]
    return -np.expm1(-np.diff(np.interp(years, whole, defects)))
