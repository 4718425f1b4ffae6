"""Luby's maximal independent set: randomised, and O(log n) rounds with high probability. It uses no IDs.

Source: M. Luby, A simple parallel algorithm for the maximal independent set problem, SIAM Journal on Computing 15
(1986), in the variant with random priorities.
"""

import gridca
from gridca import Node, Torus, Value, ops

PHASES = 200  # It gives up after so many. Declaring that lets it run in blocks, and is not reported as a bound.


@gridca.local_algorithm(
    solves="mis",
    round_bound=2 * PHASES,
    least_side=2,
    closing=(
        "Nodes with a lower random ticket than their neighbours joined, "
        "until no node was left undecided."
    ),
    meanings={"ticket": "random ticket", "decided": "has decided"},
)
def luby(torus: Torus) -> None:
    around = gridca.neighbours(len(torus.shape))

    def draw(node: Node) -> dict[str, Value]:
        return {"ticket": ops.random(2**32)}

    def join(node: Node) -> dict[str, Value]:
        wins = ops.minimum(
            node.decided[step] | (node.ticket < node.ticket[step]) for step in around
        )
        return {"label": wins, "decided": wins}

    def leave(node: Node) -> dict[str, Value]:
        return {"decided": ops.maximum(node.label[step] for step in around)}

    torus.add("ticket", "uint32")
    torus.add("label", bool)
    torus.add("decided", bool)
    caption = "A node with a lower random ticket than its undecided neighbours joins. In the next round, they leave."
    torus.show(
        "decided",
        caption,
        names=["undecided", "decided"],
        marks="label",
        marked="in the set",
        numbers="ticket",
    )
    torus.repeat(draw, join, leave, until="decided", limit=PHASES)
