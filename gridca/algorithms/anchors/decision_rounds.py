"""The host's own note of when S_k decides each node. It plays no part in any algorithm."""

import functools

import numpy as np

from gridca.engine import Changes, Node, Torus, Value, Workbench
from gridca.engine.tracing.ops import maximum, where
from gridca.support.arrays import Offset
from gridca.support.geometry import along, length
from gridca.support.windows import Window

FIELD = "round of decision"


def note(torus: Torus, joined: int) -> None:
    """After a greedy step whose anchors joined in that round, if the torus has the field for it."""

    def rule(node: Node, joined: Value, dropped: Value) -> Changes:
        fresh = (node[FIELD] == 0) & ~node.undecided
        return {FIELD: where(fresh, where(node.anchor, joined, dropped), node[FIELD])}

    if FIELD in torus:
        Workbench(torus).inspect(rule, joined=joined, dropped=torus.rounds)


def distribution(torus: Torus, window: Window) -> dict[int, int]:
    """How many nodes halt in each round, if a node halts once it has heard the decision of its whole window."""

    def latest(offsets: list[Offset], node: Node) -> Changes:
        return {FIELD: maximum(node[FIELD][offset] + length(offset) for offset in offsets)}

    # A whole box can be taken an axis at a time.
    lines = [
        [along(len(window), axis, step) for (step,) in Window([side]).offsets()]
        for axis, side in enumerate(window)
    ]
    for offsets in [window.offsets()] if window.trim else lines:
        Workbench(torus).inspect(functools.partial(latest, offsets))
    rounds, counts = torus[FIELD].reshape(-1), np.zeros(torus.rounds + 1, np.int64)
    for start in range(0, len(rounds), 1 << 22):
        counts += np.bincount(rounds[start : start + (1 << 22)], minlength=len(counts))
    return {int(number): int(counts[number]) for number in np.flatnonzero(counts)}
