"""Check a labelling, and list where it breaks the problem's rules."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, verdict_answer


def configure(parser: ArgumentParser) -> None:
    options.problem(parser)
    parser.add_argument(
        "labels", metavar="FILE", help="a saved run (.npz), or an array: .npy, CSV, PNG or TIFF"
    )
    parser.add_argument(
        "--limit", type=int, default=20, help="the most violations to list; 20 by default"
    )
    options.effort(parser)
    options.device(parser)
    options.pictures(parser)


def execute(arguments: Arguments) -> Answer:
    return verdict_answer(gridca.verify(**options.with_view(arguments)))
