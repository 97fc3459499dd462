"""The search for the best inspection interval."""

import math
from dataclasses import replace

from scipy.optimize import brentq, minimize_scalar

from railmodels.models.crack.age import _run_to_failure
from railmodels.models.crack.inspection import _Inspection
from railmodels.models.crack.model import CrackModel, Detector, Outcome, Terms


class _Search:
    """Looks for the best interval. The cost has many local minima, and drops at each divisor of the age limit."""

    def __init__(self, inspection: _Inspection) -> None:
        self.inspection, self.terms = inspection, inspection.terms
        self.cap = self.terms.max_break_probability
        self.tried: dict[float, Outcome] = {math.inf: inspection.at(math.inf)}

    def cost(self, interval: float) -> float:
        """The cost rate, or a prohibitive one above the cap."""
        interval = float(interval)
        if interval not in self.tried:
            self.tried[interval] = self.inspection.at(interval)
        outcome = self.tried[interval]
        return outcome.cost_rate if outcome.break_probability <= self.cap else 1e100 * (1 + outcome.break_probability)

    def _excess(self, interval: float) -> float:
        self.cost(interval)
        return self.tried[interval].break_probability - self.cap

    def _divisor(self, interval: float, shift: int = 0) -> float:
        """A divisor of the age limit near `interval`, if rails live to see that limit."""
        limit = self.terms.max_age
        if self.inspection.horizon < limit:
            return interval
        return max(limit / max(round(limit / interval) + shift, 1), self.inspection.shortest)

    def _scan(self) -> list[float]:
        """Try ever shorter intervals until none can beat the best so far."""
        inspection, rate = self.inspection, self.terms.discount_rate
        interval, grid = min(inspection.horizon, inspection.life.age_at(12)), []
        # A floor on the cost: no cycle outlasts running to failure, and each pays for a repair and for an inspection
        # in every interval but its last.
        price = min(inspection.detector.cost, self.terms.repair_cost)
        repairs = replace(self.terms, failure_extra_cost=0)
        base = _run_to_failure(inspection.life, repairs).cost_rate * (1 - price / self.terms.repair_cost)
        while True:
            divisor = self._divisor(interval)
            grid.append(divisor if abs(divisor / interval - 1) < 0.09 else interval)
            self.cost(grid[-1])
            floor = base + price / interval * math.exp(-rate * interval)
            if interval == inspection.shortest or floor > min(map(self.cost, self.tried)):
                return grid
            # The cost turns most often at intervals near a crack's growth time, so step finely there.
            share = interval / inspection.life.late
            step = 1.2 if len(grid) < 12 or 0.05 < share < 5 else 1.5 if share < 20 else min(share / 10, 30)
            interval = max(interval / step, inspection.shortest)

    def run(self) -> None:
        grid = self._scan()
        for long, short in zip(grid, grid[1:], strict=False):
            if self._excess(long) * self._excess(short) < 0:
                brentq(self._excess, short, long, xtol=1e-9 * short)  # leaves points on both sides of the cap
        costs = [self.cost(interval) for interval in grid]
        dips = [i for i, cost in enumerate(costs) if cost == min(costs[max(i - 1, 0) : i + 2])]
        for i in sorted(dips, key=costs.__getitem__)[:3]:
            long, short = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
            if short < long and costs[i] <= 1.05 * min(costs):
                found = minimize_scalar(self.cost, bounds=(short, long), options={"xatol": 1e-4 * short}).x
                for shift in (-1, 0, 1):
                    self.cost(self._divisor(found, shift))


def _best_inspection(model: CrackModel, terms: Terms, detector: Detector) -> Outcome:
    inspection = _Inspection(model, terms, detector)
    search = _Search(inspection)
    blind = detector.depth >= model.critical_depth or not detector.probability
    if not blind:
        search.run()
    best = min(search.tried, key=search.cost)
    if search.cost(math.inf) <= search.cost(best) * (1 + 1e-9):
        best = math.inf
    outcome = search.tried[best]
    if blind:
        note = "This detector finds no crack before it is critical."
    elif outcome.break_probability > terms.max_break_probability:
        note = f"No interval down to {inspection.shortest:.3g} is safe enough; this is the safest."
    elif best == math.inf:
        note = "No inspection interval costs less than running to failure."
    elif best <= inspection.shortest * 1.001:
        note = "This is the shortest interval tried; a shorter one may cost less."
    else:
        capped = outcome.break_probability > terms.max_break_probability * (1 - 1e-4) and search.cap < 1
        note = "The cap on the break probability decides." if capped else ""
    return replace(outcome, note=note)
