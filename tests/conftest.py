import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from railmodels.compendium import _notebook
from railmodels.compendium._settings import _Settings
from railmodels.compendium.parameters import check, declared
from railmodels.compendium.workspace import Workspace

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def leave_figures_alone():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "RAILMODELS_FIGURES", "keep")
        yield


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """Public field data, which is kept beside the checkout and not in it."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public field data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def compute():
    """Run a notebook's code in this process, and return its Study. `everything` includes figures and claims."""

    def run(name, /, everything=False, **parameters):
        workspace = Workspace(ROOT)
        name = workspace.resolve(name)
        values = check(declared(workspace, name), parameters)
        return _notebook.compute(name, values, _Settings(workspace, judge=everything), everything)

    return run


@pytest.fixture
def page():
    """A page in real Chromium, which may reach only files and this machine."""
    names = [os.environ.get("CHROMIUM", "chromium"), "google-chrome", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        stop = pytest.fail if os.environ.get("RAILMODELS_REQUIRE_BROWSER") else pytest.skip
        stop("no Chromium on PATH or in $CHROMIUM, so the browser tests did not run")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=program, args=offline)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(120_000)
        yield page
        browser.close()
