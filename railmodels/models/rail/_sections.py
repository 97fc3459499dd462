"""A table of sections as scenarios and states. Sections with the same inputs share one scenario."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.models.rail._classes import WearClass, match, places
from railmodels.models.rail.catalogue import Catalogue, _place
from railmodels.models.rail.model import _EDGE, Rail, _forced

_OVERRIDES = tuple(f.name for f in fields(Rail) if f.type is float and f.name != "step")
_OVERSIZE = 2.0  # mm above a new rail's size that rolling and gauge tolerances can explain
_MOST_STATES = 600_000_000  # over all distinct scenarios: 50,000 of UIC60


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The distinct `rails` with their `classes` of curve, and each section's `index` among them."""

    rails: list[Rail]
    classes: list[WearClass | None]
    index: np.ndarray

    def each(self, name: str) -> np.ndarray:
        """An input of Rail, for every section."""
        return np.array([getattr(rail, name) for rail in self.rails])[self.index]


def scenarios(sections: pd.DataFrame, catalogue: Catalogue) -> Scenarios:
    """A section takes its profile's inputs, then its class's, then its own. No rail may be left past a limit."""
    if sections.empty:
        raise InputError("sections has no rows")
    inputs = sections.reindex(columns=["profile", *_OVERRIDES])
    if "discount_rate" in sections:
        for row in sections.index[inputs["discount"].notna() & sections["discount_rate"].notna()][:1]:
            raise InputError(f"{_place(sections, row)}: give discount or discount_rate, and not both")
        inputs["discount"] = inputs["discount"].fillna(1 / (1 + sections["discount_rate"]))
    inputs = inputs.dropna(axis=1, how="all").assign(curve_class=_matches(sections, catalogue))
    index = inputs.groupby(list(inputs), dropna=False, sort=False).ngroup().to_numpy()
    distinct = inputs.iloc[np.unique(index, return_index=True)[1]]
    found, states, classes = Scenarios([], [], index), 0, [*catalogue.classes, None]
    for row, given in zip(distinct.index, distinct.to_dict("records"), strict=True):
        found.classes.append(kind := classes[given.pop("curve_class")])
        try:
            found.rails.append(_forced(catalogue._rail_in(kind, **given)))
        except InputError as error:
            raise InputError(f"{_place(sections, row)}: {error}") from None
        layers, heights, widths = found.rails[-1].shape
        if (states := states + layers * heights * widths) > _MOST_STATES:
            raise InputError(
                f"sections has {len(distinct):,} distinct sets of inputs, with over {_MOST_STATES:,} states in all: "
                "split the file, or round the inputs so that more sections share them"
            )
    return found


def _matches(sections: pd.DataFrame, catalogue: Catalogue) -> list[int]:
    keys = list(places(sections).assign(profile=sections["profile"].to_numpy()).itertuples(index=False))
    found = {key: match(catalogue.classes, catalogue._name(key.profile), key.band, key.side) for key in set(keys)}
    return [found[key] for key in keys]


def lengths(sections: pd.DataFrame) -> np.ndarray:
    return sections.get("length_km", pd.Series(1.0, sections.index)).to_numpy(float)


def carried(table: pd.DataFrame, sections: pd.DataFrame) -> pd.DataFrame:
    """`table`, then the other columns of `sections` that hold anything. A name that is taken gains "your_"."""
    for name in sections.columns.drop(["section", "length_km"], errors="ignore"):
        if (sections[name].notna() & (sections[name] != "")).any():
            free = name
            while free in table or (free != name and free in sections):
                free = f"your_{free}"
            table[free] = sections[name].to_numpy()
    return table


def locate(sections: pd.DataFrame, rails: list[Rail], scenario: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each section's cell and layer, and a note where a reading lies beyond the grid and goes to its edge.

    A bin includes its lower edge. Traffic goes to the nearest age, halves upwards.
    """
    sizes = [
        (*rail.shape, rail.step, rail.new_height, rail.height_limit, rail.new_width, rail.width_limit) for rail in rails
    ]
    layers, heights, widths, step, *limits = np.array(sizes)[scenario].T
    remarks, lost = {}, []
    for side, bins, (new, limit) in (("height", heights, limits[:2]), ("width", widths, limits[2:])):
        reading = sections[f"{side}_mm"].to_numpy(float)
        for row in np.flatnonzero(~((reading <= new + _OVERSIZE) & (reading >= limit / 2)))[:1]:
            raise InputError(
                f"{_place(sections, sections.index[row])}, column {side}_mm: {reading[row]:g} cannot be the {side} of "
                f"a rail that is {new[row]:g} mm when new and {limit[row]:g} mm at its limit. "
                "Check the profile and the unit"
            )
        remarks[f"{side} above a new rail's, read as new"] = reading > new
        remarks[f"{side} beyond the wear limit, read as scrap"] = reading < limit
        lost.append(bins - 1 - np.clip(np.floor(reading - limit + _EDGE), 0, bins - 1))
    damaged, mgt = sections["damaged"].to_numpy(bool), sections["mgt"].to_numpy(float)
    for row in np.flatnonzero(~damaged & ~(mgt >= 0))[:1]:
        raise InputError(
            f"{_place(sections, sections.index[row])}, column mgt: a sound rail needs traffic of at least 0"
        )
    remarks["traffic beyond the last age, read as the last"] = ~damaged & (mgt > (layers - 2) * step)
    layer = np.where(damaged, layers - 1, np.minimum(np.floor(mgt / step + 0.5), layers - 2))
    notes = [
        "; ".join(text for text, on in zip(remarks, row, strict=True) if on)
        for row in zip(*remarks.values(), strict=True)
    ]
    return (lost[0] * widths + lost[1]).astype(int), layer.astype(int), notes
