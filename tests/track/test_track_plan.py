from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from railmodels.errors import InputError
from railmodels.models import track
from railmodels.models.track._plan import _solve
from railmodels.models.track._process import Process

YOURS = {"recording_cost": 100, "tamping_cost": 5000, "corrective_cost": 9000, "overrun_cost": 20_000}
YOURS |= {"renewal_cost": 90_000, "discount_rate": 0.1, "intervention_limit": 2.5, "step_months": 12}


@pytest.fixture(scope="module")
def solve(planted):
    """A small line with a steep discount and long steps, which is quick to solve."""
    geometry = planted.simulate(20, median=0.2, spread=0.2)[0]
    found = track.fit(geometry)

    def run(limit=2.5, **changes):
        costs = replace(planted.COSTS, discount_rate=0.2, **changes)
        plan = track.plan(found, track.forecast(found, track.limits(geometry, limit)), costs, 12)
        return plan, " ".join(track.advise(found, plan, costs, "€"))

    return run


def test_the_example_is_what_the_simulation_gives(planted):
    assert planted.EXAMPLE.read_text("utf-8") == planted.example()


def test_the_rules_cost_about_what_they_do_on_continuous_track(planted):
    geometry, truth = planted.simulate(1000)
    found = track.fit(geometry)
    process = Process(found, np.arange(1000), planted.LIMIT, planted.COSTS, 0.5)
    start = np.median(found._levels, axis=1)
    for steps, edge in [(1, 6), (4, 3)]:
        true = planted.follow(planted.rule(process.edges[edge], steps, start), truth, steps=300)
        assert 2 * (1 - process.discount) * process.rule_costs(steps)[edge] == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize("recording_cost", [0, 240])
def test_the_policy_is_near_its_bound_and_beats_the_simple_rules(solve, recording_cost):
    plan, _ = solve(recording_cost=recording_cost)
    assert 0.95 * plan.yearly_cost < plan.yearly_bound <= plan.yearly_cost == plan.strategies["yearly_cost"].min()
    assert plan.recording_worth > recording_cost and not plan.warnings
    tamped = plan.sections["action"] == "tamp"
    assert plan.sections["sd_mm"][tamped].min() > plan.sections["sd_mm"][~tamped].median()


def test_dear_recording_is_not_bought(solve):
    plan, words = solve(recording_cost=1e5)
    assert "measure" not in set(plan.sections["action"]) and "recording does not pay" in words


def test_a_cheap_renewal_replaces_tamping_with_a_warning(solve):
    plan, words = solve(renewal_cost=3000)
    assert "renew" in words and "tamp" not in set(plan.sections["action"]) and "renewal_cost" in plan.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"overrun_cost": 0}, "raise overrun_cost"),
        ({"corrective_cost": 100}, "below tamping_cost"),
        ({"limit": 1}, "Most sections are beyond"),
        ({"limit": 16}, "single peaks"),
    ],
)
def test_doubtful_costs_and_limits_get_a_warning(solve, changes, message):
    assert message in " ".join(solve(**changes)[0].warnings)


def test_sections_with_different_limits_are_planned_apart(planted):
    geometry = planted.simulate(9, median=0.2, spread=0.1)[0]
    found, costs = track.fit(geometry), replace(planted.COSTS, discount_rate=0.2)
    table = track.forecast(found, track.limits(geometry, 2.5))
    halves = [table.head(4), table.tail(5).assign(intervention_limit=3.0)]
    both = table.assign(intervention_limit=[2.5] * 4 + [3.0] * 5)
    whole, *parts = (track.plan(found, rows, costs, 12) for rows in (both, *halves))
    assert whole.yearly_cost == pytest.approx(sum(part.yearly_cost for part in parts))
    assert "(limit 2.5) and" in whole.strategies["strategy"][1]
    with pytest.raises(InputError, match="has 9 values"):
        track.plan(found, table.assign(intervention_limit=np.arange(2, 11)), costs)


def test_a_section_at_a_level_that_growth_never_leads_to_is_planned(planted):
    geometry = planted.simulate(60, median=0.5, spread=0.05)[0]
    found = track.fit(geometry)
    process = Process(found, np.arange(60), planted.LIMIT, planted.COSTS, 1)
    assert not process.transitions[:, :, 0].any()
    process.beliefs[1] = 0
    process.beliefs[1, :2] = 0.5
    process.starts = partial(process.starts, 1)
    assert _solve(process, 3)[0][1] == 0


def test_a_clean_file_with_its_costs_gets_no_warning(compute, planted, tmp_path):
    geometry, truth = planted.simulate(30, median=0.2, spread=0.2)
    geometry.to_csv(tmp_path / "runs.csv", index=False)
    study = compute("11_track_quality", everything=True, geometry=str(tmp_path / "runs.csv"), **YOURS)
    assert study.results["warnings"] == 0
    assert study.results["growth_mm_per_year"] == pytest.approx(truth["rate"].median(), rel=0.1)
    assert {"section", "growth_mm_per_year", "years_to_limit", "action"} <= set(study.tables["sections"])


def test_one_section_is_drawn_and_a_borrowed_limit_and_cost_are_named(compute, planted):
    given = {name: value for name, value in YOURS.items() if name not in ("intervention_limit", "tamping_cost")}
    study = compute("11_track_quality", everything=True, geometry=planted.simulate(1, median=0.3)[0], **given)
    warnings = " ".join(study._report.messages("warning"))
    assert "tamping_cost was not given" in warnings and "No intervention_limit was given" in warnings
