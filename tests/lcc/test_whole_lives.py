"""Whole lives and the renewals within a plan, against accounts that are kept year by year."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from railmodels.errors import InputError
from railmodels.models import lcc

PATCH = {"project": "Patch", "cost": 1.5e6, "residual_life": 3, "residual_life_with": 15}
PATCH |= {"maintenance_cost": 400e3, "maintenance_cost_with": 300e3, "maintenance_growth": 0.05}
PATCH |= {"renewal_cost": 5e6, "renewal_interval": 40}
WHOLE = PATCH | {"cost_after_renewal": 40e3}


def lifetime_cost(row, rate, start=None, years=1200):
    """Every running cost and renewal of the asset, if the project starts in `start` years or never."""
    due, total = row["residual_life"], 0.0
    upkeep, growth, price = row["maintenance_cost"], row["maintenance_growth"], row["renewal_cost"]
    for year in range(years):
        if year == start:
            share = 1 if row.get("restores") else upkeep / row["maintenance_cost"]
            upkeep, growth = share * row["maintenance_cost_with"], row.get("maintenance_growth_with", growth)
            due = year + round(row["residual_life_with"] * (1 if row.get("restores") else 1 - year / due))
            price = row.get("renewal_cost_with", price)
        if year == due:
            total += price / (1 + rate) ** year
            due, upkeep, growth = due + row["renewal_interval"], row["cost_after_renewal"], 0
        total += upkeep / (1 + rate) ** (year + 1)
        upkeep *= 1 + growth
    return total


def warned(result, words):
    warnings = result.warnings if isinstance(result, lcc.Plan) else result.attrs["warnings"]
    return [warning for warning in warnings if words in warning]


def test_a_patch_that_keeps_costly_track_pays_only_by_the_chapters_rule(costs):
    chapter, whole = (lcc.rank_projects([row], costs) for row in (PATCH, WHOLE))
    assert [chapter["benefit_cost_ratio"][0], whole["benefit_cost_ratio"][0]] == approx([1.60, -0.68], abs=0.005)
    assert whole["benefit"][0] == approx(lifetime_cost(WHOLE, 0.04) - lifetime_cost(WHOLE, 0.04, 0))
    assert warned(chapter, "whether 'Patch' (ratio 1.60 to -0.91)") and whole.attrs == {"warnings": (), "notes": ()}
    funded, refused = (lcc.best_plan([row], costs, 6e6) for row in (PATCH, WHOLE))
    assert len(funded.starts) == 1 and warned(funded, "cost_after_renewal")
    assert refused.starts.empty and refused.warnings == ()


@pytest.mark.parametrize("seed", range(25))
def test_the_benefit_is_the_difference_between_two_whole_lives(costs, seed):
    rng = np.random.default_rng(seed)
    life, rate = int(rng.integers(2, 9)), rng.uniform(0.02, 0.09)
    row = WHOLE | {"residual_life": life, "restores": seed % 2 == 0, "renewal_interval": int(rng.integers(5, 50))}
    # A multiple of the life keeps a late start's renewal in a whole year. A restored life may also be the shorter.
    row["residual_life_with"] = int(rng.integers(1, 12) if row["restores"] else life * rng.integers(1, 5))
    row |= {"maintenance_growth_with": rng.choice([rate, 0, -0.03]), "renewal_cost_with": rng.choice([5e6, 4e6])}
    start = int(rng.integers(life))
    found = lcc.rank_projects([row], replace(costs, discount_rate=rate), start + 1)["benefit"][0]
    assert found == approx(lifetime_cost(row, rate) - lifetime_cost(row, rate, start), abs=0.01)


def test_whole_lives_without_discounting(costs):
    found = lcc.rank_projects([WHOLE], replace(costs, discount_rate=0))["after_residual_life"][0]
    assert found == approx(sum(40e3 - 300e3 * 1.05**year for year in range(3, 15)))


def test_the_cost_after_renewal_may_have_a_range(costs):
    swing = lcc.tornado([WHOLE | {"cost_after_renewal_low": 0}], costs).iloc[0]
    assert swing["ratio_at_low"] == approx(lcc.rank_projects([PATCH], costs)["ratio_if_new_is_free"][0])


def test_the_chapters_rule_is_a_warning_only_where_it_matters(costs, project):
    cheap = PATCH | {"maintenance_cost_with": 50e3}
    alone = lcc.rank_projects([cheap], costs)
    assert not alone.attrs["warnings"] and "left out for 'Patch'" in alone.attrs["notes"][0]
    between = project("Ditch", 100, 104 * (alone["benefit_cost_ratio"][0] + alone["ratio_if_new_is_free"][0]) / 2)
    assert warned(lcc.rank_projects([cheap, between], costs), "behind another project")
    assert lcc.rank_projects([project(saving=50)], costs).attrs == {"warnings": (), "notes": ()}


def test_rivals_that_could_change_places_by_net_benefit_are_a_warning(costs, project):
    patch = PATCH | {"maintenance_cost_with": 10e3, "exclusive_group": "north"}
    net = lcc.rank_projects([patch], costs)["net_benefit"][0]
    rival = project("Rival", 5e6, 1.04 * (5e6 + net - 1000))
    assert not lcc.rank_projects([patch, rival], costs).attrs["warnings"]
    assert warned(lcc.rank_projects([patch, rival | {"exclusive_group": "north"}], costs), "behind another")


@pytest.mark.parametrize("seed", range(40))
def test_no_project_that_loses_over_its_whole_life_is_funded_without_a_warning(costs, random_portfolio, seed):
    table = random_portfolio(1, seed, mandatory=0, grouped=0).assign(earliest_start=1 + seed % 3)
    plan = lcc.ranked_plan(table, costs, np.inf)
    for year in plan.starts["start_year"]:
        truth = lcc.rank_projects(table.assign(cost_after_renewal=0), costs, year)
        assert truth["net_benefit"][0] > 0 or warned(plan, "cost_after_renewal")


def test_a_start_that_may_not_pay_only_because_it_is_late_is_a_warning(costs):
    late = PATCH | {"cost": 0.9e6, "maintenance_cost_with": 100e3, "earliest_start": 3}
    assert lcc.rank_projects([late], costs)["ratio_if_new_is_free"][0] > 1
    assert warned(lcc.best_plan([late], costs, 6e6), "Started as late as planned, 'Patch'")


def test_a_renewal_that_exceeds_the_budget_left_is_shown_and_warned_of(costs, project):
    ditch = project("Ditch", 1e6, 1e6, residual_life=9, earliest_start=4, latest_start=4)
    plan = lcc.best_plan([WHOLE, ditch], costs, 5.5e6)
    assert plan.renewals.to_numpy().tolist() == [[4, "Patch", 5e6, False]]
    assert plan.years.loc[3, ["spending", "renewals", "shortfall"]].tolist() == [1e6, 5e6, 0.5e6]
    assert warned(plan, "by 500,000 in year 4")
    assert lcc.best_plan([WHOLE, ditch], costs, 6e6).warnings == ()
    assert lcc.best_plan([WHOLE, ditch], costs, 5.5e6, renewal_budget=0.5e6).warnings == ()
    assert lcc.best_plan([WHOLE], costs, 2e6, plan_years=3).renewals.empty
    with pytest.raises(InputError, match="renewal_budget needs one number or one for each of 10"):
        lcc.best_plan([WHOLE], costs, 2e6, renewal_budget=[1, 2])


@pytest.mark.parametrize("seed", range(5))
def test_the_renewals_due_are_those_of_a_calendar(costs, random_portfolio, seed):
    table = random_portfolio(30, seed, mandatory=0, grouped=0)
    table["renewal_interval"] /= 8
    table["renewal_cost_with"] = 0.9 * table["renewal_cost"]
    plan = lcc.ranked_plan(table, costs, 3e6, 15)
    started, calendar = dict(zip(plan.starts["project"], plan.starts["start_year"] - 1, strict=True)), np.zeros(15)
    for row in table.itertuples():
        when, price = row.residual_life, row.renewal_cost
        if (wait := started.get(row.project)) is not None:
            when = wait + row.residual_life_with * (1 if row.restores else 1 - wait / row.residual_life)
            price = row.renewal_cost_with
        while when + 1e-9 < 15:  # a blank interval ends the loop
            calendar[int(when + 1e-9)] += price
            when += row.renewal_interval
    assert plan.years["renewals"][:15].tolist() == approx(calendar)


def test_rivals_share_one_renewal(costs):
    rivals = [WHOLE | {"project": name, "exclusive_group": "north"} for name in "AB"]
    assert lcc.best_plan(rivals, costs, 9e6).renewals["amount"].tolist() == [5e6]
    rivals[1] |= {"mandatory": True, "latest_start": 1}
    assert lcc.best_plan(rivals, costs, 9e6).renewals.empty
    rivals[0] |= {"residual_life": 4}  # another asset
    assert lcc.best_plan(rivals, costs, 9e6).renewals[["year", "project"]].to_numpy().tolist() == [[5, "A"]]


@pytest.mark.parametrize(
    ("row", "rate", "budget", "words"),
    [
        ({}, 0.96, 6e6, "looks like a discount factor. For a factor of 0.96, give 0.0417"),
        ({}, 0.4, 6e6, "very high"),
        ({}, 0.04, 6e3, "below the cost of even the cheapest"),
        ({}, 0.04, 6e9, "over 100 times the cost of all"),
        ({"cost": 1500, "maintenance_cost_with": 0}, 0.04, 6e6, "benefits of 'Patch' are over 100 times"),
        ({"cost": 1.5e9, "maintenance_cost_with": 0}, 0.04, np.inf, "No project returns even 2%"),
        ({"cost_after_renewal": 5e6}, 0.04, 6e6, "more than the worn asset ever costs"),
        ({"exclusive_group": "nroth"}, 0.04, 6e6, "Only one project is in exclusive_group 'nroth'"),
    ],
)
def test_values_out_of_scale_are_warnings(costs, row, rate, budget, words):
    assert warned(lcc.best_plan([WHOLE | row], replace(costs, discount_rate=rate), budget), words)


def test_only_the_prices_that_shape_the_answer_are_named(shipped):
    assert lcc.prices_used([WHOLE | {"length_km": 9}]) == ()
    assert lcc.prices_used([WHOLE | {"derailments": 1, "p_c2": 1, "safety_reduction": 1}]) == ("consequence_costs",)
    assert len(lcc.prices_used(shipped)) == 4


def test_a_plan_shows_itself_briefly(shipped, costs):
    plan = lcc.ranked_plan(shipped, costs, 2.5e6, renewal_budget=np.inf)
    assert f"{len(plan.starts)} of 13" in repr(plan) and len(repr(plan)) < 1200


def test_the_advice_says_what_a_larger_budget_would_buy(costs, project):
    rows = [project("Small", 10, 52), project("Large", 110, 1040)]
    plan = lcc.best_plan(rows, costs, 100)
    advice = plan.advice("kr", lcc.budget_curve(rows, costs, 100, plan=plan))
    assert advice[0].startswith("Start “Small” now") and "saves 40 kr" in advice[0]
    assert advice[-1] == "Another 25 kr a year of budget would save 890 kr more."
    assert plan.notes[0].startswith("'Large' would pay, but cannot fit the budget even alone")
    assert "loses 10 net" in lcc.best_plan([project(mandatory=True)], costs, 100).advice()[0]


def test_a_start_that_the_end_of_the_plan_forces_is_a_note(costs):
    rails = WHOLE | {"residual_life": 20, "residual_life_with": 40, "restores": True, "cost": 3e6}
    rails |= {"maintenance_cost": 50e3, "maintenance_cost_with": 40e3, "maintenance_growth": 0}
    rails |= {"renewal_cost": 9e6}
    short, long = (lcc.best_plan([rails], costs, 9e6, years) for years in (10, 20))
    assert [plan.starts["start_year"][0] for plan in (short, long)] == [10, 20]
    assert "would gain more by starting after year 10" in short.notes[0] and long.notes == ()
