"""Invented files in ordinary layouts, read with the tools' own schemas."""

from pathlib import Path

import pandas as pd
import pytest

from railmodels.tables import read_table, read_text_table
from railmodels.tables.schemas.grouping import COMPONENTS
from railmodels.tables.schemas.lcc import PROJECTS
from railmodels.tables.schemas.lifetimes import RECORDS
from railmodels.tables.schemas.risk import LOG
from railmodels.tables.schemas.wear import DEFECTS

FILES = Path(__file__).parent / "files"
WITH_UNITS = ["age_km.csv", "km_in_cells.csv", "money_dash.csv", "money_kr.csv", "units_in_headers.xlsx", "old.xls"]
WITH_OTHER_ROWS = ["average_row.xlsx", "fleet_total.xlsx", "note_under.xlsx", "subheadings.xlsx", "units_row.xlsx"]


@pytest.mark.parametrize("name", WITH_UNITS + WITH_OTHER_ROWS)
def test_components_read_as_the_clean_file(name):
    frame, clean = (read_table(FILES / each, COMPONENTS) for each in (name, "clean_components.csv"))
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), clean.reset_index(drop=True))
    assert frame.attrs["warnings"] == clean.attrs["warnings"] == clean.attrs["notes"] == []
    assert frame.attrs["notes"] or name in WITH_UNITS


@pytest.mark.parametrize(
    "name, schema, words",
    [
        ("hidden_row.xlsx", COMPONENTS, "hidden"),
        ("pasted_twice.csv", RECORDS, "pasted twice"),
        ("half_converted_dates.xlsx", LOG, "swapped day and month"),
        ("code_spellings.csv", LOG, "differ only in case"),
    ],
)
def test_doubtful_files_get_one_warning(name, schema, words):
    (warning,) = read_table(FILES / name, schema).attrs["warnings"]
    assert words in warning


@pytest.mark.parametrize("name, schema", [("item_numbers.csv", RECORDS), ("two_figure_years.csv", LOG)])
def test_ambiguous_files_are_refused(refusal, name, schema):
    assert "ambiguous" in refusal(FILES / name, schema)


def test_values():
    assert len(read_table(FILES / "total_on_top.xlsx", PROJECTS)) == 4
    assert read_table(FILES / "length_in_header.csv", DEFECTS)["length_km"].tolist()[:2] == [12, 15]
    assert read_table(FILES / "date_cet.csv", LOG)["date"][2] == pd.Timestamp("2024-01-08 10:30")
    assert read_table(FILES / "code_spellings.csv", LOG)["code"].value_counts()["Door fault"] == 60
    assert "0.0" not in set(read_table(FILES / "unit_with_point.csv", LOG)["unit"])
    assert read_text_table(FILES / "cases_with_list.csv", lists=["curve_radii"])["curve_radii"][2] == "1000,350"
