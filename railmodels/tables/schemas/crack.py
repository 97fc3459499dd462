"""The tables of notebook 08: crack depth readings and crack initiations."""

from railmodels.tables import Column, RowCheck, Schema

READINGS = Schema(
    "readings",
    (Column("unit", "text"), Column("time", minimum=0), Column("value")),
    max_rows=200_000,
)

INITIATIONS = Schema(
    "initiations",
    (Column("unit", "text"), Column("time", minimum=0), Column("event", "event")),
    (RowCheck("time", "must be above 0 for an event", lambda frame: frame["event"] & (frame["time"] == 0)),),
    max_rows=200_000,
)
