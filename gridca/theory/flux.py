"""Conserved fluxes: weights of divergence zero on every pattern, whose sum is then the same on all rows.

This generalises Sections 9 and 11. For an o(n) algorithm, that sum is an integer multiple of n.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.blocks import Block, Faces
from gridca.theory.counting import divergence_matrix, nonnegative_combination, weights_data
from gridca.theory.elimination import column_echelon, substitute_units

_MOST_FLUXES = 3
_MOST_ENTRIES = 20_000_000


def _around_cycles(faces: Faces, values: Array) -> Array:
    """Each pattern closes a cycle in a spanning forest of the row graph. The sums of `values` around those cycles."""
    labels, low, high = faces
    heights, placed = np.zeros((len(labels), values.shape[1]), np.int64), np.zeros(len(labels), bool)
    while not placed.all():
        placed[placed.argmin()] = True
        while len(crossing := np.flatnonzero(placed[low] != placed[high])):
            forward = placed[low[crossing]]
            new, first = np.unique(np.where(forward, high[crossing], low[crossing]), return_index=True)
            edges, signs = crossing[first], np.where(forward[first], 1, -1)[:, None]
            heights[new] = heights[low[edges] + high[edges] - new] + signs * values[edges]
            placed[new] = True
    return values + heights[low] - heights[high]


def _fluxes(block: Block, matrix: Any, along: int, across: int) -> Iterator[tuple[Array, Array]]:
    """The weights, and each pattern's flux, for a basis of the fluxes whose row sums are not trivial."""
    starts = np.cumsum([0, *(len(faces.labels) for faces in block.faces)])
    used = np.concatenate([np.arange(starts[axis], starts[axis + 1]) for axis in sorted((along, across))])
    expand, rest = substitute_units(matrix[:, used].tocsr())
    if expand.shape[1] * max(len(block), expand.shape[1]) > _MOST_ENTRIES:
        return
    unimodular, rank = column_echelon(rest[:, :-1])
    kernel = np.zeros((matrix.shape[1], unimodular.shape[1] - rank), np.int64)
    kernel[used] = expand[:, :-1] @ unimodular[:, rank:]
    values = kernel[starts[across] + block.faces[across].low]
    sums = _around_cycles(block.faces[along], np.column_stack([np.ones(len(block), np.int64), values]))
    sums = sums[sums.any(axis=1)]
    # A flux that is a multiple of the length on every cycle says nothing.
    shortest = sums[np.where(sums[:, 0], np.abs(sums[:, 0]), np.iinfo(np.int64).max).argmin()]
    unimodular, rank = column_echelon(sums[:, 1:] * shortest[0] - np.outer(sums[:, 0], shortest[1:]))
    basis = list(unimodular[:, : min(rank, _MOST_FLUXES)].T)
    for mix in basis + [a + sign * b for a, b in itertools.combinations(basis, 2) for sign in (1, -1)]:
        yield kernel @ mix, values @ mix


def _least_mean(matrix: Any, values: Array) -> float | None:
    """The least mean of `values` over pattern frequencies that fit together."""
    from scipy import sparse
    from scipy.optimize import linprog

    balance = sparse.vstack([matrix.T, np.ones((1, len(values)))])
    result = linprog(values, A_eq=balance, b_eq=np.arange(balance.shape[0]) == balance.shape[0] - 1)
    return float(result.fun) if result.status == 0 else None


def confining_flux(block: Block) -> tuple[dict[str, Any], list[Block]] | None:
    """A flux whose mean lies between two consecutive integers, and the patterns that are left at each of them."""
    from scipy import sparse

    matrix = divergence_matrix(block)
    for across, along in itertools.permutations(range(max(0, len(block.faces) - 2), len(block.faces)), 2):
        try:
            fluxes = list(_fluxes(block, matrix, along, across))
        except TooLargeError:
            continue
        for weights, values in fluxes:
            least, most = _least_mean(matrix, values), _least_mean(matrix, -values)
            if least is None or most is None or -most > (floor := math.floor(least + 1e-6)) + 1 + 1e-6:
                continue
            bounds, rests = [], []
            for gap in (values - floor, floor + 1 - values):
                extended = sparse.hstack([matrix, gap[:, None]], format="csr")
                if (found := nonnegative_combination(extended)) is not None and found[-1] > 0:
                    bounds.append({"factor": int(found[-1]), "weights": weights_data(block, found[:-1])})
                    rests.append(block.only(extended @ found == 0))
            if len(bounds) == 2:
                step = {"step": "flux", "along": along, "across": across, "weights": weights_data(block, weights)}
                return step | {"floor": floor, "bounds": bounds}, rests
    return None
