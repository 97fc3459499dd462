"""Each tool's example as a full run, and with --results-only. The better of two times, from the command's start."""

import tempfile

from harness import measure, report

from railmodels.compendium.workspace import find


def main():
    workspace = find()
    for name in workspace.names():
        if not workspace.is_paper(name) and name[:2] not in ("00", "10"):
            with tempfile.TemporaryDirectory() as out:
                command = ["-m", "railmodels", "run", name, "--out", out]
                full, quick = (
                    min(measure(*command, *flags)[0] for _ in range(2)) for flags in ([], ["--results-only"])
                )
            report(f"{name}: {full:.1f} s in full, {quick:.1f} s for results only", quick / full, "of it", at_most=0.5)


if __name__ == "__main__":
    main()
