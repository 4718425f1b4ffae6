"""Draw a saved run, the tiles of a table, the patches of a patchwork, or a cycle problem's
neighbourhood graph.
"""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer, aligned


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="a saved run, an algorithm file, a patchwork or a problem"
    )
    options.add_dimension(parser)
    parser.add_argument(
        "--algorithm",
        metavar="FILE.py:NAME",
        help="the function that made a saved run, to animate it",
    )
    options.add_pictures_and_animations(parser)
    options.add_device(parser)


def execute(arguments: Arguments) -> Answer:
    paths = [arguments[option] for option in ("image", "animate") if option in arguments]
    if not paths:
        raise gridca.InputError("say what to write, with --image FILE or --animate FILE")
    gridca.draw(**options.with_view(arguments))
    return Answer({"written": paths}, aligned(("wrote", path) for path in paths))
