"""Classify a whole family of problems, with evidence for each verdict."""

from argparse import ArgumentParser

import gridca
from gridca.cli.printing import Answer, Arguments, table
from gridca.cli.progress import progress_bar


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("family", metavar="FAMILY", help="counting (225 problems) or binary (2^30)")
    parser.add_argument(
        "--out",
        metavar="DIR",
        required=True,
        help="the folder; a survey carries on from what it has",
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="how long to search; 300 by default"
    )
    parser.add_argument("--workers", type=int, help="jobs at a time; one for each core by default")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the jobs on this Dask cluster")
    parser.add_argument(
        "--recheck", action="store_true", help="confirm the folder's findings instead of searching"
    )


def execute(arguments: Arguments) -> Answer:
    with progress_bar("seconds") as progress:
        found = gridca.survey(**arguments, progress=progress)
    lines = [f"{name:<22}{count:>14,}" for name, count in found["counts"].items()]
    lines.append(
        "from {minimal_local:,} tables, {patchworks:,} patchworks and {maximal_hard:,} lower bounds".format(
            **found
        )
    )
    if found["counts"]:
        lines.append(
            f"{found['with_table']:,} of the log-star problems have a table, and the others a patchwork"
        )
    lines += table((name, found[name]) for name in ("model", "sizes"))
    lines += [f"REJECTED {name}" for name in found.get("rejected", ())] + [
        "all confirmed"
    ] * found.get("valid", False)
    return Answer(found, lines, found.get("valid", True))
