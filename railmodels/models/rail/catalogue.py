"""Rail profiles by name, and the scenarios made from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail.damage import Bathtub, damage_probabilities
from railmodels.models.rail.grinding import depth_probabilities
from railmodels.models.rail.model import Rail

_NEEDED = ("new_height", "height_limit", "new_width", "width_limit", "wear_linear")
_BATHTUB = ("bathtub_a", "bathtub_b", "bathtub_c", "bathtub_d", "life_years")
_DEPTH = ("grinding_depth_mean", "grinding_depth_deviation", "deepest_grinding")


@dataclass(frozen=True)
class Catalogue:
    """The inputs that all profiles share, and each profile's own.

    The names are those of Rail, except that `damage` comes from bathtub_a to bathtub_d and life_years, and `depths`
    from grinding_depth_mean, grinding_depth_deviation and deepest_grinding. None and NaN mean "not given".
    Case and spaces in a profile's name do not matter.
    """

    common: Mapping[str, float]
    profiles: Mapping[str, Mapping[str, float]]

    def rail(self, profile: str, **inputs: float | None) -> Rail:
        """The scenario of a profile, with `inputs` in place of the catalogue's."""
        name = self._name(profile)
        values: dict[str, Any] = {**self.common, **self.profiles.get(name, {}), **_given(inputs)}
        if missing := [key for key in _NEEDED if key not in values]:
            known = [key for key, own in self.profiles.items() if all(needed in own for needed in _NEEDED)]
            raise InputError(
                f"profile {profile[:40]!r} is not one of {', '.join(known[:10])}: "
                f"to describe another, give its {', '.join(missing)}"
            )
        damage, depths = _damage(*map(values.pop, _BATHTUB)), _depths(*map(values.pop, _DEPTH))
        return Rail(name, damage=damage, depths=depths, **{"wear_quadratic": 0.0, **values})

    def with_inputs(self, profile: str | None = None, **inputs: float | None) -> "Catalogue":
        """A copy with `inputs` set for one profile, which may be new, or for every profile."""
        given = _given(inputs)
        if profile is None:
            return Catalogue({**self.common, **given}, {name: {**own, **given} for name, own in self.profiles.items()})
        name = self._name(profile)
        return Catalogue(self.common, {**self.profiles, name: {**self.profiles.get(name, {}), **given}})

    def with_table(self, table: pd.DataFrame) -> "Catalogue":
        """A copy with the inputs of a table that has a row a profile. A row that cannot be used is named."""
        catalogue, seen = self, set()
        for row, inputs in zip(table.index, table.to_dict("records"), strict=True):
            try:
                catalogue = catalogue.with_inputs(**inputs)
                if (name := catalogue._name(inputs["profile"])) in seen:
                    raise InputError(f"profile {name[:40]!r} appears twice")
                seen.add(name)
                if all(key in catalogue.profiles[name] for key in _NEEDED):
                    catalogue.rail(name)
            except InputError as error:
                raise InputError(f"{_place(table, row)}: {error}") from None
        return catalogue

    def _name(self, profile: str) -> str:
        if profile in self.profiles:
            return profile
        plain = "".join(profile.split()).casefold()
        return next((name for name in self.profiles if "".join(name.split()).casefold() == plain), profile)


def _place(table: pd.DataFrame, row: object) -> str:
    return f"{table.attrs['source']}, row {row}" if "source" in table.attrs else f"row {row}"


def _given(inputs: Mapping[str, Any]) -> dict[str, float]:
    return {k: v for k, v in inputs.items() if not (v is None or (isinstance(v, float) and math.isnan(v)))}


@lru_cache(maxsize=64)
def _damage(a: float, b: float, c: float, d: float, years: int) -> tuple[float, ...]:
    return tuple(damage_probabilities(Bathtub(a, b, c, d), years).tolist())


@lru_cache(maxsize=64)
def _depths(mean: float, deviation: float, deepest: int) -> tuple[float, ...]:
    return tuple(depth_probabilities(mean, deviation, deepest).tolist())
