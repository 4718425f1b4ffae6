import gridca
from gridca import ops


def running_time(n):
    return 2 * n.bit_length() - 2


def three_colour(cycle, n):
    """One Cole–Vishkin step, and then a round for each spare colour: Θ(log n) rounds."""

    def shorten(node):
        index = ops.lowest_bit(node.id ^ node.id[1])
        return {"label": 2 * index + (node.id >> index & 1)}

    def retire(node, colour):
        free = ops.first(3, lambda c: (node.label[-1] != c) & (node.label[1] != c))
        return {"label": ops.where(node.label == colour, free, node.label)}

    cycle.add("label", "uint8")
    cycle.step(shorten)
    for colour in range(2 * n.bit_length() - 1, 2, -1):
        cycle.step(retire, colour=colour)


for n in (1_000, 1_000_000):
    plain = gridca.speed_up("3-colouring", three_colour, running_time, n, d=1, variant="none")
    fast = gridca.speed_up("3-colouring", three_colour, running_time, n, d=1, variant="voronoi")
    print(n, plain.rounds, fast.stages["black box"].rounds, fast.round_bound, fast.valid)
