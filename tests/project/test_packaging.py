import csv
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from uv import find_uv_bin

import railmodels


@pytest.fixture(scope="module")
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]


def test_conda_users_get_the_same_stack(root, project):
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    expected = [*project["dependencies"], f"python{project['requires-python']}", "pip", "-e ."]
    assert sorted([*conda, *pip["pip"]]) == sorted(expected)


def test_the_lock_file_is_in_step(root):
    locked = next(p for p in tomllib.loads((root / "uv.lock").read_text())["package"] if p["name"] == "railmodels")
    declared = tomllib.loads((root / "pyproject.toml").read_text())

    def spelt(requirements):
        return sorted(r["name"] + r["specifier"] for r in requirements)

    extras = [name for group in declared["project"]["optional-dependencies"].values() for name in group]
    assert spelt(locked["metadata"]["requires-dist"]) == sorted(declared["project"]["dependencies"] + extras)
    for name, group in declared["dependency-groups"].items():
        assert spelt(locked["metadata"]["requires-dev"][name]) == sorted(group)


def test_there_is_one_version_and_one_range_of_pythons(root, project):
    citation = yaml.safe_load((root / "CITATION.cff").read_text(encoding="utf-8"))
    assert project["version"] == railmodels.__version__ == citation["version"]
    pythons = [name.split()[-1] for name in project["classifiers"] if name.startswith("Programming Language")]
    job = yaml.safe_load((root / ".github/workflows/test.yml").read_text())["jobs"]["test"]
    assert job["strategy"]["matrix"]["python"] == [pythons[0], pythons[-1]]
    assert project["requires-python"] == f">={pythons[0]}"


def test_the_wheel_works_in_a_clean_environment_outside_the_checkout(root, tmp_path):
    environment, empty = tmp_path / "environment", tmp_path / "empty"
    empty.mkdir()

    def uv(*arguments):
        subprocess.run([find_uv_bin(), "--quiet", *map(str, arguments)], cwd=root, check=True)

    uv("build", "--python", sys.executable, "--out-dir", tmp_path)  # the wheel is built from the source distribution
    uv("export", "--frozen", "--no-dev", "--no-emit-project", "--no-hashes", "-o", tmp_path / "locked.txt")
    uv("venv", "--python", sys.executable, environment)
    uv("pip", "install", "--python", environment, "-c", tmp_path / "locked.txt", *tmp_path.glob("*.whl"))

    def command(*arguments):
        # Not activated, and with no kernel registered.
        bare = {"PATH": os.defpath, "HOME": str(tmp_path / "home")}
        done = subprocess.run(
            [environment / "bin" / "railmodels", *arguments], cwd=empty, env=bare, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()

    command("reproduce", "project_ranking", "--out", "site")
    rows = list(csv.DictReader((empty / "site" / "claims.csv").open(encoding="utf-8-sig")))
    assert rows and {row["holds"] for row in rows} == {"True"}
    command("run", "crack_repair", "-p", "failure_extra_cost", "0", "--out", "run")
    assert json.loads((empty / "run" / "results.json").read_text())["cost_rate"] == pytest.approx(448.383, abs=1e-3)
    command("init", "mine")

    def files(folder):
        found = [path.relative_to(folder) for part in ("notebooks", "data") for path in (folder / part).rglob("*.*")]
        return {
            path
            for path in found
            if path.suffix in (".ipynb", ".toml", ".csv") and ".ipynb_checkpoints" not in path.parts
        }

    assert files(empty / "mine") == files(root)
    (package,) = environment.glob("lib/*/site-packages/railmodels")
    assert (package / "py.typed").exists() and not Path(package, "_bundled", "figures").exists()
