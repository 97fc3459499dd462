"""The tables of rail inspections, defect counts and crack lengths."""

from functools import partial

from railmodels.tables import Column, RowCheck, Schema

_mm = partial(Column, required=False, unit="mm")

_CURVE = (
    Column("curvature", required=False, meaning="1 / radius in metres; 0 on straight track"),
    Column("radius_m", required=False, unit="m", meaning="The radius, in place of curvature; 0 on straight track"),
    Column("position", "text", required=False, meaning="The rail of the curve: high (upper) or low (lower)"),
)
_CURVE_CHECKS = (
    RowCheck(
        "curvature",
        "curvature is 1 / radius in metres, so at most 0.1: a radius belongs in a column radius_m",
        lambda t: t["curvature"].abs() > 0.1,
    ),
    RowCheck("radius_m", "a radius is at least 10 m", lambda t: t["radius_m"].abs().between(0, 10, "neither")),
)

INSPECTIONS = Schema(
    "inspections",
    (
        Column("mgt", minimum=0, maximum=1e5, meaning="Traffic since the rail was new, million gross tonnes"),
        _mm("height_wear_mm", minimum=-10, maximum=50, meaning="The height lost"),
        _mm("width_wear_mm", minimum=-10, maximum=50, meaning="The head width lost"),
        _mm("height_mm", above=0, meaning="The measured height, used where the wear is blank"),
        _mm("width_mm", above=0, meaning="The measured head width, used where the wear is blank"),
        _mm("new_height", above=0, meaning="The height when new; known for UIC54 and UIC60"),
        _mm("new_width", above=0, meaning="The head width when new; known for UIC54 and UIC60"),
        *_CURVE,
        Column("profile", "text", required=False, meaning="UIC54 (54E1), UIC60 (60E1), or any other name"),
    ),
    _CURVE_CHECKS,
    max_rows=500_000,
)

DEFECTS = Schema(
    "defects",
    (
        Column("age_years", minimum=0, maximum=200, meaning="The year of the rail's life; the first is 1"),
        Column("defects", minimum=0, maximum=1e9, meaning="The number of defects found in that year"),
        Column("length_km", required=False, minimum=1e-6, maximum=1e9, unit="km", meaning="The length inspected"),
    ),
    (RowCheck("age_years", "age_years must be at least 0.01: the first year is 1", lambda t: t["age_years"] < 0.01),),
)

CRACKS = Schema(
    "cracks",
    (
        Column("length_mm", minimum=0, maximum=1000, unit="mm", meaning="A crack's length, or the depth ground"),
        Column("count", "integer", required=False, default=1, minimum=0, maximum=1e12, meaning="How many were so long"),
    ),
)
