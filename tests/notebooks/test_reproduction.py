"""One whole `railmodels reproduce`: its ledger, its results and, in a real browser, its site."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from railmodels.cli import main
from railmodels.compendium import _notebook, claims
from railmodels.compendium.workspace import Workspace

WORKSPACE = Workspace(Path(__file__).resolve().parents[2])
CLIPPED = "[...document.querySelectorAll('div.math, pre')].filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"  # noqa: E501


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["reproduce", "--out", "site"]) == 0
    return folder / "site"


def test_every_claim_is_listed_computed_and_holds(site):
    with (site / "claims.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["id", "document", "where", "published", "computed", "verdict", "holds"]
    assert [row["id"] for row in rows] == [claim.id for claim in claims.load(WORKSPACE.data)]
    assert {row["holds"] for row in rows} == {"True"}
    assert all((row["computed"] == "") == (row["verdict"] == "unavailable") for row in rows)
    assert {path.name for path in (site / "figures").iterdir()} == {p.name for p in WORKSPACE.root.glob("figures/*")}


@pytest.mark.parametrize("name", WORKSPACE.names())
def test_skipping_the_display_only_cells_changes_no_result(site, compute, name):
    assert compute(name).results == pytest.approx(json.loads((site / "tables" / name / "results.json").read_text()))


def test_the_site_has_no_broken_link_or_image_and_fits_a_phone(site, page):
    pages = sorted(site.rglob("*.html"))
    assert len(list(site.glob("manual/**/*.html"))) == 1 + len(list(WORKSPACE.root.glob("docs/**/*.md")))
    requests, links, anchors = [], set(), {}
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    for path in pages:
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)"), path
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate(CLIPPED) == [], path
        assert not page.evaluate(r"[...document.querySelectorAll('math')].filter(m => /\\/.test(m.textContent)).length")
        assert "$$" not in page.inner_text("main") and "numpy" in page.inner_text("footer")
        links |= set(page.evaluate("[...document.links].map(a => a.href)"))
        anchors[path] = {"", *page.evaluate("[...document.querySelectorAll('[id]')].map(e => e.id)")}
    assert {urlsplit(url).scheme for url in requests} <= {"file", "data"}
    for link in (urlsplit(link) for link in links if not link.startswith("https://doi.org/")):
        target = Path(unquote(link.path))
        assert target.is_file() and unquote(link.fragment) in anchors.get(target, {""}), link.geturl()


def test_the_front_page_leads_with_the_publications_and_then_the_tools(site, page):
    page.goto((site / "index.html").as_uri())
    assert page.locator("h2").all_inner_texts()[:2] == ["The publications", "The tools"]
    assert page.locator(".headline img").count() == page.locator(".headline h3", has_text="?").count() == 4
    assert "nobody should plan by" in page.locator(".headline", has_text="363").inner_text().lower()
    assert page.locator(".tools a[href$='report.html']").count() == 10


def test_each_claim_leads_to_the_place_that_computes_it(site, page):
    page.goto((site / "ledger.html").as_uri())
    assert page.locator(".ledger tr a[href*='#']").count() == len(claims.load(WORKSPACE.data))
    page.click("[id='crack.cost_rate.eta5000'] a")
    page.wait_for_url("**/dinmohammadi_2017_crack_repair.html#*")
    assert page.inner_text(":target").split()[:3] == ["546.40", "546.399", "†"]
    assert page.locator("math mfrac").first.bounding_box()["height"] > 20, "a fraction is set on two lines"


def test_the_reference_gives_arguments_and_examples(site, page):
    page.goto((site / "reference.html").as_uri())
    entry = page.locator("[id='railmodels.run']")
    entry.locator("summary").click()
    assert "results_only" in entry.locator("dt").all_inner_texts() and ">>>" in entry.inner_text()


@pytest.mark.parametrize("verdict", ["consistent", "corrected", "calibrated", "differs", "unavailable"])
def test_no_claim_would_hold_if_it_were_relabelled_as_reproduced(site, verdict):
    ledger = [claim for claim in claims.load(WORKSPACE.data) if claim.verdict == verdict]
    computed = {}
    for name in {claim.notebook for claim in ledger}:
        computed |= _notebook.computed(_notebook.read(site / "notebooks" / f"{name}.ipynb"))
    flattered = [replace(claim, verdict="reproduced", pinned=None) for claim in ledger]
    assert flattered and not [c.id for c in flattered if claims.Judgement(c, *computed.get(c.id, ())).holds]
