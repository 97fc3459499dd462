"""A projects table as arrays, with the checks that span several of its columns."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.lcc._formulas import CLASSES, FACTORS
from railmodels.words import did_you_mean, listed

Table: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]]
Inputs = dict[str, Any]  # column name -> numbers, NaN where the cell is blank

KINDS = ("safety", "punctuality", "maintenance")
LATER_COSTS = tuple(f"cost_year_{year}" for year in range(2, 11))
RESTRICTION = ("restricted_km", "line_speed", "restricted_speed")
# The inputs that may have a range, in the columns <name>_low and <name>_high.
RANGED = (
    *("cost", "repeat_after", "residual_life", "residual_life_with"),
    *("renewal_cost", "renewal_cost_with", "renewal_interval"),
    *(f"{kind}_{part}" for kind in KINDS for part in ("cost", "growth", "cost_with", "reduction", "growth_with")),
    *("derailments", "length_km", *FACTORS, *CLASSES, "damage_cost", *RESTRICTION, "passengers", "freight_kilotonnes"),
    "cost_after_renewal",  # the simulation deals its random numbers in this order
)
NUMBERS = (
    *RANGED,
    *(*LATER_COSTS, "repeat_cost", "renewals", "earliest_start", "latest_start"),
    *(f"{name}_{end}" for name in RANGED for end in ("low", "high")),
)
FLAGS = ("mandatory", "restores")
COLUMNS = ("project", "exclusive_group", *FLAGS, *NUMBERS)


@dataclass(frozen=True)
class Projects:
    names: np.ndarray
    places: list[str]  # how a message names each row
    inputs: Inputs  # NUMBERS and FLAGS, an array of each
    groups: dict[str, list[int]]  # the members of each exclusive group

    def refuse(self, bad: np.ndarray, message: str) -> None:
        if bad.any():
            others = f" (and {bad.sum() - 1} more)" if bad.sum() > 1 else ""
            raise InputError(f"{self.places[int(bad.argmax())]}{others}: {message}")

    def named(self, rows: Iterable[int]) -> str:
        return listed([repr(self.names[row][:60]) for row in rows], 8)

    def one(self, row: int) -> Inputs:
        return {name: values[row] for name, values in self.inputs.items()}

    def find(self, name: str | None) -> int:
        """The row of the project with this name, or the first row for None."""
        names = self.names.tolist()
        if name is not None and name not in names:
            raise InputError(f"There is no project named {name!r}.{did_you_mean(name, names, 0.6)}")
        return 0 if name is None else names.index(name)


def parse(table: Table) -> Projects:
    frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(list(table))
    source = frame.attrs.get("source", "projects")
    if frame.empty:
        raise InputError(f"{source} has no projects")
    for column in frame.columns.difference(COLUMNS):
        if hint := did_you_mean(str(column), COLUMNS, 0.8):
            raise InputError(f"{source}: unknown column {column!r}.{hint}")
    for column in ("project", "cost", "residual_life"):
        if column not in frame:
            raise InputError(f"{source} needs the column {column}")

    inputs: Inputs = {}
    given = {name: values.to_numpy(na_value=np.nan) if values.hasnans else values for name, values in frame.items()}
    for name in (*NUMBERS, *FLAGS):
        try:
            inputs[name] = np.asarray(given[name], dtype=float) if name in given else np.full(len(frame), np.nan)
        except (TypeError, ValueError):
            wanted = "True or False" if name in FLAGS else "numbers"
            raise InputError(f"{source}: column {name} must hold {wanted}") from None
    inputs |= {name: inputs[name] > 0 for name in FLAGS}

    groups: dict[str, list[int]] = {}
    for row, text in enumerate(given.get("exclusive_group", ())):
        text = "" if pd.isna(text) else unicodedata.normalize("NFKC", str(text)).casefold()
        labels = (" ".join(part.split()).rstrip(".") for part in text.split(";"))
        for group in filter(None, dict.fromkeys(labels)):
            groups.setdefault(group, []).append(row)

    names = np.array([str(name) for name in frame["project"]], dtype=object)
    places = [f"{source}, row {row} ({name[:60]!r})" for row, name in zip(frame.index, names, strict=True)]
    projects = Projects(names, places, inputs, groups)
    _check_values(projects)
    _check_combinations(projects)
    return projects


def _check_values(projects: Projects) -> None:
    """What the formulas need. The reader holds a file to tighter bounds before it gets here."""
    x, refuse = projects.inputs, projects.refuse
    refuse(pd.Index(projects.names).duplicated(), "an earlier project has the same name")
    for name in ("cost", "residual_life"):
        refuse(np.isnan(x[name]), f"{name} is blank")
    positive = ("cost", "residual_life", "residual_life_with", "renewal_interval", "line_speed", "restricted_speed")
    for column in NUMBERS:
        name, values = column.removesuffix("_low").removesuffix("_high"), x[column]
        refuse(np.isinf(values), f"{column} must be finite")
        if name in positive:
            refuse(values <= 0, f"{column} must be above 0")
        elif name in FACTORS:
            refuse(np.abs(values) > 1, f"{column} must lie between -1 and 1")
        elif "growth" in name:
            refuse(np.abs(values) >= 1, f"{column} must be above -1 and below 1: write 7% as 0.07")
        else:
            refuse(values < 0, f"{column} must not be negative")
            refuse((values > 1) & name.endswith("reduction"), f"{column} must be at most 1")
    for name in ("renewals", "earliest_start", "latest_start"):
        refuse((x[name] < 1) | (x[name] % 1 > 0), f"{name} must be a whole number from 1 up")
    refuse(x["repeat_after"] > 100, "repeat_after must be at most 100")
    for name in RANGED:
        low, high = x[f"{name}_low"], x[f"{name}_high"]
        refuse(np.isnan(x[name]) & ~(np.isnan(low) & np.isnan(high)), f"{name} has a range but no value")
        refuse(low > x[name], f"{name}_low is above {name}")
        refuse(high < x[name], f"{name}_high is below {name}")


def _check_combinations(projects: Projects) -> None:
    """Refuse a half-filled set of columns, which would otherwise count as no benefit."""
    x, refuse = projects.inputs, projects.refuse

    def has(*names: str) -> np.ndarray:
        return np.any([~np.isnan(x[name]) for name in names], axis=0)

    def nonzero(*names: str) -> np.ndarray:
        return np.any([np.nan_to_num(x[name]) != 0 for name in names], axis=0)

    def needs(names: Sequence[str], *any_of: str, wanted: str = "") -> None:
        for name in names:
            refuse(nonzero(name) & ~has(*any_of), f"{name} needs {wanted or ' or '.join(any_of)} as well")

    needs(["repeat_cost"], "repeat_after")
    needs(["repeat_after"], "repeat_cost")
    needs(["renewal_cost"], "residual_life_with", "renewal_cost_with")
    needs(["renewal_cost_with", "renewal_interval"], "renewal_cost")
    moved = has("residual_life_with") & (x["residual_life_with"] != x["residual_life"])
    refuse(moved & ~has("renewal_cost"), "residual_life_with needs renewal_cost as well")
    refuse((x["renewals"] > 1) & ~has("renewal_interval"), "more than one renewal needs renewal_interval as well")

    needs(FACTORS, "length_km", "derailments", wanted="length_km")
    refuse(has("derailments") & nonzero(*FACTORS), "give derailments or the rif_ columns, not both")
    needs(["derailments"], *CLASSES, "damage_cost", wanted="damage_cost or one of p_c1 to p_c6")
    needs(FACTORS, *CLASSES, "damage_cost", wanted="damage_cost or one of p_c1 to p_c6")
    needs([*CLASSES, "damage_cost"], "derailments", "length_km")
    refuse(np.nansum([x[name] for name in CLASSES], axis=0) > 1 + 1e-9, "p_c1 to p_c6 add up to more than 1")

    for name in RESTRICTION:
        needs(["restricted_km", "restricted_speed", "passengers", "freight_kilotonnes"], name)
    needs(["restricted_km"], "passengers", "freight_kilotonnes")
    refuse(x["restricted_speed"] > x["line_speed"], "restricted_speed is above line_speed")

    for kind, physical in zip(KINDS, ((*CLASSES, "damage_cost"), ("restricted_km",), ()), strict=True):
        before, after, share = (f"{kind}_cost", *physical), f"{kind}_cost_with", f"{kind}_reduction"
        refuse(has(after) & has(share), f"give {after} or {share}, not both")
        refuse(nonzero(*before) & ~has(after, share), f"a {kind} cost needs {after} or {share}; 0 is allowed")
        needs([after, share, f"{kind}_growth", f"{kind}_growth_with"], *before, wanted=f"{kind}_cost")
    refuse(x["earliest_start"] > x["latest_start"], "earliest_start is after latest_start")
