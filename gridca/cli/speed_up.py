"""Speed up a built-in Θ(log n) colouring algorithm to O(log* n) (Theorem 2)."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, run_answer


def configure(parser: ArgumentParser) -> None:
    options.dimension(parser)
    parser.add_argument(
        "--variant", help="voronoi (the default), colouring, or none for the algorithm as it is"
    )
    options.running(parser, greedy=False)


def execute(arguments: Arguments) -> Answer:
    return run_answer(gridca.speed_up(**options.with_view(arguments)), arguments)
