"""Test each backend's driver and list its devices."""

from argparse import ArgumentParser

import gridca
from gridca.cli.printing import Answer, Arguments


def configure(parser: ArgumentParser) -> None:
    pass


def execute(arguments: Arguments) -> Answer:
    data, lines = [], []
    for report in gridca.devices():
        listed = [{"id": device.id, **vars(device)} for device in report.devices]
        data.append(
            {
                "name": report.backend,
                "available": report.available,
                "problem": report.problem,
                "devices": listed,
            }
        )
        for device in report.devices:
            fault = f"  UNUSABLE: {device.problem}" if device.problem else ""
            lines.append(
                f"{device.id:<10} {device.kind}  {device.memory / 1e9:5.1f} GB  {device.name}{fault}"
            )
        if not report.available:
            lines += [
                f"{report.backend:<10} unavailable: {report.problem}",
                f"{'':<10} {report.advice}",
            ]
    return Answer({"backends": data}, lines)
