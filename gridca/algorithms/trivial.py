"""The algorithms at both ends of the scale: output a constant, or gather the whole torus."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels, label_fields
from gridca.algorithms.methods import Method
from gridca.engine.ops import lookup, where
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.geometry import neighbours


class ConstantMethod(Method):
    name = "constant"
    problem: Problem

    def __init__(self, problem: Problem, labels: Sequence[int]) -> None:
        self.problem, self._labels = problem, dict(zip(label_fields(problem), labels, strict=True))

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return 0

    def execute(self, torus: Torus, ids: Ids) -> None:
        with torus.stage("output"):
            declare_labels(torus, self.problem)
            torus.step(lambda node: self._labels)


def diameter(shape: Sequence[int]) -> int:
    return sum(side // 2 for side in shape)


class GlobalMethod(Method):
    """The Θ(n) algorithm. Every node works out the same solution from n, and places it at the smallest ID.

    `stretches` has a (side, period, seam) for each axis, which spreads `labels` over the torus.
    """

    name = "global"
    problem: Problem

    def __init__(self, problem: Problem, stretches: Sequence[tuple[int, int, int]], labels: Array) -> None:
        self.problem, self._stretches, self._labels = problem, stretches, labels

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return diameter(shape)

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return super().bytes_per_node(torus, ids) + torus.stepwise * (2 * ids.dtype.itemsize + 8 * len(torus.shape))

    def execute(self, torus: Torus, ids: Ids) -> None:
        numbers: dict[str, Any] = {}
        for axis, (side, period, seam) in enumerate(self._stretches):
            values = {"side": side, "period": period, "start": side - seam, "count": period + seam}
            numbers |= {f"{name}{axis}": ids.dtype.type(value) for name, value in values.items()}
        with torus.stage("gather"):
            (self._flood if torus.stepwise else self._locate)(torus, numbers)

    def _output(self, position: Sequence[Any], numbers: dict[str, Any]) -> dict[str, Any]:
        """The labels at a position relative to the leader."""
        site = 0
        for axis, at in enumerate(position):
            period, start = numbers[f"period{axis}"], numbers[f"start{axis}"]
            site = site * numbers[f"count{axis}"] + where(at < start, at % period, period + at - start) & 0xFFFFFFFF
        tables = self._labels.reshape(-1, self._labels.shape[-1]).T
        return {name: lookup(table, site) for name, table in zip(label_fields(self.problem), tables, strict=True)}

    def _flood(self, torus: Torus, numbers: dict[str, Any]) -> None:
        """Each node keeps the smallest ID that it has heard of, and its own position relative to that node."""
        bench, d = Workbench(torus), len(torus.shape)
        places = [f"place{axis}" for axis in range(d)]

        def hear(node: Node, **numbers: Any) -> dict[str, Any]:
            state: dict[str, Any] = {name: node[name] for name in ("leader", *places)}
            for step in neighbours(d):
                news = {name: node[name][step] for name in state}
                for axis, name in enumerate(places):
                    side = numbers[f"side{axis}"]
                    if step[axis]:
                        news[name] = (news[name] + (1 if step[axis] < 0 else side - 1)) % side
                state = {name: where(news["leader"] < state["leader"], news[name], state[name]) for name in state}
            return state

        def finish(node: Node, **numbers: Any) -> dict[str, Any]:
            return self._output([node[name] for name in places], numbers)

        bench.rename("id", "leader")
        for name, side in zip(places, torus.shape, strict=True):
            torus.add(name, np.min_scalar_type(side))
        bench.show(Scene("the smallest ID spreads", "leader", "nodes with one smallest ID so far", "regions"))
        torus.step(hear, diameter(torus.shape), **numbers)
        declare_labels(torus, self.problem)
        torus.step(finish, **numbers)
        bench.discard("leader", *places)

    def _locate(self, torus: Torus, numbers: dict[str, Any]) -> None:
        """The result of `_flood` in one pass, as flooding costs the diameter times the number of nodes."""
        bench, dtype = Workbench(torus), torus.fields["id"]
        leader = np.unravel_index(int(torus["id"].argmin()), torus.shape)
        numbers = numbers | {
            f"shift{a}": dtype.type(side - at) for a, (side, at) in enumerate(zip(torus.shape, leader, strict=True))
        }
        del torus["id"]

        def place(coordinates: Sequence[Any], **numbers: Any) -> dict[str, Any]:
            return self._output(
                [(x + numbers[f"shift{a}"]) % numbers[f"side{a}"] for a, x in enumerate(coordinates)], numbers
            )

        declare_labels(torus, self.problem)
        bench.fill(place, **numbers)
        bench.charge(diameter(torus.shape))
