"""Count the ways in which anchors can appear in a window."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments


def configure(parser: ArgumentParser) -> None:
    options.power(parser)
    parser.add_argument(
        "--window", metavar="RxC", required=True, help="rows by columns; AxRxC in 3-D"
    )
    parser.add_argument(
        "--list", action="store_true", help="print the tiles, with their north row first"
    )


def execute(arguments: Arguments) -> Answer:
    listed = arguments.pop("list", False)
    found = gridca.tiles(**arguments)
    data = {"count": found.count, "k": found.k, "norm": found.norm, "window": found.window.name}
    names = found.names if listed else []
    lines = [
        *names,
        f"{found.count} tiles for k = {found.k}, {found.norm}, window {data['window']}",
    ]
    return Answer({**data, "tiles": names} if listed else data, lines)
