"""The search for a `flux` step.

A *flux* is a weighting of the faces under which every pattern has the divergence 0. A pattern's
*value* is the weight of its low face across the rows, and the values then have the same sum on all
rows. For an o(n) algorithm their mean is an integer, so a flux whose mean can only lie between two
consecutive integers leaves two cases. This generalises Sections 9 and 11 of the paper. See
docs/proofs/flux.md.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridca.checkers.steps.flux import Bound, Flux
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.lower_bounds.counting import (
    SparseMatrix,
    as_weighting,
    divergence_matrix,
    nonnegative_combination,
    substituted,
)
from gridca.theory.lower_bounds.elimination import column_echelon, integer_kernel, substitute_units
from gridca.theory.patterns import CellSet, Faces

_MOST_FLUXES = 4  # The most fluxes in a basis, and the most of their combinations to bound.
_MOST_REDUCTIONS = 200  # The most steps that are spent on shortening a basis.
_MAX_COEFFICIENT = 3  # The largest multiple of one flux in a combination.
_TOLERANCE = 1e-6  # For the rounding errors in a mean from a linear program.


class _Basis(NamedTuple):
    """Some fluxes for the rows in one direction, as the columns of two matrices."""

    along: int
    across: int
    weights: Array  # By face and flux.
    values: Array  # By pattern and flux.


def confining_flux(cell_set: CellSet) -> tuple[Flux, list[CellSet]] | None:
    """A flux with a mean between consecutive integers, and the patterns left at each, or None."""
    matrix = divergence_matrix(cell_set)
    for basis in _bases(cell_set, matrix):
        for coefficients, floor in itertools.islice(_confined(matrix, basis.values), _MOST_FLUXES):
            values = basis.values @ coefficients
            lower = _bound(cell_set, matrix, gaps=values - floor)
            upper = _bound(cell_set, matrix, gaps=floor + 1 - values)
            if lower is None or upper is None:
                continue
            lower_bound, at_floor = lower
            upper_bound, at_ceiling = upper
            weights = as_weighting(cell_set, basis.weights @ coefficients)
            step = Flux(basis.along, basis.across, weights, floor, lower_bound, upper_bound)
            return step, [at_floor, at_ceiling]
    return None


def _bound(cell_set: CellSet, matrix: SparseMatrix, gaps: Array) -> tuple[Bound, CellSet] | None:
    """A proof that the mean gap is at least 0, and the patterns left if it is 0, or None."""
    from scipy import sparse

    # The last unknown is the factor of the gaps.
    with_gaps = sparse.hstack([matrix, gaps[:, None]], format="csr")
    found = nonnegative_combination(with_gaps)
    if found is None or found[-1] <= 0:
        return None
    bound = Bound(factor=int(found[-1]), weights=as_weighting(cell_set, found[:-1]))
    return bound, cell_set.only(with_gaps @ found == 0)


# Finding the fluxes


def _bases(cell_set: CellSet, matrix: SparseMatrix) -> Iterator[_Basis]:
    """A basis for each direction of the rows in the plane of the last two axes."""
    plane_axes = range(cell_set.d)[-2:]
    # The faces along the other axes come first in a vector of weights, and must weigh 0.
    other_faces = sum(len(faces.labels) for faces in cell_set.faces[:-2])
    with contextlib.suppress(TooLargeError):
        solved = substitute_units(matrix[:, other_faces:]) if other_faces else substituted(cell_set)
        all_fluxes = np.pad(integer_kernel(*solved), ((other_faces, 0), (0, 0)))
        for across, along in itertools.permutations(plane_axes, 2):
            yield _useful_fluxes(cell_set, all_fluxes, along, across)


def _useful_fluxes(cell_set: CellSet, all_fluxes: Array, along: int, across: int) -> _Basis:
    """The shortest few in a basis of the fluxes whose mean is not the same on all possible rows."""
    first_face = sum(len(faces.labels) for faces in cell_set.faces[:across])
    values = all_fluxes[first_face + cell_set.faces[across].low]

    # A column of ones, summed round a cycle, gives the cycle's length.
    ones = np.ones(len(cell_set), np.int64)
    cycles = _sums_around_cycles(cell_set.faces[along], np.column_stack([ones, values]))
    cycles = cycles[cycles.any(axis=1)]
    lengths = cycles[:, 0]
    sums = cycles[:, 1:]

    # A flux whose sum is one multiple of the length on every cycle says nothing. Its excess over
    # the shortest cycle is 0 everywhere, so the column echelon form sets it aside.
    shortest = np.where(lengths != 0, np.abs(lengths), np.iinfo(np.int64).max).argmin()
    excess = sums * lengths[shortest] - np.outer(lengths, sums[shortest])
    unimodular, rank = column_echelon(excess)
    useful = unimodular[:, :rank]
    chosen = useful @ _shortened(excess @ useful)[:, :_MOST_FLUXES]
    return _Basis(along, across, all_fluxes @ chosen, values @ chosen)


def _sums_around_cycles(faces: Faces, values: Array) -> Array:
    """For each pattern, the sums of the columns of `values` round the cycle that it closes.

    The cycles are those of a spanning forest of the graph of faces. An edge that is walked
    backwards counts negatively, and an edge of the forest itself gets the sum 0.
    """
    labels, low, high = faces
    # A face's height is the sum along the forest from the root of its tree.
    heights = np.zeros((len(labels), values.shape[1]), np.int64)
    in_forest = np.zeros(len(labels), bool)
    while not in_forest.all():
        root = in_forest.argmin()
        in_forest[root] = True
        while len(crossing := np.flatnonzero(in_forest[low] != in_forest[high])):
            is_forward = in_forest[low[crossing]]
            outer_ends = np.where(is_forward, high[crossing], low[crossing])
            # Each new face joins the forest by the first edge that reaches it.
            new_faces, first = np.unique(outer_ends, return_index=True)
            edges = crossing[first]
            parents = low[edges] + high[edges] - new_faces
            signs = np.where(is_forward[first], 1, -1)[:, None]
            heights[new_faces] = heights[parents] + signs * values[edges]
            in_forest[new_faces] = True
    return values + heights[low] - heights[high]


def _shortened(columns: Array) -> Array:
    """A change of basis that keeps the columns' lattice but shortens them, the shortest first."""
    gram = columns.T.astype(float) @ columns
    change = np.eye(columns.shape[1], dtype=np.int64)
    for _ in range(_MOST_REDUCTIONS):
        products = change.T @ gram @ change
        # `multiples[i, j]` is how many times column i is best taken from column j. The 0.999 rounds
        # a half to 0, as that step would shorten nothing.
        multiples = np.rint(0.999 * products / products.diagonal()[:, None]) - np.eye(len(change))
        if not multiples.any():
            break
        short, long = np.unravel_index(np.abs(multiples).argmax(), multiples.shape)
        change[:, long] -= int(multiples[short, long]) * change[:, short]
    squared_lengths = (change.T @ gram @ change).diagonal()
    return change[:, np.argsort(squared_lengths, kind="stable")]


# Finding a combination whose mean is confined


def _small_combinations(count: int) -> list[Array]:
    """Coefficients for so many fluxes, the smallest first. None is a multiple of another."""
    choices = range(-_MAX_COEFFICIENT, _MAX_COEFFICIENT + 1)
    combinations = []
    for coefficients in itertools.product(choices, repeat=count):
        starts_positive = coefficients > (0,) * count
        if starts_positive and math.gcd(*coefficients) == 1:
            combinations.append(coefficients)
    combinations.sort(key=lambda coefficients: sum(map(abs, coefficients)))
    return [np.array(coefficients) for coefficients in combinations]


def _least_frequencies(matrix: SparseMatrix, values: Array) -> Array | None:
    """The frequencies of the patterns that fit together and give `values` the least mean."""
    from scipy import sparse
    from scipy.optimize import linprog

    # Each face is as often low as it is high, and the frequencies add up to 1.
    equations = sparse.vstack([matrix.T, np.ones((1, len(values)))])
    totals = np.zeros(equations.shape[0])
    totals[-1] = 1
    result = linprog(values, A_eq=equations, b_eq=totals)
    return result.x if result.status == 0 else None


def _common_floor(means: Array) -> int | None:
    """An integer f such that all the means lie from f to f + 1, or None."""
    floor = math.floor(min(means, default=0) + _TOLERANCE)
    return floor if (means <= floor + 1 + _TOLERANCE).all() else None


def _confined(matrix: SparseMatrix, values: Array) -> Iterator[tuple[Array, int]]:
    """The combinations of the fluxes whose mean must lie from an integer f to f + 1, with f."""
    # Each row has the means of the fluxes under some possible frequencies. The rows that are found
    # for one combination rule out others too, which saves their linear programs.
    means = np.zeros((0, values.shape[1]))
    for coefficients in _small_combinations(values.shape[1]):
        # Find the least mean, and then the greatest.
        for sign in (1, -1):
            if _common_floor(means @ coefficients) is None:
                break
            frequencies = _least_frequencies(matrix, sign * values @ coefficients)
            if frequencies is None:
                return
            means = np.vstack([means, frequencies @ values])
        floor = _common_floor(means @ coefficients)
        if floor is not None:
            yield coefficients, floor
