"""Listing the devices, and opening the one that a user asks for or else the best one.

A process keeps each driver's report and opens each device once, so all its runs share their
compiled kernels, and each warning is logged only once.
"""

import importlib
import logging
from functools import cache

from gridca.engine.backends import forks, host
from gridca.engine.backends.base import Backend, Device
from gridca.engine.backends.drivers import DRIVERS, DriverReport
from gridca.engine.backends.probe import probe
from gridca.support.errors import BackendError, InputError

NAMES = (*DRIVERS, "numpy")

# One of NAMES, or "auto", or a backend that is open already.
BackendLike = str | Backend

_logger = logging.getLogger("gridca")


def devices() -> list[DriverReport]:
    """A report on each backend, for which every driver is tested afresh.

    A report has the name of its `backend` and its `devices`. It says whether the backend is
    `available`, and if not, what the `problem` is.

    Example:
        >>> import gridca
        >>> reports = {report.backend: report for report in gridca.devices()}
        >>> list(reports)
        ['cupy', 'opencl', 'numpy']
        >>> reports["numpy"].available
        True
        >>> [device.id for device in reports["numpy"].devices]
        ['numpy:0']
    """
    _report.cache_clear()
    return [probe(name, fresh=True) if name in DRIVERS else _report(name) for name in NAMES]


def select(backend: BackendLike = "auto", device: int | str | None = None) -> Backend:
    """The open backend for a user's choice.

    `device` is an index within the backend, or an id from `gridca devices` such as `opencl:1`.
    """
    if isinstance(backend, Backend):
        return backend
    name = _backend_name(backend, device)
    if name == "auto":
        if device is None:
            return _automatic()
        name = _automatic().device.backend

    report = _usable_report(name)
    if device is None:
        return _open(_best(report))
    return _open(_chosen_device(report, device))


def _backend_name(backend: str, device: int | str | None) -> str:
    """One of NAMES, or "auto". A device's id, such as `opencl:1`, implies its backend."""
    name = str(backend).lower()
    implied_name, _, _ = str(device).lower().rpartition(":")
    if implied_name:
        if name not in ("auto", implied_name):
            raise InputError(f"the device {device} does not belong to the backend {name}")
        name = implied_name
    if name not in ("auto", *NAMES):
        raise InputError(f"unknown backend {name!r}: choose auto, {', '.join(NAMES)}")
    return name


def _usable_report(name: str) -> DriverReport:
    """The report on a backend, or a BackendError with advice if the backend cannot be used."""
    report = _report(name)
    if not report.available and name == "cupy":
        # The lack of a GPU is cached, but a user who asks for one may have just installed a driver.
        report = probe(name, fresh=True)
    if not report.available:
        raise BackendError(f"the {name} backend cannot be used: {report.problem}. {report.advice}")
    return report


def _chosen_device(report: DriverReport, choice: int | str) -> Device:
    """The device with that index or id, provided that it has passed its self-test."""
    _, _, index = str(choice).rpartition(":")
    for device in report.devices:
        if str(device.index) == index:
            if device.problem is not None:
                raise BackendError(f"{device.id} cannot be used: {device.problem}")
            return device
    known_ids = ", ".join(device.id for device in report.devices)
    raise InputError(f"there is no device {choice}: {report.backend} has {known_ids}")


@cache
def _report(name: str) -> DriverReport:
    if name in DRIVERS:
        return probe(name)
    return DriverReport(name, tuple(host.list_devices()))


@cache
def _best(report: DriverReport) -> Device:
    """The best device that works. A warning names each GPU that does not.

    A GPU comes before any other device, and one with its own memory before an integrated one.
    """
    working = [device for device in report.devices if device.problem is None]
    best = min(working, key=lambda device: (device.kind != "gpu", device.integrated))
    for device in report.devices:
        if device.kind == "gpu" and device.problem is not None:
            _logger.warning("not using %s, %s: %s", device.id, device.name, device.problem)
    return best


@cache
def _automatic() -> Backend:
    """The best device of the first backend that works, with a warning for each one before it."""
    for name in DRIVERS:
        report = _report(name)
        problem = report.problem
        if problem is None:
            try:
                return _open(_best(report))
            except BackendError as error:
                problem = str(error)
        if problem != "cupy is not installed":  # CuPy is an optional extra, so this is normal
            _logger.warning("not using %s: %s", name, problem)
    _logger.warning("falling back to numpy; `gridca devices` says how to get a faster backend")
    return _open(_best(_report("numpy")))


# A forked child cannot use its parent's driver, so it must choose again.
forks.after_fork(_automatic.cache_clear)


def _open(device: Device) -> Backend:
    # The check stays outside the cache, which a forked child inherits.
    forks.require_not_forked(device.backend)
    return _open_once(device)


@cache
def _open_once(device: Device) -> Backend:
    if device.backend in DRIVERS:
        module = importlib.import_module(DRIVERS[device.backend].module)
    else:
        module = host
    try:
        backend: Backend = module.open_device(device)
    except Exception as error:
        raise BackendError(
            f"{device.id} could not be opened ({error}); `gridca devices` tests it afresh"
        ) from None
    return backend
