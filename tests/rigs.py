"""The backends that tests run on, and the tools that they need."""

import functools
import importlib.util
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest

import gridca
from gridca.engine.backends import selection

TESTS = Path(__file__).parent
RIGS = ["numpy", "opencl", "cuda-emulated", "cuda-gpu"]
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("GRIDCA_TEST_REQUIRE_TOOLS") else pytest.skip)(
            f"needs {what}"
        )


@functools.cache
def emulated_cuda():
    """gridca's CUDA backend on the stand-in for CuPy, loaded so that a real CuPy is left alone."""
    from emulation import cupy

    spec = importlib.util.find_spec("gridca.engine.backends.cuda")
    module = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, cupy=cupy):
        spec.loader.exec_module(module)
    return module.open_device(module.list_devices()[1])


def open_rig(name):
    if name == "cuda-emulated":
        need(shutil.which("g++"), "g++, to emulate CUDA on the host")
        return emulated_cuda()
    try:
        return selection.select("cupy" if name == "cuda-gpu" else name)
    except gridca.BackendError:
        if name == "cuda-gpu":
            pytest.skip("needs an NVIDIA GPU and CuPy")
        need(False, "a working OpenCL driver")


def command_line(text):
    return [sys.executable, "-m", "gridca", *text.split()]


def in_process_of_its_own(text, cwd=None, **environment):
    env = {**os.environ, **{name: str(value) for name, value in environment.items()}}
    return subprocess.run(
        command_line(text), capture_output=True, text=True, env=env, cwd=cwd, timeout=600
    )


def need_extra(module, extra):
    need(importlib.util.find_spec(module), f"the extra `{extra}`")
    return importlib.import_module(module)


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.01)


def contents(folder):
    """Every file below the folder, hidden ones too, with its bytes. A hidden folder counts even if it is empty."""
    paths = [
        path for path in Path(folder).rglob("*") if path.is_file() or path.name.startswith(".")
    ]
    return {
        str(path.relative_to(folder)): path.read_bytes() if path.is_file() else None
        for path in paths
    }


def blocks_done(store):
    journal = Path(store, ".blocks.jsonl")
    return journal.read_bytes().count(b"\n") if journal.exists() else 0


def fits_its_window(page):
    return (
        page.evaluate("() => document.documentElement.scrollWidth") <= page.viewport_size["width"]
    )
