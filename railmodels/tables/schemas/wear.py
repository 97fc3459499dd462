"""The tables of rail inspections, defect counts and crack lengths."""

from railmodels.tables import Column, RowCheck, Schema

INSPECTIONS = Schema(
    "inspections",
    (
        Column("mgt", minimum=0, maximum=1e5),
        Column("height_wear_mm", required=False, minimum=-10, maximum=50),
        Column("width_wear_mm", required=False, minimum=-10, maximum=50),
        Column("height_mm", required=False, above=0),
        Column("width_mm", required=False, above=0),
        Column("new_height", required=False, above=0),
        Column("new_width", required=False, above=0),
        Column("curvature", required=False),
        Column("position", "text", required=False),
        Column("profile", "text", required=False),
    ),
    (RowCheck("curvature", "curvature is 1 / radius in metres, so at most 0.1", lambda t: t["curvature"].abs() > 0.1),),
    max_rows=500_000,
)

DEFECTS = Schema(
    "defects",
    (
        Column("age_years", minimum=0, maximum=200),
        Column("defects", minimum=0, maximum=1e9),
        Column("length_km", required=False, minimum=1e-6, maximum=1e9),
    ),
    (RowCheck("age_years", "age_years must be at least 0.01: the first year is 1", lambda t: t["age_years"] < 0.01),),
)

CRACKS = Schema(
    "cracks",
    (
        Column("length_mm", minimum=0, maximum=1000),
        Column("count", "integer", required=False, default=1, minimum=0, maximum=1e12),
    ),
)
