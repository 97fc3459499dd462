"""Step 9: a Monte-Carlo comparison of strategies over a fleet's life.

A history is one position in the fleet, from new to the end of the fleet's life. Its j-th component has the same life,
cause and luck at inspection under every strategy (common random numbers), so differences between strategies are taken
history by history. Cycles are drawn in blocks of a fixed size, and only sums and cross-products are kept.

Whole-life totals count what happens within the fleet's life. The cost per hour and the component life also count the
cycle, or calendar period, that is running at its end: by Wald's identity they then have no end effect.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from railmodels.errors import check_number
from railmodels.models.risk.component import HOURS_A_YEAR as HOURS_A_YEAR
from railmodels.models.risk.component import Component
from railmodels.models.risk.strategies import Inspection, PeriodicRenewal, _Cycles, _Strategy, long_run

_WIDTH, _BLOCK = 1024, 32_768  # the histories, and the cycles, in memory at once
_JUST_BEFORE = 1 - 1e-9  # allows for rounding in a sum of cycle lengths
_FEWEST = 30  # histories for a usable interval
_TOTALS = ("whole_life_cost", "failures", "delay_minutes")
_MEASURES = (*_TOTALS, "component_life", "cost_per_hour", "saving")
_COST, _HOURS, _COUNT = 3, 4, 5  # a history's sums over all its cycles follow its three totals


def compare_strategies(
    component: Component,
    strategies: Mapping[str, _Strategy],
    years: float,
    *,
    units: int = 1,
    histories: int = 1000,
    seed: int = 0,
    max_cycles: float = 2e7,
) -> pd.DataFrame:
    """Simulate each strategy on `units` components for `years`, and return a row for each.

    Each of whole_life_cost (present value), failures, delay_minutes, component_life, cost_per_hour and saving (in
    whole-life cost, against the first strategy) comes with `_low` and `_high`, the 95% interval of its mean.
    `formula_cost_per_hour` and `formula_component_life` are the renewal-reward values.

    To keep within about `max_cycles`, fewer histories are run. A strategy that cannot have 30 is not simulated: it has
    0 `histories`, and the formulas only.
    """
    hours = component.yearly_use * check_number("years", years, above=0)
    check_number("units", units, minimum=1, whole=True)
    check_number("histories", histories, minimum=_FEWEST, whole=True)
    check_number("seed", seed, minimum=0, whole=True)
    check_number("max_cycles", max_cycles, above=0)
    plans = list(strategies.values())
    check_number("the number of strategies", len(plans), minimum=1)
    formulas = [long_run(component, plan) for plan in plans]
    # A mean life that rests on rare, very long lives would understate the number of cycles.
    typical = float(component._life.integrals(hours)[0])
    cycles = np.array([1 + hours / min(formula.component_life, typical) for formula in formulas])
    chosen = np.flatnonzero(cycles * _FEWEST * len(plans) <= max_cycles)

    table = pd.DataFrame({"strategy": list(strategies), "interval": [float(plan.interval) for plan in plans]})
    table[[name + end for name in _MEASURES for end in ("", "_low", "_high")]] = math.nan
    table["formula_cost_per_hour"] = [formula.cost_per_hour for formula in formulas]
    table["formula_component_life"] = [formula.component_life for formula in formulas]
    table["histories"] = table["cycles"] = 0
    if not chosen.size:
        return table

    count = int(max(_FEWEST, min(histories, max_cycles / cycles[chosen].sum())))
    mean, covariance = _moments(component, [plans[i] for i in chosen], hours, count, int(seed), cycles[chosen].max())
    basis, t = np.eye(mean.size).reshape(chosen.size, 6, -1), special.stdtrit(count - 1, 0.975)
    for row, own in zip(chosen, basis, strict=True):
        linear = dict(zip(_TOTALS, units * own[:3], strict=True))
        if chosen[0] == 0:
            linear["saving"] = units * (basis[0, 0] - own[0])
        estimates = {name: (gradient @ mean, gradient) for name, gradient in linear.items()}
        for name, top, bottom in ("component_life", _HOURS, _COUNT), ("cost_per_hour", _COST, _HOURS):
            ratio = (own[top] @ mean) / (own[bottom] @ mean)
            estimates[name] = ratio, (own[top] - ratio * own[bottom]) / (own[bottom] @ mean)  # the delta method
        for name, (value, gradient) in estimates.items():
            margin = t * math.sqrt(max(gradient @ covariance @ gradient, 0) / count)
            low = value - margin if name == "saving" else max(value - margin, 0)
            table.loc[row, [name, name + "_low", name + "_high"]] = value, low, value + margin
        table.loc[row, ["histories", "cycles"]] = count, round(count * (own[_COUNT] @ mean))
    return table


def _moments(
    component: Component, plans: Sequence[_Strategy], hours: float, count: int, seed: int, cycles: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the histories' sums, six for each strategy."""
    size = 6 * len(plans)
    origin, total, products = np.zeros(size), np.zeros(size), np.zeros((size, size))
    for start in range(0, count, _WIDTH):
        rng, width = np.random.default_rng([seed, start]), min(_WIDTH, count - start)
        sums = _histories(component, plans, hours, rng, width, math.ceil(min(cycles, _BLOCK / width))).reshape(size, -1)
        if start == 0:
            origin = sums.mean(axis=1)  # sums about this point do not cancel
        sums -= origin[:, None]
        total += sums.sum(axis=1)
        products += sums @ sums.T
    return origin + total / count, (products - np.outer(total, total) / count) / (count - 1)


def _histories(
    component: Component, plans: Sequence[_Strategy], hours: float, rng: np.random.Generator, width: int, rows: int
) -> np.ndarray:
    """The six sums of `width` histories under each strategy."""
    by_cause = np.array([(cause.cost, cause.delay_minutes, cause.warning_time) for cause in component.causes]).T
    sums, states = np.zeros((len(plans), 6, width)), np.zeros((len(plans), width))
    stops = [_stop(plan, hours) for plan in plans]
    while (running := np.flatnonzero(sums[:, _HOURS].min(axis=1) < stops)).size:
        uniform = rng.random((rows, 3, width))
        life, cause = component._life.draw(uniform[:, 0], uniform[:, 1])
        cost, delay, warning = (values[cause] for values in by_cause)
        for i in running.tolist():
            cycles = plans[i]._cycles(life, warning, uniform[:, 2], states[i])
            sums[i] += _tally(component, plans[i], cycles, cost, delay, sums[i, _HOURS], hours)
    return sums


def _stop(plan: _Strategy, hours: float) -> float:
    """No cycle is begun after this hour."""
    periodic = isinstance(plan, PeriodicRenewal) and plan.interval < hours
    return _JUST_BEFORE * (plan.interval * math.ceil(hours / plan.interval) if periodic else hours)


def _tally(
    component: Component,
    plan: _Strategy,
    cycles: _Cycles,
    failure_cost: np.ndarray,
    delay: np.ndarray,
    clock: np.ndarray,
    hours: float,
) -> np.ndarray:
    """What a block of cycles adds to the six sums of histories whose clocks stand at `clock`."""
    force, limit = component._force, hours * _JUST_BEFORE  # a renewal due as the fleet retires is not made
    end = clock + np.cumsum(cycles.length, axis=0)
    start = np.vstack([clock, end[:-1]])
    begun, ended = start < _stop(plan, hours), end < limit
    cost = np.where(cycles.failed, failure_cost, component.pm_cost)
    present = cost * ended * np.exp(-force * np.minimum(end, hours))
    if isinstance(plan, Inspection):
        start = np.minimum(start, hours)
        visits = np.clip(np.floor((limit - start) / plan.interval), 0, cycles.inspections)
        step = force * plan.interval
        annuity = np.expm1(-step * visits) * (math.exp(-step) / math.expm1(-step)) if step else visits
        present += plan.cost * annuity * np.exp(-force * start)
        cost = cost + plan.cost * cycles.inspections
    failures = cycles.failed & ended
    terms = present, failures, failures * delay, cost * begun, cycles.length * begun, begun
    return np.array([term.sum(axis=0) for term in terms])
