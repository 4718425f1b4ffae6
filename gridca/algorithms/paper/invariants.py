"""The row sums behind the lower bounds of Sections 9 and 11, as rules on a given labelling."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridca.engine import Changes, Node, Rule, Torus, Value, lift
from gridca.engine.tracing.ops import where
from gridca.pictures.presentation import Presentation
from gridca.problems.model import Problem
from gridca.support.arrays import Array, plain_array
from gridca.support.errors import InputError
from gridca.support.geometry import neighbours

DIAGONALS = ((1, 1), (1, -1), (-1, -1), (-1, 1))


def colouring_presentation(problem: Problem) -> Presentation:
    """How `colouring_terms` is drawn."""
    from gridca.algorithms.paper import frames

    return Presentation(
        problem.name,
        problem,
        is_built_in=True,
        closing=(
            "The arrows form cycles. Those going north, minus those going south, give every row "
            "the same total. It is odd on an odd side, and no fast algorithm can keep that up."
        ),
        output_fields=("arcs", "term"),
        paint_output=functools.partial(frames.arcs_frame, problem),
        paints_edges=True,
    )


def orientation_presentation(problem: Problem) -> Presentation:
    """How `orientation_terms` is drawn."""
    from gridca.algorithms.paper import frames

    return Presentation(
        problem.name,
        problem,
        is_built_in=True,
        closing=(
            "Each north edge counts +1, 0 or −1 by the sources near it, and every row has the "
            "same total. It is odd on an odd side, and no fast algorithm can keep that up."
        ),
        output_fields=("term",),
        paint_output=functools.partial(frames.terms_frame, problem),
    )


def colouring_terms(torus: Torus) -> None:
    """Make `label` greedy; set `arcs`, a bit for each diagonal out-edge of the auxiliary graph, and `term`."""

    def lower(colour: int) -> Rule:
        def rule(node: Node) -> Changes:
            seen = [sum(node.label[step] == c for step in neighbours(2)) != 0 for c in (0, 1)]
            return {
                "label": where(node.label == colour, where(seen[0], 1 + seen[1], 0), node.label)
            }

        return rule

    def arcs(node: Node) -> Changes:
        # Between two nodes of the last colour, with colour 0 on the left and 1 on the right. These fix the far end's.
        bits = lift(0)
        for bit, (dy, dx) in enumerate(DIAGONALS):
            left, right = ((dy, 0), (0, dx)) if dy == dx else ((0, dx), (dy, 0))
            bits |= ((node.label == 2) & (node.label[left] == 0) & (node.label[right] == 1)) << bit
        return {"arcs": bits}

    def term(node: Node) -> Changes:
        northward = sum(
            dy * ((node.arcs >> b & 1) + (node.arcs[-dy, -dx] >> b & 1))
            for b, (dy, dx) in enumerate(DIAGONALS)
        )
        return {"term": northward // 2}

    torus.add("arcs", np.uint8)
    torus.add("term", np.int8)
    torus.show(
        "label",
        "Nodes take a smaller colour where they can, which makes the colouring greedy.",
        "colour",
    )
    torus.step(lower(1))
    torus.step(lower(2))
    torus.show(
        "label",
        "Each node finds its arcs in the auxiliary graph, from the colours around it.",
        "colour",
        highlight="arcs",
        highlighted="on a cycle",
    )
    torus.step(arcs)
    torus.step(term)


def orientation_terms(torus: Torus, reverse: bool) -> None:
    """Set `term` for each node's edge to the north, from the sources (with `reverse`, the sinks) around it."""

    def source(node: Node) -> Changes:
        away = node.edge_x + node.edge_y + (1 - node.edge_x[0, -1]) + (1 - node.edge_y[-1, 0])
        return {"source": away == (0 if reverse else 4)}

    def term(node: Node) -> Changes:
        def parity(side: int) -> Value:
            """Of the nearest source on that side, in these two rows. Gaps are at most two columns wide."""
            near = node.source[0, side] | node.source[1, side]
            return where(near, node.source[0, side], node.source[1, 2 * side])

        counts = ~(node.source | node.source[1, 0]) & (parity(1) != parity(-1))
        return {"term": where(counts, where(node.edge_y == int(reverse), -1, 1), 0)}

    torus.add("source", bool)
    torus.add("term", np.int8)
    torus.show("source", "Each node finds out whether all its edges point away from it.", "source")
    torus.step(source)
    torus.step(term)


def split_into_cycles(arcs: Array) -> list[list[tuple[int, int]]]:
    """The auxiliary graph as edge-disjoint directed cycles of nodes [y, x]."""
    left, cycles = arcs.copy(), []
    for y, x in np.argwhere(arcs).tolist():
        while left[y, x]:
            cycle = [(y, x)]
            while len(cycle) == 1 or cycle[-1] != cycle[0]:
                bit = int(left[cycle[-1]]).bit_length() - 1
                left[cycle[-1]] ^= 1 << bit
                dy, dx = DIAGONALS[bit]
                cycle.append(((cycle[-1][0] + dy) % len(arcs), (cycle[-1][1] + dx) % arcs.shape[1]))
            cycles.append(cycle[:-1])
    return cycles


@dataclass(frozen=True)
class QSum:
    """`valid`: the outputs solve q-sum coordination. `hard`: this q(n) meets the conditions of Theorem 10."""

    valid: bool
    total: int
    hard: bool

    def __bool__(self) -> bool:
        return self.valid


def check_q_sum(outputs: ArrayLike, q: int | Callable[[int], int]) -> QSum:
    """Whether a cycle's outputs are each -1, 0 or 1 and add up to q, or to q(n)."""
    values = plain_array(outputs, "the outputs")
    if values.ndim != 1 or values.dtype.kind not in "iu":
        raise InputError("the outputs must be one whole number for each node of a cycle")
    n, total = len(values), int(values.sum(dtype=np.int64))
    target = q(n) if callable(q) else q
    in_range = bool(((values >= -1) & (values <= 1)).all())
    return QSum(
        in_range and total == target,
        total,
        (n % 2 == 0 or target % 2 == 1) and 2 * abs(target) <= n,
    )
