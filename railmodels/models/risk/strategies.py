"""The maintenance strategies of step 9. A cycle runs from one renewal, planned or after a failure, to the next.

Each strategy says what becomes of a component with a given life (`_cycles`), for the simulation, and what a cycle
yields on average (`_expected`). The renewal-reward theorem makes long-run rates of the averages: mean yield over mean
length.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from railmodels.errors import check_number
from railmodels.models.risk.component import Component, minimise_cost_per_hour, minimise_risk_cost

_VISITS = 4000  # inspections in one life that are summed one by one


class _Cycles(NamedTuple):
    """Simulated cycles: a row for each successive cycle, a column for each history."""

    length: np.ndarray
    failed: np.ndarray
    inspections: Any = 0.0


class _Expected(NamedTuple):
    """Mean totals over one period after which the process starts afresh."""

    length: float
    failures: np.ndarray  # by cause
    planned: float
    inspection_cost: float = 0.0


@dataclass(frozen=True)
class AgeRenewal:
    """Renew at failure or at this age. The default, inf, is run to failure."""

    interval: float = math.inf

    def __post_init__(self) -> None:
        check_number("interval", self.interval, above=0, infinite=True)

    def _cycles(self, life: np.ndarray, warning: np.ndarray, luck: np.ndarray, state: np.ndarray) -> _Cycles:
        return _Cycles(np.minimum(life, self.interval), life < self.interval)

    def _expected(self, component: Component) -> _Expected:
        length, failures = component._life.integrals(self.interval)
        return _Expected(length, failures, component._life.survival(self.interval))


@dataclass(frozen=True)
class PeriodicRenewal:
    """Renew at failure, and at every multiple of `interval` on the calendar whatever the component's age."""

    interval: float

    def __post_init__(self) -> None:
        check_number("interval", self.interval, above=0)

    def _cycles(self, life: np.ndarray, warning: np.ndarray, luck: np.ndarray, state: np.ndarray) -> _Cycles:
        room = np.empty_like(life)
        for row, lives in zip(room, life, strict=True):  # state: the hours since the last planned renewal
            np.subtract(self.interval, state, out=row)
            state += lives
            state *= lives < row
        return _Cycles(np.minimum(life, room), life < room)

    def _expected(self, component: Component) -> _Expected:
        # The renewal equation ∫ S(t - u) dM_i(u) = P_i(t), with each M_i linear between 600 even steps.
        ages = np.linspace(0, self.interval, 601)
        service, failed = component._life.integrals(ages)
        survival = np.diff(service) / ages[1]
        steps = linalg.solve_triangular(linalg.toeplitz(survival), failed[:, 1:].T, lower=True)
        return _Expected(self.interval, steps.sum(axis=0), 1.0)


@dataclass(frozen=True)
class Inspection:
    """Reliability-centred inspection: look at every multiple of `interval` in age, and renew on condition.

    An inspection costs `cost`. Within a cause's warning time it sees the coming failure with probability `detection`,
    independently of other inspections, and the component is then renewed at the cost of a planned job.
    """

    interval: float
    cost: float
    detection: float = 1.0

    def __post_init__(self) -> None:
        check_number("interval", self.interval, above=0)
        check_number("cost", self.cost, minimum=0)
        check_number("detection", self.detection, above=0, maximum=1)

    @np.errstate(divide="ignore")
    def _cycles(self, life: np.ndarray, warning: np.ndarray, luck: np.ndarray, state: np.ndarray) -> _Cycles:
        first, last = self._chances(life, warning)
        finding = first + np.floor(np.log1p(-luck) / np.log1p(-self.detection))
        failed = finding > last
        return _Cycles(np.where(failed, life, finding * self.interval), failed, np.minimum(finding, last))

    def _expected(self, component: Component) -> _Expected:
        # A sum over bands of life, cut wherever the number of chances changes. Only what the inspections take from
        # run to failure is summed, which is bounded and so needs no care in the tail.
        table, warning = component._life, np.array([[cause.warning_time] for cause in component.causes])
        end = table.knots[table.survival(table.knots) > 1e-12][-1]
        visits = self.interval * np.arange(1, min(end / self.interval, _VISITS) + 1)
        edges = np.unique(np.r_[0, table.knots, visits, (visits + np.unique(warning)[:, None]).ravel()])
        service, failed = table.integrals(edges)
        weight, width = np.diff(failed), np.diff(edges)
        within = (np.diff(service) - width * table.survival(edges[1:])) / np.maximum(weight.sum(axis=0), 1e-30)
        life = edges[:-1] + np.clip(within, 0.001 * width, 0.999 * width)  # the mean life in each band
        # Past the last of the visits a band spans many intervals, so a life falls evenly within one. For the share
        # `extra` of those lives the warning time holds one inspection more than for the rest.
        late, extra = edges[:-1] >= _VISITS * self.interval, warning / self.interval % 1
        visit = self.interval * np.floor(life / self.interval)
        weight = np.hstack([weight * np.where(late, extra, 1), (weight * (1 - extra))[:, late]])
        sooner, later = visit + self.interval * extra / 2, visit + self.interval * (1 + extra) / 2
        life = np.hstack([np.where(late, sooner, life), later[:, late]])
        first, last = self._chances(life, warning)
        chances, p = np.maximum(last - first + 1, 0), self.detection
        missed = (1 - p) ** chances
        finding = first * (1 - missed) + (1 - p - missed * (chances * p + 1 - p)) / p  # E[its number; it happens]
        length = component.mean_life - np.sum(weight * (life * (1 - missed) - finding * self.interval))
        inspections = length / self.interval - np.sum(weight * missed * (life / self.interval - last))
        failures, planned = (weight * missed).sum(axis=1), np.sum(weight * (1 - missed))
        return _Expected(length, failures, planned, self.cost * max(inspections, 0))

    def _chances(self, life: np.ndarray, warning: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the first and last inspections that could see the failure coming."""
        return np.maximum(np.floor((life - warning) / self.interval), 0) + 1, np.floor(life / self.interval)


_Strategy = AgeRenewal | PeriodicRenewal | Inspection


@dataclass(frozen=True)
class LongRun:
    """A strategy's long-run rates, undiscounted, and the mean hours that a component stays in service."""

    cost_per_hour: float
    failures_per_hour: float
    delay_minutes_per_hour: float
    component_life: float


def long_run(component: Component, strategy: _Strategy) -> LongRun:
    """The renewal-reward rates of a strategy."""
    length, failures, planned, inspection_cost = strategy._expected(component)
    cost = failures @ component._costs + planned * component.pm_cost + inspection_cost
    delay = failures @ np.array([cause.delay_minutes for cause in component.causes])
    rates = cost / length, failures.sum() / length, delay / length, length / (failures.sum() + planned)
    return LongRun(*map(float, rates))


def step_nine(component: Component, periodic_interval: float, inspection: Inspection) -> dict[str, _Strategy]:
    """The paper's four strategies, by name.

    The risk-based interval is T* of Eq. 14. Where that has no interior minimum, it is the age with the least cost per
    hour, which may be inf.
    """
    best = minimise_risk_cost(component)
    return {
        "run to failure": AgeRenewal(),
        "periodic renewal": PeriodicRenewal(periodic_interval),
        "reliability-centred inspection": inspection,
        "risk-based interval": AgeRenewal((best if best.interior else minimise_cost_per_hour(component)).time),
    }
