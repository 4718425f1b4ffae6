"""Test each backend's driver and list its devices."""

from argparse import ArgumentParser
from typing import TYPE_CHECKING

import gridca
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer

if TYPE_CHECKING:
    from gridca.engine.backends.drivers import DriverReport


def configure(parser: ArgumentParser) -> None:
    """Add nothing, as this command has no options of its own."""


def execute(arguments: Arguments) -> Answer:
    reports = gridca.devices()
    lines = []
    for report in reports:
        lines += _report_lines(report)
    return Answer({"backends": [_report_data(report) for report in reports]}, lines)


def _report_data(report: "DriverReport") -> dict[str, object]:
    return {
        "name": report.backend,
        "available": report.available,
        "problem": report.problem,
        "devices": [{"id": device.id, **vars(device)} for device in report.devices],
    }


def _report_lines(report: "DriverReport") -> list[str]:
    """A line for each device and, if none of them works, the reason and some advice."""
    lines = []
    for device in report.devices:
        line = f"{device.id:<10} {device.kind}  {device.memory / 1e9:5.1f} GB  {device.name}"
        if device.problem:
            line += f"  UNUSABLE: {device.problem}"
        lines.append(line)
    if not report.available:
        lines.append(f"{report.backend:<10} unavailable: {report.problem}")
        lines.append(f"{'':<10} {report.advice}")
    return lines
