"""Classes of curve: a band of radii and a rail of the track, with one spelling for each position and profile."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

RADII = (2500, 1200, 800, 500, 350, 250)  # m: the least radius of each band but the sharpest; the first is straight
FEW_ROWS = 10  # inspections; a class with fewer has little data
ALIASES = {"54e1": "UIC54", "60e1": "UIC60"}

_WORDS = {
    "upper": ("upper", "u", "high", "outer", "outside", "upperrail", "highrail", "outerrail"),
    "lower": ("lower", "l", "low", "inner", "inside", "lowerrail", "lowrail", "innerrail"),
    "zero": ("zero", "z", "zero-cross", "zero-crosslevel", "level", "straight", "tangent"),
}
POSITIONS = {word: name for name, words in _WORDS.items() for word in words}
_RAILS = {"upper": "high rail", "lower": "low rail", "": "either rail"}


@dataclass(frozen=True)
class WearClass:
    """The inputs of one profile in one band. `side` is upper, lower, or empty for either rail."""

    profile: str
    band: int
    side: str
    rows: float  # the inspections behind it, or NaN
    inputs: Mapping[str, Any]

    @property
    def name(self) -> str:
        return class_name(self.band, self.side)

    @property
    def severity(self) -> float:
        return self.inputs.get("wear_linear", 0) + self.inputs.get("width_wear", 0)


def plain(name: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(name)).split()).casefold().rstrip(".")


def curvatures(table: pd.DataFrame) -> pd.Series:
    """Each row's curvature, or NaN. Where a table gives only radii, a blank radius is straight track, like 0."""
    given = table.reindex(columns=["curvature", "radius_m"]).astype(float).abs()
    radius = given["radius_m"]
    if given["curvature"].isna().all() and radius.notna().any():
        radius = radius.fillna(0)
    return given["curvature"].fillna(1 / radius.replace(0, math.inf))


def bands(curvature: ArrayLike) -> np.ndarray:
    """The band of each curvature, or −1 for NaN. Within 1% of an edge counts as on it, since curvatures are rounded."""
    curvature = np.abs(np.asarray(curvature, dtype=float))
    return np.where(np.isnan(curvature), -1, np.searchsorted(1.01 / np.array(RADII), curvature))


def places(table: pd.DataFrame) -> pd.DataFrame:
    """Each row's band and side. On straight track the two rails are alike."""
    band = bands(curvatures(table))
    given = table.reindex(columns=["position"])["position"].astype(object).fillna("")
    side = given.map({name: POSITIONS.get(plain(name), "") for name in given.unique()})
    return pd.DataFrame({"band": band, "side": side.where(side.isin(list(_RAILS)) & (band > 0), "")}, table.index)


def class_name(band: int, side: str) -> str:
    if band == 0:
        return "straight track"
    radii = f"under {RADII[-1]}" if band == len(RADII) else f"{RADII[band]:,} to {RADII[band - 1]:,}"
    return f"radius {radii} m, {_RAILS[side]}"


def first_few(names: Sequence[str]) -> str:
    """Up to three names that hold commas themselves."""
    distinct = list(dict.fromkeys(names))
    return "; ".join(distinct[:3] + ["and others"] * (len(distinct) > 3))


def match(classes: Sequence[WearClass], profile: str, band: int, side: str) -> int:
    """The index of a place's own class, else of the nearest, or −1. Of two as near, the one that wears faster."""

    def distance(index: int) -> tuple[float, bool, float]:
        other = classes[index]
        opposite = bool(side and other.side and side != other.side)
        return abs(other.band - band) + 1.5 * opposite, other.side != side, -other.severity

    return min((i for i, each in enumerate(classes) if each.profile == profile and band >= 0), key=distance, default=-1)
