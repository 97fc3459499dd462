"""The Rauma line: the paper notebook, and both notebooks in a folder whose data a reader has edited."""

import shutil

import pytest
from pytest import approx

from railmodels.compendium import _notebook
from railmodels.compendium._settings import _Settings
from railmodels.compendium.workspace import Workspace
from railmodels.errors import InputError
from railmodels.models import lcc
from railmodels.papers import project_ranking

PAPER, TOOL = "vatn_project_ranking", "03_project_ranking"
RAUMA = "Rauma line: rail grinding"


def rauma_ratio(rate=0.04, second=8, grinding=8, life=15, price=250, renewals=2):
    """The chapter's example, summed year by year."""
    yearly = [
        110e3 * 1.07**k - 55e3 * 1.03**k + 110e3 * 1.1**k - 40e3 * 1.03**k + 480e3 + 25e3 + 12e3 for k in range(5)
    ]
    v = 1 / (1 + rate)
    benefit = sum(saved * v**year for year, saved in enumerate(yearly, 1))
    benefit += sum(160e3 * price * (v ** (5 + 40 * k) - v ** (life + 40 * k)) for k in range(renewals))
    return benefit / (160e3 * grinding * (1 + v**second))


@pytest.fixture
def edited(root, tmp_path):
    """Run every cell of a notebook in a copy of the folder, with one text replaced in a file of the chapter's."""

    def run(name, file, old, new, **parameters):
        for part in ("notebooks", "data/vatn_rail_industry", "data/examples"):
            shutil.copytree(root / part, tmp_path / part, dirs_exist_ok=True)
        path = tmp_path / "data/vatn_rail_industry" / file
        text = path.read_text("utf-8")
        assert old in text
        path.write_text(text.replace(old, new), "utf-8")
        return _notebook.compute(name, parameters, _Settings(Workspace(tmp_path), judge=False), True)

    return run


def test_the_readings_of_the_chapter(root):
    chapter = project_ranking.inputs(root / "data")
    readings = chapter.readings(8)
    assert readings.loc["ours"][:5].tolist() == approx([300_863, 404_845, 2_301_592, 12_888_220, 2_215_283], abs=0.5)
    assert readings["benefit_cost_ratio"][:2].tolist() == approx([7.175, 7.168], abs=5e-4)
    assert chapter.second_grindings()["benefit_cost_ratio"][[5, 10]].tolist() == approx([6.82, 7.41], abs=0.005)
    endless = lcc.rank_projects([chapter.line(8) | {"renewals": None}], chapter.costs)
    assert endless["life_extension"][0] == approx(13_472_725, abs=0.5)
    assert lcc.yearly_costs([chapter.line(8, rounded=False)], chapter.costs)["safety"][0] == approx(114_895)


@pytest.mark.parametrize("name", [PAPER, TOOL])
@pytest.mark.parametrize(("rate", "second"), [(0, 8), (0.03, 12.5), (0.9, 0)])
def test_the_rate_and_the_second_grinding_drive_the_rauma_line(compute, name, rate, second):
    run = compute(name, discount_rate=rate, second_grinding_year=second)
    assert run.results["benefit_cost_ratio"] == approx(rauma_ratio(rate, second), rel=1e-12)
    if name == TOOL:
        ranking = run.tables["ranking"].set_index("project")["benefit_cost_ratio"]
        assert ranking[RAUMA] == approx(rauma_ratio(rate, second), rel=1e-12)


@pytest.mark.parametrize(
    ("parameters", "same"),
    [
        ({"residual_life_with": 5}, {"life": 5}),
        ({"residual_life_with": 2.5, "renewals": 9}, {"life": 2.5, "renewals": 9}),
        ({"grinding_per_m": 57, "renewal_per_m": 0}, {"grinding": 57, "price": 0}),
    ],
)
def test_a_what_if_runs_to_the_end(compute, parameters, same):
    assert compute(PAPER, everything=True, **parameters).results["benefit_cost_ratio"] == approx(rauma_ratio(**same))


def test_an_edited_price_reaches_the_ratio_and_the_plan(edited):
    paper, tool = (
        edited(name, "rauma.toml", "grinding_per_m = 8", "grinding_per_m = 16", discount_rate=0.05)
        for name in (PAPER, TOOL)
    )
    in_ranking = tool.tables["ranking"].set_index("project")["benefit_cost_ratio"][RAUMA]
    found = [paper.results["benefit_cost_ratio"], tool.results["benefit_cost_ratio"], in_ranking]
    assert found == approx([rauma_ratio(0.05, grinding=16)] * 3) and round(in_ranking, 2) == 3.90


@pytest.mark.parametrize("name", [PAPER, TOOL])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[5, 10]", "[2, 2]"),
        ("residual_life_with = 15", "residual_life_with = 6"),
        ("wear_per_m = 3", "wear_per_m = 0"),
    ],
)
def test_other_edits_change_the_answer(edited, name, old, new):
    run = edited(name, "rauma.toml", old, new, second_grinding_year=7)
    expected = "[" in old
    assert (run.results["benefit_cost_ratio"] == approx(rauma_ratio(second=7))) == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("rauma.toml", "grinding_per_m = 8", "", "needs grinding_per_m"),
        ("rauma.toml", "grinding_per_m = 8", 'grinding_per_m = "8 €"', "grinding_per_m"),
        ("rauma.toml", "grinding_per_m = 8", "grinding_per_m = 8,5", "line 42"),
        ("rauma.toml", "[5, 10]", "8", "second_grinding_years"),
        ("rauma.toml", "restricted_speed = 70", "restricted_speed = 90", "restricted_speed is above"),
        ("cost_parameters.toml", "rif_rail", "rif_rails", "variation_widths"),
    ],
)
def test_a_slip_in_the_data_names_the_file(edited, file, old, new, words):
    with pytest.raises(InputError, match=f"{file}.*{words}"):
        edited(TOOL, file, old, new)
