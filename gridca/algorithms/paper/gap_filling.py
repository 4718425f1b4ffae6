"""The O(log* n) algorithm on cycles (Section 4): a flexible state at each anchor, and closed walks between."""

import numpy as np

from gridca.algorithms.anchors.s_k import anchors_method
from gridca.algorithms.flooding import measure
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, holds
from gridca.engine import Changes, Node, Torus
from gridca.engine.tracing.ops import lookup
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import Power
from gridca.support.windows import Window
from gridca.theory.cycles import CycleGraph

MAX_K = 2000


def gap_filling(graph: CycleGraph, greedy_steps: int | None) -> Method:
    """Costs S_k and 2k rounds."""
    problem = graph.problem
    if graph.complexity != "log-star":
        raise InputError(
            f"{problem.name} is {graph.complexity}; the construction for cycles is for log-star problems"
        )
    if (k := graph.k) > MAX_K:
        raise TooLargeError(
            f"a flexibility of {k + 1} is past the limit of {MAX_K + 1}; use the global method"
        )
    walks = graph.walks(
        graph.most_flexible, range(k + 1, 2 * k + 2)
    )  # [position, channel] for each length of gap
    starts, outputs = np.cumsum([0, *map(len, walks)]), np.concatenate(walks)

    def output(node: Node) -> Changes:
        # An anchor has the gap 0, which reads the start of the first walk: the flexible state itself.
        index = lookup(starts, node.behind + node.ahead - (k + 1)) + node.behind
        return {
            name: lookup(table, index)
            for name, table in zip(problem.label_fields, outputs.T, strict=True)
        }

    def fill(torus: Torus) -> None:
        with torus.stage("gaps"):
            torus.show(
                "behind",
                "Each node counts its steps to the anchors on both sides, to learn its gap and its place in it.",
                "distance back",
                "ramp",
                top=2 * k + 1,
                marks="anchor",
            )
            measure(torus, "anchor", {"behind": (-1,), "ahead": (1,)}, 2 * k)
            declare_labels(torus, problem)
            torus.step(output)
            torus.discard("behind", "ahead")

    return anchors_method(Power(1, k), greedy_steps).then(
        fill,
        2 * k,
        holds(0, 9),
        name="construction",
        problem=problem,
        window=Window([4 * k + 1]),
        on_subgrids=True,
        in_blocks=True,
    )


RECIPE = Recipe(
    lambda task, greedy_steps=None: gap_filling(CycleGraph(task.problem), greedy_steps),
    lambda problem: problem.d == 1,
    "problems on cycles",
)
