"""Run and verify patchworks near their least sides, into outputs/results/patchworks.csv.

With `large`, measure time and memory on large tori instead.
"""

import functools
import itertools
import operator
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import gridca
from gridca.algorithms.anchors.schedule import prime_from
from gridca.algorithms.patchworks.constants import Constants
from gridca.running.experiments.folders import write_table
from gridca.theory.atlas.families import BINARY, COUNTING, Family
from gridca.theory.atlas.findings import PATCHWORK, Finding, proof_of
from gridca.theory.atlas.ledger import load_record
from gridca.theory.certificates import make_certificate
from gridca.theory.upper_bounds.patchwork import Cut

RESULTS = Path(__file__).resolve().parents[1] / "outputs/results"
LARGE = [
    ("4-colouring", 8191),
    ("4-colouring", 16381),
    *((name, 16381) for name in ("triangular", "kings", "distance-2")),
]


def colouring(name: str, colours: int, offsets: list[tuple[int, int]]) -> gridca.Problem:
    rules = (
        gridca.define_problem(["X", offset], operator.ne, nodes=colours, name=name)
        for offset in offsets
    )
    return functools.reduce(operator.and_, rules)


def grotzsch() -> gridca.Problem:
    """Adjacent nodes get adjacent vertices of the Grötzsch graph: a 5-cycle, a twin of each vertex, and a hub."""

    def adjacent(a: int, b: int) -> bool:
        return (
            min(a, b) >= 5 and a != b if 10 in (a, b) else min(a, b) < 5 and (a - b) % 5 in (1, 4)
        )

    return gridca.define_problem(["X", "E"], adjacent, nodes=11, symmetry="rotate", name="Grötzsch")


def tiling() -> gridca.Problem:
    """Rectangles with sides of 2 or 3. A label is a node's place and its rectangle's side, along each axis."""
    cells = list(
        itertools.product([(place, side) for side in (2, 3) for place in range(side)], repeat=2)
    )

    def follows(axis: int, a: int, b: int) -> bool:
        (place, side), across = cells[a][axis], cells[a][1 - axis]
        if place == side - 1:
            return cells[b][axis][0] == 0
        return cells[b][axis] == (place + 1, side) and cells[b][1 - axis] == across

    level, upright = (
        gridca.define_problem(
            ["X", way], functools.partial(follows, axis), nodes=len(cells), name="tiling"
        )
        for axis, way in enumerate("EN")
    )
    return level & upright


KINGS = [(0, 1), (1, 0), (1, 1), (1, -1)]
NATURAL = {
    "triangular": lambda: colouring("triangular", 5, KINGS[:3]),
    "kings": lambda: colouring("kings", 6, KINGS),
    "distance-2": lambda: colouring("distance-2", 7, [*KINGS, (0, 2), (2, 0)]),
    "Grötzsch": grotzsch,
    "tiling": tiling,
}


def findings(family: Family) -> list[Finding]:
    listed = load_record(RESULTS / f"atlas/{family.name}.json", family)[0]
    return [finding for finding in listed if finding["kind"] == PATCHWORK]


def subjects() -> Iterator[tuple[str, gridca.Problem, object]]:
    """Each with the patchwork that the atlas stores, or with None to search for one."""
    yield from ((name, make(), None) for name, make in NATURAL.items())
    for finding in sorted(findings(COUNTING), key=lambda finding: finding["cut"]):
        problem = COUNTING.problem(finding["member"])
        yield (
            f"counting {finding['member']}",
            problem,
            make_certificate(problem, proof_of(COUNTING, finding)),
        )
    for finding in random.Random(0).sample(findings(BINARY), 20):
        yield f"binary {finding['member']}", BINARY.problem(finding["member"]), None


def near_least_sides() -> None:
    rows = []
    for name, problem, patchwork in subjects():
        run = functools.partial(
            gridca.run, problem, method="patchwork", algorithm=patchwork, time_limit=600
        )
        cut = Cut(*(default := run()).summary()["cut"])
        least = max(Constants(cut).least_shape)
        for result in (run(prime_from(least)), default):
            if not result.valid:
                sys.exit(f"the run of {name} at n = {result.shape[0]} is invalid")
            rows.append(
                [
                    name,
                    *cut,
                    least,
                    result.shape[0],
                    result.anchor_count,
                    result.rounds,
                    result.round_bound,
                ]
            )
            print(
                "{:<18} p = {:<3} q = {:<3} r = {}  least side {:<5} n = {:<5} {:>2} anchors: verified".format(
                    *rows[-1]
                )
            )
    columns = [
        "problem",
        "p",
        "q",
        "r",
        "least_side",
        "verified_n",
        "anchors",
        "rounds",
        "round_bound",
    ]
    write_table(RESULTS / "patchworks.csv", columns, rows)


def measure(name: str, n: int) -> None:
    from benchmark import peak_bytes

    started = time.perf_counter()
    result = gridca.run(NATURAL[name]() if name in NATURAL else name, n, method="patchwork")
    print(
        f"{name}, p = {result.summary()['cut'][0]}, n = {n}: valid {result.valid}, {result.anchor_count:,} anchors, "
        f"{result.rounds:,} rounds, {time.perf_counter() - started:.1f} s, {peak_bytes() / n**2:.1f} bytes a node"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(sys.argv[1], int(sys.argv[2]))
    elif sys.argv[1:] == ["large"]:
        for name, n in LARGE:  # a process for each, so that the peak is its own
            subprocess.run([sys.executable, __file__, name, str(n)], check=True)
    else:
        near_least_sides()
