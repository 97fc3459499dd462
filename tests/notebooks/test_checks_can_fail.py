"""Each test breaks one thing in a copy of the project, and expects the check to say so."""

import csv
import shutil
import subprocess
import sys

import nbformat
import pytest
from PIL import Image, ImageDraw

from railmodels.compendium import claims

FITTED = ("corrected", "calibrated")
NAME = "papers/vatn_project_ranking"


@pytest.fixture
def copy(root, tmp_path):
    for part in ("railmodels", "notebooks", "data", "docs", "figures"):
        shutil.copytree(root / part, tmp_path / part)
    shutil.copy(root / "pyproject.toml", tmp_path)
    return tmp_path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def python(folder, *arguments):
    return subprocess.run([sys.executable, "-m", *arguments], cwd=folder, capture_output=True, text=True)


def failing_claims(folder, name):
    done = python(folder, "railmodels", "reproduce", name, "--out", "out")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "This run failed" in (folder / "out" / "index.html").read_text(encoding="utf-8")
    with (folder / "out" / "claims.csv").open(encoding="utf-8-sig") as file:
        return {row["id"] for row in csv.DictReader(file) if row["holds"] == "False"}


def nbval(folder):
    return python(folder, "pytest", "--nbval", f"notebooks/{NAME}.ipynb", "-x")


def test_a_changed_model_constant(copy):
    edit(copy / "railmodels/models/risk/component.py", "HOURS_A_YEAR = 8760", "HOURS_A_YEAR = 8000")
    assert failing_claims(copy, "risk_inspection")


def test_a_changed_published_value_and_a_claim_that_nobody_computed(copy):
    ledger = copy / "data/crack_repair/claims_01.toml"
    edit(ledger, '"546.40"', '"546.41"')
    with ledger.open("a") as file:
        file.write(
            '\n[[claim]]\nid = "crack.new"\nwhere = "p. 1"\nwhat = "New"\npublished = "1"\nverdict = "reproduced"\n'
        )
    assert failing_claims(copy, "crack_repair") == {"crack.cost_rate.eta5000", "crack.new"}


def test_a_ledger_that_calls_corrections_and_calibrations_reproduced(copy):
    flattered = {c.id for c in claims.load(copy / "data", "03_project_ranking") if c.verdict in FITTED}
    for verdict in FITTED:
        edit(copy / "data/vatn_rail_industry/claims_03.toml", f'verdict = "{verdict}"', 'verdict = "reproduced"')
    assert failing_claims(copy, "project_ranking") == flattered


def test_an_edited_notebook_output(copy):
    edit(copy / f"notebooks/{NAME}.ipynb", "7.175", "7.176")
    done = nbval(copy)
    assert done.returncode == 1 and "mismatch" in done.stdout


def test_a_stale_figure(copy):
    path = copy / "figures/vatn_project_ranking_terms.png"
    with Image.open(path) as picture:
        ImageDraw.Draw(picture).text((2, 2), "8", fill="black")
        picture.save(path)
    stale, done = path.read_bytes(), nbval(copy)
    assert done.returncode == 1 and "vatn_project_ranking_terms.png is stale" in done.stdout
    assert path.read_bytes() == stale


def test_a_notebook_that_never_ran(copy):
    path = copy / f"notebooks/{NAME}.ipynb"
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, path)
    done = nbval(copy)
    assert done.returncode != 0 and "was not run from top to bottom" in done.stdout + done.stderr
