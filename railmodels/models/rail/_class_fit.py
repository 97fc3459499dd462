"""Wear fitted for each class of curve: a straight line through the origin, for height and for width.

A class has few rows, often over a short range of traffic, so a bend could not be trusted beyond them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from railmodels.models.rail._classes import FEW_ROWS, class_name, first_few, places
from railmodels.models.rail._inspections import UNNAMED
from railmodels.words import listed, number, summary

_RATES = {"height": "wear_linear", "width": "width_wear"}
_COLUMNS = ["profile", "curve_class", "curvature", "position", "rows", "most_mgt"]
_COLUMNS += [*(rate + end for rate in _RATES.values() for end in ("", "_se")), "mgt_to_limit"]
_SCATTER = 2.0  # mm about the line; a gauge and like rails give less


@dataclass(frozen=True)
class WearClasses:
    """`table` has a row a class: its mean curvature, wear_linear and width_wear in mm a MGT, each with its `_se`."""

    table: pd.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return summary("Wear by class of curve", {"classes": len(self.table)}, self.warnings)


def fit_wear_classes(table: pd.DataFrame, limits: Mapping[str, Mapping[str, float]] | None = None) -> WearClasses:
    """Fit each profile's wear in each band of radii, apart for the high and the low rail.

    Parameters
    ----------
    table
        From `measured_wear`. A row with no curvature belongs to no class.
    limits
        By profile: new_height, height_limit, new_width and width_limit. They give mgt_to_limit, the traffic that
        wears a new rail to its nearer limit if it is never ground.

    Examples
    --------
    >>> rows = pd.DataFrame({"mgt": [50, 100], "height": [1.5, 3], "width": [4, 8]})
    >>> fit = fit_wear_classes(rows.assign(profile="UIC60", curvature=1 / 300, position="upper"))
    >>> fit.table[["curve_class", "wear_linear", "width_wear"]]
                          curve_class  wear_linear  width_wear
    0  radius 250 to 350 m, high rail         0.03        0.08
    """
    rows = table.assign(**places(table))[table["mgt"] > 1e-6].dropna(subset=list(_RATES), how="all")
    lines, scattered = [], []
    for (profile, band, side), some in rows.groupby(["profile", "band", "side"]):
        name = class_name(band, side) if band >= 0 else "no curvature"
        values = profile, name, some["curvature"].mean(), side, len(some), some["mgt"].max()
        line: dict[str, Any] = dict(zip(_COLUMNS, values, strict=False))
        lives, size = [], (limits or {}).get(profile)
        for kind, rate in _RATES.items():
            line[rate], line[f"{rate}_se"], scatter = _line(*some[["mgt", kind]].dropna().to_numpy().T)
            scattered += [f"{profile}, {name}"] * (scatter > _SCATTER and len(some) >= FEW_ROWS)
            if size and line[rate] > 0:
                lives.append((size[f"new_{kind}"] - size[f"{kind}_limit"]) / line[rate])
        lines += [line | {"mgt_to_limit": min(lives, default=math.nan)}] * (band >= 0)
    fitted, warnings, notes = pd.DataFrame(lines, columns=_COLUMNS), [], []
    if few := [f"{r.profile}, {r.curve_class}: {r.rows}" for r in fitted.itertuples() if r.rows < FEW_ROWS]:
        warnings.append(
            f"Some classes of curve have fewer than {FEW_ROWS} inspections, so their wear is uncertain "
            f"({first_few(few)}). Add inspections of such track."
        )
    if scattered:
        warnings.append(
            f"Wear scatters by more than {_SCATTER:g} mm about its line for {first_few(scattered)}. "
            "Unlike rails may be mixed there: give every row its curvature and position, and check mgt."
        )
    if set(table["profile"]) == {UNNAMED}:
        notes.append("The inspections name no profile, so their wear is taken for every known profile.")
    if blank := int((rows["band"] < 0).sum()):
        notes.append(f"Rows with no curvature ({number(blank)}) count only in the wear of their whole profile.")
    return WearClasses(fitted, tuple(warnings), tuple(notes))


def wear_in_words(curves: pd.DataFrame, classes: pd.DataFrame) -> list[str]:
    """The fastest and the slowest of the `classes` in sentences, or else the first few `curves` of whole profiles."""

    def lost(height: float, width: float) -> str:
        parts = [f"{number(mm, 2)} mm of {side}" for side, mm in (("height", height), ("width", width)) if mm >= 0]
        return f"loses {listed(parts)} in 100 MGT" if parts else "has no wear to fit"

    if classes.empty:
        return [
            f"New {row.profile} rail {lost(100 * row.wear_linear + 1e4 * row.wear_quadratic, 100 * row.width_wear)}."
            for row in curves.nlargest(3, "rows").itertuples()
        ]
    order = np.argsort(-classes[list(_RATES.values())].max(axis=1).to_numpy(), kind="stable")
    if classes["mgt_to_limit"].notna().all():
        order = np.argsort(classes["mgt_to_limit"].to_numpy(), kind="stable")
    leads = ("The fastest wear is on", "The slowest is on") if len(classes) > 1 else ("All the rail is",)
    return [
        f"{lead} {row.profile}, {row.curve_class}: it {lost(100 * row.wear_linear, 100 * row.width_wear)}"
        + (f", and reaches its wear limit after {number(row.mgt_to_limit, 2)} MGT." if row.mgt_to_limit > 0 else ".")
        for lead, row in zip(leads, classes.iloc[order[[0, -1]]].itertuples(), strict=False)
    ]


def _line(mgt: np.ndarray, wear: np.ndarray) -> tuple[float, float, float]:
    """The least-squares slope that is not negative, its standard error, and the scatter about it."""
    if not mgt.size:
        return math.nan, math.nan, math.nan
    slope = max(mgt @ wear / (mgt @ mgt), 0.0)
    scatter = math.sqrt(((wear - slope * mgt) ** 2).sum() / (mgt.size - 1)) if mgt.size > 1 else math.nan
    return slope, scatter / math.sqrt(mgt @ mgt), scatter
