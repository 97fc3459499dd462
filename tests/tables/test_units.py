"""Units in headers, in a row of their own, and in cells."""

import pytest

from railmodels.tables import Column, Schema
from railmodels.tables.schemas.risk import LOG

PARTS = Schema(
    "parts",
    (
        Column("part", "text"),
        Column("cost", same_unit="money"),
        Column("failure_cost", same_unit="money"),
        Column("mttf", same_unit="time"),
        Column("age", required=False, default=0, same_unit="time"),
    ),
)
TRACK = Schema(
    "track",
    (
        Column("length_km", required=False, maximum=100),
        Column("speed", required=False, unit="km/h"),
        Column("renewal_cost", required=False, unit="currency/m"),
        Column("reduction", required=False, minimum=0, maximum=1),
        Column("value", required=False),
    ),
)
HEADER, ROWS = "part;cost;failure_cost;mttf;age\n", "a;450;5200;420000;150000\nb;1800;14000;900000;\n"


@pytest.mark.parametrize(
    "text, unit, currency",
    [
        ("Part;Cost [€];Failure cost (EUR);MTTF in km;Age (km)\n" + ROWS, "km", "€"),
        ("Part*;Cost £;Failure cost, £;MTTF/h;age_hours\n" + ROWS, "hours", "£"),
        ("part;cost (2024 NOK);failure_cost kr;mttf;Age (km since overhaul)\n" + ROWS, "km", "NOK"),
        (HEADER + "Name;€;€;[km];km\n" + ROWS, "km", "€"),
        (HEADER + "a;kr 450;kr 5 200;420000 km;150000\nb;kr 1 800;kr 14 000;900000km;\n", "km", "kr"),
        (HEADER + "a;450;5200;420000 runs;150000 runs\nb;1800;14000;900000 runs;0 runs\n", "runs", ""),
        ("part;cost;failure_cost;MTTF (runs);Age (runs)\n" + ROWS, None, ""),
    ],
)
def test_a_table_with_units_reads_as_the_bare_one(read, text, unit, currency):
    frame = read(text, PARTS)
    assert frame.values.tolist() == read(HEADER + ROWS, PARTS).values.tolist()
    assert (frame.attrs["units"].get("mttf"), frame.attrs["currency"], frame.attrs["warnings"]) == (unit, currency, [])


@pytest.mark.parametrize(
    "text, columns, name, values",
    [
        ("Length m\n350\n1200", "", "length_km", [0.35, 1.2]),
        ("LengthM\n350\n1200", "", "length_km", [0.35, 1.2]),
        ("Stretch (m)\n350\n1200", "Stretch (m)=length_km", "length_km", [0.35, 1.2]),
        ("metres\n350\n1200", "metres=length_km", "length_km", [0.35, 1.2]),
        ("length_km\n350 m\n1.2 km", "", "length_km", [0.35, 1.2]),
        ("Length (miles);Length (km)\n1;1.6\n2;3.2", "", "length_km", [1.6, 3.2]),
        ("Length (miles)\n1\n10", "", "length_km", [1.609344, 16.09344]),
        ("Speed mph\n100", "", "speed", [160.9344]),
        ("Renewal cost (€/km)\n90000", "", "renewal_cost", [90]),
        ("Reduction (%)\n70\n0.5\n20%", "", "reduction", [0.7, 0.005, 0.2]),
        ("Value (%)\n70", "", "value", [70]),
    ],
)
def test_a_fixed_unit_is_converted_to_before_the_bounds_are_checked(read, text, columns, name, values):
    frame = read(text, TRACK, columns=columns)
    assert frame[name].tolist() == pytest.approx(values, rel=1e-14) and not frame.attrs["warnings"]


@pytest.mark.parametrize(
    "header, words",
    [
        ("part;cost;failure_cost;MTTF (km);Age (days)", "mttf is marked 'km' and age is marked 'days'"),
        ("part;cost;failure_cost;MTTF (1000 km);Age (km)", "must share a unit"),
        ("part;cost €;failure_cost (NOK);mttf;age", "must share a unit"),
        ("part;cost (k€);failure_cost €;mttf;age", "must share a unit"),
        ("part;cost (k€);failure_cost;mttf;age", "Only cost is marked 'k€'"),
        ("part;cost (€/h);failure_cost €;mttf;age", "is in €/h"),
        ("part;cost;failure_cost;MTTF (km);Mileage (km)", '"Mileage (km)=age"'),
    ],
)
def test_units_that_disagree_are_a_warning(read, header, words):
    frame = read(f"{header}\n{ROWS}", PARTS)
    assert words in frame.attrs["warnings"][0] and frame["mttf"][2] == 420000


def test_a_unit_that_cannot_be_converted_is_a_warning(read):
    assert "marked 'hours'" in read("Length (h)\n5", TRACK, columns="Length (h)=length_km").attrs["warnings"][0]
    assert "length_km, in km" in read("Length;value\n5;1", TRACK).attrs["warnings"][0]
    assert "0.5 was read as 50%" in read("Reduction %\n0.5", TRACK).attrs["warnings"][0]


@pytest.mark.parametrize(
    "text, words",
    [
        ("value\n5 km\n3 years", "mixes units (km and years)"),
        ("Value (km)\n5 miles\n3 miles", "mixes units"),
        ("value\n5000\n7000\n3 years", "row 4: value has a unit in only a few cells"),
        ("length_km\n1.2\n35 m", "row 3: length_km has a unit in only"),
        ("value\n5 EUR\n3 USD", "mixes currencies"),
        ("value\n5\n3 approx", "row 3: value must be a number"),
    ],
)
def test_a_column_keeps_to_one_unit(refusal, text, words):
    assert words in refusal(text, TRACK)


def test_a_first_record_is_not_taken_for_units(read, refusal):
    assert len(read("ok,profile\nY,m\nN,t\n", Schema("x", (Column("ok", "flag"), Column("profile", "text"))))) == 2
    assert "row 2" in refusal(HEADER + "c;(tbd);(tbd);(tbd);\n" + ROWS, PARTS)


@pytest.mark.parametrize(
    "header",
    [
        "Part;;Cost;Life;\n;Cost;Failure;MTTF;Age\n",
        "Part;Cost;Failure;MTTF;Age\n;;cost;;\n",
        ";;;;Age\npart;cost;failure_cost;mttf;\n",
        "Part;Cost¹;€ Failure cost;MTTF（km）;Age {km}\n",
        HEADER + "Its name;A planned job;A failure;Mean life;Age today\n;€;€;km;km\n",
    ],
)
def test_a_header_may_take_two_rows_and_carry_marks(read, header):
    frame = read(header + ROWS, PARTS)
    assert frame.values.tolist() == read(HEADER + ROWS, PARTS).values.tolist() and not frame.attrs["warnings"]


def test_units_above_the_header_count(read):
    assert "must share a unit" in read(";€;€;years;months\n" + HEADER + ROWS, PARTS).attrs["warnings"][0]


def test_durations_and_chainages(read, refusal):
    schema = Schema("x", (Column("delay_minutes", blank=True), Column("start_km")))
    header = "delay_minutes,start_km\n"
    assert read(header + "1:30:00,12+300\n00:00:30,0+050.5\n", schema).values.tolist() == [[90, 12.3], [0.5, 0.0505]]
    assert "must be a number" in refusal(header + "1:30,12\n", schema)  # hours or minutes?


@pytest.mark.parametrize(
    "header, warned", [("Defects per km", True), ("Defects (x100)", True), ("Defects per year", False)]
)
def test_a_rate_in_place_of_a_count_is_a_warning(read, header, warned):
    schema = Schema("x", (Column("defects", meaning="The number found in that year"),))
    assert bool(read(f"{header}\n2.5\n", schema).attrs["warnings"]) == warned


@pytest.mark.parametrize(
    "schema, text, words",
    [
        (PARTS, HEADER.replace("age", "Alder") + ROWS + "c;60;1500;700000;300000\n", '"Alder=age"'),
        (PARTS, "part;cost;failure_cost;MTTF (km);km since overhaul\n" + ROWS, "overhaul=age"),
        (PARTS, "part;cost;failure_cost;mttf;Include\na;1;2;3;yes\nb;4;5;7;no\n", "Every row was read"),
        (PARTS, "part;cost;failure_cost;mttf;No. per train\na;1;2;3;8\n", "counted once"),
        (PARTS, "part;cost;failure_cost;mttf;Weight (kg);Cost centre\na;1;2;3;8;410\n", None),
        (LOG, "date;code;Trains cancelled\n2024-01-08;Doors;2\n", "=full_cancellations"),
        (TRACK, "value;Lengde (m)\n1;500\n", "=length_km"),
        (TRACK, "value;Cant (mm);Sleeper spacing (m)\n1;50;0.6\n", None),
    ],
)
def test_an_unused_column_is_judged_by_its_unit_and_its_cells(read, schema, text, words):
    warnings = read(text, schema).attrs["warnings"]
    assert words in warnings[0] if words else not warnings
