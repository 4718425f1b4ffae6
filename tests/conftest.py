import contextlib
import importlib.util
import json
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from rigs import RIGS, need, need_extra, open_rig

from gridca.cli.main import invoke

settings.register_profile("gridca", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("gridca")
# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Compiling is what takes the time. A real GPU's conformance tests always run."""
    for item in items:
        rig = item.callspec.params.get("backend") if hasattr(item, "callspec") else None
        if rig == "cuda-emulated" or (rig == "opencl" and item.get_closest_marker("many_kernels")):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def shared_cache(tmp_path_factory):
    """One fresh cache for all the workers of a test run."""
    base = tmp_path_factory.getbasetemp()
    os.environ["GRIDCA_CACHE_DIR"] = str(
        (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    )


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDCA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def no_long_periods(empty_cache, monkeypatch):
    """Lower bounds are sought in this process, and solutions only on small square tori."""
    monkeypatch.setattr("gridca.theory.lower_bounds.search.periodic_solutions", lambda *_: ())
    monkeypatch.setattr(
        "gridca.theory.lower_bounds.search.supervise",
        lambda job, given, _, note: list(map(note, job(*given))),
    )


@pytest.fixture(params=RIGS)
def backend(request):
    """Every backend: the conformance tests take this."""
    return open_rig(request.param)


@pytest.fixture
def opencl():
    return open_rig("opencl")


@pytest.fixture(scope="session")
def zarr():
    need_extra("distributed", "cluster")
    return need_extra("zarr", "cluster")


@pytest.fixture
def browse():
    """Open a file in Chromium, offline.

    A script's error, or a request for anything else, fails the test.
    """
    need(
        importlib.util.find_spec("playwright") and shutil.which("chromium"),
        "Playwright and Chromium",
    )
    from playwright.sync_api import sync_playwright

    trouble = []

    def visit(path, **device):
        page = browser.new_page(offline=True, **device)
        address = Path(path).resolve().as_uri()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on(
            "request",
            lambda request: (
                request.url.startswith((address, "data:")) or trouble.append(request.url)
            ),
        )
        page.goto(address)
        return page

    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        yield visit
    assert not trouble


@pytest.fixture
def film(monkeypatch):
    """Call a function that animates, and get its frames by round in place of a file."""

    def record(function, *arguments, **options):
        frames = {}
        monkeypatch.setattr(
            "gridca.pictures.films.animation.open_writer",
            lambda *_: contextlib.nullcontext(frames.__setitem__),
        )
        return function(*arguments, animate=True, backend="numpy", **options), frames

    return record


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRIDCA_TRACEBACK", "1")

    def run(command, *more):
        arguments = [*command.split(), *map(str, more)]
        status = invoke(arguments)
        out, err = capsys.readouterr()
        assert "internal error" not in err, err
        return SimpleNamespace(
            status=status, out=out, err=err, json=json.loads(out) if "--json" in arguments else None
        )

    return run
