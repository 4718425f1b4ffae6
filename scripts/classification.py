"""Recompute the paper's classification into outputs/results/classification.csv.

Every problem that comes out constant or log-star is also run and verified at n = 1024.
"""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import gridca
from gridca.running.experiments.folders import write_table

CSV_FILE = Path(__file__).resolve().parents[1] / "outputs/results/classification.csv"
COLUMNS = ["problem", "class", "evidence", "verified_n", "rounds", "round_bound", "reason"]
N = 1024


class Row(NamedTuple):
    """One line of the file, in the order of `COLUMNS`."""

    problem: str
    complexity: str
    evidence: str
    # These three are None for a problem that is not run.
    verified_n: int | None
    rounds: int | None
    round_bound: int | None
    reason: str


def orientations() -> Iterator[str]:
    """The orientation problem for each set of in-degrees, with the smaller sets first."""
    in_degrees = "01234"
    for count in range(len(in_degrees) + 1):
        for allowed in itertools.combinations(in_degrees, count):
            yield f"orientation:{','.join(allowed)}"


PROBLEMS = [
    *(f"{colours}-colouring" for colours in range(2, 7)),
    *(f"edge-{colours}-colouring" for colours in range(4, 8)),
    *orientations(),
    # Figure 2: independent set, 3-colouring, maximal independent set and 2-colouring.
    "cycle:000,001,010,100,101",
    "cycle:010,012,020,021,101,102,120,121,201,202,210,212",
    "cycle:001,010,100,101",
    "cycle:010,101",
]


def row_for(name: str) -> Row:
    """The problem's verdict, with the rounds of a verified run if it is constant or log-star."""
    found = gridca.classify(name)
    row = Row(name, found.complexity, found.evidence, None, None, None, found.reason)
    if found.complexity not in ("constant", "log-star"):
        return row
    result = gridca.run(name, N)
    if not result.valid:
        sys.exit(f"the run of {name} is invalid")
    return row._replace(verified_n=N, rounds=result.rounds, round_bound=result.round_bound)


def main() -> None:
    rows = []
    for name in PROBLEMS:
        row = row_for(name)
        print(f"{name:<56} {row.complexity:<11} {row.evidence}", flush=True)
        rows.append(row)
    write_table(CSV_FILE, COLUMNS, rows)


if __name__ == "__main__":
    main()
