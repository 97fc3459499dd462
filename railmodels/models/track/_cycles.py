"""Readings cut into cycles, each from one tamping to the next, and the search for the cuts.

The readings are in order of section and time. A section's cycles are parallel straight lines.
"""

import numpy as np
import pandas as pd

_LEAST_FALL = 0.1  # share of D that a tamping removes at the least
_MOST_PASSES = 40


class Lines:
    """Least-squares sums for the cycles that begin where `first` is true."""

    def __init__(self, section: np.ndarray, years: np.ndarray, sd: np.ndarray, first: np.ndarray) -> None:
        self.section, self.years, self.sd, self.first = section, years, sd, first
        self.cycle, self.owner = first.cumsum() - 1, section[first]
        self.count = np.bincount(self.cycle)
        self.time, self.level = (np.bincount(self.cycle, each) / self.count for each in (years, sd))
        self.x, self.y = years - self.time[self.cycle], sd - self.level[self.cycle]
        self.xx, self.xy = np.bincount(section, self.x**2), np.bincount(section, self.x * self.y)
        self.sloped = self.xx > 1e-9
        self.slopes = self.xy / np.maximum(self.xx, 1e-9)
        self.freedom = len(sd) - len(self.count) - int(self.sloped.sum())
        self.residuals = self.y - self.slopes[section] * self.x

    def error(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / max(self.freedom, 1)))

    def at(self, cycles: np.ndarray, years: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return self.level[cycles] + slopes[self.owner[cycles]] * (years - self.time[cycles])

    def falls(self, error: float) -> tuple[np.ndarray, np.ndarray]:
        """The fall in D just before each reading, if a cycle began there, in mm and in standard errors."""
        usual = max(np.median(self.slopes[self.sloped]), 0) if self.sloped.any() else 0
        pull = (error / (2 * usual + 0.1)) ** 2  # towards the usual slope, which steadies a short history
        weights = self.xx + pull
        slopes = (self.xy + pull * usual) / weights
        weight, start, size = weights[self.section], np.flatnonzero(self.first)[self.cycle], self.count[self.cycle]
        earlier = np.arange(len(start)) - start

        def so_far(values: np.ndarray) -> np.ndarray:
            sums = values.cumsum() - values
            return sums - sums[start]

        # Inside a cycle, this is the effect of adding a step to the regression. At its start, it is the gap in lines.
        precision = np.maximum(earlier * (size - earlier) / size - so_far(self.x) ** 2 / weight, 1e-9)
        fall = so_far(self.y - slopes[self.section] * self.x) / precision
        apart = np.diff(self.time, prepend=0)
        fall[self.first] = slopes[self.owner] * apart - np.diff(self.level, prepend=0)
        precision[self.first] = 1 / (1 / self.count + 1 / np.roll(self.count, 1) + apart**2 / weights[self.owner])
        return fall, fall * np.sqrt(precision) / error


def starts(section: np.ndarray) -> np.ndarray:
    return np.diff(section, prepend=-1) != 0


def rough_error(section: np.ndarray, years: np.ndarray, sd: np.ndarray) -> float:
    """The reading error, from how far readings lie off the line between their neighbours. Tampings hardly move it."""
    middle = np.flatnonzero(section[2:] == section[:-2]) + 1
    share = (years[middle] - years[middle - 1]) / np.maximum(years[middle + 1] - years[middle - 1], 1e-9)
    off = sd[middle] - (1 - share) * sd[middle - 1] - share * sd[middle + 1]
    spread = np.median(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)) / 0.6745 if middle.size else 0
    return max(float(spread), least_error(sd))


def least_error(sd: np.ndarray) -> float:
    """What rounding alone gives."""
    return max(float(np.diff(np.unique(sd)).min(initial=0.1)) / np.sqrt(12), 1e-4)


def changes(section: np.ndarray, years: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Each reading's rise over the last, less its section's usual growth in that time; 0 at a section's first."""
    rise, gap = np.diff(sd, prepend=0), np.diff(years, prepend=0)
    speeds = pd.Series(np.where(starts(section) | (gap <= 0), np.nan, rise / np.maximum(gap, 1e-9)))
    usual = speeds.groupby(section).transform("median").fillna(0).clip(lower=0).to_numpy()
    return np.where(starts(section), 0, rise - usual * gap)


def find_tampings(
    section: np.ndarray, years: np.ndarray, sd: np.ndarray, known: np.ndarray, error: float, threshold: float
) -> np.ndarray:
    """The first reading of every cycle: those `known`, and any after a fall of `threshold` standard errors.

    In each pass, a section loses its weakest cut if that falls short, and otherwise gains the strongest new one.
    """
    first, sections = known | (changes(section, years, sd) < -3.5 * error), np.flatnonzero(starts(section))
    for _ in range(_MOST_PASSES):
        lines = Lines(section, years, sd, first)
        error = min(error, max(lines.error(), error / 2)) if lines.freedom >= 30 else error
        fall, size = lines.falls(error)
        margin = np.where(fall > _LEAST_FALL * (sd + fall), size, np.minimum(size, 0)) - threshold
        gain = np.where(first, -1e6 * margin, margin) * ~known
        (best,) = np.nonzero((gain > 0) & (gain == np.maximum.reduceat(gain, sections)[section]))
        if not best.size:
            break
        first[best[starts(section[best])]] ^= True
    return first
