"""The components table: one row for each component that shares the set-up cost."""

from railmodels.tables import Column, Schema

_MOST = 1e18

COMPONENTS = Schema(
    "components",
    (
        Column("component", "text", unique=True),
        Column("planned_cost", minimum=0, maximum=_MOST),
        Column("unplanned_cost", minimum=0, maximum=_MOST),
        Column("mttf", above=0, maximum=_MOST),
        Column("shape", minimum=0.1, maximum=50),
        Column("age", required=False, default=0.0, minimum=0, maximum=_MOST),
    ),
    max_rows=1000,
)
