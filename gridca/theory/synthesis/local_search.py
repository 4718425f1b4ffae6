"""Local search for a labelling: it often finds what a SAT solver cannot, but it refutes nothing.

Outputs join in batches, the most constrained first. After each batch, broken constraints are repaired one
output at a time, and a constraint that no single change helps gains weight.
"""

import random
from typing import Any

import numpy as np

from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.theory.synthesis.encoding import Scopes

_GROWTH, _FIRST_BATCH = 1.3, 100
_STEPS = 300_000  # repairs for the last batch


def _instances(problem: Problem, sites: int, scopes: Scopes) -> tuple[Any, Array, Array]:
    """A row for each place where a constraint applies. It is broken if `forbidden[matrix @ labels + starts]`."""
    from scipy import sparse

    parts, starts, tables = [], [], list[Array]()
    for constraint in problem.constraints:
        outputs = scopes(constraint) + np.array(
            [sites * problem.channel_index(c) for c in constraint.cells], np.int32
        )
        strides = np.cumprod([1, *constraint.allowed.shape[:0:-1]], dtype=np.int32)[::-1]
        entries = (
            np.tile(strides, len(outputs)),
            outputs.ravel(),
            np.arange(0, outputs.size + 1, len(strides)),
        )
        parts.append(sparse.csr_array(entries, shape=(len(outputs), sites * len(problem.sizes))))
        starts.append(np.full(len(outputs), sum(map(len, tables)), np.int32))
        tables.append(~constraint.allowed.ravel())
    matrix = sparse.vstack(parts, format="csr")
    matrix.sum_duplicates()  # one output may fill several cells of a constraint
    return matrix, np.concatenate(starts), np.concatenate(tables)


class _Search:
    def __init__(self, problem: Problem, sites: int, scopes: Scopes, seed: int) -> None:
        matrix, codes, forbidden = _instances(problem, sites, scopes)
        # The first outputs decide the shape of the whole labelling, so each seed takes them in another order.
        jitter = np.random.default_rng(seed).uniform(1, 1.2, matrix.shape[1])
        order = np.argsort(
            -np.bincount(matrix.indices, minlength=matrix.shape[1]) * jitter, kind="stable"
        )
        self.rank = np.argsort(order)
        # Outputs are renumbered in the order in which they join, and rows in the order in which they are complete.
        matrix.indices = self.rank.astype(np.int32)[matrix.indices]
        matrix.has_sorted_indices = False
        last = np.maximum.reduceat(matrix.indices, matrix.indptr[:-1])
        rows = np.argsort(last, kind="stable")
        self._by_row, self._last, self._codes = matrix[rows], last[rows], codes[rows]
        self._by_output = self._by_row.tocsc()
        self._forbidden, self._weights = forbidden, np.ones(len(rows), np.float32)
        self._choices = [
            np.arange(problem.sizes[channel], dtype=np.int32)[:, None] for channel in order // sites
        ]
        self._active, self._broken, self._random = 0, list[int](), random.Random(seed)
        self.labels = np.zeros(len(order), np.int32)

    def _column(self, output: int) -> tuple[Array, Array]:
        span = slice(*self._by_output.indptr[output : output + 2])
        return self._by_output.indices[span], self._by_output.data[span]

    def _costs(self, output: int) -> tuple[list[float], Array, Array]:
        """For each label, the weight that it would break; then the rows, and which of them each label breaks."""
        rows, strides = self._column(output)
        rows = rows[: rows.searchsorted(self._active)]
        changes = (self._choices[output] - self.labels[output]) * strides[: len(rows)]
        breaks = self._forbidden.take(self._codes.take(rows) + changes)
        return (breaks @ self._weights.take(rows)).tolist(), rows, breaks

    def _relabel(self, output: int, label: int, rows: Array, breaks: Array) -> None:
        self._broken += rows[breaks[label] > breaks[self.labels[output]]].tolist()
        rows, strides = self._column(output)
        self._codes[rows] += (label - self.labels[output]) * strides
        self.labels[output] = label

    def admit(self, outputs: range) -> None:
        before = self._active
        for output, active in zip(
            outputs, self._last.searchsorted(outputs, side="right").tolist(), strict=True
        ):
            self._active = active
            costs, rows, breaks = self._costs(output)
            self._relabel(output, costs.index(min(costs)), rows, breaks)
        self._broken = (
            before + np.flatnonzero(self._forbidden[self._codes[before : self._active]])
        ).tolist()

    def repair(self, steps: int) -> bool:
        broken, pick = self._broken, self._random.randrange
        while broken and steps:
            if not self._forbidden[self._codes[row := broken[place := pick(len(broken))]]]:
                broken[place] = broken[-1]
                broken.pop()
                continue
            steps -= 1
            output = self._by_row.indices[pick(*self._by_row.indptr[row : row + 2].tolist())]
            costs, rows, breaks = self._costs(output)
            least, current = min(costs), self.labels[output]
            if best := [
                label for label, cost in enumerate(costs) if cost == least and label != current
            ]:
                self._relabel(output, best[pick(len(best))], rows, breaks)
            else:
                self._weights[rows[breaks[current]]] += 1
        return not self._forbidden[self._codes[broken]].any()


def _succeeds(search: _Search) -> bool:
    joined = 0
    while joined < len(search.labels):
        batch = range(joined, min(len(search.labels), int(joined * _GROWTH) + _FIRST_BATCH))
        search.admit(batch)
        # An early stall is a bad start, and a late one is nearly done.
        if not search.repair(_STEPS * batch.stop**2 // len(search.labels) ** 2 + _STEPS // 10):
            return False
        joined = batch.stop
    return True


def local_search(problem: Problem, sites: int, scopes: Scopes, starts: int) -> Array | None:
    """Labels by site and channel, or None if every start stalls."""
    for seed in range(starts):
        if _succeeds(search := _Search(problem, sites, scopes, seed)):
            return search.labels[search.rank].reshape(-1, sites).T.astype(problem.label_dtype)
    return None
