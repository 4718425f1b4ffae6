"""The host's own note of when each node halts. It plays no part in any algorithm."""

import functools
from typing import Any

import numpy as np

from gridca.engine.ops import maximum, where
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.support.geometry import along, window_offsets

FIELD = "decided_in"


def note_decisions(torus: Torus, joined: int, dropped: int) -> None:
    """After a greedy step, with `anchor` and `undecided` as fields."""

    def note(node: Node, joined: Any, dropped: Any) -> dict[str, Any]:
        fresh = (node[FIELD] == 0) & ~node.undecided
        return {FIELD: where(fresh, where(node.anchor, joined, dropped), node[FIELD])}

    Workbench(torus).inspect(note, joined=joined, dropped=dropped)


def distribution(torus: Torus, window: tuple[int, ...]) -> dict[int, int]:
    """How many nodes halt in each round, if a node halts once it has heard the decision of its whole window."""

    def latest(axis: int, node: Node) -> dict[str, Any]:
        steps = [step for (step,) in window_offsets([window[axis]])]
        return {FIELD: maximum(node[FIELD][along(len(window), axis, step)] + abs(step) for step in steps)}

    for axis in range(len(window)):
        Workbench(torus).inspect(functools.partial(latest, axis))
    rounds, counts = torus[FIELD].reshape(-1), np.zeros(torus.rounds + 1, np.int64)
    for start in range(0, len(rounds), 1 << 22):
        counts += np.bincount(rounds[start : start + (1 << 22)], minlength=len(counts))
    return {int(number): int(counts[number]) for number in np.flatnonzero(counts)}
