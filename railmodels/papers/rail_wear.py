"""Sancho, "Optimizing maintenance decisions in rails": the wear models, the damage model and the grinding depths.

The measurements behind Tables 5.1 to 5.3 were never published. What can be checked is whether the printed figures
agree with each other, by identities that hold for every least-squares fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.rail import Bathtub, WearCurve, damage_table, estimation
from railmodels.papers import _data
from railmodels.papers._edited import data_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNIFICANCE = 0.05
_TERMS = {
    "intercept": "Intercept",
    "mgt": "Traffic",
    "mgt_squared": "Traffic²",
    "curvature": "Curvature",
    "position:lower": "Lower rail",
    "position:zero": "Level track",
    "profile:UIC60": "UIC60",
    "curvature:lower": "Curvature × lower rail",
}
_FOOT = {"sigma": "σ, mm", "aic": "AIC", "parameters": "Parameters", "marks": "Not significant"}


@dataclass(frozen=True)
class Inputs:
    """What the thesis prints in sections 5.1, 5.3 and 5.5."""

    terms: pd.DataFrame  # Tables 5.2 and 5.3: side, model, term, estimate, standard_error
    fits: pd.DataFrame  # their sigma and aic, by side and model
    survey: Mapping[str, float]  # points, mean_mgt, least_mgt and most_mgt of the measurements
    bathtub: Bathtub
    cracks: pd.DataFrame  # Table 5.5: length_mm, count
    life_years: int
    yearly_mgt: float
    width_wear: float  # mm a MGT
    preventive_depth: float  # mm
    deepest_grinding: int  # mm

    def coefficients(self, side: str) -> pd.DataFrame:
        """Table 5.2 for "height", or Table 5.3 for "width", a row a term."""
        return self.terms[self.terms["side"] == side]

    def changed(self, crack_counts: Sequence[float] | float | None = None, **values: Any) -> "Inputs":
        """A copy with other fields, `bathtub_a` to `bathtub_d` or counts of cracks. None keeps the printed value."""
        given = {name: value for name, value in values.items() if value is not None}
        bathtub = Bathtub(*(given.pop(f"bathtub_{name}", value) for name, value in asdict(self.bathtub).items()))
        counts = np.atleast_1d(self.cracks["count"] if crack_counts is None else crack_counts)
        if len(counts) != len(self.cracks):
            raise InputError(f"crack_counts needs a number for each of {len(self.cracks)} lengths, not {len(counts)}")
        thesis = replace(self, bathtub=bathtub, cracks=self.cracks.assign(count=counts), **given)
        damage_table(bathtub, thesis.life_years)  # refuses a curve that gives no probabilities
        return thesis


def inputs(data: str | Path | None = None) -> Inputs:
    """The thesis's wear models, bathtub curve and crack lengths, from the folder `data` or the usual one.

    Examples
    --------
    >>> from railmodels.models.rail import damage_table
    >>> thesis = inputs()
    >>> round(float(damage_table(thesis.bathtub, thesis.life_years)["defects_per_km"].iloc[-1]), 2)
    128.85
    """
    folder = _data.folder(data) / "rail_decisions"

    def table(name: str, names: list[str], numbers: list[str]) -> pd.DataFrame:
        with data_file(folder / name):
            return pd.read_csv(folder / name)[[*names, *numbers]].astype(dict.fromkeys(numbers, float))

    files = {"height": "table_5_2_height_models.csv", "width": "table_5_3_width_models.csv"}
    sides = [table(name, ["model", "term"], ["estimate", "standard_error"]).assign(side=s) for s, name in files.items()]
    fits = table("tables_5_2_5_3_fits.csv", ["side", "model"], ["sigma", "aic"]).set_index(["side", "model"])
    x = _data.toml("wear.toml", folder)
    with data_file(folder / "wear.toml"):
        survey = ("points", "mean_mgt", "least_mgt", "most_mgt")
        return Inputs(
            pd.concat(sides, ignore_index=True),
            fits,
            {name: check_number(name, x["inspections"][name], above=0) for name in survey},
            Bathtub(*(x["bathtub"][each.name] for each in fields(Bathtub))),
            pd.DataFrame({name: x["cracks"][name] for name in ("length_mm", "count")}).apply(pd.to_numeric),
            int(check_number("life_years", x["life_years"], minimum=3, whole=True)),
            check_number("yearly_mgt", x["yearly_mgt"], above=0),
            check_number("width_wear", x["width_wear"], minimum=0),
            check_number("preventive_depth", x["preventive_depth"], minimum=0),
            int(check_number("deepest_grinding", x["deepest_grinding"], minimum=1, whole=True)),
        )


def fit_checks(thesis: Inputs) -> pd.DataFrame:
    """What the other printed figures imply for each model: its number of parameters, its σ and its AIC.

    The AIC is NaN unless the model adds exactly one term to the one before. That term's t-value then gives the fall
    in the residual sum of squares: RSS before / RSS after = 1 + t² / (n − coefficients).
    """
    n, models = int(thesis.survey["points"]), thesis.terms.groupby(["side", "model"])
    fits = thesis.fits.assign(parameters=models.size() + 1)
    aic = {}
    for before, after in zip(fits.index[:-1], fits.index[1:], strict=True):
        terms = models.get_group(after)
        added = terms[~terms["term"].isin(models.get_group(before)["term"])]
        if before[0] == after[0] and len(added) == 1:
            t = (added["estimate"] / added["standard_error"]).item()
            aic[after] = fits["aic"][before] + 2 - n * np.log1p(t**2 / (n - len(terms)))
    sigma = estimation.implied_sigma(fits["aic"], n, fits["parameters"])
    return fits.assign(sigma=sigma, aic=[aic.get(model, np.nan) for model in fits.index])


def weak_terms(thesis: Inputs, errors: pd.Series) -> pd.Series:
    """For each model, the terms that a t test with these standard `errors` cannot tell from 0 at the 5% level."""
    terms = thesis.terms
    freedom = thesis.survey["points"] - terms.groupby(["side", "model"])["term"].transform("size")
    weak = terms[estimation.p_values(terms["estimate"], errors, freedom) > _SIGNIFICANCE]
    weak = weak.assign(term=[_TERMS.get(term, term).lower() for term in weak["term"]])
    return weak.groupby(["side", "model"])["term"].agg(", ".join).reindex(thesis.fits.index, fill_value="none")


def by_claim(values: pd.Series, name: str) -> dict[str, object]:
    """Values that are indexed by side and model, under the ids of their claims."""
    return {f"wear.{side}.{model}.{name}": value for (side, model), value in values.dropna().items()}


def survey_layout() -> pd.DataFrame:
    """Table 5.1, with the id of a claim in each cell."""
    rows = {
        "height_wear": "Height lost, mm",
        "width_wear": "Width lost, mm",
        "mgt": "Traffic, MGT",
        "height": "Height, mm",
        "width": "Width, mm",
        "curvature": "Curvature, 1/m",
    }
    cells = {column: [f"wear.{row}.{column.lower()}" for row in rows] for column in ("Mean", "Min", "Max")}
    return pd.DataFrame(cells, pd.Index(rows.values(), name="Variable"))


def models_layout(thesis: Inputs, side: str) -> pd.DataFrame:
    """Table 5.2 or 5.3: each estimate with its standard error, above the ids of the claims that can be checked."""
    terms = thesis.coefficients(side)
    text = [f"{row.estimate:.4g} ({row.standard_error:.4g})".replace("e-0", "e-") for row in terms.itertuples()]
    table = terms.assign(text=text).pivot(index="term", columns="model", values="text")
    table = table.loc[terms["term"].unique()].rename(index=_TERMS).fillna("")
    for name, words in _FOOT.items():
        table.loc[words] = [f"wear.{side}.{model}.{name}" for model in table.columns]
    return table.rename_axis(index="Term", columns=None)


def plot_height_curves(thesis: Inputs, curves: Mapping[str, WearCurve]) -> "Figure":
    """Each profile's calibrated curve of height wear beside model M0, and the chance of losing 1 mm in a step."""
    from railmodels.plots.style import BLACK, DASHES, subplots

    figure, (lost, chance) = subplots(1, 2, width=9, height=3.8)
    step = thesis.yearly_mgt
    traffic = step * np.arange(thesis.life_years - 1)
    for (profile, curve), dash in zip(curves.items(), DASHES, strict=False):
        lost.plot(traffic, curve(traffic), dash, label=f"{profile}, calibrated")
        chance.plot(traffic, curve(traffic + step) - curve(traffic), dash)
    measured = np.linspace(thesis.survey["least_mgt"], thesis.survey["most_mgt"])
    pooled = estimation.predicted_wear(thesis.coefficients("height"), "M0", measured)
    lost.plot(measured, pooled, ":", color=BLACK, label="Both profiles: model M0 of Table 5.2")
    lost.set(title="Mean height wear", ylabel="Height lost, mm")
    chance.set(title=f"Losing 1 mm in the next {step:g} MGT", ylabel="Probability")
    for axes in (lost, chance):
        axes.set(xlabel="Accumulated traffic, MGT", xlim=(0, None), ylim=(0, 1.05 * axes.get_ylim()[1]))
    figure.legend(loc="outside upper left", ncols=3)
    return figure
