"""A notebook's link to the compendium: its parameters come in, and its answer, doubts, claims and results go out."""

import ast
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from railmodels._files import load_toml, write_bytes, write_json
from railmodels.compendium import _figures, _verdicts, claims, parameters
from railmodels.compendium._report import Input, Report, file_name, value_text
from railmodels.compendium._settings import _Settings
from railmodels.compendium.claims import Claim, ClaimError, Judgement, Value
from railmodels.compendium.display import _YES_NO, _picture, _table, _texts, say
from railmodels.compendium.parameters import _is_frame, _portable
from railmodels.compendium.workspace import _notebook_folders
from railmodels.errors import DoubtWarning, InputError
from railmodels.words import listed

if TYPE_CHECKING:
    import pandas as pd

    from railmodels.tables import Schema

_NO_LABEL = {"currency": "cost units", "time_unit": "time units"}


class Study:
    """Checks and converts the parameters in `namespace`, the globals of notebook `name`.

    With the declared defaults a paper notebook is the reproduction. With anything else a run is a what-if, which
    judges no claim and leaves `figures/` alone.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self.name = name
        self._settings: _Settings = namespace.get("_settings") or _Settings.from_environment()
        workspace = self._settings.workspace
        self.data = workspace.data
        declared = parameters.declared(workspace, name)
        self._declared = {key: each for key, each in declared.items() if not each._is_former}
        injected = [*namespace.get("_given", ()), *_injected(namespace)]
        given = parameters._current(declared, parameters.check(declared, {key: namespace[key] for key in injected}))
        in_cell = {key: namespace[key] for key in self._declared if key in namespace and key not in given}
        values = given | parameters.check(declared, in_cell)
        values = {key: values[key] for key in self._declared if key in values}
        namespace.update(values)
        self.parameters = values | {old: values[new] for old, new in parameters._renamed(declared).items()}
        changed = [k for k, v in values.items() if _is_frame(v) or v != declared[k].convert(declared[k].default)]
        self._given = {*changed, *(key for key, value in given.items() if value is not None)}
        self.is_default = not changed
        self.own_data = any(declared[key].type == "file" for key in changed)
        self.results: dict[str, Any] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self._judged: dict[str, Judgement] = {}
        self._labels: dict[str, str] = {}
        self._unused: set[str] = set()
        self._report = Report()
        by_runner = "_settings" in namespace or os.environ.get("RAILMODELS_ROOT")
        if not by_runner and (workspace.installed or _notebook_folders()):
            say("*The parameters' defaults and the data are those in {folder}.*", folder=workspace.root)
        if changed and self._claims:
            texts = {key: (file_name if declared[key].type == "file" else value_text)(values[key]) for key in changed}
            say(
                "**This is a what-if**, with {changes}. No claim is judged, and `figures/` is left alone.",
                changes=", ".join(f"{key} = {text}" for key, text in texts.items()),
            )

    # Inputs

    def toml(self, path: str) -> dict[str, Any]:
        """A TOML file under `data/`."""
        return load_toml(self.data / path)

    def read(
        self,
        parameter: str,
        schema: "Schema",
        shipped: str,
        reader: "Callable[..., pd.DataFrame] | None" = None,
        **options: Any,
    ) -> "pd.DataFrame":
        """The user's table if `parameter` gives one, else the `shipped` file under `data/`.

        `reader` stands in for `read_table`. Its doubts about a user's table become this run's.
        """
        from railmodels.tables import read_table

        source = self.parameters[parameter]
        if source is not None:
            options = {o.name: self.parameters.get(o.name, o.default) for o in parameters._READER} | options
        with warnings.catch_warnings(action="ignore", category=DoubtWarning):
            frame = (reader or read_table)(self.data / shipped if source is None else source, schema, **options)
        name = file_name(self.data / shipped if source is None else source)
        name = parameter if _is_frame(source) else name
        self.warn(*(f"{name}: {message}" for message in frame.attrs.get("warnings", ())))
        if source is not None:
            self.note(*(f"{name}: {message}" for message in frame.attrs.get("notes", ())))
        frame.attrs["heeded"] = True
        return frame

    def given(self, parameter: str) -> bool:
        """Whether the user set this parameter, even to its default."""
        return parameter in self._given

    def unused(self, *parameters: str) -> None:
        """Say that these parameters play no part in this run, so that the report does not show their defaults."""
        self._unused.update(parameters)

    def label(self, parameter: str, found: str | None = None) -> str:
        """A unit or currency: the user's, else the one `found` in their file, else the default for the example."""
        value = self.parameters.get(parameter)
        if not self.given(parameter):
            value = found or (None if self.own_data else value)
        self._labels[parameter] = str(value or _NO_LABEL.get(parameter, "units"))
        return self._labels[parameter]

    # The answer and its doubts

    def warn(self, *messages: str) -> None:
        """Say that the answer may be wrong, why, and what to do about it."""
        self._doubt("warning", messages)

    def note(self, *messages: str) -> None:
        """Say what was assumed."""
        self._doubt("note", messages)

    def heed(self, *sources: Any) -> None:
        """Pass on the `warnings` and `notes` of results, or of tables that hold them in their `attrs`."""
        for source in sources:
            if _is_frame(source):
                found = {} if source.attrs.get("heeded") else source.attrs
            else:
                found = {kind: getattr(source, kind, ()) for kind in ("warnings", "notes")}
            self.warn(*found.get("warnings", ()))
            self.note(*found.get("notes", ()))

    def warn_defaults(self, *names: str) -> None:
        """Name those of these parameters that were left at their defaults: with a user's file, in a warning each."""
        left = [self._input(name) for name in names if not self.given(name)]
        if self.own_data:
            self.warn(
                *(
                    f"{each.parameter.name} was not given, so the example's {value_text(each.value)} stands in for "
                    f"yours. The answer depends on it, so give your own: {_lower(each.parameter.meaning)}"
                    for each in left
                )
            )
        elif left and not self.is_default:
            values = (f"{each.parameter.name} ({each.text})" for each in left)
            self.note(f"The answer also rests on the example's {listed(values, len(left))}, which you did not give.")

    def answer(self, sentence: str, *details: str) -> None:
        """Show the decision, as plain text, with the warnings and notes so far. It also leads the report."""
        self._report.answer = [_sentence(text) for text in (sentence, *details) if text]
        self._report.show(self._report.answer)

    def action_table(
        self,
        frame: "pd.DataFrame | None",
        title: str,
        headers: Mapping[str, str] | None = None,
        rows: int = 20,
        digits: int = 4,
    ) -> None:
        """Show a table to act on, here and in the report: the columns in `headers`, under those words."""
        if frame is None or frame.empty:
            return
        if headers:
            frame = frame if set(headers) <= set(frame.columns) else frame.reset_index()
            frame = frame[list(headers)].set_axis(list(headers.values()), axis="columns")
        header, cells, footer = _texts(frame, digits, rows, False if headers else None)
        cells = [[_YES_NO.get(cell, cell) for cell in row] for row in cells]
        self._report.tables.append((title, header, cells, footer))
        say("**{title}**", title=title)
        _table(header, cells, footer)

    def figure(self, name: str, figure: Any, caption: str, report: bool = True) -> None:
        """Show a figure, unless it is None, and keep it as `PREFIX_name.png`. The first three go in the report."""
        if figure is None:
            return
        origin = f"{self.name}.ipynb" + (" · what-if" if self._claims and not self.is_default else "")
        png = _figures.render(figure, origin, caption)
        file = f"{self._settings.workspace._prefix(self.name)}_{name}.png"
        _picture(file, png, caption)
        if report:
            self._report.figures.append((png, caption))
        if self._settings.out:
            write_bytes(self._settings.out / "figures" / file, png)
        if self.is_default:
            _figures.store(self._settings.workspace.root / "figures" / file, png, self._settings.figures)

    # Claims

    def published(self, claim: str) -> Any:
        """The published value of one of this notebook's claims."""
        return self._claim(claim).value

    def verdict(self) -> None:
        """Show the ledger's verdict on the headline result. `finish` fails unless the notebook has earned it."""
        _verdicts.headline(list(self._claims.values()), self._judged if self.is_default else {})

    def record(
        self, computed: Mapping[str, Any], as_printed: Mapping[str, Any] | None = None, basis: str = "printed"
    ) -> None:
        """Record recomputed values by claim id. `as_printed` holds those that the printed inputs give.

        `basis` says what they were computed from: printed, consistency, corrected or calibrated. It caps the verdict.
        """
        if basis not in claims._BASES:
            raise InputError(f"basis must be one of {', '.join(claims._BASES)}, not {basis!r}")
        for key, value in computed.items():
            self._judged[key] = Judgement(self._claim(key), _scalar(value), _scalar((as_printed or {}).get(key)), basis)

    def check(
        self, computed: Mapping[str, Any], as_printed: Mapping[str, Any] | None = None, basis: str = "printed"
    ) -> None:
        """Record values, and list them beside the published ones."""
        if self.is_default or self._settings.workspace.is_paper(self.name):
            self.record(computed, as_printed, basis)
            _verdicts.claim_list([self._judged[key] for key in computed], self.is_default)
        else:
            say("*A what-if is not compared with the publication.*")

    def table(self, layout: "pd.DataFrame", caption: str, digits: int = 6) -> None:
        """Show a published table. A cell that holds a claim's id shows the published value, ours and the verdict."""
        _verdicts.published_table(layout, caption, self._judgements(), self.is_default, digits)

    def shortfalls(self) -> None:
        """Show the claims that do not follow from the printed inputs, grouped by their reason."""
        _verdicts.reasons(list(self._claims.values()))

    def finish(
        self, results: Mapping[str, Any] | None = None, tables: "Mapping[str, pd.DataFrame] | None" = None
    ) -> None:
        """Show the results, hand them and the tables to the runner, and fail unless every claim holds."""
        self.results = {key: _finite(_scalar(value)) for key, value in (results or {}).items()}
        self.results.setdefault("warnings", len(self._report.messages("warning")))
        self.tables = dict(tables or {})
        self._report.show()
        judged = self._judgements() if self.is_default and self._settings.judge else {}
        values = {key: [_portable(j.computed), _portable(j.as_printed), j.basis] for key, j in judged.items()}
        # The values travel in the output's metadata, where they keep every digit and nbval does not compare them.
        carried = {"railmodels_run": self._carried(), "railmodels_claims": values}
        _table(*_texts(self.results, 6, len(self.results), None), metadata=carried)
        if self._settings.out:
            self._write()
        if failed := [j for j in judged.values() if not j.holds]:
            raise ClaimError("\n".join(f"{j.claim.id}: {j.problem}" for j in failed))

    def _write(self) -> None:
        from railmodels.compendium import _catalogue
        from railmodels.tables import write_table
        from railmodels.tables._xlsx import write_workbook

        out, inputs = self._settings.out, [self._input(key) for key in self._declared if key in self.parameters]
        assert out
        write_json(out / "results.json", self.results)
        own = self._report.frames(inputs)
        tables = self.tables | {name: frame for name, frame in own.items() if name not in self.tables}
        try:
            for name, frame in tables.items():
                write_table(frame, out / f"{name}.csv")
        except InputError as error:  # a full disk is no fault of the inputs, so a sweep must try the case again
            raise OSError(str(error)) from None
        if self._settings.workbook:
            write_workbook(tables, out / "tables.xlsx")
        if self._settings.report:
            title = _catalogue.opening(self._settings.workspace, self.name)[0]
            self._report.write(out / "report.html", self.name, title, inputs, self.results)

    def _carried(self) -> dict[str, Any]:
        return {"results": self.results, "answer": self._report.answer, "doubts": self._report.rows()}

    def _doubt(self, level: str, messages: Iterable[str]) -> None:
        for message in filter(None, messages):
            self._report.doubts.setdefault(_sentence(message), level)
        if self._report.answer:  # too late to stand with the answer
            self._report.show()

    def _input(self, name: str) -> Input:
        parameter, source = self._declared[name], "yours" if self.given(name) else "default"
        labels = {key: self._labels.get(key) or self.label(key) for key in re.findall(r"\{(\w+)\}", parameter.unit)}
        value = self._labels.get(name, self.parameters[name])
        return Input(parameter, value, source, parameter._unit(labels), name not in self._unused)

    def _judgements(self) -> dict[str, Judgement]:
        return {key: self._judged.get(key, Judgement(claim)) for key, claim in self._claims.items()}

    @cached_property
    def _claims(self) -> dict[str, Claim]:
        return {claim.id: claim for claim in claims.load(self.data, self.name) if claim.notebook == self.name}

    def _claim(self, claim: str) -> Claim:
        if claim not in self._claims:
            raise InputError(f"The ledger has no claim {claim!r} for {self.name}")
        return self._claims[claim]


def _injected(namespace: Mapping[str, Any]) -> list[str]:
    """The names that papermill injected. It only warns of a wrong one, so we look for its cell in the history."""
    cells = [cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n")]
    assigned = [node for cell in cells[-1:] for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
    return [ast.unparse(node.targets[0]) for node in assigned]


def _sentence(text: str) -> str:
    """On one line, with no character that could steer a terminal, and with a full stop."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if line.endswith((".", "?", "!")) else f"{line}."


def _lower(text: str) -> str:
    return text[:1].lower() + text[1:] if text[1:2].islower() or text[1:2] == " " else text


def _scalar(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _finite(value: Value | None) -> Value | None:
    return None if isinstance(value, float) and not math.isfinite(value) else value
