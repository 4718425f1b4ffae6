"""Trying a driver in a child process, since a broken one can crash whoever loads it."""

import dataclasses
import datetime
import glob
import importlib
import importlib.util
import json
import os
import platform
import re
import signal
import subprocess
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridca.engine.backends import driver_caches
from gridca.engine.backends.base import Device, KernelBackend, kernel_source
from gridca.support.files import cache
from gridca.support.processes import child

_TIMEOUT = 90
_REPORT_VERSION = 2
_SETTINGS = (
    "OCL",
    "OPENCL",
    "POCL",
    "PYOPENCL_B",
    "RUSTICL",
    "CUDA",
    "CUPY",
    "NVIDIA",
    "LD_",
    "DYLD_",
    "PATH",
)


@dataclass(frozen=True)
class Driver:
    module: str
    library: str
    install: str  # the advice if the library is missing
    advice: str  # and in any case


DRIVERS = {
    "cupy": Driver(
        "gridca.engine.backends.cuda",
        "cupy",
        "Install CuPy: in the gridca folder, run `pip install '.[cuda12]'`. The extra cuda13 needs both a driver for "
        "CUDA 13 and a GPU of compute capability 7.5 or more, which Pascal and Volta are not; the version that "
        "nvidia-smi shows is only the newest that the driver allows",
        "It needs an NVIDIA GPU with its driver",
    ),
    "opencl": Driver(
        "gridca.engine.backends.opencl",
        "pyopencl",
        "Install PyOpenCL with `pip install pyopencl`",
        "It needs an OpenCL driver: your GPU maker's, or PoCL for the CPU "
        "(`pip install pocl-binary-distribution` on x86-64 Linux, or `apt install pocl-opencl-icd`). "
        "PoCL needs the system's linker, ld (`apt install binutils`)",
    ),
}
# How CUDA says that the machine has no GPU, or no driver for one. Other failures may pass, and are not remembered.
_NO_GPU = ("cudaErrorNoDevice", "cudaErrorInsufficientDriver")


@dataclass(frozen=True)
class Report:
    """A backend's devices, and why none can be used if that is so."""

    backend: str
    devices: tuple[Device, ...]
    problem: str | None = None

    @property
    def available(self) -> bool:
        return self.problem is None

    @property
    def advice(self) -> str:
        if self.backend not in DRIVERS:
            return ""
        driver = DRIVERS[self.backend]
        installed = _cupy_packages() if self.backend == "cupy" else []
        if len(installed) > 1:
            return (
                f"{driver.advice}, and exactly one CuPy. Installed now: {', '.join(installed)}. They overwrite each "
                "other, so uninstall all before adding the extra cuda12 or cuda13; only cuda12 serves a GPU below "
                "compute capability 7.5"
            )
        if installed:
            return f"{driver.advice}. Installed now: {installed[0]}, which the driver must be new enough for"
        if importlib.util.find_spec(driver.library) is None:
            return f"{driver.advice}. {driver.install}"
        return driver.advice


def _cupy_packages() -> list[str]:
    from importlib import metadata

    names = {str(package.name).lower().replace("_", "-") for package in metadata.distributions()}
    return sorted(name for name in names if re.fullmatch(r"(amd-)?cupy(-(cuda|rocm).*)?", name))


def fingerprint(backend: str) -> object:
    """Changes whenever a passed self-test may no longer hold."""
    spec = importlib.util.find_spec(DRIVERS[backend].library)
    origin = spec.origin if spec and spec.origin else ""
    vendors = [
        os.environ.get("OCL_ICD_VENDORS", ""),
        "/etc/OpenCL/vendors",
        f"{os.path.dirname(origin)}/.libs",
    ]
    files = [origin, "/etc/ld.so.cache", *glob.glob("/dev/nvidia*")]
    files += [
        path
        for folder in vendors
        if folder
        for path in (folder, *glob.glob(f"{glob.escape(folder)}/*"))
    ]
    stamps = [(path, os.stat(path).st_mtime_ns) for path in sorted(files) if os.path.exists(path)]
    settings = sorted(
        (key, value) for key, value in os.environ.items() if key.startswith(_SETTINGS)
    )
    return (
        _REPORT_VERSION,
        backend,
        platform.node(),
        platform.release(),
        sys.executable,
        stamps,
        settings,
    )


def _ask_child(backend: str, first: int) -> tuple[list[Any], str]:
    """The child's replies, and what to say if they stop short."""
    command = child.command(__name__, backend, str(first))
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT
        )
    except subprocess.TimeoutExpired as error:
        output, death = error.stdout or b"", f"the driver did not answer within {_TIMEOUT} s"
    else:
        status = (
            signal.strsignal(-done.returncode)
            if done.returncode < 0
            else f"status {done.returncode}"
        )
        last_words = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
        output, death = (
            done.stdout,
            ": ".join([f"the driver crashed its test process ({status})", *last_words]),
        )
    return [json.loads(line) for line in output.splitlines() if line.startswith(b"[")], death[:400]


def _examine(backend: str) -> Report:
    replies, death = _ask_child(backend, 0)
    if not replies or replies[0][0] is not None:
        return Report(backend, (), replies[0][0] if replies else death)
    listed, problems = replies[0][1], [reply[0] for reply in replies[1:]]
    while len(problems) < len(listed):  # one device's crash must not hide the next
        problems.append(death)
        if len(problems) < len(listed):
            replies, death = _ask_child(backend, len(problems))
            problems += [reply[0] for reply in replies[1:]]
    devices = tuple(
        Device(**{**data, "problem": p}) for data, p in zip(listed, problems, strict=True)
    )
    return Report(
        backend,
        devices,
        None if None in problems else problems[0] if problems else "it has no device",
    )


def probe(backend: str, *, fresh: bool = False) -> Report:
    library = DRIVERS[backend].library
    if importlib.util.find_spec(library) is None:
        return Report(backend, (), f"{library} is not installed")
    driver_caches.keep_writable()
    key = fingerprint(backend)
    if not fresh and (known := cache.load("devices", key)) is not None:
        return Report(backend, tuple(Device(**data) for data in json.loads(known)))
    # A new driver does not show in the fingerprint on every system, so the lack of one is believed for a day only.
    today = key, datetime.date.today()
    if not fresh and (known := cache.load("no-gpu", today)) is not None:
        return Report(backend, (), known.decode())
    report = _examine(backend)
    cache.discard("no-gpu", today)
    if report.problem is None:
        cache.store(
            "devices", key, json.dumps([dataclasses.asdict(d) for d in report.devices]).encode()
        )
    else:
        cache.discard("devices", key)
        if not report.devices and any(words in report.problem for words in _NO_GPU):
            cache.store("no-gpu", today, report.problem.encode())
    return report


def self_test(backend: KernelBackend) -> None:
    values = np.arange(1, 4097, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    out, counter = backend.empty(len(values), np.uint8), backend.counter()
    arguments = [backend.upload(values), out, counter, np.int64(len(values) // 64)]
    backend.launch(kernel_source("self_test.c"), "self_test", 1, len(values) // 64, arguments)  # type: ignore[arg-type]
    expected = np.bitwise_count(values)
    if (
        not np.array_equal(backend.download(out), expected)
        or backend.total(counter) != expected.sum()
    ):
        raise RuntimeError("its self-test gave a wrong result")


def main(backend: str, first: str) -> None:
    def describe(error: BaseException) -> str:
        if isinstance(error, ImportError) and error.__cause__ is not None:
            error = error.__cause__  # CuPy puts a page of general advice before the cause
        return " ".join(f"{type(error).__name__}: {error}".split())[:400]

    with os.fdopen(child.take_stdout(), "w", buffering=1) as replies:
        try:
            module = importlib.import_module(DRIVERS[backend].module)
            devices = module.list_devices()
        except Exception as error:
            print(json.dumps([describe(error)]), file=replies)
            return
        print(json.dumps([None, [dataclasses.asdict(device) for device in devices]]), file=replies)
        for device in devices[int(first) :]:
            try:
                self_test(module.open_device(device))
                print(json.dumps([None]), file=replies)
            except Exception as error:
                print(json.dumps([describe(error)]), file=replies)
