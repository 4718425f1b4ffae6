from typing import Annotated

from typer import Option

import gridca
from gridca.cli import options as o
from gridca.cli.printing import duration, finish, search_progress, shape_text, table


def synth(
    problem: o.ProblemName,
    d: o.Dimension = None,
    k: o.TableK = None,
    window: o.TableWindow = None,
    norm: o.TableNorm = None,
    time_limit: o.TimeLimit = None,
    memory_limit: o.MemoryLimit = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Save the algorithm, for `run --algorithm`.")] = None,
    dimacs: Annotated[str | None, Option(metavar="FILE", help="Write the SAT formula.")] = None,
    drat: Annotated[str | None, Option(metavar="FILE", help="Write a DRAT proof if no table exists.")] = None,
    as_json: o.Json = False,
) -> None:
    """Find the table of an O(log* n) algorithm with a SAT solver."""
    with search_progress() as progress:
        result = gridca.synth(
            problem,
            d=d,
            k=k,
            window=window,
            norm=norm or "l1",
            time_limit=time_limit,
            memory_limit=memory_limit,
            out=out,
            dimacs=dimacs,
            drat=drat,
            progress=progress,
        )
    data = {
        "problem": result.problem.name,
        "d": result.problem.d,
        "found": result.found,
        "outcome": result.outcome,
        "reason": result.reason,
        "k": result.k,
        "norm": (norm or "l1").lower(),
        "window": shape_text(result.window),
        "tiles": result.tiles,
        "cached": result.cached,
        "seconds": result.seconds,
        "attempts": [attempt.summary() for attempt in result.attempts],
    }
    lines = table(
        [
            ("problem", f"{result.problem.name}, d = {result.problem.d}"),
            ("outcome", f"{result.outcome}: {result.reason}"),
            ("note", None if result.found else "this does not show that the problem is global"),
            ("time", duration(result.seconds) + (" (from the cache)" if result.cached else "")),
            ("wrote", out if result.found else None),
            ("wrote", dimacs if result.outcome != "out-of-budget" else None),
            ("wrote", drat if result.outcome == "none" else None),
        ]
    )
    finish(data, lines, as_json, result.found)
