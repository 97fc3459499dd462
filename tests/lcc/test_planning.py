import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import OptimizeResult

from railmodels.errors import InputError
from railmodels.models import lcc
from railmodels.models.lcc import _selection


@pytest.fixture
def free(costs):
    return replace(costs, discount_rate=0)


def brute_force(table, budgets, by_hand):
    """The greatest net benefit over every assignment of start years, or None if none is allowed."""
    rows, options = table.to_dict("records"), []
    limits = np.array([*budgets, *[budgets[-1]] * 10])
    for row in rows:
        options.append([] if row["mandatory"] else [(0, np.zeros(len(limits)), "")])
        for delay in range(min(len(budgets), row["residual_life"])):
            if not delay + 1 < row["earliest_start"]:
                benefit, cost, due = by_hand(row, 0.04, delay)
                paid = np.bincount(*zip(*due, strict=True), minlength=len(limits))
                options[-1].append((benefit - cost, paid, row["exclusive_group"]))
    best = None
    for choice in itertools.product(*options):
        gains, paid, groups = zip(*choice, strict=True)
        groups = [group for group in groups if group]
        if (best is None or sum(gains) > best) and len(set(groups)) == len(groups) and (sum(paid) <= limits).all():
            best = sum(gains)
    return best


def assert_allowed(plan, table):
    assert (plan.years["spending"] <= plan.years["budget"]).all()
    funded = table.merge(plan.starts, on="project")
    assert funded["project"].is_unique and funded["mandatory"].sum() == table["mandatory"].sum()
    assert (funded["start_year"] <= funded["residual_life"]).all()
    assert funded.query("exclusive_group != ''")["exclusive_group"].is_unique
    assert plan.payments["amount"].sum() == approx(funded[["cost", "cost_year_2", "repeat_cost"]].sum().sum())
    assert len(plan.left_out) + len(funded) == len(table)
    assert plan.net_benefit == approx(plan.starts["net_benefit"].sum())


def test_the_plan_equals_brute_force(random_portfolio, by_hand, costs):
    outcomes = []
    for seed in range(40):
        table = random_portfolio(6, seed, mandatory=0.15, grouped=0.5)
        budgets = np.random.default_rng(seed).integers(4, 30, 3) * 1e5
        best = brute_force(table, budgets, by_hand)
        if best is None:
            with pytest.raises(InputError, match="No plan fits"):
                lcc.best_plan(table, costs, budgets, 3)
            outcomes.append("blocked")
            continue
        plan, listed = lcc.best_plan(table, costs, budgets, 3), lcc.ranked_plan(table, costs, budgets, 3)
        assert plan.optimal and plan.gap == 0 and plan.net_benefit == approx(best, rel=1e-9)
        assert_allowed(plan, table)
        if listed:
            assert_allowed(listed, table)
            assert listed.net_benefit <= best + 1e-6
            outcomes.append("list loses" if listed.net_benefit < best - 1 else "list ties")
    assert set(outcomes) == {"blocked", "list loses", "list ties"}


@pytest.mark.parametrize("seed", range(6))
def test_solving_a_core_first_loses_nothing(random_portfolio, costs, monkeypatch, seed):
    table = random_portfolio(18, seed, mandatory=0.1)
    direct = lcc.best_plan(table, costs, 3e6, 5, time_limit=600)
    monkeypatch.setattr(_selection, "_CORE", 2)
    staged = lcc.best_plan(table, costs, 3e6, 5, time_limit=600)
    assert staged.optimal and staged.net_benefit == approx(direct.net_benefit, rel=1e-10)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_ranked_list_loses_the_classic_knapsack_in_any_currency(project, free, unit):
    rows = [
        project(name, cost * unit, saving * unit) for name, cost, saving in [("A", 6, 18), ("B", 5, 14), ("C", 5, 13)]
    ]
    plan = lcc.best_plan(rows, free, 10 * unit, 1)
    assert plan.starts["project"].tolist() == ["B", "C"] and plan.net_benefit / unit == approx(17)
    assert lcc.ranked_plan(rows, free, 10 * unit, 1).net_benefit / unit == approx(12)


def test_a_budget_is_kept_to_the_cent_but_may_be_met_exactly(project, free):
    rows = [project("A", 6e9, 9e9), project("B", 4e9 + 0.05, 8e9), project("C", 1e9, 1.5e9)]
    assert lcc.best_plan(rows, free, 1e10, 1).starts["project"].tolist() == ["B", "C"]
    assert len(lcc.best_plan([project("A", 0.1, 1), project("B", 0.2, 1)], free, 0.3, 1).starts) == 2


def test_a_small_gain_beside_a_huge_one_is_not_rounded_away(project, free):
    rows = [project("huge", 1, 1e9), project("A", 6, 18), project("B", 5, 14), project("C", 5, 13)]
    assert lcc.best_plan(rows, free, 11, 1).starts["project"].tolist() == ["huge", "B", "C"]


def test_the_shipped_plan_has_no_tie(shipped, costs):
    plan = lcc.best_plan(shipped, costs, 2.5e6)
    for name, year in plan.starts[["project", "start_year"]].to_numpy():
        for column, limit in (("earliest_start", year + 1), ("latest_start", year - 1)):
            moved = shipped.copy()
            moved.loc[moved["project"] == name, column] = limit
            if limit and not (moved["earliest_start"] > moved["latest_start"]).any():
                assert lcc.best_plan(moved, costs, 2.5e6).net_benefit < plan.net_benefit - 1000


def test_no_budget_and_no_limit(shipped, costs):
    nothing = lcc.best_plan(shipped, costs, 0)
    assert nothing.optimal and nothing.net_benefit == 0 and nothing.starts.empty and nothing.gap == 0
    assert lcc.best_plan(shipped, costs, np.inf).net_benefit == approx(lcc.best_plan(shipped, costs, 1e9).net_benefit)


def test_a_start_needs_life_left_and_an_open_window(project, free):
    def start(budgets, **columns):
        return lcc.best_plan([project(saving=100, **columns)], free, budgets, 4).starts["start_year"].tolist()

    assert start([0, 0, 10, 10], residual_life=3) == [3]
    assert start([0, 0, 10, 10], residual_life=2) == []
    assert start([0, 0, 10, 10], residual_life=2.5) == [3]
    assert start(10, residual_life=9, earliest_start=4) == [4]
    assert start([0, 0, 10, 10], residual_life=9, latest_start=2) == []


def test_payments_after_the_plan_count_and_keep_to_the_last_budget(project, free):
    row = project(cost=1, saving=100, repeat_cost=30, repeat_after=3.5)
    assert lcc.best_plan([row], free, [50, 29], 2).starts.empty
    plan = lcc.best_plan([row], free, [50, 30], 2)
    assert plan.net_benefit == approx(69) and plan.starts["paid_after_plan"].item() == 30
    assert plan.years[["spending", "in_plan"]].to_numpy().tolist() == [[1, True], [0, True], [0, False], [30, False]]


def test_a_project_may_be_in_several_exclusive_groups(project, free):
    rows = [
        project("both", 1, 10, exclusive_group="North; south"),
        project("north", 1, 7, exclusive_group="north"),
        project("south", 1, 7, exclusive_group="South. "),
        project("loss", 1, 0.5, exclusive_group="nroth"),
        project("late", 1, 9, earliest_start=2),
        project("dear", 99, 999),
    ]
    plan = lcc.best_plan(rows, free, 9, 1)
    assert plan.lone_groups == ("nroth",)
    assert dict(plan.left_out.to_numpy()) == {
        "both": "excluded by south",
        "loss": "does not pay in any start year",
        "late": "no start year is open",
        "dear": "no room in the budget",
    }
    assert lcc.ranked_plan(rows, free, 9, 1).starts["project"].tolist() == ["both"]


def test_the_plan_fits_mandatory_projects_that_the_list_cannot(project, free):
    rows = [project("A", 10, 50, residual_life=2, mandatory=True), project("B", 10, 1, mandatory=True)]
    assert lcc.ranked_plan(rows, free, 10, 2) is None
    assert lcc.best_plan(rows, free, 10, 2).starts["project"].tolist() == ["B", "A"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [{"exclusive_group": "x"}] * 2,
            "'A' and 'B' are mandatory, but exclude each other through exclusive_group 'x'",
        ),
        ([{"earliest_start": 2}], r"'A'.*earliest_start \(2\) is past its residual_life"),
        ([{"earliest_start": 6, "residual_life": 9}], r"past plan_years \(5\)"),
        (
            [{"cost_year_3": 11}],
            r"project 'A' cannot be paid within the yearly_budget of year 3 \(10\)\. Its largest payment is 11",
        ),
        ([{"cost": 11, "residual_life": 3}] * 2, "'A' cannot be paid .* years 1 to 3 .* as well: 'B'"),
        (
            [{"residual_life": 5}] + [{"cost": 7, "residual_life": 3, "earliest_start": 2}] * 3,
            "'B', 'C' and 'D' cannot all be paid .* years 2 and 3 .* need 21 then, out of 20",
        ),
        ([{"repeat_cost": 11, "repeat_after": 7}], "of year 8 .* Years after the plan"),
        (
            [{"residual_life": 2}, {"residual_life": 5}, {"residual_life": 2}, {"residual_life": 2}],
            r"projects 'A', 'C' and 'D' cannot all be paid within the yearly_budget of years 1 and 2 \(10\)\. Every",
        ),
    ],
)
def test_the_blocking_constraint_is_named(project, free, rows, message):
    rows = [project(name, cost=6, mandatory=True) | row for name, row in zip("ABCD", rows, strict=False)]
    with pytest.raises(InputError, match=f"No plan fits: .*{message}"):
        lcc.best_plan(rows, free, 10, 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((-1, 10), "yearly_budget"), (([1, 2], 10), "each of 10"), ((1, 0), "plan_years"), ((1, 1, 0), "time_limit")],
)
def test_bad_arguments_are_named(project, costs, arguments, message):
    with pytest.raises(InputError, match=message):
        lcc.best_plan([project()], costs, *arguments)


def test_too_large_a_problem_is_refused(project, costs):
    with pytest.raises(InputError, match="limit is 20,000"):
        lcc.best_plan([project(str(n), residual_life=50) for n in range(401)], costs, 1, 50)


def test_out_of_time_gives_an_allowed_plan_and_its_gap(random_portfolio, costs):
    table = random_portfolio(500, seed=0)
    plan = lcc.best_plan(table, costs, 2e7, time_limit=1e-6)
    assert not plan.optimal and plan.gap == approx(1 - plan.net_benefit / plan.upper_bound) and 0 < plan.gap < 1
    assert plan.net_benefit >= lcc.ranked_plan(table, costs, 2e7).net_benefit
    assert_allowed(plan, table)


def test_a_solver_that_finds_nothing_in_time(project, shipped, costs, monkeypatch):
    best = lcc.best_plan(shipped, costs, 2.5e6).net_benefit
    monkeypatch.setattr(_selection, "milp", lambda *_, **__: OptimizeResult(status=1, x=None, mip_dual_bound=None))
    plan = lcc.best_plan(shipped, costs, 2.5e6)
    assert plan.net_benefit < best < plan.upper_bound < np.inf
    with pytest.raises(InputError, match="found or ruled out"):
        lcc.best_plan([project(name, mandatory=True) for name in "AB"], costs, 10)


def test_the_solver_cannot_print(shipped, costs, capfd, monkeypatch):
    milp = _selection.milp
    monkeypatch.setattr(_selection, "milp", lambda *args, options, **more: milp(*args, **more, options={"disp": True}))
    lcc.best_plan(shipped, costs, 2.5e6)
    os.write(1, b"after")
    assert capfd.readouterr().out == "after"


def test_each_point_of_the_budget_curve_is_a_best_plan(random_portfolio, costs):
    table = random_portfolio(7, seed=3, mandatory=0)
    budgets = np.array([2e6, 1e6, 0])
    curve = lcc.budget_curve(table, costs, budgets, 3, 600, plan=lcc.best_plan(table, costs, budgets, 3))
    plans = [lcc.best_plan(table, costs, budgets * mean / 1e6, 3) for mean in curve["mean_yearly_budget"]]
    assert curve["net_benefit"].tolist() == approx([plan.net_benefit for plan in plans])
    assert curve["proven"].all() and curve["net_benefit"].nunique() > 2
    assert curve.query("current")["mean_yearly_budget"].item() == 1e6


def test_the_budget_curve_from_zero_and_below_the_mandatory_costs(project, free):
    assert lcc.budget_curve([project(saving=30)], free, 0)["net_benefit"].tolist() == approx([0] * 7 + [20])
    curve = lcc.budget_curve([project(saving=30, mandatory=True)], free, 10)
    assert curve["net_benefit"].tolist() == approx([np.nan] * 2 + [20] * 6, nan_ok=True)
