"""Solve a problem from IDs on a torus, and verify the output."""

from argparse import ArgumentParser

import gridca
from gridca.algorithms.listing import NAMES
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, run_answer
from gridca.cli.progress import progress_bar, search_progress


def configure(parser: ArgumentParser) -> None:
    options.problem(parser)
    parser.add_argument(
        "--method", help=f"{', '.join(NAMES)}; auto, the default, goes by the problem's class"
    )
    options.algorithm(parser)
    options.running(parser, greedy=False)
    add = parser.add_argument_group("past one device").add_argument
    add("--block", metavar="B", help="run in blocks of this side; --out then names a .zarr store")
    add("--scheduler", metavar="ADDRESS", help="run the blocks on this Dask cluster")


def execute(arguments: Arguments) -> Answer:
    only_a_table = arguments.get("method") == "table" or not {"k", "window", "norm"}.isdisjoint(
        arguments
    )
    with search_progress(only_a_table) as progress, progress_bar("blocks") as blocks:
        return run_answer(
            gridca.run(**options.with_view(arguments), progress=progress, block_progress=blocks),
            arguments,
        )
