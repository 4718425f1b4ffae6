"""Confirm a certificate from `classify` with a separate, simple checker."""

from argparse import ArgumentParser
from typing import Any

import gridca
from gridca.cli.printing import Answer, table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="FILE", help="a file from `classify --certificate`")


def execute(arguments: dict[str, Any]) -> Answer:
    checked = gridca.check(**arguments)
    data = {"valid": checked.valid, "problem": checked.problem.name, "claim": checked.claim, "reason": checked.reason}
    rows = [(name, data[name]) for name in ("problem", "claim", "reason")]
    return Answer(data, table([*rows, ("verdict", "confirmed" if checked.valid else "REJECTED")]), checked.valid)
