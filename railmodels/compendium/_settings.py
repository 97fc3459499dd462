"""How a notebook is being run."""

import os
from dataclasses import dataclass
from pathlib import Path

from railmodels.compendium.workspace import Workspace, for_notebook


@dataclass(frozen=True)
class _Settings:
    """A kernel gets these from its environment, and in-process code as `_settings`."""

    workspace: Workspace
    out: Path | None = None
    figures: str = "keep"  # what to do about figures/: write, refresh, check or keep
    judge: bool = True  # False where the cells that check claims are skipped
    report: bool = True  # whether `out` gets report.html
    workbook: bool = True  # and tables.xlsx

    def environment(self) -> dict[str, str]:
        return {
            "RAILMODELS_ROOT": str(self.workspace.root),
            "RAILMODELS_OUT": str(self.out or ""),
            "RAILMODELS_FIGURES": self.figures,
        }

    @staticmethod
    def of(workspace: Workspace, out: Path | None = None) -> "_Settings":
        figures = "keep" if workspace.installed else os.environ.get("RAILMODELS_FIGURES", "write")
        return _Settings(workspace, out, figures)

    @staticmethod
    def from_environment() -> "_Settings":
        out = os.environ.get("RAILMODELS_OUT")
        return _Settings.of(for_notebook(), Path(out) if out else None)
