"""The greedy step: an undecided node with the smallest key in its ball joins, and those near it drop out.

Joining and dropping out each take one round of the power. Both versions here read the field `key`, and
overwrite a decided node's key with the largest value, so that it wins no comparison.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gridca.algorithms.flooding import flood
from gridca.algorithms.planes import BitPlane, supports_planes
from gridca.backends.base import c_type, kernel_source
from gridca.engine.ops import maximum, minimum, where
from gridca.engine.torus import Torus, Workbench
from gridca.engine.tracing import Node
from gridca.support.geometry import Power

# Past these, a few flooding passes beat one pass over the whole ball.
_TUNED_MAX_DEGREE = 150
_TUNED_MAX_K = 16


class Greedy(ABC):
    def __init__(self, torus: Torus, power: Power) -> None:
        self.torus, self.power, self.bench = torus, power, Workbench(torus)
        self.undecided = int(np.prod(torus.shape, dtype=object))
        self.anchor_count = 0
        self.decided_in_round: dict[int, int] = {}

    def _record(self, count: int, joined: bool) -> None:
        self.undecided -= count
        self.anchor_count += count if joined else 0
        if count:
            self.decided_in_round[self.torus.rounds] = count

    @abstractmethod
    def step(self) -> None:
        """One step. If the last nodes all join, nobody waits for the second half."""

    def expose(self, name: str) -> None:  # noqa: B027
        """Make `anchor` or `undecided` a field of the torus."""

    def tidy(self) -> None:
        """Free all but the anchors."""
        self.bench.discard("key", "least", "near", "undecided")


class RuleGreedy(Greedy):
    """For any dimension and backend, and for stepwise runs."""

    def __init__(self, torus: Torus, power: Power) -> None:
        super().__init__(torus, power)
        for name in ("anchor", "near", "undecided"):
            torus.add(name, bool)
        torus.step(lambda node: {"undecided": True})

    def _settled(self) -> int:
        return self.undecided - self.torus.count(lambda node: node.undecided)

    def step(self) -> None:
        torus, dtype = self.torus, self.torus.fields["key"]

        def join(node: Node, least: Any) -> dict[str, Any]:
            joins = node.undecided & (least == node.key)
            return {"anchor": node.anchor | joins, "undecided": node.undecided & ~joins, "near": False}

        def drop(node: Node, near: Any) -> dict[str, Any]:
            return {"undecided": node.undecided & ~near, "key": where(near, np.iinfo(dtype).max, node.key)}

        if "least" not in torus:
            self.bench.declare("least", dtype)
        flood(torus, self.power, "key", "least", minimum, join)
        self._record(self._settled(), joined=True)
        if self.undecided:
            flood(torus, self.power, "anchor", "near", maximum, drop)
            self._record(self._settled(), joined=False)


class TunedGreedy(Greedy):
    """The same bits and rounds from kernels/greedy.c."""

    def __init__(self, torus: Torus, power: Power) -> None:
        super().__init__(torus, power)
        self.anchors = BitPlane(torus)
        self._planes = {"anchor": self.anchors, "undecided": BitPlane(torus), "settled": BitPlane(torus)}
        self._planes["undecided"].fill()

    def step(self) -> None:
        anchors, backend, key = self.anchors, self.anchors.backend, self.bench.buffer("key")
        undecided, settled = self._planes["undecided"].buffer, self._planes["settled"].buffer
        ball = " ".join(f"F({dy}, {dx})" for dy, dx in sorted(self.power.offsets()))
        defines = {"Key": c_type(key.dtype), "K": self.power.k, "BALL(F)": ball, "RUN": anchors.run}
        source = kernel_source("greedy.c", defines)
        by_node = -(-anchors.width // anchors.run), anchors.height
        by_word = -(-anchors.words // anchors.run), anchors.height
        joined, dropped = backend.counter(), backend.counter()
        anchors.launch(source, "join", *by_node, [key, undecided, anchors.buffer])
        anchors.wrap()
        anchors.launch(source, "drop", *by_word, [anchors.buffer, undecided, settled, joined, dropped])
        for counter in (joined, dropped):
            if self.undecided:
                self.bench.charge(self.power.radius)
                self._record(backend.total(counter), joined=counter is joined)
        if self.undecided:
            anchors.launch(source, "silence", *by_node, [key, settled])

    def expose(self, name: str) -> None:
        if name not in self.torus:
            self._planes[name].unpack(name)

    def tidy(self) -> None:
        super().tidy()
        self._planes = {"anchor": self.anchors}


def is_tuned(torus: Torus, power: Power) -> bool:
    return supports_planes(torus) and power.degree <= _TUNED_MAX_DEGREE and power.k <= _TUNED_MAX_K


def start_greedy(torus: Torus, power: Power) -> Greedy:
    return (TunedGreedy if is_tuned(torus, power) else RuleGreedy)(torus, power)
