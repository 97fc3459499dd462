import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from railmodels.errors import InputError
from railmodels.models.rail import _batch, decision_process, plan_network, solve


def chain(solution):
    process, policy = decision_process(solution.rail), solution.policy.ravel()
    return sum(sparse.diags_array(1.0 * (policy == a)) @ process.transitions[a] for a in range(3)), policy


def steps_until(solution, action):
    matrix, policy = chain(solution)
    going = 1.0 * (policy != action)
    return spsolve((sparse.eye_array(len(policy)) - sparse.diags_array(going) @ matrix).tocsc(), going)


def every_state(solution, **columns):
    table = solution.table()
    return table.assign(section=table.index, profile=solution.rail.profile, **columns)


@pytest.mark.parametrize(
    "inputs", [{}, {"grinding_cost": 20000}, {"discount": 1}, {"preventive_depth": 0}, {"wears_while_ground": True}]
)
def test_every_state_against_the_markov_chain(small, inputs):
    catalogue = small.with_inputs(**inputs)
    solution = solve(catalogue.rail("UIC54"))
    lengths = np.random.default_rng(0).uniform(0.1, 3, solution.policy.size)
    plan = plan_network(every_state(solution, length_km=lengths), catalogue, years=30)
    work, table = plan.work_list, solution.table()
    assert plan.scenarios == 1 and work["action"].tolist() == table["action"].tolist()
    assert work["expected_cost"].to_numpy() == pytest.approx(table["expected_cost"].to_numpy(), nan_ok=True)
    assert work["mgt_to_renewal"].to_numpy() == pytest.approx(8 * steps_until(solution, 1))
    assert work["mgt_to_grinding"].to_numpy() == pytest.approx(8 * steps_until(solution, 2))
    matrix, policy = chain(solution)
    for year in plan.spending.itertuples():
        renewed, ground = lengths[policy == 1].sum(), lengths[policy == 2].sum()
        assert [year.km_renewed, year.km_ground] == pytest.approx([renewed, ground])
        assert year.total == pytest.approx(renewed * solution.rail.renewal_cost + ground * solution.rail.grinding_cost)
        lengths = lengths @ matrix


def test_discounted_spending_adds_up_to_the_expected_cost(thesis, sections):
    rows = sections(("UIC54", 150.2, 69, 200, False), ("UIC60", 170, 60, 0, True), length_km=[2, 0.5], discount=0.8)
    plan = plan_network(rows, thesis, years=100)
    present = plan.spending["total"] @ 0.8 ** np.arange(100)
    assert present == pytest.approx(plan.work_list["expected_cost"] @ rows["length_km"], rel=1e-7)


def test_distinct_sections_together_equal_each_alone(small, sections, monkeypatch):
    monkeypatch.setattr(_batch, "_ROW", 15)
    random = np.random.default_rng(3)
    rows = sections(
        *[("UIC54", random.uniform(152, 159), 69.5, random.uniform(0, 90), random.random() < 0.2) for _ in range(17)],
        renewal_cost=random.choice([np.nan, 4e4, 9e4, 1e8], 17),
        annual_mgt=random.choice([3, 8, 30], 17),
        wear_factor=random.uniform(0.5, 2, 17),
    )
    rows.loc[4, "profile"], rows.loc[4, "height_mm"] = "UIC60", 165
    plan, alone = plan_network(rows, small), [plan_network(rows.loc[[i]], small) for i in rows.index]
    joined = pd.concat([one.work_list for one in alone], ignore_index=True)
    own = plan.work_list.columns.drop("priority")
    pd.testing.assert_frame_equal(plan.work_list[own], joined[own])
    assert plan.spending["total"].to_numpy() == pytest.approx(sum(one.spending["total"].to_numpy() for one in alone))
    pd.testing.assert_frame_equal(
        plan.work_list, plan_network(rows, small, method="policy_iteration").work_list, atol=1e-2
    )


def test_a_column_overrides_its_row_only(thesis, sections):
    rows = sections(
        *[(p, h, 70, 0, False) for p, h in [("UIC54", 159), ("UIC54", 159), ("uic60", 172)]],
        discount=[0.9, np.nan, np.nan],
    )
    expected = [solve(thesis.rail("UIC54", discount=0.9)).cost_from_new, 244365.87, 287086.25]
    assert plan_network(rows, thesis).work_list["expected_cost"].tolist() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("reading", "state", "note"),
    [
        ((159, 70, 0, False), (0, 0, 0), ""),
        ((158, 69, 3.9, False), (0, 0, 0), ""),
        ((157.99, 68.99, 4, False), (1, 1, 1), ""),
        ((146, 58, 100, False), (13, 12, 11), ""),
        ((145, 70, 0, False), (0, 13, 0), ""),
        ((140, 70, 0, False), (0, 13, 0), "height beyond the wear limit, read as scrap"),
        ((159.6, 70, 8, False), (1, 0, 0), "height above a new rail's, read as new"),
        ((155, 70, 1e9, False), (44, 3, 0), "traffic beyond the last age, read as the last"),
        ((155, 70, np.nan, True), (45, 3, 0), ""),
    ],
)
def test_readings_find_their_state(thesis, sections, reading, state, note):
    row = plan_network(sections(("UIC54", *reading)), thesis, years=1).work_list.iloc[0]
    assert row["expected_cost"] == pytest.approx(solve(thesis.rail("UIC54")).values[state], rel=1e-10)
    assert row["note"] == note


def test_work_that_never_comes_is_infinitely_far(thesis, sections):
    rows = sections(*[("UIC54", 159, 70, 0, False)] * 2, grinding_cost=[1e6, np.nan], renewal_cost=[np.nan, 1e9])
    work = plan_network(rows, thesis).work_list
    assert np.isinf(work[["mgt_to_grinding", "mgt_to_renewal"]].to_numpy()).tolist() == [[True, False], [False, False]]


def test_traffic_sets_the_pace_of_spending(thesis, sections):
    def spending(traffic, years):
        rows = sections(("UIC54", 152, 70, 200, False), annual_mgt=traffic, discount=1)
        return plan_network(rows, thesis, years).spending["total"].to_numpy()

    assert spending(16, 5) == pytest.approx(spending(8, 10).reshape(5, 2).sum(axis=1))
    assert spending(4, 20) == pytest.approx(np.repeat(spending(8, 10), 2) / 2)


@pytest.mark.parametrize(
    ("row", "columns", "message"),
    [
        (("UIC54", 170, 70, 0, False), {}, "row 1, column height_mm: 170 cannot be"),
        (("UIC54", 155, 6.9, 0, False), {}, "row 1, column width_mm"),
        (("UIC54", 155, 69, np.nan, False), {}, "row 1, column mgt"),
        (("49E1", 140, 60, 0, False), {}, "row 1: profile '49E1'"),
        (("UIC54", 155, 69, 0, False), {"wear_linear": [np.nan, 1.5]}, r"row 1: the wear curve.*outside \[0, 1\]"),
        (("UIC54", 155, 69, 0, False), {"annual_mgt": 1e5}, "lower plan_years"),
    ],
)
def test_bad_rows_are_named(thesis, sections, row, columns, message):
    with pytest.raises(InputError, match=message):
        plan_network(sections(("UIC54", 159, 70, 0, False), row, **columns), thesis)
