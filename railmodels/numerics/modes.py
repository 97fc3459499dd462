"""Failure modes: a Weibull for each way of failing, and the lifetime of a unit that faces them all.

A unit that fails by one mode has survived the others until then, so each mode is fitted with the other failures as
censoring. The modes are taken to be independent, and their hazards then add.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.numerics._draws import draw
from railmodels.numerics._formulas import _weibull
from railmodels.numerics._maximum import Sample
from railmodels.numerics._terms import Terms
from railmodels.numerics.candidates import CompoundFit
from railmodels.numerics.compound import CompetingWeibulls
from railmodels.numerics.fitting import Fit, fit_lifetime
from railmodels.numerics.lifetimes import Weibull
from railmodels.numerics.records import Records
from railmodels.words import listed

_MODES = "failure modes"
_COLUMNS = ["mode", "shape", "scale", "failures", "shape_low", "shape_high", "ageing"]
_MOST, _FEWEST = 12, 3  # modes with a fit of their own, and the failures that a shape needs


@dataclass(frozen=True, eq=False)
class Modes:
    """Each mode's fit, the commonest first, and the `joint` lifetime."""

    fits: dict[str, Fit]
    joint: CompoundFit
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each mode. `ageing` is yes or no where the shape's interval lies above or below 1, else unclear."""
        rows = []
        for name, fit in self.fits.items():
            life, (low, high) = _as_weibull(fit), fit.intervals.get("shape", (np.nan, np.nan))
            ageing = "yes" if low > 1 else "no" if high < 1 else "unclear"
            rows.append((name, life.shape, life.scale, fit._sample.records.failures, low, high, ageing))
        return pd.DataFrame(rows, columns=_COLUMNS)


def fit_modes(records: Records, *, confidence: float = 0.95) -> Modes:
    """Fit each failure mode of `records`, which `Records.of` was given as `mode`.

    Modes with under three failures, and all but the twelve commonest, are pooled. A mode whose shape cannot be
    fitted gets a constant rate. A failure between two inspections censors the other modes halfway between them.

    Examples
    --------
    >>> ages = [90, 100, 110, 120, 3, 20, 70, 130]
    >>> modes = fit_modes(Records.of(ages, 1, mode=4 * ["wear"] + 4 * ["shock"]))
    >>> modes.table[["mode", "ageing"]].values.tolist()
    [['wear', 'yes'], ['shock', 'unclear']]
    """
    sample = Sample(records)
    records = sample.records
    if records.mode is None:
        raise InputError("the records name no failure modes")
    codes, names = pd.factorize(records.mode[records.failed], use_na_sentinel=False)
    names = [str(name) if pd.notna(name) and name != "" else "(no mode)" for name in names]
    failures = np.bincount(codes, records.count[records.failed])
    order = np.argsort(-failures, kind="stable")
    own = [i for i in order[:_MOST] if failures[i] >= _FEWEST]
    rest, notes = order[len(own) :], []
    members = {names[i]: [i] for i in own}
    if len(rest):
        members[names[rest[0]] if len(rest) == 1 else "(other modes)"] = list(rest)
    if len(rest) > 1:
        notes.append(f"The rare failure modes {listed(repr(names[i]) for i in rest)} were fitted as one.")
    fits, middle = {}, np.where(records.bracketed, (records.lower + records.upper) / 2, records.lower)
    for name, its_codes in members.items():
        mine = records.failed.copy()
        mine[records.failed] = np.isin(codes, its_codes)
        lower, upper = np.where(mine, records.lower, middle), np.where(mine, records.upper, np.inf)
        fits[name] = _fit_one(Records(lower, upper, records.entry, records.count), confidence)
    if constant := [repr(name) for name, fit in fits.items() if fit.distribution != "Weibull"]:
        notes.append(f"The failures by {listed(constant)} are too few to show a shape, so a constant rate was assumed.")
    return Modes(fits, _joint(fits, sample, confidence), tuple(notes))


def _fit_one(records: Records, confidence: float) -> Fit:
    try:
        return fit_lifetime(records, "Weibull" if records.failures >= _FEWEST else "exponential", confidence=confidence)
    except InputError:
        return fit_lifetime(records, "exponential", confidence=confidence)


def _as_weibull(fit: Fit) -> Weibull:
    return Weibull(fit.parameters.get("shape", 1.0), fit.parameters["scale"])


@np.errstate(all="ignore")
def _joint(fits: dict[str, Fit], sample: Sample, confidence: float) -> CompoundFit:
    life = CompetingWeibulls(tuple(map(_as_weibull, fits.values())))

    def formula(_: None, u: np.ndarray, exact: np.ndarray, slopes: bool) -> np.ndarray:
        t = np.exp(u + sample.centre)
        return np.where(exact, life._log_hazard(t) + u + sample.centre, 0) - life.cumulative_hazard(t)

    def drawer(number: int) -> tuple[dict[str, np.ndarray], Callable[[np.ndarray], np.ndarray]]:
        rng, parts = np.random.default_rng(0), []
        named: dict[str, np.ndarray] = {}
        for name, fit in fits.items():
            steep, level = rng.permutation(_draw_one(fit, number), axis=1)  # so that the modes' draws are unrelated
            shape, centre = np.exp(steep), fit._sample.centre
            named |= {f"{name}: shape": shape, f"{name}: scale": np.exp(np.minimum(centre - level / shape, 690))}
            parts.append((shape[:, None], level[:, None], centre))
        return named, lambda t: np.sum([np.exp(k * (np.log(t) - centre) + level) for k, level, centre in parts], axis=0)

    value = float(Terms.of(sample.likelihood, pooled=False).log_likelihood(formula, None)) + sample.likelihood.constant
    named = {f"{name}: {key}": x for name, fit in fits.items() for key, x in fit.parameters.items()}
    return CompoundFit(_MODES, life, value, named, confidence, sample.records.oldest, drawer)


def _draw_one(fit: Fit, number: int) -> np.ndarray:
    terms, free = Terms.of(fit._sample.likelihood), fit.distribution == "Weibull"
    peak = fit._peak if free else replace(fit._peak, information=fit._peak.information + np.diag([1e12, 0]))

    def log_likelihood(points: np.ndarray) -> np.ndarray:
        return terms.log_likelihood(lambda x, u, exact, _: _weibull(x[0], x[1], u, exact, False)[0], points[..., None])

    return draw(log_likelihood, peak.point, peak.information, np.array([[-5.0, 8.0], [-700.0, 700.0]]), number)
