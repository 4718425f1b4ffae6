"""Draw a saved run, the tiles of a table, the patches of a patchwork, or a cycle problem's neighbourhood graph."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="a saved run, an algorithm file, a patchwork or a problem"
    )
    options.dimension(parser)
    parser.add_argument(
        "--algorithm",
        metavar="FILE.py:NAME",
        help="the function that made a saved run, to animate it",
    )
    options.animations(parser)
    options.device(parser)


def execute(arguments: Arguments) -> Answer:
    if not (written := [arguments[name] for name in ("image", "animate") if name in arguments]):
        raise gridca.InputError("say what to write, with --image FILE or --animate FILE")
    gridca.draw(**options.with_view(arguments))
    return Answer({"written": written}, table(("wrote", path) for path in written))
