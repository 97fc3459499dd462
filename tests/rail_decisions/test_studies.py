"""Simple rules, measurement error, and what is read from the maps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from railmodels.models import rail as rails
from railmodels.models.rail.measurement import _misreading
from railmodels.numerics import mdp

M0 = {"wear_linear": 0.01356, "wear_quadratic": -1.124e-5, "discount": 0.95}
FITTED = ["damaged_heights_renewed", "oldest_heights_renewed", "first_grinding_mgt", "first_grinding_mm"]


def rule(rail, interval, margin):
    age, height, width = np.indices(rail.shape)
    policy = np.where(age * rail.step >= interval, np.where(height >= rail.shape[1] - margin, 1, 2), 0)
    policy[:, -1] = policy[:, :, -1] = 1
    return policy.ravel()


def test_rules_cost_what_the_general_evaluation_says(small):
    rail = small.rail("UIC54")
    process = rails.decision_process(rail)
    for row in rails.interval_costs(rail).itertuples():
        for margin, cost in [(1, row.yearly_cost_to_scrap), (row.margin_mm, row.yearly_cost)]:
            value = mdp.evaluate(process, rule(rail, row.interval_mgt, margin), rail.discount)[0]
            assert cost == pytest.approx((1 - rail.discount) * value)


@pytest.mark.parametrize("discount", [0.995, 1])
def test_no_rule_beats_the_optimum(thesis, discount):
    solution = rails.solve(thesis.rail("UIC60", discount=discount))
    table = rails.compare_strategies(solution, rails.interval_costs(solution.rail), 203).set_index("strategy")
    cost = table["yearly_cost"]
    assert cost["optimal policy"] < cost["best interval, best margin"] == cost.iloc[1:].min()
    assert table["interval_mgt"].iloc[1:5].tolist() == [352, 352, 200, 200]
    assert table["optimal_saves_percent"].iloc[1] == pytest.approx(100 * (1 - cost.iloc[0] / cost.iloc[1]))


@pytest.mark.parametrize("discount", [0.995, 0.95, 1])
def test_simulating_the_policy_gives_its_value(thesis, discount):
    solution = rails.solve(thesis.rail("UIC54", discount=discount))
    for row in rails.measurement_cost(solution, 0, 0, lives=3000).itertuples():
        assert abs(row.simulated_yearly_cost - solution.yearly_cost) < 3.5 * row.simulated_standard_error
        assert row.simulated_standard_error < 0.03 * solution.yearly_cost
        assert row.extra_yearly_cost == row.steps_on_scrap == 0


def test_misreading_matches_sampling():
    random = np.random.default_rng(0)
    read = np.clip(1 + random.random(200_000) + random.normal(0, 0.8, 200_000), 0, 3).astype(int)
    assert _misreading(4, 0.8)[1] == pytest.approx(np.bincount(read) / len(read), abs=0.004)


def test_the_cost_of_error_matches_an_exact_randomised_policy(small):
    solution = rails.solve(small.rail("UIC54"))
    rail, process = solution.rail, rails.decision_process(solution.rail)
    height, width = _misreading(rail.shape[1], 0.9), _misreading(rail.shape[2], 0.4)
    chances = [(height @ (solution.policy == action) @ width.T).ravel() for action in range(3)]
    chain = sum(sparse.diags_array(p) @ matrix for p, matrix in zip(chances, process.transitions, strict=True))
    value = spsolve(
        (sparse.eye_array(process.states) - rail.discount * chain).tocsc(), (process.costs.T * chances).sum(axis=0)
    )
    exact = (1 - rail.discount) * value[0] - solution.yearly_cost
    latest, filtered = rails.measurement_cost(solution, 0.9, 0.4, lives=20_000).itertuples()
    assert abs(latest.extra_yearly_cost - exact) < 3.5 * latest.standard_error < 0.1 * exact
    assert 0 < filtered.extra_yearly_cost < exact - 3.5 * filtered.standard_error


@pytest.mark.parametrize(
    ("profile", "inputs", "expected"),
    [
        ("UIC54", {}, [7, 3, 256, "151 to 153"]),
        ("UIC60", {}, [8, 4, 240, "163 to 164"]),
        ("UIC54", M0, [6, 2, 264, "150 to 151"]),
        ("UIC60", M0, [6, 2, 264, "161 to 162"]),
    ],
)
def test_the_features_of_the_maps(thesis, profile, inputs, expected):
    features = rails.describe_map(rails.solve(thesis.rail(profile, **inputs)))
    assert [features[name] for name in FITTED] == expected


def test_calibration_recovers_planted_inputs(thesis):
    rail = thesis.rail("UIC60")
    planted = rails.describe_map(rails.solve(replace(rail, discount=0.98, wear_linear=0.04)))
    scores = rails.calibrate(
        rail, {name: planted[name] for name in FITTED}, discount=[0.9, 0.98], wear_linear=[0.02, 0.04, 0.5]
    )
    assert len(scores) == 4  # 0.5 is no valid curve
    assert scores.iloc[0, :3].tolist() == [0.98, 0.04, 4] and scores["matched"][1] < 4


def test_agreement_counts_the_maps_that_share_an_action(thesis):
    one, other = rails.solve_many([thesis.rail("UIC54"), thesis.rail("UIC54", **M0)])
    assert (rails.agreement(one, [one, other]) == np.where(one.policy == other.policy, 1, 0.5)).all()


def test_curves_scale_the_wear_as_m4_does(thesis, root):
    terms = pd.read_csv(root / "data/rail_decisions/table_5_2_height_models.csv").set_index(["model", "term"])
    factors = rails.curve_factors(terms["estimate"]["M4"], "UIC60", [1 / 0.001267, 350], 182.612, 0.001267)
    straight, upper, lower, tight_upper, tight_lower = factors["wear_factor"]
    assert (upper + lower) / 2 == pytest.approx(1)
    level = 0.6355 + 0.2598 + 0.01615 * 182.612 - 1.606e-5 * 182.612**2
    assert tight_lower / straight == pytest.approx((level + 0.1628 + (483.8 - 345.5) / 350) / (level - 0.3497))
    maps = rails.summarise(rails.curve_maps(thesis.rail("UIC60"), factors))
    assert maps["cost_from_new"].rank().tolist() == factors["wear_factor"].rank().tolist()
    assert maps["grind_states"].nunique() > 1
