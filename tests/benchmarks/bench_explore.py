"""The time from a slider's move to its new picture, without the browser: the model, the figure and its PNG.

Each slider of notebook 10 is moved to both of its ends. The median move is reported for each model.
"""

import statistics
from functools import partial
from pathlib import Path
from unittest.mock import patch

from harness import best_time, report

from railmodels.compendium import _notebook
from railmodels.compendium._settings import _Settings
from railmodels.compendium.workspace import Workspace
from railmodels.plots import explore


def main():
    boxes, box = [], explore.widgets.VBox
    with (
        patch.object(explore, "display"),
        patch.object(explore.widgets, "VBox", lambda parts: boxes.append(parts) or box(parts)),
    ):
        _notebook.compute("10_explore", {}, _Settings(Workspace(Path(__file__).resolve().parents[2])))
    for name, parts in zip(["crack", "grouping", "ranking", "risk", "rail"], boxes, strict=True):
        moves = []
        for slider in parts[:-2]:
            start = slider.index
            for index in {0, len(slider.options) - 1} - {start}:
                moves.append(best_time(partial(setattr, slider, "index", index), repeats=1))
                slider.index = start
        report(f"Redraw, {name}", statistics.median(moves), "s", at_most=0.5)


if __name__ == "__main__":
    main()
