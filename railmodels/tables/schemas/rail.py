"""Rail sections, and the wear and damage inputs of each profile."""

from railmodels.tables import Column, RowCheck, Schema
from railmodels.tables._schema import _optional

_PROFILE = (
    *_optional("wear_linear", "wear_quadratic"),
    *_optional("width_wear", minimum=0),
    *_optional("new_height", "height_limit", "new_width", "width_limit", above=0),
)

SECTIONS = Schema(
    "sections",
    (
        Column("section", "text"),
        Column("profile", "text"),
        Column("height_mm", above=0),
        Column("width_mm", above=0),
        Column("mgt", minimum=0, blank=True),
        Column("damaged", "flag"),
        Column("length_km", required=False, default=1.0, above=0, maximum=1e6),
        *_PROFILE,
        *_optional("renewal_cost", "grinding_cost", "penalty", "wear_factor", minimum=0),
        *_optional("discount", "preventive_depth", minimum=0, maximum=1),
        *_optional("annual_mgt", minimum=0.001, maximum=1000),
    ),
    (RowCheck("mgt", "may be blank only for a damaged rail", lambda rows: rows["mgt"].isna() & ~rows["damaged"]),),
)

RAIL_INPUTS = Schema(
    "rail_inputs",
    (
        Column("profile", "text", unique=True),
        Column("wear_linear", blank=True),
        *_PROFILE[1:],
        *_optional("bathtub_a", "bathtub_c", "grinding_depth_mean", "grinding_depth_deviation", minimum=0),
        *_optional("bathtub_b", "bathtub_d", above=0),
    ),
    max_rows=1000,
)
