"""Classify the families of docs/results/atlas.md into outputs/results/families.csv.

The certificates go into families.tar.xz beside it, and a problem that has one there already is not
searched again. With `--recheck`, the script searches for nothing and writes nothing. It confirms
that the certificates prove what the CSV file says.
"""

import csv
import io
import itertools
import json
import sys
import tarfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gridca
from gridca.checkers.patchworks import Patches
from gridca.checkers.solutions import Constant
from gridca.running.experiments.folders import write_table
from gridca.support.arrays import Array
from gridca.support.files.writing import opened
from gridca.support.integers import has_bit, low_bits, round_up
from gridca.theory.atlas.families import EVERYTHING
from gridca.theory.certificates import Certificate, make_certificate
from gridca.theory.classification import certificate_of
from gridca.theory.lower_bounds.obstructions import QUICK
from gridca.theory.lower_bounds.search import FoundLowerBound, by_reduction, find_proofs
from gridca.theory.reductions import NEAR
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import solve
from gridca.theory.tori import constant_labels, small_solution
from gridca.theory.upper_bounds.patchwork import PatchSites, Proportions, find_patchwork
from gridca.theory.upper_bounds.patchwork_proofs import SMALL
from gridca.theory.written_proofs import WrittenProof, kinds_of, write_proof

TABLE = Path(__file__).resolve().parents[1] / "outputs/results/families.csv"
ARCHIVE = TABLE.with_suffix(".tar.xz")
COLUMNS = ("family", "problem", "class", "kind", "certificate")
SECONDS = 120  # The time limit for a problem that has no quick proof.

# The form of the names in each family of colourings, and the numbers of colours to put in it.
COLOURINGS = {
    "{}-colouring": range(2, 5),
    "edge-{}-colouring": range(3, 6),
    "triangular-colouring:{}": range(2, 6),
    "king-colouring:{}": range(3, 7),
    "distance-2-colouring:{}": range(4, 8),
    "1-defective-colouring:{}": range(1, 4),
    "2-defective-colouring:{}": range(1, 3),
}
MOST_GRAPH_NODES = 7
RECTANGLE_SIDES = range(1, 5)

# The format graph6 writes the number of nodes, and then the lower triangle of the adjacency matrix,
# row by row. Each character holds six bits, as an offset from "?".
GRAPH6_BITS = 6
GRAPH6_ZERO = ord("?")


class Row(NamedTuple):
    """One line of the CSV file, in the order of `COLUMNS`."""

    family: str
    problem: str
    complexity: str
    kind: str
    certificate_path: str  # within the archive; it is empty if the class is unknown


# The problems.


def problems() -> Iterator[tuple[str, str]]:
    """The family and the name of each problem."""
    for form, colour_counts in COLOURINGS.items():
        for colours in colour_counts:
            yield form.format("k"), form.format(colours)

    for code in connected_graphs(MOST_GRAPH_NODES):
        yield "homomorphisms", f"hom:{code}"

    rectangles = itertools.product(RECTANGLE_SIDES, repeat=2)
    for pair in itertools.combinations(rectangles, 2):
        yield "two rectangles", tiling_name(pair)

    rectangles_up_to_turning = itertools.combinations_with_replacement(RECTANGLE_SIDES, 2)
    for pair in itertools.combinations(rectangles_up_to_turning, 2):
        turned = [(height, width) for width, height in pair]
        yield "two rectangles that may turn", tiling_name(sorted({*pair, *turned}))


def tiling_name(rectangles: Iterable[tuple[int, int]]) -> str:
    return "tiling:" + ",".join(f"{width}x{height}" for width, height in rectangles)


def connected_graphs(most_nodes: int) -> Iterator[str]:
    """Each connected graph up to isomorphism, in graph6, with the smaller ones first.

    Every connected graph has a node without which it stays connected. So each comes from a smaller
    one by adding a node.
    """
    graphs = [np.zeros((1, 1), np.int64)]  # as adjacency matrices
    yield graph6(node_count=1, edge_bits=0)
    for node_count in range(2, most_nodes + 1):
        orders = np.array(list(itertools.permutations(range(node_count))))
        by_edge_bits = {}
        for graph in graphs:
            for larger in with_one_more_node(graph):
                by_edge_bits[canonical_edge_bits(larger, orders)] = larger
        graphs = list(by_edge_bits.values())
        for edge_bits in sorted(by_edge_bits):
            yield graph6(node_count, edge_bits)


def with_one_more_node(graph: Array) -> Iterator[Array]:
    """The graphs in which a new node is joined to at least one of the old nodes."""
    old_count = len(graph)
    for neighbours in range(1, 2**old_count):
        is_neighbour = [has_bit(neighbours, node) for node in range(old_count)]
        larger = np.pad(graph, (0, 1))
        larger[-1, :-1] = is_neighbour
        larger[:-1, -1] = is_neighbour
        yield larger


def canonical_edge_bits(graph: Array, orders: Array) -> int:
    """The lower triangle as a binary number, in the order of the nodes that makes it largest.

    Two graphs with equally many nodes have the same number just if they are isomorphic.
    """
    rows, columns = np.tril_indices(len(graph), -1)
    triangles = graph[orders[:, rows], orders[:, columns]]  # [order, pair of nodes]
    place_values = 2 ** np.arange(len(rows))[::-1]
    return int((triangles @ place_values).max())


def graph6(node_count: int, edge_bits: int) -> str:
    """The code of the graph whose lower triangle is this binary number."""
    pair_count = node_count * (node_count - 1) // 2
    padded_length = round_up(pair_count, GRAPH6_BITS)
    padded_bits = edge_bits << (padded_length - pair_count)
    values = [node_count]
    for shift in reversed(range(0, padded_length, GRAPH6_BITS)):
        values.append((padded_bits >> shift) & low_bits(GRAPH6_BITS))
    return "".join(chr(GRAPH6_ZERO + value) for value in values)


# The searches.


def search(name: str) -> Certificate | None:
    """A certificate for the problem's class, or None if the class stays unknown."""
    problem = gridca.load_problem(name)
    proof = quick_proof(problem)
    if proof is not None:
        return make_certificate(problem, proof)
    found = gridca.classify(problem, time_limit=SECONDS)
    return None if found.complexity == "unknown" else certificate_of(found)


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
            # A graph with an edge has a solution on the 2 × 2 torus, so the problem is global.
            return write_proof(reduction, small_solution(problem, most_nodes=4).expanded())
    patches = next(find_patchwork(problem, SMALL), None)
    if patches is not None:
        return write_proof(patches)

    proofs = [event for event in find_proofs(problem, QUICK) if isinstance(event, FoundLowerBound)]
    if not proofs:
        return None
    strongest = write_proof(proofs[-1].argument, proofs[-1].solution)
    is_settled = make_certificate(problem, strongest)["claim"] != "global-or-unsolvable"
    return strongest if is_settled else None


def six_at_distance_two(problem: gridca.Problem) -> Patches:
    """A patchwork for `distance-2-colouring:6`, on which the usual search fails.

    A *star* is a node with its four neighbours. Its five colours differ, so it lacks just one of
    the six. Variables that name this colour make the search quick.
    """
    colours = 6
    star_size = 5
    patch_sites = PatchSites(Proportions(5, 11, 3), margin=2)
    formula = Formula(problem, patch_sites.sites, patch_sites.scopes)

    star_constraint = EVERYTHING.constraints[0]  # It reads a star, and only its cells matter here.
    stars = np.unique(np.sort(patch_sites.scopes(star_constraint)), axis=0)  # [star, member]
    has = formula.literals[0]  # [site, colour]
    lacks = formula.fresh(len(stars), colours)  # [star, colour]
    member_has = has[stars].transpose(0, 2, 1)  # [star, colour, member]
    star_lacks = lacks[..., None]  # [star, colour, 1]

    # In each of these arrays, a row is a clause.
    lacked_or_had = np.concatenate([star_lacks, member_has], axis=-1).reshape(-1, 1 + star_size)
    not_both = -np.stack(np.broadcast_arrays(star_lacks, member_has), axis=-1).reshape(-1, 2)
    # The names of the colours do not matter, so those of one star can be fixed.
    first_star_fixed = has[stars[0], range(star_size)][:, None]
    formula.clause_groups += [
        at_most_one(has),
        at_most_one(lacks),
        lacks,  # Each star lacks at least one colour.
        lacked_or_had,
        not_both,
        first_star_fixed,
    ]
    return patch_sites.argument(solve(formula).labels)


def at_most_one(literals: Array) -> Array:
    """The clauses which say that no two literals in a row are both true."""
    pairs = list(itertools.combinations(range(literals.shape[1]), 2))
    return -literals[:, pairs].reshape(-1, 2)


# The results.


def verdict(name: str, certificate: Certificate | None) -> tuple[str, str]:
    """The class and the kind of evidence, from the checker alone."""
    if certificate is None:
        return "unknown", "none"
    checked = gridca.check(certificate, name, effort=10)
    if not checked:
        sys.exit(f"{name}: {checked.reason}")

    complexity = checked.claim
    if complexity == "local":
        complexity = "log-star" if constant_labels(checked.problem) is None else "constant"
    kinds = sorted(kinds_of(certificate) - {"empty"})
    return complexity, " ".join(kinds)


def load() -> dict[str, Certificate]:
    """The certificates in the archive, by the names of their problems."""
    if not ARCHIVE.exists():
        return {}
    with tarfile.open(ARCHIVE) as archive:
        certificates = [json.load(archive.extractfile(member)) for member in archive]
    return {certificate["problem"]["name"]: certificate for certificate in certificates}


def save(rows: list[Row], certificates: dict[str, Certificate]) -> None:
    """Write the archive and the CSV file."""
    with opened(ARCHIVE) as file, tarfile.open(fileobj=file, mode="w:xz") as archive:
        for row in rows:
            if not row.certificate_path:
                continue
            data = json.dumps(certificates[row.problem], separators=(",", ":")).encode()
            member = tarfile.TarInfo(row.certificate_path)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    write_table(TABLE, COLUMNS, rows)


def saved_rows() -> list[Row]:
    with TABLE.open(newline="") as file:
        _header, *lines = csv.reader(file)
    return [Row(*line) for line in lines]


def main(recheck: bool) -> None:
    certificates = load()
    rows = []
    for number, (family, name) in enumerate(problems(), 1):
        certificate = certificates.get(name)
        if certificate is None and not recheck:
            certificate = search(name)
        path = ""
        if certificate is not None:
            certificates[name] = certificate
            path = f"families/{number:04}.json"
        complexity, kind = verdict(name, certificate)
        rows.append(Row(family, name, complexity, kind, path))
        if not recheck:
            print(name, complexity, kind, file=sys.stderr)

    if not recheck:
        save(rows, certificates)
    if saved_rows() != rows:
        sys.exit(f"{TABLE.name} does not say what the certificates prove")
    counts = Counter((row.family, row.complexity) for row in rows)
    for (family, complexity), count in counts.items():
        print(f"{family}: {count} {complexity}")


if __name__ == "__main__":
    main(recheck=sys.argv[1:] == ["--recheck"])
