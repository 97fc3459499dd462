"""Many scenarios of one shape side by side. The scenario is the last, contiguous axis of every array."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from railmodels.models.rail.model import Rail

_ROW = 4096  # numbers in one layer of an anti-diagonal: hides NumPy's cost a call, and stays in cache
_MOST_NUMBERS = 4_000_000  # in one array over all states


@dataclass(frozen=True)
class Batch:
    heights: int
    widths: int
    damage: np.ndarray  # ages × scenarios; 1 at the last age
    lower: np.ndarray  # ages × scenarios: the probability of losing 1 mm of height
    narrower: np.ndarray
    depths: np.ndarray  # heights × scenarios; whatever is deeper counts as the last
    preventive: np.ndarray
    renewal: np.ndarray
    grinding: np.ndarray
    penalty: np.ndarray
    discount: np.ndarray  # a step
    wears_on: np.ndarray  # 1 where the width wears in the step of a grinding, else 0

    @classmethod
    def of(cls, rails: Sequence[Rail]) -> "Batch":
        layers, heights, widths = rails[0].shape
        damage, lower = np.ones((layers - 1, len(rails))), np.zeros((layers - 1, len(rails)))
        damage[:-1].T[:] = [rail.damage for rail in rails]
        lower[:-1].T[:] = [rail._height_loss for rail in rails]
        light, deep = zip(*(rail._grinding for rail in rails), strict=True)
        longest = max(map(len, deep))
        given = np.array([each + (0,) * (longest - len(each)) for each in deep], dtype=float).T
        depths = np.zeros((heights, len(rails)))
        np.add.at(depths, np.minimum(np.arange(len(given)), heights - 1), given / given.sum(axis=0))
        numbers = [
            (
                r.width_wear * r.step,
                p,
                r.renewal_cost,
                r.grinding_cost,
                r.penalty,
                r.step_discount,
                r.wears_while_ground,
            )
            for r, p in zip(rails, light, strict=True)
        ]
        narrower, *others = np.array(numbers, dtype=float).T.copy()
        return cls(heights, widths, damage, lower, narrower, depths, *others)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells (heights × widths, flattened), layers and scenarios."""
        return self.heights * self.widths, len(self.damage) + 1, len(self.discount)

    def take(self, scenarios: np.ndarray) -> "Batch":
        return replace(self, **{f.name: getattr(self, f.name).take(scenarios, axis=-1) for f in fields(self)[2:]})

    def chunks(self) -> list[np.ndarray]:
        """The scenarios, split evenly into runs of the size that sweeps fastest."""
        cells, layers, count = self.shape
        size = min(_ROW // (min(self.heights, self.widths) - 1), _MOST_NUMBERS // (layers * cells))
        return np.array_split(np.arange(count), -(-count // max(size, 1)))

    def moves(self) -> tuple[np.ndarray, list[tuple[int, np.ndarray]]]:
        """The discounted probabilities of a sound rail left alone: keeping its cell, and (offset, moving there)."""
        sound = self.discount * (1 - self.damage)
        level, lower = sound * (1 - self.lower), sound * self.lower
        moves = [(self.widths, lower * (1 - self.narrower))]
        if self.narrower.any():
            moves += [(1, level * self.narrower), (self.widths + 1, lower * self.narrower)]
        return level * (1 - self.narrower), moves

    def diagonals(self) -> Iterator[np.ndarray]:
        """The cells that are not scrap, by anti-diagonal from the most worn. Each needs only earlier diagonals."""
        for total in range(self.heights + self.widths - 4, -1, -1):
            height = np.arange(max(0, total - self.widths + 2), min(total, self.heights - 2) + 1)
            yield height * (self.widths - 1) + total

    def view(self, cells: np.ndarray, offset: int = 0) -> slice:
        """A diagonal, moved by `offset`, as a slice: it indexes without a copy."""
        return slice(cells[0] + offset, cells[-1] + offset + 1, self.widths - 1)

    def ground(self) -> np.ndarray:
        """Cells × depths: where grinding to each depth leads."""
        height, width = np.divmod(np.arange(self.heights * self.widths), self.widths)
        return np.minimum(height[:, None] + np.arange(self.heights), self.heights - 1) * self.widths + width[:, None]

    def grinding_loops(self) -> tuple[np.ndarray, np.ndarray]:
        """The discounted probabilities that grinding keeps the cell of a sound rail, and of a damaged one."""
        kept = self.discount * (1 - self.narrower * self.wears_on)
        return kept * (1 - self.preventive), kept * self.depths[0]

    def grinding_moves(self) -> Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """A function of the values at age 0 and a diagonal: the discounted values of the other cells that grinding
        leads to, from a sound rail and from a damaged one."""
        sideways, ground = self.narrower * self.wears_on, self.ground()
        light, deep = self.discount * self.preventive, self.discount * self.depths
        narrows = sideways.any()

        def onward(fresh: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            sound = light * fresh[self.view(cells, self.widths)]
            damaged = np.einsum("cjs,js->cs", fresh[ground[cells, 1:]], deep[1:])
            if narrows:
                level, lower = fresh[self.view(cells, 1)], fresh[self.view(cells, self.widths + 1)]
                sound += sideways * ((self.discount - light) * level + light * lower - sound)
                damaged += sideways * (np.einsum("cjs,js->cs", fresh[ground[cells + 1]], deep) - damaged)
            return sound, damaged

        return onward


def batches(rails: Sequence[Rail]) -> Iterator[tuple[np.ndarray, Batch]]:
    """The rails grouped by shape, each group with its positions in `rails`."""
    groups = defaultdict(list)
    for position, rail in enumerate(rails):
        groups[*rail.shape, len(rail.depths)].append(position)
    for positions in groups.values():
        yield np.array(positions), Batch.of([rails[position] for position in positions])
