"""Beliefs, and Bayes' rule on many of them at once.

Two states share a block if one reading can come from both. After any step the belief lies within one block, so it is
held as a block's number and a short vector. This makes the visible part of a state, such as an age, nearly free.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_CHUNK = 400_000  # numbers worked on at once, so that they stay in the cache


class Beliefs(NamedTuple):
    """A row of `chances` over the states of each `block`. A row may be scaled by the probability of reaching it."""

    block: np.ndarray
    chances: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Beliefs":
        return Beliefs(self.block[rows], self.chances[rows])

    def join(self, other: "Beliefs") -> "Beliefs":
        return Beliefs(np.r_[self.block, other.block], np.vstack([self.chances, other.chances]))


@dataclass(frozen=True)
class Move:
    """One action taken in one block. Each reading that can follow leads to one of a few blocks, its leg."""

    matrix: np.ndarray  # the block's states × the states of every leg
    leg: np.ndarray  # of each reading
    target: np.ndarray  # the block of each reading
    likelihood: np.ndarray  # readings × the target's states

    def after(self, chances: np.ndarray) -> np.ndarray:
        """Beliefs × readings × states: the joint probability of each reading and next state."""
        legs = (chances @ self.matrix).reshape(len(chances), -1, self.likelihood.shape[1])
        return legs[:, self.leg] * self.likelihood

    def children(self, chances: np.ndarray) -> tuple[np.ndarray, Beliefs]:
        """The rows of `after` that can happen, and the belief that each comes from."""
        joint = self.after(chances)
        row, reading = np.nonzero(joint.any(axis=2))
        return row, Beliefs(self.target[reading], joint[row, reading])


def groups(labels: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each label, with the rows that have it."""
    order = np.argsort(labels, kind="stable")
    names, firsts = np.unique(labels[order], return_index=True)
    return zip(names.tolist(), np.split(order, firsts[1:]), strict=False)


def chunks(rows: np.ndarray, width: int) -> list[np.ndarray]:
    """`rows` in pieces of a handy size, when each takes `width` numbers."""
    step = max(_CHUNK // width, 16)
    return [rows[first : first + step] for first in range(0, len(rows), step)]
