"""The failure log. Blank codes and delays are let through, so that no incident is lost from the totals."""

from railmodels.tables import Column, Schema

LOG = Schema(
    "log",
    (
        Column("date", "date"),
        Column("code", "text", blank=True),
        Column("delay_minutes", minimum=0, maximum=1e9, blank=True),
        Column("full_cancellations", "integer", required=False, default=0, minimum=0, maximum=1e9),
        Column("part_cancellations", "integer", required=False, default=0, minimum=0, maximum=1e9),
        Column("unit", "text", required=False),
    ),
)
