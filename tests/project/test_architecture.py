"""Imports run one way, and the models stay free of files and drawing."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[2] / "railmodels"

MAY_IMPORT = {
    "errors": set(),
    "words": set(),
    "_files": set(),
    "numerics": set(),
    "models": {"numerics"},
    "plots": {"models", "numerics"},
    "tables": {"_files"},
    "papers": {"models", "numerics", "plots", "tables", "_files", "compendium.workspace"},
    "compendium": {"_files", "tables", "plots.style", "plots.sweep"},
    "cli": {"compendium"},
    "__main__": {"cli"},
    "__init__": {"compendium"},
}
DISPLAY_LIBRARIES = {"matplotlib", "IPython", "ipywidgets", "papermill", "nbformat"}
PEERS = {"quantecon", "relife", "lifelines", "surpyval", "numba"}
FILE_CALLS = {"open", "read_text", "read_bytes", "write_text", "write_bytes", "read_csv", "to_csv"}


def violations(module, source):
    """What the source of `module`, a dotted name inside the package, does that its layer must not."""
    layer = module.split(".")[0]
    own = ".".join(module.split(".")[:2]) if layer == "models" else layer
    allowed = {own, "errors", "words", "InputError", "__version__", *MAY_IMPORT[layer]}
    banned = PEERS | (DISPLAY_LIBRARIES if layer in ("numerics", "models", "tables") else set())
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            names = [f"{'railmodels.?' if node.level else node.module}.{name}" for name in names]
        for name in names:
            top, _, inner = name.partition(".")
            if top in banned or (
                top == "railmodels" and inner and not any(f"{inner}.".startswith(f"{a}.") for a in allowed)
            ):
                yield name
        pure = layer in ("numerics", "models", "plots")
        if pure and isinstance(node, ast.Call) and "os.devnull" not in ast.unparse(node):
            yield from {getattr(node.func, "attr", getattr(node.func, "id", ""))} & FILE_CALLS


def test_each_module_keeps_to_its_layer():
    modules = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    found = {module: list(violations(module, path.read_text(encoding="utf-8"))) for module, path in modules.items()}
    assert {module: wrong for module, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("numerics.mdp", "from railmodels.models import rail"),
        ("models.crack.model", "from railmodels.models.risk import causes"),
        ("models.crack.model", "from ...tables import read_table"),
        ("models.crack.model", "def draw():\n    import matplotlib.pyplot"),
        ("models.crack.model", "table = pandas.read_csv('table_1.csv')"),
        ("compendium.run", "import railmodels.models.crack"),
    ],
)
def test_a_wrong_import_would_be_caught(module, source):
    assert list(violations(module, source))


def test_importing_the_package_and_its_models_loads_no_plotting_or_notebook_library():
    models = ", ".join(f"railmodels.models.{name}" for name in ("crack", "grouping", "lcc", "risk", "rail"))
    code = f"import sys, railmodels, {models}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "railmodels.models.rail" in loaded
    assert not DISPLAY_LIBRARIES & set(loaded)
