"""Find the table of an O(log* n) algorithm with a SAT solver."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments, duration, table
from gridca.cli.progress import search_progress


def configure(parser: ArgumentParser) -> None:
    options.problem(parser)
    parser.add_argument("--out", metavar="FILE", help="save the algorithm, for `run --algorithm`")
    parser.add_argument("--dimacs", metavar="FILE", help="write the SAT formula")
    parser.add_argument("--drat", metavar="FILE", help="write a DRAT proof if no table exists")
    options.synthesis(parser)


def execute(arguments: Arguments) -> Answer:
    with search_progress() as progress:
        result = gridca.synth(**arguments, progress=progress)
    data = {
        "problem": result.problem.name,
        "d": result.problem.d,
        "found": result.found,
        "outcome": result.outcome,
        "reason": result.reason,
        "model": result.model,
        "sizes": result.sizes,
        "k": result.k,
        "norm": arguments.get("norm", "l1").lower(),
        "window": result.window and result.window.name,
        "tiles": result.tiles,
        "cached": result.cached,
        "seconds": result.seconds,
        "attempts": [attempt.summary() for attempt in result.attempts],
    }
    written = {"found": ("out", "dimacs"), "none": ("dimacs", "drat")}.get(result.outcome, ())
    rows = [
        ("problem", f"{result.problem.name}, d = {result.problem.d}"),
        ("outcome", f"{result.outcome}: {result.reason}"),
        (
            "note",
            None
            if result.found or not result.attempts
            else "this does not show that the problem is global",
        ),
        ("model", result.sizes and result.model),
        ("sizes", result.sizes),
        ("time", duration(result.seconds) + (" (from the cache)" if result.cached else "")),
        *(("wrote", arguments.get(name)) for name in written),
    ]
    return Answer(data, table(rows), result.found)
