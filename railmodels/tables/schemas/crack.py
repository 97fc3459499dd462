"""The tables of notebook 08: crack depth readings and crack initiations."""

from railmodels.tables import Column, RowCheck, Schema

_UNIT = Column("unit", "text", meaning="The name of the crack, wheel or other unit that was read")
_VALUE = Column("value", meaning="The reading, in the unit of critical_depth. It may grow or wear down")

READINGS = Schema(
    "readings",
    (_UNIT, Column("time", minimum=0, meaning="When it was read: an age or other time, or a date"), _VALUE),
    max_rows=200_000,
)

DATED_READINGS = Schema(
    "readings", (_UNIT, Column("date", "date", meaning="When it was read"), _VALUE), max_rows=200_000
)

INITIATIONS = Schema(
    "initiations",
    (
        Column("unit", "text", meaning="The name of the rail"),
        Column("time", minimum=0, same_unit="time", meaning="Its age when a crack started, or when its watch ended"),
        Column("event", "event", meaning="1 or crack for a new crack; 0 or end for the end of the watch"),
        Column(
            "count", "integer", required=False, default=1, minimum=0, meaning="The number of new cracks in this row"
        ),
        Column("entry", required=False, minimum=0, same_unit="time", meaning="Its age when the watch began, if not 0"),
    ),
    (RowCheck("time", "must be above 0 for an event", lambda frame: frame["event"] & (frame["time"] == 0)),),
    max_rows=200_000,
)
