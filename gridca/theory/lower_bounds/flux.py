"""Conserved fluxes: weights of divergence zero on every pattern, whose sum is then the same on all rows.

This generalises Sections 9 and 11. For an o(n) algorithm, that sum is an integer multiple of n.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.lower_bounds.counting import (
    divergence_matrix,
    nonnegative_combination,
    substituted,
    weights_data,
)
from gridca.theory.lower_bounds.elimination import column_echelon, integer_kernel, substitute_units
from gridca.theory.patterns import CellSet, Faces

_MOST_FLUXES = 4
_MOST_REDUCTIONS = 200


def _around_cycles(faces: Faces, values: Array) -> Array:
    """Each pattern closes a cycle in a spanning forest of the row graph. The sums of `values` around those cycles."""
    labels, low, high = faces
    heights, placed = (
        np.zeros((len(labels), values.shape[1]), np.int64),
        np.zeros(len(labels), bool),
    )
    while not placed.all():
        placed[placed.argmin()] = True
        while len(crossing := np.flatnonzero(placed[low] != placed[high])):
            forward = placed[low[crossing]]
            new, first = np.unique(
                np.where(forward, high[crossing], low[crossing]), return_index=True
            )
            edges, signs = crossing[first], np.where(forward[first], 1, -1)[:, None]
            heights[new] = heights[low[edges] + high[edges] - new] + signs * values[edges]
            placed[new] = True
    return values + heights[low] - heights[high]


def _shortened(images: Array) -> Array:
    """Integer combinations of the columns, as many and as general, but shorter. The shortest comes first."""
    gram, mix = images.T.astype(float) @ images, np.eye(images.shape[1], dtype=np.int64)
    for _ in range(_MOST_REDUCTIONS):
        products = mix.T @ gram @ mix
        factors = np.rint(0.999 * products / products.diagonal()[:, None]) - np.eye(len(mix))
        if not factors.any():
            break
        short, long = np.unravel_index(np.abs(factors).argmax(), factors.shape)
        mix[:, long] -= int(factors[short, long]) * mix[:, short]
    return mix[:, np.argsort((mix.T @ gram @ mix).diagonal(), kind="stable")]


def _fluxes(block: CellSet, kernel: Array, along: int, across: int) -> tuple[Array, Array]:
    """The weights, and each pattern's flux, for a basis of the fluxes whose row sums are not trivial."""
    values = kernel[
        sum(len(faces.labels) for faces in block.faces[:across]) + block.faces[across].low
    ]
    sums = _around_cycles(
        block.faces[along], np.column_stack([np.ones(len(block), np.int64), values])
    )
    sums = sums[sums.any(axis=1)]
    # A flux that is a multiple of the length on every cycle says nothing.
    shortest = sums[np.where(sums[:, 0], np.abs(sums[:, 0]), np.iinfo(np.int64).max).argmin()]
    unimodular, rank = column_echelon(
        excess := sums[:, 1:] * shortest[0] - np.outer(sums[:, 0], shortest[1:])
    )
    basis = unimodular[:, :rank] @ _shortened(excess @ unimodular[:, :rank])[:, :_MOST_FLUXES]
    return kernel @ basis, values @ basis


def _least_frequencies(matrix: Any, values: Array) -> Array | None:
    """The pattern frequencies that fit together and give `values` the least mean."""
    from scipy import sparse
    from scipy.optimize import linprog

    balance = sparse.vstack([matrix.T, np.ones((1, len(values)))])
    result = linprog(values, A_eq=balance, b_eq=np.arange(balance.shape[0]) == balance.shape[0] - 1)
    return result.x if result.status == 0 else None


def _confined(matrix: Any, values: Array) -> Iterator[tuple[Array, int]]:
    """Integer combinations of the fluxes whose mean lies between an integer and the next, with that integer."""
    count = values.shape[1]
    mixes = [
        mix
        for mix in itertools.product(range(-3, 4), repeat=count)
        if mix > (0,) * count and math.gcd(*mix) == 1
    ]
    means = np.zeros(
        (0, count)
    )  # each vector of means that is found rules out other combinations too

    def floor_of(mix: Array) -> int | None:
        floor = math.floor(min(means @ mix, default=0) + 1e-6)
        return floor if (means @ mix <= floor + 1 + 1e-6).all() else None

    for mix in map(np.array, sorted(mixes, key=lambda mix: sum(map(abs, mix)))):
        for sign in (1, -1):
            if floor_of(mix) is None:
                break
            if (frequencies := _least_frequencies(matrix, sign * values @ mix)) is None:
                return
            means = np.vstack([means, frequencies @ values])
        if (floor := floor_of(mix)) is not None:
            yield mix, floor


def _in_plane(block: CellSet, matrix: Any) -> Iterator[tuple[dict[str, int], Array, Array]]:
    """For each direction of rows in the plane of the last two axes: those axes, and a basis of fluxes."""
    axes = range(len(block.faces))[-2:]
    outside = sum(len(faces.labels) for faces in block.faces[:-2])
    with contextlib.suppress(TooLargeError):
        solved = substitute_units(matrix[:, outside:]) if outside else substituted(block)
        kernel = np.pad(integer_kernel(*solved), ((outside, 0), (0, 0)))
        for across, along in itertools.permutations(axes, 2):
            yield {"along": along, "across": across}, *_fluxes(block, kernel, along, across)


def confining_flux(block: CellSet) -> tuple[dict[str, Any], list[CellSet]] | None:
    """A flux whose mean lies between two consecutive integers, and the patterns that are left at each of them."""
    from scipy import sparse

    matrix = divergence_matrix(block)
    for axes, weights, values in _in_plane(block, matrix):
        for mix, floor in itertools.islice(_confined(matrix, values), _MOST_FLUXES):
            bounds, rests = [], []
            for gap in (values @ mix - floor, floor + 1 - values @ mix):
                extended = sparse.hstack([matrix, gap[:, None]], format="csr")
                if (found := nonnegative_combination(extended)) is not None and found[-1] > 0:
                    bounds.append(
                        {"factor": int(found[-1]), "weights": weights_data(block, found[:-1])}
                    )
                    rests.append(block.only(extended @ found == 0))
            if len(bounds) == 2:
                step = {"step": "flux", **axes, "weights": weights_data(block, weights @ mix)}
                return step | {"floor": floor, "bounds": bounds}, rests
    return None
