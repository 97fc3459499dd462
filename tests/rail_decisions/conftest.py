import tomllib

import pandas as pd
import pytest

from railmodels.models.rail import Catalogue


@pytest.fixture(scope="session")
def thesis(root):
    return Catalogue(**tomllib.loads((root / "data/rail_decisions/decisions.toml").read_text()))


@pytest.fixture(scope="session")
def small(thesis):
    """UIC54 with 7 heights, 4 widths and 12 ages, which general methods solve at once."""
    sizes = {"height_limit": 152, "width_limit": 66, "life_years": 12, "bathtub_a": 0.5, "grinding_depth_mean": 2}
    return thesis.with_inputs("UIC54", **sizes, wear_linear=0.03, width_wear=0.01, grinding_cost=6000, discount=0.97)


@pytest.fixture(scope="session")
def sections():
    def make(*rows, **columns):
        frame = pd.DataFrame(rows, columns=["profile", "height_mm", "width_mm", "mgt", "damaged"])
        return frame.assign(section=[f"s{i}" for i in range(len(frame))], **columns)

    return make
