from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from railmodels.errors import InputError
from railmodels.models import lcc

rates = st.floats(0, 0.3) | st.sampled_from([0, 1e-14, 1e-9])


@given(st.integers(0, 120), rates, st.floats(-0.5, 0.5))
@example(5, 0, 0)
def test_present_value_is_the_yearly_sum(years, rate, growth):
    for d in (growth, rate, rate + 1e-13, 0):
        total = sum(7 * (1 + d) ** (t - 1) / (1 + rate) ** t for t in range(1, years + 1))
        assert lcc.present_value(7, years, rate, d) == approx(total, rel=1e-11)


@given(st.floats(0.5, 40), st.floats(0.5, 80), st.floats(1, 60), st.integers(1, 12), rates, st.floats(0, 200))
def test_a_finite_chain_is_the_sum_of_its_renewals(life, life_with, interval, count, rate, cost_with):
    total = sum(
        100 / (1 + rate) ** (life + k * interval) - cost_with / (1 + rate) ** (life_with + k * interval)
        for k in range(count)
    )
    assert lcc.renewal_gain(100, life, life_with, interval, count, rate, cost_with) == approx(total, abs=1e-9)


@given(st.floats(0.5, 40), st.floats(0.5, 80), st.floats(5, 60), st.floats(0.005, 0.3), st.floats(0, 200))
def test_an_endless_chain_is_the_sum_of_very_many(life, life_with, interval, rate, cost_with):
    later = np.arange(2000) * interval
    total = np.sum(100 * (1 + rate) ** -(life + later) - cost_with * (1 + rate) ** -(life_with + later))
    assert lcc.renewal_gain(100, life, life_with, interval, np.inf, rate, cost_with) == approx(total, abs=1e-8)


@pytest.mark.parametrize("rate", [0, 1e-15, 1e-10, 1e-5])
def test_an_endless_chain_keeps_its_precision_down_to_no_discounting(rate):
    with mpmath.workdps(80):
        v = 1 / (1 + mpmath.mpf(rate or 1e-40))
        exact = float(100 * (v**5 - v**15) / (1 - v**40))
    assert lcc.renewal_gain(100, 5, 15, 40, np.inf, rate) == approx(exact, rel=1e-13)


def test_undiscounted_endless_chains_of_unequal_cost_are_refused(project, costs):
    row = project(renewal_cost=100, renewal_cost_with=90, renewal_interval=30)
    undiscounted = replace(costs, discount_rate=0)
    with pytest.raises(InputError, match="row 0 .*no finite value"):
        lcc.rank_projects([row], undiscounted)
    assert lcc.rank_projects([row | {"renewals": 3}], undiscounted)["benefit"].item() == approx(30)


@pytest.mark.parametrize(("rate", "start_year"), [(0.04, 1), (0.04, 4), (0.07, 9), (0, 1), (0, 3)])
def test_every_term_equals_stepping_through_the_years(random_portfolio, by_hand, costs, rate, start_year):
    table = random_portfolio(60, seed=start_year)
    if rate == 0:
        table["renewals"] = np.where(table["renewal_interval"].isna(), 1, 3)
    ranking = lcc.rank_projects(table, replace(costs, discount_rate=rate), start_year).set_index("project")
    alive = table[table["residual_life"] >= start_year]
    assert set(ranking.index) == set(alive["project"])
    assert ranking["benefit_cost_ratio"].is_monotonic_decreasing
    for row in alive.to_dict("records"):
        benefit, cost, _ = by_hand(row, rate, start_year - 1)
        found = ranking.loc[row["project"], ["benefit", "project_cost", "benefit_cost_ratio", "net_benefit"]]
        assert found.tolist() == approx([benefit, cost, benefit / cost, benefit - cost], rel=1e-9)


def test_a_project_that_changes_nothing_gains_nothing_by_waiting(project, costs):
    idle = project(residual_life=9, safety_cost=50, safety_cost_with=50, safety_growth=0.1)
    idle |= {"renewal_cost": 100, "residual_life_with": 9}
    assert lcc.rank_projects([idle], costs, start_year=5)["benefit"].item() == approx(0, abs=1e-12)


def test_costs_spread_over_years(project, costs):
    row = project(cost=10, cost_year_2=20, cost_year_10=30, repeat_cost=40, repeat_after=2.5)
    expected = 10 + 20 / 1.04 + 30 / 1.04**9 + 40 / 1.04**2.5
    assert lcc.rank_projects([row], costs)["project_cost"].item() == approx(expected)


@pytest.mark.parametrize(
    ("factor", "width"),
    [("cracks", 4), ("rail", 2), ("gradient", 2), ("track", 2), ("fixed_points", 1.5), ("geometry", 1.5)],
)
def test_a_factor_at_its_worst_multiplies_the_frequency_by_its_width(project, costs, factor, width):
    risk = {"length_km": 100, "damage_cost": 1, "safety_reduction": 1}
    rows = [project(str(score), **risk, **{f"rif_{factor}": score}) for score in (-1, 0, 1)]
    assert lcc.yearly_costs(rows, costs)["derailments"].tolist() == approx([0.03 * width, 0.03, 0.03 / width])


def test_physical_inputs_add_to_stated_costs(project, costs):
    row = project(length_km=10, rif_cracks=-0.5, rif_rail=-1, damage_cost=1e6, safety_cost=7, safety_reduction=0.25)
    row |= {f"p_c{n}": 0.01 * n for n in range(1, 7)}
    row |= {"restricted_km": 10, "line_speed": 120, "restricted_speed": 60, "punctuality_cost": 3}
    row |= {"passengers": 1000, "freight_kilotonnes": 20, "punctuality_cost_with": 11}
    safety = 7 + 0.012 * (1e6 + 20 + 660 + 9_900 + 68_000 + 550_000 + 10_500_000)
    found = lcc.yearly_costs([row], costs).iloc[0]
    assert found[["safety", "safety_with"]].tolist() == approx([safety, 0.75 * safety])
    assert found[["delay_minutes", "punctuality", "punctuality_with"]].tolist() == approx([5, 3 + 2000 + 16_000, 11])


def test_equal_ratios_keep_the_order_of_the_table(project, costs):
    rows = [project(str(size), cost=size / 7, saving=size / 3) for size in range(1, 30)]
    assert lcc.rank_projects(rows, costs)["project"].tolist() == [row["project"] for row in rows]


@pytest.mark.parametrize("start_year", [1, 3])
def test_the_curves_and_renewal_years_add_up_to_the_terms(shipped, costs, start_year):
    terms = lcc.rank_projects(shipped.head(1), costs, start_year).iloc[0]
    curves = lcc.cost_curves(shipped, costs, start_year=start_year).dropna()
    saved = (curves["without_project"] - curves["with_project"]) / 1.04 ** curves["year"]
    assert saved.sum() == approx(terms[["safety", "punctuality", "maintenance"]].sum())
    times = lcc.renewal_times(shipped, start_year=start_year).query("counted")
    moved = 1.04 ** -times["without_project"] - 1.04 ** -times["with_project"]
    assert 40e6 * moved.sum() == approx(terms["life_extension"])
    with pytest.raises(InputError, match="after the residual life"):
        lcc.cost_curves(shipped, costs, start_year=6)


@pytest.mark.parametrize(
    "change", [{"discount_rate": 4}, {"consequence_costs": [1, 2]}, {"variation_widths": {"rif_rail": 2}}]
)
def test_bad_cost_parameters_are_named(costs, change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(costs, **change)
