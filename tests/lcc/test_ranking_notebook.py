import pandas as pd
import pytest
from pytest import approx

from railmodels.models import lcc
from railmodels.plots import lcc as plots

NAME = "03_project_ranking"
GIVEN = {"yearly_budget": 6e6, "discount_rate": 0.04}
PATCH = {"project": "Patch", "cost": 1.5e6, "residual_life": 3, "residual_life_with": 15, "renewal_cost": 5e6}
PATCH |= {"maintenance_cost": 400e3, "maintenance_cost_with": 300e3, "maintenance_growth": 0.05, "renewal_interval": 40}


def warnings(run):
    return run._report.messages("warning")


@pytest.fixture
def saved(tmp_path):
    def save(rows):
        pd.DataFrame(rows).to_csv(tmp_path / "projects.csv", index=False)
        return str(tmp_path / "projects.csv")

    return save


@pytest.fixture(scope="module")
def default(compute):
    return compute(NAME)


def test_the_rauma_line_is_an_ordinary_row_of_the_portfolio(default):
    row = default.tables["ranking"].set_index("project").loc["Rauma line: rail grinding"]
    terms = row[["safety", "punctuality", "maintenance", "life_extension", "project_cost"]]
    assert terms.tolist() == approx([300_863, 404_845, 2_301_592, 12_888_220, 2_215_283], abs=0.5)
    assert default.results["benefit_cost_ratio"] == approx(row["benefit_cost_ratio"], rel=1e-12)
    assert default.results["benefit_cost_ratio"] == approx(7.175, abs=5e-4)
    assert default.results["benefit_cost_ratio_unrounded"] == approx(7.168, abs=5e-4)
    assert default.results["plan_is_optimal"] and default.results["gain_over_ranked_list"] > 0


@pytest.mark.parametrize(
    ("parameter", "value", "table"),
    [
        ("yearly_budget", "3e6,2e6,1e6,1e6,1e6,1e6,1e6,1e6,2e6,1e6", "plan"),
        ("plan_years", 1, "plan"),
        ("renewal_budget", 2e7, "spending"),
        ("time_limit", 1e-9, "budget_curve"),
        ("discount_rate_low", 0, "uncertainty"),
        ("discount_rate_high", 0.08, "tornado"),
        ("tornado_project", "Suburban line: tamping", "tornado"),
        ("consequence_costs", "1,2,3,4,5,6", "ranking"),
        ("passenger_minute_cost", 1, "ranking"),
        ("freight_minute_cost", 0, "ranking"),
        ("base_derailment_rate", 1e-4, "ranking"),
    ],
)
def test_every_other_parameter_drives_a_table_and_leaves_rauma_alone(compute, default, parameter, value, table):
    run = compute(NAME, **{parameter: value})
    assert not run.tables[table].equals(default.tables[table])
    assert run.results["benefit_cost_ratio"] == default.results["benefit_cost_ratio"]


def test_a_bare_table_of_ones_own_with_no_budget(compute, default, tmp_path):
    file = tmp_path / "mine.csv"
    file.write_text("Name;Cost;Residual life\n$5 <b>bridge</b> {x};1200,5;4\n")
    run = compute(NAME, everything=True, projects=str(file), columns="Name=project", yearly_budget=0)
    assert run.results["benefit_cost_ratio"] == default.results["benefit_cost_ratio"]
    assert run.results["plan_net_benefit"] == 0 and run.tables["plan"].empty
    assert run.tables["ranking"][["project", "project_cost"]].to_numpy().tolist() == [["$5 <b>bridge</b> {x}", 1200.5]]


def test_charts_of_500_projects_name_only_as_many_as_can_be_read(random_portfolio, costs):
    table = random_portfolio(500, seed=0)
    plan = lcc.ranked_plan(table, costs, 2e7)
    figures = [
        plots.plot_ranking(lcc.rank_projects(table, costs)),
        plots.plot_plan(plan, renewals=True),
        plots.plot_uncertainty(lcc.ratio_uncertainty(table, costs, draws=100)),
    ]
    for figure, total in zip(figures, (500, len(plan.starts), 500), strict=True):
        assert len(figure.axes[0].get_yticklabels()) == 25 and f"25 of {total}" in figure.axes[0].get_title("left")


def test_the_answer_names_what_starts_now_and_what_is_saved(default):
    first = default._report.answer[0]
    assert first.startswith("Start “Rauma line: rail grinding”,") and "8 of 13 projects and saves 27,700,000 €" in first
    assert default.results["renewals_due"] == 1.3e6 + 2.1e6 + 6e6 + 9e6


def test_the_template_with_its_costs_given_gets_no_warning(compute, root):
    file = str(root / "data/examples/projects_template.csv")
    assert warnings(compute(NAME, projects=file, yearly_budget=2.5e6, discount_rate=0.04)) == []
    assert [text.split()[0] for text in warnings(compute(NAME, projects=file))] == ["yearly_budget", "discount_rate"]


def test_a_default_is_a_warning_only_if_it_shapes_the_answer(compute, saved):
    row = {"project": "Ditch", "cost": 1e5, "residual_life": 30, "punctuality_reduction": 1, "passengers": 1e5}
    table = saved([row | {"restricted_km": 5, "line_speed": 100, "restricted_speed": 80}])
    found = warnings(compute(NAME, projects=table, **GIVEN))
    assert [text.split()[0] for text in found] == ["passenger_minute_cost", "plan_years"] and "0.4 " in found[0]
    assert warnings(compute(NAME, projects=table, passenger_minute_cost=0.4, plan_years=10, **GIVEN)) == []


def test_the_patch_is_funded_with_a_warning_or_refused_without_one(compute, saved):
    blank = compute(NAME, projects=saved([PATCH]), **GIVEN)
    assert blank.results["projects_funded"] == 1 and "cost_after_renewal" in warnings(blank)[0]
    whole = compute(NAME, everything=True, projects=saved([PATCH | {"cost_after_renewal": 40e3}]), **GIVEN)
    assert whole.results["best_ratio"] == approx(-0.68, abs=0.005) and warnings(whole) == []
    assert whole._report.answer[0].startswith("Fund no project") and whole.results["renewals_due"] == 5e6
