"""The further research of the thesis's section 6.3: a height that is read with error, and track quality as a state."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from railmodels.errors import InputError, check_number
from railmodels.models import rail as rails
from railmodels.models.rail.measurement import _misreading
from railmodels.numerics import mdp, pomdp

_MOST_CLASSES = 6


def reading_error(rail: rails.Rail, height_error: float, tolerance: float = 2e-3, lives: int = 20_000) -> pd.DataFrame:
    """What it costs to read the height with error: bounds on the best policy, and two simple rules by simulation.

    Traffic and damage are seen, and the height is read at every step. The width does not wear, which leaves a process
    small enough to bound.

    Parameters
    ----------
    rail
        The scenario, with a discount below 1.
    height_error
        The standard deviation of a reading, in mm.
    tolerance
        The relative gap at which the bounds are close enough.
    lives
        The rails simulated for each rule.

    Returns
    -------
    A row each for "best policy", "QMDP" and "latest reading". `low` and `high` give the cost above that with perfect
    readings, in percent. They are proven bounds for the best policy, and two standard errors each way for a rule.
    """
    rail = replace(rail, width_wear=0, width_limit=rail.new_width - 2)
    perfect = rails.solve(rail)
    simulated = rails.measurement_cost(perfect, height_error, 0, lives).set_index("decide_from")
    best = pomdp.solve(*_hidden_height(rail, height_error), tolerance, time_limit=None, rounds=15)
    rows = {"best policy": np.array([best.lower, best.upper]) / perfect.cost_from_new - 1}
    for name, rule in [("QMDP", "all readings"), ("latest reading", "latest reading")]:
        extra, error = simulated.loc[rule, ["extra_yearly_cost", "standard_error"]]
        rows[name] = (extra + 2 * error * np.array([-1, 1])) / perfect.yearly_cost
    return 100 * pd.DataFrame(rows, ["low", "high"]).T.rename_axis("policy").clip(lower=0)


def _hidden_height(rail: rails.Rail, error: float) -> tuple[list, list, np.ndarray, float, np.ndarray]:
    """The first five arguments of `pomdp.solve`, over the states of full width."""
    process, (layers, heights, widths) = rails.decision_process(rail), rail.shape
    transitions = [matrix[::widths, ::widths].toarray() for matrix in process.transitions]
    readings = np.kron(np.eye(layers), _misreading(heights, error))
    return transitions, [readings] * 3, process.costs[::widths].T, rail.step_discount, np.eye(layers * heights)[0]


class QualityMaps(NamedTuple):
    """Arrays of classes × the rail's states: the rail's action, whether to tamp, and the least expected cost."""

    policy: np.ndarray
    tamp: np.ndarray
    values: np.ndarray


def quality_maps(
    rail: rails.Rail,
    damage_factors: Sequence[float],
    years_in_class: float,
    tamping_cost: float,
    shared_cost: float = 0,
) -> QualityMaps:
    """The thesis's decision process with a class of track quality in the state, and tamping beside each action.

    The track falls a class at random, and tamping takes it to the best class at once. Leaving it in the worst class
    costs the rail's penalty. A class with the factor f turns a probability of damage d into 1 − (1 − d)^f.

    Parameters
    ----------
    rail
        The scenario, with a discount below 1.
    damage_factors
        The factor on the hazard of damage in each class, from the best to the worst.
    years_in_class
        The mean time until the track falls a class.
    tamping_cost
        For a km.
    shared_cost
        What is saved by tamping in the same step as a grinding or a renewal.

    Examples
    --------
    If geometry does no harm and no cost is shared, every class has the thesis's map.

    >>> from railmodels.papers.rail_decisions import inputs
    >>> rail = inputs().rail("UIC54")
    >>> bool((quality_maps(rail, [1, 1], 4, 5000).policy == rails.solve(rail).policy).all())
    True
    """
    factors = [check_number("damage_factors", factor, above=0, maximum=100) for factor in damage_factors]
    if not 2 <= len(factors) <= _MOST_CLASSES:
        raise InputError(f"damage_factors takes from 2 to {_MOST_CLASSES} values, one a class, not {len(factors)}")
    years = rail.step / rail.annual_mgt
    falls = years / check_number("years_in_class", years_in_class, minimum=years)
    tamping_cost = check_number("tamping_cost", tamping_cost, minimum=0)
    shared_cost = check_number("shared_cost", shared_cost, minimum=0, maximum=tamping_cost)
    count, sound = len(factors), 1 - np.array(rail.damage)
    ageing = (1 - falls) * np.eye(count) + falls * np.eye(count, k=1)
    ageing[-1, -1] = 1
    processes = [rails.decision_process(replace(rail, damage=tuple(1 - sound**factor))) for factor in factors]
    transitions, costs = [], []
    for tamps, classes in enumerate([range(count), [0] * count]):
        for action, own in enumerate(processes[0].costs.T):
            rows = [sparse.kron(ageing[[each]], processes[each].transitions[action]) for each in classes]
            transitions.append(sparse.vstack(rows))
            track = tamping_cost - shared_cost * (action > 0) if tamps else rail.penalty * np.eye(count)[-1]
            costs.append((own + np.broadcast_to(track, count)[:, None]).ravel())
    process = mdp.DecisionProcess(transitions, np.transpose(costs))
    best = mdp.solve(process, rail.step_discount, "modified_policy_iteration")
    tamp, policy = np.divmod(best.policy.reshape(count, *rail.shape), len(rails.ACTIONS))
    return QualityMaps(policy, tamp > 0, best.values.reshape(policy.shape))
