"""A notebook's link to the compendium: its parameters come in, and its figures, claims and results go out."""

import ast
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railmodels._files import write_bytes, write_json
from railmodels.compendium import _figures, claims, parameters
from railmodels.compendium.claims import Claim, ClaimError, Judgement, Value
from railmodels.compendium.display import _cell, _picture, _table, say, show
from railmodels.compendium.workspace import Workspace, find
from railmodels.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from railmodels.tables import Schema


@dataclass(frozen=True)
class _Settings:
    """How a notebook is being run. A kernel gets them from its environment, and in-process code as `_settings`."""

    workspace: Workspace
    out: Path | None = None
    figures: str = "keep"  # what to do about figures/: write, check or keep
    judge: bool = True  # False where the cells that check claims are skipped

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
        root, out = os.environ.get("RAILMODELS_ROOT"), os.environ.get("RAILMODELS_OUT")
        # JupyterLab and nbval start a kernel in notebooks/, and papermill where the user is.
        workspace = Workspace(Path(root)) if root else find(Path.cwd(), Path.cwd().parent)
        return _Settings.of(workspace, Path(out) if out else None)


class Study:
    """Checks and converts the parameters in `namespace`, the globals of notebook `name`.

    With the declared defaults the run is the reproduction. With anything else it is a what-if, which skips the claims
    and leaves `figures/` alone.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self.name = name
        self._settings: _Settings = namespace.get("_settings") or _Settings.from_environment()
        self.data = self._settings.workspace.data
        declared = parameters.declared(self._settings.workspace, name)
        given = [*_injected(namespace), *(key for key in declared if key in namespace)]
        self.parameters = parameters.check(declared, {key: namespace.get(key) for key in given})
        namespace.update(self.parameters)
        changed = {
            key: value
            for key, value in self.parameters.items()
            if value != declared[key].convert(declared[key].default)
        }
        self.is_default = not changed
        self.results: dict[str, Any] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self._judged: dict[str, Judgement] = {}
        if changed:
            say(
                "**This is a what-if**, with {changes}. The claims are skipped and `figures/` is left alone.",
                changes=", ".join(f"{key} = {_cell(value, 12)}" for key, value in changed.items()),
            )

    def toml(self, path: str) -> dict[str, Any]:
        """A TOML file under `data/`."""
        return parameters._load_toml(self.data / path)

    def read(self, parameter: str, schema: "Schema", shipped: str, **options: Any) -> "pd.DataFrame":
        """The user's file if `parameter` names one, else the `shipped` file under `data/`."""
        from railmodels.tables import read_table

        if self.parameters[parameter] is None:
            return read_table(self.data / shipped, schema)
        reader = {option.name: self.parameters.get(option.name, option.default) for option in parameters._READER}
        frame = read_table(self.parameters[parameter], schema, **reader, **options)
        for note in frame.attrs.get("notes", ()):
            say("*{file}:* {note}", file=Path(self.parameters[parameter]).name, note=note)
        return frame

    def published(self, claim: str) -> Any:
        """The published value of one of this notebook's claims."""
        return self._claim(claim).value

    def figure(self, name: str, figure: Any, caption: str) -> None:
        """Show a figure, and keep it as `NN_name.png`."""
        origin = f"{self.name}.ipynb" + ("" if self.is_default else " · what-if")
        png, file = _figures.render(figure, origin, caption), f"{self.name.split('_')[0]}_{name}.png"
        _picture(file, png, caption)
        if self._settings.out:
            write_bytes(self._settings.out / "figures" / file, png)
        if self.is_default:
            _figures.store(self._settings.workspace.root / "figures" / file, png, self._settings.figures)

    def check(self, computed: Mapping[str, Any], as_printed: Mapping[str, Any] | None = None) -> None:
        """Record recomputed values by claim id, and show them beside the published ones."""
        if not self.is_default:
            say("*A what-if is not compared with the publication.*")
            return
        printed = as_printed or {}
        judged = [
            Judgement(self._claim(key), _scalar(value), _scalar(printed.get(key))) for key, value in computed.items()
        ]
        self._judged |= {j.claim.id: j for j in judged}
        # The values travel in the output's metadata, where nbval does not compare their last bits.
        values = {j.claim.id: [parameters._portable(j.computed), parameters._portable(j.as_printed)] for j in judged}
        columns = {
            "where": [j.claim.where for j in judged],
            "claim": [j.claim.what for j in judged],
            "published": [j.claim.printed for j in judged],
            "recomputed": [j.claim.format(j.computed) for j in judged],
            "as printed": [j.claim.format(j.as_printed) for j in judged],
            "tolerance": ["" if j.claim.tolerance is None else f"{j.claim.tolerance:g}" for j in judged],
            "gap": [_gap(j) for j in judged],
            "verdict": [j.claim.verdict if j.holds else f"FAILS: {j.problem}" for j in judged],
        }
        columns = {name: cells for name, cells in columns.items() if any(cells)}
        rows = list(zip(*columns.values(), strict=True))
        _table(list(columns), rows, [f"claim-{j.claim.id}" for j in judged], metadata={"railmodels_claims": values})

    def shortfalls(self) -> None:
        """Show the claims that are not simply reproduced, grouped by their reason."""
        groups: dict[tuple[str, str], list[Claim]] = {}
        for claim in self._claims.values():
            if claim.verdict != "reproduced":
                groups.setdefault((claim.verdict, claim.note), []).append(claim)
        rows = [
            [verdict, str(len(group)), "; ".join(dict.fromkeys(claim.where for claim in group)), note]
            for (verdict, note), group in groups.items()
        ]
        _table(["verdict", "claims", "where", "why"], rows, [group[0]._reason for group in groups.values()])

    def finish(
        self, results: Mapping[str, Any] | None = None, tables: "Mapping[str, pd.DataFrame] | None" = None
    ) -> None:
        """Show the results, hand them and the tables to the runner, and fail unless every claim holds."""
        self.results = {key: _finite(_scalar(value)) for key, value in (results or {}).items()}
        self.tables = dict(tables or {})
        if self.results:
            show(self.results)
        judged = []
        if self.is_default and self._settings.judge:
            judged = [self._judged.get(key, Judgement(claim)) for key, claim in self._claims.items()]
        if out := self._settings.out:
            from railmodels.tables import write_table

            write_json(out / "results.json", self.results)
            for name, frame in self.tables.items():
                write_table(frame, out / f"{name}.csv")
        if failed := [j for j in judged if not j.holds]:
            raise ClaimError("\n".join(f"{j.claim.id}: {j.problem}" for j in failed))

    @cached_property
    def _claims(self) -> dict[str, Claim]:
        return {claim.id: claim for claim in claims.load(self.data, self.name)}

    def _claim(self, claim: str) -> Claim:
        if claim not in self._claims:
            raise InputError(f"The ledger has no claim {claim!r} for {self.name}")
        return self._claims[claim]


def _injected(namespace: Mapping[str, Any]) -> list[str]:
    """The names that papermill injected. It only warns of a wrong one, so we look for its cell in the history."""
    cells = [cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n")]
    assigned = [node for cell in cells[-1:] for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
    return [ast.unparse(node.targets[0]) for node in assigned]


def _scalar(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _finite(value: Value | None) -> Value | None:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _gap(judgement: Judgement) -> str:
    published, computed = judgement.claim.value, judgement.computed
    if judgement.claim.verdict != "differs" or not isinstance(published, float) or isinstance(computed, str | None):
        return ""
    return judgement.claim.format(round(computed - published, 12))
