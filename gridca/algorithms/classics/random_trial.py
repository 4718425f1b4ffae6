"""Random trial colouring with Δ + 1 colours or more: O(log n) rounds with high probability. It uses no IDs.

Source: Ö. Johansson, Simple distributed Δ + 1-coloring of graphs, Information Processing Letters 70 (1999).
"""

import gridca
from gridca import Node, Problem, Torus, Value, ops

TRIALS = 200  # It gives up after so many. Declaring that lets it run in blocks, and is not reported as a bound.


@gridca.local_algorithm(
    solves=lambda d: f"{2 * d + 1}-colouring",
    round_bound=2 * TRIALS,
    least_side=2,
    closing="Each node tried random colours until none of its neighbours had picked the same.",
    meanings={"kept": "has kept its colour"},
)
def random_trial(torus: Torus, problem: Problem) -> None:
    around = gridca.neighbours(len(torus.shape))
    colours = min(len(problem.node_labels), 64)

    def pick(node: Node) -> dict[str, Value]:
        """Any colour that no neighbour has kept. `free` has a bit for each."""
        free: Value | int = 2**colours - 1
        for step in around:
            free ^= free & node.kept[step] << node.label[step]
        higher = ops.random(ops.popcount(free))
        return {
            "label": ops.first(
                colours, lambda c: ops.popcount(free >> c + 1) <= higher, when=~node.kept
            )
        }

    def keep(node: Node) -> dict[str, Value]:
        return {"kept": ops.minimum(node.label != node.label[step] for step in around)}

    torus.add("label", "uint8")
    torus.add("kept", bool)
    torus.show(
        "label",
        "Each node picks a free colour at random, and keeps it if no neighbour picked the same.",
        "colour",
        marks="kept",
        marked="kept",
    )
    torus.repeat(pick, keep, until="kept", limit=TRIALS)
