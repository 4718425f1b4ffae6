"""Cole–Vishkin: 3-colour a directed cycle in O(log* n) rounds, which is 7 for IDs of up to 64 bits.

On a grid, all rows and columns do so at once. That gives 3^d colours, and each colour fewer takes one more round.

Source: R. Cole and U. Vishkin, Deterministic coin tossing with applications to optimal parallel list ranking,
Information and Control 70 (1986).
"""

import gridca
from gridca import Node, Problem, Torus, Value, ops


def rounds(shape: tuple[int, ...], problem: Problem) -> int:
    return 7 + max(0, 3 ** len(shape) - len(problem.node_labels))


def shorter(mine: Value, successors: Value) -> Value:
    """Name a bit in which the two colours differ: its position, and then my value of it."""
    position = ops.lowest_bit(mine ^ successors)
    return 2 * position + (mine >> position & 1)


def replaced(mine: Value, others: list[Value], retired: Value) -> Value:
    """The nodes of one colour are not adjacent, so they can all take the least free colour at once."""
    free = ops.first(
        len(others) + 1, lambda c: ops.minimum(other != c for other in others), when=mine == retired
    )
    return ops.where(mine == retired, free, mine)


@gridca.local_algorithm(
    solves=lambda d: f"{2 * d + 1}-colouring",
    round_bound=rounds,
    least_side=2,
    closing=(
        "IDs shrank to 3 colours along each axis, "
        "and then any spare combinations retired one by one."
    ),
    meanings={
        "colour0": "colour in its row",
        "colour1": "colour in its column",
        "colour2": "colour in its upright line",
    },
)
def cole_vishkin(torus: Torus, problem: Problem) -> None:
    around = gridca.neighbours(d := len(torus.shape))
    lines = {
        f"colour{axis}": (around[2 * axis], around[2 * axis + 1]) for axis in range(d)
    }  # ahead and behind

    def shorten(node: Node) -> dict[str, Value]:
        return {name: shorter(node[name], node[name][ahead]) for name, (ahead, _) in lines.items()}

    def retire(node: Node, colour: Value) -> dict[str, Value]:
        return {
            name: replaced(node[name], [node[name][s] for s in steps], colour)
            for name, steps in lines.items()
        }

    def merge(node: Node, colour: Value) -> dict[str, Value]:
        return {"label": replaced(node.label, [node.label[step] for step in around], colour)}

    with torus.stage("shorten"):
        for name in lines:
            torus.add(name, "uint8")
        caption = "A node names the lowest bit in which it differs from the next one east, and its own value of that bit."
        torus.show(
            "colour0",
            f"{caption} That is its new, shorter colour, and neighbours still differ.",
            "colour",
            "bits",
        )
        torus.step(
            lambda node: {
                name: shorter(node.id, node.id[ahead]) for name, (ahead, _) in lines.items()
            }
        )
        torus.step(shorten, times=3)  # 2^64 colours became 128, and now 14, 8 and 6
    with torus.stage("retire"):
        torus.show(
            "colour0",
            lambda r: (
                f"In each row, the nodes of colour {6 - r} take the least colour that no neighbour has."
            ),
            "colour",
        )
        for colour in (5, 4, 3):
            torus.step(retire, colour=colour)
    with torus.stage("combine"):
        torus.add("label", "uint8" if d <= 5 else "uint32")
        torus.show(
            "label",
            "The colours of row and column make one. The highest retires: its nodes take the least free one.",
            "colour",
        )
        torus.step(
            lambda node: {"label": sum(3**axis * node[name] for axis, name in enumerate(lines))}
        )
        for colour in reversed(range(len(problem.node_labels), 3**d)):
            torus.step(merge, colour=colour)
