"""Reading, executing and tidying one notebook."""

import ast
import base64
import io
import json
import os
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from railmodels._files import write_bytes
from railmodels.compendium._settings import _Settings
from railmodels.compendium.display import _HIDDEN
from railmodels.compendium.parameters import _cell_source, _current, _portable, declared
from railmodels.compendium.study import Study
from railmodels.compendium.workspace import _BUNDLED, _PACKAGE, Workspace
from railmodels.errors import InputError

_WIDGET = "application/vnd.jupyter.widget-view+json"


def environment() -> dict[str, str]:
    """What a process that runs notebooks needs in its environment."""
    # Runs go side by side, so threads inside one would only compete.
    variables = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if not _BUNDLED.is_dir():  # a checkout: its own code, whatever else is installed
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    return variables


def read(path: Path) -> Any:
    """A notebook as plain JSON, with each cell's source as one string."""
    try:
        notebook = json.loads(path.read_text(encoding="utf-8"))
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a notebook") from None
    return notebook


def write(notebook: Any, path: Path) -> None:
    import nbformat

    write_bytes(path, (nbformat.writes(notebook) + "\n").encode())


def write_defaults(workspace: Workspace, name: str) -> None:
    """Write a notebook's parameters cell from its declared parameters."""
    import nbformat

    notebook = nbformat.from_dict(read(workspace.notebook(name)))
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = _cell_source(declared(workspace, name))
    write(notebook, workspace.notebook(name))


def cell_values(notebook: Any) -> dict[str, Any]:
    """The values in a notebook's parameters cell, as far as they are literals."""
    values = {}
    for cell in notebook["cells"]:
        if "parameters" in cell["metadata"].get("tags", ()):
            with suppress(SyntaxError):  # running the notebook will report it
                for node in ast.parse(cell["source"]).body:
                    with suppress(ValueError):
                        if isinstance(node, ast.Assign):
                            values[ast.unparse(node.targets[0])] = ast.literal_eval(node.value)
    return values


def computed(notebook: Any) -> dict[str, list[Any]]:
    """Each claim's recomputed value, its value from the printed inputs and its basis, as left in the outputs."""
    found = [output.get("metadata", {}).get("railmodels_claims", {}) for output in _outputs(notebook)]
    return {key: values for table in found for key, values in table.items()}


def carried(notebook: Any) -> dict[str, Any]:
    """The `results`, `answer` and `doubts` that `Study.finish` left in a notebook's outputs, if it was reached."""
    found = [output.get("metadata", {}).get("railmodels_run") for output in _outputs(notebook)]
    return next(filter(None, reversed(found)), {})


def pictures(notebook: Any) -> dict[str, tuple[bytes, str]]:
    """The PNG and caption of each figure that `Study.figure` left in a notebook's outputs, by file name."""
    return {
        about["file"]: (base64.b64decode("".join(output["data"]["image/png"])), about["alt"])
        for output in _outputs(notebook)
        if "file" in (about := output.get("metadata", {}).get("image/png", {}))
    }


def _outputs(notebook: Any) -> list[Any]:
    return [output for cell in notebook["cells"] for output in cell.get("outputs", ())]


def compute(name: str, values: Mapping[str, Any], settings: _Settings, everything: bool = False) -> Study:
    """Run the notebook's own cells in this process, without those tagged `display-only`."""
    namespace: dict[str, Any] = {"__name__": "__main__", "_settings": settings, "_given": list(values)}
    for cell in read(settings.workspace.notebook(name))["cells"]:
        tags = cell["metadata"].get("tags", ())
        if cell["cell_type"] == "code" and (everything or "display-only" not in tags):
            exec(compile(cell["source"], f"<{name}>", "exec"), namespace)
        if "parameters" in tags:
            namespace.update(values)
    return namespace["study"]


def compute_quietly(name: str, values: Mapping[str, Any], settings: _Settings) -> Study:
    """`compute`, with nothing shown, and with errors as `execute` gives them."""
    token = _HIDDEN.set(True)
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            return compute(name, values, settings)
    except (Exception, SystemExit) as failure:
        raise as_error(type(failure).__name__, str(failure)) from None
    finally:
        _HIDDEN.reset(token)


def execute(
    name: str,
    values: Mapping[str, Any],
    settings: _Settings,
    progress: bool = False,
    stop: threading.Event | None = None,
    **engine: Any,
) -> tuple[Any, Exception | None]:
    """Run a notebook through papermill, by default in a new kernel. Return it, and the error that stopped it.

    Another thread can end the run by setting `stop`.
    """
    import nbformat
    import papermill

    values = _current(declared(settings.workspace, name), values)
    source = nbformat.from_dict(read(settings.workspace.notebook(name)))
    for cell in source.cells:
        if cell.cell_type == "code":  # a stored output must never pass for a new one
            cell.outputs, cell.execution_count = [], None
    with tempfile.TemporaryDirectory(prefix="railmodels-") as scratch:
        executed, error = Path(scratch) / "executed.ipynb", None
        try:
            papermill.execute_notebook(
                source,
                executed,
                {key: _portable(value) for key, value in values.items()},
                kernel_name="python3",
                progress_bar=progress,
                request_save_on_cell_execute=False,
                **(engine or {"kernel_manager_class": _kernel(settings, Path(scratch), stop), "iopub_timeout": 60}),
            )
        except papermill.PapermillExecutionError as failure:
            error = as_error(failure.ename, failure.evalue)
        except RuntimeError as failure:  # the kernel died, or never started
            error = as_error(type(failure).__name__, str(failure))
        return _tidy(nbformat.read(executed, as_version=4) if executed.exists() else source), error


class NotebookError(Exception):
    """A notebook stopped for a reason other than bad input."""


def as_error(kind: str, message: str) -> Exception:
    return InputError(message) if kind == "InputError" else NotebookError(f"{kind}: {message}")


def _kernel(settings: _Settings, scratch: Path, stop: threading.Event | None) -> type:
    """A manager for a kernel of this very Python, so that none has to be registered."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    argv = [sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}"]
    argv += ["--HistoryManager.enabled=False", "--InteractiveShellApp.ignore_cwd=True", "--log-level=CRITICAL"]
    # A spec expands "$name" in its environment, and "$$" is how it spells a dollar sign.
    variables = {key: value.replace("$", "$$") for key, value in (environment() | settings.environment()).items()}
    spec = KernelSpec(argv=argv, env=variables, language="python", display_name="railmodels")

    class Manager(AsyncKernelManager):
        kernel_spec = spec

        def __init__(self, **options: Any) -> None:
            # Kernels that start together can clash on TCP ports, but not on socket files, whose paths must be short.
            if os.name == "posix" and len(os.fsencode(scratch)) < 90:
                options |= {"transport": "ipc", "ip": str(scratch / "k")}
            super().__init__(**options)
            if stop:
                threading.Thread(target=self.end_on, args=[stop], daemon=True).start()

        def end_on(self, event: threading.Event) -> None:
            event.wait()
            while scratch.exists():  # as long as the run lasts: its kernel may not have started yet
                if process := getattr(self.provisioner, "process", None):
                    process.kill()
                time.sleep(0.1)

    return Manager


def _tidy(notebook: Any) -> Any:
    """Drop the timings, paths and versions that would make two runs differ."""
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop(_WIDGET, None)  # a widget dies with its kernel; its text stays
    return notebook
