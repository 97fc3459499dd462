"""Rates of growth pooled across sections, as a mixed model.

A section's rate r is lognormal, and its least-squares slope is r plus a normal error of known size. statsmodels fits
the lognormal by marginal likelihood. Each section's rate then follows by Bayes' rule, so a short history leans on the
other sections and a long one hardly does.
"""

import numpy as np
from scipy.special import logsumexp
from statsmodels.base.model import GenericLikelihoodModel

_NODES = np.linspace(0, 1, 48)
# A vague normal prior on the logs of the median rate and of the spread, which matters only with a few sections.
_PRIOR_MEAN, _PRIOR_SPREAD = np.log([0.1, 0.5]), np.array([3, 1])


def _posterior(slopes: np.ndarray, errors: np.ndarray, mean: float, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """For each section, a grid of log rates that covers its posterior, and the log of prior × likelihood there."""
    low = np.maximum(np.log(np.maximum(slopes - 6 * errors, 1e-300)), mean - 6 * spread)
    high = np.minimum(np.log(np.maximum(slopes, 0) + 6 * errors), mean + 6 * spread)
    margin = np.minimum(spread, errors / np.maximum(slopes, errors))
    low, width = np.minimum(low, high) - margin, np.abs(high - low) + 2 * margin
    logs = low[:, None] + width[:, None] * _NODES
    squares = ((logs - mean) / spread) ** 2 + ((np.exp(logs) - slopes[:, None]) / errors[:, None]) ** 2
    return logs, np.log(width / spread)[:, None] - squares / 2


class _Rates(GenericLikelihoodModel):
    def loglike(self, params: np.ndarray) -> float:
        mean, log_spread = np.clip(params, [-20, -6], [8, 2])
        weights = _posterior(self.endog, self.errors, mean, np.exp(log_spread))[1]
        return float(logsumexp(weights, axis=1).sum() - (((params - _PRIOR_MEAN) / _PRIOR_SPREAD) ** 2).sum() / 2)


def pooled_rates(slopes: np.ndarray, errors: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Sections × `levels`: quantiles of each rate. A section without a slope has an infinite error."""
    known = np.isfinite(errors)
    guess = max(np.median(slopes[known]), np.median(errors[known]) / 10)
    model = _Rates(slopes[known], errors=errors[known], extra_params_names=["mean", "log_spread"])
    mean, log_spread = model.fit(np.log([guess, 0.5]), xtol=1e-3, ftol=1e-7, disp=False, skip_hessian=True).params
    spread = np.exp(log_spread)
    doubt = 1 / (_PRIOR_SPREAD[0] ** -2.0 + (1 / (spread**2 + (errors / np.exp(mean)) ** 2)).sum())  # about the mean
    logs, weights = _posterior(slopes, np.minimum(errors, 1e9), mean, np.sqrt(spread**2 + doubt))
    weights = np.exp(weights - weights.max(axis=1, keepdims=True))
    below = (weights.cumsum(axis=1) - weights / 2) / weights.sum(axis=1, keepdims=True)
    return np.exp([np.interp(levels, *pair) for pair in zip(below, logs, strict=True)])
