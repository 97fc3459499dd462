"""Whether a fitted lifetime agrees with the records.

The ages are cut into cells, each with several failures. The non-parametric (life-table) estimate gives each cell a
failure rate of its own, and the test is the likelihood ratio of that estimate to the fit. With exact ages it is the
deviance of the observed against the expected failures in the cells, and a unit counts only from its entry to its exit.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from railmodels.numerics._maximum import Sample
from railmodels.numerics._terms import Terms
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.records import Records

_FEWEST = 15  # failures; fewer cannot fill three cells
_LEVEL, _GAP = 0.01, 0.02


@dataclass(frozen=True)
class FitCheck:
    """`p_value` is the chance of so poor a match if the fit is right, and NaN if the records are too few to tell.

    `gap` is the greatest difference between the two survival curves, as a fraction of the share that has failed.
    """

    p_value: float
    gap: float

    @property
    def rejected(self) -> bool:
        """Whether the mismatch is both beyond chance and large enough to matter."""
        return self.p_value < _LEVEL and self._matters

    @property
    def _matters(self) -> bool:
        return self.gap > _GAP


def check_fit(lifetime: Lifetime, records: Records) -> FitCheck:
    """Test a lifetime that was fitted to `records` against their non-parametric estimate."""
    sample = Sample(records)
    return _check(lifetime, Terms.of(sample.likelihood), sample.centre)


@np.errstate(all="ignore")
def _check(lifetime: Lifetime, terms: Terms, centre: float) -> FitCheck:
    edges = _edges(terms)
    if len(edges) < 2:
        return FitCheck(math.nan, math.nan)
    at_edges, totals = (np.minimum(lifetime.cumulative_hazard(np.exp(u + centre)), 1e9) for u in (edges, terms.u))
    bounds = np.r_[0, at_edges, np.inf]
    within = np.clip(totals[:, None], bounds[:-1], bounds[1:]) - bounds[:-1]  # each age's H, cell by cell
    n = int(terms.exact.sum())
    observed = np.bincount(np.searchsorted(edges, terms.u[:n]), terms.count[:n], len(edges) + 1)
    expected = np.maximum(np.r_[terms.count, terms.between] @ within[: terms.lower.stop], 0)
    spans = np.maximum(within[terms.upper] - within[terms.lower], 1e-100)

    def log_likelihood(ratio: np.ndarray) -> float:
        between = terms.between @ np.log(-np.expm1(-spans @ ratio))
        return float(special.xlogy(observed, ratio).sum() - expected @ ratio + between)

    ratio, exposure = np.ones(len(observed)), expected + terms.between @ spans
    for _ in range(60 if len(spans) else 1):  # the EM algorithm shares each interval's failure among its cells
        shared = ratio * ((terms.between / -np.expm1(-spans @ ratio)) @ spans)
        ratio = (observed + shared) / np.maximum(exposure, 1e-100)
    deviance = 2 * (log_likelihood(ratio) - log_likelihood(np.ones(len(ratio))))
    # Compare the curves from the first entry on, and at the end as far as the last failure.
    start = totals[: len(terms.count)][terms.count < 0].min() if abs(_from_new(terms)) < 1e-9 else 0.0
    steps = np.diff(np.maximum(np.r_[0, at_edges, totals[np.r_[:n, terms.upper.start : len(totals)]].max()], start))
    fitted, plain = np.exp(-np.cumsum(steps)), np.exp(-np.cumsum(steps * ratio))
    # One degree of freedom goes for the fit. Its other parameters take less than one each, so this errs towards it.
    p_value = special.chdtrc(len(edges), max(deviance, 0))
    return FitCheck(float(p_value), float(np.abs(fitted - plain).max() / (1 - plain[-1])))


def _from_new(terms: Terms) -> float:
    """The share of the units that were watched from age 0."""
    return float((terms.count.sum() + terms.between.sum()) / (np.abs(terms.count).sum() + terms.between.sum()))


def _edges(terms: Terms) -> np.ndarray:
    """The cells' inner edges. The first and last cells are the smallest, since a misfit shows most in the tails."""
    u, count = terms.failures()
    failures = count.sum()
    if failures < _FEWEST:
        return u[:0]
    even = np.linspace(0, 1, int(min(failures / 5, 1.5 * failures**0.4, 20)) + 1)[1:-1]
    last = np.unique(np.searchsorted(np.cumsum(count), failures * (even + np.sin(even * np.pi / 2) ** 2) / 2 - 1e-6))
    last = last[last < len(u) - 1]
    # An inspection age is a natural edge. Between exact ages, which may be rounded, the edge goes halfway.
    return np.where(np.isin(u[last], terms.u[terms.upper]), u[last], np.logaddexp(u[last], u[last + 1]) - math.log(2))
