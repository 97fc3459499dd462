"""Rail profiles by name, and the scenarios made from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.rail._classes import ALIASES, WearClass, places, plain
from railmodels.models.rail.damage import Bathtub, _rate_probabilities, damage_probabilities
from railmodels.models.rail.grinding import depth_probabilities
from railmodels.models.rail.model import Rail
from railmodels.words import listed, summary

_NEEDED = ("new_height", "height_limit", "new_width", "width_limit", "wear_linear")
_BATHTUB = ("bathtub_a", "bathtub_b", "bathtub_c", "bathtub_d", "life_years")
_DEPTH = ("grinding_depth_mean", "grinding_depth_deviation", "deepest_grinding")
_LABELS = ("profile", "curvature", "radius_m", "position", "curve_class", "rows", "wear_source")  # not inputs
_PARTS = (1, 2, 4, 8)  # into which a step may be divided
_FAST_WIDTH = 0.1  # mm in an undivided step


@dataclass(frozen=True)
class Catalogue:
    """The inputs that all profiles share, each profile's own, and those of its `classes` of curve.

    The names are those of Rail, except that `damage` comes from bathtub_a to bathtub_d and life_years, and `depths`
    from grinding_depth_mean, grinding_depth_deviation and deepest_grinding. None and NaN mean "not given", and
    wear_linear without wear_quadratic means a straight line. Case and spaces in a profile's name do not matter,
    and 54E1 and 60E1 stand for UIC54 and UIC60. There are three more inputs:

        damage_model       "thesis", or "rate" to keep the level of the defect rate
        bathtub_mgt        for "rate", the traffic in a year of the bathtub's age; one step if not given
        fast_wear_goes_on  whether a rail that wears fast also wears while it is ground. It does in a class of curve,
                           with the "rate" model and in a divided step

    The step is halved, up to three times, until it takes at most 1 mm of wear.
    """

    common: Mapping[str, Any]
    profiles: Mapping[str, Mapping[str, Any]]
    classes: tuple[WearClass, ...] = ()

    def __repr__(self) -> str:
        return summary("Rail catalogue", {"profiles": listed(self.profiles), "classes of curve": len(self.classes)})

    def rail(self, profile: str, **inputs: Any) -> Rail:
        """The scenario of a profile, with `inputs` in place of the catalogue's.

        Parameters
        ----------
        profile
            A name in the catalogue, or any name if `inputs` has the four sizes and wear_linear.
        **inputs
            Inputs by name, such as discount, grinding_cost or wear_linear.

        Examples
        --------
        >>> from railmodels.papers import rail_decisions
        >>> rail = rail_decisions.inputs().rail("60E1", wear_linear=0.3)
        >>> rail.profile, rail.step
        ('UIC60', 2.0)
        """
        name = self._name(profile)
        values = {"wear_quadratic": 0.0, **self.common, **self.profiles.get(name, {}), **_given(inputs)}
        if missing := [key for key in _NEEDED if key not in values]:
            known = [key for key, own in self.profiles.items() if all(needed in own for needed in _NEEDED)]
            raise InputError(
                f"profile {profile[:40]!r} is not one of {', '.join(known[:10])}: "
                f"to describe another, give its {', '.join(missing)}"
            )
        step = check_number("step", values["step"], above=0)
        height, width = _most_wear(values, step)
        parts = next((n for n in _PARTS if max(height, width) <= n + 1e-9), _PARTS[-1])
        fast = height > values["preventive_depth"] or width > _FAST_WIDTH
        model = values.pop("damage_model", "thesis")
        goes_on = values.pop("fast_wear_goes_on", parts > 1 or model == "rate")
        values.setdefault("wears_while_ground", bool(goes_on and fast))
        year = check_number("bathtub_mgt", values.pop("bathtub_mgt", step), minimum=0.001) / step
        damage = _damage(*map(values.pop, _BATHTUB), model, year, parts)
        depths = _depths(*map(values.pop, _DEPTH))
        if parts > 1:
            values |= {"step": step / parts, "whole_step": step}
        return Rail(name, damage=damage, depths=depths, **values)

    def _describes(self, profile: str, inputs: Mapping[str, Any]) -> bool:
        return set(_NEEDED) <= {*self.common, *self.profiles.get(profile, ()), *inputs}

    def _rail_in(self, kind: WearClass | None, profile: str, **inputs: Any) -> Rail:
        """The scenario of a profile in a class of curve, or in none."""
        return self.rail(profile, **{**(kind.inputs if kind else {}), **_given(inputs)})

    def with_inputs(self, profile: str | None = None, **inputs: Any) -> "Catalogue":
        """A copy with `inputs` set for one profile, which may be new, or for every profile."""
        given = _given(inputs)
        names = list(self.profiles) if profile is None else [self._name(profile)]
        return Catalogue(
            {**self.common, **given} if profile is None else self.common,
            {**self.profiles, **{name: {**self.profiles.get(name, {}), **given} for name in names}},
            tuple(replace(c, inputs={**c.inputs, **given}) if c.profile in names else c for c in self.classes),
        )

    def with_table(self, table: pd.DataFrame, traffic: float | None = None) -> "Catalogue":
        """A copy with the inputs of a table. A row that cannot be used is named.

        A row is for a profile or, if it has a curvature, for that class of curve. `traffic` is the bathtub_mgt of
        rows that ask for the "rate" model and give none.
        """
        catalogue, seen = self._apart(table["profile"]), set()
        for (row, band, side), given in zip(places(table).itertuples(), table.to_dict("records"), strict=True):
            inputs = {key: value for key, value in _given(given).items() if key not in _LABELS}
            if inputs.get("damage_model") == "rate" and traffic:
                inputs.setdefault("bathtub_mgt", traffic)
            try:
                name = catalogue._name(given["profile"])
                if (name, band, side) in seen:
                    raise InputError(f"profile {name[:40]!r} appears twice" + " in one class of curve" * (band >= 0))
                seen.add((name, band, side))
                own = {**catalogue.profiles.get(name, {}), **(inputs if band < 0 else {})}
                catalogue = replace(catalogue, profiles={**catalogue.profiles, name: own})
                if band >= 0:
                    added = WearClass(
                        name, band, side, given.get("rows", math.nan), {"fast_wear_goes_on": True} | inputs
                    )
                    catalogue = replace(catalogue, classes=(*catalogue.classes, added))
                if catalogue._describes(name, inputs):
                    catalogue.rail(name, **inputs)
            except InputError as error:
                raise InputError(f"{_place(table, row)}: {error}") from None
        return catalogue

    def _apart(self, names: pd.Series) -> "Catalogue":
        """A table with rows for both 60E1 and UIC60 means two profiles of one size."""
        spelt = {plain(name): name for name in names}
        twins = [alias for alias, name in ALIASES.items() if {alias, plain(name)} <= set(spelt)]
        copies = {spelt[alias]: self.profiles.get(ALIASES[alias], {}) for alias in twins}
        return replace(self, profiles={**copies, **self.profiles})

    def _name(self, profile: str) -> str:
        if profile in self.profiles:
            return profile
        aliases = {alias: name for alias, name in ALIASES.items() if name in self.profiles}
        return (aliases | {plain(name): name for name in self.profiles}).get(plain(profile), profile)


def _place(table: pd.DataFrame, row: object) -> str:
    return f"{table.attrs['source']}, row {row}" if "source" in table.attrs else f"row {row}"


def _given(inputs: Mapping[str, Any]) -> dict[str, Any]:
    given = {k: v for k, v in inputs.items() if not (v is None or v == "" or (isinstance(v, float) and math.isnan(v)))}
    return {"wear_quadratic": 0.0, **given} if "wear_linear" in given else given


def _most_wear(values: Mapping[str, Any], step: float) -> tuple[float, float]:
    """The most mm of height and of width that an undivided step takes."""
    linear, quadratic, width = (check_number(k, values[k]) for k in ("wear_linear", "wear_quadratic", "width_wear"))
    factor = check_number("wear_factor", values.get("wear_factor", 1), minimum=0)
    last = step * (values["life_years"] - 1)
    height = step * (linear + max(quadratic * step, quadratic * (2 * last - step)))
    return height * (factor if height <= 1 else max(factor, 1)), step * width  # Rail checks the curve unscaled too


@lru_cache(maxsize=64)
def _damage(
    a: float, b: float, c: float, d: float, life: int, model: str, year: float, parts: int
) -> tuple[float, ...]:
    """The probability of damage in each of the `parts` of each step. A year of the bathtub lasts `year` steps."""
    if model == "rate":
        return tuple(
            _rate_probabilities(Bathtub(a, b, c, d), np.arange((life - 1) * parts + 1) / parts / year).tolist()
        )
    if model != "thesis":
        raise InputError(f"damage_model must be thesis or rate, not {model!r}")
    whole = damage_probabilities(Bathtub(a, b, c, d), life)
    return tuple((whole if parts == 1 else np.repeat(1 - (1 - whole) ** (1 / parts), parts)).tolist())


@lru_cache(maxsize=64)
def _depths(mean: float, deviation: float, deepest: int) -> tuple[float, ...]:
    return tuple(depth_probabilities(mean, deviation, deepest).tolist())
