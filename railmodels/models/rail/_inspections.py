"""A user's inspections as wear, with one spelling for each profile and rail position."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail._classes import ALIASES, POSITIONS, curvatures, plain

UNNAMED = "unnamed"

_MOST_NAMES = {"profile": 20, "position": 6}
_LEAST_WEAR, _MOST_WEAR = -10, 50  # mm; beyond these the unit or the profile is wrong


@dataclass(frozen=True)
class Measurements:
    """`table` has mgt, height and width (the wear in mm, or NaN), curvature, position and profile."""

    table: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every note is of rows that were left out."""
        return self.notes


def measured_wear(inspections: pd.DataFrame, profiles: Mapping[str, Mapping[str, float]] | None = None) -> Measurements:
    """Take each row's wear as given, or else as its new size less its measured size.

    The new size is the row's new_height or new_width, or else that of its entry in `profiles`.
    """
    source, sizes, notes = inspections.attrs.get("source", "inspections"), profiles or {}, []

    def numbers(name: str) -> pd.Series:
        return inspections[name].astype(float) if name in inspections else pd.Series(np.nan, inspections.index)

    table = pd.DataFrame({"mgt": numbers("mgt"), "curvature": curvatures(inspections)})
    if table["mgt"].isna().any():
        raise InputError(f"{source}, row {table['mgt'].isna().idxmax()}: mgt is missing")
    table["position"] = _names(inspections, "position", POSITIONS)
    aliases = {alias: name for alias, name in ALIASES.items() if name in sizes}
    table["profile"] = _names(inspections, "profile", aliases | {plain(name): name for name in sizes})
    for side in ("height", "width"):
        known = {name: size[f"new_{side}"] for name, size in sizes.items()}
        new, measured = numbers(f"new_{side}").fillna(table["profile"].map(known).astype(float)), numbers(f"{side}_mm")
        table[side] = wear = numbers(f"{side}_wear_mm").fillna(new - measured)
        if (wrong := (wear < _LEAST_WEAR) | (wear > _MOST_WEAR)).any():
            raise InputError(
                f"{source}, row {wrong.idxmax()}: {side}_mm means {wear[wrong].iloc[0]:g} mm of wear, outside "
                f"{_LEAST_WEAR} to {_MOST_WEAR} mm. Check its unit, the profile and new_{side}"
            )
        if (unknown := wear.isna() & measured.notna()).any():
            notes.append(
                f"Rows with a {side}_mm but no known new {side} are left out ({unknown.sum():,}, from row "
                f"{unknown.idxmax()}): give new_{side}" + (f", or a profile of {' or '.join(sizes)}." if sizes else ".")
            )
    if table[["height", "width"]].isna().all(axis=None):
        advice = "Give height_wear_mm or width_wear_mm, or else height_mm or width_mm."
        raise InputError(f"{source}: no row gives wear. {' '.join(notes) or advice}")
    return Measurements(table, tuple(notes))


def _names(inspections: pd.DataFrame, column: str, spellings: dict[str, str]) -> pd.Series:
    """Names that differ only in case and spaces take their known spelling, or else the first one met."""
    given = inspections[column].fillna("") if column in inspections else pd.Series("", inspections.index)
    spellings = {"": UNNAMED, **spellings}
    names = {name: spellings.setdefault(plain(name), str(name)) for name in given.unique()}
    if (count := len(set(names.values()))) > _MOST_NAMES[column]:
        raise InputError(
            f"{inspections.attrs.get('source', 'inspections')}: column {column} holds {count:,} different names, "
            f"and at most {_MOST_NAMES[column]} can be fitted"
        )
    return given.map(names)
