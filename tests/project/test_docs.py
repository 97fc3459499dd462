"""The manual's examples run, its links lead somewhere, and its figures are the ledger's."""

import re
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from railmodels.cli import main
from railmodels.compendium import _catalogue, _notebook, claims
from railmodels.compendium.workspace import Workspace, init

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(page):
    return page.read_text(encoding="utf-8")


def named(pages):
    return pytest.mark.parametrize("page_path", pages, ids=[str(page.relative_to(ROOT)) for page in pages])


def run_blocks(page_path, shell):
    """A block that names a file is saved as that file. Commands that need a cluster are run by the sweep tests."""
    namespace = {}
    for language, file, body in BLOCK.findall(text(page_path)):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, str(page_path), "exec"), namespace)
        elif language == "sh" and shell:
            for line in body.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True) or [""]
                program = Path(program).name
                if program == "railmodels" and "--scheduler" not in words:
                    assert main(words) == 0, line
                elif program == "papermill":
                    subprocess.run([sys.executable, "-m", program, *words], check=True)
                elif program == "make":
                    subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True)


@named([page for page in PAGES if "```sh" in text(page)])
def test_the_examples_run_in_a_folder_made_by_init(page_path, tmp_path, monkeypatch):
    monkeypatch.chdir(init(tmp_path))
    run_blocks(page_path, shell=True)


@named(PAGES)
def test_links_lead_somewhere(page_path):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", text(page_path))):
        file, _, anchor = target.partition("#")
        path = page_path.parent / file if file else page_path
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], target


def test_the_page_of_parameters_is_what_the_declarations_give():
    assert text(ROOT / "docs" / "parameters.md") == _catalogue.manual(Workspace(ROOT)), "`make refresh` writes it"


@named([page for page in PAGES if "```python" in text(page) and page.stem not in ("python", "adding-a-publication")])
def test_the_python_runs_in_an_empty_folder(page_path, tmp_path, monkeypatch):
    """The two pages left out are about a folder of notebooks."""
    monkeypatch.chdir(tmp_path)
    run_blocks(page_path, shell=False)


def test_every_page_is_linked_from_another():
    linked = {(page.parent / file).resolve() for page in PAGES for file in re.findall(r"\]\(([^)#]+)", text(page))}
    assert set(PAGES[1:]) <= linked


def test_the_readme_gives_the_ledgers_headlines_and_tally():
    readme, ledger = text(PAGES[0]), claims.load(ROOT / "data")
    for claim in (claim for claim in ledger if claim.headline):
        computed = _notebook.computed(_notebook.read(Workspace(ROOT).notebook(claim.notebook)))[claim.id][0]
        row = next(line for line in readme.splitlines() if line.startswith("|") and f"{claim.notebook}.ipynb" in line)
        cells = [cell.strip().replace("yes", "True") for cell in row.split("|")[2:5]]
        assert cells == [str(claim.published), claim.format(computed), claim.verdict]
    tally = Counter(claim.verdict for claim in ledger)
    stated = {verdict: int(count) for count, verdict in re.findall(r"^\| (\d+) \| (\w+) \|", readme, re.MULTILINE)}
    assert stated == tally
