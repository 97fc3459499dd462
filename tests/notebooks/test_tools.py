"""What every tool owes its user: a question, a template that runs, and a report that leads with the answer."""

import json
import re
import shlex
from pathlib import Path

import pytest

from railmodels._files import load_toml
from railmodels.cli import main
from railmodels.compendium import _catalogue, claims
from railmodels.compendium.parameters import declared
from railmodels.compendium.workspace import Workspace

WORKSPACE = Workspace(Path(__file__).resolve().parents[2])
STUDIES = [name for name in WORKSPACE.names() if name[:2] not in ("00", "10")]
TOOLS = [name for name in STUDIES if not WORKSPACE.is_paper(name)]


def test_list_gives_every_notebook_a_question(capsys):
    assert main(["list"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for name in STUDIES:
        question = _catalogue.opening(WORKSPACE, name)[1]
        assert "?" in question and f"{name} {question}" in shown


@pytest.mark.parametrize("name", STUDIES)
def test_describe_explains_every_parameter_column_result_and_table(name, compute, capsys):
    study, outputs = compute(name), load_toml(WORKSPACE.root / "notebooks" / "outputs" / f"{name}.toml")
    assert set(study.results) - {"warnings"} <= set(outputs["results"])
    assert set(study.tables) <= set(outputs.get("tables", ()))
    assert "is_default" not in WORKSPACE.notebook(name).read_text(encoding="utf-8")
    assert main(["describe", name]) == 0
    shown = capsys.readouterr().out
    for parameter in declared(WORKSPACE, name).values():
        assert parameter.meaning and parameter.name in shown
        assert parameter.type != "file" or all(column.meaning for column in _catalogue.schema(parameter).columns)


def test_claims_belong_to_papers_and_files_to_tools():
    papers = set(STUDIES) - set(TOOLS)
    assert {claim.notebook for claim in claims.load(WORKSPACE.data)} == papers
    assert not [p.name for name in papers for p in declared(WORKSPACE, name).values() if p.type == "file"]
    assert all("currency" in declared(WORKSPACE, name) for name in TOOLS)


@pytest.mark.parametrize("name", TOOLS)
def test_the_template_runs_as_it_is(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["template", name]) == 0
    words = shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]
    assert main([*words, "--results-only", "--out", "out"]) == 0
    if words[0] == "run":
        terminal = capsys.readouterr()
        assert json.loads(terminal.out)["warnings"] == terminal.err.count("\nWarning: ")
        assert not re.search(r"\de[-+]\d|\bnan\b|\binf\b", terminal.err), "an engineer reads plain numbers"
    assert main(["template", name]) == 2, "a filled-in template is never overwritten"
