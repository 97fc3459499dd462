"""The components table: one row for each component that shares the set-up cost."""

from typing import Any

from railmodels.tables import Column, Schema

_MONEY: dict[str, Any] = {"minimum": 0, "maximum": 1e18, "same_unit": "money"}
_TIME: dict[str, Any] = {"maximum": 1e18, "same_unit": "time"}

COMPONENTS = Schema(
    "components",
    (
        Column("component", "text", unique=True, meaning="Its name or number"),
        Column("planned_cost", **_MONEY, meaning="The cost of its planned job, without the set-up"),
        Column(
            "unplanned_cost",
            **_MONEY,
            aliases=("failure_cost",),
            meaning="The whole cost of one failure: repair, set-up, delay and damage. failure_cost is another name",
        ),
        Column("mttf", above=0, **_TIME, meaning="Its mean time or distance to failure, from new"),
        Column("shape", minimum=0.1, maximum=50, meaning="The Weibull shape of its life; above 1 if it wears out"),
        Column(
            "age",
            required=False,
            default=0.0,
            minimum=0,
            **_TIME,
            meaning="The time or distance since its last planned job; blank means new",
        ),
        Column(
            "present_interval",
            required=False,
            above=0,
            **_TIME,
            meaning="The interval at which you do its job today; blank means that you let it fail",
        ),
    ),
    max_rows=1000,
)
