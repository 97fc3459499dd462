"""What the chapter prints about its bogie."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from railmodels._files import load_toml
from railmodels.models import grouping
from railmodels.papers import _data
from railmodels.papers._edited import data_file
from railmodels.tables import read_table
from railmodels.tables.schemas.grouping import COMPONENTS
from railmodels.words import listed, summary

_FOLDER = "vatn_rail_industry"


@dataclass(frozen=True, eq=False, repr=False)
class Inputs:
    """The bogie, in euros and million km."""

    components: pd.DataFrame  # Table 21.2: component, planned_cost, unplanned_cost, mttf, shape
    described: pd.DataFrame  # Table 21.1: component, name, failure_type
    intervals: pd.Series  # each component's x*, to the three decimals of Table 21.3
    setup_cost: float
    horizon: float
    group_size: float
    failure_at: float

    def problem(
        self, components: pd.DataFrame | None = None, failure_model: str = "renewal", end_of_horizon: str = "retire"
    ) -> grouping.Problem:
        """The printed components, or others, with the chapter's set-up cost and horizon."""
        return grouping.make_problem(
            self.components if components is None else components,
            setup_cost=self.setup_cost,
            horizon=self.horizon,
            failure_model=failure_model,
            end_of_horizon=end_of_horizon,
        )

    @property
    def engine(self) -> int:
        """The position of the diesel engine, whose job is by far the dearest."""
        return int(self.components["planned_cost"].argmax())

    @property
    def implied_mttf(self) -> pd.Series:
        """The MTTFs that give the printed intervals. An interval is proportional to its MTTF."""
        unit = self.problem(self.components.assign(mttf=self.horizon), "corrected")
        return self.horizon * self.intervals / grouping.intervals(unit, self.group_size)["interval"]

    @property
    def contradicted(self) -> pd.Series:
        """True for the rows whose printed MTTF is far from the one that their interval implies."""
        return (self.implied_mttf / self.components["mttf"] - 1).abs() > 0.1

    def calibrated(self) -> pd.DataFrame:
        """The components, with each contradicted MTTF calibrated to its interval.

        The engine's then contradicts the chapter's costs, which need the printed one.
        """
        return self.components.assign(mttf=self.components["mttf"].mask(self.contradicted, self.implied_mttf.round(2)))

    @property
    def caveat(self) -> str:
        """What to say wherever `calibrated()` is used."""
        rows = self.calibrated()[self.contradicted]
        return (
            f"This is Vatn's bogie, with the mean lives of components {listed(rows['component'])} calibrated to their "
            "printed intervals. That of the engine, component 7, then contradicts the chapter's own costs. "
            "Do not take these figures for a real bogie's."
        )

    def labels(self, calibrated: bool = False) -> dict[str, str]:
        """Each component's number and name, for a figure. With `calibrated`, those of `calibrated()` are marked."""
        names = self.described["component"] + " " + self.described["name"].str.partition(" (")[0]
        names += np.where(self.contradicted & calibrated, " (calibrated)", "")
        return dict(zip(self.described["component"], names, strict=True))

    def __repr__(self) -> str:
        values = {"components": len(self.components), "set-up cost, €": self.setup_cost}
        return summary("Vatn's bogie", values | {"horizon, million km": self.horizon})


def inputs(data: str | PathLike[str] | None = None) -> Inputs:
    """Load the chapter's printed inputs, from the folder `data` or else the usual one.

    Examples
    --------
    >>> from railmodels.models import grouping
    >>> bogie = inputs()
    >>> plan = grouping.heuristic_plan(bogie.problem(), bogie.group_size)
    >>> len(bogie.components), round(plan.cost / 1e6, 1)
    (20, 1.2)
    """
    folder = _data.folder(data) / _FOLDER
    with data_file(path := folder / "table_21_1_bogie_components.csv"):
        described = pd.read_csv(path, dtype=str)[["component", "name", "failure_type"]]
    components = read_table(folder / "table_21_2_bogie_costs.csv", COMPONENTS)
    components = components.drop(columns=["age", "present_interval"]).reset_index(drop=True)
    with data_file(path := folder / "claims_02.toml"):
        published = {claim["id"]: claim["published"] for claim in load_toml(path)["claim"]}
        # Table 21.3 repeats the intervals of Table 21.2, sorted and with one more decimal.
        order = np.argsort([float(published[f"bogie.interval.{row}"]) for row in described["component"]], kind="stable")
        intervals = pd.Series([float(published[f"bogie.due.{k + 1}"]) for k in order.argsort()])
    with data_file(path := folder / "bogie.toml"):
        return Inputs(components, described, intervals, **load_toml(path))
