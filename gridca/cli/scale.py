"""Sweep sizes, seeds, kinds of ID, methods and backends; write tables and plots."""

import io
import textwrap
from argparse import ArgumentParser
from typing import Any

import gridca
from gridca.cli import options
from gridca.cli.printing import Answer, Arguments
from gridca.cli.progress import progress_bar

_WIDTH = 80
_SETTINGS = ("problem", "method", "ids", "backend")
_FIGURES = ("n", "seed", "rounds", "bound", "nodes/s")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("problems", metavar="PROBLEM", nargs="+", help="names or problem files")
    options.dimension(parser)
    parser.add_argument("--sizes", required=True, help="the sides, such as 64,256,1024")
    parser.add_argument(
        "--out", metavar="DIR", required=True, help="the folder; rows that it already has are kept"
    )
    parser.add_argument("--seeds", help="the seeds, such as 0,1,2 or 0-9; 0 by default")
    parser.add_argument("--ids", help="kinds of ID, such as random,adversarial")
    parser.add_argument(
        "--methods", "--method", help="methods, such as table,luby,mine.py:name; auto by default"
    )
    parser.add_argument(
        "--backends", "--backend", help="backends, such as opencl,numpy; auto by default"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="spread the runs over this Dask cluster"
    )
    parser.add_argument("--plots", metavar="FORMATS", help="also write the plots as pdf or svg")
    options.algorithm(parser)


def _cells(row: dict[str, Any]) -> dict[str, str]:
    cells = row | {"method": row["method"] or row["asked_method"], "bound": row["round_bound"]}
    cells["nodes/s"] = row["nodes_per_second"] and f"{row['nodes_per_second']:.1e}".replace(
        "e+0", "e"
    ).replace("e+", "e")
    return {
        name: "-" if cells[name] is None else str(cells[name])
        for name in (*_SETTINGS, *_FIGURES, "status")
    }


def _table(rows: list[dict[str, str]]) -> list[str]:
    """A setting that all rows share is said once. Too wide a table is split by problem, and then its cells fold."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    shared = [
        name for name in ("problem", "ids", "backend") if len({row[name] for row in rows}) == 1
    ]
    names = [name for name in rows[0] if name not in shared]
    if (
        "problem" in names
        and sum(1 + max(len(name), *(len(row[name]) for row in rows)) for name in names) > _WIDTH
    ):
        problems = dict.fromkeys(row["problem"] for row in rows)
        return [
            line
            for problem in problems
            for line in _table([row for row in rows if row["problem"] == problem])
        ]
    heading = textwrap.wrap(", ".join(f"{name} {rows[0][name]}" for name in shared), _WIDTH)
    columns = [
        Column(name, justify="right" if name in _FIGURES else "left", overflow="fold")
        for name in names
    ]
    table = Table(*columns, box=None, pad_edge=False, padding=(0, 1, 0, 0))
    for row in rows:
        table.add_row(*(Text(row[name]) for name in names))
    Console(
        file=(text := io.StringIO()), width=_WIDTH, color_system=None, force_jupyter=False
    ).print(table)
    return heading + [line.rstrip() for line in text.getvalue().splitlines()]


def execute(arguments: Arguments) -> Answer:
    with progress_bar("runs") as progress:
        rows = gridca.scale(**arguments, progress=progress)
    lines = _table(list(map(_cells, rows)))
    notes = [f"{row['status']}: {row['reason']}" for row in rows if row["reason"]]
    notes.append(
        f"wrote results.csv, results.json and the plots of rounds and throughput in {arguments['out']}"
    )
    for note in dict.fromkeys(notes):
        lines += textwrap.wrap(
            note, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    return Answer(
        {"rows": rows, "out": arguments["out"]},
        lines,
        all(row["status"] != "invalid" for row in rows),
    )
