"""The closing section of the thesis's notebook."""

from dataclasses import replace

import numpy as np
import pytest

from railmodels.errors import InputError
from railmodels.models import rail as rails
from railmodels.papers import rail_decisions


@pytest.fixture(scope="module")
def rail():
    return replace(rail_decisions.inputs().rail("UIC54"), discount=0.95, width_wear=0, width_limit=68)


def test_harmless_geometry_adds_only_the_cost_of_tamping_to_the_thesis(rail):
    alone, joint = rails.solve(rail), rail_decisions.quality_maps(rail, [1, 1, 1], 4, 5000)
    assert (joint.policy == alone.policy).all()
    assert joint.tamp[-1].all() and not joint.tamp[:-1].any()
    fall = 0.95 / 4 / (1 - 0.95 * 3 / 4)  # the expected discount until the track falls a class
    assert joint.values[0] - alone.values == pytest.approx(5000 * fall**2 / (1 - fall**2), rel=1e-5)


def test_harmful_geometry_costs_more_and_a_shared_closure_less(rail):
    harmless, harmful, shared = (
        rail_decisions.quality_maps(rail, factors, 4, 5000, saved).values
        for factors, saved in [([1, 1, 1], 0), ([1, 2, 3], 0), ([1, 2, 3], 2000)]
    )
    assert (harmless < harmful).all() and (shared < harmful).all()


def test_exact_readings_cost_nothing_and_no_rule_beats_the_bound(rail):
    rail = replace(rail, height_limit=153)
    assert rail_decisions.reading_error(rail, 0.001, lives=200).to_numpy() == pytest.approx(np.zeros((3, 2)), abs=0.3)
    extra = rail_decisions.reading_error(rail, 1, tolerance=0.01, lives=2000)
    assert 0 < extra["low"]["best policy"] <= extra["high"].min()


@pytest.mark.parametrize(("factors", "saved", "message"), [([1], 0, "from 2 to 6"), ([1, 2], 6000, "shared_cost")])
def test_bad_assumptions_are_refused(rail, factors, saved, message):
    with pytest.raises(InputError, match=message):
        rail_decisions.quality_maps(rail, factors, 4, 5000, saved)
