"""Readings of track geometry."""

from functools import partial

from railmodels.tables import Column, RowCheck, Schema

_limit = partial(Column, required=False, above=0, maximum=1000, unit="mm")

GEOMETRY = Schema(
    "geometry",
    (
        Column("section", "text", meaning="The name of a length of track", aliases=("segment",)),
        Column("date", "date", meaning="The day of the recording run"),
        Column(
            "sd_mm",
            blank=True,
            above=0,
            maximum=1000,
            unit="mm",
            meaning="The standard deviation of the longitudinal level. Blank on a row that only dates a tamping",
        ),
        Column("tamped", "flag", required=False, meaning="Whether the section was tamped since its reading before"),
        Column("speed_kmh", required=False, above=0, maximum=600, unit="km/h", meaning="The line speed"),
        _limit("alert_limit", meaning="The section's own alert limit"),
        _limit("intervention_limit", meaning="The section's own intervention limit"),
    ),
    (
        RowCheck(
            "alert_limit",
            "must not be above intervention_limit",
            lambda rows: rows["alert_limit"] > rows["intervention_limit"],
        ),
    ),
    stack_sheets=True,
)
