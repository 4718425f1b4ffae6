"""The host's own note of when each node halts. It plays no part in any algorithm."""

import functools
from typing import Any

import numpy as np

from gridca.engine.ops import maximum, where
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.support.arrays import Offset
from gridca.support.geometry import along, length
from gridca.support.windows import Window

FIELD = "decided_in"


def note_decisions(torus: Torus, joined: int, dropped: int) -> None:
    """After a greedy step, with `anchor` and `undecided` as fields."""

    def note(node: Node, joined: Any, dropped: Any) -> dict[str, Any]:
        fresh = (node[FIELD] == 0) & ~node.undecided
        return {FIELD: where(fresh, where(node.anchor, joined, dropped), node[FIELD])}

    Workbench(torus).inspect(note, joined=joined, dropped=dropped)


def distribution(torus: Torus, window: Window) -> dict[int, int]:
    """How many nodes halt in each round, if a node halts once it has heard the decision of its whole window."""

    def latest(offsets: list[Offset], node: Node) -> dict[str, Any]:
        return {FIELD: maximum(node[FIELD][offset] + length(offset) for offset in offsets)}

    # A whole box can be taken an axis at a time.
    lines = [
        [along(len(window), axis, step) for (step,) in Window([side]).offsets()] for axis, side in enumerate(window)
    ]
    for offsets in [window.offsets()] if window.trim else lines:
        Workbench(torus).inspect(functools.partial(latest, offsets))
    rounds, counts = torus[FIELD].reshape(-1), np.zeros(torus.rounds + 1, np.int64)
    for start in range(0, len(rounds), 1 << 22):
        counts += np.bincount(rounds[start : start + (1 << 22)], minlength=len(counts))
    return {int(number): int(counts[number]) for number in np.flatnonzero(counts)}
