"""The `railmodels` command."""

import argparse
import io
import json
import shlex
import signal
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from railmodels import __version__
from railmodels.compendium import _catalogue, claims, run, workspace
from railmodels.errors import DoubtWarning, InputError
from railmodels.words import shortened

_MOST_LINES = 20
_WARNED = 3  # the exit code under --strict
_READER_OPTIONS = ("decimal", "encoding", "sheet")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 on a failure, 2 for bad input, 3 on a warning under --strict and 130 after Ctrl-C."""
    if arguments is None:  # as the program, tidy up after a plain kill as after Ctrl-C
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows code page has no Greek letters
            sys.stdout.reconfigure(errors="replace")
    try:
        rest, parameters = _take_parameters(sys.argv[1:] if arguments is None else arguments)
        options = _parser().parse_args(rest)
        if parameters and "p" not in options:
            raise InputError(f"{options.command} takes no -p; run and sweep do")
        options.p = parameters
        return options.action(options)
    except (InputError, OSError, run.NotebookError) as error:
        print(f"railmodels: {error}", file=sys.stderr)
        return 1 if isinstance(error, run.NotebookError) else 2
    except KeyboardInterrupt:
        print("railmodels: interrupted", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="railmodels", description="Run the railway maintenance compendium.")
    parser.add_argument("--version", action="version", version=f"railmodels {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(action: Any, names: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(action.__name__[1:], help=action.__doc__, description=action.__doc__)
        sub.set_defaults(action=action)
        if names == "many":
            sub.add_argument("names", nargs="*", metavar="NAME", help="notebooks (default: all)")
        elif names:
            sub.add_argument("name", metavar="NAME", help="a notebook, with or without its number")
        if names == "to run":
            sub.add_argument("--strict", action="store_true", help=f"exit with {_WARNED} if there is a warning")
            sub.add_argument("-p", nargs=2, metavar=("KEY", "VALUE"), help="set a parameter; may be repeated")
        return sub

    command(_list)
    command(_describe, "one")
    command(_template, "one").add_argument("--out", default=".", metavar="DIR", help="default: the current folder")
    command(_reproduce, "many").add_argument("--out", default="build", metavar="DIR", help="default: build")
    one = command(_run, "to run")
    one.add_argument("--out", metavar="DIR", help="default: results/NAME")
    one.add_argument("--results-only", action="store_true", help="draw no figures, and write no report or notebook")
    sweep = command(_sweep, "to run")
    cases = sweep.add_mutually_exclusive_group(required=True)
    cases.add_argument(
        "--grid",
        nargs="+",
        action="extend",
        metavar="KEY=A,B,C",
        help="values, or a range START:STOP:STEP with both ends",
    )
    cases.add_argument("--cases", metavar="FILE", help="a table with a column a parameter and a row a case")
    sweep.add_argument("--results-only", action="store_true", help="draw no figures and keep no notebooks")
    sweep.add_argument("--jobs", type=int, metavar="N", help="cases at a time (default: one a core)")
    sweep.add_argument("--timeout", type=float, default=600, metavar="SECONDS", help="for each case (default: 600)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    for option in _READER_OPTIONS:
        sweep.add_argument(f"--{option}", help="settles an ambiguous file of cases")
    sweep.add_argument("--out", metavar="DIR", help="default: results/sweep_NAME")
    command(_init).add_argument("folder", metavar="DIR")
    command(_refresh, "many").add_argument(
        "--defaults", action="store_true", help="first write each parameters cell from the declared defaults"
    )
    return parser


def _take_parameters(arguments: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Take out each `-p KEY VALUE`, since argparse reads a value such as -2e-5 as an option."""
    rest, pairs, words = [], [], iter(arguments)
    for word in words:
        if word != "-p":
            rest.append(word)
            continue
        key, value = next(words, ""), next(words, None)
        if value is None or value == "-p" or value.startswith("--"):
            raise InputError(f"-p {key} needs a value, as in -p KEY VALUE")
        pairs.append((key, value))
    return rest, _once_each(pairs)


def _once_each(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{key} is given twice")
        found[key] = value
    return found


def _complain(lines: Sequence[str]) -> None:
    if lines:
        print(shortened(lines, _MOST_LINES), file=sys.stderr)


def _say_folder() -> None:
    found = workspace.find()
    whose = "the installed notebooks and data" if found.installed else "the notebooks and data"
    print(f"Used {whose} in {found.root}", file=sys.stderr)


def _list(options: argparse.Namespace) -> int:
    """list the notebooks, each with the question that it answers"""
    print(_catalogue.listing(workspace.find()))
    print("\nNext: railmodels describe NAME, railmodels template NAME, or railmodels run NAME")
    return 0


def _describe(options: argparse.Namespace) -> int:
    """show a notebook's parameters, file columns and results"""
    found = workspace.find()
    print(_catalogue.description(found, found.resolve(options.name)))
    return 0


def _template(options: argparse.Namespace) -> int:
    """write a spreadsheet to fill in, which runs as it is"""
    found = workspace.find()
    name = found.resolve(options.name)
    paths = _catalogue.template(found, name, Path(options.out))
    given = [word for key, path in paths.items() for word in ("-p", key, str(path))]
    words = ["sweep", name, "--cases", str(paths["cases"])] if "cases" in paths else ["run", name, *given]
    print(f"Wrote {', '.join(map(str, paths.values()))}. Each header explains itself in a comment.")
    print(f"The rows are only an example. Replace them with yours, then run:\n  railmodels {shlex.join(words)}")
    return 0


def _reproduce(options: argparse.Namespace) -> int:
    """recompute the publications, judge every claim and write the site"""
    outcome = run.reproduce(options.names, options.out)
    failed = [j for j in outcome.judgements if not j.holds]
    stopped = [f"{name} stopped. {error}" for name, error in outcome.errors.items() if "ClaimError" not in error]
    _complain([*stopped, *(f"{j.claim.id} ({j.claim.where}) fails: {j.problem}" for j in failed)])
    held = [j.claim for j in outcome.judgements if j.holds]
    _say_folder()
    tally = f": {claims._tally(held)}" if held else ""
    print(f"{len(held)} of {len(outcome.judgements)} claims earn their verdict{tally}.")
    print(f"Open {Path(options.out, 'index.html')}")
    return 0 if outcome.holds else 1


def _run(options: argparse.Namespace) -> int:
    """run one notebook with your own parameters or files"""
    name = workspace.find().resolve(options.name)
    out = options.out or Path("results", name)
    carried = run._run(name, options.p, out, sys.stderr.isatty(), options.results_only)
    print(json.dumps(carried["results"], indent=1), flush=True)  # alone on standard output, for programs
    _say_folder()
    if carried["answer"]:
        print("", *carried["answer"], "", sep="\n", file=sys.stderr)
    for level, message in carried["doubts"]:
        print(f"{level.capitalize()}: {message}", file=sys.stderr)
    wrote = f"Wrote the results and tables to {out}" if options.results_only else f"Open {Path(out, 'report.html')}"
    print(wrote, file=sys.stderr)
    return _WARNED if options.strict and any(level == "warning" for level, _ in carried["doubts"]) else 0


def _sweep(options: argparse.Namespace) -> int:
    """run one notebook over many cases, and resume if interrupted"""
    from railmodels.compendium.sweep import _default_folder, sweep

    if wrong := [axis for axis in options.grid or () if "=" not in axis]:
        raise InputError(f"--grid takes KEY=A,B,C or KEY=START:STOP:STEP, not {wrong[0]!r}")
    out = options.out or _default_folder(workspace.find().resolve(options.name))
    with warnings.catch_warnings(record=True, action="always", category=DoubtWarning) as caught:
        table = sweep(
            options.name,
            grid=options.grid and _once_each(axis.split("=", 1) for axis in options.grid),
            cases=options.cases,
            parameters=options.p,
            out=out,
            results_only=options.results_only,
            jobs=options.jobs,
            timeout=options.timeout,
            scheduler=options.scheduler,
            **{option: getattr(options, option) for option in _READER_OPTIONS},
        )
    _say_folder()
    warned = [line for each in caught if each.category is DoubtWarning for line in str(each.message).splitlines()]
    _complain([f"Warning: {line}" for line in warned])
    failed = table[table["status"] == "failed"]
    _complain([f"Case {row + 1} failed: {error}" for row, error in failed["error"].items()])
    print(f"{len(table) - len(failed)} of {len(table)} cases ok. Open {Path(out, 'index.html')}")
    return 1 if len(failed) else _WARNED if options.strict and warned else 0


def _init(options: argparse.Namespace) -> int:
    """copy the notebooks and data to a folder of your own"""
    print(f"Copied the notebooks, their data and the manual to {workspace.init(options.folder)}")
    return 0


def _refresh(options: argparse.Namespace) -> int:
    """rerun this folder's notebooks in place, storing their outputs and figures"""
    run.refresh(options.names, options.defaults)
    return 0
