"""Testing that a run's rounds are honest.

After T rounds, a node's label can depend only on the IDs and draws within distance T of it, and not on where the
node is. The audit runs the algorithm again on inputs that differ in those ways alone, and compares the labels.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.method import Method
from gridca.running.job import Job, prepare
from gridca.support.arrays import Array
from gridca.support.errors import GridcaError
from gridca.support.geometry import along, diameter
from gridca.support.text import counted

# How far the IDs that are kept reach, from the rounds to the diameter. The first tests one node, and the others many.
_REACHES = (0, 0.125, 0.25, 0.5)


@dataclass(frozen=True)
class Audit:
    """If it failed, `node` is one whose label moved. It is `complete` if every test could be made."""

    passed: bool
    complete: bool
    reason: str
    node: tuple[int, ...] | None = None

    def __bool__(self) -> bool:
        return self.passed


def _distances(shape: tuple[int, ...], centre: Array) -> Array:
    gaps = [np.abs(np.arange(side) - at) for side, at in zip(shape, centre, strict=True)]
    return functools.reduce(np.add.outer, [np.minimum(gap, len(gap) - gap) for gap in gaps])


def _fresh(rng: np.random.Generator, ids: Array, far: Array) -> Array:
    drawn = rng.choice(min(np.iinfo(ids.dtype).max, 1 << 62), ids.size, replace=False).astype(
        ids.dtype
    )
    return drawn[~np.isin(drawn, ids[~far])][: np.count_nonzero(far)]


_CHANGES: dict[str, Callable[[np.random.Generator, Array, Array], Array]] = {
    "shuffled": lambda rng, ids, far: rng.permutation(ids[far]),
    "replaced": _fresh,
    "sorted": lambda rng, ids, far: np.sort(ids[far]),
}


class _Auditor:
    def __init__(self, job: Job, method: Method, ids: Array, labels: Array, rounds: int) -> None:
        self._job, self._method, self._ids, self._labels, self._rounds = (
            job,
            method,
            ids,
            labels,
            rounds,
        )
        self._rng = np.random.default_rng(job.ids.seed)
        self._numbers = np.arange(ids.size, dtype=np.min_scalar_type(2 * ids.size)).reshape(
            ids.shape
        )
        self.shifts = self.changes = self.compared = 0
        self.gaps: dict[str, str] = {}  # the tests that could not be made, and why

    def _run(self, ids: Array, numbers: Array) -> Array:
        """The labels for these IDs, if each node has the draws of the node with that number."""
        job = self._job
        torus = replace(job, stepwise=False).torus()
        torus._numbers = numbers.reshape(-1)
        prepare(torus, self._method, replace(job.ids, kind="given", values=ids))
        self._method.run(torus)
        return self._method.labels(torus)

    def _moved(self, labels: Array, tested: Array | bool, cause: str) -> Iterator[Audit]:
        moved = (labels != self._labels).reshape(*self._ids.shape, -1).any(axis=-1) & tested
        if moved.any():
            node = tuple(map(int, np.unravel_index(moved.argmax(), moved.shape)))
            change = f"from {self._labels[node].tolist()} to {labels[node].tolist()}"
            yield Audit(
                False, True, f"the label of the node {list(node)} moved {change} when {cause}", node
            )

    def repeat(self) -> Iterator[Audit]:
        cause = "it ran again on the same IDs; let it draw with ops.random, and keep no state between runs"
        return self._moved(self._run(self._ids, self._numbers), True, cause)

    def shift(self) -> Iterator[Audit]:
        shape, axes = self._ids.shape, tuple(range(self._ids.ndim))
        if self._method.inputs:
            self.gaps["shifted"] = "it has inputs besides the IDs, so those were not shifted"
            return
        for shift in [
            *(along(len(shape), axis) for axis in axes),
            tuple(self._rng.integers(shape).tolist()),
        ]:
            labels = self._run(np.roll(self._ids, shift, axes), np.roll(self._numbers, shift, axes))
            self.shifts += 1
            cause = f"all IDs were shifted by {list(shift)}, so it depends on more than the IDs around it"
            yield from self._moved(np.roll(labels, np.negative(shift), axes), True, cause)

    def change_far_ids(self) -> Iterator[Audit]:
        shape, rounds = self._ids.shape, self._rounds
        if (room := diameter(shape) - 1 - rounds) < 0:
            self.gaps["far"] = (
                f"no two nodes are more than {rounds} apart, so no far IDs could be changed"
            )
            return
        for share, (how, change) in itertools.product(_REACHES, _CHANGES.items()):
            reach, distances = int(share * room), _distances(shape, self._rng.integers(shape))
            far, tested = distances > rounds + reach, distances <= reach
            ids, numbers = self._ids.copy(), self._numbers.copy()
            ids[far], numbers[far] = (
                change(self._rng, self._ids, far),
                ids.size + self._rng.permutation(numbers[far]),
            )
            try:
                labels = self._run(ids, numbers)
            except Exception as error:  # it may rely on small IDs, or give up on sorted ones
                why = (
                    error.message.partition(";")[0]
                    if isinstance(error, GridcaError)
                    else type(error).__name__
                )
                self.gaps.setdefault(how, f"it did not finish when far IDs were {how} ({why})")
                continue
            self.changes, self.compared = self.changes + 1, self.compared + int(tested.sum())
            cause = f"only IDs and draws more than {rounds} away were {how}, so it needs more rounds than that"
            yield from self._moved(labels, tested, cause)


def audit(job: Job, method: Method, ids: Array, labels: Array, rounds: int) -> Audit:
    auditor = _Auditor(job, method, ids, labels, rounds)
    for test in (auditor.change_far_ids, auditor.shift):
        if (failure := next(test(), None)) is not None:
            return next(auditor.repeat(), failure)  # which would be the real cause
    done = f"no label moved in {counted(auditor.shifts, 'shift')} and {counted(auditor.changes, 'change')} of far IDs"
    done += f", around {counted(auditor.compared, 'node')}" if auditor.changes else ""
    return Audit(True, not auditor.gaps, "; ".join([done, *auditor.gaps.values()]))
