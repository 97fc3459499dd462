"""Maximum-likelihood fits of the lifetimes that are built from Weibulls.

Their likelihoods have several peaks, so each is climbed from several starts, by L-BFGS-B with exact derivatives. They
also rise without limit as one part closes in on a single failure. A climb that ends at the steepest shape allowed is
such a spike, and is discarded.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import optimize, special

from railmodels.errors import InputError
from railmodels.numerics import _formulas
from railmodels.numerics._draws import DRAWS, draw
from railmodels.numerics._maximum import Sample
from railmodels.numerics._terms import Terms
from railmodels.numerics.compound import CompetingWeibulls, DelayedWeibull, LimitedWeibull, WeibullMixture, _Compound
from railmodels.numerics.fitting import _check_confidence
from railmodels.numerics.lifetimes import Lifetime, Weibull
from railmodels.numerics.records import Records
from railmodels.words import summary

MIXTURE, COMPETING, DELAYED, LIMITED = (
    "Weibull mixture",
    "competing Weibulls",
    "failure-free period",
    "never-failing share",
)
_STEEP, _LEVEL, _ODDS = (math.log(0.1), math.log(50)), (-40.0, 15.0), (-25.0, 8.0)
_MODELS: dict[str, tuple[Any, tuple[tuple[float, float], ...]]] = {
    MIXTURE: (_formulas.mixture, (_STEEP, _LEVEL, _STEEP, _LEVEL, (-25.0, 25.0))),
    COMPETING: (_formulas.competing, (_STEEP, _LEVEL, _STEEP, _LEVEL)),
    DELAYED: (_formulas.delayed, ((0.0, _STEEP[1]), _LEVEL, (0.0, 12.0))),  # a shape below 1 has no peak
    LIMITED: (_formulas.limited, (_STEEP, _LEVEL, _ODDS)),
}
COMPOUNDS = tuple(_MODELS)
_PLATEAU = 10  # units that must be seen to outlive the failures, before any is said never to fail

# From a number of draws: their parameters by name, and a function that gives each draw's H at some ages, one a row.
_Drawer = Callable[[int], tuple[dict[str, np.ndarray], Callable[[np.ndarray], np.ndarray]]]
_Start = tuple[tuple[float, ...], list[float]]  # the centres, and the point


@dataclass(frozen=True, eq=False, repr=False)
class CompoundFit:
    """A fitted lifetime with more than two parameters. Its intervals are percentiles of plausible draws."""

    distribution: str
    lifetime: Lifetime
    log_likelihood: float
    parameters: dict[str, float]
    confidence: float
    _oldest: float
    _draw: _Drawer

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each parameter's confidence interval."""
        ends = [(1 - self.confidence) / 2, (1 + self.confidence) / 2]
        found = {name: np.quantile(values, ends, method="nearest") for name, values in self._plausible[0].items()}
        return {k: (min(float(found[k][0]), v), max(float(found[k][1]), v)) for k, v in self.parameters.items()}

    @cached_property
    def _plausible(self) -> tuple[dict[str, np.ndarray], Callable[[np.ndarray], np.ndarray]]:
        return self._draw(max(DRAWS, round(4 / (1 - self.confidence))))

    def __repr__(self) -> str:
        return summary(f"Fit: {self.distribution}", {**self.parameters, "AIC": self.aic})


def fit_compound(records: Records, model: str = MIXTURE, *, confidence: float = 0.95) -> CompoundFit:
    """Fit one of COMPOUNDS, or raise an InputError that says why it cannot be fitted."""
    if model not in _MODELS:
        raise InputError(f"model must be one of {', '.join(COMPOUNDS)}, not {model!r}")
    sample = Sample(records)
    return _fit(sample, Terms.of(sample.likelihood), model, _check_confidence(confidence))


@np.errstate(all="ignore")
def _fit(sample: Sample, terms: Terms, model: str, confidence: float) -> CompoundFit:
    formula, bounds = _MODELS[model]
    size, (u, count) = len(bounds), terms.failures(0.5)
    if sample.records.failures < 3 * size or len(u) <= size:
        raise InputError(f"its {size} parameters need {3 * size} failures, at {size + 1} different ages or more")

    def loss(point: np.ndarray, centres: tuple[float, ...]) -> tuple[float, np.ndarray]:
        value, slope = terms.loss(point, partial(formula, centres))
        return value / unit, slope / unit

    unit, box = sample.records.failures / 4, optimize.Bounds(*np.transpose(bounds))
    starts = [(centres, np.clip(start, box.lb, box.ub)) for centres, start in _starts(model, terms, u, count)]

    def climb(centres: tuple[float, ...], start: np.ndarray, precision: float) -> tuple[float, Any, np.ndarray]:
        options = {"ftol": precision, "gtol": 1e-8, "maxiter": 200}
        found = optimize.minimize(loss, start, (centres,), "L-BFGS-B", jac=True, bounds=box, options=options)
        spike = found.x[: 2 * (size // 2) : 2].max() > _STEEP[1] - 0.01
        return math.inf if spike or not math.isfinite(found.fun) else found.fun, centres, found.x

    for _, centres, point in sorted((climb(*start, 1e-6) for start in starts), key=lambda peak: peak[0]):
        lowest, _, point = climb(centres, point, 1e-13)
        if lowest < math.inf:
            break
    else:
        raise InputError("its likelihood has no peak, only a spike where the failures bunch at one age")

    formula = partial(formula, centres)
    whole = Terms.of(sample.likelihood, pooled=False) if len(terms.u) < sample.likelihood.terms else terms
    value = float(whole.log_likelihood(formula, point)) + sample.likelihood.constant
    parameters = {name: float(x) for name, x in _parameters(model, point, centres, sample.centre).items()}

    @np.errstate(all="ignore")
    def drawer(number: int) -> tuple[dict[str, np.ndarray], Callable[[np.ndarray], np.ndarray]]:
        slopes = [terms.loss(point + step, formula)[1] for step in 1e-5 * np.r_[np.eye(size), -np.eye(size)]]
        bend = np.nan_to_num(np.subtract(slopes[:size], slopes[size:]) / 2e-5)
        many = draw(
            lambda x: terms.log_likelihood(formula, x[..., None]), point, (bend + bend.T) / 2, np.array(bounds), number
        )
        named = _parameters(model, many, centres, sample.centre, order_as=point)
        return named, lambda ages: -formula(many[..., None], np.log(ages) - sample.centre, 0.0, False)

    lifetime = _lifetime(model, list(parameters.values()))
    if isinstance(lifetime, LimitedWeibull):
        outlived = sample.records.count @ (sample.records.lower > lifetime.weak.quantile(0.99))
        if outlived < _PLATEAU:
            raise InputError(f"fewer than {_PLATEAU} units have outlived the ages at which it has them fail")
    return CompoundFit(model, lifetime, value, parameters, confidence, sample.records.oldest, drawer)


def _starts(model: str, terms: Terms, u: np.ndarray, count: np.ndarray) -> Iterator[_Start]:
    """Points to climb from. Most split the failures into the earlier and the later, and give each part a Weibull."""
    failures, before = count.sum(), np.cumsum(count) / count.sum()
    units = max(terms.count[terms.count > 0].sum() + terms.between.sum(), failures)
    ages, weights = np.r_[terms.u[: len(terms.count)], terms.u[terms.upper]], np.r_[terms.count, terms.between]

    def moments(part: Any) -> tuple[float, float]:
        """The centre of some failures, and the steepness that their spread suggests."""
        centre = float(np.average(u[part], weights=count[part]))
        spread = math.sqrt(np.average((u[part] - centre) ** 2, weights=count[part]))
        return centre, math.log(1.28 / min(max(spread, 0.1), 8))

    def level(centre: float, steep: float, number: float) -> float:
        """The level at which a hazard faced by every unit gives this number of failures."""
        return math.log(number / max(weights @ np.exp(np.minimum(math.exp(steep) * (ages - centre), 25)), 1e-9))

    def cut(share: float) -> int:
        return int(np.clip(np.searchsorted(before, share), 1, len(u) - 2))

    centre, steep = moments(slice(None))
    if model == DELAYED:
        first = float(terms.failures()[0][0])
        centre = max(centre, first + 1e-3)
        yield (centre, first), [steep - 0.5, level(centre, steep - 0.5, failures), 1.0]
    elif model == LIMITED:
        yield (centre,), [steep, -0.58, float(special.logit(min(1.2 * failures / units, 0.95)))]
    else:
        for share in (0.05, 0.2, 0.5, 0.85) if model == MIXTURE else (0.15, 0.6):
            i = cut(share)
            (early, sharp), (late, steeper), number = moments(slice(i)), moments(slice(i, None)), count[:i].sum()
            rest = [steeper, level(late, steeper, failures - number)]
            if model == MIXTURE:
                yield (early, late), [sharp, -0.58, *rest, math.log(number / (units - number))]
            else:
                yield (centre, late), [min(steep, 0) - 0.3, level(centre, min(steep, 0) - 0.3, number), *rest]
        if model == MIXTURE:  # a wide kind of unit around a narrow one
            late, steeper = moments(slice(cut(0.25), None))
            yield (centre, late), [steep - 0.7, -1.0, steeper, level(late, steeper, failures), -1.0]


def _parameters(model: str, point: Any, centres: tuple[float, ...], centre: float, order_as: Any = None) -> Any:
    """The parameters by name. A mixture's shorter-lived kind comes first, and so does the flatter of two modes."""

    def weibull(x: Any, i: int) -> tuple[Any, Any]:
        shape = np.exp(x[2 * i])
        return shape, np.exp(np.clip(centre + centres[i] - x[2 * i + 1] / shape, -690, 690))

    shape, scale = weibull(point, 0)
    if model == DELAYED:
        delay = -math.exp(centre + centres[1]) * np.expm1(-point[2])
        return {"delay": delay, "shape": shape, "scale": scale * (1 - delay / math.exp(centre + centres[0]))}
    if model == LIMITED:
        return {"share": special.expit(point[2]), "shape": shape, "scale": scale}
    order = sorted((0, 1), key=lambda i: weibull(point if order_as is None else order_as, i)[model == MIXTURE])
    named = {"share": special.expit(point[4] * (1 - 2 * order[0]))} if model == MIXTURE else {}
    for number, i in enumerate(order, 1):
        named[f"shape_{number}"], named[f"scale_{number}"] = weibull(point, i)
    return named


def _lifetime(model: str, values: list[float]) -> _Compound:
    if model == COMPETING:
        return CompetingWeibulls((Weibull(*values[:2]), Weibull(*values[2:])))
    if model == MIXTURE:
        return WeibullMixture(values[0], Weibull(*values[1:3]), Weibull(*values[3:]))
    return (DelayedWeibull if model == DELAYED else LimitedWeibull)(values[0], Weibull(*values[1:]))
