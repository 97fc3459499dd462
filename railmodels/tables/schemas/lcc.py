"""The projects table: one row for each candidate project. The model checks the rules that span columns."""

from dataclasses import replace
from typing import Any

from railmodels.tables import Column, Schema

_MOST = 1e15
_YEARS = 200
_MONEY: dict[str, Any] = {"minimum": 0, "maximum": _MOST, "same_unit": "money"}
_LIFE: dict[str, Any] = {"above": 0, "maximum": _YEARS, "unit": "years"}
_AMOUNT: dict[str, Any] = {"minimum": 0, "maximum": _MOST}
_SPEED: dict[str, Any] = {"above": 0, "maximum": 1000, "unit": "km/h"}
_PLAN_YEAR: dict[str, Any] = {"kind": "integer", "minimum": 1, "maximum": _YEARS}
_FACTORS = {
    "cracks": "cracks",
    "rail": "rail quality",
    "gradient": "gradient",
    "track": "sleepers, ballast and fastenings",
    "fixed_points": "fixed points with narrow filling",
    "geometry": "horizontal geometry",
}
_HARM = ("minor injury", "medical treatment", "serious injury", "one death", "2 to 10 deaths", "more than 10 deaths")


def _column(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, required=False, meaning=meaning, **options)


def _each_kind(part: str, meaning: str, **options: Any) -> list[Column]:
    kinds = ("safety", "punctuality", "maintenance")
    return [_column(f"{kind}_{part}", meaning.format(kind), **options) for kind in kinds]


# Each of these may have a range, in <name>_low and <name>_high.
_RANGED = (
    Column("cost", above=0, maximum=_MOST, same_unit="money", meaning="Paid in the project's first year"),
    Column("residual_life", meaning="Years until the asset must be renewed if nothing is done", **_LIFE),
    _column("repeat_after", "Years from the start to the repeat", minimum=0, maximum=100, unit="years"),
    _column("residual_life_with", "Years until the renewal if the project starts today", **_LIFE),
    _column("renewal_interval", "Years between renewals", **_LIFE),
    _column("renewal_cost", "Cost of one renewal", **_MONEY),
    _column("renewal_cost_with", "Cost of one renewal with the project, if it differs", **_MONEY),
    *_each_kind("cost", "Next year's {} cost without the project", **_MONEY),
    *_each_kind("cost_with", "Next year's {} cost with the project", **_MONEY),
    *_each_kind("reduction", "Share of next year's {} cost that the project removes", minimum=0, maximum=1),
    *_each_kind("growth", "Yearly growth of the {} cost without the project, as a fraction", above=-1, below=1),
    *_each_kind("growth_with", "Yearly growth of the {} cost with the project, as a fraction", above=-1, below=1),
    _column("derailments", "Derailments a year on the whole section", **_AMOUNT),
    _column("length_km", "Length of the section", unit="km", **_AMOUNT),
    _column("damage_cost", "Material damage of one derailment", **_MONEY),
    *(
        _column(f"rif_{name}", f"Risk score for {words}, from -1 (worst) to 1 (best)", minimum=-1, maximum=1)
        for name, words in _FACTORS.items()
    ),
    *(
        _column(f"p_c{number}", f"Probability that a derailment ends in {harm}", minimum=0, maximum=1)
        for number, harm in enumerate(_HARM, 1)
    ),
    _column("restricted_km", "Length of a speed restriction", unit="km", **_AMOUNT),
    _column("passengers", "Passengers through the restriction in a year", **_AMOUNT),
    _column("freight_kilotonnes", "Kilotonnes of freight through the restriction in a year", **_AMOUNT),
    _column("line_speed", "Speed without the restriction", **_SPEED),
    _column("restricted_speed", "Speed within the restriction", **_SPEED),
    _column("cost_after_renewal", "Yearly safety, punctuality and maintenance cost of the renewed asset", **_MONEY),
)

PROJECTS = Schema(
    "projects",
    (
        Column("project", "text", unique=True, meaning="Name of the project, different in each row"),
        *_RANGED,
        *(_column(f"cost_year_{year}", f"Paid in the project's year {year}", **_MONEY) for year in range(2, 11)),
        _column("repeat_cost", "One more payment, such as a second grinding", **_MONEY),
        _column("renewals", "How many renewals count", kind="integer", minimum=1, maximum=1000),
        _column("restores", "Yes if the asset reaches the same state however late the start", kind="flag"),
        _column("mandatory", "Yes if the project must start, even at a loss", kind="flag"),
        _column("exclusive_group", "A label for rival projects, of which at most one is funded", kind="text"),
        _column("earliest_start", "First plan year in which it may start; year 1 starts today", **_PLAN_YEAR),
        _column("latest_start", "Last plan year in which it may start", **_PLAN_YEAR),
        *(
            replace(column, name=f"{column.name}_{end}", required=False, meaning=f"{end.title()} end of {column.name}")
            for column in _RANGED
            for end in ("low", "high")
        ),
    ),
    max_rows=2_000,
)
