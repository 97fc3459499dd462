"""A workspace with one tiny notebook, for testing the machinery without the cost of a real study."""

import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PARAMETERS = """
side = { default = 2, above = 0 }
shift = { default = 0 }
act = { type = "text", default = "work", choices = ["work", "hang", "die", "exit", "divide"] }
pause = { default = 0, minimum = 0 }
log = { type = "text" }
source = { type = "file" }
radii = { type = "numbers", default = [1] }
price = { default = 5, meaning = "Price of a tile", unit = "{currency}", formerly = "cost" }
currency = { type = "text", default = "kr" }
"""

CLAIMS = """
notebook = "01_square"
[[claim]]
id = "square.area"
where = "Table 1"
what = "The area"
published = "4.0"
verdict = "reproduced"
"""

CELLS = [
    (
        "parameters",
        'side = 2\nshift = 0\nact = "work"\npause = 0\nlog = None\nsource = None\nradii = [1]\nprice = 5\n'
        'currency = "kr"',
    ),
    (
        None,
        "import os, sys, time\nfrom pathlib import Path\nimport pandas as pd\n"
        "from railmodels.compendium import Study, say\nfrom railmodels.plots.style import subplots\n"
        'study = Study("01_square", globals())',
    ),
    (
        None,
        """
pd.cases_seen = getattr(pd, "cases_seen", 0) + 1
if log:
    with open(log, "a") as file:
        print(side, os.getpid(), file=file)
time.sleep(1000 if act == "hang" else pause)
if act == "die":
    os.kill(os.getpid(), 9)
if act == "exit":
    os._exit(3)
area = side**2 / (act != "divide") + shift
text = Path(source).read_text() if source else "none"
say("The file says {text}", text=text)
study.warn(*["A side above 100 is no tile. Check its unit"] * (side > 100))
study.warn_defaults("price")
study.answer(f"Pay {price * area:g} {study.label('currency')} for {text}")
study.action_table(pd.DataFrame({"text": [text], "area": [area]}), "Tiles", {"text": text, "area": "Area, m²"})
""",
    ),
    (
        "display-only",
        'figure, axes = subplots(height=2)\naxes.plot([0, side], [0, area])\nstudy.figure("area", figure, "Area")\n'
        'study.check({"square.area": area})',
    ),
    (
        None,
        'results = {"area": area, "seen": pd.cases_seen, "text": text, "never": float("inf")}\n'
        'study.finish(results, {"sides": pd.DataFrame({"side": [side], "text": [text]})})',
    ),
]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "a {toy} $folder"
    (folder / "notebooks" / "parameters").mkdir(parents=True)
    (folder / "data" / "squares").mkdir(parents=True)
    (folder / "notebooks" / "parameters" / "01_square.toml").write_text(PARAMETERS)
    (folder / "data" / "squares" / "claims_01.toml").write_text(CLAIMS)
    (folder / "data" / "squares" / "publication.toml").write_text(
        'short = "A test"\nauthors = "The tests"\ntitle = "Squares"\nsource = "invented"'
    )
    cells = [new_code_cell(source, metadata={"tags": [tag]} if tag else {}) for tag, source in CELLS]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(
        cells=[new_markdown_cell("# Squares\n\n$a = s^2$"), *cells], metadata={"kernelspec": kernel}
    )
    nbformat.write(notebook, folder / "notebooks" / "01_square.ipynb")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def start():
    """Start `python -m ...`. What is still running when the test ends is killed, with its children."""
    started = []

    def launch(*arguments, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        started.append(psutil.Popen([sys.executable, "-m", *map(str, arguments)], **options))
        return started[-1]

    yield launch
    for process in started:
        if process.poll() is None:
            for member in [*process.children(recursive=True), process]:
                if member.is_running():
                    member.kill()
            process.wait()


@pytest.fixture(scope="session")
def until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)
        return value

    return wait
