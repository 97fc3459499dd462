"""Where each half of a repair plan comes from: a user's records, known parameters, or the simulated example."""

from dataclasses import dataclass

from railmodels.errors import InputError
from railmodels.models.crack.initiation import FromNew, PowerLaw
from railmodels.models.crack.records import KnownGrowth, RepairPlan

_EXAMPLE, _KNOWN, _FROM_NEW = "the simulated example", "the known_ parameters", "wear from new"


def known_growth(shape: float | None, rate: float | None, distance: float, has_readings: bool) -> KnownGrowth | None:
    """The growth that notebook 08's `known_` parameters give, or None if it is to be fitted."""
    if (shape is None) != (rate is None):
        raise InputError("known_growth_shape and known_growth_rate must be given together")
    if shape is None or rate is None:
        return None
    if has_readings:
        raise InputError("give either readings or known_growth_shape and known_growth_rate, not both")
    if distance <= 0:
        raise InputError("initial_depth must be below critical_depth")
    return KnownGrowth(shape, rate, distance)


def known_starts(
    rate: float | None, power: float | None, from_new: bool, has_records: bool
) -> PowerLaw | FromNew | None:
    """The initiation that notebook 08's parameters give, or None if it is to be fitted."""
    if power and not rate:
        raise InputError("known_initiation_power needs known_initiation_rate")
    if has_records + bool(rate) + from_new > 1:
        raise InputError("give only one of initiations, known_initiation_rate and from_new")
    return PowerLaw(rate, power or 1.0) if rate else FromNew() if from_new else None


@dataclass(frozen=True)
class Sources:
    growth: str
    initiation: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return _EXAMPLE in (self.growth, self.initiation)


def describe_sources(plan: RepairPlan, readings: str | None, initiations: str | None) -> Sources:
    """Name the sources, given the names of the user's files, and warn if one half is only the example."""
    growth = _KNOWN if isinstance(plan.growth, KnownGrowth) else readings or _EXAMPLE
    starts = {PowerLaw: _KNOWN, FromNew: _FROM_NEW}.get(type(plan.starts), initiations or _EXAMPLE)
    notes, warnings = [], []
    if growth == starts == _EXAMPLE:
        notes.append("The records are simulated, so this answer is only an example.")
    elif _EXAMPLE in (growth, starts):
        half, remedy = (
            ("growth", "readings, or known_growth_shape and known_growth_rate")
            if growth == _EXAMPLE
            else ("initiation", "initiations or known_initiation_rate, or set from_new if each unit degrades from new")
        )
        warnings.append(
            f"Crack {half} comes from the simulated example, whose time unit is the month, so the repair age is only "
            f"an illustration. Give {remedy}."
        )
    if starts == _FROM_NEW:
        notes.append("Every unit was taken to degrade from new, and to fail when it reaches critical_depth.")
    return Sources(growth, starts, tuple(notes), tuple(warnings))
