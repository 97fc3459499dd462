"""Claims as a paper notebook shows them: in the publication's own tables, in a list, and by their reasons."""

import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from railmodels.compendium.claims import VERDICTS, Claim, Judgement, Value, _tally
from railmodels.compendium.display import _NO_MATHS, _YES_NO, _publish, _table, _texts, say

if TYPE_CHECKING:
    import pandas as pd

_MARKS = dict(zip(VERDICTS, "✓=†≈✗?", strict=True))
_OURS, _FAINT = "color:#0072B2", "color:#777;font-size:0.85em"


def headline(claims: Sequence[Claim], judged: Mapping[str, Judgement]) -> None:
    """The verdict on the main result, then the count of all the verdicts."""
    for claim in (claim for claim in claims if claim.headline):
        verdict(claim, judged[claim.id].computed if claim.id in judged else None)
    say(
        "A *claim* is a number or statement that the publication offers as a result. There are {count} here: {tally}.",
        count=len(claims),
        tally=_tally(claims),
    )


def verdict(claim: Claim, computed: Value | None, explain: bool = True) -> None:
    numbers = " The publication gives {printed}" + ("." if computed is None else ", and we get {ours}.")
    say(
        "> **{what}.**"
        + ("" if isinstance(claim.published, bool) else numbers)
        + " Our verdict is **{verdict}** ({meaning}). {note}",
        what=claim.what,
        printed=claim.printed,
        ours=claim.format(computed),
        verdict=claim.verdict,
        meaning=VERDICTS[claim.verdict],
        note=claim.note if explain else "",
    )


def published_table(
    layout: "pd.DataFrame", caption: str, judged: Mapping[str, Judgement], marked: bool, digits: int
) -> None:
    """`layout`, with each claim's id replaced by the published value, ours and, if `marked`, the verdict's mark."""
    header, rows, _ = _texts(layout, digits, len(layout), None)
    present = [judged[cell] for row in rows for cell in row if cell in judged]
    legend = "Each cell gives the published value, then ours in blue." if present else ""
    if marked and present:
        used = [name for name in VERDICTS if any(j.claim.verdict == name for j in present)]
        legend += "".join(f" {_MARKS[name]} means {name}: {VERDICTS[name]}." for name in used)
        if any(_beside(j) for j in present):
            legend += " A value in brackets is what the printed inputs give."
        if any(j.claim.tolerance is not None for j in present):
            legend += " Some may miss the last digit by what rounding allows; the ledger gives each tolerance."

    def parts(j: Judgement) -> tuple[str, str, str]:
        mark = (_MARKS[j.claim.verdict] if j.holds else "FAILS") if marked else ""
        printed, ours = (_YES_NO.get(text, text) for text in (j.claim.printed, j.claim.format(j.computed)))
        return printed, f"{ours}\u00a0{mark}".strip(), _beside(j) if marked else ""

    def cell(text: str, side: str) -> str:
        if text not in judged:
            return f'<td style="text-align:{side}">{html.escape(text)}</td>'
        printed, ours, beside = map(html.escape, parts(judged[text]))
        anchor = f' id="claim-{html.escape(text)}"' if marked else ""
        below = f'<br><span style="{_OURS}">{ours}</span>' + (beside and f'<br><span style="{_FAINT}">{beside}</span>')
        return f'<td{anchor} style="text-align:{side}">{printed}{below}</td>'

    wordy = [any(row[i] not in judged and row[i][:1].isalpha() for row in rows) for i in range(len(header))]
    sides = ["left" if words else "right" for words in wordy]
    head = "".join(f'<th style="text-align:{s}">{html.escape(h)}</th>' for h, s in zip(header, sides, strict=True))
    body = "".join(f"<tr>{''.join(map(cell, row, sides))}</tr>\n" for row in rows)
    markup = (
        f'<p class="{_NO_MATHS}"><strong>{html.escape(caption)}</strong></p>\n'
        f'<table class="{_NO_MATHS}">\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody></table>\n'
        f'<p class="caption"><em>{html.escape(legend)}</em></p>'
    )
    plain = [[" | ".join(filter(None, parts(judged[c]))) if c in judged else c for c in row] for row in rows]
    _publish({"text/html": markup, "text/plain": "\n".join([caption, *map("   ".join, [header, *plain])])})


def claim_list(judged: Sequence[Judgement], marked: bool) -> None:
    """The claims one a row, with their verdicts if `marked`."""
    columns = {
        "where": [j.claim.where for j in judged],
        "claim": [j.claim.what for j in judged],
        "published": [j.claim.printed for j in judged],
        "recomputed": [j.claim.format(j.computed) for j in judged],
    }
    if marked:
        columns |= {
            "from the printed inputs": [j.claim.format(j.as_printed) for j in judged],
            "tolerance": ["" if j.claim.tolerance is None else f"{j.claim.tolerance:g}" for j in judged],
            "gap": [_gap(j) for j in judged],
            "verdict": [j.claim.verdict if j.holds else f"FAILS: {j.problem}" for j in judged],
        }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    rows = [[_YES_NO.get(c, c) for c in row] for row in zip(*columns.values(), strict=True)]
    _table(list(columns), rows, anchors=[f"claim-{j.claim.id}" for j in judged if marked])


def reasons(claims: Sequence[Claim]) -> None:
    """The claims that need explaining, grouped by their reason."""
    groups: dict[tuple[str, str], list[Claim]] = {}
    for claim in claims:
        if claim.verdict not in ("reproduced", "consistent"):
            groups.setdefault((claim.verdict, claim.note), []).append(claim)
    rows = [
        [verdict, str(len(group)), "; ".join(dict.fromkeys(claim.where for claim in group)), note]
        for (verdict, note), group in groups.items()
    ]
    _table(["verdict", "claims", "where", "why"], rows, anchors=[group[0]._reason for group in groups.values()])


def _beside(j: Judgement) -> str:
    shown = j.as_printed is not None and j.claim.verdict == "corrected"
    return f"({j.claim.format(j.as_printed)})" if shown else ""


def _gap(judgement: Judgement) -> str:
    published, computed = judgement.claim.value, judgement.computed
    if judgement.claim.verdict != "differs" or not isinstance(published, float) or isinstance(computed, str | None):
        return ""
    return judgement.claim.format(round(computed - published, 12))
