"""Recompute the paper's classification into outputs/results/classification.csv.

Every problem that comes out constant or log-star is also run and verified at n = 1024.
"""

import itertools
import sys
from pathlib import Path

import gridca
from gridca.running.experiments.folders import write_table

N = 1024
PROBLEMS = [
    *(f"{colours}-colouring" for colours in range(2, 7)),
    *(f"edge-{colours}-colouring" for colours in range(4, 8)),
    *(
        f"orientation:{','.join(s)}"
        for size in range(6)
        for s in itertools.combinations("01234", size)
    ),
    # Figure 2: independent set, 3-colouring, maximal independent set and 2-colouring.
    "cycle:000,001,010,100,101",
    "cycle:010,012,020,021,101,102,120,121,201,202,210,212",
    "cycle:001,010,100,101",
    "cycle:010,101",
]


def row(name: str) -> dict[str, object]:
    found = gridca.classify(name)
    entry: dict[str, object] = {
        "problem": name,
        "class": found.complexity,
        "evidence": found.evidence,
    }
    if found.complexity in ("constant", "log-star"):
        result = gridca.run(name, N)
        if not result.valid:
            sys.exit(f"the run of {name} is invalid")
        entry |= {"verified_n": N, "rounds": result.rounds, "round_bound": result.round_bound}
    print(f"{name:<56} {found.complexity:<11} {found.evidence}", flush=True)
    return entry | {"reason": found.reason}


def main() -> None:
    rows = [row(name) for name in PROBLEMS]
    target = Path(__file__).resolve().parents[1] / "outputs/results/classification.csv"
    columns = ["problem", "class", "evidence", "verified_n", "rounds", "round_bound", "reason"]
    write_table(target, columns, ([row.get(column) for column in columns] for row in rows))


if __name__ == "__main__":
    main()
