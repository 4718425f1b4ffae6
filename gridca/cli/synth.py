"""Find the table of an O(log* n) algorithm with a SAT solver."""

from argparse import ArgumentParser

import gridca
from gridca.cli import options
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer, Row, aligned, duration
from gridca.cli.progress import search_progress

# For each outcome of the search, the options whose files it has written.
_WRITTEN_FILES = {"found": ("out", "dimacs"), "none": ("dimacs", "drat")}


def configure(parser: ArgumentParser) -> None:
    options.add_problem(parser)
    parser.add_argument("--out", metavar="FILE", help="save the algorithm, for `run --algorithm`")
    parser.add_argument("--dimacs", metavar="FILE", help="write the SAT formula")
    parser.add_argument("--drat", metavar="FILE", help="write a DRAT proof if no table exists")
    options.add_synthesis(parser)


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
        "window": None if result.window is None else result.window.name,
        "tiles": result.tiles,
        "cached": result.cached,
        "seconds": result.seconds,
        "attempts": [attempt.summary() for attempt in result.attempts],
    }

    rows: list[Row] = [
        ("problem", f"{result.problem.name}, d = {result.problem.d}"),
        ("outcome", f"{result.outcome}: {result.reason}"),
    ]
    if result.attempts and not result.found:
        rows.append(("note", "this does not show that the problem is global"))
    if result.sizes is not None:
        rows.append(("model", result.model))
        rows.append(("sizes", result.sizes))
    time = duration(result.seconds)
    rows.append(("time", f"{time} (from the cache)" if result.cached else time))
    for option in _WRITTEN_FILES.get(result.outcome, ()):
        rows.append(("wrote", arguments.get(option)))
    return Answer(data, aligned(rows), positive=result.found)
