import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from railmodels.cli import main
from railmodels.compendium import _figures
from railmodels.plots.style import subplots


def test_run_writes_strict_results_tables_and_figures(toy, monkeypatch):
    monkeypatch.setenv("RAILMODELS_FIGURES", "write")
    Path("note.txt").write_text("=SUM(A1) <b>$x$</b> [link](y)")
    assert main(["run", "square", "-p", "shift", "-2e-1", "-p", "source", "note.txt", "--out", "out"]) == 0
    results = json.loads(Path("out/results.json").read_text(), parse_constant=pytest.fail)
    assert (results["area"], results["never"]) == (3.8, None)
    assert not next(csv.DictReader(Path("out/sides.csv").read_text().splitlines()))["text"].startswith("=")
    assert Path("out/figures/01_area.png").exists()
    notebook = Path("out/01_square.ipynb").read_text()
    assert "what-if" in notebook and "claim-square.area" not in notebook
    shown = [output["data"] for cell in json.loads(notebook)["cells"] for output in cell.get("outputs", ())]
    assert "<b>" not in str([data.get(kind) for data in shown for kind in ("text/html", "text/markdown")])
    assert not Path("figures").exists(), "a what-if must leave figures/ alone"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run sqare", "Did you mean 'square'"),
        ("run square -p sied 1", "Did you mean 'side'"),
        ("run square -p side 0", "side must be above 0"),
        ("run square -p side --out out", "-p side needs a value"),
        ("run square -p side 1 -p side 2", "side is given twice"),
        ("run square -p source absent.csv", "source: there is no file absent.csv"),
        ("run square --out data/squares/claims_01.toml", "is a file"),
        ("reproduce -p side 1", "takes no -p"),
        ("reproduce --out .", "would overwrite the notebooks"),
        ("init .", "already holds notebooks and data"),
    ],
)
def test_bad_input_gets_one_short_message(toy, capsys, words, message):
    assert main(words.split()) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1


@pytest.mark.parametrize(("act", "message"), [("divide", "ZeroDivisionError"), ("exit", "Kernel died")])
def test_a_run_that_fails_writes_nothing(toy, capsys, act, message):
    before = sorted(toy.rglob("*"))
    assert main(["run", "square", "-p", "act", act, "--out", "out"]) == 1
    error = capsys.readouterr().err
    assert message in error and "Traceback" not in error
    assert sorted(toy.rglob("*")) == before


def test_a_run_that_is_killed_leaves_no_kernel_and_no_files(toy, start, until):
    log = toy.parent / "log.txt"
    before = sorted(toy.rglob("*"))
    process = start("railmodels", "run", "square", "-p", "act", "hang", "-p", "log", log, "--out", "out")
    kernel = int(until(lambda: log.exists() and log.read_text()).split()[1])
    process.terminate()
    assert process.wait(60) == 130
    assert not psutil.pid_exists(kernel) and sorted(toy.rglob("*")) == before


def test_run_never_overwrites_its_own_input(toy, capsys):
    Path("sides.csv").write_text("mine")
    assert main(["run", "square", "-p", "source", "sides.csv", "--out", "."]) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert Path("sides.csv").read_text() == "mine"


def test_plain_papermill_stops_on_a_misspelt_name_and_a_wrong_type(toy):
    words = "-m papermill notebooks/01_square.ipynb out.ipynb -p sied 3 -p shift true".split()
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True)
    assert done.returncode != 0
    assert "Did you mean 'side'" in done.stderr and "shift must be a number" in done.stderr


def test_init_gives_a_folder_that_the_commands_then_use(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "mine"]) == 0
    monkeypatch.chdir("mine")
    declared = Path("notebooks/parameters/01_crack_repair.toml")
    declared.write_text(declared.read_text() + "\nmy_own = { default = 1, above = 7 }\n")
    assert main(["run", "crack_repair", "-p", "my_own", "3"]) == 2
    assert "my_own must be above 7" in capsys.readouterr().err


def test_a_command_below_the_users_folder_uses_it_and_says_so(toy, monkeypatch, capsys):
    monkeypatch.chdir("notebooks/parameters")
    assert main("run square --results-only".split()) == 0
    assert f"Used the notebooks and data in {toy}" in capsys.readouterr().err


@pytest.mark.parametrize("locked", ["results.json", "sides.csv", "tables.xlsx"])
def test_a_file_that_cannot_be_replaced_leaves_the_folder_wholly_old(toy, monkeypatch, capsys, locked):
    assert main("run square --results-only --out out".split()) == 0
    before, replace = {path: path.read_bytes() for path in toy.rglob("*") if path.is_file()}, os.replace

    def as_if_open_in_excel(source, target):
        if Path("out", locked) in (Path(source), Path(target)):
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_if_open_in_excel)
    assert main("run square -p side 3 --results-only --out out".split()) == 2
    assert f"{locked} cannot be replaced" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in toy.rglob("*") if path.is_file()} == before


def test_ctrl_c_ends_reproduce_while_a_notebook_still_runs(toy, start, until):
    notebook, log = Path("notebooks/01_square.ipynb"), toy.parent / "log.txt"
    notebook.write_text(
        notebook.read_text().replace("pd.cases_seen = ", f"log, act = '{log}', 'hang'; pd.cases_seen = ")
    )
    process = start("railmodels", "reproduce", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    kernel = int(until(lambda: log.exists() and log.read_text()).split()[1])
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert not psutil.pid_exists(kernel) and not Path("build").exists()


def test_a_readers_matplotlibrc_changes_no_figure(toy, monkeypatch):
    assert main(["refresh"]) == 0
    Path("matplotlibrc").write_text("lines.linewidth: 9\nfont.family: serif\naxes.facecolor: black\nxtick.top: True")
    monkeypatch.setenv("RAILMODELS_FIGURES", "check")
    assert main("run square --out out".split()) == 0


def test_only_refresh_replaces_a_figure_that_other_versions_drew(tmp_path, monkeypatch):
    def drawn(slope):
        figure, axes = subplots(height=1)
        axes.plot([0, slope])
        return _figures.render(figure, "here", "A line")

    path, old = tmp_path / "line.png", drawn(1)
    path.write_bytes(old)
    monkeypatch.setattr(_figures.metadata, "version", lambda name: "99")
    _figures.store(path, drawn(-1), "write")
    assert path.read_bytes() == old
    _figures.store(path, drawn(-1), "refresh")
    _figures.store(path, drawn(2), "write")
    assert path.read_bytes() == drawn(2)
