"""Closes two gaps in nbval, which ignores images and passes a notebook that never ran."""

import json
import os
from functools import cache
from pathlib import Path

import pytest

if (Path(__file__).parents[1] / "figures").is_dir():
    os.environ["RAILMODELS_FIGURES"] = "check"  # a notebook compares its figures with figures/ and writes none


@cache
def _ran_in_order(path: Path) -> bool:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    counts = [cell["execution_count"] for cell in cells if cell["cell_type"] == "code"]
    return counts == list(range(1, len(counts) + 1))


def pytest_runtest_setup(item: pytest.Item) -> None:
    if not _ran_in_order(item.path):
        pytest.fail(f"{item.path.name} was not run from top to bottom. `railmodels refresh` does that.", pytrace=False)
