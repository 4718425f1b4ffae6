import numpy as np

import gridca
from gridca import ops


def shorten(node):  # name a bit in which my colour differs from my successor's
    index = ops.lowest_bit(node.colour ^ node.colour[1])
    return {"colour": 2 * index + (node.colour >> index & 1)}


def retire(node, colour):  # one colour class takes the smallest colour that is free
    free = ops.first(3, lambda c: (node.colour[-1] != c) & (node.colour[1] != c))
    return {"colour": ops.where(node.colour == colour, free, node.colour)}


cycle = gridca.Torus((100_000,))
cycle["colour"] = np.random.default_rng(1).permutation(100_000).astype(np.uint32)  # the IDs
cycle.step(shorten, times=4)  # 2^32 colours, then 64, 12, 8 and 6
for colour in (5, 4, 3):
    cycle.step(retire, colour=colour)

print("valid:", gridca.verify("3-colouring", cycle["colour"]).valid, "rounds:", cycle.rounds)
