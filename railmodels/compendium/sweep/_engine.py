"""A papermill engine whose kernel is the present process, which a worker has just forked for one case."""

import base64
import os
import traceback
from typing import Any

import nbformat
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from nbformat.v4 import new_notebook, new_output
from papermill.engines import Engine, papermill_engines
from traitlets.config import Config

from railmodels.compendium._settings import _Settings


class _Shell(InteractiveShell):
    def enable_gui(self, gui: Any = None) -> None:
        """There is no event loop, and inline figures need none."""

    def showtraceback(self, *_: Any, **__: Any) -> None:
        """The engine stores the error as an output."""


class _InProcess(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, context: _Settings, **_: Any) -> None:
        shell = _shell()
        shell.user_ns["_settings"] = context
        for index, cell in enumerate(nb_man.nb.cells):
            nb_man.cell_start(cell, index)
            failed = cell.cell_type == "code" and not _execute(shell, cell)
            if failed:
                nb_man.cell_exception(cell, cell_index=index)
            nb_man.cell_complete(cell, cell_index=index)
            if failed:
                break


def options(settings: _Settings) -> dict[str, Any]:
    """The arguments that make papermill use this engine."""
    papermill_engines.register("railmodels", _InProcess)
    return {"engine_name": "railmodels", "context": settings}


def warm_up() -> None:
    _shell()
    nbformat.validate(new_notebook())


def _shell() -> Any:
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    return _Shell.instance(config=Config({"HistoryManager": {"enabled": False}}))


def _execute(shell: Any, cell: Any) -> bool:
    with capture_output() as captured:
        result = shell.run_cell(cell.source, store_history=True)
    cell.execution_count = result.execution_count
    streams = {"stdout": captured.stdout, "stderr": captured.stderr}
    cell.outputs = [new_output("stream", name=name, text=text) for name, text in streams.items() if text]
    for shown in captured.outputs:
        data = {kind: base64.b64encode(v).decode() if isinstance(v, bytes) else v for kind, v in shown.data.items()}
        cell.outputs.append(
            nbformat.from_dict({"output_type": "display_data", "data": data, "metadata": shown.metadata})
        )
    if error := result.error_before_exec or result.error_in_exec:
        lines = getattr(error, "_render_traceback_", lambda: traceback.format_exception(error))()
        cell.outputs.append(new_output("error", ename=type(error).__name__, evalue=str(error), traceback=lines))
    return not error
