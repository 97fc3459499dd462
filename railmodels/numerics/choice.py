"""Which lifetime to advise from.

The Weibull stands unless the records reject it: either it fails the check against the non-parametric estimate, or
another candidate is clearly more likely. If the records name their failure modes, the modes' joint lifetime has the
Weibull's place. If every candidate fails the check, the non-parametric curve is used itself.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from railmodels.errors import InputError
from railmodels.numerics import candidates
from railmodels.numerics._fallbacks import KNOWN_SHAPE, curve_fit, known_shape_fit
from railmodels.numerics._terms import Terms
from railmodels.numerics.candidates import COMPETING, COMPOUNDS, DELAYED, LIMITED, MIXTURE, CompoundFit
from railmodels.numerics.fitting import Fit, _check_confidence, compare_fits
from railmodels.numerics.goodness import _FEWEST, FitCheck, _check
from railmodels.numerics.lifetimes import Lifetime
from railmodels.numerics.modes import _MODES, Modes, fit_modes
from railmodels.numerics.records import Records
from railmodels.words import summary

# The log-likelihood that a candidate must gain to displace the Weibull. Chance does so once or twice in a hundred.
_HURDLES = {"lognormal": 2.5, "gamma": 2.5, DELAYED: 4.5, LIMITED: 4.5, COMPETING: 5.0, MIXTURE: 6.5}
_AGAINST_MODES = 4.0  # added to each, since the modes are fitted to more than the ages alone
_RIVALS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The lifetime to advise from, and the candidates that it was chosen among.

    `fits` and `checks` hold every candidate that could be fitted, and `refused` the reason for each of the rest.
    """

    fit: Fit | CompoundFit
    fits: dict[str, Fit | CompoundFit]
    checks: dict[str, FitCheck] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    modes: Modes | None = None

    @property
    def model(self) -> str:
        """The name of the chosen lifetime."""
        return self.fit.distribution

    @property
    def lifetime(self) -> Lifetime:
        """The chosen lifetime."""
        return self.fit.lifetime

    @property
    def rivals(self) -> list[Fit | CompoundFit]:
        """Up to two others that pass the check, with an AIC below the Weibull's or within 2 of another choice's.

        One with more than two parameters needs a dozen failures for each, or it is mostly fitted to noise.
        """
        if self.model in (KNOWN_SHAPE, _MODES):
            return []
        passed = (fit for name, fit in self.fits.items() if name in _HURDLES and not self.checks[name].rejected)
        limit = self.fit.aic + (0 if self.model == "Weibull" else 2)
        most = max(self.fits["Weibull"]._sample.records.failures / 12, 2)  # type: ignore[union-attr]
        close = (fit for fit in passed if fit.aic < limit and fit is not self.fit and len(fit.parameters) <= most)
        return sorted(close, key=lambda fit: fit.aic)[:_RIVALS]

    @property
    def _compared(self) -> dict[str, Fit | CompoundFit]:
        """The four plain distributions and the chosen model, lowest AIC first."""
        fits = [fit for fit in self.fits.values() if isinstance(fit, Fit) or fit is self.fit]
        return {fit.distribution: fit for fit in sorted(fits, key=lambda fit: round(fit.aic, 6))}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each candidate: its AIC, its check, and what became of it."""
        rows: list[tuple[object, ...]] = []
        for name, fit in ({self.model: self.fit} | self.fits).items():
            check = self.checks.get(name, FitCheck(float("nan"), float("nan")))
            verdict = "rejected" if check.rejected else "passes" if check.p_value >= 0 else "too few failures to check"
            rows.append(
                (name, fit.log_likelihood, fit.aic, check.p_value, "chosen" if fit is self.fit else verdict, "")
            )
        rows += [(name, *[float("nan")] * 3, "not fitted", reason) for name, reason in self.refused.items()]
        return pd.DataFrame(rows, columns=["model", "log_likelihood", "aic", "p_value", "verdict", "reason"])

    def __repr__(self) -> str:
        return summary(f"Choice: {self.model}", self.fit.parameters)


def choose_model(records: Records, *, confidence: float = 0.95, known_shape: float | None = None) -> Choice:
    """Fit every candidate lifetime, check each against the records, and choose the one to advise from.

    A candidate's score is its log-likelihood less a hurdle, which is 0 for the Weibull and grows with the
    candidate's freedom. The highest score among those that pass the check is chosen.

    Parameters
    ----------
    records
        The lives, with their failure modes if those are known.
    confidence
        The level of the fits' intervals.
    known_shape
        A Weibull shape known from elsewhere. That Weibull is then chosen, and needs no failures.

    Raises
    ------
    InputError
        If no shape is given and the records have no Weibull fit.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> lives = np.r_[30 * rng.weibull(1, 20), 1000 * rng.weibull(4, 180)]
    >>> choose_model(Records.of(lives, event=1)).model
    'Weibull mixture'
    """
    key = f"choice {_check_confidence(confidence)} {known_shape}"
    if key not in records._peaks:
        records._peaks[key] = _choose(records, confidence, known_shape)
    return records._peaks[key]


def _choose(records: Records, confidence: float, known_shape: float | None) -> Choice:
    known = None if known_shape is None else known_shape_fit(records, known_shape, confidence)
    simple, refused = compare_fits(records, confidence=confidence)
    if "Weibull" not in simple:
        if known is None:
            raise InputError(refused["Weibull"])
        return Choice(known, {KNOWN_SHAPE: known}, refused=refused)
    fits: dict[str, Fit | CompoundFit] = dict(simple)
    sample, modes = simple["Weibull"]._sample, None
    terms = Terms.of(sample.likelihood)
    for name in COMPOUNDS:
        try:
            fits[name] = candidates._fit(sample, terms, name, confidence)
        except InputError as error:
            refused[name] = str(error)
    if records.mode is not None:
        try:
            modes = fit_modes(records, confidence=confidence)
        except InputError as error:
            refused[_MODES] = str(error)
    hurdles = {"Weibull": 0.0} | _HURDLES
    if modes and len(modes.fits) > 1:
        fits[_MODES] = modes.joint
        hurdles = {_MODES: 0.0} | {name: hurdle + _AGAINST_MODES for name, hurdle in hurdles.items()}
    if known:
        fits[KNOWN_SHAPE] = known
    checks = {name: _check(fit.lifetime, terms, sample.centre) for name, fit in fits.items()}
    scores = {name: round(fits[name].log_likelihood - hurdles[name], 6) for name in hurdles if name in fits}
    ranked = sorted(scores, key=lambda name: (checks[name].rejected, -scores[name]))
    choice = Choice(known or fits[ranked[0]], fits, checks, refused, modes)
    if not known and checks[choice.model].rejected:
        with suppress(InputError):
            return replace(choice, fit=curve_fit(sample.records, choice.lifetime, confidence))
    return choice


def _screen(fit: Fit) -> float:
    """The p-value of one fit's check, which is far quicker than a choice. It is 1 if the records are too few."""
    sample = fit._sample
    if sample.records.failures < _FEWEST:
        return 1.0
    check = _check(fit.lifetime, Terms.of(sample.likelihood), sample.centre)
    return check.p_value if check._matters else 1.0
