"""One whole `railmodels reproduce`: its ledger, its results and, in a real browser, its site."""

import csv
import json
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from railmodels.cli import main
from railmodels.compendium import claims
from railmodels.compendium.workspace import Workspace

WORKSPACE = Workspace(Path(__file__).resolve().parents[2])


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
    pages = [site / "index.html", *(site / "notebooks" / f"{name}.html" for name in WORKSPACE.names())]
    requests, links, anchors = [], set(), {}
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    for path in pages:
        page.goto(path.as_uri())
        assert page.evaluate("document.images.length && [...document.images].every(i => i.naturalWidth && i.alt)"), path
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
        assert not page.evaluate(r"[...document.querySelectorAll('math')].filter(m => /\\/.test(m.textContent)).length")
        assert "$$" not in page.inner_text("main") and "numpy" in page.inner_text("footer")
        links |= set(page.evaluate("[...document.links].map(a => a.href)"))
        anchors[path] = {"", *page.evaluate("[...document.querySelectorAll('[id]')].map(e => e.id)")}
    assert {urlsplit(url).scheme for url in requests} <= {"file", "data"}
    for link in map(urlsplit, links):
        target = Path(unquote(link.path))
        assert target.is_file() and unquote(link.fragment) in anchors.get(target, {""}), link.geturl()


def test_each_claim_leads_to_the_place_that_computes_it(site, page):
    page.goto((site / "index.html").as_uri())
    assert page.locator(".headline img").count() == 5
    assert page.locator(".ledger tr a[href*='#']").count() == len(claims.load(WORKSPACE.data))
    page.click("[id='crack.cost_rate.eta5000'] a")
    page.wait_for_url("**/01_crack_repair.html#*")
    row = page.locator("tr:target")
    assert "546.40" in row.inner_text() and "corrected" in row.inner_text()
    assert page.locator("math mfrac").first.bounding_box()["height"] > 20, "a fraction is set on two lines"
