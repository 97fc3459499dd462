import math
from pathlib import Path

import numpy as np
import pytest

from railmodels import InputError
from railmodels.compendium.parameters import Parameter, check


@pytest.mark.parametrize(
    ("parameter", "given", "expected"),
    [
        (Parameter("x", default=1), "-2e-5", -2e-5),
        (Parameter("x", default=1), np.int64(3), 3.0),
        (Parameter("x", default=1, infinite=True), "inf", math.inf),
        (Parameter("x"), "None", None),
        (Parameter("x", "integer", 1), "1e3", 1000),
        (Parameter("x", "numbers", 1), "[1, 2.5]", [1.0, 2.5]),
        (Parameter("x", "numbers", 1), 4, [4.0]),
        (Parameter("x", "flag", False), "true", True),
        (Parameter("x", "text", "UIC54", choices=("UIC54", "UIC60")), " uic60", "UIC60"),
        (Parameter("x", "text"), 2024, "2024"),
        (Parameter("x", "file"), Path(__file__), __file__),
    ],
)
def test_values_arrive_as_their_type(parameter, given, expected):
    converted = parameter.convert(given)
    assert (converted, type(converted)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("parameter", "given"),
    [
        *(
            (Parameter("x", default=1, above=0), bad)
            for bad in ["abc", True, None, "nan", "inf", 0, [1], "1,5", 9**999]
        ),
        (Parameter("x", "integer", 1), 2.5),
        (Parameter("x", "numbers", 1), "1,500,000"),
        (Parameter("x", "numbers", 1), []),
        (Parameter("x", "flag", False), "perhaps"),
        (Parameter("x", "text", "a", choices=("a", "b")), "c"),
        (Parameter("x", "file"), "absent.csv"),
        (Parameter("x", "file"), "."),
    ],
)
def test_a_wrong_value_is_refused_by_name(parameter, given):
    with pytest.raises(InputError, match=r"^x\b"):
        parameter.convert(given)


def test_every_problem_is_listed_at_once():
    known = {name: Parameter(name, default=1, above=0) for name in ("growth_rate", "max_age")}
    with pytest.raises(InputError, match=r"(?s)'grwth_rate'. Did you mean 'growth_rate'.*max_age must be above 0"):
        check(known, {"max_age": -1, "grwth_rate": 2})
