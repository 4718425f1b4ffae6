"""The search for a `cover` step: a flux with values in a finite group, which need not commute.

Each step from a node to the next carries an element, and the two ways round a square have the same
product. A fast algorithm can then give each node an element of its own, its *sheet*. Ordinary
fluxes on the patterns with their sheets see what those on the bare patterns cannot. See
docs/proofs/covers.md.

The search keeps to the plane of the last two axes, y and x. It takes each pattern as a square. The
faces along y are its *level* sides, which are steps in x, and the faces along x are its *upright*
sides. Where both are numbered together, the level sides come first.
"""

import contextlib
import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from gridca.checkers.steps.cover import Cover, Twists
from gridca.problems.model import Cell
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.lower_bounds.counting import by_face
from gridca.theory.lower_bounds.elimination import kernel_modulo, substitute_units
from gridca.theory.patterns import CellSet, Faces

SHEET_CELLS = 4  # A cover adds a cell at each corner of the square.


class _Kind(NamedTuple):
    """A kind of flux, whose elements are maps t ↦ ±t + c modulo a prime. Only c is unknown."""

    prime: int
    sign_in_y: int
    sign_in_x: int


_KINDS = (_Kind(3, 1, -1), _Kind(3, -1, 1), _Kind(3, -1, -1), _Kind(2, 1, 1), _Kind(3, 1, 1))


class _GroupFlux(NamedTuple):
    """A group's multiplication table, and the elements of the level and the upright sides."""

    group: Array
    in_x: Array
    in_y: Array


def cover(cell_set: CellSet, most_patterns: int) -> tuple[Cover, list[CellSet]] | None:
    """A flux in a group, and the patterns with their sheets for each pair of twists, or None."""
    d = cell_set.d
    # The smallest group doubles the patterns.
    if d < 2 or 2 * len(cell_set) > most_patterns:
        return None
    level, upright = cell_set.faces[-2:]
    with contextlib.suppress(TooLargeError):
        for flux in _fluxes(cell_set):
            if len(flux.group) * len(cell_set) > most_patterns:
                continue
            all_twists = _twists(flux.group)
            lifts = [_lifted(cell_set, flux, twists) for twists in all_twists]
            # If a piece is no larger than the bare patterns, its sheets can be read off them, and
            # tell nothing new.
            if min(map(_smallest_piece, lifts)) <= len(cell_set):
                continue
            step = Cover(
                axes=(d - 2, d - 1),
                group=flux.group,
                elements=(by_face(level, flux.in_x), by_face(upright, flux.in_y)),
                twists=tuple(all_twists),
            )
            return step, [lift.trimmed() for lift in lifts]
    return None


@cache
def _group(prime: int, mirrored: bool) -> Array:
    """The multiplication table, whose entry [a, b] is a and then b.

    Element c is t ↦ t + c. If the group is `mirrored`, element prime + c is t ↦ c − t.
    """
    order = 2 * prime if mirrored else prime
    flips, shifts = np.divmod(np.arange(order), prime)
    signs = 1 - 2 * flips
    product_flips = flips[:, None] ^ flips
    product_shifts = (shifts[:, None] * signs + shifts) % prime
    return product_flips * prime + product_shifts


def _twists(group: Array) -> list[Twists]:
    """The pairs of elements that commute: the least one from each class of conjugates."""
    inverses = group.argmin(axis=1)
    conjugates = group[group, inverses[:, None]]  # The entry [g, h] is g · h · g⁻¹.
    commuting_pairs = np.argwhere(group == group.T)
    return sorted({min(map(tuple, conjugates[:, pair].tolist())) for pair in commuting_pairs})


def _pieces(count: int, ends: list[Array], other_ends: list[Array]) -> tuple[int, Array]:
    """The number of connected pieces of a graph on `count` vertices, and each vertex's piece."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = (np.concatenate(ends), np.concatenate(other_ends))
    graph = coo_array((np.ones(len(links[0])), links), shape=(count, count))
    piece_count, piece_of = connected_components(graph)
    return int(piece_count), piece_of


def _outside_a_tree(level: Faces, upright: Faces) -> list[int]:
    """The sides that are not in a spanning tree of the squares' corners.

    The sides in such a tree may all be given c = 0, so only the others are unknowns.
    """
    from scipy.cluster.hierarchy import DisjointSet

    # Side s starts at the point 2s and ends at 2s + 1. These are the starts of a pattern's sides.
    first_upright = len(level.labels)
    south = 2 * level.low
    north = 2 * level.high
    west = 2 * (first_upright + upright.low)
    east = 2 * (first_upright + upright.high)
    # Points that meet at a corner of some pattern are one vertex.
    side_count = first_upright + len(upright.labels)
    vertex_count, vertex_of = _pieces(
        2 * side_count, [south, south + 1, north, north + 1], [west, east, west + 1, east + 1]
    )

    tree = DisjointSet(range(vertex_count))
    outside = []
    for side, (start, end) in enumerate(vertex_of.reshape(-1, 2).tolist()):
        joins_two_trees = tree.merge(start, end)
        if not joins_two_trees:
            outside.append(side)
    return outside


def _fluxes(cell_set: CellSet) -> Iterator[_GroupFlux]:
    """For each kind of flux, a basis of those under which both ways round each pattern agree."""
    from scipy import sparse

    level, upright = cell_set.faces[-2:]
    first_upright = len(level.labels)
    side_count = first_upright + len(upright.labels)
    unknown_sides = _outside_a_tree(level, upright)

    # Each pattern gives an equation in the c's of its south, east, west and north sides.
    rows = np.tile(np.arange(len(cell_set)), 4)
    columns = np.concatenate(
        [level.low, first_upright + upright.high, first_upright + upright.low, level.high]
    )
    for prime, sign_in_y, sign_in_x in _KINDS:
        # South and then east gives ±south + east. West and then north gives ±west + north.
        entries = np.repeat([sign_in_y, 1, -sign_in_x, -1], len(cell_set))
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(cell_set), side_count))
        expand, equations = substitute_units(matrix[:, unknown_sides])
        basis = expand[:, :-1] @ kernel_modulo(equations[:, :-1], prime) % prime

        # Every cell set has some fluxes that say nothing: those that reflect about one point, or
        # that count the steps in x and in y.
        mirrored = -1 in (sign_in_y, sign_in_x)
        trivial_count = 1 if mirrored else 2
        if basis.shape[1] <= trivial_count:
            continue
        for solution in basis.T:
            elements = np.zeros(side_count, np.int64)
            elements[unknown_sides] = solution
            # The elements that reflect are numbered from `prime` on.
            if sign_in_x < 0:
                elements[:first_upright] += prime
            if sign_in_y < 0:
                elements[first_upright:] += prime
            group = _group(prime, mirrored)
            yield _GroupFlux(group, elements[:first_upright], elements[first_upright:])


def _lifted(cell_set: CellSet, flux: _GroupFlux, twists: Twists) -> CellSet:
    """Each pattern with each sheet at its south-west corner, and the three sheets that follow."""
    d = cell_set.d
    level, upright = cell_set.faces[-2:]
    group, in_x, in_y = flux
    twist_y, twist_x = twists

    # The problem's own channels are below d, and each earlier cover has added one from d on.
    channel = max(d - 1, *(cell.channel for cell in cell_set.cells)) + 1
    corners = [
        Cell((0,) * (d - 2) + corner, channel) for corner in itertools.product((0, 1), repeat=2)
    ]

    rows, own = np.divmod(np.arange(len(cell_set) * len(group)), len(group))
    east = group[group[twist_x, own], in_x[level.low[rows]]]
    north = group[group[twist_y, own], in_y[upright.low[rows]]]
    north_east = group[group[twist_y, east], in_y[upright.high[rows]]]
    sheets = np.column_stack([own, east, north, north_east]).astype(cell_set.patterns.dtype)
    return CellSet((*cell_set.cells, *corners), np.hstack([cell_set.patterns[rows], sheets]))


def _smallest_piece(cell_set: CellSet) -> int:
    """The size of the smallest set of patterns that has no side in common with the others."""
    level, upright = cell_set.faces[-2:]
    first_upright = len(level.labels)
    side_count = first_upright + len(upright.labels)
    # Each pattern links its south side to its other three.
    other_sides = [level.high, first_upright + upright.low, first_upright + upright.high]
    _, piece_of = _pieces(side_count, [level.low] * 3, other_sides)
    return int(np.bincount(piece_of[level.low]).min())
