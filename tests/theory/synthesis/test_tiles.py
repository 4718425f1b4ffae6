"""The listing of tiles, against known counts and an independent enumeration."""

import itertools

import numpy as np
import oracles
import pytest
from pysat.solvers import Solver

import gridca
from gridca.support.geometry import Power
from gridca.theory.synthesis import extension
from gridca.theory.synthesis.tiles import union_tiles, window_tiles

# Each row has k, a window and its number of tiles.
COUNTS = [
    (1, "3x2", 16),
    (3, "7x5", 2079),
    (1, "3x3", 39),
    (1, "4x4", 346),
    (2, "5x5", 1413),
    (3, "7x6", 6893),
    (3, "8x5", 5394),
    (3, "7x7", 23668),
]


def tiles_by_sat(cells, k, norm):
    """The tiles of the cells, as numbers in which bit i says that `cells[i]` is an anchor.

    A tile is the part on the cells of an independent set that dominates all the cells.
    """
    ball = oracles.ball(len(cells[0]), k, norm)
    neighbours = {cell: [tuple(np.add(cell, step).tolist()) for step in ball] for cell in cells}
    # The cells get the first variables, and the nodes around them get the rest.
    nodes = dict.fromkeys(itertools.chain(cells, *neighbours.values()))
    is_anchor = {node: variable for variable, node in enumerate(nodes, start=1)}
    found = set()
    with Solver() as solver:
        for first, second in itertools.combinations(nodes, 2):
            if oracles.distance(np.subtract(first, second), norm) <= k:
                solver.add_clause([-is_anchor[first], -is_anchor[second]])
        for cell in cells:
            solver.add_clause([is_anchor[node] for node in (cell, *neighbours[cell])])
        while solver.solve():
            tile = solver.get_model()[: len(cells)]
            found.add(sum(2**bit for bit, literal in enumerate(tile) if literal > 0))
            solver.add_clause([-literal for literal in tile])  # The next tile must differ.
    return found


def as_numbers(tiles):
    """Each tile as one number, put together from its 64-bit words."""
    numbers = []
    for words in tiles.bits.T.tolist():
        numbers.append(sum(word << (64 * index) for index, word in enumerate(words)))
    return numbers


@pytest.mark.parametrize("k, window, count", COUNTS)
def test_reference_counts(k, window, count):
    assert gridca.tiles(k, window).count == count


def test_the_sixteen_tiles_of_section_7():
    listed = "000010 000001 001000 001001 000100 000110 100000 100010 "
    listed += "100001 100100 100110 010000 010010 010001 011000 011001"
    assert {name.replace("/", "") for name in gridca.tiles(1, "3x2").names} == set(listed.split())


@pytest.mark.parametrize(
    "k, norm, window",
    [
        (2, "l1", (5, 4)),
        (1, "linf", (4, 4)),
        (2, "linf", (5, 6)),
        (3, "l1", (17,)),
        (1, "l1", (2, 3, 3)),
        (7, "l1", (9, 8)),
    ],
)
def test_tiles_equal_an_independent_enumeration(k, norm, window):
    tiles = window_tiles(Power(len(window), k, norm), window)
    assert as_numbers(tiles) == sorted(tiles_by_sat(tiles.cells, k, norm))


def test_a_union_of_windows_that_is_no_rectangle():
    power = Power(2, 2)
    star = [(0, 0), (0, 1), (1, 0), (-1, 0), (0, -1)]
    union = union_tiles(power, window_tiles(power, (3, 3)), star)
    assert len(union.cells) == 21
    assert as_numbers(union) == sorted(tiles_by_sat(union.cells, 2, "l1"))


def test_the_solver_settles_what_backtracking_leaves(empty_cache, monkeypatch):
    monkeypatch.setattr(extension, "_SEARCH_STEPS", 2)
    assert gridca.tiles(2, "5x5").count == 1413


@pytest.mark.parametrize("k, window", [(1, "100x100"), (5000, "3x3")])
def test_sizes_past_the_limits_are_refused(k, window):
    with pytest.raises(gridca.InputError, match="limit"):
        gridca.tiles(k, window)
