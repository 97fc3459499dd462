"""The names that programs are written against. Add to them freely, but never rename one."""

import pytest

# For each notebook: its parameters, its results, and its tables with their main columns.
INTERFACE = {
    "start_here": ("", "", {"ledger": "id published verdict"}),
    "crack_repair": (
        "initiation_rate initiation_power growth_shape growth_rate critical_depth repair_cost failure_extra_cost "
        "max_age discount_rate",
        "optimal_age cost_rate cost_rate_at_limit saving_percent",
        {},
    ),
    "bogie_grouping": (
        "components columns setup_cost horizon initial_group_size failure_model failure_at",
        "first_group_time first_group_size heuristic_cost best_cost lower_bound",
        {"intervals": "component interval", "plan": "time component"},
    ),
    "project_ranking": (
        "discount_rate second_grinding_year projects columns yearly_budget plan_years",
        "benefit_cost_ratio plan_net_benefit",
        {"ranking": "project", "plan": "project"},
    ),
    "risk_inspection": (
        "failure_shape mean_time_to_failure repair_cost pm_cost discount_rate",
        "optimal_time risk_cost saving_percent",
        {"strategies": "strategy"},
    ),
    "rail_wear": (
        "inspections defects columns",
        "defects_per_km best_height_model",
        {"height_models": "model", "width_models": "model"},
    ),
    "rail_decisions": (
        "profile discount renewal_cost grinding_cost wear_linear wear_quadratic method sections columns",
        "cost_from_new first_grinding_mgt renew_states grind_states",
        {"policy": "action", "work_list": "section action expected_cost"},
    ),
    "fit_lifetimes": (
        "records columns planned_cost failure_cost",
        "shape scale optimal_age cost_rate",
        {"groups": "group shape scale optimal_age cost_rate"},
    ),
    "fit_degradation": (
        "readings initiations columns critical_depth repair_cost failure_extra_cost max_age discount_rate",
        "growth_shape growth_rate initiation_rate initiation_power optimal_age",
        {},
    ),
    "failure_log": ("log columns", "failures delay_minutes top_code", {"codes": "code"}),
}


@pytest.mark.parametrize("name", INTERFACE)
def test_the_public_names_are_there(compute, name):
    parameters, results, tables = INTERFACE[name]
    study = compute(name)
    assert set(parameters.split()) <= set(study.parameters)
    assert set(results.split()) <= set(study.results)
    for table, columns in tables.items():
        assert set(columns.split()) <= set(study.tables[table].columns)
