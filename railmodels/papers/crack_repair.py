"""The case study of Dinmohammadi, Alkali and Shafiee (2017): a rail of the Iron Ore Line, in months, mm and SEK."""

from dataclasses import dataclass
from os import PathLike

import pandas as pd

from railmodels.compendium.workspace import _installed
from railmodels.models.crack import CrackModel, PowerLaw, Terms, best_age, evaluate
from railmodels.papers import _data
from railmodels.papers._edited import data_file

__all__ = ["Inputs", "inputs", "table_1"]

_INPUTS, _CORRECTIONS = "crack_repair/inputs.toml", "crack_repair/corrections.toml"


@dataclass(frozen=True)
class Inputs:
    """The rail as `printed`, the rail with our two `corrected` inputs, and the costs."""

    printed: CrackModel
    corrected: CrackModel
    planned_cost: float  # C₀, which the paper gives only in parts
    failure_extra_costs: tuple[float, ...]  # the values of η in Table 1
    max_age: float

    def terms(self, failure_extra_cost: float | None = None) -> Terms:
        """The paper's costs and age limit, by default with the greatest η of Table 1."""
        extra = max(self.failure_extra_costs) if failure_extra_cost is None else failure_extra_cost
        return Terms(self.planned_cost, extra, max_age=self.max_age)


def inputs(data: str | PathLike[str] | None = None) -> Inputs:
    """The inputs of the paper's section 5.

    Parameters
    ----------
    data
        A folder laid out as `data/` is. By default it is that of the user's folder, or the installed copy.

    Examples
    --------
    >>> from railmodels.models import crack
    >>> paper = inputs()
    >>> round(crack.best_age(paper.corrected, paper.terms(10_000)).cost_rate, 1)
    594.8
    """
    folder = _data.folder(data)
    paper = _data.toml(_INPUTS, folder)
    # A folder from the first release holds no corrections.
    corrections = _data.toml(_CORRECTIONS, folder if (folder / _CORRECTIONS).exists() else _installed().data)
    with data_file(folder / _INPUTS):
        printed, corrected = (
            CrackModel(PowerLaw(v["initiation_rate"]), v["growth_shape"], v["growth_rate"], v["critical_depth"])
            for v in (paper, paper | corrections)
        )
        hourly = paper["labour_cost_per_hour"] + paper["equipment_cost_per_hour"]
        planned = paper["replaced_metres"] * paper["rail_cost_per_metre"] + paper["repair_hours"] * hourly
        return Inputs(printed, corrected, planned, tuple(paper["failure_extra_costs"]), paper["max_age"])


def table_1(rail: CrackModel, paper: Inputs) -> pd.DataFrame:
    """The paper's Table 1 for `rail`, with the repair age in whole months. There is a column for each η."""
    columns = {}
    for extra in paper.failure_extra_costs:
        terms = paper.terms(extra)
        best = best_age(rail, terms)
        months = evaluate(rail, terms, "age", [max(best.interval // 1, 1), min(-(-best.interval // 1), terms.max_age)])
        age, cost = months.loc[months["cost_rate"].idxmin(), ["interval", "cost_rate"]]
        columns[extra] = {
            "optimal_age": age,
            "cost_rate": cost,
            "cost_rate_at_limit": best.cost_rate_at_limit,
            "saving": round(100 * (1 - cost / best.cost_rate_at_limit), 9),
        }
    return pd.DataFrame(columns).rename_axis(index="quantity", columns="failure_extra_cost")
