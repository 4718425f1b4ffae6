"""Check a device against NumPy, time it, and write a report."""

from argparse import ArgumentParser
from typing import Any

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, table
from gridca.support.text import printable


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="FILE.json", help="write the report, which holds no paths and no host name"
    )
    parser.add_argument(
        "--only", metavar="SECTIONS", help="some sections, such as conformance,main-job"
    )
    options.device(parser)


def _line(figure: dict[str, Any]) -> str:
    value, detail = figure["value"], figure["detail"]
    text = (
        figure["kind"]
        if value is None
        else f"{value:{',.0f' if value >= 100 else '.3g'}} {figure['unit']}"
    )
    notes = "; ".join(
        filter(None, ["a count, not a timing" if figure["kind"] == "count" else "", detail])
    )
    return f"{figure['section']:<13}{figure['measure']}: {text}" + (f" ({notes})" if notes else "")


def execute(arguments: Arguments) -> Answer:
    # The figures come over many minutes. With --json, standard output leads to standard error here.
    report = gridca.benchmark(
        **arguments, progress=lambda figure: print(printable(_line(figure)), flush=True)
    )
    kinds = [figure["kind"] for figure in report["figures"]]
    rows = [
        ("backend", "{backend} on {name}".format(**report["device"])),
        ("system", f"{report['system']}, {report['cores']} cores"),
        (
            "checks",
            ", ".join(f"{kinds.count(kind)} {kind}" for kind in ("passed", "failed", "skipped")),
        ),
        ("wrote", arguments.get("out")),
    ]
    return Answer(report, ["", *table(rows)], report["passed"])
