"""A kilometre of rail as a Markov decision process (Sancho, sections 5.2 to 5.6 and the appendices).

A state is (age, height, width). Age counts steps of traffic since the last grinding or renewal, and one more layer
holds the damaged rails. Height and width count the millimetres lost. The last height and the last width are scrap.
Arrays over states have the shape (ages + 1, heights, widths), which flattens to the thesis's numbering.

    do nothing   free. The rail is damaged with probability d(age); otherwise it ages a step, and loses 1 mm of height
                 and of width independently. Scrap does not wear. At the last age damage is certain.
    renew        leads to the new rail.
    grind        leads to age 0. A sound rail loses 1 mm with probability `preventive_depth`, and a damaged one
                 loses j mm with probability `depths[j]`, never passing the last height.

Leaving a scrap, damaged or oldest rail alone costs the penalty, and so does grinding scrap.

Grinding takes a step, in which the thesis's rail does not wear. Where wear is fast, that pause would be worth grinding
for. With `wears_while_ground` the step also takes the wear of a rail of age 0.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from railmodels.errors import InputError, check_number
from railmodels.models.rail.wear import WearCurve
from railmodels.numerics.mdp import DecisionProcess

ACTIONS = ("do nothing", "renew", "grind")
NOTHING, RENEW, GRIND = range(3)

_MOST_BINS = 60
_MOST_AGES = 1600
_LARGEST_COST = 1e15
_EDGE = 1e-9  # a reading this close to a bin's edge is on it


@dataclass(frozen=True)
class Rail:
    """One scenario. Lengths are in mm, traffic in MGT, and costs are for a km of rail.

    `damage` has the probability of damage in a step at each age but the last. `discount` is yearly, and 1 asks for
    the least average cost. `whole_step` is the step before it was divided, if it was: the wear curve need only rise
    over whole steps. Vary a scenario with `dataclasses.replace`.
    """

    profile: str
    new_height: float
    height_limit: float
    new_width: float
    width_limit: float
    wear_linear: float
    wear_quadratic: float
    width_wear: float
    damage: tuple[float, ...] = field(repr=False)
    depths: tuple[float, ...] = field(repr=False)
    preventive_depth: float
    renewal_cost: float
    grinding_cost: float
    penalty: float
    discount: float
    annual_mgt: float
    step: float
    wear_factor: float = 1.0
    wears_while_ground: bool = False
    whole_step: float | None = None
    _height_loss: np.ndarray = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for side in ("height", "width"):
            limit = check_number(f"{side}_limit", getattr(self, f"{side}_limit"), above=0)
            new = check_number(f"new_{side}", getattr(self, f"new_{side}"), above=0)
            if not 1 + _EDGE < new - limit <= _MOST_BINS:
                raise InputError(
                    f"{side}_limit ({limit:g} mm) must be more than 1 mm and at most {_MOST_BINS} mm below "
                    f"new_{side} ({new:g} mm)"
                )
        for name in ("renewal_cost", "grinding_cost", "penalty"):
            check_number(name, getattr(self, name), minimum=0, maximum=_LARGEST_COST)
        check_number("discount", self.discount, minimum=0, maximum=1)
        check_number("annual_mgt", self.annual_mgt, above=0)
        check_number("preventive_depth", self.preventive_depth, minimum=0, maximum=1)
        step = check_number("step", self.step, above=0)
        if not 0 <= (chance := check_number("width_wear", self.width_wear) * step) <= 1:
            raise InputError(f"width_wear {self.width_wear:g} implies a probability of {chance:.4g}, outside [0, 1]")
        for name in ("damage", "depths"):
            chances = tuple(getattr(self, name))
            object.__setattr__(self, name, chances)
            if not (0 < len(chances) <= _MOST_AGES and min(chances) >= 0 and max(chances) <= 1 and sum(chances) >= 0):
                raise InputError(f"{name} must hold from 1 to {_MOST_AGES} probabilities, each in [0, 1]")
        if abs(sum(self.depths) - 1) > 1e-6:
            raise InputError(f"depths must sum to 1, not {sum(self.depths):.9g}")
        starts, spare = self.mgt[:-1], ((self.whole_step or step) - step) / 2
        starts = starts.clip(spare, starts[-1] - spare)
        loss = WearCurve(self.wear_linear, self.wear_quadratic).step_probabilities(starts, step)
        loss *= check_number("wear_factor", self.wear_factor, minimum=0)
        if self.wear_factor > 1 and loss.max() > 1:
            raise InputError(
                f"wear_factor {self.wear_factor:g} implies a probability of {loss.max():.4g}, outside [0, 1]: "
                "a step can remove at most 1 mm"
            )
        object.__setattr__(self, "_height_loss", loss)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Layers (the ages, then the damaged), heights and widths."""
        heights, widths = self.new_height - self.height_limit, self.new_width - self.width_limit
        return len(self.damage) + 2, math.ceil(heights - _EDGE), math.ceil(widths - _EDGE)

    @property
    def mgt(self) -> np.ndarray:
        """The traffic at each age."""
        return np.arange(len(self.damage) + 1.0) * self.step

    @property
    def heights(self) -> np.ndarray:
        """The lower edge of each height bin, from new to scrap."""
        return self.height_limit + np.arange(self.shape[1] - 1.0, -1, -1)

    @property
    def widths(self) -> np.ndarray:
        """The lower edge of each width bin, from new to scrap."""
        return self.width_limit + np.arange(self.shape[2] - 1.0, -1, -1)

    @property
    def step_discount(self) -> float:
        """γ, the discount over one step of traffic."""
        return float(self.discount ** (self.step / self.annual_mgt))

    @property
    def _height_rate(self) -> float:
        """The mean wear in mm a MGT, over all ages."""
        return float(self._height_loss.mean() / self.step)

    @property
    def _grinding(self) -> tuple[float, tuple[float, ...]]:
        """For the step of a grinding: a sound rail's probability of losing 1 mm, and a damaged one's of j mm."""
        if not self.wears_while_ground:
            return self.preventive_depth, self.depths
        loss = self._height_loss[0]
        return min(self.preventive_depth + loss, 1.0), tuple(np.convolve(self.depths, [1 - loss, loss]))


def _scrap(heights: int, widths: int) -> np.ndarray:
    scrap = np.ones((heights, widths), dtype=bool)
    scrap[:-1, :-1] = False
    return scrap


def _forced(rail: Rail) -> Rail:
    """`rail` with a penalty so high that scrap, damage and the last age are never left alone.

    Putting work off for a step saves at most the cost of a step, and that is at most a renewal's.
    """
    least = min(2 * (rail.renewal_cost + rail.grinding_cost) + 1, _LARGEST_COST)
    return rail if rail.penalty >= least else replace(rail, penalty=least)


def decision_process(rail: Rail) -> DecisionProcess:
    """The thesis's three sparse matrices and their costs (Eqs 5.12 to 5.30), for any general solver."""
    layers, heights, widths = rail.shape
    age, height, width = np.indices(rail.shape).reshape(3, -1)
    scrap, damaged = _scrap(heights, widths)[height, width], age == layers - 1

    def matrix(moves: list[tuple]) -> sparse.csr_array:
        chances, targets = [], []
        for chance, *target in moves:
            chances.append(np.broadcast_to(chance, age.shape))
            targets.append(np.broadcast_to(np.ravel_multi_index(target, rail.shape, mode="clip"), age.shape))
        rows = np.tile(np.arange(age.size), len(moves))
        return sparse.csr_array((np.concatenate(chances), (rows, np.concatenate(targets))), shape=(age.size, age.size))

    damage = np.r_[rail.damage, 1, 1][age]
    lower, narrower = np.r_[rail._height_loss, 0, 0][age] * ~scrap, rail.width_wear * rail.step * ~scrap
    wear = [
        ((1 - damage) * (lower if i else 1 - lower) * (narrower if j else 1 - narrower), age + 1, height + i, width + j)
        for i in (0, 1)
        for j in (0, 1)
    ]
    (preventive, depths), sideways = rail._grinding, [1 - narrower, narrower] if rail.wears_while_ground else [1]
    ground = [
        (which * p * q, 0, height + j, width + i)
        for which, losses in [(~damaged, [1 - preventive, preventive]), (damaged, depths)]
        for j, p in enumerate(losses)
        for i, q in enumerate(sideways)
    ]
    costs = np.column_stack(
        [
            np.where(scrap | (age >= layers - 2), rail.penalty, 0),
            np.full(age.size, rail.renewal_cost),
            np.where(scrap, rail.penalty, rail.grinding_cost),
        ]
    )
    return DecisionProcess(
        [matrix([*wear, (damage, layers - 1, height, width)]), matrix([(1.0, 0, 0, 0)]), matrix(ground)], costs
    )
