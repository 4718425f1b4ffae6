"""Check a device against NumPy, time it, and write a report."""

from argparse import ArgumentParser
from typing import Any

import gridca
from gridca.cli import options
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer, aligned
from gridca.support.text import printable


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="FILE.json", help="write the report, which holds no paths and no host name"
    )
    parser.add_argument(
        "--only", metavar="SECTIONS", help="some sections, such as conformance,main-job"
    )
    options.add_device(parser)


def execute(arguments: Arguments) -> Answer:
    report = gridca.benchmark(**arguments, progress=_print_figure)
    device = report["device"]
    kinds = [figure["kind"] for figure in report["figures"]]
    checks = [f"{kinds.count(kind)} {kind}" for kind in ("passed", "failed", "skipped")]
    rows = [
        ("backend", f"{device['backend']} on {device['name']}"),
        ("system", f"{report['system']}, {report['cores']} cores"),
        ("checks", ", ".join(checks)),
        ("wrote", arguments.get("out")),
    ]
    return Answer(report, ["", *aligned(rows)], positive=report["passed"])


def _print_figure(figure: dict[str, Any]) -> None:
    """Print a figure at once, since the whole benchmark takes many minutes.

    With --json, `main` has redirected this to standard error.
    """
    line = f"{figure['section']:<13}{figure['measure']}: {_value_text(figure)}"
    notes = []
    if figure["kind"] == "count":
        notes.append("a count, not a timing")
    if figure["detail"]:
        notes.append(figure["detail"])
    if notes:
        line += f" ({'; '.join(notes)})"
    print(printable(line), flush=True)


def _value_text(figure: dict[str, Any]) -> str:
    """The figure's value with its unit, or else whether it passed, failed or was skipped."""
    value = figure["value"]
    if value is None:
        return figure["kind"]
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{number} {figure['unit']}"
