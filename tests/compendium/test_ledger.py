import math

import pytest

from railmodels import InputError
from railmodels.compendium import claims
from railmodels.compendium.claims import Claim, Judgement


def claim(published, verdict="reproduced", **fields):
    return Claim("id", "document", "01_notebook", "Table 1", "A number", published, verdict, "A note", **fields)


@pytest.mark.parametrize(
    ("published", "computed", "holds"),
    [
        ("546.40", 546.396, True),
        ("546.40", 546.394, False),
        ("546.4", 546.36, True),
        ("1.2e6", 1_162_000, True),
        ("1.2e6", 1_149_000, False),
        ("0.000434", 0.000433, False),
        ("72", math.nan, False),
        ("72", math.inf, False),
        ("72", "72", False),
        ("1", True, False),
        (True, 1, False),
        (True, True, True),
        (True, False, False),
        ("M4", "M4", True),
        ("M4", "M3", False),
        ("72", None, False),
    ],
)
def test_the_tolerance_is_the_printed_precision(published, computed, holds):
    assert Judgement(claim(published), computed).holds is holds


def test_a_claim_that_differs_must_miss_the_publication_and_keep_its_pin():
    differs = claim("49", "differs", pinned="47.86")
    assert Judgement(differs, 47.861).holds
    assert "pinned 47.86" in Judgement(differs, 47.87).problem
    assert "matches" in Judgement(differs, 49).problem


def test_values_are_shown_one_digit_finer_than_printed():
    assert (claim("2.1e6").printed, claim("2.1e6").format(2136875.2)) == ("2,100,000", "2,136,875")
    assert (claim("546.40").printed, claim("546.40").format(546.3987)) == ("546.40", "546.399")


def test_a_correction_must_be_needed():
    corrected = claim("448.38", "corrected")
    assert Judgement(corrected, 448.383, 442.363).holds
    assert "matches as printed" in Judgement(corrected, 448.383, 448.38).problem
    assert "no as-printed value" in Judgement(corrected, 448.383).problem
    assert not Judgement(corrected, 442.363, 442.363).holds


def test_an_unavailable_claim_is_not_computed():
    assert Judgement(claim("2.77", "unavailable")).holds
    assert not Judgement(claim("2.77", "unavailable"), 2.77).holds


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"published": 1.2}, "must be quoted"),
        ({"published": "1", "verdict": "fine"}, "verdict must be"),
        ({"published": "1", "verdict": "differs"}, "pinned"),
        ({"published": "1", "pinned": "2"}, "pinned"),
        ({"published": "1", "tolerance": 5}, "tolerance_reason"),
    ],
)
def test_an_entry_that_could_not_be_judged_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        claim(**fields)


def test_a_repeated_id_is_refused(toy):
    ledger = toy / "data" / "squares" / "claims_01.toml"
    text = ledger.read_text()
    ledger.write_text(text + text[text.index("[[claim]]") :])
    with pytest.raises(InputError, match="repeats square.area"):
        claims.load(toy / "data")


@pytest.mark.parametrize(
    ("basis", "as_printed", "best"),
    [
        ("printed", None, "reproduced"),
        ("printed", 5, "corrected"),
        ("consistency", None, "consistent"),
        ("consistency", 4, "consistent"),
        ("corrected", 5, "corrected"),
        ("corrected", 4, "reproduced"),
        ("calibrated", None, "calibrated"),
        ("calibrated", 5, "calibrated"),
    ],
)
def test_no_verdict_is_better_than_its_computation_earns(basis, as_printed, best):
    ranks = list(claims.VERDICTS)
    assert Judgement(claim("4", best), 4, as_printed, basis).holds
    assert not any(Judgement(claim("4", better), 4, as_printed, basis).holds for better in ranks[: ranks.index(best)])
