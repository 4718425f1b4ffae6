"""Counting patterns on a torus.

Give each face a weight. A pattern's divergence is the weight of its high faces minus that of its low
faces. Every face on a torus is one pattern's high face and the next one's low face, so the divergences
add up to zero.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.lower_bounds.elimination import integer_kernel, solve_modulo, substitute_units
from gridca.theory.patterns import CellSet

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23)
_MAX_POWER = 5
_DENOMINATORS = (1, 2, 6, 12, 60, 840, 55440)


@lru_cache(maxsize=1)  # several steps in a row ask about one block
def divergence_matrix(block: CellSet) -> Any:
    """Sparse, with a row for each pattern and a column for each face of each axis."""
    from scipy import sparse

    starts = np.cumsum([0, *(len(faces.labels) for faces in block.faces)])
    columns = np.column_stack(
        [side + starts[axis] for axis, faces in enumerate(block.faces) for side in faces[1:]]
    )
    entries = (
        np.resize([-1, 1], columns.size),
        columns.ravel(),
        np.arange(0, columns.size + 1, columns.shape[1]),
    )
    matrix = sparse.csr_array(entries, shape=(len(block), starts[-1]))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


@lru_cache(maxsize=1)
def substituted(block: CellSet) -> tuple[Any, Array]:
    return substitute_units(divergence_matrix(block))


def weights_data(block: CellSet, weights: Array) -> list[list[Any]]:
    """For a certificate: by axis, the pairs of a face and its non-zero weight."""
    parts = np.split(weights, np.cumsum([len(faces.labels) for faces in block.faces])[:-1])
    return [
        [
            [face, weight]
            for face, weight in zip(faces.labels.tolist(), part.tolist(), strict=True)
            if weight
        ]
        for faces, part in zip(block.faces, parts, strict=True)
    ]


def _roundings(matrix: Any, weights: Array) -> Iterator[Array]:
    """Integer weights near multiples of the given ones, under which each row's value is 0 or at least 1."""
    yield from (np.rint(weights * scale).astype(np.int64) for scale in _DENOMINATORS)
    try:
        kernel = integer_kernel(*substitute_units(matrix[np.flatnonzero(matrix @ weights < 0.5)]))
    except TooLargeError:
        return
    # Rounding within the kernel keeps those rows at zero, whatever the denominators were.
    mix = np.linalg.lstsq(kernel, weights)[0]
    largest = (np.abs(kernel) @ (np.abs(mix) + 1)).max()
    yield from (
        kernel @ np.rint(mix * 16**i).astype(np.int64) for i in range(8) if largest * 16**i < 2**50
    )


def nonnegative_combination(matrix: Any) -> Array | None:
    """Integer weights with `matrix @ weights` nowhere negative, and positive in as many rows as can be."""
    from scipy import sparse
    from scipy.optimize import linprog

    rows, columns = matrix.shape
    result = linprog(
        np.concatenate([np.zeros(columns), -np.ones(rows)]),
        A_ub=sparse.hstack([-matrix, sparse.eye_array(rows)]),
        b_ub=np.zeros(rows),
        bounds=[(None, None)] * columns + [(0, 1)] * rows,
    )
    if result.status != 0 or result.fun > -0.5 or np.abs(result.x).max() > 1e9:
        return None
    # Floating point only proposes the weights; integers confirm them.
    for weights in _roundings(matrix, result.x[:columns]):
        if (values := matrix @ weights).min() >= 0 and values.max() > 0:
            return weights
    return None


def exclude(block: CellSet) -> tuple[CellSet, list[Any]]:
    """Drop the patterns that no torus can hold: those of positive divergence, where none has a negative one."""
    exclusions = []
    while (
        len(block)
        and (weights := nonnegative_combination(matrix := divergence_matrix(block))) is not None
    ):
        exclusions.append(weights_data(block, weights))
        block = block.only(matrix @ weights == 0)
    return block, exclusions


def congruences(block: CellSet) -> Iterator[dict[str, Any]]:
    """Weights that give all patterns one non-zero divergence modulo a power of some prime.

    The number of nodes is then a multiple of that prime.
    """
    try:
        expand, rest = substituted(block)
    except TooLargeError:
        return

    def solution(prime: int, power: int) -> Array | None:
        return solve_modulo(rest[:, :-1], -(prime ** (power - 1)) * rest[:, -1], prime, power)

    # A row that holds no weights says which primes are possible at all.
    possible = math.gcd(*rest[~rest[:, :-1].any(axis=1), -1].tolist())
    for prime in [prime for prime in _PRIMES if rest[:, -1].any() and possible % prime == 0]:
        # A solution for one power scales up to the next, so the highest tells whether there is any.
        for power in range(1, _MAX_POWER + 1) if solution(prime, _MAX_POWER) is not None else ():
            modulus, residue = prime**power, prime ** (power - 1)
            if (free := solution(prime, power)) is not None:
                weights = expand @ np.append(free, residue) % modulus
                yield {
                    "modulus": modulus,
                    "residue": residue,
                    "weights": weights_data(block, weights),
                }
                break
