"""The names that programs are written against. Add to them freely, but never rename one."""

import runpy
import tomllib
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SURFACE = runpy.run_path(str(HERE / "surface.py"))
NOTEBOOKS = tomllib.loads((HERE / "released" / "notebooks.toml").read_text(encoding="utf-8"))


def broken(line):
    name, *old = line.split()
    module, path = name.split(":")
    *owners, last = path.split(".")
    try:
        owner = reduce(getattr, owners, import_module(module))
    except (ImportError, AttributeError):
        return True
    there = hasattr(owner, last) or last in getattr(owner, "__dataclass_fields__", ())
    return not there or not SURFACE["accepts"](old, SURFACE["arguments"](getattr(owner, last, None)))


def test_every_released_python_name_takes_the_calls_that_it_took():
    lines = (HERE / "released" / "names.txt").read_text().splitlines()
    assert len(lines) > 900 and list(filter(broken, lines)) == []


@pytest.mark.parametrize("line", ["railmodels:walk", "railmodels:run name out? parameters?", "railmodels:run name?"])
def test_a_broken_promise_would_be_caught(line):
    assert broken(line)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_released_notebook_keeps_its_parameters_results_and_columns(compute, name):
    released, study = NOTEBOOKS[name], compute(name)
    assert set(released["parameters"]) - set(study.parameters) == set()
    assert set(released["results"]) - set(study.results) == set()
    for table, columns in released.get("tables", {}).items():
        assert set(columns) - set(study.tables[table].columns) == set(), table
