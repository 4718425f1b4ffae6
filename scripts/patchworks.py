"""Run and verify patchworks near their least sides, into outputs/results/patchworks.csv.

With the argument `large`, measure time and memory on large tori instead. With a problem and a side
as arguments, measure that one run. docs/results/patchworks.md reports both.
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
from typing import NamedTuple

import gridca
from gridca.algorithms.anchors.schedule import prime_from
from gridca.algorithms.patchworks.constants import Constants
from gridca.benchmarks.portable.timing import peak_bytes
from gridca.running.experiments.folders import write_table
from gridca.theory.atlas.families import BINARY, COUNTING, Family
from gridca.theory.atlas.findings import PatchworkProof, proof_of
from gridca.theory.atlas.survey_files import load_record
from gridca.theory.certificates import make_certificate
from gridca.theory.upper_bounds.patchwork import Proportions

RESULTS = Path(__file__).resolve().parents[1] / "outputs/results"
BINARY_SAMPLE_SIZE = 20
LARGE_RUNS = [
    ("4-colouring", 8191),
    ("4-colouring", 16381),
    ("triangular", 16381),
    ("kings", 16381),
    ("distance-2", 16381),
]


def colouring(name: str, colours: int, offsets: list[tuple[int, int]]) -> gridca.Problem:
    """The problem in which nodes at each of these offsets have different colours."""
    parts = [
        gridca.define_problem(["X", offset], operator.ne, nodes=colours, name=name)
        for offset in offsets
    ]
    return functools.reduce(operator.and_, parts)


def grotzsch() -> gridca.Problem:
    """The problem in which adjacent nodes get adjacent vertices of the Grötzsch graph.

    Vertices 0 to 4 are a cycle. Vertex 5 + i is the twin of i, and is adjacent to the neighbours of
    i on the cycle. Vertex 10 is the hub, which is adjacent to all twins.
    """
    twins = range(5, 10)
    hub = 10

    def are_adjacent(a: int, b: int) -> bool:
        if hub in (a, b):
            return min(a, b) in twins
        if a in twins and b in twins:
            return False
        return (a - b) % 5 in (1, 4)

    return gridca.define_problem(
        ["X", "E"], are_adjacent, nodes=11, symmetry="rotate", name="Grötzsch"
    )


def tiling() -> gridca.Problem:
    """The problem of tiling the torus with rectangles whose sides are 2 or 3.

    A label has, for each axis, the node's place in its rectangle and that rectangle's side.
    """
    places_and_sides = [(0, 2), (1, 2), (0, 3), (1, 3), (2, 3)]
    labels = list(itertools.product(places_and_sides, repeat=2))

    def may_follow(axis: int, first: int, second: int) -> bool:
        place, side = labels[first][axis]
        next_place, next_side = labels[second][axis]
        if place == side - 1:
            return next_place == 0
        across = 1 - axis
        goes_on = (next_place, next_side) == (place + 1, side)
        return goes_on and labels[second][across] == labels[first][across]

    def along(axis: int, neighbour: str) -> gridca.Problem:
        rule = functools.partial(may_follow, axis)
        return gridca.define_problem(["X", neighbour], rule, nodes=len(labels), name="tiling")

    return along(0, "E") & along(1, "N")


TRIANGULAR = [(0, 1), (1, 0), (1, 1)]
KINGS = [*TRIANGULAR, (1, -1)]
NATURAL = {
    "triangular": lambda: colouring("triangular", 5, TRIANGULAR),
    "kings": lambda: colouring("kings", 6, KINGS),
    "distance-2": lambda: colouring("distance-2", 7, [*KINGS, (0, 2), (2, 0)]),
    "Grötzsch": grotzsch,
    "tiling": tiling,
}


class Subject(NamedTuple):
    """A problem to run, with the patchwork that the atlas stores, or None to search for one."""

    name: str
    problem: gridca.Problem
    patchwork: object = None


class Row(NamedTuple):
    """One verified run. The fields are the columns of patchworks.csv."""

    problem: str
    p: int
    q: int
    r: int
    least_side: int
    verified_n: int
    anchors: int | None
    rounds: int
    round_bound: int | None


def patchwork_findings(family: Family) -> list[PatchworkProof]:
    """The findings in the family's atlas that are patchworks."""
    findings = load_record(RESULTS / f"atlas/{family.name}.json", family).findings
    return [finding for finding in findings if isinstance(finding, PatchworkProof)]


def subjects() -> Iterator[Subject]:
    """The natural problems, all counting problems with a patchwork, and some binary ones."""
    for name, make_problem in NATURAL.items():
        yield Subject(name, make_problem())
    for finding in sorted(patchwork_findings(COUNTING), key=lambda finding: finding.proportions):
        problem = COUNTING.problem(finding.member)
        certificate = make_certificate(problem, proof_of(COUNTING, finding))
        yield Subject(f"counting {finding.member}", problem, certificate)
    for finding in random.Random(0).sample(patchwork_findings(BINARY), BINARY_SAMPLE_SIZE):
        yield Subject(f"binary {finding.member}", BINARY.problem(finding.member))


def verified_rows(subject: Subject) -> Iterator[Row]:
    """The runs on the least prime side that fits, and on the default side."""
    run = functools.partial(
        gridca.run, subject.problem, method="patchwork", algorithm=subject.patchwork, time_limit=600
    )
    on_default_side = run()
    cut = Proportions(*on_default_side.summary()["cut"])
    least_side = max(Constants(cut).least_shape)
    on_prime_side = run(prime_from(least_side))
    for result in (on_prime_side, on_default_side):
        n = result.shape[0]
        if not result.valid:
            sys.exit(f"the run of {subject.name} at n = {n} is invalid")
        yield Row(
            subject.name,
            *cut,
            least_side=least_side,
            verified_n=n,
            anchors=result.anchor_count,
            rounds=result.rounds,
            round_bound=result.round_bound,
        )


def verify_near_least_sides() -> None:
    rows = []
    for subject in subjects():
        for row in verified_rows(subject):
            print(
                f"{row.problem:<18} p = {row.p:<3} q = {row.q:<3} r = {row.r}  "
                f"least side {row.least_side:<5} n = {row.verified_n:<5} "
                f"{row.anchors:>2} anchors: verified"
            )
            rows.append(list(row))
    write_table(RESULTS / "patchworks.csv", list(Row._fields), rows)


def measure(name: str, n: int) -> None:
    """Print the time and the memory of one run."""
    started = time.perf_counter()
    problem = NATURAL[name]() if name in NATURAL else name
    result = gridca.run(problem, n, method="patchwork")
    cut = Proportions(*result.summary()["cut"])
    print(
        f"{name}, p = {cut.p}, n = {n}: valid {result.valid}, {result.anchor_count:,} anchors, "
        f"{result.rounds:,} rounds, {time.perf_counter() - started:.1f} s, "
        f"{peak_bytes() / n**2:.1f} bytes a node"
    )


def main(arguments: list[str]) -> None:
    if len(arguments) == 2:
        measure(arguments[0], int(arguments[1]))
    elif arguments == ["large"]:
        # Each run has a process of its own, so that the peak of memory is its own too.
        for name, n in LARGE_RUNS:
            subprocess.run([sys.executable, __file__, name, str(n)], check=True)
    else:
        verify_near_least_sides()


if __name__ == "__main__":
    main(sys.argv[1:])
