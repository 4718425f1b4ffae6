"""Corner coordination (Appendix A.3) on a grid given as a mask, in Θ(√N) rounds for N nodes.

A short side between two corners is directed from the smaller ID to the larger. A corner without such a
side has a broken node nearby, and directs a shortest path to it.
"""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from gridca.algorithms.method import Method, holds
from gridca.algorithms.settings import Replay, RunFacts, Settings
from gridca.algorithms.verifier import Check, judge
from gridca.engine import Changes, Node, Torus, Value
from gridca.engine.tracing.ops import maximum, where
from gridca.pictures.presentation import Presentation
from gridca.support.arrays import Array
from gridca.support.files.paths import PathLike
from gridca.support.geometry import neighbours

ABSENT, PRESENT, BROKEN = range(3)  # in the mask
NOTHING, INNER, SIDE, CORNER, ODD = range(5)  # what a node finds itself to be
NONE, FORWARD, BACKWARD = range(3)  # edge labels
OUTPUTS = ("edge_x", "edge_y", "label")
STEPS = neighbours(2)  # step i ^ 1 is the opposite of step i


@dataclass(frozen=True)
class CornersSettings(Settings):
    nodes: int

    def presentation(self, facts: RunFacts) -> Presentation:
        from gridca.algorithms.paper import frames

        return replace(
            super().presentation(facts),
            closing=(
                "Paths along the border join the corners, "
                "and a corner that is far from all others leads to a broken node."
            ),
            meanings={"reached": "has been reached", "ahead": "steps on to a mark"},
            ground="grid",
            output_fields=("kind", "edge_x", "edge_y"),
            paint_output=frames.corners_frame,
            paints_edges=True,
        )

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay("corners", {"mask": saved_run})


def _kind(node: Node) -> Changes:
    """A node is broken if it is marked so, or if its surroundings occur in no rectangular grid."""
    near = [node.mask[step] != ABSENT for step in STEPS]
    gaps = [
        near[a] & near[b] & (node.mask[STEPS[b][0], STEPS[a][1]] == ABSENT)
        for a in (0, 1)
        for b in (2, 3)
    ]
    odd = (node.mask == BROKEN) | maximum(gaps) | ~(near[0] | near[1]) | ~(near[2] | near[3])
    return {"kind": where(node.mask == ABSENT, NOTHING, where(odd, ODD, 5 - sum(near)))}


def _spread(node: Node) -> Changes:
    """Corners' IDs run along the sides, and the ways to the broken nodes grow by a step."""
    state: dict[str, Value] = {}
    on_side = (node.kind == SIDE) | (node.kind == CORNER)
    way: Value = node.way
    ahead: Value = node.ahead
    for i, step in enumerate(STEPS):
        from_corner, kind = node.kind[step] == CORNER, node.kind[step]
        state[f"heard{i}"] = on_side & (from_corner | (kind == SIDE) & node[f"heard{i}"][step])
        state[f"end{i}"] = where(from_corner, node.id[step], node[f"end{i}"][step])
        joins = (
            (way == 0)
            & (node.kind != NOTHING)
            & (node.kind != ODD)
            & ((kind == ODD) | (node.way[step] != 0))
        )
        way, ahead = where(joins, i + 1, way), where(joins, node.ahead[step] | 1 << i, ahead)
    reached = maximum(way != 0, *(state[f"heard{i}"] for i in range(4)))
    return {**state, "way": way, "ahead": ahead, "reached": reached}


def _start(node: Node) -> Changes:
    """Corners decide. `out` has a bit for each edge that a node directs away from itself."""
    sides = sum((node[f"heard{i}"] & (node.id < node[f"end{i}"])) << i for i in range(4))
    alone = ~maximum(node[f"heard{i}"] for i in range(4))
    return {
        "out": where(node.kind == CORNER, where(alone, (1 << node.way) >> 1, sides), 0),
        "along_side": ~alone,
    }


def _pass_on(node: Node) -> Changes:
    """A path along a side goes straight on, and any other follows the way to its broken node."""
    out, ahead, along_side = cast(
        tuple[Value, Value, Value], (node.out, node.ahead, node.along_side)
    )
    for i in range(4):
        enters = (node.out[STEPS[i ^ 1]] >> i & 1 != 0) & (
            (node.kind == INNER) | (node.kind == SIDE)
        )
        straight = node.along_side[STEPS[i ^ 1]]
        out = where(enters, where(straight, 1 << i, (1 << node.way) >> 1), out)
        ahead, along_side = (
            where(enters & straight, 1 << i, ahead),
            where(enters, straight, along_side),
        )
    return {"out": out, "ahead": ahead, "along_side": along_side}


def _output(node: Node) -> Changes:
    edges = [
        where(node.out >> i & 1, FORWARD, where(node.out[STEPS[i]] >> i + 1 & 1, BACKWARD, NONE))
        for i in (0, 2)
    ]
    return {
        "edge_x": edges[0],
        "edge_y": edges[1],
        "label": where((node.out != 0) & (node.kind != CORNER), node.ahead, 0),
    }


def corner_checks() -> list[Check]:
    """The rules of Appendix A.3, from the mask and the output alone. A node's label is its path's directions ahead."""

    def edge(node: Node, i: int) -> Value:
        return node["edge_x" if i < 2 else "edge_y"][STEPS[i] if i % 2 else (0, 0)]

    def leaves(node: Node, i: int) -> Value:
        return edge(node, i) == (BACKWARD if i % 2 else FORWARD)

    def degree(node: Node, at: tuple[int, ...]) -> Value:
        """2, 3 or 4 at an intact node, and 0 at any other."""

        def has(dy: int, dx: int) -> Value:
            return node.mask[at[0] + dy, at[1] + dx] != ABSENT

        rows, columns = 1 + has(1, 0) + has(-1, 0), 1 + has(0, 1) + has(0, -1)
        squares = sum(has(dy, 0) & has(0, dx) & has(dy, dx) for dy in (1, -1) for dx in (1, -1))
        intact = (
            (node.mask[at] == PRESENT) & (squares > 0) & (squares == (rows - 1) * (columns - 1))
        )
        return where(intact, rows + columns - 2, 0)

    def off_grid(node: Node) -> Value:
        gone = [(node.mask == ABSENT) | (node.mask[STEPS[i]] == ABSENT) for i in (0, 2)]
        return maximum((edge(node, 2 * a) > where(gone[a], NONE, BACKWARD)) for a in (0, 1))

    def loose_end(node: Node) -> Value:
        out, used = (
            sum(leaves(node, i) for i in range(4)),
            sum(edge(node, i) != NONE for i in range(4)),
        )
        return (degree(node, (0, 0)) > 2) & (used > 0) & ((out != 1) | (used == out))

    def turns_back(node: Node) -> Value:
        wrong = []
        for i, step in enumerate(STEPS):
            ahead = where(degree(node, step) > 2, node.label[step], 0) | 1 << i
            unrecorded = (degree(node, (0, 0)) > 2) & (node.label != ahead)
            wrong.append(leaves(node, i) & ((ahead & ahead >> 1 & 5 != 0) | unrecorded))
        return maximum(wrong)

    return [
        ("an edge is not in the grid, or has no such label", off_grid),
        ("a path ends or forks away from corners and broken nodes", loose_end),
        ("a path turns back, or its directions are misrecorded", turns_back),
        (
            "the corner is on no path",
            lambda node: (
                (degree(node, (0, 0)) == 2) & ~maximum(edge(node, i) != NONE for i in range(4))
            ),
        ),
    ]


def corners_method(mask: Array) -> Method:
    nodes = int(np.count_nonzero(mask))
    # An intact quadrant of this radius would have more than all the nodes (Proposition 28).
    wait = math.isqrt(2 * nodes) + 1

    def run(torus: Torus) -> None:
        torus["mask"] = mask
        scratch = {
            "kind": "u1",
            "way": "u1",
            "ahead": "u1",
            "out": "u1",
            "along_side": "?",
            "reached": "?",
        }
        scratch |= {f"heard{i}": "?" for i in range(4)} | {
            f"end{i}": torus.fields["id"].str for i in range(4)
        }
        for name, dtype in (scratch | dict.fromkeys(OUTPUTS, "u1")).items():
            torus.add(name, dtype)
        look = {"only": "mask", "blank": "no node"}
        with torus.stage("search"):
            torus.show(
                "reached",
                "Word spreads from the corners and broken nodes, until each corner has heard of one.",
                **look,
            )
            torus.step(_kind)
            torus.step(_spread, wait)
        with torus.stage("paths"):
            torus.show(
                "reached",
                "Paths grow from the corners, towards what they have heard of.",
                highlight="out",
                highlighted="on a path",
                **look,
            )
            torus.step(_start)
            torus.step(_pass_on, wait)
            torus.step(_output)
        torus.discard(*scratch.keys() - {"kind"})

    return Method(
        name="corner-coordination",
        title="corner coordination",
        run=run,
        round_bound=2 * wait + 3,
        footprint=holds(9, 24),
        settings=CornersSettings(nodes),
        frame_spacing=max(1, wait // 50),
        outputs=OUTPUTS,
        verify=lambda torus: judge(torus, corner_checks()),
        inputs={"mask": mask},
    )
