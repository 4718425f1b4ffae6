"""Searching for proofs that some sizes of torus, or all, have no solution."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from gridca.problems.model import Cell, Problem
from gridca.support.errors import TooLargeError
from gridca.theory.lower_bounds import counting
from gridca.theory.patterns import CellSet, Faces, box_cells, enumerate_block, spans, spread_cells
from gridca.theory.periods import Components, components

# The argument of a certificate; docs/certificates.md gives the keys.
Proof = dict[str, Any]

QUICK, THOROUGH = 1_200, 50_000  # patterns in a block
MAX_COUNTED_PATTERNS = 6_000
MAX_BLOCK_CELLS = 100


def _strips(problem: Problem) -> Iterator[tuple[Cell, ...]]:
    d, reach = problem.d, spans(problem)
    for width, axis in itertools.product(range(1, 7), reversed(range(d))):
        across = [other for other in range(d) if other != axis]
        sides = [max(2, reach[axis]) if other == axis else width for other in range(d)]
        if math.prod(sides) <= MAX_BLOCK_CELLS:
            cells = box_cells(problem, sides, across)
            yield tuple(sorted(cells, key=lambda cell: cell.offset[axis]))


def _patches(problem: Problem) -> Iterator[tuple[Cell, ...]]:
    shapes = [
        (1, 1),
        (1, 2),
        (2, 1),
        (2, 2),
        (2, 3),
        (3, 2),
        (3, 3),
        (3, 4),
        (4, 3),
        (4, 4),
        (5, 5),
    ]
    for shape in shapes:
        sides = ((1,) * problem.d + shape)[-problem.d :]
        yield spread_cells(problem, sides)
        yield box_cells(problem, sides, range(problem.d))


def blocks(problem: Problem, limit: int) -> list[CellSet]:
    """Trimmed strips and patches of at most `limit` patterns, smallest first."""
    found = []
    for cells in {
        frozenset(cells): cells for cells in (*_strips(problem), *_patches(problem))
    }.values():
        if 0 < len(cells) <= MAX_BLOCK_CELLS:
            try:
                found.append(enumerate_block(problem, cells, limit).trimmed())
            except TooLargeError:
                continue
    return sorted(found, key=lambda block: len(block.cells))


def cells_data(cells: Sequence[Cell]) -> list[list[Any]]:
    return [[list(cell.offset), cell.channel] for cell in cells]


def start_proof(argument: str, block: CellSet, exclusions: Sequence[Any] = ()) -> Proof:
    return {"argument": argument, "cells": cells_data(block.cells), "exclusions": [*exclusions]}


def phases(faces: Faces, found: Components) -> Proof:
    """For a certificate: the components of the graph whose states are faces and whose edges are patterns."""
    states = zip(faces.labels.tolist(), found.rank.tolist(), found.phase.tolist(), strict=True)
    return {"states": list(map(list, states)), "periods": found.periods.tolist()}


def _inflexible_strips(block: CellSet, exclusions: Sequence[Any]) -> Iterator[Proof]:
    for axis, faces in reversed(list(enumerate(block.faces))):
        if 1 not in (found := components(len(faces.labels), faces.low, faces.high)).periods:
            yield start_proof("strip", block, exclusions) | {"axis": axis} | phases(faces, found)


def obstructions(found: Sequence[CellSet]) -> Iterator[Proof]:
    """Proofs, the smaller ones first."""
    for block in found:
        if not len(block):
            yield start_proof("no-pattern", block)
            return
        yield from _inflexible_strips(block, ())
        if len(block) > MAX_COUNTED_PATTERNS:
            continue
        block, exclusions = counting.exclude(block)
        if not len(block):
            yield start_proof("no-pattern", block, exclusions)
            return
        if exclusions:
            yield from _inflexible_strips(block, exclusions)
        for congruence in counting.congruences(block):
            yield start_proof("counting", block, exclusions) | congruence


def rules_out(proof: Proof, shape: Sequence[int]) -> bool:
    if proof["argument"] == "strip":
        return all(period == 0 or shape[proof["axis"]] % period for period in proof["periods"])
    if proof["argument"] == "counting":
        return bool(proof["residue"] * math.prod(shape) % proof["modulus"])
    return bool(proof["argument"] == "no-pattern")
