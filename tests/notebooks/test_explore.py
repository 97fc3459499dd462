"""The sliders, in a real JupyterLab and at the ends of their ranges."""

import json
import os
import secrets
import subprocess
import sys
import time

import psutil
import pytest

from railmodels.compendium.workspace import init
from railmodels.plots import explore


@pytest.fixture
def lab(tmp_path):
    """The address and token of a JupyterLab on loopback, in a folder of its own."""
    runtime, token = tmp_path / "runtime", secrets.token_hex()
    private = {"JUPYTER_RUNTIME_DIR": str(runtime), "JUPYTER_TOKEN": token, "HOME": str(tmp_path)}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--LabApp.news_url=None"]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    server = psutil.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=init(tmp_path / "mine"),
        env=os.environ | private,
        stderr=subprocess.DEVNULL,
    )
    try:
        deadline = time.monotonic() + 120
        while not (started := [path for path in runtime.glob("jpserver-*.json") if path.stat().st_size]):
            assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
            time.sleep(0.2)
        yield json.loads(started[0].read_text())["url"], token
    finally:
        for process in [*server.children(recursive=True), server]:
            process.kill()
        server.wait()


def test_moving_a_slider_in_jupyterlab_changes_the_result(page, lab):
    url, token = lab
    page.goto(f"{url}lab/tree/notebooks/10_explore.ipynb?token={token}")
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    panel = page.locator(".widget-vbox", has_text="Extra cost of a break")
    panel.get_by_text("Repair at 41.1 months, for 594.80 SEK a month.").wait_for(state="attached")
    page.locator(".jp-WindowedPanel-outer").evaluate("e => e.scrollTop = 0")
    before = panel.locator("img").get_attribute("src")
    handle = panel.locator(".noUi-handle").first
    handle.focus()
    for _ in range(5):
        handle.press("ArrowLeft")
    panel.get_by_text("Repair at 47.9 months, for 546.40 SEK a month.").wait_for()
    assert panel.locator("img").get_attribute("src") != before


def test_every_slider_changes_its_answer_and_works_at_both_ends(compute, monkeypatch):
    panels = []
    monkeypatch.setattr(explore, "explore", lambda view, **sliders: panels.append((view, sliders)))
    compute("explore")
    assert len(panels) == 5
    for view, sliders in panels:
        start = {name: slider.start for name, slider in sliders.items()}
        for name, slider in sliders.items():
            low, high = (view(**start | {name: slider.values[end]})[1] for end in (0, -1))
            assert low != high and "nan" not in low + high, name
