"""The reading behind Table 21.3, and its notebook."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from railmodels.errors import InputError
from railmodels.models import grouping
from railmodels.papers import bogie_grouping

NAME = "vatn_bogie_grouping"


@pytest.fixture(scope="module")
def chapter(root):
    return bogie_grouping.inputs(root / "data")


@pytest.fixture(scope="module")
def study(compute):
    return compute(NAME, everything=True)


def test_only_three_lives_are_calibrated_and_the_others_round_to_the_printed_ones(chapter):
    assert chapter.calibrated()["mttf"][chapter.contradicted].to_dict() == {2: 1.33, 3: 2.22, 6: 10.31}
    assert (chapter.implied_mttf.round(2) == chapter.components["mttf"])[~chapter.contradicted].all()


def test_without_its_departures_the_reading_is_the_packages_heuristic(chapter):
    table = chapter.components.assign(mttf=chapter.implied_mttf)
    problem = chapter.problem(table, "corrected")
    reading = bogie_grouping.Reading(chapter, table["mttf"].to_numpy(), 1, 13)
    ours, theirs = reading.candidates(), grouping.candidate_groups(problem, 13).dropna()
    assert ours["time"].tolist() == pytest.approx(theirs["time"].tolist(), abs=1e-5)
    assert ours["cost"].tolist() == pytest.approx(theirs["cost"].tolist(), abs=0.01)
    tests = grouping.heuristic_opportunity(problem, 13, 0.8)
    assert reading.opportunity(0.8)["cost_if_done"][:4].tolist() == pytest.approx(tests["cost_if_done"][:4], abs=0.01)


def test_the_rounded_lives_give_an_independent_recomputation(chapter):
    mttf = chapter.components["mttf"].to_numpy(copy=True)
    mttf[2:4] = 4 / 3, 20 / 9
    reading = bogie_grouping.Reading(chapter, mttf, 0.95, 13)
    times = [0.6593, 0.6824, 0.6910, 0.7011, 0.7186, 0.7285, 0.7440, 0.8140, 0.8193, 0.8289, 0.8724]
    assert reading.candidates()["time"].tolist() == pytest.approx(times, abs=1e-4)
    assert reading.candidates()["cost"][[0, 9, 10]].tolist() == pytest.approx([1.2019e6, 1.2001e6, 1.2002e6], abs=50)
    tests = reading.opportunity(0.8)
    assert (tests["cost_if_done"] - tests["cost_if_left"])[5] == pytest.approx(-7.5, abs=0.1)
    assert tests["done"].tolist() == [True] * 6 + [False]
    assert reading.run().times[1] == pytest.approx(1.610, abs=1e-4)


@pytest.mark.parametrize("factor", [0.948, 0.952, 1])
def test_no_other_factor_gives_the_times(chapter, study, factor):
    published = [study.published(f"bogie.group_time.{k}") for k in range(1, 12)]
    assert np.abs(bogie_grouping.reading(chapter, factor).candidates()["time"] - published).max() > 5e-4


def test_no_claim_could_be_given_a_better_verdict(study):
    judged = study._judged.values()
    assert all(j.holds for j in judged)
    for j in judged:
        if j.claim.verdict in ("consistent", "corrected", "calibrated"):
            assert not replace(j, claim=replace(j.claim, verdict="reproduced")).holds, j.claim.id


def test_the_results(study):
    assert study.results["first_group_time"] == pytest.approx(0.829, abs=5e-4)
    assert study.results["engine_mttf"] == pytest.approx(2.004, abs=5e-4)
    assert study.results["heuristic_excess_percent"] < 0.1


@pytest.mark.parametrize(
    ("change", "result"),
    [
        ({"rate_factor": 1, "horizon": 3}, "opportunity_jobs"),
        ({"setup_cost": 100, "horizon": 3}, "first_group_size"),
        ({"setup_cost": 30000, "failure_at": 0, "engine_mttf": 10.31}, "first_group_time"),
    ],
)
def test_a_what_if_runs_and_changes_the_result(compute, study, change, result):
    assert compute(NAME, everything=True, **change).results[result] != pytest.approx(study.results[result])


def test_a_slip_in_an_edited_file_names_the_file(root, tmp_path):
    folder = shutil.copytree(root / "data/vatn_rail_industry", tmp_path / "vatn_rail_industry")
    (folder / "bogie.toml").write_text("setup_cost = 3000")
    with pytest.raises(InputError, match=r"bogie\.toml.*horizon"):
        bogie_grouping.inputs(tmp_path)
