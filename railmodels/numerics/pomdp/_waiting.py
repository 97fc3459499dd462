"""Long waits without a reading, which maintenance is full of.

Taken a step at a time, a wait needs a point for every step, and a round of the solver to reach each. So the solver
joins the steps: "wait k times, then act" is one action for each k below some K, and "wait K times" is another. Any
policy can be cut into such pieces, so the least cost is the same.
"""

import numpy as np

_LONGEST = 10  # each step more adds the readings of every other action to every point


def usual_wait(
    transitions: np.ndarray,
    likelihood: np.ndarray,
    block: np.ndarray,
    policy: np.ndarray,
    discount: float,
    start: np.ndarray,
) -> tuple[int, int]:
    """The action that tells nothing and is taken most by `policy`, which sees the state, and a good K for it."""
    states = np.arange(len(start))
    visits = np.linalg.solve((np.eye(len(start)) - discount * transitions[policy, states]).T, start)
    shares = (1 - discount) * np.bincount(policy, visits, len(transitions))
    idle = int(shares.round(9).argmax())
    reached = np.flatnonzero(likelihood[idle].any(axis=1))
    _, first, which = np.unique(block[reached], return_index=True, return_inverse=True)
    blind = np.array_equal(likelihood[idle, reached], likelihood[idle, reached[first[which]]])
    links = np.unique(block[np.argwhere(transitions[idle])], axis=0)
    foreseen = len(links) == block.max() + 1  # each block leads to just one
    run = shares[idle] / (1 - discount * shares[idle])  # about the steps between other actions, up to the horizon
    return idle, min(int(run / 1.5 + 1e-6), _LONGEST) if blind and foreseen else 1
