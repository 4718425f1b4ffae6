"""Classify a whole family of problems, with evidence for each verdict."""

from argparse import ArgumentParser

import gridca
from gridca.cli.options import Arguments
from gridca.cli.printing import Answer, aligned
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
        summary = gridca.survey(**arguments, progress=progress)

    lines = [f"{name:<22}{count:>14,}" for name, count in summary["counts"].items()]
    lines.append(
        f"from {summary['minimal_local']:,} tables, {summary['patchworks']:,} patchworks "
        f"and {summary['maximal_hard']:,} lower bounds"
    )
    if summary["counts"]:
        lines.append(
            f"{summary['with_table']:,} of the log-star problems have a table, "
            "and the others a patchwork"
        )
    lines += aligned([("model", summary["model"]), ("sizes", summary["sizes"])])

    # Only --recheck gives the keys `rejected` and `valid`.
    lines += [f"REJECTED {name}" for name in summary.get("rejected", ())]
    if summary.get("valid"):
        lines.append("all confirmed")
    return Answer(summary, lines, positive=summary.get("valid", True))
