"""Where sections lie. Sections that touch on one line share a visit when they get the same job in the same year."""

import numpy as np
import pandas as pd

from railmodels.models.rail._classes import plain

GAP = 0.05  # km; sections this close touch


class Lines:
    """All lines laid end to end, well apart. A section with no start_km is a line of its own.

    `order` sorts the table along them. The methods take marks over the sorted sections, in their last axis.
    """

    def __init__(self, sections: pd.DataFrame, lengths: np.ndarray) -> None:
        given = sections.reindex(columns=["line", "start_km"])
        start = given["start_km"].to_numpy(float)
        self.placed = placed = ~np.isnan(start)
        line = pd.factorize(given["line"].astype(object).fillna("").map(plain))[0]
        line, start = np.where(placed, line, len(line) + np.arange(len(line))), np.where(placed, start, 0)
        self.order = np.lexsort((start, line))
        start = start + line * (np.ptp(start) + lengths.max() + 1)
        self._start, self._end = start[self.order], (start + lengths)[self.order] + GAP + 1e-6

    def opens(self, chosen: np.ndarray) -> np.ndarray:
        """The chosen sections that begin a visit."""
        return chosen & ~self._reached(chosen)

    def beside(self, chosen: np.ndarray) -> np.ndarray:
        """Of the other sections, those that touch a chosen one."""
        following = np.minimum.accumulate(np.where(chosen, self._start, np.inf)[..., ::-1], axis=-1)[..., ::-1]
        return self._reached(chosen) | (following <= self._end)

    def touches(self, row: int, action: np.ndarray, job: int) -> bool:
        """Whether a section touches one of the few next to it that gets `job`."""
        near = slice(max(row - 4, 0), row + 5)
        close = (self._start[near] <= self._end[row]) & (self._end[near] >= self._start[row])
        return bool((close & (action[near] == job)).any())

    def shares(self, chosen: np.ndarray) -> np.ndarray:
        """For one row of marks, the part of a visit that each section bears."""
        visit = self.opens(chosen).cumsum()
        return chosen / np.maximum(np.bincount(visit, chosen), 1)[visit]

    def _reached(self, chosen: np.ndarray) -> np.ndarray:
        reached = np.zeros(chosen.shape, bool)
        reached[..., 1:] = (
            np.maximum.accumulate(np.where(chosen, self._end, -np.inf), axis=-1)[..., :-1] >= self._start[1:]
        )
        return reached
