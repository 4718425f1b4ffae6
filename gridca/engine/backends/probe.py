"""Testing a driver in a child process, since a broken one can crash whoever loads it.

The child lists the driver's devices, and runs a small kernel, the *self-test*, on each. It prints
one line of JSON after each step, so the parent knows how far it came if it dies:

    [null, [DEVICE, ...]]    the devices, or else ["why they cannot be listed"]
    [null]                   the next device has passed, or else ["why it has failed"]

The outcome is cached under a *fingerprint* of the system, so most runs start no child.
"""

import dataclasses
import datetime
import glob
import importlib
import importlib.util
import json
import os
import platform
import signal
import subprocess
import sys
from typing import Any, NamedTuple

import numpy as np

from gridca.engine.backends import driver_caches
from gridca.engine.backends.base import Argument, Device, KernelBackend, kernel_source
from gridca.engine.backends.drivers import DRIVERS, DriverReport
from gridca.support.files import cache
from gridca.support.processes import child

_TIMEOUT_SECONDS = 90
_MAX_PROBLEM_CHARACTERS = 400
# Raising this makes every cached report stale.
_REPORT_VERSION = 2
# Environment variables whose names begin like this can change which driver is loaded, or how.
_VARIABLE_PREFIXES = (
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
# With these errors, CUDA says that the machine has no GPU or no driver for one. Any other failure
# may be temporary, and is not cached.
_NO_GPU_ERRORS = ("cudaErrorNoDevice", "cudaErrorInsufficientDriver")

_SELF_TEST_ROWS = 64
_SELF_TEST_ROW_LENGTH = 64  # as in kernels/self_test.c
# The multiples of this number, 2^64 divided by the golden ratio, have well-mixed bits.
_SELF_TEST_FACTOR = 0x9E3779B97F4A7C15


# In the parent process.


def probe(backend: str, *, fresh: bool = False) -> DriverReport:
    """The report on a backend that needs a driver. It may come from the cache, unless `fresh`."""
    driver = DRIVERS[backend]
    if not driver.is_installed:
        return DriverReport(backend, (), f"{driver.library} is not installed")
    driver_caches.keep_writable()

    key = fingerprint(backend)
    # A new driver does not change the fingerprint on every system, so the lack of a driver is
    # believed only until the end of the day.
    key_for_today = (key, datetime.date.today())
    if not fresh:
        cached = _load_report(backend, key, key_for_today)
        if cached is not None:
            return cached
    report = _examine(backend)
    _store_report(report, key, key_for_today)
    return report


def _load_report(backend: str, key: object, key_for_today: object) -> DriverReport | None:
    stored_devices = cache.load("devices", key)
    if stored_devices is not None:
        devices = tuple(Device(**fields) for fields in json.loads(stored_devices))
        return DriverReport(backend, devices)
    stored_problem = cache.load("no-gpu", key_for_today)
    if stored_problem is not None:
        return DriverReport(backend, (), stored_problem.decode())
    return None


def _store_report(report: DriverReport, key: object, key_for_today: object) -> None:
    """Replace what the cache knows. It keeps only a success, or the lack of a GPU."""
    cache.discard("no-gpu", key_for_today)
    if report.problem is None:
        devices = [dataclasses.asdict(device) for device in report.devices]
        cache.store("devices", key, json.dumps(devices).encode())
        return
    cache.discard("devices", key)
    if not report.devices and any(error in report.problem for error in _NO_GPU_ERRORS):
        cache.store("no-gpu", key_for_today, report.problem.encode())


def fingerprint(backend: str) -> object:
    """A key for the cache, which changes whenever a passed self-test may no longer hold."""
    files = sorted(_driver_files(DRIVERS[backend].library))
    change_times = [(path, os.stat(path).st_mtime_ns) for path in files if os.path.exists(path)]
    variables = sorted(
        (name, value) for name, value in os.environ.items() if name.startswith(_VARIABLE_PREFIXES)
    )
    machine = (platform.node(), platform.release(), sys.executable)
    return (_REPORT_VERSION, backend, *machine, change_times, variables)


def _driver_files(library: str) -> list[str]:
    """The paths that change when the library or a driver is installed. Some may not exist."""
    spec = importlib.util.find_spec(library)
    library_file = spec.origin if spec and spec.origin else ""
    files = [library_file, "/etc/ld.so.cache", *glob.glob("/dev/nvidia*")]

    # OpenCL finds its drivers through files in these folders.
    vendor_folders = [
        os.environ.get("OCL_ICD_VENDORS", ""),
        "/etc/OpenCL/vendors",
        f"{os.path.dirname(library_file)}/.libs",
    ]
    for folder in vendor_folders:
        if folder:
            files.append(folder)
            files += glob.glob(f"{glob.escape(folder)}/*")
    return files


class _ChildOutput(NamedTuple):
    """What one child process has said."""

    replies: list[list[Any]]  # its lines of JSON, each of which begins with a problem or None
    cause_of_death: str  # what to report if the replies stop short

    @property
    def self_test_problems(self) -> list[str | None]:
        """For each device that the child has finished testing, its problem or None."""
        return [reply[0] for reply in self.replies[1:]]


def _examine(backend: str) -> DriverReport:
    """A new report, from as many child processes as it takes to test every device."""
    output = _ask_child(backend, first_device=0)
    if not output.replies:
        return DriverReport(backend, (), output.cause_of_death)
    listing = output.replies[0]
    if listing[0] is not None:
        return DriverReport(backend, (), listing[0])
    listed_devices = listing[1]

    # A child that stops short has died on the next device. That must not hide the later devices,
    # so another child carries on after it.
    problems = output.self_test_problems
    while len(problems) < len(listed_devices):
        problems.append(output.cause_of_death)
        if len(problems) < len(listed_devices):
            output = _ask_child(backend, first_device=len(problems))
            problems += output.self_test_problems

    devices = tuple(
        dataclasses.replace(Device(**fields), problem=problem)
        for fields, problem in zip(listed_devices, problems, strict=True)
    )
    if not devices:
        return DriverReport(backend, (), "it has no device")
    if any(device.problem is None for device in devices):
        return DriverReport(backend, devices)
    return DriverReport(backend, devices, devices[0].problem)


def _ask_child(backend: str, first_device: int) -> _ChildOutput:
    """The output of a child that lists all devices, and tests those from `first_device` on."""
    command = child.command(__name__, backend, str(first_device))
    try:
        process = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_SECONDS
        )
    except subprocess.TimeoutExpired as error:
        printed = error.stdout or b""
        cause_of_death = f"the driver did not answer within {_TIMEOUT_SECONDS} s"
    else:
        printed = process.stdout
        cause_of_death = _describe_crash(process)
    replies = [json.loads(line) for line in printed.splitlines() if line.startswith(b"[")]
    return _ChildOutput(replies, cause_of_death[:_MAX_PROBLEM_CHARACTERS])


def _describe_crash(process: subprocess.CompletedProcess[bytes]) -> str:
    """How the child ended, with the last line of its standard error."""
    if process.returncode < 0:
        ending = signal.strsignal(-process.returncode)
    else:
        ending = f"status {process.returncode}"
    description = f"the driver crashed its test process ({ending})"
    error_lines = process.stderr.decode(errors="replace").strip().splitlines()
    return f"{description}: {error_lines[-1]}" if error_lines else description


# In the child process.


def main(backend: str, first_device: str) -> None:
    """Print the replies that this module's docstring describes."""
    with os.fdopen(child.take_stdout(), "w", buffering=1) as replies:

        def reply(*parts: object) -> None:
            print(json.dumps(parts), file=replies)

        try:
            module = importlib.import_module(DRIVERS[backend].module)
            devices = module.list_devices()
        except Exception as error:
            reply(_describe_error(error))
            return
        reply(None, [dataclasses.asdict(device) for device in devices])

        for device in devices[int(first_device) :]:
            try:
                self_test(module.open_device(device))
                reply(None)
            except Exception as error:
                reply(_describe_error(error))


def self_test(backend: KernelBackend) -> None:
    """Raise an error unless the device counts the set bits of some 64-bit numbers correctly."""
    size = _SELF_TEST_ROWS * _SELF_TEST_ROW_LENGTH
    values = np.arange(1, size + 1, dtype=np.uint64) * np.uint64(_SELF_TEST_FACTOR)
    bit_counts = backend.empty(size, np.uint8)
    counter = backend.counter()
    rows = np.int64(_SELF_TEST_ROWS)
    arguments: list[Argument] = [backend.upload(values), bit_counts, counter, rows]
    backend.launch(kernel_source("self_test.c"), "self_test", 1, _SELF_TEST_ROWS, arguments)

    expected = np.bitwise_count(values)
    counts_are_right = np.array_equal(backend.download(bit_counts), expected)
    if not counts_are_right or backend.total(counter) != expected.sum():
        raise RuntimeError("its self-test gave a wrong result")


def _describe_error(error: BaseException) -> str:
    """The error's type and text, on one line of limited length."""
    if isinstance(error, ImportError) and error.__cause__ is not None:
        error = error.__cause__  # CuPy puts a page of general advice before the cause
    one_line = " ".join(f"{type(error).__name__}: {error}".split())
    return one_line[:_MAX_PROBLEM_CHARACTERS]
