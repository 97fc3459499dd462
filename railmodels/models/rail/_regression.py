"""The nested linear models of wear (Sancho, section 5.1), by ordinary least squares.

    height   M0: 1, MGT, MGT²   M1: + curvature   M2: + position   M3: + profile   M4: + curvature × position
    width    M0: 1, MGT         M1: + curvature   M2: + position   M3: + curvature × position

As in the thesis, σ counts as a parameter: with n rows and k parameters, AIC = n ln(2π RSS / n) + n + 2k, and
σ² = RSS / (n − k + 1).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from railmodels.errors import InputError

_ADDED = {
    "height": ("traffic", "curvature", "position", "profile", "curvature by position"),
    "width": ("traffic", "curvature", "position", "curvature by position"),
}
_COLLINEAR = 1e-7
_EXACT = 1e-9  # mm; a smaller residual is rounding, and must not choose the model
_SUMMARY = ["model", "rows", "parameters", "sigma", "aic"]
_COEFFICIENTS = ["model", "term", "estimate", "standard_error", "p_value"]


@dataclass(frozen=True)
class WearModels:
    """The models that could be fitted, and `notes` on what could not. `best` has the least AIC, or is None.

    `summary` has a row a model: its rows, parameters, sigma and aic, then each term and its `_se`.
    `coefficients` has a row a term: model, term, estimate, standard_error and p_value.
    """

    summary: pd.DataFrame
    coefficients: pd.DataFrame
    best: str | None
    notes: tuple[str, ...]


def fit_models(table: pd.DataFrame, side: str) -> WearModels:
    """Fit the models of `side`, "height" or "width", to a table from `measured_wear`, all on the same rows.

    A term that the rows cannot separate from earlier terms is left out, and so is a model that adds no term.
    """
    if side not in _ADDED:
        raise InputError(f"side must be height or width, not {side!r}")
    rows, notes = table[table[side].notna()], []
    if (blank := rows["curvature"].isna()).any():
        if blank.mean() > 0.5:
            rows = rows.assign(curvature=0.0)
            if not blank.all():
                notes.append(f"Most rows have no curvature, so the {side} models do without it.")
        else:
            rows = rows[~blank]
            notes.append(f"The {side} models leave out the rows with no curvature ({blank.sum():,}).")
    wear, groups = rows[side].to_numpy(), _terms(rows, side)
    design: dict[str, np.ndarray] = {}
    basis: list[np.ndarray] = []
    summary: list[dict[str, Any]] = []
    coefficients = []
    for number, added in enumerate(_ADDED[side]):
        model = f"M{number}"
        new = {term: column for term, column in groups[added].items() if _extends(basis, column)}
        design |= new
        if len(rows) <= len(design):
            later = f"{model} and later {side} models" if number else f"The {side} models"
            notes.append(f"{later} need more rows with a {side} wear than the {len(rows)} given.")
            break
        if not new:
            notes.append(f"{side.capitalize()} model {model} is not fitted: these rows show no separate {added}.")
            continue
        if lost := [term for term, column in groups[added].items() if term not in new and column.any()]:
            notes.append(f"{side.capitalize()} model {model} omits {', '.join(lost)}, which its other terms determine.")
        estimates, errors, squares = least_squares(np.column_stack(list(design.values())), wear)
        count, spare = len(design) + 1, len(rows) - len(design)
        aic = len(rows) * (np.log(2 * np.pi * max(squares / len(rows), _EXACT**2)) + 1) + 2 * count
        line = dict(zip(_SUMMARY, (model, len(rows), count, np.sqrt(squares / spare), aic), strict=True))
        for term, estimate, error, p in zip(design, estimates, errors, p_values(estimates, errors, spare), strict=True):
            coefficients.append((model, term, estimate, error, p))
            line |= {term: estimate, f"{term}_se": error}
        summary.append(line)
    best = min(summary, key=lambda line: line["aic"])["model"] if summary else None
    frame = pd.DataFrame(summary) if summary else pd.DataFrame(columns=_SUMMARY)
    return WearModels(frame, pd.DataFrame(coefficients, columns=_COEFFICIENTS), best, tuple(notes))


def predicted_wear(
    coefficients: pd.DataFrame, model: str, mgt: ArrayLike, curvature: float = 0, position: str = "", profile: str = ""
) -> np.ndarray:
    """The mean wear in mm under one model of a table with model, term and estimate.

    A position or profile that has no term of its own is taken as the model's reference.
    """
    chosen = coefficients[coefficients["model"] == model]
    if chosen.empty:
        raise InputError(f"model must be one of {', '.join(coefficients['model'].unique())}, not {model!r}")
    traffic = np.asarray(mgt, dtype=float)
    values = {"intercept": 1, "mgt": traffic, "mgt_squared": traffic**2, "curvature": abs(curvature)}
    values |= {f"position:{position}": 1, f"profile:{profile}": 1, f"curvature:{position}": abs(curvature)}
    terms = zip(chosen["term"], chosen["estimate"], strict=True)
    return sum((estimate * values.get(term, 0) for term, estimate in terms), np.zeros_like(traffic))


def p_values(estimates: ArrayLike, errors: ArrayLike, freedom: ArrayLike) -> np.ndarray:
    """Two-sided t tests that each coefficient is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * stdtr(freedom, -np.abs(np.divide(estimates, errors)))


def implied_sigma(aic: ArrayLike, rows: int, parameters: ArrayLike) -> np.ndarray:
    """The σ that a linear model with this AIC must have, for checking a printed table."""
    count = np.asarray(parameters)
    return np.sqrt(np.exp((np.asarray(aic) - 2 * count) / rows - 1) / (2 * np.pi) * rows / (rows - count + 1))


def least_squares(design: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Estimates, standard errors (NaN with no spare row) and the residual sum of squares."""
    from statsmodels.regression.linear_model import OLS

    scale = np.abs(design).max(axis=0)  # MGT² and curvature are eight orders of magnitude apart
    fit = OLS(response, design / scale, hasconst=False).fit()
    errors = fit.bse if len(response) > len(scale) else np.nan
    return fit.params / scale, errors / scale, float(fit.ssr)


def _terms(rows: pd.DataFrame, side: str) -> Mapping[str, Mapping[str, np.ndarray]]:
    """Each group's columns. The reference is the upper rail if there is one, and the first name otherwise."""
    mgt, curvature = rows["mgt"].to_numpy(), rows["curvature"].to_numpy()
    positions = sorted(rows["position"].unique(), key=lambda name: (name != "upper", name))[1:]
    at = {name: (rows["position"] == name).to_numpy(float) for name in positions}
    profiles = sorted(rows["profile"].unique())[1:]
    return {
        "traffic": {"intercept": np.ones(len(rows)), "mgt": mgt}
        | ({"mgt_squared": mgt**2} if side == "height" else {}),
        "curvature": {"curvature": curvature},
        "position": {f"position:{name}": column for name, column in at.items()},
        "profile": {f"profile:{name}": (rows["profile"] == name).to_numpy(float) for name in profiles},
        "curvature by position": {f"curvature:{name}": curvature * column for name, column in at.items()},
    }


def _extends(basis: list[np.ndarray], column: np.ndarray) -> bool:
    """Add `column` to an orthonormal basis, unless the basis already spans it."""
    if not (length := np.linalg.norm(column)):
        return False
    rest = column / length
    for vector in basis:
        rest -= (vector @ rest) * vector
    if (length := np.linalg.norm(rest)) > _COLLINEAR:
        basis.append(rest / length)
    return bool(length > _COLLINEAR)
