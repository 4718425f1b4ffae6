"""Fluxes with values in a finite group, which need not commute.

Each step from a node to the next carries an element, and the two ways round a square have the same product. A fast
algorithm can then give each node an element of its own, its sheet. Ordinary fluxes on the patterns with their sheets
see what those on the bare patterns cannot. docs/lower-bounds.md has the proof.
"""

import contextlib
import itertools
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from gridca.problems.model import Cell
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.lower_bounds.elimination import kernel_modulo, substitute_units
from gridca.theory.patterns import CellSet, Faces

# The groups are of maps t ↦ ±t + c modulo a prime. A step in y has the first sign, and a step in x the second.
_KINDS = ((3, 1, -1), (3, -1, 1), (3, -1, -1), (2, 1, 1), (3, 1, 1))


@cache
def _group(prime: int, mirrored: bool) -> Array:
    """`table[a, b]` is a and then b. Element c is t ↦ t + c, and element prime + c is t ↦ c − t."""
    flips, shifts = np.divmod(np.arange(prime * (1 + mirrored)), prime)
    return (flips[:, None] ^ flips) * prime + (shifts[:, None] * (1 - 2 * flips) + shifts) % prime


def _twists(group: Array) -> list[tuple[int, int]]:
    """The pairs that commute, one from each class of conjugates."""
    conjugates = group[group, group.argmin(axis=1)[:, None]]
    pairs = np.argwhere(group == group.T)
    return sorted({min(map(tuple, conjugates[:, pair].tolist())) for pair in pairs})


def _pieces(count: int, ends: list[Array], other_ends: list[Array]) -> tuple[int, Array]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = np.concatenate(ends), np.concatenate(other_ends)
    number, piece = connected_components(
        coo_array((np.ones(len(links[0])), links), shape=(count, count))
    )
    return int(number), piece


def _outside_a_tree(level: Faces, upright: Faces) -> list[int]:
    """The faces are the sides of squares. Those of a spanning tree may all be given the shift 0; these are the rest."""
    from scipy.cluster.hierarchy import DisjointSet

    count = (first := len(level.labels)) + len(upright.labels)
    south, north, west, east = (
        2 * level.low,
        2 * level.high,
        2 * (first + upright.low),
        2 * (first + upright.high),
    )
    number, corners = _pieces(
        2 * count, [south, south + 1, north, north + 1], [west, east, west + 1, east + 1]
    )
    tree = DisjointSet(range(number))
    return [
        face for face, ends in enumerate(corners.reshape(-1, 2).tolist()) if not tree.merge(*ends)
    ]


def _fluxes(block: CellSet) -> Iterator[tuple[Array, Array, Array]]:
    """A group, and the elements of the faces along y, which are steps in x, and of those along x."""
    from scipy import sparse

    level, upright = block.faces[-2:]
    first, free = len(level.labels), _outside_a_tree(level, upright)
    rows = np.tile(np.arange(len(block)), 4)
    columns = np.concatenate([level.low, first + upright.high, first + upright.low, level.high])
    for prime, in_y, in_x in _KINDS:
        entries = np.repeat([in_y, 1, -in_x, -1], len(block))
        matrix = sparse.csr_array(
            (entries, (rows, columns)), shape=(len(block), first + len(upright.labels))
        )
        expand, rest = substitute_units(matrix[:, free])
        basis, mirrored = (
            expand[:, :-1] @ kernel_modulo(rest[:, :-1], prime) % prime,
            -1 in (in_y, in_x),
        )
        # Every block has so many fluxes that say nothing: those that count steps, or that reflect about one point.
        for column in basis.T if basis.shape[1] > (1 if mirrored else 2) else ():
            shifts = np.zeros(matrix.shape[1], np.int64)
            shifts[free] = column
            yield (
                _group(prime, mirrored),
                shifts[:first] + prime * (in_x < 0),
                shifts[first:] + prime * (in_y < 0),
            )


def _lifted(
    block: CellSet, group: Array, in_x: Array, in_y: Array, twist: tuple[int, int]
) -> CellSet:
    """Each pattern with each sheet at its corner, and the three other sheets that follow from that."""
    d, (level, upright) = len(block.faces), block.faces[-2:]
    channel = max(d - 1, *(cell.channel for cell in block.cells)) + 1
    corners = [
        Cell((0,) * (d - 2) + corner, channel) for corner in itertools.product((0, 1), repeat=2)
    ]
    rows, own = np.divmod(np.arange(len(block) * len(group)), len(group))
    east = group[group[twist[1], own], in_x[level.low[rows]]]
    north = group[group[twist[0], own], in_y[upright.low[rows]]]
    across = group[group[twist[0], east], in_y[upright.high[rows]]]
    sheets = np.column_stack([own, east, north, across]).astype(block.patterns.dtype)
    return CellSet((*block.cells, *corners), np.hstack([block.patterns[rows], sheets]))


def _smallest_piece(block: CellSet) -> int:
    """The fewest patterns that have no face in common with any others."""
    level, upright = block.faces[-2:]
    first = len(level.labels)
    others = [level.high, first + upright.low, first + upright.high]
    return int(
        np.bincount(
            _pieces(first + len(upright.labels), [level.low] * 3, others)[1][level.low]
        ).min()
    )


def cover(block: CellSet, most_patterns: int) -> tuple[dict[str, Any], list[CellSet]] | None:
    """A flux in the plane of the last two axes, and the patterns with their sheets for each twist."""
    if (d := len(block.faces)) < 2 or 2 * len(block) > most_patterns:
        return None
    with contextlib.suppress(TooLargeError):
        for group, in_x, in_y in _fluxes(block):
            if len(group) * len(block) > most_patterns:
                continue
            lifts = [_lifted(block, group, in_x, in_y, twist) for twist in _twists(group)]
            # A sheet that can be read off the pattern tells nothing new.
            if min(map(_smallest_piece, lifts)) > len(block):
                elements = [
                    [
                        [face, element]
                        for face, element in zip(faces.labels.tolist(), of.tolist(), strict=True)
                        if element
                    ]
                    for faces, of in zip(block.faces[-2:], (in_x, in_y), strict=True)
                ]
                step = {
                    "step": "cover",
                    "axes": [d - 2, d - 1],
                    "group": group.tolist(),
                    "elements": elements,
                }
                return step | {"twists": list(map(list, _twists(group)))}, [
                    lift.trimmed() for lift in lifts
                ]
    return None
