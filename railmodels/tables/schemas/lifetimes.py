"""The table of failure records: as ages, and in every form that `tables.records.read_records` takes."""

from dataclasses import replace

from railmodels.tables import Column, RowCheck, Schema

RECORDS = Schema(
    "records",
    (
        Column(
            "time",
            minimum=0,
            maximum=1e100,
            same_unit="age",
            meaning="The age at failure, or the age reached so far. Give this, or installed and removed",
        ),
        Column("event", "event", meaning="1 or failed for a failure, 0 or working otherwise; or your failure_values"),
        Column(
            "entry",
            required=False,
            default=0.0,
            minimum=0,
            same_unit="age",
            meaning="The age at which the unit came under watch, if an earlier failure would have gone unrecorded",
        ),
        Column(
            "count",
            "integer",
            required=False,
            default=1,
            minimum=0,
            maximum=1e12,
            meaning="The number of units that the row stands for",
        ),
        Column("group", "text", required=False, meaning="The class of asset. Each class gets its own fit and age"),
        Column(
            "last_seen_ok",
            required=False,
            minimum=0,
            same_unit="age",
            meaning="For a failure found at an inspection, the age when it was last seen working; 0 if it never was",
        ),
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

EXPORTED_RECORDS = Schema(
    "records",
    (
        *(replace(column, required=False) for column in RECORDS.columns),
        Column("mode", "text", required=False, meaning="How the unit failed. Blank for a unit that has not"),
        Column("unit", "text", required=False, meaning="The unit's serial number or place, for the work list"),
        Column(
            "installed",
            required=False,
            same_unit="age",
            meaning="In place of time: the date or the odometer reading at which the unit was fitted",
        ),
        Column(
            "removed",
            required=False,
            same_unit="age",
            meaning="The date or the reading at which it came out. Blank for a unit that is in service at as_of",
        ),
        Column(
            "in_service",
            "flag",
            required=False,
            meaning="Yes if a unit that has not failed is still fitted, and no if it was taken out",
        ),
    ),
)
