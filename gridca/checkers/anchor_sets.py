"""Which placements of anchors in a region can be part of a maximal independent set.

Anchors are more than k apart, and every node is *covered*: it is within distance k of an anchor.
A set of nodes is one of Python's integers, with a bit for each node.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from gridca.checkers import costs
from gridca.support.allowance import Allowance
from gridca.support.arrays import Offset
from gridca.support.integers import low_bits

NodeSet = int


def moved(node: Offset, by: Offset) -> Offset:
    return tuple(a + b for a, b in zip(node, by, strict=True))


def members(nodes: NodeSet) -> Iterator[int]:
    """The numbers of the nodes in the set, from the highest down."""
    while nodes:
        highest = nodes.bit_length() - 1
        yield highest
        nodes ^= 1 << highest


def _within_distance(
    region: Sequence[Offset], k: int, norm: str, allowance: Allowance
) -> set[Offset]:
    """The nodes within distance k of the region, which include its own."""
    d = len(region[0])
    steps_by_axis = []
    for axis in range(d):
        forward = tuple(int(i == axis) for i in range(d))
        backward = tuple(-x for x in forward)
        steps_by_axis.append([forward, backward])
    # One unit of distance allows a step along each axis in turn in L∞, and along any one in L1.
    stages = steps_by_axis if norm == "linf" else [list(itertools.chain(*steps_by_axis))]

    reached = set(region)
    for _ in range(k):
        for steps in stages:
            costs.charge_widening(allowance, len(reached), len(steps), d)
            reached |= {moved(node, step) for node, step in itertools.product(reached, steps)}
    return reached


class Surroundings:
    """A region, and all nodes from which an anchor could cover a part of it.

    The nodes are numbered, with those of the region first and in their given order. `number_of`
    has the numbers of the region's nodes, and `balls[i]` has the nodes within distance k of node i.
    """

    def __init__(self, region: Sequence[Offset], k: int, norm: str, allowance: Allowance) -> None:
        outside = _within_distance(region, k, norm, allowance) - set(region)
        nodes = [*region, *sorted(outside)]
        self.size = len(nodes)
        self.number_of = {node: number for number, node in enumerate(region)}
        self._allowance = allowance

        costs.charge_balls(allowance, len(nodes), len(nodes[0]))
        points = np.array(nodes)
        self.balls: list[NodeSet] = []
        for point in points:
            differences = np.abs(points - point)
            distances = differences.sum(axis=1) if norm == "l1" else differences.max(axis=1)
            packed = np.packbits(distances <= k, bitorder="little")
            self.balls.append(int.from_bytes(packed.tobytes(), "little"))

    def can_occur(self, known: NodeSet, covered: NodeSet) -> bool:
        """Whether a placement of anchors on the `known` nodes is part of a maximal independent set.

        `covered` is what its anchors cover. Further anchors, on nodes that are neither known nor
        covered, must cover the other known nodes. That is enough, because any independent set
        extends to a maximal one.
        """
        candidates = low_bits(self.size) & ~(known | covered)
        return self._can_cover(known & ~covered, candidates)

    def _can_cover(self, uncovered: NodeSet, candidates: NodeSet) -> bool:
        """Whether some independent set of the candidates covers all the uncovered nodes."""
        if not uncovered:
            return True
        costs.charge_covering(self._allowance, self.size, uncovered.bit_count())
        # Branch on the node that the fewest candidates can cover.
        choices = (self.balls[node] & candidates for node in members(uncovered))
        for anchor in members(min(choices, key=int.bit_count)):
            ball = self.balls[anchor]
            if self._can_cover(uncovered & ~ball, candidates & ~ball):
                return True
            # No solution has this anchor, so the later branches need not try it again.
            candidates ^= 1 << anchor
        return False
