"""Run S_k alone: find a maximal independent set of the k-th power, and verify it."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, run_answer


def configure(parser: ArgumentParser) -> None:
    options.power(parser)
    parser.add_argument(
        "--voronoi", action="store_true", help="compute the anchors' Voronoi partition too"
    )
    options.running(parser)


def execute(arguments: Arguments) -> Answer:
    return run_answer(gridca.anchors(**options.with_view(arguments)), arguments)
