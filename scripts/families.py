"""Classify the families of docs/atlas.md into outputs/results/families.csv, with certificates in families.tar.xz.

A verdict that is there already is kept. With `--recheck`, confirm every verdict instead, and search for nothing.
"""

import csv
import io
import itertools
import json
import sys
import tarfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gridca
from gridca.checkers.patchworks import Patches
from gridca.checkers.solutions import Constant
from gridca.running.experiments.folders import write_table
from gridca.support.files.writing import opened
from gridca.theory.atlas.families import EVERYTHING
from gridca.theory.certificates import WrittenProof, kinds_of, make_certificate, write_proof
from gridca.theory.classification import certificate_of
from gridca.theory.lower_bounds.obstructions import QUICK
from gridca.theory.lower_bounds.search import Proof, by_reduction, find_proofs
from gridca.theory.reductions import NEAR
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import solve
from gridca.theory.tori import constant_labels, small_solution
from gridca.theory.upper_bounds.patchwork import Cut, Layout, find_patchwork

TABLE = Path(__file__).resolve().parents[1] / "outputs/results/families.csv"
ARCHIVE = TABLE.with_suffix(".tar.xz")
COLUMNS = ("family", "problem", "class", "kind", "certificate")
SECONDS = 120
COLOURINGS = {
    "{}-colouring": range(2, 5),
    "edge-{}-colouring": range(3, 6),
    "triangular-colouring:{}": range(2, 6),
    "king-colouring:{}": range(3, 7),
    "distance-2-colouring:{}": range(4, 8),
    "1-defective-colouring:{}": range(1, 4),
    "2-defective-colouring:{}": range(1, 3),
}


def connected_graphs(most_nodes: int) -> Iterator[str]:
    """One of each shape, in graph6. Each comes from a smaller one by adding a node."""
    graphs = [np.zeros((1, 1), np.int64)]
    yield "@"
    for count in range(2, most_nodes + 1):
        orders, (high, low) = (
            np.array(list(itertools.permutations(range(count)))),
            np.tril_indices(count, -1),
        )
        letters, shapes = -(-len(low) // 6), {}
        weights = 1 << 6 * letters - 1 - np.arange(len(low))
        for graph, links in itertools.product(graphs, range(1, 1 << count - 1)):
            larger = np.pad(graph, (0, 1))
            larger[-1] = larger[:, -1] = links >> np.arange(count) & 1
            shapes[int((larger[orders[:, high], orders[:, low]] @ weights).max())] = larger
        graphs = list(shapes.values())
        for code in sorted(shapes):
            yield chr(63 + count) + "".join(
                chr(63 + (code >> 6 * i & 63)) for i in reversed(range(letters))
            )


def problems() -> Iterator[tuple[str, str]]:
    for form, counts in COLOURINGS.items():
        yield from ((form.format("k"), form.format(count)) for count in counts)
    yield from (("homomorphisms", f"hom:{code}") for code in connected_graphs(7))
    sides = range(1, 5)
    for pair in itertools.combinations(itertools.product(sides, sides), 2):
        yield "two rectangles", "tiling:" + ",".join(f"{a}x{b}" for a, b in pair)
    for pair in itertools.combinations(itertools.combinations_with_replacement(sides, 2), 2):
        turned = sorted({shape for a, b in pair for shape in ((a, b), (b, a))})
        yield "two rectangles that may turn", "tiling:" + ",".join(f"{a}x{b}" for a, b in turned)


def six_at_distance_two(problem: gridca.Problem) -> Patches:
    """The usual search fails here. Naming the one colour that each node and its neighbours lack makes it quick."""
    layout = Layout(Cut(5, 11, 3), 2)
    formula = Formula(problem, layout.sites, layout.scopes)
    has, stars = (
        formula.literals[0],
        np.unique(np.sort(layout.scopes(EVERYTHING.constraints[0])), axis=0),
    )
    lacks, pairs = formula.fresh(len(stars), 6), list(itertools.combinations(range(6), 2))
    around = has[stars].transpose(0, 2, 1)
    formula.blocks += [
        *(-choice[:, pairs].reshape(-1, 2) for choice in (has, lacks)),
        lacks,
        np.concatenate([lacks[..., None], around], axis=-1).reshape(-1, 6),
        -np.stack(np.broadcast_arrays(lacks[..., None], around), axis=-1).reshape(-1, 2),
        has[stars[0], range(5)][:, None],  # the colours' names do not matter
    ]
    return layout.argument(solve(formula)[1])


def quick_proof(problem: gridca.Problem) -> WrittenProof | None:
    """A proof of the problem's class from a search in this process, or None.

    Most members need so little that starting the solvers' processes would take longer.
    """
    labels = constant_labels(problem)
    if labels is not None:
        return write_proof(Constant(np.array(labels)))
    if problem.name == "distance-2-colouring:6":
        return write_proof(six_at_distance_two(problem))
    if problem.name.startswith("hom:"):
        reduction = next(by_reduction(problem, NEAR), None)
        if reduction is not None:
            return write_proof(reduction, small_solution(problem, 4).expanded())
    patches = next(find_patchwork(problem, [0]), None)
    if patches is not None:
        return write_proof(patches)

    proofs = [event for event in find_proofs(problem, QUICK) if isinstance(event, Proof)]
    if not proofs:
        return None
    strongest = write_proof(proofs[-1].argument, proofs[-1].solution)
    is_settled = make_certificate(problem, strongest)["claim"] != "global-or-unsolvable"
    return strongest if is_settled else None


def search(name: str) -> Any:
    if (proof := quick_proof(problem := gridca.load_problem(name))) is not None:
        return make_certificate(problem, proof)
    found = gridca.classify(problem, time_limit=SECONDS)
    return None if found.complexity == "unknown" else certificate_of(found)


def verdict(name: str, certificate: Any) -> tuple[str, str]:
    """The class and the kind of evidence, from the checker alone."""
    if certificate is None:
        return "unknown", "none"
    if not (checked := gridca.check(certificate, name, effort=10)):
        sys.exit(f"{name}: {checked.reason}")
    local = "log-star" if constant_labels(checked.problem) is None else "constant"
    return local if checked.claim == "local" else checked.claim, " ".join(
        sorted(kinds_of(certificate) - {"empty"})
    )


def load() -> dict[str, Any]:
    if not ARCHIVE.exists():
        return {}
    with tarfile.open(ARCHIVE) as archive:
        certificates = [json.load(archive.extractfile(member)) for member in archive]
    return {certificate["problem"]["name"]: certificate for certificate in certificates}


def save(rows: list[list[str]], certificates: dict[str, Any]) -> None:
    with opened(ARCHIVE) as file, tarfile.open(fileobj=file, mode="w:xz") as archive:
        for _, name, _, _, path in (row for row in rows if row[-1]):
            member, data = (
                tarfile.TarInfo(path),
                json.dumps(certificates[name], separators=(",", ":")).encode(),
            )
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    write_table(TABLE, COLUMNS, rows)


def main(recheck: bool) -> None:
    certificates, rows = load(), []
    for number, (family, name) in enumerate(problems(), 1):
        if name not in certificates:
            certificates[name] = None if recheck else search(name)
        path = f"families/{number:04}.json" if certificates[name] else ""
        rows.append([family, name, *verdict(name, certificates[name]), path])
        if not recheck:
            print(*rows[-1][1:4], file=sys.stderr)
    if not recheck:
        save(rows, certificates)
    with TABLE.open(newline="") as file:
        if list(csv.reader(file))[1:] != rows:
            sys.exit(f"{TABLE.name} does not say what the certificates prove")
    for (family, name), count in Counter((row[0], row[2]) for row in rows).items():
        print(f"{family}: {count} {name}")


if __name__ == "__main__":
    main(sys.argv[1:] == ["--recheck"])
