"""The inputs of the rail decision model, estimated from inspections, defect counts and crack lengths.

The wear curve of a profile is a least-squares fit through the origin: quadratic for height and straight for width
(Sancho, section 5.3.1). A free quadratic often turns down before the last step of traffic, which would be a negative
probability. The "rising" fit is then the least-squares curve among those that never fall. Its slope is linear in
traffic, so only the slopes of the first and last steps need to be held at 0 or above.
"""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.rail._bathtub_fit import BathtubFit, fit_bathtub
from railmodels.models.rail._class_fit import WearClasses, fit_wear_classes, wear_in_words
from railmodels.models.rail._inspections import UNNAMED, Measurements, measured_wear
from railmodels.models.rail._regression import (
    WearModels,
    fit_models,
    implied_sigma,
    least_squares,
    p_values,
    predicted_wear,
)
from railmodels.models.rail.catalogue import _PARTS
from railmodels.models.rail.damage import Bathtub, damage_probabilities
from railmodels.models.rail.grinding import depth_probabilities
from railmodels.models.rail.wear import WearCurve
from railmodels.words import listed

__all__ = [
    "BathtubFit",
    "Measurements",
    "WearClasses",
    "WearCurves",
    "WearModels",
    "decision_inputs",
    "fit_bathtub",
    "fit_depths",
    "fit_models",
    "fit_wear_classes",
    "fit_wear_curves",
    "implied_sigma",
    "input_notes",
    "input_problems",
    "measured_wear",
    "p_values",
    "predicted_wear",
    "wear_in_words",
]

_WEAR = ["wear_linear", "wear_quadratic", "width_wear"]
_SHAPES = ("rising", "quadratic", "linear")
_LEAST_TRAFFIC = 1e-6  # MGT


@dataclass(frozen=True)
class WearCurves:
    """`table` has a row a profile: rows, most_mgt, wear_linear, wear_quadratic and width_wear, each with its `_se`.

    What could not be fitted is NaN, and so is the standard error of a curve that was held from falling.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]


def fit_wear_curves(table: pd.DataFrame, step: float, steps: int, shape: str = "rising") -> WearCurves:
    """Fit each profile of a table from `measured_wear`, for a model of `steps` steps of `step` MGT.

    `shape` is "rising", "quadratic" (free, as in the thesis) or "linear" (never falling).
    """
    if shape not in _SHAPES:
        raise InputError(f"shape must be one of {', '.join(_SHAPES)}, not {shape!r}")
    step = check_number("step", step, above=0)
    starts = step * np.arange(check_number("steps", steps, minimum=2, maximum=10_000, whole=True))
    lines, notes = [], []
    for profile, rows in table.groupby("profile"):
        line = {"profile": profile, "rows": len(rows), "most_mgt": rows["mgt"].max()}
        for side, names in (("height", _WEAR[:2]), ("width", _WEAR[2:])):
            used = rows[rows[side].notna() & (rows["mgt"] > _LEAST_TRAFFIC)]
            if used.empty:
                notes.append(f"Profile {profile} has no {side} wear at traffic above 0, and so no {side} curve.")
                continue
            mgt, wear = used["mgt"].to_numpy(), used[side].to_numpy()
            bends = side == "height" and shape != "linear"
            if bends and (len(mgt) < 3 or np.ptp(mgt) < 0.01 * mgt.max()):
                notes.append(f"Profile {profile} has too few traffic values to show a bend, so its curve is straight.")
                bends = False
            design = np.column_stack([mgt, mgt**2] if bends else [mgt])
            estimates, errors, _ = least_squares(design, wear)
            # The mean slopes of the first and the last step, as functions of the coefficients.
            slopes = np.array([[1, step], [1, 2 * starts[-1] + step]]) if bends else np.eye(1)
            if shape != "quadratic" and (lowest := step * (slopes @ estimates).min()) < 0:
                notes.append(
                    f"The best {side} curve of {profile} falls at some traffic, as if the rail grew (by {-lowest:.2g} "
                    "mm a step). The closest curve that never falls takes its place."
                )
                estimates, errors = _rising(design, wear, slopes), errors * np.nan
            line |= dict(zip(names, [*estimates, 0.0], strict=False))
            line |= {f"{name}_se": error for name, error in zip(names, errors, strict=False)}
        if 0 < line["most_mgt"] < 0.75 * (end := starts[-1] + step):
            notes.append(f"Profile {profile} was measured up to {line['most_mgt']:g} MGT, but is modelled to {end:g}.")
        lines.append(line)
    columns = ["profile", "rows", "most_mgt", *(name + suffix for name in _WEAR for suffix in ("", "_se"))]
    return WearCurves(pd.DataFrame(lines, columns=columns), tuple(notes))


def fit_depths(cracks: pd.DataFrame) -> tuple[float, float]:
    """The mean and the sample standard deviation of the column length_mm, each row taken `count` times."""
    length, count = cracks[["length_mm", "count"]].to_numpy(float).T
    if not count.sum() >= 2:
        source = cracks.attrs.get("source", "cracks")
        raise InputError(f"{source}: a standard deviation needs at least 2 cracks, not {count.sum():g}")
    mean = np.average(length, weights=count)
    return float(mean), float(np.sqrt(count @ (length - mean) ** 2 / (count.sum() - 1)))


def decision_inputs(
    curves: pd.DataFrame | None,
    bathtub: Bathtub,
    depths: tuple[float, float],
    profiles: Sequence[str],
    classes: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The inputs of the decision model: a row a profile, then a row for each of the `classes` of curve.

    NaN leaves an input as the decision model has it. Where the `curves` name no profile, or there are none, the rows
    are those of `profiles`.
    """
    if curves is None:
        table = pd.DataFrame({"profile": profiles}).reindex(columns=["profile", *_WEAR])
    else:
        table = curves[["profile", *_WEAR]]
        if classes is not None and len(classes):
            rows = classes[["profile", "wear_linear", "width_wear", "curve_class", "curvature", "position", "rows"]]
            rows = rows.assign(wear_quadratic=0 * rows["wear_linear"])
            table = pd.concat([table.assign(curve_class="all track", position="", rows=curves["rows"]), rows])
        if curves["profile"].tolist() == [UNNAMED]:
            table = pd.DataFrame({"profile": profiles}).merge(table.drop(columns="profile"), how="cross")
    shapes = {f"bathtub_{name}": value for name, value in asdict(bathtub).items()}
    table = table.reset_index(drop=True)
    return table.assign(**shapes, grinding_depth_mean=depths[0], grinding_depth_deviation=depths[1])


def input_problems(inputs: pd.DataFrame, step: float, years: int, deepest: int) -> list[str]:
    """Why the decision model would refuse a table from `decision_inputs`. The list is empty if it would not."""
    problems, shortest = [], step / _PARTS[-1]
    for row in inputs.fillna(dict.fromkeys(_WEAR, 0)).itertuples():
        middles = step * np.arange(years - 1) + (step - shortest) / 2
        try:
            WearCurve(row.wear_linear, row.wear_quadratic).step_probabilities(middles, shortest)
        except InputError as error:
            problems.append(f"For {row.profile}, {error}.")
        if not 0 <= (chance := shortest * row.width_wear) <= 1 + 1e-9:
            problems.append(f"For {row.profile}, width_wear implies a probability of {chance:.4g}, outside [0, 1].")
        try:
            damage_probabilities(Bathtub(row.bathtub_a, row.bathtub_b, row.bathtub_c, row.bathtub_d), years)
        except InputError as error:
            problems.append(f"For damage, {error}.")
        try:
            depth_probabilities(row.grinding_depth_mean, row.grinding_depth_deviation, deepest)
        except InputError as error:
            problems.append(f"For grinding, {error}.")
    return list(dict.fromkeys(problems))


def input_notes(inputs: pd.DataFrame, profiles: Collection[str], cracks: pd.DataFrame, deepest: int) -> list[str]:
    """What the user of a table from `decision_inputs` should know. `profiles` are those whose sizes are known."""
    notes = []
    if others := [name for name in inputs["profile"].unique() if name not in profiles]:
        notes.append(
            f"For {listed(others)}, notebook 06 also needs new_height, height_limit, new_width and width_limit."
        )
    if deeper := cracks.loc[cracks["length_mm"] > deepest, "count"].sum():
        notes.append(f"Grinding stops at {deepest} mm, but some cracks are longer ({deeper:,}).")
    return notes


def _rising(design: np.ndarray, wear: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    from scipy.optimize import nnls

    back = np.linalg.inv(slopes)
    return back @ nnls(design @ back, wear)[0]
