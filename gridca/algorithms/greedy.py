"""The greedy step: an undecided node with the smallest key in its ball joins, and those near it drop out.

Joining and dropping out each take one round of the power. Both versions here read the field `key`, and
overwrite a decided node's key with the largest value, so that it wins no comparison.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from gridca.algorithms import halting
from gridca.algorithms.flooding import flood
from gridca.algorithms.planes import BitPlane, supports_planes
from gridca.backends.base import c_type, kernel_source
from gridca.engine.ops import maximum, minimum, where
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.support.geometry import Power

# Past these, a few flooding passes beat one pass over the whole ball.
_TUNED_MAX_DEGREE = 150
_TUNED_MAX_K = 16


def undecided_scene(caption: str, field: str, legend: str) -> Scene:
    return Scene(caption, field, legend, "ramp", scaled_by="key", only="undecided", blank="decided", marks="anchor")


class Greedy(ABC):
    def __init__(self, torus: Torus, power: Power) -> None:
        self.torus, self.power, self.bench = torus, power, Workbench(torus)
        self.undecided = math.prod(torus.shape)
        self.anchor_count = 0
        self.key_name = "scrambled ID"
        # For a block: its own nodes, and among them the anchors, the decided ones and the last decision's round.
        self.core: tuple[slice, ...] | None = None
        self.core_anchors = self._core_decided = self.core_rounds = 0

    def _record(self, count: int, joined: bool) -> None:
        self.undecided -= count
        self.anchor_count += count if joined else 0

    @abstractmethod
    def _step(self) -> None:
        """If the last nodes all join, nobody waits for the second half."""

    def _count_in(self, name: str, region: tuple[slice, ...]) -> int:
        if "core" not in self.torus:
            self.bench.mark_region("core", region)
        return self.torus.count(lambda node: node.core & node[name])

    def _follow_core(self, core: tuple[slice, ...], joined: int) -> None:
        anchors = self._count_in("anchor", core)
        decided = math.prod(part.stop - part.start for part in core) - self._count_in("undecided", core)
        if decided > self._core_decided:
            dropped = decided - self._core_decided > anchors - self.core_anchors
            self.core_rounds = joined + self.power.radius * dropped
        self.core_anchors, self._core_decided = anchors, decided

    def run(self, steps: int) -> None:
        """Up to `steps` steps, for as long as some node is undecided."""
        for _ in range(steps):
            if not self.undecided:
                return
            joined = self.torus.rounds + self.power.radius
            self._step()
            if self.core is not None:
                self._follow_core(self.core, joined)
            if halting.FIELD in self.torus:
                self.expose("anchor")
                self.expose("undecided")
                halting.note_decisions(self.torus, joined, self.torus.rounds)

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

    def _step(self) -> None:
        torus, dtype = self.torus, self.torus.fields["key"]

        def join(node: Node, least: Any) -> dict[str, Any]:
            joins = node.undecided & (least == node.key)
            shown = {"least": least} if self.bench.is_watched else {}
            return {"anchor": node.anchor | joins, "undecided": node.undecided & ~joins, "near": False, **shown}

        def drop(node: Node, near: Any) -> dict[str, Any]:
            return {"undecided": node.undecided & ~near, "key": where(near, np.iinfo(dtype).max, node.key)}

        if "least" not in torus:
            self.bench.declare("least", dtype)
        self.bench.show(undecided_scene("the smallest spreads, and joins", "least", self.key_name))
        flood(torus, self.power, "key", "least", minimum, join)
        self._record(self._settled(), joined=True)
        if self.undecided:
            scene = undecided_scene("the nodes near an anchor drop out", "key", self.key_name)
            self.bench.show(replace(scene, highlight="near", highlighted="has heard an anchor"))
            flood(torus, self.power, "anchor", "near", maximum, drop)
            self._record(self._settled(), joined=False)


class TunedGreedy(Greedy):
    """The same bits and rounds from kernels/greedy.c."""

    def __init__(self, torus: Torus, power: Power) -> None:
        super().__init__(torus, power)
        self.anchors = BitPlane(torus)
        self._planes = {"anchor": self.anchors, "undecided": BitPlane(torus), "settled": BitPlane(torus)}
        self._planes["undecided"].fill()
        self._current: set[str] = set()  # the planes whose fields are up to date

    def _step(self) -> None:
        anchors, backend, key = self.anchors, self.anchors.backend, self.bench.buffer("key")
        undecided, settled = self._planes["undecided"].buffer, self._planes["settled"].buffer
        ball = " ".join(f"F({dy}, {dx})" for dy, dx in sorted(self.power.offsets()))
        defines = {"Key": c_type(key.dtype), "K": self.power.k, "BALL(F)": ball, "RUN": anchors.run}
        (high, wide), tall = self.power.radii, 4 if backend.long_runs else 1
        reach = "(K - (dy))" if self.power.norm == "l1" else f"((dy) <= {high} ? {wide} : -1)"
        source = kernel_source("greedy.c", defines | {"HALF_WIDTH(dy)": reach, "TALL": tall})
        by_node = -(-anchors.width // anchors.run), anchors.height
        by_word = -(-anchors.words // anchors.run), anchors.height
        joined, dropped = backend.counter(), backend.counter()
        self._current.clear()
        anchors.launch(source, "join", by_node[0], -(-anchors.height // tall), [key, undecided, anchors.buffer])
        anchors.wrap()
        anchors.launch(source, "drop", *by_word, [anchors.buffer, undecided, settled, joined, dropped])
        for counter in (joined, dropped):
            if self.undecided:
                self.bench.charge(self.power.radius)
                self._record(backend.total(counter), joined=counter is joined)
        if self.undecided:
            anchors.launch(source, "silence", *by_node, [key, settled])

    def _count_in(self, name: str, region: tuple[slice, ...]) -> int:
        return self._planes[name].count(*region)

    def expose(self, name: str) -> None:
        if name not in self.torus or name not in self._current:
            self._planes[name].unpack(name)
            self._current.add(name)

    def tidy(self) -> None:
        super().tidy()
        self._planes = {"anchor": self.anchors}


def is_tuned(torus: Torus, power: Power) -> bool:
    return supports_planes(torus) and power.degree <= _TUNED_MAX_DEGREE and power.k <= _TUNED_MAX_K


def start_greedy(torus: Torus, power: Power) -> Greedy:
    return (TunedGreedy if is_tuned(torus, power) else RuleGreedy)(torus, power)
