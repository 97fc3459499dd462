"""Reasons to doubt the advice for a network, each as a sentence that says what to do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railmodels.models.rail._classes import FEW_ROWS, RADII, WearClass, class_name, first_few, places
from railmodels.models.rail.model import Rail
from railmodels.words import listed, number

if TYPE_CHECKING:
    from railmodels.models.rail._sections import Scenarios

_LONGEST_LIFE = 120  # years
_SHARP = RADII.index(800) + 1  # the first band in which the wear of the whole profile is a poor guide
_SLACK = 2.0  # mm of wear that the gauge, the bins and rolling tolerances can explain
_SCATTER = 2.0  # the factor by which one rail may wear faster or slower than its class

_NO_CURVATURE = (
    "There is no curvature for {}, so the mean wear of the profile is used ({}), although its classes of curve wear "
    "very differently. Give curvature and position."
)
_NO_CLASS = (
    "No wear was fitted for the class of {}, so the nearest class stands in ({}). Add inspections of such track, or "
    "give wear_linear and width_wear in those rows."
)
_NO_POSITION = (
    "There is no position for {}, so the class that wears fastest at that radius stands in ({}). Give position as "
    "high or low."
)
_THIN = "The wear of {} rests on few inspections ({}). Add inspections of such track."


def named(sections: pd.DataFrame, which: np.ndarray) -> str:
    """The sections marked in `which`, briefly."""
    names = [str(name)[:30] for name in sections["section"].to_numpy()[which]]
    return f"section {names[0]}" if len(names) == 1 else f"sections {listed(names, 3)}"


def discount_doubts(rails: Sequence[Rail]) -> list[str]:
    least = min(rail.discount for rail in rails)
    if least >= 0.6:
        return []
    if least >= 0.45:
        return [f"A discount factor of {least:.3g} is a yearly rate of {1 / least - 1:.0%}. Check it: 4% is 0.04."]
    return [
        f"discount is {least:.3g}, which looks like a rate. It is a factor: next year's costs count for only "
        f"{number(100 * least)}% of today's. For {number(100 * least)}% a year, give discount_rate {least:.3g} instead."
    ]


def class_doubts(sections: pd.DataFrame, found: "Scenarios", classes: Sequence[WearClass]) -> Iterator[str]:
    """Sections whose wear comes from another class than their own, from none, or from a few inspections."""
    own = sections.reindex(columns=["wear_linear", "wear_factor", "width_wear"]).notna().any(axis=1).to_numpy()
    kinds = {id(each): each for each in found.classes}
    table = places(sections).assign(kind=np.array([id(each) for each in found.classes])[found.index])
    table = table.assign(profile=found.each("profile")).reset_index(drop=True)[~own]
    unmatched, cases = np.zeros(len(sections), bool), defaultdict(list)
    for (band, side, key, profile), rows in table.groupby(list(table), sort=False):
        kind, rates = kinds[key], [each.severity for each in classes if each.profile == profile]
        if kind is None:
            unmatched[rows.index] = band >= _SHARP
            if rates and max(rates) > _SCATTER * min(rates):
                cases[_NO_CURVATURE].append((rows.index, profile))
        elif kind.band != band or (side and kind.side not in ("", side)):
            cases[_NO_CLASS].append((rows.index, f"{profile}, {kind.name} for {class_name(band, side)}"))
        elif kind.side != side and kind.side:
            cases[_NO_POSITION].append((rows.index, f"{profile}, {kind.name}"))
        elif kind.rows < FEW_ROWS:
            cases[_THIN].append((rows.index, f"only {kind.rows:g} of {profile}, {kind.name}"))
    for text, found_in in cases.items():
        indices, details = zip(*found_in, strict=True)
        yield text.format(named(sections, np.sort(np.concatenate(indices))), first_few(details))
    if unmatched.any():
        yield (
            f"The radius is under {RADII[_SHARP - 1]} m in {named(sections, unmatched)}, but no wear is known for "
            "curves of that profile, and a sharp curve can wear many times faster. Fit your inspections with "
            "05_rail_wear, or give wear_linear and width_wear in those rows."
        )


def wear_doubts(sections: pd.DataFrame, found: "Scenarios") -> Iterator[str]:
    """Sections whose measured wear contradicts their rates.

    A rail may be older than its last grinding, so much height lost proves nothing. But it has carried at least `mgt`,
    and at most the traffic that its height allows. Grinding does not narrow it.
    """
    each, traffic = found.each, np.nan_to_num(sections["mgt"].to_numpy(float))
    lower, narrower = (each(f"new_{side}") - sections[f"{side}_mm"].to_numpy(float) for side in ("height", "width"))
    rate = np.array([rail._height_rate for rail in found.rails])[found.index]
    sideways = each("width_wear")
    slower = (rate * traffic > _SCATTER * (lower + _SLACK)) | (sideways * traffic > _SCATTER * (narrower + _SLACK))
    faster = (narrower - _SLACK) * rate > _SCATTER * sideways * (np.maximum(lower, 0) + _SLACK / 2)
    faster &= narrower - _SLACK > _SCATTER * sideways * traffic
    advice = "Check the readings, mgt, curvature and position, or give wear_linear and width_wear in those rows."
    if faster.any():
        row = np.argmax(np.where(faster, narrower, 0))
        yield (
            f"The measured wear contradicts the wear rate in {named(sections, faster)}: the head has narrowed by up "
            f"to {number(narrower[row])} mm, far more than {number(sideways[row])} mm a MGT explains. Renewal will "
            f"come sooner than planned. {advice}"
        )
    if slower.any():
        yield (
            f"The measured wear contradicts the wear rate in {named(sections, slower)}: it is under half of what the "
            f"traffic since the last work should have taken. Renewal may come later than planned. {advice}"
        )


def life_doubts(sections: pd.DataFrame, found: "Scenarios", to_renewal: np.ndarray) -> Iterator[str]:
    """Advice that rests on the model beyond its reach. `to_renewal` is each section's traffic to its renewal."""
    traffic, last = found.each("annual_mgt"), np.array([rail.mgt[-1] for rail in found.rails])[found.index]
    years = np.maximum(to_renewal, last) / traffic
    if (long := years > _LONGEST_LIFE).any():
        life = f"of up to {number(years.max())} years" if np.isfinite(years.max()) else "without end"
        yield (
            f"The advice for {named(sections, long)} rests on rail lives {life}. The model ages a rail by traffic "
            "alone, and knows nothing of corrosion. Check annual_mgt and the wear, and set an age limit of your own."
        )
    if (old := ~sections["damaged"].to_numpy(bool) & (sections["mgt"].to_numpy(float) > last)).any():
        yield (
            f"The traffic of {named(sections, old)} is beyond the {last.max():g} MGT at which the model forces work, "
            "whatever the rail's condition. Check that mgt counts from the last grinding, and not from new."
        )
