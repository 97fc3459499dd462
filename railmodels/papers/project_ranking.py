"""Vatn, "Maintenance in Rail Industry", section 21.4: the cost parameters, and grinding the Rauma line."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models import lcc
from railmodels.papers import _data
from railmodels.papers._edited import data_file
from railmodels.words import listed

_FOLDER = "vatn_rail_industry"
_NAME = "Rauma line: rail grinding"
_TERMS = ["safety", "punctuality", "maintenance", "life_extension", "project_cost"]
# What rauma.toml must give. Its other tables are columns of a projects table, which the model checks.
_NEEDED = (
    *("length_m", "train_passengers", "passengers_a_week", "wear_per_m", "cracks", "crack_cost", "ultrasonic_cost"),
    *("renewal_per_m", "grinding_per_m", "residual_life", "residual_life_with", "renewal_interval", "renewals"),
    *("safety_reduction", "safety_growth", "safety_growth_with"),
    *("punctuality_cost_with", "punctuality_growth", "punctuality_growth_with"),
    *("derailments", "p_c4", "p_c5", "p_c6", "damage_cost", "restricted_km", "line_speed", "restricted_speed"),
)
_ROUNDED = ("safety.yearly", "punctuality.passengers", "punctuality.freight", "maintenance.wear_yearly")


@dataclass(frozen=True)
class Inputs:
    """What the chapter prints. Money is in euros."""

    costs: lcc.CostParameters
    rauma: Mapping[str, float]  # the numbers of rauma.toml, by their keys
    second_grinding_years: range  # the whole years in which the text allows the second grinding
    rounded: Mapping[str, float]  # yearly costs that the chapter states and then calculates with
    data: Path

    def changed(self, **values: Any) -> "Inputs":
        """A copy with other values of `costs` or `rauma`. None keeps the printed value."""
        given = {name: value for name, value in values.items() if value is not None}
        rauma = {name: given.pop(name, value) for name, value in self.rauma.items()}
        if unknown := set(given) - {each.name for each in fields(self.costs)}:
            raise InputError(f"The chapter has no input named {min(unknown)}")
        return replace(self, costs=replace(self.costs, **given), rauma=rauma)

    def line(self, second_grinding_year: float, rounded: bool = True) -> dict[str, Any]:
        """The Rauma line as a row of a projects table.

        Its safety and delay costs are the chapter's `rounded` ones, or else come from derailments and passengers.
        The freight tonnage is not printed, so the cost of delaying freight is always the chapter's.
        """
        x, metres = self.rauma, self.rauma["length_m"]
        stated = ("residual_life", "renewal_interval", "renewals", "safety_", "punctuality_")
        row: dict[str, Any] = {"project": _NAME} | {name: x[name] for name in x if name.startswith(stated)}
        row |= {
            "cost": x["grinding_per_m"] * metres,
            "repeat_cost": x["grinding_per_m"] * metres,
            "repeat_after": second_grinding_year,
            "renewal_cost": x["renewal_per_m"] * metres,
            "maintenance_cost": x["wear_per_m"] * metres + x["cracks"] * x["crack_cost"] + x["ultrasonic_cost"],
            "maintenance_reduction": 1,
            "punctuality_cost": self.rounded["punctuality.freight"],
        }
        if rounded:
            row["punctuality_cost"] += self.rounded["punctuality.passengers"]
            return row | {"safety_cost": self.rounded["safety.yearly"]}
        physical = ("derailments", "p_c", "damage_cost", "restricted_", "line_speed")
        return (
            row
            | {name: x[name] for name in x if name.startswith(physical)}
            | {"passengers": 52 * x["passengers_a_week"]}
        )

    def in_portfolio(self, table: pd.DataFrame, second_grinding_year: float) -> pd.DataFrame:
        """The shipped example with its Rauma row taken from these inputs. A range moves with its value."""
        table, ours = table.copy(), table["project"] == _NAME
        line, moved = self.line(second_grinding_year), []
        for name in table.columns.intersection(list(line)).drop(["project", "repeat_after"], errors="ignore"):
            old = table.loc[ours, name].astype(float)
            if not np.allclose(old, line[name]):
                for end in table.columns.intersection([f"{name}_low", f"{name}_high"]):
                    table.loc[ours, end] *= line[name] / old
                table.loc[ours, name] = line[name]
                moved.append(name)
        years = [second_grinding_year, *self.second_grinding_years]
        table.loc[ours, ["repeat_after", "repeat_after_low", "repeat_after_high"]] = [years[0], min(years), max(years)]
        notes = [
            "This is the example. Only the Rauma line is from Vatn's chapter; the rest, and the ranges, are invented."
        ]
        if moved:
            notes.append(f"For the Rauma line, {_FOLDER}/rauma.toml overrides the example table's {listed(moved)}.")
        table.attrs = {"source": table.attrs.get("source", "projects"), "notes": tuple(notes)}
        return table

    def readings(self, second_grinding_year: float) -> pd.DataFrame:
        """The five terms and the ratio of the Rauma line, with a row for each way to read the chapter."""
        row = self.line(second_grinding_year)
        misprint = self.rounded["maintenance.wear_yearly"] - self.rauma["wear_per_m"] * self.rauma["length_m"]
        rows = {
            "ours": row,
            "yearly costs not rounded": self.line(second_grinding_year, rounded=False),
            "wear not corrected": row | {"maintenance_cost": row["maintenance_cost"] + misprint},
        }
        table = lcc.rank_projects([each | {"project": name} for name, each in rows.items()], self.costs)
        return table.set_index("project").loc[list(rows), [*_TERMS, "benefit_cost_ratio"]].rename_axis("reading")

    def second_grindings(self, reading: str = "ours") -> pd.DataFrame:
        """One of the `readings`, with a row for each year in which the text allows the second grinding."""
        rows = {year: self.readings(year).loc[reading] for year in self.second_grinding_years}
        return pd.DataFrame(rows).T.rename_axis("second grinding")


def inputs(data: str | Path | None = None) -> Inputs:
    """The chapter's cost parameters and its inputs for the Rauma line, from the folder `data` or the usual one.

    Examples
    --------
    >>> chapter = inputs()
    >>> ranking = lcc.rank_projects([chapter.line(second_grinding_year=8)], chapter.costs)
    >>> round(float(ranking["benefit_cost_ratio"][0]), 1)
    7.2
    """
    folder = _data.folder(data)
    shared, tables, ledger = (
        _data.toml(f"{_FOLDER}/{name}.toml", folder) for name in ("cost_parameters", "rauma", "claims_03")
    )
    flat = dict(tables)
    for table in tables.values():
        flat |= table if isinstance(table, dict) else {}
    published = {claim["id"]: claim["published"] for claim in ledger.get("claim", [])}
    with data_file(folder / _FOLDER / "cost_parameters.toml"):
        costs = lcc.CostParameters(**{each.name: shared[each.name] for each in fields(lcc.CostParameters)})
    with data_file(folder / _FOLDER / "claims_03.toml"):
        rounded = {name: float(published[f"rauma.{name}"]) for name in _ROUNDED}
    with data_file(folder / _FOLDER / "rauma.toml"):
        rauma = {name: check_number(name, flat[name], minimum=-1 if "growth" in name else 0) for name in _NEEDED}
        years = flat["second_grinding_years"]
        if not isinstance(years, list) or len(years) != 2:
            raise InputError(f"second_grinding_years must be the earliest year and the latest, not {years!r}")
        first = int(check_number("second_grinding_years", years[0], minimum=0, whole=True))
        last = int(
            check_number("the latest of second_grinding_years", years[1], minimum=first, maximum=100, whole=True)
        )
        chapter = Inputs(costs, rauma, range(first, last + 1), rounded, folder)
        chapter.readings(first)
    return chapter
