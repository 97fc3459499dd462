"""The failure log. Blank codes and delays are let through, so that no incident is lost from the totals."""

from railmodels.tables import Column, Schema

LOG = Schema(
    "log",
    (
        Column("date", "date", meaning="The day of the failure"),
        Column(
            "code",
            "text",
            blank=True,
            meaning="The defect code, or the cause in words",
            aliases=("defect_code", "fault_code", "failure_code"),
        ),
        Column(
            "delay_minutes", required=False, minimum=0, maximum=1e9, unit="minutes", meaning="The delay that it caused"
        ),
        *(
            Column(name, "integer", required=False, default=0, minimum=0, maximum=1e9, meaning=meaning)
            for name, meaning in (
                ("full_cancellations", "The number of trains that it cancelled"),
                ("part_cancellations", "The number of trains that it cut short"),
            )
        ),
        Column("unit", "text", required=False, meaning="The vehicle or asset that failed"),
    ),
    stack_sheets=True,
)
