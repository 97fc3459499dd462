import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from railmodels.errors import InputError
from railmodels.models.rail import METHODS, _batch, decision_process, solve, solve_many
from railmodels.numerics import mdp

M0 = {"wear_linear": 0.01356, "wear_quadratic": -1.124e-5, "discount": 0.95}


def random_rail(rail, random, discounts=(0, 0.3, 0.9, 0.97, 0.995, 0.99999)):
    """Costs from nothing to far above the penalty, and probabilities out to 0 and 1."""

    def cost():
        return random.choice([0, 10 ** random.uniform(2, 8), 10 ** random.uniform(4, 5.5)], p=[0.05, 0.4, 0.55])

    def chance():
        return random.choice([0, 1, random.random(), random.random() ** 4], p=[0.1, 0.1, 0.4, 0.4])

    first, last = chance(), chance()
    quadratic = (last - first) / (16 * rail.mgt[-2])
    return replace(
        rail,
        renewal_cost=cost(),
        grinding_cost=cost(),
        penalty=cost(),
        discount=random.choice(discounts),
        annual_mgt=random.choice([8, 3, 20]),
        wear_linear=first / 8 - 8 * quadratic,
        wear_quadratic=quadratic,
        width_wear=chance() / 8,
        preventive_depth=chance(),
        damage=tuple(np.array(rail.damage) * chance()),
        depths=tuple(random.dirichlet(np.full(10, 0.3))),
        wears_while_ground=first > last,
    )


def bellman_gap(solution):
    """How far the values are from Bellman's equation, and the actions from its minimum, on the sparse matrices."""
    rail, values = solution.rail, solution.cost_above_new.ravel()
    process = decision_process(rail)
    costs = (
        process.costs.T - solution.cost_rate + rail.step_discount * np.array([p @ values for p in process.transitions])
    )
    chosen = costs[solution.policy.ravel(), np.arange(values.size)]
    scale = np.abs(values).max() + 100 * solution.cost_rate + 1e-3 * min(rail.renewal_cost, rail.penalty) + 1e-9
    return max(np.abs(costs.min(axis=0) - values).max(), np.abs(chosen - values).max()) / scale


@pytest.mark.parametrize(
    ("profile", "inputs", "cost", "counts", "first"),
    [
        ("UIC54", M0, 8627.89, [6097, 1268, 1007], 264),
        ("UIC60", M0, 7880.29, [8911, 1516, 1349], 264),
        ("UIC54", {"wear_linear": 0.019, "wear_quadratic": -1.35e-5}, 254825.62, [5750, 1293, 1329], 256),
        ("UIC54", {}, 244365.87, [5750, 1292, 1330], 256),
        ("UIC60", {}, 287086.25, [8320, 1576, 1880], 240),
    ],
)
def test_known_solutions(thesis, profile, inputs, cost, counts, first):
    solution = solve(thesis.rail(profile, **inputs))
    assert solution.cost_from_new == pytest.approx(cost, abs=0.005)
    assert np.bincount(solution.policy.ravel()).tolist() == counts
    assert [solution.renew_states, solution.grind_states, solution.first_grinding_mgt] == [*counts[1:], first]


def test_the_catalogue_repeats_the_inputs_of_the_wear_study(thesis, root):
    wear = tomllib.loads((root / "data/rail_decisions/wear.toml").read_text())
    shared = {name: wear[name] for name in ("life_years", "width_wear", "preventive_depth", "deepest_grinding")}
    shared |= {f"bathtub_{name}": value for name, value in wear["bathtub"].items()}
    assert shared.items() <= thesis.common.items()


def test_the_matrices_follow_the_appendices(thesis):
    rail = thesis.rail("UIC54")
    process = decision_process(rail)
    nothing, renew, grind = (matrix.tocsr() for matrix in process.transitions)
    d, h, w = rail.damage[1], 0.0175 * 8 - 1.5e-5 * (16**2 - 8**2), 0.008
    row = nothing[[182]].toarray()[0]  # a full rail at 8 MGT
    expected = [(1 - d) * (1 - h) * (1 - w), (1 - d) * (1 - h) * w, (1 - d) * h * (1 - w), (1 - d) * h * w, d]
    assert row[[364, 365, 377, 378, 8190]] == pytest.approx(expected)
    assert nothing[182 + 12, 364 + 12] == pytest.approx(1 - d)  # scrap does not wear
    assert nothing[8008, 8190] == nothing[8190, 8190] == renew[8371, 0] == grind[169, 169] == 1
    assert [grind[182, 0], grind[182, 13]] == pytest.approx([0.7, 0.3])
    assert [grind[8190, 0], grind[8190, 5 * 13]] == pytest.approx([0.000111, 0.328479], abs=1e-6)
    assert process.costs[[0, 12, 169, 8008, 8190]].tolist() == [
        [0, 67554, 22630],
        *[[200000, 67554, 200000]] * 2,
        *[[200000, 67554, 22630]] * 2,
    ]


@pytest.mark.parametrize("profile", ["UIC54", "UIC60"])
def test_wide_scenarios_at_full_size_satisfy_bellman(thesis, profile):
    random = np.random.default_rng(len(thesis.rail(profile).heights))
    solutions = solve_many([random_rail(thesis.rail(profile), random) for _ in range(50)])
    assert max(map(bellman_gap, solutions)) < 1e-9
    assert {int(s.policy[-1, 0, 0]) for s in solutions} == {0, 1, 2}  # each action wins on damage somewhere
    assert {int(s.policy[0, -1, 0]) for s in solutions} == {0, 1}  # and scrap is sometimes left


def test_wide_scenarios_agree_with_policy_iteration(small):
    random = np.random.default_rng(1)
    for _ in range(50):
        rail = random_rail(small.rail("UIC54"), random)
        ours, general = solve(rail), mdp.solve(decision_process(rail), rail.step_discount)
        assert ours.values.ravel() == pytest.approx(general.values, rel=1e-7, abs=1e-8 * general.values.max() + 1e-9)


@pytest.mark.parametrize(
    "inputs", [{}, {"renewal_cost": 3e5, "grinding_cost": 2.5e5}, {"renewal_cost": 9e6, "discount": 0.95}]
)
def test_full_size_agrees_with_quantecon(thesis, inputs):
    from quantecon.markov import DiscreteDP

    rail = thesis.rail("UIC60", **inputs)
    process, ours = decision_process(rail), solve(rail)
    action, state = np.divmod(np.arange(3 * process.states), process.states)
    peer = DiscreteDP(-process.costs.T.ravel(), sparse.vstack(process.transitions), rail.discount, state, action)
    assert ours.values.ravel() == pytest.approx(-peer.solve("mpi", epsilon=1e-5, max_iter=5000).v, rel=1e-9)


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("structured", "enumeration")])
@pytest.mark.parametrize("inputs", [{}, {"renewal_cost": 9e6}, {"discount": 1}])
def test_every_method_gives_the_same_solution(small, method, inputs):
    rail = small.rail("UIC54", **inputs)
    ours, general = solve(rail), solve(rail, method)
    assert (general.policy == ours.policy).all()
    assert general.cost_rate == pytest.approx(ours.cost_rate, rel=1e-8)
    assert general.cost_above_new == pytest.approx(ours.cost_above_new, rel=1e-7, abs=1e-2)


def test_average_cost_is_the_limit_of_discounting(thesis):
    average, near = solve_many([thesis.rail("UIC60", discount=d) for d in (1, 1 - 1e-9)])
    assert bellman_gap(average) < 1e-9
    assert average.yearly_cost == pytest.approx(near.yearly_cost, rel=1e-6)
    assert average.cost_from_new == np.inf and average.table()["expected_cost"].isna().all()


@pytest.mark.parametrize("method", ["structured", "policy_iteration"])
def test_average_cost_needs_a_rail_worth_renewing(small, method):
    with pytest.raises(InputError, match="raise penalty"):
        solve(small.rail("UIC54", discount=1, renewal_cost=1e9), method)


def test_a_closed_form(thesis):
    """No wear, no damage and dear grinding: the rail is renewed at every 45th step."""
    rail = replace(thesis.rail("UIC54", wear_factor=0, width_wear=0, grinding_cost=1e6), damage=(0,) * 44)
    assert solve(rail).cost_from_new == pytest.approx(67554 * 0.995**44 / (1 - 0.995**45), rel=1e-10)


def test_a_batch_equals_its_single_solves(small, thesis, monkeypatch):
    monkeypatch.setattr(_batch, "_ROW", 450)
    random = np.random.default_rng(2)
    rails = [random_rail(small.rail("UIC54"), random) for _ in range(400)]
    rails[7::100] = [
        thesis.rail("UIC60"),
        thesis.rail("UIC54"),
        *(thesis.rail("UIC54", width_limit=68, height_limit=h) for h in (157, 150.5)),
    ]
    for together in solve_many(rails)[7::20]:
        alone = solve(together.rail)
        assert (together.policy == alone.policy).all() and bellman_gap(together) < 1e-9
        assert together.cost_rate == pytest.approx(alone.cost_rate, rel=1e-8, abs=1e-8)
    assert solve_many([]) == []


def test_traffic_changes_only_the_discount_a_step(thesis):
    busy, same = (
        solve(thesis.rail("UIC54", annual_mgt=16, discount=0.9)),
        solve(thesis.rail("UIC54", discount=0.9**0.5)),
    )
    assert busy.cost_from_new == pytest.approx(same.cost_from_new)
    assert busy.yearly_cost == pytest.approx(2 * same.yearly_cost)


def test_the_table_is_in_the_thesis_order(thesis):
    table = solve(thesis.rail("UIC54")).table()
    assert table.iloc[[0, 13, 182], :3].to_numpy().tolist() == [[158, 69, 0], [157, 69, 0], [158, 69, 8]]
    assert table["damaged"].tolist() == [False] * 8190 + [True] * 182
    assert table["action"].iloc[[0, 12, 8190]].tolist() == ["do nothing", "renew", "grind"]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"wear_linear": 1.2}, r"wear_linear 1.2.*outside \[0, 1\]"),
        ({"wear_quadratic": -1e-4}, "rail would grow"),
        ({"wear_factor": 100}, r"wear_factor 100.*outside \[0, 1\]"),
        ({"width_wear": 1.2}, r"width_wear 1.2.*outside \[0, 1\]"),
        ({"height_limit": 158}, "height_limit"),
        ({"new_width": 1e9}, "at most 60 mm below new_width"),
        ({"discount": 1.01}, "discount"),
        ({"renewal_cost": -1}, "renewal_cost"),
    ],
)
def test_impossible_inputs_are_refused(thesis, inputs, message):
    with pytest.raises(InputError, match=message):
        thesis.rail("UIC54", **inputs)


def test_impossible_requests_are_refused(thesis):
    rail = thesis.rail(" uic 54")
    for call, message in [
        (lambda: thesis.rail("UIC45"), "profile 'UIC45' is not one of UIC54, UIC60"),
        (lambda: solve(rail, "simplex"), "method must be one of"),
        (lambda: solve(rail, "enumeration"), "enumeration"),
        (lambda: solve_many([rail] * 201, "value_iteration"), "at most 200"),
        (lambda: replace(rail, damage=(0.1, np.nan)), "damage"),
        (lambda: replace(rail, depths=(0.5, 0.4)), "sum to 1"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
