"""Confirm a certificate from `classify` with a separate, simple checker."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, paragraph, table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "certificate",
        metavar="FILE",
        help="a file from `classify --certificate` or `--report`, or an algorithm file",
    )
    parser.add_argument(
        "--problem", metavar="PROBLEM", help="confirm it only if it is about this problem"
    )
    parser.add_argument(
        "-d", type=int, help="the dimension of --problem; the certificate's unless given or implied"
    )
    options.effort(parser)


def execute(arguments: Arguments) -> Answer:
    if (checked := gridca.check(**arguments)).malformed:
        raise gridca.InputError(f"{arguments['certificate']} is damaged: {checked.reason}")
    data = checked.summary()
    rows = [
        ("file", arguments["certificate"]),
        ("problem", f"{data['problem']}, d = {data['d']}"),
        ("labels", data["labels"]),
    ]
    rows += [("rule", rule) for rule in data["rules"]]
    rows += [(name, data[name]) for name in ("digest", "claim", "reason")]
    rows += [
        *paragraph("in words", data["explanation"]),
        ("model", data["model"]),
        ("sizes", data["sizes"]),
    ]
    return Answer(
        data,
        table([*rows, ("verdict", "confirmed" if data["valid"] else "REJECTED")]),
        data["valid"],
    )
