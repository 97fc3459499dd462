import re

import pytest

from railmodels.errors import InputError
from railmodels.models import lcc
from railmodels.models.lcc._projects import COLUMNS
from railmodels.tables import read_table
from railmodels.tables.schemas.lcc import PROJECTS


def test_the_schema_the_model_and_the_manual_know_the_same_columns(root):
    assert sorted(column.name for column in PROJECTS.columns) == sorted(COLUMNS)
    manual = (root / "docs/formats/projects.md").read_text("utf-8")
    patterned = r".*_(low|high)|cost_year_\d+|p_c\d|(safety|punctuality|maintenance)_.*"
    assert [name for name in COLUMNS if f"`{name}`" not in manual and not re.fullmatch(patterned, name)] == []


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cost": 0}, "cost must be above 0"),
        ({"cost": None}, "cost is blank"),
        ({"cost": "much"}, "cost must hold numbers"),
        ({"mandatory": "no"}, "mandatory must hold True or False"),
        ({"cost_year_2": -1}, "cost_year_2 must not be negative"),
        ({"renewal_cost": float("inf")}, "must be finite"),
        ({"renewals": 0}, "renewals must be a whole number from 1"),
        ({"safety_cost": 1, "safety_reduction": 1, "safety_growth": 7}, "write 7% as 0.07"),
        ({"safety_cost": 1, "safety_reduction": 50}, "safety_reduction must be at most 1"),
        ({"safety_cost": 1}, "needs safety_cost_with or safety_reduction"),
        ({"safety_reduction": 0.5}, "safety_reduction needs safety_cost"),
        ({"safety_cost": 2, "safety_cost_with": 1, "safety_reduction": 0.5}, "not both"),
        ({"repeat_cost": 5}, "repeat_cost needs repeat_after"),
        ({"repeat_after": 5}, "repeat_after needs repeat_cost"),
        ({"residual_life_with": 9}, "needs renewal_cost"),
        ({"renewal_cost": 9}, "needs residual_life_with"),
        ({"renewal_cost": 9, "residual_life_with": 3, "renewals": 2}, "needs renewal_interval"),
        ({"rif_rail": -1}, "rif_rail needs length_km"),
        ({"rif_rail": -2}, "between -1 and 1"),
        ({"rif_rail": -1, "derailments": 0.1}, "not both"),
        ({"derailments": 0.1}, "needs damage_cost"),
        ({"p_c4": 0.1}, "needs derailments or length_km"),
        ({"derailments": 1, "p_c4": 0.6, "p_c5": 0.6}, "more than 1"),
        ({"passengers": 100}, "needs restricted_km"),
        ({"restricted_km": 1, "line_speed": 80, "restricted_speed": 70}, "needs passengers or freight"),
        ({"restricted_km": 1, "line_speed": 70, "restricted_speed": 80, "passengers": 1}, "above line_speed"),
        ({"earliest_start": 3, "latest_start": 2}, "after latest_start"),
        ({"cost_low": 11}, "cost_low is above cost"),
        ({"cost_high": 9}, "cost_high is below cost"),
        ({"renewal_cost_low": 1}, "has a range but no value"),
        ({"mandatroy": True}, "Did you mean 'mandatory'"),
    ],
)
def test_a_bad_or_half_filled_row_is_refused(project, costs, columns, message):
    with pytest.raises(InputError, match=message):
        lcc.rank_projects([project() | columns], costs)


def test_a_table_needs_rows_distinct_names_and_three_columns(project, costs):
    for rows, message in [([], "no projects"), ([project()] * 2, "same name"), ([{"project": "A"}], "column cost")]:
        with pytest.raises(InputError, match=message):
            lcc.rank_projects(rows, costs)


def test_a_misspelt_column_is_a_warning_and_its_partner_names_the_row(tmp_path, costs):
    file = tmp_path / "mine.csv"
    file.write_text("project,cost,residual_life,safety_cots,safety_reduction\nA,1,5,,\nB,1,5,9,0.5\n")
    with pytest.warns(UserWarning, match="safety_cots"):
        table = read_table(file, PROJECTS)
    assert any("safety_cots=safety_cost" in text for text in table.attrs["warnings"])
    with pytest.raises(InputError, match=r"mine.csv, row 3 \('B'\): safety_reduction needs safety_cost"):
        lcc.rank_projects(table, costs)
