"""The static site: a front page with the headline results and the ledger, and a page for each notebook.

The pages load nothing from a network and run no script. Equations are MathML, which browsers typeset themselves.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from railmodels._files import write_bytes
from railmodels.compendium import _provenance, claims
from railmodels.compendium.claims import VERDICTS, Judgement


def write(
    out: Path, data: Path, notebooks: Mapping[str, Any], judgements: Sequence[Judgement], errors: Mapping[str, str]
) -> None:
    """Write `index.html` and `notebooks/NAME.html` for executed notebooks, whose figures are in `out/figures`."""
    from railmodels.compendium.site._page import convert

    pages = {name: convert(name, notebook, notebooks) for name, notebook in notebooks.items()}
    order = list(pages.values())
    for i, page in enumerate(order):
        _render(
            "notebook.html",
            out / "notebooks" / f"{page.name}.html",
            title=page.title,
            page=page,
            pages=order,
            before=order[i - 1] if i else None,
            after=order[i + 1] if i + 1 < len(order) else None,
        )

    def link(claim: claims.Claim) -> str:
        """To the row that computes the claim, else to the row that says why nothing can."""
        if claim.notebook not in pages:
            return ""
        anchors = [a for a in (f"claim-{claim.id}", claim._reason) if f'id="{a}"' in pages[claim.notebook].body]
        return f"notebooks/{claim.notebook}.html" + "".join(f"#{anchor}" for anchor in anchors[:1])

    ledger: dict[str, list[Judgement]] = {}
    for judgement in judgements:
        ledger.setdefault(judgement.claim.notebook, []).append(judgement)
    _render(
        "index.html",
        out / "index.html",
        title="Railway maintenance optimisation, recomputed",
        pages=pages,
        ledger=ledger,
        link=link,
        headlines=[j for j in judgements if j.claim.headline],
        figures={path.stem for path in (out / "figures").glob("*.png")},
        publications={
            name: claims.publication(data, name) for name in dict.fromkeys(j.claim.document for j in judgements)
        },
        verdicts=VERDICTS,
        tally=Counter(j.claim.verdict for j in judgements),
        failed=[j for j in judgements if not j.holds],
        errors=errors,
    )


def _render(template: str, path: Path, **context: Any) -> None:
    page = _templates().get_template(template).render(versions=_provenance.versions(), **context)
    write_bytes(path, page.encode(errors="replace"))


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
