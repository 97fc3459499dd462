"""A run's answer and its doubts, in every place that shows them."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import railmodels
from railmodels import DoubtWarning, InputError
from railmodels.cli import main

HOSTILE = '=HYPERLINK("x") <img src=x onerror="document.title=1"> $a$ {{ 7 * 7 }}'


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_the_report_leads_with_the_answer_and_keeps_a_users_text_as_text(toy, page, capsys):
    Path("note.txt").write_text(HOSTILE)
    assert main("run square -p side 200 -p source note.txt -p currency <i>€ --out out --strict".split()) == 3
    terminal, warned = capsys.readouterr(), [row["message"] for row in rows("out/warnings.csv")]
    assert json.loads(terminal.out)["warnings"] == len(warned) == 2
    assert "above 100" in warned[0] and "price was not given" in warned[1]

    alone = Path("out/report.html").rename(toy.parent / "sent.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(alone.as_uri())
    answer = f"Pay 200000 <i>€ for {HOSTILE}."
    assert page.inner_text("h1") == answer and answer in terminal.err
    assert page.locator("#warnings li").all_inner_texts() == warned
    assert all(f"Warning: {message}" in terminal.err for message in warned)
    tops = [page.locator(part).first.bounding_box()["y"] for part in ("h1", "#warnings", "img", "table", "#inputs")]
    assert tops == sorted(tops)
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert page.locator("#inputs tr", has_text="price").inner_text().split()[-3:] == ["5", "<i>€", "default"]

    book = openpyxl.load_workbook("out/tables.xlsx")
    assert set(book.sheetnames) == {"sides", "warnings", "inputs"}
    assert (book["sides"]["B2"].value, book["sides"]["B2"].data_type) == (HOSTILE, "s")
    sources = {row["parameter"]: row["source"] for row in rows("out/inputs.csv")}
    assert (sources["side"], sources["price"]) == ("yours", "default")


def test_a_file_with_its_costs_given_gets_no_warning_even_at_the_default_value(toy):
    Path("note.txt").write_text("tiles")
    assert main("run square -p source note.txt -p price 5 --results-only --strict --out out".split()) == 0
    assert rows("out/warnings.csv") == []


def test_a_released_name_is_accepted_and_the_common_one_is_shown(toy):
    railmodels.run("square", {"cost": 7}, "out", results_only=True)
    assert {"parameter": "price", "value": "7.0", "source": "yours"} in rows("out/inputs.csv")
    with pytest.raises(InputError, match="give only one"):
        railmodels.run("square", {"cost": 7, "price": 8})


def test_results_only_gives_the_same_results_and_leaves_no_stale_report(toy):
    with pytest.warns(DoubtWarning, match="above 100"):
        full = railmodels.run("square", {"side": 101}, "out")
    Path("out/mine.txt").write_text("mine")
    with pytest.warns(DoubtWarning, match="above 100"):
        quick = railmodels.run("square", {"side": 101}, "out", results_only=True)
    assert quick | {"seen": 1} == full
    left = {path.name for path in Path("out").rglob("[!.]*.*")}
    assert left == {"results.json", "sides.csv", "warnings.csv", "inputs.csv", "tables.xlsx", "mine.txt"}


def test_plain_papermill_started_elsewhere_finds_the_folder_and_carries_every_digit(toy, tmp_path):
    (tmp_path / "mine").symlink_to(toy)  # papermill takes braces in a path for a template
    words = ["-m", "papermill", "mine/notebooks/01_square.ipynb", "done.ipynb", "-p", "side", "100.123456789"]
    subprocess.run([sys.executable, *words], cwd=tmp_path, check=True, capture_output=True)
    with pytest.warns(DoubtWarning, match="done.ipynb: A side above 100"):
        assert railmodels.read_results(tmp_path / "done.ipynb")["area"] == 100.123456789**2
    assert "the data are those in" in (tmp_path / "done.ipynb").read_text()
    with pytest.raises(InputError, match="not run to its end"):
        railmodels.read_results("notebooks/01_square.ipynb")


@pytest.mark.parametrize("results_only", [True, False])
def test_a_dataframe_gives_what_its_file_gives(root, tmp_path, results_only):
    file, costs = root / "data/examples/door_drives_simulated.csv", {"planned_cost": 800, "failure_cost": 6000}
    from_file = railmodels.run("fit_lifetimes", {"records": file, **costs}, tmp_path, results_only=True)
    frame = pd.read_csv(file, skiprows=2)
    from_frame = railmodels.run("fit_lifetimes", {"records": frame, **costs}, tmp_path, results_only=results_only)
    assert from_frame == pytest.approx(from_file)


def test_a_default_that_played_no_part_is_not_shown(toy):
    path = toy / "notebooks" / "01_square.ipynb"
    path.write_text(path.read_text().replace("study.finish(", "study.unused('price', 'side'); study.finish("))
    railmodels.run("square", {"side": 7}, "out")
    lines = Path("out/report.html").read_text(encoding="utf-8").splitlines()
    assert [("not needed" in line) for name in ("price", "side") for line in lines if f"<code>{name}<" in line] == [
        1,
        0,
    ]


def test_a_first_release_folder_that_fails_says_how_to_get_todays_notebooks(toy, capsys):
    path = toy / "notebooks" / "01_square.ipynb"
    path.write_text(path.read_text().replace("study.finish(", "int('x'); study.finish("))
    path.with_name("00_start_here.ipynb").write_text(path.read_text())
    assert main(["run", "square"]) == 1
    assert "run `railmodels init` into a new folder" in capsys.readouterr().err
