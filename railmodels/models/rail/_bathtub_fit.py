"""The bathtub fitted to defect counts.

The defects found on L km of rail of age t are Poisson with mean L·B(t), so each age weighs as much as its evidence.
The thesis's least squares on the rates, in which each age weighs the same, is the other method. B is written as two
power laws in log-level and shape, since c can span many orders of magnitude for nearly the same curve.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail.damage import Bathtub
from railmodels.words import number, summary

_LOWER, _UPPER = np.array([-40, 1, -40, 0.05]), np.array([40, 20, 40, 1])  # log-level and shape of each term
_MOST_RATE = 50  # defects a km a year: one in every 20 m
_STARTS = tuple(itertools.product((1.5, 4, 10), (0.2, 0.8)))


@dataclass(frozen=True)
class BathtubFit:
    """`rates` has a row an age: age_years, defects, length_km, observed_rate and fitted_rate."""

    bathtub: Bathtub
    rates: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()  # those of the notes that put the fit in doubt

    def __repr__(self) -> str:
        values = {name: getattr(self.bathtub, name) for name in "abcd"} | {"ages": len(self.rates)}
        return summary("Defect rate by age", values, self.warnings)


def fit_bathtub(defects: pd.DataFrame, method: str = "poisson") -> BathtubFit:
    """Fit to the columns age_years, defects and length_km (1 if absent), by "poisson" likelihood or "least_squares".

    Rows of the same age are pooled. The first term rises (1 ≤ b ≤ 20) and the second falls (0.05 ≤ d ≤ 1).

    Examples
    --------
    >>> counts = pd.DataFrame({"age_years": [5, 10, 20, 40], "defects": [10, 20, 40, 80], "length_km": 20})
    >>> round(float(fit_bathtub(counts).bathtub(30)), 2)
    3.0
    """
    from scipy.optimize import least_squares

    if method not in ("poisson", "least_squares"):
        raise InputError(f"method must be poisson or least_squares, not {method!r}")
    rates = _pooled(defects)
    age, count, length = rates[["age_years", "defects", "length_km"]].to_numpy(float).T
    mean = count.sum() / length.sum()
    log_old, log_young = np.log(age / age[-1]), np.log(age / age[0])

    def terms(x: np.ndarray) -> np.ndarray:
        return mean * np.exp([x[0] + (x[1] - 1) * log_old, x[2] + (x[3] - 1) * log_young])

    def residuals(x: np.ndarray) -> np.ndarray:
        rate = terms(x).sum(axis=0)
        if method == "least_squares":
            return (rate - count / length) / mean
        return _deviance_residuals(count / count.mean(), rate * length / count.mean())

    fits = [
        least_squares(residuals, [0.1, b, -1, d], "3-point", (_LOWER, _UPPER), ftol=1e-14, xtol=1e-12, gtol=1e-12)
        for b, d in _STARTS
    ]
    x = min(fits, key=lambda fit: fit.cost).x
    present = (terms(x) / terms(x).sum(axis=0)).max(axis=1) > 1e-6
    # level·(t / t0)^(shape − 1) = rate·shape·(rate·t)^(shape − 1)
    a, c = np.exp((x[[0, 2]] + np.log(mean / x[[1, 3]]) + (1 - x[[1, 3]]) * np.log(age[[-1, 0]])) / x[[1, 3]]) * present
    b, d = np.where(present, x[[1, 3]], 1)
    bathtub, notes = Bathtub(float(a), float(b), float(c), float(d)), []
    if b < 1.001:
        notes.append("The defects show no rise with age.")
    if d > 0.999:
        notes.append("The defects show no early fall.")
    doubts = []
    if b > _UPPER[1] - 1e-3:
        doubts.append(
            "A shape of the bathtub is at the end of its range: the counts would take a steeper curve. "
            "Check the counts and lengths of the oldest rail."
        )
    elif d < _LOWER[3] + 1e-3:
        notes.append("A shape of the bathtub is at the end of its range: the counts would take a steeper early fall.")
    if count.sum() < 50:
        doubts.append(
            f"A total of {count.sum():.6g} defects says little about four parameters. Add more years or track."
        )
    if defects.reindex(columns=["length_km"])["length_km"].isna().all() and (count % 1 == 0).all():
        doubts.append("The defects have no length_km, so each count is taken to be for 1 km. Give the km inspected.")
    elif mean > _MOST_RATE:
        doubts.append(f"The counts mean {number(mean)} defects a km a year, which is very many. Check length_km.")
    rates = rates.assign(observed_rate=count / length, fitted_rate=bathtub(age))
    return BathtubFit(bathtub, rates, (*notes, *doubts), tuple(doubts))


def _pooled(defects: pd.DataFrame) -> pd.DataFrame:
    source = defects.attrs.get("source", "defects")
    table = defects.reindex(columns=["age_years", "defects", "length_km"]).astype(float)
    if (blank := table["length_km"].isna()).all():
        table["length_km"] = 1.0
    elif blank.any():
        raise InputError(f"{source}, row {blank.idxmax()}: length_km is blank; give it in every row or in none")
    sound = (
        np.isfinite(table).all(axis=1) & (table["age_years"] > 0) & (table["defects"] >= 0) & (table["length_km"] > 0)
    )
    if not sound.all():
        raise InputError(f"{source}, row {sound.idxmin()}: age_years and length_km must be above 0, defects at least 0")
    table["age_years"] = table["age_years"].round(2).clip(lower=0.01)  # bounds the work for a log with exact ages
    rates = table.groupby("age_years", as_index=False).sum()
    if len(rates) < 4:
        raise InputError(
            f"{source}: the bathtub has four parameters, so it needs 4 different age_years, not {len(rates)}"
        )
    if rates["defects"].sum() < 1e-9:
        raise InputError(f"{source}: every count in column defects is 0, so there is no rate to fit")
    return rates


def _deviance_residuals(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Signed roots of the Poisson deviance, whose least squares is the greatest likelihood."""
    seen = count > 1e-100
    ratio = mean / np.where(seen, count, 1)
    return np.sign(mean - count) * np.sqrt(2 * np.where(seen, count * np.abs(ratio - 1 - np.log(ratio)), mean))
