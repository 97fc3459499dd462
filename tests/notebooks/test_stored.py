"""What nbval cannot see in the committed notebooks: pictures, stray outputs and the parameters cell."""

import ast
import re
from pathlib import Path

import nbformat
import pytest

from railmodels.compendium import _notebook, claims
from railmodels.compendium._figures import same_picture
from railmodels.compendium.parameters import _cell_source, declared
from railmodels.compendium.workspace import Workspace

WORKSPACE = Workspace(Path(__file__).resolve().parents[2])
each_notebook = pytest.mark.parametrize("name", WORKSPACE.names())


def code_cells(name):
    return [cell for cell in nbformat.read(WORKSPACE.notebook(name), 4).cells if cell.cell_type == "code"]


def pictures(name):
    return [(file, png) for file, (png, _) in _notebook.pictures(_notebook.read(WORKSPACE.notebook(name))).items()]


@each_notebook
def test_its_outputs_hold_no_error_warning_or_path(name):
    outputs = [output for cell in code_cells(name) for output in cell.outputs]
    assert outputs and not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    texts = [o.get("text") or o.data["text/plain"] for o in outputs]
    assert not [text for text in texts if re.search(r"(?<![\w)])/(home|tmp|Users|root|work)/|ipykernel_", text)]


@each_notebook
def test_its_parameters_cell_holds_the_declared_defaults(name):
    (cell,) = [cell for cell in code_cells(name) if "parameters" in cell.metadata.get("tags", ())]
    given = _notebook.cell_values({"cells": [cell]})
    assert len(given) == len(ast.parse(cell.source).body), (
        "a derived value would go stale when papermill injects another"
    )
    assert given == {key: each.default for key, each in declared(WORKSPACE, name).items() if not each._is_former}
    assert cell.source == _cell_source(declared(WORKSPACE, name)), "`make refresh` writes the cell"
    assert all(line.count("=") <= 1 for line in cell.source.splitlines()), "papermill's help drops such a line"


@each_notebook
def test_its_pictures_are_those_in_figures(name):
    assert pictures(name) or name == "10_explore"
    assert not [f for f, png in pictures(name) if not same_picture(png, (WORKSPACE.root / "figures" / f).read_bytes())]


def test_every_figure_is_drawn_by_the_notebook_whose_name_it_carries():
    drawn = [
        file for name in WORKSPACE.names() for file, _ in pictures(name) if file.startswith(WORKSPACE._prefix(name))
    ]
    assert sorted(drawn) == sorted(path.name for path in (WORKSPACE.root / "figures").iterdir())


def test_each_paper_has_one_headline_with_its_figure():
    headlines = [claim for claim in claims.load(WORKSPACE.data) if claim.headline]
    assert sorted(claim.notebook for claim in headlines) == list(filter(WORKSPACE.is_paper, WORKSPACE.names()))
    assert all((WORKSPACE.root / "figures" / f"{claim.figure}.png").exists() for claim in headlines)
