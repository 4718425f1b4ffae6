"""Count the ways in which anchors can appear in a window."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer


def configure(parser: ArgumentParser) -> None:
    options.add_power(parser)
    parser.add_argument(
        "--window", metavar="RxC", required=True, help="rows by columns; AxRxC in 3-D"
    )
    parser.add_argument(
        "--list", action="store_true", help="print the tiles, with their north row first"
    )


def execute(arguments: Arguments) -> Answer:
    wants_list = arguments.pop("list", False)
    tiles = gridca.tiles(**arguments)
    data = {"count": tiles.count, "k": tiles.k, "norm": tiles.norm, "window": tiles.window.name}
    total = f"{tiles.count} tiles for k = {tiles.k}, {tiles.norm}, window {tiles.window.name}"
    if not wants_list:
        return Answer(data, [total])
    names = tiles.names
    return Answer({**data, "tiles": names}, [*names, total])
