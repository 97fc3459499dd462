"""The table of failure records."""

from railmodels.tables import Column, RowCheck, Schema

RECORDS = Schema(
    "records",
    (
        Column("time", minimum=0, maximum=1e100),
        Column("event", "event"),
        Column("entry", required=False, default=0.0, minimum=0),
        Column("count", "integer", required=False, default=1, minimum=0, maximum=1e12),
        Column("group", "text", required=False),
        Column("last_seen_ok", required=False, minimum=0),
    ),
    (
        RowCheck("time", "time must be above 0 for a failure", lambda t: t["event"] & (t["time"] == 0)),
        RowCheck("entry", "entry must not be after time", lambda t: t["entry"] > t["time"]),
        RowCheck(
            "entry",
            "entry must be before time for a failure",
            lambda t: t["event"] & (t["entry"] == t["time"]) & (t["time"] > 0),
        ),
        RowCheck("last_seen_ok", "last_seen_ok must not be after time", lambda t: t["last_seen_ok"] > t["time"]),
    ),
)
