"""Integer linear algebra on the large, sparse systems that blocks give."""

from collections import defaultdict
from typing import Any

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError

_MAX_WORK = 3_000_000
_MAX_ENTRIES = 20_000_000

Sum = dict[int, int]  # coefficient by unknown


def _add_into(total: Sum, part: Sum, factor: int) -> None:
    for unknown, coefficient in part.items():
        if value := total.get(unknown, 0) + factor * coefficient:
            total[unknown] = value
        else:
            del total[unknown]


def substitute_units(matrix: Any) -> tuple[Any, Array]:
    """Shrink `matrix @ x = t` for a scalar t, by solving for unknowns whose coefficient is ±1.

    Returns (expand, rest). Over the integers or modulo anything, the solutions are x = expand @ y for the
    y with rest @ y = 0, where the last entry of y is t.
    """
    from scipy import sparse

    count = matrix.shape[1]
    solved: dict[int, Sum] = {}
    users: defaultdict[int, set[int]] = defaultdict(set)
    starts, columns, entries, work = (
        matrix.indptr.tolist(),
        matrix.indices.tolist(),
        matrix.data.tolist(),
        0,
    )
    for row in range(matrix.shape[0]):
        total = {count: -1}
        for i in range(starts[row], starts[row + 1]):
            if entries[i]:
                _add_into(total, part := solved.get(columns[i], {columns[i]: 1}), entries[i])
                work += len(part)
        if units := [
            unknown for unknown, value in total.items() if abs(value) == 1 and unknown != count
        ]:
            pivot = min(units, key=lambda unknown: len(users[unknown]))
            sign, solved[pivot] = total[pivot], {pivot: 1}
            for user in users.pop(pivot) | {pivot}:
                if pivot in solved[user]:
                    _add_into(solved[user], total, -sign * solved[user][pivot])
                    work += len(total)
                    for unknown in total:
                        users[unknown].add(user)
        if work > _MAX_WORK:
            raise TooLargeError("the linear system fills in too much")
    free = {unknown: i for i, unknown in enumerate(u for u in range(count + 1) if u not in solved)}
    triples = [
        (value, u, free[v]) for u in range(count) for v, value in solved.get(u, {u: 1}).items()
    ]
    if any(abs(value) >= 1 << 31 for value, _, _ in triples):
        raise TooLargeError("the linear system's numbers grow too large")
    values, *indices = np.array(triples, np.int64).reshape(-1, 3).T
    expand = sparse.csr_array((values, tuple(indices)), shape=(count, len(free)))
    rest = (matrix @ expand).toarray()
    rest[:, -1] -= 1
    return expand, np.unique(rest[rest.any(axis=1)], axis=0)


def solve_modulo(matrix: Array, targets: Array, prime: int, power: int) -> Array | None:
    """An x with `matrix @ x` equal to `targets` modulo prime^power."""
    modulus = prime**power
    rest = np.column_stack([matrix, targets]) % modulus
    pivots = []
    for size in (
        prime**i for i in range(power)
    ):  # pivots with the fewest factors of the prime go first
        for column in range(matrix.shape[1]):
            if len(candidates := np.flatnonzero(rest[:, column] % (size * prime))):
                row = (
                    rest[candidates[0]]
                    * pow(int(rest[candidates[0], column]) // size, -1, modulus)
                    % modulus
                )
                rest = (rest - np.outer(rest[:, column] // size, row)) % modulus
                pivots.append((column, size, row))
    solution = np.zeros(matrix.shape[1], np.int64)
    for column, size, row in reversed(pivots):
        solution[column] = (row[-1] - row[:-1] @ solution) % modulus // size
    return None if ((matrix @ solution - targets) % modulus).any() else solution


def kernel_modulo(matrix: Array, prime: int) -> Array:
    """A basis, in columns, of the x with `matrix @ x` = 0 modulo a prime."""
    basis = np.eye(matrix.shape[1], dtype=np.int64)
    for row in np.unique(matrix % prime, axis=0) if matrix.size else ():
        if (values := row @ basis % prime).any():
            pivot = np.flatnonzero(values)[0]
            basis = np.delete(
                (values[pivot] * basis - np.outer(basis[:, pivot], values)) % prime, pivot, axis=1
            )
    return basis


def column_echelon(matrix: Array) -> tuple[Array, int]:
    """A unimodular U and the rank r: the columns of `matrix @ U` from r on are zero."""
    columns = matrix.shape[1]
    work, rank = np.vstack([matrix, np.eye(columns, dtype=np.int64)]), 0
    while len(rows := np.flatnonzero(work[: len(matrix), rank:].any(axis=1))):
        row = work[rows[0], rank:]
        while np.count_nonzero(row) > 1:  # Euclid's algorithm on all columns at once
            pivot = int(np.where(row, np.abs(row), np.iinfo(np.int64).max).argmin())
            factors = row // row[pivot]
            factors[pivot] = 0
            others = np.flatnonzero(factors)
            work[:, rank + others] -= np.outer(work[:, rank + pivot], factors[others])
            if np.abs(work[:, rank + others]).max() >= 1 << 24:
                raise TooLargeError("the linear system's numbers grow too large")
        pivot = rank + int(np.flatnonzero(row)[0])
        work[:, [rank, pivot]] = work[:, [pivot, rank]]
        rank += 1
    return work[len(matrix) :], rank


def integer_kernel(expand: Any, rest: Array) -> Array:
    """From `substitute_units`: columns whose integer combinations are all the integer x with `matrix @ x` = 0."""
    if expand.shape[1] * max(expand.shape[0], len(rest)) > _MAX_ENTRIES:
        raise TooLargeError("the linear system has too many solutions")
    unimodular, rank = column_echelon(rest[:, :-1])
    return expand[:, :-1] @ unimodular[:, rank:]
