"""Maximum-likelihood fits of lifetimes, with right and interval censoring, late entry and counts.

Without interval censoring the Weibull scale has a closed form for each shape k, and the shape is the one root of

    1 / k + mean(ln t over the failures) = A'(k) / A(k),    A(k) = sum of count (time^k - entry^k).

The exponential's rate is likewise a closed form or one root. Every other fit climbs the likelihood by Newton's method.
Records whose likelihood has no finite maximum are refused, with the reason.
"""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from railmodels.errors import InputError, check_number
from railmodels.numerics import _confidence
from railmodels.numerics._likelihood import EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL, Family, Likelihood, Peak, climb
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.records import Records

_FAMILIES = {"Weibull": WEIBULL, "exponential": EXPONENTIAL, "lognormal": LOGNORMAL, "gamma": GAMMA}
DISTRIBUTIONS = tuple(_FAMILIES)

_FEW_FAILURES = 10
_TRACED_FAILURES, _TRACED_TERMS = 500, 5_000  # past either, the confidence region is an ellipse
_PILOT = 1_000  # records of each kind in the pilot fit that starts a large one


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted lifetime. Its intervals are computed when first asked for."""

    distribution: str
    lifetime: Lifetime
    log_likelihood: float
    confidence: float
    _sample: "_Sample" = field(repr=False)
    _peak: Peak = field(repr=False)
    _traced: bool = field(default=True, repr=False)  # False takes the ellipse whatever the sample's size

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, by name."""
        return asdict(self.lifetime)  # type: ignore[call-overload]

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for caution."""
        failures = self._sample.records.failures
        if failures == 1:
            return ("one failure says little about the lifetime",)
        return (f"{failures:g} failures say little about the lifetime",) if failures < _FEW_FAILURES else ()

    @property
    def interval_method(self) -> str:
        """'profile likelihood', or for a large sample 'normal approximation'."""
        few = self._traced and self._sample.records.failures <= _TRACED_FAILURES
        return (
            "profile likelihood" if few and self._sample.likelihood.terms <= _TRACED_TERMS else "normal approximation"
        )

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each parameter's confidence interval. A side that the records leave unbounded is 0 or infinite."""
        edge, result = self._edge, {}
        for name, values in self._edge_parameters.items():
            low, high = float(values.min()), float(values.max())
            ends = [edge.steep.min()] * edge.open_below
            ends += [edge.steep.max()] * (edge.open_above and name in ("shape", "sigma"))
            if edge.steep[values.argmin()] in ends:
                low = -math.inf if name == "mu" else 0.0
            if edge.steep[values.argmax()] in ends:
                high = math.inf
            result[name] = (low, high)
        return result

    @cached_property
    def plausible(self) -> tuple[Lifetime, ...]:
        """Lifetimes around the edge of the confidence region. A quantity's range over them is its interval."""
        columns = [
            np.clip(v, -1e300 if k == "mu" else 1e-300, 1e300).tolist() for k, v in self._edge_parameters.items()
        ]
        return tuple(type(self.lifetime)(*values) for values in zip(*columns, strict=True))

    def survival_bounds(self, t: ArrayLike) -> tuple[Any, Any]:
        """The pointwise confidence interval of the survival probability at each age."""
        curves = np.array([lifetime.survival(t) for lifetime in self.plausible])
        return curves.min(axis=0), curves.max(axis=0)

    @cached_property
    def _edge(self) -> _confidence.Edge:
        family, z = _FAMILIES[self.distribution], float(special.ndtri((1 + self.confidence) / 2))
        if self.interval_method == "profile likelihood":
            return _confidence.contour(self._sample.likelihood, family, self._peak, z)
        return _confidence.ellipse(family, self._peak, z)

    @cached_property
    def _edge_parameters(self) -> dict[str, np.ndarray]:
        with np.errstate(over="ignore"):
            return _FAMILIES[self.distribution].parameters(self._edge.steep, self._edge.level, self._sample.centre)


def fit_weibull(
    time: ArrayLike,
    event: ArrayLike,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    last_seen_ok: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
) -> Fit:
    """Fit a Weibull to the columns of a table of records, which `Records.of` describes."""
    return fit_lifetime(Records.of(time, event, entry, count, last_seen_ok), confidence=confidence)


def fit_lifetime(records: Records, distribution: str = "Weibull", *, confidence: float = 0.95) -> Fit:
    """Fit one of DISTRIBUTIONS, or raise an InputError that says why no finite fit exists."""
    names = {name.lower(): name for name in DISTRIBUTIONS}
    if str(distribution).lower() not in names:
        raise InputError(f"distribution must be one of {', '.join(DISTRIBUTIONS)}, not {distribution!r}")
    return _fit(_Sample(records), names[distribution.lower()], _check_confidence(confidence))


def compare_fits(records: Records, *, confidence: float = 0.95) -> tuple[dict[str, Fit], dict[str, str]]:
    """Fit all of DISTRIBUTIONS. Return the fits, lowest AIC first, and the reason for each that has none."""
    confidence, fits, refused = _check_confidence(confidence), [], {}
    try:
        sample = _Sample(records)
    except InputError as error:
        return {}, dict.fromkeys(DISTRIBUTIONS, str(error))
    for name in DISTRIBUTIONS:
        try:
            fits.append(_fit(sample, name, confidence))
        except InputError as error:
            refused[name] = str(error)
    return {fit.distribution: fit for fit in sorted(fits, key=lambda fit: round(fit.aic, 6))}, refused


def _check_confidence(confidence: float) -> float:
    return check_number("confidence", confidence, minimum=0.5, maximum=0.999)


class _Sample:
    """Records ready to fit, with what the four distributions share."""

    def __init__(self, records: Records) -> None:
        self.records = records = records._informative()
        if records.failures == 0:
            raise InputError("there are no failures, so no lifetime can be fitted")
        rows = np.flatnonzero(records.failed)
        count, logs = records.count[rows], np.log((records.lower[rows] + records.upper[rows]) / 2)
        self.centre = float(count @ logs / records.failures)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.records, self.centre)

    @cached_property
    def pilot(self) -> Likelihood:
        """The likelihood of an even selection from each kind of record, weighted to stand for them all."""
        records, rows, counts = self.records, [], []
        for kind in (~records.failed, records.bracketed, records.failed & ~records.bracketed):
            if kind.any():
                ordered = np.flatnonzero(kind)[np.argsort(records.lower[kind])]
                firsts = np.unique(np.linspace(0, len(ordered), _PILOT, endpoint=False).astype(int))
                rows.append(ordered[(firsts + np.r_[firsts[1:], len(ordered)]) // 2])
                counts.append(np.add.reduceat(records.count[ordered], firsts))
        chosen = records[np.concatenate(rows)]
        return Likelihood(Records(chosen.lower, chosen.upper, chosen.entry, np.concatenate(counts)), self.centre)

    @cached_property
    def midpoint_weibull(self) -> tuple[Peak, float] | None:
        """The Weibull fit with each interval's failure put at its middle. It is exact if there are no intervals."""
        records = self.records
        middle = np.where(records.bracketed, (records.lower + records.upper) / 2, records.lower)
        return _profile_weibull(middle, records, self.centre)


def _fit(sample: _Sample, name: str, confidence: float) -> Fit:
    family = _FAMILIES[name]
    if family is EXPONENTIAL:
        found = _exponential(sample)
    else:
        _refuse_one_age(sample.records)
        exact = family is WEIBULL and not sample.records.bracketed.any()
        found = sample.midpoint_weibull if exact else _newton(sample, family)
    if found is None:
        raise InputError(
            f"no finite {name} fit exists: the likelihood has no peak. Records of units watched from new, exact "
            "failure ages or more inspection ages would help"
        )
    peak, log_likelihood = found
    with np.errstate(over="ignore"):
        values = {key: float(value) for key, value in family.parameters(peak.point[0], peak.point[1], sample.centre).items()}
    if not 1e-300 < values.get("scale", 1) < 1e300:
        raise InputError(f"no finite {name} fit exists: its scale is beyond the range of numbers")
    if family is GAMMA and values["shape"] > 1e6:  # SciPy's incomplete gamma function loses its tails there
        raise InputError("the gamma's shape would exceed a million, where it cannot be told from the lognormal")
    return Fit(name, family.lifetime(**values), log_likelihood, confidence, sample, peak)


def _refuse_one_age(records: Records) -> None:
    """If every unit could fail at one and the same age, the likelihood rises for ever as the spread shrinks."""
    age = records.upper.min()
    if records.lower.max() > age * (1 + 1e-9):
        return
    if records.bracketed.any():
        reason = f"every record agrees with all units failing at age {age:g}"
    elif records.failures == 1:
        reason = f"the only failure is at the last time ({age:g})"
    else:
        reason = f"every failure is at the same age ({age:g}) and no unit has outlived it"
    raise InputError(f"{reason}, so no finite fit exists")


def _profile_weibull(time: np.ndarray, records: Records, centre: float) -> tuple[Peak, float] | None:
    u, failures = np.log(time) - centre, records.failures
    top, late = u.max(), np.flatnonzero(records.entry)
    below, watched = u - top, np.log(time[late]) - np.log(records.entry[late])

    def moments(shape: float, second: bool = False) -> list[float]:
        """A and its derivatives, in units of the greatest age, which keeps every power below 1."""
        power = np.exp(shape * below)
        power *= records.count
        if len(late) == 0:
            return [power.sum(), power @ below] + ([power @ below**2] if second else [])
        entered = power[late] * np.exp(-shape * watched) * watched
        power[late] *= -np.expm1(-shape * watched)
        curve = [power @ below**2 + entered @ (2 * below[late] - watched)] if second else []
        return [power.sum(), power @ below + entered.sum(), *curve]

    def score(steep: float) -> float:
        total, first = moments(math.exp(steep))
        return math.exp(-steep) - top - first / total

    if top < 1e-12 or not (time > records.entry).all():
        return None
    low = -math.log(top) - 0.01  # A'/A cannot exceed ln of the greatest age, so without late entry the root is above
    while len(late) and score(low) <= 0:
        if (low := low - 1) < -9:
            return None
    high = low + 2
    while score(high) > 0:
        if (high := high + 2) > 45:
            return None
    steep = optimize.brentq(score, low, high, xtol=1e-14)
    shape = math.exp(steep)
    total, first, second = moments(shape, second=True)
    level = math.log(failures / total) - shape * top
    spread = shape**2 * (second / total - (first / total) ** 2)
    if not 1 + spread > 1e-10:
        return None
    peak = Peak(np.array([steep, level]), failures * np.array([[2 + spread, 1], [1, 1]]))
    return peak, failures * (steep + level - centre - 1)


@np.errstate(over="ignore")
def _exponential(sample: _Sample) -> tuple[Peak, float] | None:
    records, unit = sample.records, math.exp(sample.centre)
    exposure = float(records.count @ (records.lower - records.entry)) / unit
    if exposure == 0:
        return None
    inspected = records[records.bracketed]
    exact, width = records.failures - inspected.units, (inspected.upper - inspected.lower) / unit

    def score(level: float) -> float:
        rate = math.exp(level)
        return exact + inspected.count @ (1 / special.exprel(rate * width)) - rate * exposure

    level = math.log(records.failures / exposure)
    if len(inspected):
        lowest = math.log(records.failures / (exposure + inspected.count @ width))
        level = optimize.brentq(score, lowest - 0.1, level + 0.1, xtol=1e-14)
    x = math.exp(level) * width
    information = exact + inspected.count @ (1 / (special.exprel(x) * special.exprel(-x)))
    value = exact * (level - sample.centre) - math.exp(level) * exposure + inspected.count @ np.log(-np.expm1(-x))
    return Peak(np.array([0.0, level]), np.diag([1.0, information])), float(value)


def _newton(sample: _Sample, family: Family) -> tuple[Peak, float] | None:
    records, large = sample.records, len(sample.records) > 10 * _PILOT
    likelihood = sample.pilot if large else sample.likelihood
    # Start from the best of a few points around the midpoint Weibull, translated roughly to this family.
    steep, level = sample.midpoint_weibull[0].point if sample.midpoint_weibull else (0.0, 0.0)
    steeps = np.array([steep - 3, steep - 1, steep, 2 * steep if family is GAMMA else steep - 0.3, 0.0])
    levels = np.array([level, level / 2, level + 0.57, 0.0, -2.0])
    values = likelihood(family, steeps[:, None], levels)
    row, column = np.unravel_index(values.argmax(), values.shape)
    start = np.array([steeps[row], levels[column]])
    peak = climb(likelihood, family, start, records.failures, steps=150)
    if large:
        steps = max(12, min(150, 3_000_000 // sample.likelihood.terms))
        peak = climb(sample.likelihood, family, peak.point if peak else start, records.failures, steps)
    if peak is None:
        return None
    return peak, float(sample.likelihood(family, *peak.point)) + sample.likelihood.constant
