"""The programme against the thesis's sparse matrices, with the yearly rule written out again in plain Python."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from railmodels.errors import InputError
from railmodels.models.rail import _track, decision_process, plan_network, plan_programme, solve
from railmodels.models.rail._visits import GAP, Lines
from railmodels.models.rail.programme import _shortfall

TINY = {"height_limit": 155, "width_limit": 68, "width_wear": 0, "life_years": 7, "wear_linear": 0.01}


class Plain:
    """One rail's dense matrices, and the cost of each action that is allowed."""

    def __init__(self, rail, kept=slice(None)):
        process, self.rail, self.values = decision_process(rail), rail, solve(rail).values.ravel()[kept]
        self.moves = np.array([matrix.toarray()[kept, kept] for matrix in process.transitions])
        self.costs = np.where(process.costs[kept] < rail.penalty, process.costs[kept], np.inf).T
        self.worth = self.costs + rail.step_discount * self.moves @ self.values

    def rule(self, states, km, budget):
        worth, price = self.worth[:, states] * km, np.outer([0, self.rail.renewal_cost, self.rail.grinding_cost], km)
        actions = [int(each.argmin()) if each[0] == np.inf else 0 for each in worth.T]
        while True:
            left, offers = budget - sum(price[a, i] for i, a in enumerate(actions)), []
            for i in (i for i, action in enumerate(actions) if not action):
                gain, job = max((worth[0, i] - worth[a, i] if price[a, i] <= left else 0, a) for a in (1, 2))
                offers += [(-gain / price[job, i], i, job)] * bool(gain > 0)
            if not offers:
                return actions
            for _, i, job in sorted(offers):
                if (left := left - price[job, i]) < 0:
                    break
                actions[i] = job

    def least_within(self, states, km, limits):
        """The least cost of any policy whose expected spending is within `limits`, by a linear programme.

        The unknowns are the km in each state that take each allowed action in each year.
        """
        years, discount = len(limits), self.rail.step_discount
        action, state = np.nonzero(np.isfinite(self.costs))
        costs, moves, here = self.costs[action, state], self.moves[action, state], np.eye(len(self.values))[state]
        total = np.kron(discount ** np.arange(years), costs)
        total[-len(costs) :] += discount**years * moves @ self.values
        flow = np.kron(np.eye(years), here.T) - np.kron(np.eye(years, k=-1), moves.T)
        return linprog(total, np.kron(np.eye(years), costs), limits, flow, np.bincount(states, km, len(flow))).fun


def table_of(rail, states, **columns):
    return solve(rail).table().iloc[states, :4].assign(section=range(len(states)), profile="UIC54", **columns)


@pytest.fixture(scope="module")
def track(small):
    """Forty sections of one line, a third of them due."""
    random, rail = np.random.default_rng(4), small.rail("UIC54")
    states = np.ravel_multi_index([random.integers(0, n, 40) for n in (11, 4, 2)], rail.shape)
    km = random.uniform(0.3, 2, 40).round(1)
    return states, table_of(rail, states, length_km=km, line="A", start_km=km.cumsum() - km)


def test_against_exact_enumeration_of_three_sections(thesis):
    inputs = {"grinding_cost": 6000, "renewal_cost": 20000, "grinding_depth_mean": 2.5, "discount": 0.9}
    catalogue = thesis.with_inputs("UIC54", **TINY, **inputs, bathtub_a=0.5, preventive_depth=0.1)
    plain, km, budget, years = Plain(catalogue.rail("UIC54"), slice(None, None, 2)), np.array([1, 1.3, 0.8]), 9000, 4
    start = (20, 17, 21)
    table = table_of(plain.rail, 2 * np.array(start), length_km=km)
    assert set(plan_network(table, catalogue).work_list["action"]) == {"grind"}

    def total(vectors):
        return sum(np.ix_(*(vector * length for vector, length in zip(vectors, km, strict=True))))

    def onward(values, actions):
        return np.einsum("ai,bj,ck,ijk->abc", *plain.moves[list(actions)], values, optimize=True)

    choices = list(itertools.product(range(3), repeat=3))
    forced = np.isinf(plain.costs[0])
    spent = np.array([total(plain.costs[list(each)]) for each in choices])
    optional = np.array([total([~forced * (a > 0) for a in each]) > 0 for each in choices])
    charged = np.where(optional & (spent > budget), np.inf, spent)  # only compulsory work may pass the budget
    states = list(np.ndindex(spent.shape[1:]))
    ruled = np.reshape([choices.index(tuple(plain.rule(list(s), km, budget))) for s in states], (1, *spent.shape[1:]))
    best = by_rule = total([plain.values] * 3)
    for _ in range(years):
        by_rule = np.take_along_axis(charged + 0.9 * np.array([onward(by_rule, c) for c in choices]), ruled, 0)[0]
        best = (charged + 0.9 * np.array([onward(best, each) for each in choices])).min(axis=0)

    found = plan_programme(table, catalogue, years, budget)
    assert not any("forward" in note for note in found.notes)
    assert found.cost == pytest.approx(by_rule[start], abs=4 * found.standard_error)
    assert best[start] <= by_rule[start] < 1.02 * best[start]
    limits = np.maximum(budget, found.years["expected_cost"].to_numpy())
    assert total([plain.values] * 3)[start] < found.bound <= plain.least_within(start, km, limits) <= found.cost


def test_the_cost_against_a_plain_simulation(small, track):
    catalogue = small.with_inputs(grinding_depth_mean=4)
    (start, table), plain, random = track, Plain(catalogue.rail("UIC54")), np.random.default_rng(0)
    km, budget, years, totals, spending = table["length_km"].to_numpy(), 60_000, 4, [], []
    cumulative = plain.moves.cumsum(axis=2)
    for _ in range(400):
        states, costs = start, []
        for _ in range(years):
            actions = plain.rule(states, km, budget)
            costs.append(plain.costs[actions, states] @ km)
            states = (cumulative[actions, states] < random.random((len(km), 1))).sum(axis=1)
        totals.append(np.r_[costs, plain.values[states] @ km] @ 0.97 ** np.arange(years + 1))
        spending.append(costs)
    found, error = plan_programme(table, catalogue, years, budget), np.std(totals) / 20
    assert not any("forward" in note for note in found.notes)
    assert found.cost == pytest.approx(np.mean(totals), abs=3.5 * error)
    assert found.cost - plain.values[start] @ km > 7 * error  # the budget's effect is large enough to be seen
    assert found.years["expected_cost"].to_numpy() == pytest.approx(np.mean(spending, axis=0), rel=0.08)


@pytest.mark.parametrize("visit", [0, 9000])
def test_compulsory_work_within_the_year_against_the_markov_chain(small, visit):
    """Three steps a year and no money. The sections lie apart, so each job pays for a visit."""
    catalogue = small.with_inputs(annual_mgt=24, wears_while_ground=True)
    plain = Plain(catalogue.rail("UIC54", renewal_cost=67554 + visit / 2, grinding_cost=6000 + visit / 2))
    states = [5 * 28, 8 * 28 + 9, 2 * 28 + 17]
    at = np.where(np.isinf(plain.costs[0]), plain.worth.argmin(axis=0), 0), np.arange(len(plain.values))
    values, where, spent = plain.values, np.eye(len(plain.values))[states].sum(axis=0), []
    for _ in range(12):
        values = plain.costs[at] + plain.rail.step_discount * plain.moves[at] @ values
        spent, where = [*spent, 2 * where @ plain.costs[at]], where @ plain.moves[at]
    found = plan_programme(table_of(plain.rail, states, length_km=2), catalogue, 4, 0, mobilisation_cost=visit)
    assert found.cost == pytest.approx(2 * values[states].sum(), abs=4 * found.standard_error)
    assert found.years["expected_cost"].to_numpy() == pytest.approx(np.reshape(spent, (4, 3)).sum(axis=1), rel=0.08)


def test_without_limits_it_is_the_work_list(small, track):
    found, work = plan_programme(track[1], small), plan_network(track[1], small).work_list
    least = work["expected_cost"] @ work["length_km"]
    assert [found.cost, found.bound] == pytest.approx([least, least], rel=1e-9)
    now, due = found.jobs.query("year == 1"), work.query("action != 'do nothing'").sort_values("priority")
    assert now["section"].tolist() == due["section"].tolist() and now["cost"].tolist() == due["cost_now"].tolist()
    assert not found.warnings and len(repr(found)) < 300


@settings(max_examples=12)
@given(st.floats(0, 4e5), st.floats(0, 30), st.sampled_from([0, 4000]), st.sampled_from([0.1, 5, 8, 19]))
def test_the_limits_hold_or_the_shortfall_is_named(small, track, budget, train, visit, traffic):
    table = track[1][:12].assign(damaged=np.arange(12) == 3)
    found = plan_programme(table, small.with_inputs(annual_mgt=traffic), 3, budget, train, visit)
    jobs, years = found.jobs, found.years.set_index("year")
    spent = jobs.groupby("year")["cost"].sum().reindex(years.index, fill_value=0)
    ground = jobs.query("action == 'grind'").groupby("year")["length_km"].sum().reindex(years.index, fill_value=0)
    assert (spent <= budget + years["shortfall"] + 1e-6).all() and (
        ground <= train + years["shortfall_km"] + 1e-6
    ).all()
    assert spent.to_numpy() == pytest.approx(years["listed_cost"].to_numpy())
    assert bool(found.warnings) == years[["shortfall", "shortfall_km"]].any(axis=None)
    assert jobs["section"][0] == 3 and not jobs.duplicated(["year", "section"]).any()
    assert found.bound <= found.cost


def test_compulsory_work_beyond_the_budget_is_listed(thesis, sections):
    rows = sections(("UIC60", 164, 71, 300, False), ("UIC60", 156.5, 71, 0, False), ("UIC60", 171, 71, 0, True))
    found = plan_programme(rows, thesis, 3, yearly_budget=50_000)
    now = found.jobs.query("year == 1")[["section", "action", "reason"]]
    assert now.to_numpy().tolist() == [["s1", "renew", "scrap"], ["s2", "grind", "damaged"]]
    assert found.years["shortfall"][0] == 67554 + 22630 - 50_000 and "shortfall is 40,184" in found.warnings[0]
    assert found.jobs.query("section == 's0'")["year"].tolist() == [2]


def test_more_money_costs_less(small, track):
    budgets = plan_programme(track[1], small, 3, 90_000).budgets
    assert budgets["yearly_budget"].is_monotonic_increasing and budgets["programme_cost"].is_monotonic_decreasing


def test_a_budget_that_never_binds_changes_nothing(small, track):
    found = plan_programme(track[1], small, 3, 1e9, mobilisation_cost=4000)
    assert (found.budgets["change"] == 0).all() and (found.budgets["programme_cost"] == found.cost).all()


def test_noise_in_the_reserve_is_no_shortfall():
    used, limits = np.array([[1001.0, 0], [1001, 0], [1100, 0]]), np.array([1000, np.inf])
    assert _shortfall(SimpleNamespace(used=used, forced=0.6 * used), limits)[:, 0].tolist() == [0, 0, 100]
    assert _shortfall(SimpleNamespace(used=used, forced=used), limits)[:, 0].tolist() == [1, 0, 100]


def test_spare_money_levels_a_peak(thesis, sections):
    """Ten rails reach scrap together in the third year, and the budget renews four a year."""
    rows = sections(*[("UIC60", 171, 59.5, 0, False)] * 10, width_wear=0.125, discount=0.97)
    free, found = plan_programme(rows, thesis, 5), plan_programme(rows, thesis, 5, 275_000)
    assert free.years["expected_cost"].max() > 600_000
    assert found.years["shortfall"].sum() < 0.3 * (free.years["expected_cost"].max() - 275_000)
    assert found.cost > free.cost and any("forward" in note for note in found.notes)


def test_neighbours_share_a_visit(thesis, sections):
    rows = sections(*[("UIC60", 164, 71, mgt, False) for mgt in (320, 232, 320, 0)], line="A")
    together, apart = (
        plan_programme(rows.assign(start_km=gap * np.arange(4)), thesis, 3, mobilisation_cost=9000) for gap in (1, 2)
    )
    now = together.jobs.query("year == 1")
    assert now["cost"].sum() == pytest.approx(3 * 22630 + 9000) and now["reason"].iloc[-1] == "shares a visit"
    assert (now["delay_cost"] > 0).all()
    assert apart.jobs.query("year == 1")["cost"].tolist() == [22630 + 9000] * 2
    assert together.bound <= together.cost < apart.cost
    assert apart.bound == pytest.approx(apart.cost, rel=1e-9)  # with no neighbours the maps are exact
    assert "no start_km" in plan_programme(rows, thesis, 1, mobilisation_cost=9000).warnings[0]


@given(st.lists(st.tuples(st.sampled_from("AB"), st.integers(0, 9), st.integers(1, 4), st.booleans()), min_size=1))
def test_visits_are_the_connected_groups_of_chosen_sections(rows):
    from scipy.sparse.csgraph import connected_components

    table = pd.DataFrame(rows, columns=["line", "start_km", "km", "chosen"])
    lines = Lines(table, table["km"].to_numpy())
    line, start, km, chosen = (table[name].to_numpy()[lines.order] for name in table)
    touch = (line[:, None] == line) & (start[:, None] <= start + km + GAP) & (start <= (start + km + GAP)[:, None])
    visits = connected_components(touch[chosen][:, chosen])[0] if chosen.any() else 0
    assert lines.opens(chosen).sum() == visits == pytest.approx(lines.shares(chosen).sum())
    assert (lines.beside(chosen) == touch[:, chosen].any(axis=1))[~chosen].all()


@pytest.mark.parametrize(("traffic", "most"), [(3, 1.07), (11, 1.02), (30, 1.01)])
def test_a_step_that_divides_the_year_raises_the_cost_a_little(thesis, sections, traffic, most):
    """Damage is found sooner, and a job rests the rail for less time."""
    rows = sections(("UIC54", 155, 69, 120, False), ("UIC60", 163, 70, 200, False), annual_mgt=traffic, discount=0.97)
    work = plan_network(rows, thesis).work_list
    assert 1 < plan_programme(rows, thesis).cost / work["expected_cost"].sum() < most


def test_a_network_too_large_for_a_programme(thesis, sections, monkeypatch):
    monkeypatch.setattr(_track, "_MOST_STATES", 100)
    rows = sections(("UIC54", 155, 69, 120, False))
    found = plan_programme(rows, thesis)
    assert found.jobs.empty and "No programme" in found.warnings[0] and "work list" in found.advice()[0]
    with pytest.raises(InputError, match="too many for a programme"):
        plan_programme(rows, thesis, yearly_budget=1e6)


def test_solving_again_for_the_bound_changes_nothing(small, track, monkeypatch):
    kept = plan_programme(track[1][:9], small, 2, 20_000)
    monkeypatch.setattr(_track, "_KEPT_STATES", 0)
    assert plan_programme(track[1][:9], small, 2, 20_000).bound == kept.bound
