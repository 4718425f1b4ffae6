"""The O(log* n) algorithm on cycles (Section 4): a flexible state at each anchor, and closed walks between."""

from dataclasses import dataclass

import numpy as np

from gridca.algorithms.anchors.s_k import anchors_method, s_k_settings
from gridca.algorithms.anchors.settings import SkSettings, starting_with_s_k
from gridca.algorithms.flooding import measure
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, holds
from gridca.algorithms.settings import Replay, RunFacts, Settings
from gridca.engine import Changes, Node, Torus
from gridca.engine.tracing.ops import lookup
from gridca.pictures.presentation import Presentation
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.geometry import Power
from gridca.support.windows import Window
from gridca.theory.cycles import CycleGraph

MAX_K = 2000


@dataclass(frozen=True)
class GapSettings(Settings):
    s_k: SkSettings

    @classmethod
    def wrote(cls, data: Json) -> bool:
        return "constants" not in data

    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "Every anchor has the same flexible state, "
            "and a walk of the right length fills each gap."
        )
        meanings = {"behind": "steps back to a mark", "ahead": "steps on to a mark"}
        return starting_with_s_k(facts, self.s_k.greedy_steps, closing, meanings)

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(facts, greedy_steps=self.s_k.greedy_steps)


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
        settings=GapSettings(s_k_settings(Power(1, k), greedy_steps)),
        window=Window([4 * k + 1]),
        on_subgrids=True,
        in_blocks=True,
    )


RECIPE = Recipe(
    lambda task, greedy_steps=None: gap_filling(CycleGraph(task.problem), greedy_steps),
    lambda problem: problem.d == 1,
    "problems on cycles",
    settings=GapSettings,
)
