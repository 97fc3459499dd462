"""Rail sections, and the wear and damage inputs of each profile and class of curve."""

from functools import partial

from railmodels.tables import Column, RowCheck, Schema
from railmodels.tables.schemas.wear import _CURVE, _CURVE_CHECKS

_optional = partial(Column, required=False)

_LINEAR = "Height wear: the mm lost for each MGT (million gross tonnes) of traffic"
_PROFILE = (
    _optional("wear_quadratic", meaning="Height wear: the mm lost for each MGT squared. Blank means a straight line"),
    _optional("width_wear", minimum=0, meaning="The mm of head width lost for each MGT"),
    _optional("new_height", above=0, unit="mm", meaning="The height of a new rail"),
    _optional("height_limit", above=0, unit="mm", meaning="The least height allowed"),
    _optional("new_width", above=0, unit="mm", meaning="The head width of a new rail"),
    _optional("width_limit", above=0, unit="mm", meaning="The least head width allowed"),
)

SECTIONS = Schema(
    "sections",
    (
        Column("section", "text", meaning="The name of a length of rail"),
        Column("profile", "text", meaning="UIC54 (54E1), UIC60 (60E1), or a profile of your own"),
        Column("height_mm", above=0, unit="mm", meaning="The measured height of the rail"),
        Column("width_mm", above=0, unit="mm", meaning="The measured width of its head"),
        Column(
            "mgt", minimum=0, blank=True, meaning="Traffic since the last grinding or renewal, million gross tonnes"
        ),
        Column("damaged", "flag", meaning="Whether the rail has a defect that must be removed"),
        _optional("length_km", default=1.0, above=0, maximum=1e6, unit="km", meaning="The length of the section"),
        _optional("line", "text", meaning="The line that the section is on"),
        _optional("start_km", minimum=-1e6, maximum=1e6, unit="km", meaning="Where on its line the section starts"),
        *_CURVE,
        _optional("annual_mgt", minimum=0.001, maximum=1000, meaning="Traffic a year, million gross tonnes"),
        _optional("renewal_cost", minimum=0, meaning="The cost of renewing a km"),
        _optional("grinding_cost", minimum=0, meaning="The cost of grinding a km"),
        _optional("penalty", minimum=0, meaning="Accepted, but without effect: a work list always keeps to the limits"),
        _optional("discount", minimum=0, maximum=1, meaning="The yearly discount factor, such as 0.96"),
        _optional("discount_rate", minimum=0, maximum=1, meaning="The yearly discount rate, such as 0.04"),
        _optional("preventive_depth", minimum=0, maximum=1, unit="mm", meaning="Height that a light grinding removes"),
        _optional("wear_factor", minimum=0, meaning="Multiplies the height wear"),
        _optional("wear_linear", meaning=_LINEAR),
        *_PROFILE,
    ),
    (
        RowCheck("mgt", "may be blank only for a damaged rail", lambda rows: rows["mgt"].isna() & ~rows["damaged"]),
        *_CURVE_CHECKS,
    ),
    keep_others=True,
)

RAIL_INPUTS = Schema(
    "rail_inputs",
    (
        Column("profile", "text", meaning="The profile that the row describes"),
        Column("wear_linear", blank=True, meaning=_LINEAR),
        *_PROFILE,
        *_CURVE,
        _optional("curve_class", "text", meaning="The class of curve in words; only curvature and position count"),
        _optional("rows", minimum=0, meaning="The number of inspections behind the wear"),
        _optional("wear_source", "text", meaning="The inspections that were fitted"),
        _optional("bathtub_a", minimum=0, meaning="The defect rate by age: the rate of its rising term"),
        _optional("bathtub_b", above=0, meaning="The shape of its rising term"),
        _optional("bathtub_c", minimum=0, meaning="The rate of its falling term"),
        _optional("bathtub_d", above=0, meaning="The shape of its falling term"),
        _optional("damage_model", "choice", choices=("thesis", "rate"), meaning="rate keeps the defect rate's level"),
        _optional("bathtub_mgt", minimum=0.001, maximum=1000, meaning="Traffic a year where the defects were counted"),
        _optional("grinding_depth_mean", minimum=0, unit="mm", meaning="The mean depth of grinding out a defect"),
        _optional("grinding_depth_deviation", minimum=0, unit="mm", meaning="The standard deviation of that depth"),
    ),
    _CURVE_CHECKS,
    max_rows=1000,
)
