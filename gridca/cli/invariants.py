"""Compute the conserved row sum of a 3-colouring or a {0,3,4}-orientation (Sections 9 and 11)."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer, aligned


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="3-colouring, orientation:0,3,4 or orientation:0,1,4"
    )
    parser.add_argument(
        "labels", metavar="FILE", nargs="?", help="a labelling; a SAT solver makes one by default"
    )
    parser.add_argument("-n", help="the side of a solver-made labelling; 21 by default")
    parser.add_argument("--seed", type=int, help="varies the solver-made labelling")
    options.add_device(parser)
    options.add_pictures_and_animations(parser)


def execute(arguments: Arguments) -> Answer:
    result = gridca.invariants(**options.with_view(arguments))
    distinct_sums = sorted(set(result.row_sums))
    if result.holds:
        verdict = "one sum, with the parity of n and at most n/2 in size"
    else:
        verdict = "THE INVARIANT FAILS"
    rows = [
        ("row sums", ", ".join(map(str, distinct_sums))),
        ("cycles", len(result.cycles) or None),  # the row is left out if there are none
        ("rounds", result.rounds),
        ("verdict", verdict),
    ]
    return Answer(result.summary(), aligned(rows), positive=result.holds)
