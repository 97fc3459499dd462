import runpy
from pathlib import Path

import pytest

from railmodels.tables import read_table
from railmodels.tables.schemas.lcc import PROJECTS

_portfolios = runpy.run_path(str(Path(__file__).with_name("portfolios.py")))


@pytest.fixture(scope="session")
def costs():
    return _portfolios["COSTS"]


@pytest.fixture(scope="session")
def random_portfolio():
    return _portfolios["random_portfolio"]


@pytest.fixture
def shipped():
    return read_table(_portfolios["DATA"] / "examples/projects_invented.csv", PROJECTS)


@pytest.fixture(scope="session")
def project():
    """A project that saves `saving` in its one year of life, unless other columns say otherwise."""

    def make(name="A", cost=10, saving=0, **columns):
        saved = {"maintenance_cost": saving, "maintenance_reduction": 1} if saving else {}
        return {"project": name, "cost": cost, "residual_life": 1} | saved | columns

    return make


@pytest.fixture(scope="session")
def by_hand():
    """Benefit, cost and payments of a project that waits `delay` years, by stepping through the years."""

    def appraise(row, rate, delay):
        row = {name: value for name, value in row.items() if value == value}
        life, benefit = int(row["residual_life"]), 0
        for kind in ("safety", "punctuality", "maintenance"):
            without = today = row.get(f"{kind}_cost", 0)
            with_project = None
            for year in range(1, life + 1):
                if year == delay + 1:
                    with_project = (today if row["restores"] else without) * (1 - row[f"{kind}_reduction"])
                if with_project is not None:
                    benefit += (without - with_project) / (1 + rate) ** year
                    with_project *= 1 + row[f"{kind}_growth_with"]
                without *= 1 + row[f"{kind}_growth"]
        left = row["residual_life_with"] * (1 if row["restores"] else 1 - delay / life)
        for k in range(int(row.get("renewals", 60 if "renewal_interval" in row else 1))):
            later = k * row.get("renewal_interval", 0)
            benefit += row["renewal_cost"] * ((1 + rate) ** -(life + later) - (1 + rate) ** -(delay + left + later))
        due = [(delay, row["cost"]), (delay + 1, row.get("cost_year_2", 0))]
        due.append((delay + int(row.get("repeat_after", 0)), row.get("repeat_cost", 0)))
        return benefit, sum(amount / (1 + rate) ** year for year, amount in due), due

    return appraise
