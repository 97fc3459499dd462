import json
import os
import shutil
import signal
import subprocess
import threading
from collections import Counter
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest

import railmodels
from railmodels import InputError
from railmodels.cli import main
from railmodels.compendium.sweep import _cluster, _worker, sweep
from railmodels.compendium.sweep._pool import Job


def started():
    """The side and kernel id of each execution so far."""
    lines = Path("log.txt").read_text().splitlines() if Path("log.txt").exists() else []
    return [(float(line.split()[0]), int(line.split()[1])) for line in lines]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_serial_parallel_and_results_only_give_one_table_in_the_order_given(toy):
    grid = {"side": [3, 1], "shift": "-1e-1:0.1:0.1"}
    serial = railmodels.sweep("square", grid=grid, out="serial", jobs=1)
    assert " ".join(serial) == "side shift area seen text never warnings warning_messages note_messages status error"
    assert list(serial["area"]) == pytest.approx([8.9, 9, 9.1, 0.9, 1, 1.1])
    assert list(serial["seen"]) == [1] * 6, "a case saw what an earlier one left in a module"
    pd.testing.assert_frame_equal(sweep("square", grid=grid, out="parallel", jobs=2), serial)
    words = "sweep 01 --grid side=3,1 --grid shift=-0.1,0,0.1 --results-only --out quick"
    assert main(words.split()) == 0
    assert Path("quick/sweep.csv").read_bytes() == Path("serial/sweep.csv").read_bytes()

    kept = [nbformat.read(path, 4) for path in Path("parallel").rglob("*.ipynb")]
    assert len(kept) == 6
    for notebook in kept:
        nbformat.validate(notebook)
        assert notebook.cells[2].metadata.tags == ["injected-parameters"]
        assert "image/png" in notebook.cells[5].outputs[0].data
    assert not list(Path("quick").rglob("*.ipynb"))
    assert Path("quick/sweep.png").exists() and not Path("figures").exists()


@pytest.mark.parametrize("results_only", [True, False])
def test_failures_become_rows_and_the_rest_go_on(toy, results_only):
    acts = ["hang", "die", "exit", "divide", "work"]
    cases = [*({"act": act} for act in acts), {"side": -1}]
    table = sweep("square", cases=cases, out="out", timeout=6, results_only=results_only)
    assert list(table["status"]) == ["failed"] * 4 + ["ok", "failed"]
    reasons = ["time limit of 6 s", "kernel died", "kernel died", "ZeroDivisionError", "", "side must be above 0"]
    assert all(reason in error for reason, error in zip(reasons, table["error"], strict=True))
    assert list(table["side"]) == [2] * 5 + [-1]
    assert not [child for child in psutil.Process().children(recursive=True) if "_worker" in str(child.cmdline())]


def test_a_failed_case_sets_the_exit_code(toy, capsys):
    assert main(["sweep", "square", "--grid", "side=-1", "--out", "out"]) == 1
    assert "Case 1 failed: side must be above 0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--grid sied=1,2", "Did you mean 'side'"),
        ("--grid side=1,two", "side must be a number"),
        ("--grid side=1,,2", "empty value"),
        ("--grid side", "KEY=A,B,C"),
        ("--grid side=1 side=2", "given twice"),
        ("--grid side=1:2:0", "START:STOP:STEP"),
        ("--grid side=2:1:1", "is empty"),
        ("--grid side=1:1e15:1", "limit of 100,000"),
        ("--grid side=1:1000:1 shift=1:1000:1", "limit of 100,000"),
        ("--grid side=1 -p side 2", "both swept and fixed"),
        ("--grid side=1 -p pause -1", "pause must be at least 0"),
        ("--grid side=1 --jobs 0", "jobs must be at least 1"),
        ("--cases cases.csv", "cases.csv, row 3: side must be a number"),
        ("--cases absent.csv", "absent.csv"),
    ],
)
def test_bad_cases_stop_the_sweep_before_it_starts(toy, capsys, words, message):
    Path("cases.csv").write_text("side,shift\n1,2\nx,3\n")
    assert main(["sweep", "square", *words.split(), "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_file_of_cases_as_a_spreadsheet_saves_it(toy):
    Path("note.txt").write_text("=1+1 <script>")
    Path("cases.csv").write_text("Side ;shift;source\r\n1,5;;note.txt\r\n\r\n2;-0,25;\r\n", encoding="utf-16")
    table = sweep("square", cases="cases.csv", out="out", results_only=True)
    assert list(table["area"]) == [2.25, 3.75]
    assert ",=1+1" not in Path("out/sweep.csv").read_text()
    assert "=1+1 &lt;script&gt;" in Path("out/index.html").read_text()


def test_an_ambiguous_file_of_cases_takes_an_option(toy, capsys):
    Path("cases.csv").write_text("side;shift\n-1,234;0\n")
    words = ["sweep", "square", "--cases", "cases.csv", "--out", "out"]
    assert main(words) == 2 and "--decimal" in capsys.readouterr().err
    assert main([*words, "--decimal", "comma"]) == 1 and "not -1.234" in capsys.readouterr().err


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_leaves_no_kernel_and_resumes(toy, start, until, how):
    words = "sweep square --grid side=1:8:1 -p pause 0.3 -p log log.txt --jobs 2 --out out".split()
    first = start("railmodels", *words, start_new_session=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL))
    until(lambda: len(list(Path("out").glob("cases/*"))) >= 2)
    family = first.children(recursive=True)
    os.killpg(first.pid, how)
    assert first.wait() == (130 if how == signal.SIGINT else -9)
    assert family
    until(lambda: not any(map(alive, family)), 20)
    finished = {json.loads(path.read_text())["parameters"]["side"] for path in Path("out").glob("cases/*/case.json")}
    before = len(started())
    assert 2 <= len(finished) < 8

    assert main(words) == 0
    assert Counter(side for side, _ in started()[before:]) == Counter(set(range(1, 9)) - finished)
    assert list(pd.read_csv("out/sweep.csv")["area"]) == [side**2 for side in range(1, 9)]


@pytest.mark.parametrize("fork", ["1", "0"])
def test_a_hung_kernel_ends_with_the_sweep_and_a_second_sweep_is_kept_out(toy, start, until, monkeypatch, fork):
    monkeypatch.setenv("RAILMODELS_FORK", fork)
    words = "sweep square --grid act=hang -p log log.txt --results-only --out out".split()
    first = start("railmodels", *words)
    kernel = psutil.Process(until(started)[0][1])
    with pytest.raises(InputError, match="another sweep is running"):
        sweep("square", grid={"side": [1]}, out="out")
    first.kill()
    until(lambda: not alive(kernel), 20)


def test_only_an_unchanged_case_is_reused(toy, monkeypatch):
    def executions(**options):
        before = len(started())
        options = {"grid": {"side": [3]}, "results_only": True} | options
        table = sweep("square", parameters={"log": "log.txt", "source": "note.txt"}, out="out", **options)
        return len(started()) - before, table["text"][0], table["area"][0]

    Path("note.txt").write_text("old")
    assert executions() == (1, "old", 9)
    assert executions() == (0, "old", 9)
    assert executions(grid={"side": [3, 4]}) == (1, "old", 9)
    Path("note.txt").write_text("new")
    assert executions() == (1, "new", 9)
    notebook = Path("notebooks/01_square.ipynb")
    notebook.write_text(notebook.read_text().replace("side**2", "side**3"))
    assert executions() == (1, "new", 27)
    Path("data/squares/extra.csv").write_text("1")
    assert executions()[0] == 1
    monkeypatch.setattr(railmodels, "__version__", "99")
    assert executions()[0] == 1
    assert executions(results_only=False)[0] == 1
    manifest = json.loads(Path("out/sweep.json").read_text())
    assert (manifest["format_version"], manifest["versions"]["railmodels"]) == (1, "99")


def test_a_file_named_in_the_parameters_cell_counts_as_an_input(toy):
    notebook = Path("notebooks/01_square.ipynb")
    notebook.write_text(notebook.read_text().replace("source = None", "source = 'note.txt'"))
    for text in ("old", "new"):
        Path("note.txt").write_text(text)
        assert sweep("square", grid={"side": [3]}, out="out", results_only=True)["text"][0] == text


def test_an_input_that_changes_midway_is_not_stored(toy):
    Path("log.txt").touch()
    with pytest.raises(InputError, match="log.txt changed while the sweep ran"):
        sweep("square", grid={"side": [1]}, parameters={"log": "log.txt", "source": "log.txt"}, out="out")
    assert not list(Path("out/cases").iterdir())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("thesis.txt", "mine"),
        ("sweep.csv", "mine"),
        ("sweep.json", '{"format": "railmodels sweep", "format_version": 2, "notebook": "01_square"}'),
        ("sweep.json", '{"format": "railmodels sweep", "format_version": 1, "notebook": "02_circle"}'),
    ],
)
def test_a_folder_that_holds_something_else_is_left_alone(toy, name, content):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    with pytest.raises(InputError, match="left alone"):
        sweep("square", grid={"side": [1]}, out="out")
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {name: content}


@pytest.mark.parametrize("results_only", [True, False])
def test_without_fork_each_case_runs_in_a_new_process(toy, monkeypatch, results_only):
    monkeypatch.setenv("RAILMODELS_FORK", "0")
    table = sweep("square", cases=[{"side": 5}, {"act": "die"}, {"side": 6}], results_only=results_only, jobs=1)
    assert list(table["area"].fillna(0)) == [25, 0, 36] and "kernel died" in table["error"][1]
    assert Path("results/sweep_01_square/sweep.csv").exists()


def test_without_fork_a_case_past_its_time_is_ended(toy, tmp_path):
    outcome = _worker._spawned(Job("key", "01_square", {"act": "hang"}, True, 1), toy, tmp_path)
    assert "time limit" in outcome.error and not outcome.final
    assert not [child for child in psutil.Process().children(recursive=True) if "_worker" in str(child.cmdline())]


def test_a_case_that_met_a_full_disk_runs_again(toy):
    notebook = Path("notebooks/01_square.ipynb")
    in_the_way = "os.path.exists('full') and (study._settings.out / 'sides.csv').mkdir(); area = side"
    notebook.write_text(notebook.read_text().replace("area = side", in_the_way))
    Path("full").touch()
    assert "cannot be written" in sweep("square", grid={"side": [3]}, results_only=True)["error"][0]
    Path("full").unlink()
    assert sweep("square", grid={"side": [3]}, results_only=True)["area"][0] == 9


def test_a_file_managers_litter_neither_blocks_nor_reruns_a_sweep(toy):
    Path("out").mkdir()
    for litter in ("out/.DS_Store", "out/cases/.DS_Store", "data/.DS_Store", "data/squares/Thumbs.db", "data/~$a.xlsx"):
        Path(litter).touch()
        sweep("square", grid={"side": [3]}, parameters={"log": "log.txt"}, results_only=True, out="out")
    assert len(started()) == 1


def test_labels_are_carried_and_a_list_stays_a_list(toy):
    Path("cases.csv").write_text('Scenario,No.,side,radii\nLow,7,1,"1000,350"\n=High,9,2,"20,5"\n')
    table = sweep("square", cases="cases.csv", results_only=True)
    assert table.iloc[:, :4].to_numpy().tolist() == [
        ["Low", "7", 1, "[1000.0, 350.0]"],
        ["=High", "9", 2, "[20.0, 5.0]"],
    ]


@pytest.mark.parametrize("column", ["Sides,2", "side (m),2", "Length,2", "What to do,hang", "sorce,a.csv"])
def test_a_column_that_may_be_a_parameter_is_no_label(toy, column):
    header, cell = column.split(",")
    Path("cases.csv").write_text(f"shift,{header}\n1,{cell}\n")
    with pytest.raises(InputError, match="There is no parameter"):
        sweep("square", cases="cases.csv")


def test_warnings_reach_the_table_the_page_the_caller_and_the_exit_code(toy, capsys, page):
    with pytest.warns(railmodels.DoubtWarning, match="In 1 of 2 cases: A side above 100"):
        table = sweep("square", grid={"side": [1, 200]}, results_only=True, out="out")
    assert list(table["warnings"]) == [0, 1] and "above 100" in table["warning_messages"][1]
    assert main("sweep square --grid side=1,200 --results-only --out out --strict".split()) == 3
    assert "Warning: In 1 of 2 cases" in capsys.readouterr().err
    page.goto(Path("out/index.html").resolve().as_uri())
    assert "above 100" in page.inner_text("#warnings")
    for result in ("seen", "area"):
        page.get_by_label(result).check()
        assert [image.get_attribute("alt") for image in page.locator("img:visible").all()] == [f"{result} over side"]


def test_a_dataframe_serves_as_a_file(toy):
    notebook = Path("notebooks/01_square.ipynb")
    notebook.write_text(
        notebook.read_text().replace("Path(source).read_text()", "int(pd.read_excel(source)['x'].sum())")
    )
    frames = [pd.DataFrame({"x": [1, n]}) for n in (2, 3)]
    options = {"results_only": True, "parameters": {"log": "log.txt"}}
    assert list(sweep("square", grid={"source": frames}, **options)["text"]) == [3, 4]
    assert list(sweep("square", cases=[{"source": frame} for frame in frames], **options)["text"]) == [3, 4]
    assert len(started()) == 2


@pytest.fixture
def cluster(tmp_path, start, until):
    """A scheduler's address and its two workers, on this machine's loopback."""
    distributed = pytest.importorskip("distributed")
    elsewhere, contact = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", contact, cwd=elsewhere)
    address = json.loads(until(lambda: contact.exists() and contact.read_text()))["address"]
    workers = [
        start("distributed.cli.dask_worker", address, *loopback, "--no-nanny", "--nthreads", 1, cwd=elsewhere)
        for _ in range(2)
    ]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    return address, workers


def test_on_dask_a_sweep_ends_its_cases_and_stops_when_no_worker_is_left(toy, cluster, start, until, monkeypatch):
    address, workers = cluster
    words = ["sweep", "square", "--grid", "act=hang", "-p", "log", str(toy / "log.txt"), "--results-only"]
    remote = start("railmodels", *words, "--scheduler", address)
    kernel = psutil.Process(until(started)[0][1])
    remote.terminate()
    until(lambda: not alive(kernel), 60)

    threading.Thread(target=lambda: until(lambda: started()[1:]) and [worker.kill() for worker in workers]).start()
    monkeypatch.setattr(_cluster, "_WORKER_SECONDS", 3)
    with pytest.raises(InputError, match="has had no worker"):
        sweep("square", grid={"act": ["hang"]}, parameters={"log": str(toy / "log.txt")}, scheduler=address)


def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(toy, cluster, start, until):
    (address, workers), log = cluster, toy / "log.txt"
    Path("note.txt").write_text("only the user has this file")
    words = ["sweep", "square", "--grid", "side=1:8:1", "-p", "pause", "0.3", "-p", "source", "note.txt"]
    words += ["-p", "log", str(log)]
    remote = start("railmodels", *words, "--scheduler", address, "--out", "remote", stderr=subprocess.PIPE)
    until(lambda: len(started()) >= 3)
    family = workers[0].children(recursive=True)
    workers[0].kill()
    errors = remote.communicate(timeout=180)[1].decode()
    assert remote.returncode == 0, errors
    until(lambda: not any(map(alive, family)), 20)
    assert len(list(Path("remote").rglob("*.ipynb"))) == 8

    shutil.move(log, "remote.txt")
    assert main([*words, "--results-only", "--out", "local"]) == 0
    assert Path("remote/sweep.csv").read_text() == Path("local/sweep.csv").read_text()
