"""nbval ignores images, so under it a notebook compares its figures with figures/ instead of writing them."""

import os
from pathlib import Path

if (Path(__file__).parents[1] / "figures").is_dir():
    os.environ["RAILMODELS_FIGURES"] = "check"
