import pytest
from pytest import approx

from railmodels.models import lcc
from railmodels.plots import lcc as plots

NAME = "03_project_ranking"


@pytest.fixture(scope="module")
def default(compute):
    return compute(NAME)


def rauma_ratio(rate, second):
    """The chapter's example, summed year by year."""
    yearly = [
        110e3 * 1.07**k - 55e3 * 1.03**k + 110e3 * 1.1**k - 40e3 * 1.03**k + 480e3 + 25e3 + 12e3 for k in range(5)
    ]
    v = 1 / (1 + rate)
    benefit = sum(saved * v**year for year, saved in enumerate(yearly, 1)) + 40e6 * (v**5 + v**45 - v**15 - v**55)
    return benefit / (1.28e6 * (1 + v**second))


def test_the_rauma_line_is_an_ordinary_row_of_the_portfolio(default):
    row = default.tables["ranking"].set_index("project").loc["Rauma line: rail grinding"]
    terms = row[["safety", "punctuality", "maintenance", "life_extension", "project_cost"]]
    assert terms.tolist() == approx([300_863, 404_845, 2_301_592, 12_888_220, 2_215_283], abs=0.5)
    assert default.results["benefit_cost_ratio"] == approx(row["benefit_cost_ratio"], rel=1e-12)
    assert default.results["benefit_cost_ratio"] == approx(7.175, abs=5e-4)
    assert default.results["benefit_cost_ratio_unrounded"] == approx(7.168, abs=5e-4)
    assert default.results["plan_is_optimal"] and default.results["gain_over_ranked_list"] > 0


def test_other_readings_of_the_rauma_line(shipped, costs):
    def changed(**columns):
        return lcc.rank_projects(shipped.head(1).assign(**columns), costs).iloc[0]

    assert changed(renewals=None)["life_extension"] == approx(13_472_725, abs=0.5)
    assert [changed(repeat_after=year)["benefit_cost_ratio"] for year in (5, 10)] == approx([6.82, 7.41], abs=0.005)
    assert lcc.present_value(400_000, 5, 0.04) == approx(1.78e6, abs=5e3)
    risk = {"derailments": 0.01, "p_c4": 0.135, "p_c5": 0.11, "p_c6": 0.05, "damage_cost": 1.3e6}
    row = shipped.head(1).assign(safety_cost=None, safety_cost_low=None, safety_cost_high=None, **risk)
    assert lcc.yearly_costs(row, costs)["safety"].item() == approx(114_895)


@pytest.mark.parametrize(("rate", "second"), [(0, 8), (0.07, 5), (0.03, 12.5), (0.9, 0)])
def test_the_rate_and_the_second_grinding_drive_the_rauma_line(compute, rate, second):
    run = compute(NAME, discount_rate=rate, second_grinding_year=second)
    ranking = run.tables["ranking"].set_index("project")["benefit_cost_ratio"]
    assert run.results["benefit_cost_ratio"] == approx(rauma_ratio(rate, second), rel=1e-12)
    assert ranking["Rauma line: rail grinding"] == approx(rauma_ratio(rate, second), rel=1e-12)


@pytest.mark.parametrize(
    ("parameter", "value", "table"),
    [
        ("yearly_budget", "3e6,2e6,1e6,1e6,1e6,1e6,1e6,1e6,2e6,1e6", "plan"),
        ("plan_years", 1, "plan"),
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
        plots.plot_plan(plan),
        plots.plot_uncertainty(lcc.ratio_uncertainty(table, costs, draws=100)),
    ]
    for figure, total in zip(figures, (500, len(plan.starts), 500), strict=True):
        assert len(figure.axes[0].get_yticklabels()) == 25 and f"25 of {total}" in figure.axes[0].get_title("left")
