"""Maximum-likelihood fits of lifetimes, with right and interval censoring, late entry and counts.

A fit maximises the product over the records of f(time), S(time) or S(last_seen_ok) - S(time), each divided by
S(entry). Records whose likelihood has no finite maximum are refused, with the reason.
"""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from railmodels.errors import InputError, check_number
from railmodels.numerics import _confidence
from railmodels.numerics._likelihood import EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL, Peak
from railmodels.numerics._maximum import Sample, maximise
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.records import Records
from railmodels.words import summary

_FAMILIES = {"Weibull": WEIBULL, "exponential": EXPONENTIAL, "lognormal": LOGNORMAL, "gamma": GAMMA}
DISTRIBUTIONS = tuple(_FAMILIES)

_FEW_FAILURES = 10
_TRACED_FAILURES, _TRACED_TERMS = 500, 5_000  # past either, the confidence region is an ellipse


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted lifetime. Its intervals are computed when first asked for."""

    distribution: str
    lifetime: Lifetime
    log_likelihood: float
    confidence: float
    _sample: Sample = field(repr=False)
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

    def __repr__(self) -> str:
        return summary(f"Fit: {self.distribution}", {**self.parameters, "AIC": self.aic}, self.warnings)

    @property
    def _oldest(self) -> float:
        return self._sample.records.oldest

    def _edge_hazards(self, ages: np.ndarray) -> np.ndarray:
        """H at these ages, with a row for each lifetime on the edge of the confidence region."""
        edge, u = self._edge, np.log(ages) - self._sample.centre
        return -_FAMILIES[self.distribution].log_survival(edge.steep[:, None], edge.level[:, None], u)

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
    return _fit(Sample(records), names[distribution.lower()], _check_confidence(confidence))


def compare_fits(records: Records, *, confidence: float = 0.95) -> tuple[dict[str, Fit], dict[str, str]]:
    """Fit all of DISTRIBUTIONS. Return the fits, lowest AIC first, and the reason for each that has none."""
    confidence, fits, refused = _check_confidence(confidence), [], {}
    try:
        sample = Sample(records)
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


def _fit(sample: Sample, name: str, confidence: float) -> Fit:
    family = _FAMILIES[name]
    if name not in sample.peaks:
        sample.peaks[name] = maximise(sample, family)
    if found := sample.peaks[name]:
        peak, log_likelihood = found
        with np.errstate(over="ignore"):
            named = family.parameters(peak.point[0], peak.point[1], sample.centre)
        values = {key: float(value) for key, value in named.items()}
        # SciPy's incomplete gamma function loses its tails past a shape of a million.
        if 1e-300 < values.get("scale", 1) < 1e300 and not (family is GAMMA and values["shape"] > 1e6):
            return Fit(name, family.lifetime(**values), log_likelihood, confidence, sample, peak)
    # One reason serves, since rounding decides whether a search along a ridge gives up or stops out of range.
    limit = " at a shape below a million" if family is GAMMA else ""
    raise InputError(
        f"no finite {name} fit exists: the likelihood has no peak{limit}. Records of units watched from new, exact "
        "failure ages or more inspection ages would help"
    )
