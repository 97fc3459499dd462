"""The static site: the front page, the ledger, a page for each notebook, the manual and the reference.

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
from railmodels.compendium.workspace import Workspace, _installed

_SHELVES = {"manual": "Using railmodels", "models": "The models and their limits", "formats": "Your files"}


def write(
    out: Path, data: Path, notebooks: Mapping[str, Any], judgements: Sequence[Judgement], errors: Mapping[str, str]
) -> None:
    """Write the site for executed notebooks, whose figures are in `out/figures` and reports in `out/tables`."""
    from railmodels.compendium.site import _page, _reference

    home, workspace = _installed().root, Workspace(data.parent)
    sources = {name: workspace.notebook(name).relative_to(workspace.root).as_posix() for name in notebooks}
    docs = [path.relative_to(home) for path in sorted(home.glob("docs/**/*.md"))]
    figures = {path.stem for path in (out / "figures").glob("*.png")}
    places = {source: f"notebooks/{name}.html" for name, source in sources.items()}
    places |= {doc.as_posix(): Path("manual", *doc.parts[1:]).with_suffix(".html").as_posix() for doc in docs}
    places |= {f"figures/{name}.png": f"figures/{name}.png" for name in figures} | {"README.md": "manual/index.html"}
    pages = {name: _page.notebook(sources[name], notebook, places) for name, notebook in notebooks.items()}
    manual = [_page.document(doc.as_posix(), (home / doc).read_text(encoding="utf-8"), places) for doc in docs]

    def render(template: str, place: str, **context: Any) -> None:
        _render(template, out / place, top="../" * place.count("/"), **context)

    papers = list(dict.fromkeys(j.claim.notebook for j in judgements if j.claim.notebook in pages))
    order = [pages[name] for name in sorted(pages, key=lambda name: papers.index(name) if name in papers else 999)]
    for page, before, after in zip(order, [None, *order], [*order[1:], None], strict=False):
        render("page.html", page.place, title=page.title, page=page, before=before, after=after)
    for page in [*manual, _reference.page()]:
        render("page.html", page.place, title=page.title, page=page, before=None, after=None)
    shelves = {title: [p for p in manual if Path(p.place).parent.name == key] for key, title in _SHELVES.items()}
    render("manual.html", "manual/index.html", title="The manual", shelves=shelves)

    def link(claim: claims.Claim) -> str:
        """To the row that computes the claim, else to the row that says why nothing can."""
        if claim.notebook not in pages:
            return ""
        anchors = [a for a in (f"claim-{claim.id}", claim._reason) if f'id="{a}"' in pages[claim.notebook].body]
        return pages[claim.notebook].place + "".join(f"#{anchor}" for anchor in anchors[:1])

    ledger: dict[str, list[Judgement]] = {}
    for judgement in judgements:
        ledger.setdefault(judgement.claim.notebook, []).append(judgement)
    common: dict[str, Any] = {"pages": pages, "link": link, "verdicts": VERDICTS, "errors": errors}
    common |= {"tally": Counter(j.claim.verdict for j in judgements), "failed": [j for j in judgements if not j.holds]}
    render("ledger.html", "ledger.html", title="The ledger of claims", ledger=ledger, **common)
    render(
        "index.html",
        "index.html",
        title="Railway maintenance optimisation, recomputed",
        publications=claims._by_publication(data, judgements),
        figures=figures,
        tools=[page for name, page in pages.items() if not workspace.is_paper(name) and not name.startswith("00_")],
        reports={
            path.parent.name for path in out.glob("tables/*/report.html") if b'<h1 id="answer"' in path.read_bytes()
        },
        **common,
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
