"""Each section's limits, and when it will reach them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from railmodels.errors import InputError, check_number
from railmodels.models.track._doubts import named
from railmodels.models.track._fit import YEAR, Fit
from railmodels.words import listed

_ALERT_SHARE = 0.75  # of the intervention limit, where nobody gives the alert limit
_LAST_DATED = 100  # years


def limits(
    geometry: pd.DataFrame,
    intervention_limit: float | None = None,
    alert_limit: float | None = None,
    by_speed: Mapping[str, Sequence[float]] | None = None,
) -> pd.DataFrame:
    """Each section's `alert_limit` and `intervention_limit`, in mm, with `warnings` and `notes` in the table's attrs.

    A column of that name in `geometry` comes first, and then the argument. The last resort is `by_speed`, which lists
    each band's top `speed_kmh` and its two limits. A section of unknown speed gets the band `unknown_speed_kmh`.
    """
    columns = ["speed_kmh", "alert_limit", "intervention_limit"]
    ordered = geometry.sort_values("date", kind="stable").reindex(columns=["section", *columns])
    own = ordered.groupby("section").last().astype(float)
    speeds = own["speed_kmh"][own["intervention_limit"].isna()].dropna()
    for name, value in [("intervention_limit", intervention_limit), ("alert_limit", alert_limit)]:
        own[name] = own[name].fillna(np.nan if value is None else check_number(name, value, above=0))
    open_, warnings, notes = own["intervention_limit"].isna(), [], []
    if open_.any():
        if by_speed is None:
            raise InputError("give intervention_limit, as a parameter or as a column of geometry")
        speed = own["speed_kmh"].fillna(by_speed["unknown_speed_kmh"])
        band = np.minimum(np.searchsorted(by_speed["speed_kmh"], speed), len(by_speed["speed_kmh"]) - 1)
        for name in columns[1:]:
            own[name] = own[name].mask(open_ & own[name].isna(), np.array(by_speed[name])[band])
        used = listed(f"{limit:g}" for limit in np.unique(own["intervention_limit"][open_]))
        warnings = [
            f"No intervention_limit was given for {open_.sum():,} of the sections, so the example's stands in ({used} "
            "mm, by line speed). It is not your standard: give your own, as a parameter or as a column of the file."
        ]
    elif speeds.nunique() > 1:
        notes = [
            "One intervention_limit is used at every line speed. A column of that name gives each section its own."
        ]
    if own["alert_limit"].isna().any():
        notes += [f"Where no alert_limit is given, it is {_ALERT_SHARE:.0%} of the intervention limit."]
    own = own[columns[1:]].fillna({"alert_limit": _ALERT_SHARE * own["intervention_limit"]})
    for text in named(
        own.index[own["alert_limit"] > own["intervention_limit"]],
        "would get an alert_limit above the intervention_limit",
    ):
        raise InputError(text)
    own.attrs = {"warnings": warnings, "notes": notes}
    return own


def forecast(found: Fit, limits: pd.DataFrame, confidence: float = 0.9) -> pd.DataFrame:
    """When each section reaches its limits if it is not tamped, soonest first.

    Each figure is a median. `_low` and `_high` bound an interval for the doubt in the section's rate and present level.

    Parameters
    ----------
    found
        From `fit`.
    limits
        From `limits`.
    confidence
        The probability that an interval holds the true value.

    Examples
    --------
    >>> from railmodels.models.track import fit
    >>> sd = [1.02, 1.18, 1.43, 1.59, 1.81, 1.98]
    >>> geometry = pd.DataFrame({"section": "A", "date": pd.date_range("2019", periods=6, freq="YS"), "sd_mm": sd})
    >>> forecast(fit(geometry), limits(geometry, 2.5))["years_to_limit"].round(1).tolist()
    [2.6]
    """
    tail = (1 - check_number("confidence", confidence, minimum=0.5, maximum=0.99)) / 2
    table = limits.loc[found.sections].reset_index()
    table.attrs = {}

    def add(name: str, draws: np.ndarray) -> None:
        table[[name, f"{name}_low", f"{name}_high"]] = np.quantile(
            draws, [0.5, tail, 1 - tail], axis=1, method="hazen"
        ).T

    table["sd_mm"] = np.median(found._levels, axis=1)
    add("growth_mm_per_year", found._rates)
    for name, column in [("years_to_alert", "alert_limit"), ("years_to_limit", "intervention_limit")]:
        add(name, np.maximum(table[[column]].to_numpy() - found._levels, 0) / found._rates)
    years = table["years_to_limit"]
    table["limit_date"] = (found.as_of + years.where(years < _LAST_DATED) * YEAR).dt.round("D")
    table["last_reading"] = found.readings.groupby("section", sort=False)["date"].last().to_numpy()
    return table.sort_values(["years_to_limit", "sd_mm"], ascending=[True, False], ignore_index=True)
