"""A maximal independent set by "the smallest ID nearby joins" alone. It takes Θ(n) rounds on sorted IDs."""

import math
from dataclasses import dataclass, replace

from gridca.algorithms.anchors.greedy import start_greedy
from gridca.algorithms.anchors.s_k import anchors_method
from gridca.algorithms.anchors.settings import S_K_MEANINGS
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.settings import RunFacts, Settings
from gridca.engine import Torus
from gridca.pictures.presentation import Presentation
from gridca.problems.loading import is_entry
from gridca.support.geometry import Power
from gridca.support.windows import Window


@dataclass(frozen=True)
class GreedyByIdSettings(Settings):
    def presentation(self, facts: RunFacts) -> Presentation:
        closing = "No two chosen nodes are neighbours, and every other node has a chosen neighbour."
        return replace(super().presentation(facts), closing=closing, meanings=S_K_MEANINGS)


def plan(task: Task, greedy_steps: int | None = None) -> Method:
    """`greedy_steps` has no effect, as it takes as many as it needs."""
    power, nodes = Power(task.problem.d, 1), math.prod(task.shape)

    def run(torus: Torus) -> None:
        with torus.stage("greedy"):
            torus.rename("id", "key")
            greedy = start_greedy(torus, power, "ID")
            greedy.run(nodes)
            greedy.finish()
            declare_labels(torus, task.problem)
            torus.step(lambda node: {"label": node.anchor})

    return Method(
        name="greedy-by-id",
        problem=task.problem,
        run=run,
        round_bound=nodes + 1,
        least_shape=3,
        footprint=anchors_method(power, None).footprint,
        settings=GreedyByIdSettings(),
        on_subgrids=True,
        window=Window([1] * power.d),
    )


RECIPE = Recipe(plan, lambda problem: is_entry(problem, "mis"), "mis", settings=GreedyByIdSettings)
