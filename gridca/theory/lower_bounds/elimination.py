"""Integer linear algebra on the large, sparse systems that the patterns of a cell set give.

Most equations of such a system have an unknown whose coefficient is a *unit*, that is, 1 or -1.
Solving for that unknown needs no division, so it is valid over the integers and modulo any number.
`substitute_units` does this first, and the other functions work on the small, dense system that
remains.
"""

import itertools
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_WORK = 3_000_000  # the terms that the substitutions may add up
_MAX_ENTRIES = 20_000_000  # in a dense matrix on the way to a kernel
# These bounds on coefficients keep the product of two of them within 64 bits.
_SUBSTITUTION_BOUND = 1 << 31
_ECHELON_BOUND = 1 << 24

# A sum of multiples of unknowns, as the coefficient of each unknown. No coefficient is 0.
_Sum = dict[int, int]


class Substitution(NamedTuple):
    """A smaller form of the system `matrix @ x = t`, in which every row has the same scalar t.

    Over the integers or modulo any number, the solutions are `x = expand @ y` for the vectors y
    with `rest @ y = 0`. The entries of y are the unknowns that were not solved for, and lastly t.
    """

    expand: "csr_array"
    rest: Array


def _add_multiple(total: _Sum, part: _Sum, factor: int) -> None:
    """Add `factor` times `part` to `total`, in place. The factor must not be 0."""
    for unknown, coefficient in part.items():
        value = total.get(unknown, 0) + factor * coefficient
        if value:
            total[unknown] = value
        else:
            del total[unknown]


class _Eliminator:
    """The unknowns that have been solved for so far, each as a sum of the *free* ones."""

    def __init__(self, unknown_count: int) -> None:
        self._t = unknown_count  # The right-hand side t is one more unknown, and stays free.
        self._solved: dict[int, _Sum] = {}
        # For each free unknown, the solved unknowns whose sums hold it or have held it.
        self._dependants: defaultdict[int, set[int]] = defaultdict(set)
        self._work = 0

    def add_equation(self, unknowns: list[int], coefficients: list[int]) -> None:
        """Solve one row for an unknown, if it has a unit when written in the free unknowns."""
        zero_sum = {self._t: -1}
        for unknown, coefficient in zip(unknowns, coefficients, strict=True):
            if coefficient:
                part = self._solved.get(unknown, {unknown: 1})
                _add_multiple(zero_sum, part, coefficient)
                self._work += len(part)
        units = [
            unknown
            for unknown, coefficient in zero_sum.items()
            if abs(coefficient) == 1 and unknown != self._t
        ]
        if units:
            # The pivot with the fewest dependants changes the fewest sums.
            pivot = min(units, key=lambda unknown: len(self._dependants[unknown]))
            self._eliminate(pivot, zero_sum)
        if self._work > _MAX_WORK:
            raise TooLargeError("the linear system fills in too much")

    def _eliminate(self, pivot: int, zero_sum: _Sum) -> None:
        """Remove the pivot from every sum, by adding multiples of a sum whose value is 0."""
        sign = zero_sum[pivot]
        # The pivot starts as its own sum, and is then treated like its dependants.
        self._solved[pivot] = {pivot: 1}
        for dependant in self._dependants.pop(pivot) | {pivot}:
            total = self._solved[dependant]
            if pivot in total:
                _add_multiple(total, zero_sum, -sign * total[pivot])
                self._work += len(zero_sum)
                for unknown in zero_sum:
                    self._dependants[unknown].add(dependant)

    def expansion(self) -> "csr_array":
        """The matrix that gives all the unknowns from the free ones and t."""
        from scipy import sparse

        unknown_count = self._t
        free = [unknown for unknown in range(unknown_count + 1) if unknown not in self._solved]
        column_of = {unknown: column for column, unknown in enumerate(free)}
        entries = []
        for unknown in range(unknown_count):
            for term, coefficient in self._solved.get(unknown, {unknown: 1}).items():
                if abs(coefficient) >= _SUBSTITUTION_BOUND:
                    raise TooLargeError("the linear system's numbers grow too large")
                entries.append((coefficient, unknown, column_of[term]))
        values, rows, columns = np.array(entries, np.int64).reshape(-1, 3).T
        return sparse.csr_array((values, (rows, columns)), shape=(unknown_count, len(free)))


def substitute_units(matrix: "csr_array") -> Substitution:
    """What is left of `matrix @ x = t` after solving for unknowns whose coefficient is 1 or -1."""
    eliminator = _Eliminator(matrix.shape[1])
    unknowns = matrix.indices.tolist()
    coefficients = matrix.data.tolist()
    for start, stop in itertools.pairwise(matrix.indptr.tolist()):
        eliminator.add_equation(unknowns[start:stop], coefficients[start:stop])
    expand = eliminator.expansion()

    # Each row becomes `row @ expand @ y - t = 0`. A row that was solved for an unknown vanishes.
    rest = (matrix @ expand).toarray()
    rest[:, -1] -= 1
    return Substitution(expand, np.unique(rest[rest.any(axis=1)], axis=0))


class _Pivot(NamedTuple):
    """An equation that determines one unknown, whose coefficient in it is `divisor`."""

    column: int
    divisor: int
    equation: Array  # the coefficients, and then the target


def solve_modulo(matrix: Array, targets: Array, prime: int, power: int) -> Array | None:
    """An x for which `matrix @ x` equals `targets` modulo prime^power, or None if there is none."""
    modulus = prime**power
    solution = np.zeros(matrix.shape[1], np.int64)
    for column, divisor, equation in reversed(_pivots_modulo(matrix, targets, prime, power)):
        remainder = (equation[-1] - equation[:-1] @ solution) % modulus
        solution[column] = remainder // divisor
    # If the system has no solution, a division was inexact or an equation was left over.
    if ((matrix @ solution - targets) % modulus).any():
        return None
    return solution


def _pivots_modulo(matrix: Array, targets: Array, prime: int, power: int) -> list[_Pivot]:
    """The pivots of Gaussian elimination modulo prime^power, in the order of their use."""
    modulus = prime**power
    equations = np.column_stack([matrix, targets]) % modulus
    pivots = []
    # Pivots with the fewest factors of the prime go first. Every coefficient that remains is then a
    # multiple of `divisor`, so that a multiple of the pivot can clear it.
    for exponent in range(power):
        divisor = prime**exponent
        for column in range(matrix.shape[1]):
            candidates = np.flatnonzero(equations[:, column] % (divisor * prime))
            if not len(candidates):
                continue
            chosen = equations[candidates[0]]
            inverse = pow(int(chosen[column]) // divisor, -1, modulus)
            equation = (chosen * inverse) % modulus
            factors = equations[:, column] // divisor
            equations = (equations - np.outer(factors, equation)) % modulus
            pivots.append(_Pivot(column, divisor, equation))
    return pivots


def kernel_modulo(matrix: Array, prime: int) -> Array:
    """A basis, in columns, of the x for which `matrix @ x` is 0 modulo a prime."""
    basis = np.eye(matrix.shape[1], dtype=np.int64)
    if not matrix.size:
        return basis
    # The columns of `basis` span the kernel of the rows so far.
    for row in np.unique(matrix % prime, axis=0):
        values = (row @ basis) % prime
        if values.any():
            # Cancel each column's value against the pivot's. The pivot's own column becomes 0.
            pivot = np.flatnonzero(values)[0]
            basis = (values[pivot] * basis - np.outer(basis[:, pivot], values)) % prime
            basis = np.delete(basis, pivot, axis=1)
    return basis


def column_echelon(matrix: Array) -> tuple[Array, int]:
    """A matrix U and the rank r, such that the columns of `matrix @ U` from r on are zero.

    U is unimodular: both it and its inverse have integer entries.
    """
    row_count, column_count = matrix.shape
    # The column operations on the matrix turn an identity matrix below it into U.
    stacked = np.vstack([matrix, np.eye(column_count, dtype=np.int64)])
    rank = 0
    while True:
        remaining = stacked[:, rank:]
        nonzero_rows = np.flatnonzero(remaining[:row_count].any(axis=1))
        if not len(nonzero_rows):
            return stacked[row_count:], rank
        pivot = rank + _reduce_row(remaining, nonzero_rows[0])
        stacked[:, [rank, pivot]] = stacked[:, [pivot, rank]]
        rank += 1


def _reduce_row(matrix: Array, row_index: int) -> int:
    """Combine columns in place until a row has just one nonzero entry, and return its column."""
    row = matrix[row_index]  # This is a view, which follows the changes to the matrix.
    # Run Euclid's algorithm on all the entries at once: reduce the others by the smallest.
    while np.count_nonzero(row) > 1:
        nonzero = np.flatnonzero(row)
        pivot = nonzero[np.abs(row[nonzero]).argmin()]
        factors = row // row[pivot]
        factors[pivot] = 0
        others = np.flatnonzero(factors)
        matrix[:, others] -= np.outer(matrix[:, pivot], factors[others])
        if np.abs(matrix[:, others]).max() >= _ECHELON_BOUND:
            raise TooLargeError("the linear system's numbers grow too large")
    return int(np.flatnonzero(row)[0])


def integer_kernel(expand: "csr_array", rest: Array) -> Array:
    """Columns whose integer combinations are all the integer x for which `matrix @ x` is 0.

    The arguments are the two parts of `substitute_units(matrix)`.
    """
    unknown_count, free_count = expand.shape
    if free_count * max(unknown_count, len(rest)) > _MAX_ENTRIES:
        raise TooLargeError("the linear system has too many solutions")
    # Leaving out the last column sets t to 0.
    unimodular, rank = column_echelon(rest[:, :-1])
    return expand[:, :-1] @ unimodular[:, rank:]
