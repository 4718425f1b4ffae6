"""Compute the conserved row sum of a 3-colouring or a {0,3,4}-orientation (Sections 9 and 11)."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="3-colouring, orientation:0,3,4 or orientation:0,1,4"
    )
    parser.add_argument(
        "labels", metavar="FILE", nargs="?", help="a labelling; a SAT solver makes one by default"
    )
    parser.add_argument("-n", help="the side of a solver-made labelling; 21 by default")
    parser.add_argument("--seed", type=int, help="varies the solver-made labelling")
    options.device(parser)
    options.animations(parser)


def execute(arguments: Arguments) -> Answer:
    found = gridca.invariants(**options.with_view(arguments))
    rows = [
        ("row sums", ", ".join(map(str, sorted(set(found.row_sums))))),
        ("cycles", len(found.cycles) or None),
        ("rounds", found.rounds),
        (
            "verdict",
            "one sum, with the parity of n and at most n/2 in size"
            if found.holds
            else "THE INVARIANT FAILS",
        ),
    ]
    return Answer(found.summary(), table(rows), found.holds)
