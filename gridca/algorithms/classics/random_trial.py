"""Colouring by random trials, in O(log n) rounds with high probability. It uses no IDs.

In each trial, a node picks at random a colour that no neighbour has kept. It keeps that colour if
no neighbour has just picked the same. This needs at least Δ + 1 colours, where the degree Δ is 2d.

Source: Ö. Johansson, Simple distributed Δ + 1-coloring of graphs, Information Processing Letters 70
(1999).
"""

import gridca
from gridca import Node, Problem, Torus, Value, ops

# The run gives up after so many trials. Declaring a limit lets it run in blocks, but the limit of a
# randomised algorithm is not reported as a bound.
TRIALS = 200
MOST_COLOURS = 64  # a set of colours is one word, with a bit for each


@gridca.local_algorithm(
    solves=lambda d: f"{2 * d + 1}-colouring",
    round_bound=2 * TRIALS,
    least_side=2,
    closing="Each node tried random colours until none of its neighbours had picked the same.",
    meanings={"kept": "has kept its colour"},
)
def random_trial(torus: Torus, problem: Problem) -> None:
    """Set `label` to a colouring with the problem's colours."""
    around = gridca.neighbours(len(torus.shape))
    colours = min(len(problem.node_labels), MOST_COLOURS)

    def pick(node: Node) -> dict[str, Value]:
        free: Value | int = 2**colours - 1
        for step in around:
            taken = node.kept[step] << node.label[step]  # empty if that neighbour has kept none
            free ^= free & taken

        # Draw how many free colours shall lie above the node's, and find the colour that fits.
        above = ops.random(ops.popcount(free))

        def is_high_enough(colour: Value) -> Value:
            return ops.popcount(free >> (colour + 1)) <= above

        return {"label": ops.first(colours, is_high_enough, when=~node.kept)}

    def keep(node: Node) -> dict[str, Value]:
        return {"kept": ops.minimum(node.label != node.label[step] for step in around)}

    torus.add("label", "uint8")
    torus.add("kept", bool)
    caption = (
        "Each node picks a free colour at random, and keeps it if no neighbour picked the same."
    )
    torus.show("label", caption, "colour", marks="kept", marked="kept")
    torus.repeat(pick, keep, until="kept", limit=TRIALS)
