"""The O(log* n) algorithm on cycles (Section 4): a flexible state at each anchor, and closed walks between."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridca.algorithms.anchors import find_anchors
from gridca.algorithms.flooding import measure
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels, label_fields
from gridca.algorithms.methods import FromAnchors
from gridca.engine.ops import lookup
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.geometry import Power


class GapFilling(FromAnchors):
    """`walks` has the outputs [position, channel] for each gap from k + 1 to 2k + 1. Costs S_k and 2k rounds."""

    name = "construction"
    problem: Problem

    def __init__(self, problem: Problem, k: int, walks: Sequence[Array], greedy_steps: int | None) -> None:
        super().__init__(Power(1, k), greedy_steps)
        self.problem, self._walks = problem, walks

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return self.schedule.round_bound + 2 * self.power.k

    def gathered(self) -> tuple[int, ...]:
        return (4 * self.power.k + 1,)

    def execute(self, torus: Torus, ids: Ids) -> None:
        self.greedy = find_anchors(torus, self.schedule, core=self.core)
        k, bench = self.power.k, Workbench(torus)
        starts, outputs = np.cumsum([0, *map(len, self._walks)]), np.concatenate(self._walks)

        def output(node: Node) -> dict[str, Any]:
            # An anchor has the gap 0, which reads the start of the first walk: the flexible state itself.
            index = lookup(starts, node.behind + node.ahead - (k + 1)) + node.behind
            return {
                name: lookup(table, index) for name, table in zip(label_fields(self.problem), outputs.T, strict=True)
            }

        with torus.stage("gaps"):
            bench.show(Scene("each node finds its gap", "behind", "distance back", "ramp", 2 * k + 1, marks="anchor"))
            measure(torus, "anchor", {"behind": (-1,), "ahead": (1,)}, 2 * k)
            declare_labels(torus, self.problem)
            torus.step(output)
            bench.discard("behind", "ahead")
