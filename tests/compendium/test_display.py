import html
import io
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from railmodels.compendium import _figures, display
from railmodels.compendium.site._page import _MARKDOWN
from railmodels.plots.style import subplots


@given(st.lists(st.sampled_from([*"`*_[]()<>&|~#!$\\ab1", "<b>", "&amp;", "http://x.y", "**", "$$"])).map("".join))
def test_a_users_text_stays_text_in_prose(text):
    page = _MARKDOWN.render(display._Escaping().format("Class {text} wears out.", text=text))
    assert set(re.findall(r"<(\w+)", page)) <= {"p", "span"}
    assert html.unescape(re.sub(r"<[^>]*>", "", page)).strip() == f"Class {text} wears out."


def test_a_figure_carries_its_origin_and_caveat_in_a_footer():
    def footer_ink(caption):
        png = _figures.render(subplots(height=2)[0], "01_square.ipynb", caption)
        return (np.asarray(Image.open(io.BytesIO(png)).convert("L"))[-20:] < 200).sum()

    assert 0 < footer_ink("Areas.") < footer_ink("Simulated areas.")


def test_a_table_is_escaped_and_says_what_it_hides(monkeypatch):
    shown = []
    monkeypatch.setattr(display, "_publish", lambda data, _: shown.append(data))
    display.show(pd.DataFrame({"<i>": ["<script>", "b", "c"], "x": [1 / 3, 2, 3]}), digits=3, rows=2)
    assert "<script>" not in shown[0]["text/html"] and "<i>" not in shown[0]["text/html"]
    assert shown[0]["text/plain"] == "<i>  x\n<script>  0.333\nb  2\nThe first 2 of 3 rows."


@pytest.mark.parametrize(
    ("value", "text"),
    [(761703.4, "761,703"), (2019, "2019"), (-0.0, "0"), (1.5e-9, "1.5e-09"), (math.inf, "∞"), (math.nan, "–")],
)
def test_numbers_read_plainly(value, text):
    assert display._cell(value) == text


def test_a_small_rate_in_a_report_has_no_exponent():
    assert display._cell(8.1e-5, digits=3) == "0.000081"
