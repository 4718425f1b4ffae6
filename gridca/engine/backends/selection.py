"""Listing devices and choosing one."""

import importlib
import logging
from functools import cache

from gridca.engine.backends import forks, host
from gridca.engine.backends.base import Backend, Device
from gridca.engine.backends.probe import DRIVERS, Report, probe
from gridca.support.errors import BackendError, InputError

NAMES = (*DRIVERS, "numpy")

BackendLike = str | Backend


@cache
def _report(name: str) -> Report:
    return probe(name) if name in DRIVERS else Report(name, tuple(host.list_devices()))


def _open(device: Device) -> Backend:
    forks.require_own(device.backend)
    return _opened(device)


@cache
def _opened(device: Device) -> Backend:
    module = (
        importlib.import_module(DRIVERS[device.backend].module)
        if device.backend in DRIVERS
        else host
    )
    try:
        backend: Backend = module.open_device(device)
    except Exception as error:
        raise BackendError(
            f"{device.id} could not be opened ({error}); `gridca devices` tests it afresh"
        ) from None
    return backend


def devices() -> list[Report]:
    """Test every driver afresh. Each report has `backend`, `available`, `problem` and `devices`."""
    _report.cache_clear()
    return [probe(name, fresh=True) if name in DRIVERS else _report(name) for name in NAMES]


@cache
def _best(report: Report) -> Device:
    """A GPU before any other device, and one with its own memory before an integrated one."""

    def rank(device: Device) -> tuple[bool, bool]:
        return device.kind != "gpu", device.integrated

    best = min((device for device in report.devices if device.problem is None), key=rank)
    for device in report.devices:
        if device.problem is not None and device.kind == "gpu":
            logging.getLogger("gridca").warning(
                "not using %s, %s: %s", device.id, device.name, device.problem
            )
    return best


@cache
def _automatic() -> Backend:
    log = logging.getLogger("gridca")
    for name in DRIVERS:
        report = _report(name)
        problem = report.problem
        if problem is None:
            try:
                return _open(_best(report))
            except BackendError as error:
                problem = str(error)
        if problem != "cupy is not installed":  # an optional extra, so its absence is no news
            log.warning("not using %s: %s", name, problem)
    log.warning("falling back to numpy; `gridca devices` says how to get a faster backend")
    return _open(_best(_report("numpy")))


forks.after_fork(_automatic.cache_clear)


def select(backend: BackendLike = "auto", device: int | str | None = None) -> Backend:
    """Open a backend. `device` is an index within it, or an id from `gridca devices` such as `opencl:1`."""
    if isinstance(backend, Backend):
        return backend
    name = str(backend).lower()
    owner, _, index = str(device).lower().rpartition(":")
    if owner and name not in ("auto", owner):
        raise InputError(f"the device {device} does not belong to the backend {name}")
    name = owner or name
    if name not in ("auto", *NAMES):
        raise InputError(f"unknown backend {name!r}: choose auto, {', '.join(NAMES)}")
    if name == "auto" and device is None:
        return _automatic()
    report = _report(_automatic().device.backend if name == "auto" else name)
    if (
        not report.available and name == "cupy"
    ):  # whoever asks for it may have just installed its driver
        report = probe(name, fresh=True)
    if not report.available:
        raise BackendError(f"the {name} backend cannot be used: {report.problem}. {report.advice}")
    if device is None:
        return _open(_best(report))
    chosen = next((d for d in report.devices if str(d.index) == index), None)
    if chosen is None:
        raise InputError(
            f"there is no device {device}: {report.backend} has {', '.join(d.id for d in report.devices)}"
        )
    if chosen.problem is not None:
        raise BackendError(f"{chosen.id} cannot be used: {chosen.problem}")
    return _open(chosen)
