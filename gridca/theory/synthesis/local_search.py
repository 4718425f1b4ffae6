"""Local search for a labelling. It often finds what a SAT solver cannot, but it refutes nothing.

An *output* is one channel of one site. A *check* is one constraint on one of its scopes, and it is
*broken* if its outputs form a forbidden pattern. Outputs join the search in growing batches, the
most constrained first, and a check is *active* once all its outputs have joined. After each batch,
the broken checks are repaired by changing one output at a time. Each check has a *weight*, which
rises when a repair finds no change that helps, so that the search leaves a local minimum.
"""

import random
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.theory.synthesis.encoding import Scopes, outputs_read

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Each batch multiplies the number of outputs that have joined by _GROWTH, and adds _FIRST_BATCH.
_GROWTH = 1.3
_FIRST_BATCH = 100
# Sets the limit on the repairs after a batch; see `_repair_limit`.
_LAST_BATCH_REPAIRS = 300_000
# The largest random factor by which an output's number of checks is scaled to order the outputs.
_MOST_JITTER = 1.2


class _Checks(NamedTuple):
    """All the checks of a problem, in a form that is quick to update when one label changes.

    `forbidden` holds the forbidden patterns of all the constraints, flattened and laid end to end.
    The *code* of a check is the index there of the pattern that its outputs form. The codes are
    `starts + strides @ labels`.
    """

    strides: "csr_array"  # [check, output]
    starts: Array
    forbidden: Array


def _all_checks(problem: Problem, sites: int, scopes: Scopes) -> _Checks:
    from scipy import sparse

    output_count = sites * len(problem.channels)
    matrices = []
    starts = []
    forbidden = []
    start = 0
    for constraint in problem.constraints:
        outputs = outputs_read(problem, constraint, sites, scopes)
        check_count, cell_count = outputs.shape
        entries = np.tile(_flat_strides(constraint.allowed.shape), check_count)
        row_starts = np.arange(0, outputs.size + 1, cell_count)
        shape = (check_count, output_count)
        matrices.append(sparse.csr_array((entries, outputs.ravel(), row_starts), shape=shape))
        starts.append(np.full(check_count, start, np.int32))
        forbidden.append(~constraint.allowed.ravel())
        start += constraint.allowed.size
    strides = sparse.vstack(matrices, format="csr")
    strides.sum_duplicates()  # One output may fill several cells of a constraint.
    return _Checks(strides, np.concatenate(starts), np.concatenate(forbidden))


def _flat_strides(shape: tuple[int, ...]) -> Array:
    """How far one step along each axis moves in a flattened array of this shape."""
    return np.cumprod([1, *reversed(shape[1:])], dtype=np.int32)[::-1]


def _joining_order(checks: _Checks, seed: int) -> Array:
    """The outputs, roughly from the one in the most checks to the one in the fewest."""
    output_count = checks.strides.shape[1]
    degrees = np.bincount(checks.strides.indices, minlength=output_count)
    # The first outputs shape the whole labelling, so each seed takes them in another order.
    jitter = np.random.default_rng(seed).uniform(1, _MOST_JITTER, output_count)
    return np.argsort(-degrees * jitter, kind="stable")


class _Options(NamedTuple):
    """What each label of one output would do to the active checks that read the output."""

    checks: Array
    breaks: Array  # [label, check]: whether the check would be broken
    costs: list[float]  # [label]: the total weight of the checks that would be broken


class _Search:
    """One run of the search, from one seed.

    Outputs are renumbered in the order in which they join, and checks in the order in which they
    become active. The active checks are therefore always the first few.
    """

    def __init__(self, problem: Problem, sites: int, scopes: Scopes, seed: int) -> None:
        checks = _all_checks(problem, sites, scopes)
        output_order = _joining_order(checks, seed)
        self.output_count = len(output_order)
        self._new_number = np.argsort(output_order)

        strides = checks.strides
        strides.indices = self._new_number.astype(np.int32)[strides.indices]
        strides.has_sorted_indices = False
        last_output = np.maximum.reduceat(strides.indices, strides.indptr[:-1])
        check_order = np.argsort(last_output, kind="stable")
        self._last_output = last_output[check_order]
        self._by_check = strides[check_order]
        self._by_output = self._by_check.tocsc()
        self._forbidden = checks.forbidden

        label_columns = [np.arange(size, dtype=np.int32)[:, None] for size in problem.sizes]
        self._possible_labels = [label_columns[channel] for channel in output_order // sites]

        # Every label is 0 at first, so the code of each check is its start.
        self._labels = np.zeros(self.output_count, np.int32)
        self._codes = checks.starts[check_order]
        self._weights = np.ones(len(check_order), np.float32)
        self._active_count = 0
        # Every broken active check is listed here. So are some that have since been repaired.
        self._suspects: list[int] = []
        self._random = random.Random(seed)

    def labels(self) -> Array:
        """The label of each output, by its original number."""
        return self._labels[self._new_number]

    def _checks_of(self, output: int) -> tuple[Array, Array]:
        """The checks that read an output, in increasing order, and its stride in each."""
        span = slice(*self._by_output.indptr[output : output + 2])
        return self._by_output.indices[span], self._by_output.data[span]

    def _options(self, output: int) -> _Options:
        checks, strides = self._checks_of(output)
        active = checks[: checks.searchsorted(self._active_count)]
        label_changes = self._possible_labels[output] - self._labels[output]
        codes = self._codes.take(active) + label_changes * strides[: len(active)]
        breaks = self._forbidden.take(codes)
        costs = breaks @ self._weights.take(active)
        return _Options(active, breaks, costs.tolist())

    def _relabel(self, output: int, label: int, options: _Options) -> None:
        old_label = self._labels[output]
        newly_broken = options.breaks[label] & ~options.breaks[old_label]
        self._suspects.extend(options.checks[newly_broken].tolist())
        checks, strides = self._checks_of(output)
        self._codes[checks] += (label - old_label) * strides
        self._labels[output] = label

    def admit(self, outputs: range) -> None:
        """Let the next outputs join, each with the label that breaks the least weight."""
        first_new_check = self._active_count
        active_counts = self._last_output.searchsorted(outputs, side="right").tolist()
        for output, active_count in zip(outputs, active_counts, strict=True):
            self._active_count = active_count
            options = self._options(output)
            cheapest = options.costs.index(min(options.costs))
            self._relabel(output, cheapest, options)
        # The earlier checks were all repaired, and do not read the new outputs.
        is_broken = self._forbidden[self._codes[first_new_check : self._active_count]]
        self._suspects = (first_new_check + np.flatnonzero(is_broken)).tolist()

    def repair(self, steps: int) -> bool:
        """Whether all the active checks hold, after at most so many steps of repair."""
        suspects = self._suspects
        while suspects and steps:
            position = self._random.randrange(len(suspects))
            check = suspects[position]
            if self._forbidden[self._codes[check]]:
                self._improve(self._random_output_of(check))
                steps -= 1
            else:
                # The order does not matter, so the last suspect can fill the gap.
                suspects[position] = suspects[-1]
                suspects.pop()
        return not self._forbidden[self._codes[suspects]].any()

    def _random_output_of(self, check: int) -> int:
        start, stop = self._by_check.indptr[check : check + 2].tolist()
        return self._by_check.indices[self._random.randrange(start, stop)]

    def _improve(self, output: int) -> None:
        """Change an output to a cheapest label, or else add weight to the checks that it breaks."""
        options = self._options(output)
        least_cost = min(options.costs)
        current = int(self._labels[output])
        best_labels = [
            label
            for label, cost in enumerate(options.costs)
            if cost == least_cost and label != current
        ]
        if best_labels:
            self._relabel(output, self._random.choice(best_labels), options)
        else:
            self._weights[options.checks[options.breaks[current]]] += 1


def _repair_limit(joined: int, output_count: int) -> int:
    """The steps of repair that are allowed once so many of the outputs have joined."""
    # A search that stalls early has had a bad start, whereas one that stalls late is nearly done.
    for_every_batch = _LAST_BATCH_REPAIRS // 10
    return for_every_batch + _LAST_BATCH_REPAIRS * joined**2 // output_count**2


def _succeeds(search: _Search) -> bool:
    """Whether the search repairs one batch after another, up to the last."""
    joined = 0
    while joined < search.output_count:
        batch_end = min(search.output_count, int(joined * _GROWTH) + _FIRST_BATCH)
        search.admit(range(joined, batch_end))
        joined = batch_end
        if not search.repair(_repair_limit(joined, search.output_count)):
            return False
    return True


def local_search(problem: Problem, sites: int, scopes: Scopes, starts: int) -> Array | None:
    """Valid labels [site, channel], or None if the search stalls from each of `starts` seeds."""
    for seed in range(starts):
        search = _Search(problem, sites, scopes, seed)
        if _succeeds(search):
            by_channel = search.labels().reshape(-1, sites)
            return by_channel.T.astype(problem.label_dtype)
    return None
