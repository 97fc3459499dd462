"""A user's files and parameters put together as one catalogue and one network, with what was assumed on the way."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail._sections import lengths
from railmodels.models.rail.catalogue import _BATHTUB, Catalogue, _given
from railmodels.models.rail.model import Rail
from railmodels.words import listed, number

_SIZES = ("new_height", "height_limit", "new_width", "width_limit")


@dataclass(frozen=True, eq=False)
class Assembly:
    """`rail` is the scenario of the chosen profile. `open_inputs` are the parameters that some section relies on.

    `calibrated` says whether some section takes the default discount or height wear.
    """

    catalogue: Catalogue
    rail: Rail
    sections: pd.DataFrame
    open_inputs: tuple[str, ...]
    calibrated: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def assemble(
    defaults: Catalogue,
    profile: str | None,
    sections: pd.DataFrame,
    fitted: pd.DataFrame | None = None,
    simulated: bool = False,
    **inputs: Any,
) -> Assembly:
    """The table `fitted` replaces the `defaults`, and `inputs` replace both. The four sizes are for `profile` alone.

    With no `profile`, it is the first of the defaults, unless `fitted` has classes of curve and none for it.
    `inputs` may hold discount_rate in place of discount. If the `sections` are `simulated`, they are not checked
    against the wear, and they take the chosen profile wherever the inputs might not suit their own.
    """
    inputs, rated = _given(inputs), inputs.get("discount_rate") is not None
    if rated:
        if inputs.get("discount") not in (None, defaults.common["discount"]):
            raise InputError("Give discount, a factor, or discount_rate, and not both")
        inputs["discount"] = 1 / (1 + inputs.pop("discount_rate"))
    traffic = sections.reindex(columns=["annual_mgt"])["annual_mgt"].fillna({**defaults.common, **inputs}["annual_mgt"])
    mean = float(np.average(traffic, weights=lengths(sections))) if len(sections) else None
    catalogue = defaults if fitted is None else defaults.with_table(fitted, mean)
    with_classes, first = [kind.profile for kind in catalogue.classes], next(iter(defaults.profiles))
    described = [name for name in with_classes if catalogue._describes(name, {})]
    profile = profile or (described[0] if described and first not in described else first)
    sizes = {name: inputs.pop(name) for name in _SIZES if name in inputs}
    catalogue = catalogue.with_inputs(profile, **sizes).with_inputs(**inputs)
    rail = catalogue.rail(profile)
    if simulated:
        changed = sizes or fitted is not None or {"wear_linear", "wear_quadratic"} & {*inputs} or rail.wear_factor != 1
        sections = _carried_over(sections, defaults, rail) if changed else sections.copy()
        sections.attrs["simulated"] = True

    given = sections.reindex(
        columns=["renewal_cost", "grinding_cost", "annual_mgt", "discount", "discount_rate"]
    ).notna()
    given["discount"] |= given.pop("discount_rate") | rated
    own_wear = sections.reindex(columns=["wear_linear"])["wear_linear"].notna()
    used = {catalogue._name(name): bool(rows.all()) for name, rows in own_wear.groupby(sections["profile"])}
    doubts = list(_doubts(defaults, catalogue, used, fitted is not None, rail.profile))
    warnings, notes = (tuple(text for warns, text in doubts if warns == kind) for kind in (True, False))
    left = tuple(given.columns[~given.all()])
    default_discount = "discount" in left and rail.discount == defaults.common["discount"]
    calibrated = default_discount or bool(_borrowed(defaults, catalogue, used))
    return Assembly(catalogue, rail, sections, left, calibrated, warnings, notes)


def _carried_over(sections: pd.DataFrame, defaults: Catalogue, rail: Rail) -> pd.DataFrame:
    """The same wear, on rails of another profile."""
    new, moved = pd.DataFrame(defaults.profiles).T.loc[sections["profile"]].set_axis(sections.index), {}
    for side in ("height", "width"):
        size = sections[f"{side}_mm"] + getattr(rail, f"new_{side}") - new[f"new_{side}"]
        moved[f"{side}_mm"] = size.clip(lower=getattr(rail, f"{side}_limit"))
    return sections.assign(**moved, profile=rail.profile)


def _borrowed(defaults: Catalogue, catalogue: Catalogue, used: Mapping[str, bool]) -> list[str]:
    """The profiles of which some section takes the default height wear."""
    return [
        name
        for name, default in defaults.profiles.items()
        if used.get(name) is False
        and catalogue.profiles[name]["wear_linear"] == default["wear_linear"]
        and all(kind.profile != name for kind in catalogue.classes)
    ]


def _doubts(
    defaults: Catalogue, catalogue: Catalogue, used: Mapping[str, bool], fitted: bool, chosen: str
) -> Iterator[tuple[bool, str]]:
    """Whether it is a warning, and the sentence. `used` says of each profile whether its sections give their wear."""
    own = {name: {**catalogue.common, **catalogue.profiles.get(name, {})} for name in used}
    if borrowed := _borrowed(defaults, catalogue, used):
        text = (
            f"The height wear of {listed(borrowed)} is calibrated to Sancho's thesis, and not measured on this track."
        )
        yield fitted, f"{text} Fit your inspections with 05_rail_wear, and give its rail_inputs."
    if unused := [name for name in catalogue.profiles if name not in {*defaults.profiles, *used, chosen}]:
        yield True, f"rail_inputs describes {listed(unused)}, which no section has. Check the names of the profiles."
    if fitted or chosen not in used:
        yield False, f"The results for one km of rail, such as cost_from_new, are for {chosen} of any curvature."
    for values in own.values():
        if values.get("damage_model") == "rate":
            year = number(values.get("bathtub_mgt", values["step"]))
            yield False, (
                f"Damage follows the defect rate: one defect damages a km. A year of a rail's age is taken as {year} "
                "MGT, and grinding makes a rail as free of defects as a new one."
            )  # fmt: skip
        elif "damage_model" not in catalogue.common and any(values[key] != defaults.common[key] for key in _BATHTUB):
            yield True, (
                "The thesis's damage model keeps the shape of your defect rate and ignores its level. "
                "Give damage_model rate to use both."
            )  # fmt: skip
