"""The projects table: one row for each candidate project. The model checks the rules that span columns."""

from dataclasses import replace

from railmodels.tables import Column, Schema
from railmodels.tables._schema import _optional

_MOST = 1e15
_YEARS = 200


def _each_kind(*parts: str) -> list[str]:
    return [f"{kind}_{part}" for kind in ("safety", "punctuality", "maintenance") for part in parts]


# Each of these may have a range, in <name>_low and <name>_high.
_RANGED = (
    Column("cost", above=0, maximum=_MOST),
    Column("residual_life", above=0, maximum=_YEARS),
    *_optional("repeat_after", minimum=0, maximum=100),
    *_optional("residual_life_with", "renewal_interval", above=0, maximum=_YEARS),
    *_optional("renewal_cost", "renewal_cost_with", *_each_kind("cost", "cost_with"), minimum=0, maximum=_MOST),
    *_optional(*_each_kind("reduction"), minimum=0, maximum=1),
    *_optional(*_each_kind("growth", "growth_with"), above=-1, below=1),
    *_optional("derailments", "length_km", "damage_cost", minimum=0, maximum=_MOST),
    *_optional("rif_cracks", "rif_rail", "rif_gradient", minimum=-1, maximum=1),
    *_optional("rif_track", "rif_fixed_points", "rif_geometry", minimum=-1, maximum=1),
    *_optional(*(f"p_c{number}" for number in range(1, 7)), minimum=0, maximum=1),
    *_optional("restricted_km", "passengers", "freight_kilotonnes", minimum=0, maximum=_MOST),
    *_optional("line_speed", "restricted_speed", above=0, maximum=1000),
)

PROJECTS = Schema(
    "projects",
    (
        Column("project", "text", unique=True),
        *_RANGED,
        *_optional(*(f"cost_year_{year}" for year in range(2, 11)), "repeat_cost", minimum=0, maximum=_MOST),
        Column("renewals", "integer", required=False, minimum=1, maximum=1000),
        Column("restores", "flag", required=False),
        Column("mandatory", "flag", required=False),
        Column("exclusive_group", "text", required=False),
        Column("earliest_start", "integer", required=False, minimum=1, maximum=_YEARS),
        Column("latest_start", "integer", required=False, minimum=1, maximum=_YEARS),
        *(
            replace(column, name=f"{column.name}_{end}", required=False)
            for column in _RANGED
            for end in ("low", "high")
        ),
    ),
    max_rows=2_000,
)
