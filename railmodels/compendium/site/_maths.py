"""LaTeX as MathML that a narrow screen can wrap, since browsers break no line inside an equation."""

import re
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert

_BREAK_BEFORE = set("=≈<>≤≥+−×")


def equation(source: str, options: dict[str, Any]) -> str:
    """Each of the equations that stand side by side, as a group of terms."""
    if r"\begin{aligned}" in source:  # its rows are set here as the screen allows
        source = re.sub(r"\\(begin|end)\{aligned\}|(?<!\\)&", "", re.sub(r"\\\\(?!\s*&)", r"\\qquad ", source))
        source = source.replace("\\\\", " ")
    parts = source.split(r"\qquad")
    pairs = [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")]
    whole = any(part.count(opens) != part.count(closes) for part in parts for opens, closes in pairs)
    return "".join(f"<span>{_terms(part, options['display_mode'])}</span>" for part in ([source] if whole else parts))


def _terms(source: str, displayed: bool) -> str:
    """A `math` element for each term: a new one starts at each relation or sum that stands outside all brackets."""
    markup = re.sub(r' xmlns="[^"]*"', "", convert(source, display="block" if displayed else "inline"))
    try:
        (row,) = ElementTree.fromstring(markup)
    except ElementTree.ParseError:  # the converter leaves a bare & or < in some text
        return markup
    terms, depth, after_operand = [""], 0, False
    for element in row:
        sign = (element.text or "") if element.tag in ("mo", "mi") else ""
        depth += (sign in set("([{")) - (sign in set(")]}"))
        if sign in _BREAK_BEFORE and after_operand and depth <= 0:
            terms.append("<mrow></mrow>")  # an empty operand keeps the sign's spacing
        after_operand = element.tag != "mo" or sign in set(")]}")
        terms[-1] += ElementTree.tostring(element, encoding="unicode", method="html")
    joined = "<wbr>".join(f'<math displaystyle="{str(displayed).lower()}">{term}</math>' for term in terms)
    joined = re.sub(r"(?<=</mi>|</mn>)(?=<mi>(?:ln|log|exp)<)", '<mspace width="0.17em"></mspace>', joined)
    return re.sub("<mi>([Α-Ω])", r'<mi mathvariant="normal">\1', joined)  # Greek capitals are upright
