"""The tutorial in the real JupyterLab, which hides the cells that are off screen."""

import contextlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys

import pytest
from rigs import TESTS, need, need_extra, wait_for

pytestmark = pytest.mark.slow
TOKEN = "only-for-this-test"
KERNEL_TIMEOUT_MS = 300_000


@contextlib.contextmanager
def jupyterlab(folder):
    """Yield the address of a server of this test's own, on the loopback."""
    places = ("CONFIG_DIR", "DATA_DIR", "RUNTIME_DIR")
    environment = os.environ | {f"JUPYTER_{place}": str(folder / place) for place in places}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={TOKEN}",
        "--expose-app-in-browser",
        # Without these it would ask the internet for news, updates and extensions.
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stderr=subprocess.DEVNULL
    ) as server:
        try:
            record = folder / f"RUNTIME_DIR/jpserver-{server.pid}.json"
            wait_for(lambda: record.exists() and record.read_text().endswith("}"), server)
            yield json.loads(record.read_text())["url"]
        finally:
            server.terminate()


def run_all_cells(page):
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    page.wait_for_function(f"() => {kernel}?.status === 'idle'", timeout=KERNEL_TIMEOUT_MS)
    page.evaluate("() => window.jupyterapp.commands.execute('notebook:run-all-cells')")


def test_every_player_of_the_tutorial_shows_its_picture(tmp_path):
    need_extra("jupyterlab", "notebook")
    has_browser = importlib.util.find_spec("playwright") and shutil.which("chromium")
    need(has_browser, "Playwright and Chromium")
    from playwright.sync_api import expect, sync_playwright

    shutil.copy(TESTS.parent / "docs/tutorial.ipynb", tmp_path)
    cells = json.loads((tmp_path / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    animated = sum("outputs" in cell and "animate=True" in str(cell["source"]) for cell in cells)
    assert animated == 3
    with jupyterlab(tmp_path) as address, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        page.goto(f"{address}lab/tree/tutorial.ipynb?token={TOKEN}")
        run_all_cells(page)
        players = page.locator(".jp-Cell iframe")
        expect(players).to_have_count(animated)
        # Each must start while it is off screen, as that is when it can measure nothing.
        for player in players.all()[:-1]:
            expect(player.content_frame.locator("#status")).to_have_text("round 0")
            expect(player).not_to_be_in_viewport()
        for player in players.all():
            player.evaluate("frame => frame.scrollIntoView()")
            picture = player.content_frame.locator("#picture")
            expect(picture).to_be_visible()
            assert 200 < picture.bounding_box()["width"] <= player.bounding_box()["width"]
            player.content_frame.locator("#forward").click()
            expect(player.content_frame.locator("#status")).to_contain_text("round 1")
