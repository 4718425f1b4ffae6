"""Distance colouring (Lemma 17) and conflict colouring (Definition 6) as runs of their own."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.anchors.s_k import s_k_settings, voronoi_method
from gridca.algorithms.anchors.settings import (
    S_K_MEANINGS,
    VORONOI_MEANINGS,
    AnchorsSettings,
    starting_with_s_k,
)
from gridca.algorithms.method import Method, holds
from gridca.algorithms.paper.conflicts import CONFLICT_MEANINGS, Conflict, ConflictColouring
from gridca.algorithms.settings import Replay, RunFacts, Settings, function_not_held
from gridca.algorithms.verifier import Verdict, judge, judge_anchors
from gridca.engine import Node, Operand, Torus, Value, Workbench
from gridca.engine.tracing.ops import first, lookup, maximum, where
from gridca.engine.tracing.stencils import looping
from gridca.pictures.presentation import Presentation
from gridca.support.arrays import Array
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.files.paths import PathLike
from gridca.support.geometry import Power


@dataclass(frozen=True)
class DistanceSettings(Settings):
    cells: AnchorsSettings
    colours: int

    def presentation(self, facts: RunFacts) -> Presentation:
        from gridca.algorithms.paper import frames

        s_k = self.cells.s_k
        closing = (
            "A node's colour is its position around its anchor, "
            f"so no colour recurs within distance {s_k.k}."
        )
        return replace(
            starting_with_s_k(facts, s_k.greedy_steps, closing, VORONOI_MEANINGS),
            output_fields=("anchor", "owner", "colour"),
            paint_output=frames.colours_frame,
        )

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        s_k = self.cells.s_k
        return Replay("distance_colouring", {"k": s_k.k, "greedy_steps": s_k.greedy_steps})


@dataclass(frozen=True)
class ConflictSettings(Settings):
    k: int
    norm: str
    colours: int

    def presentation(self, facts: RunFacts) -> Presentation:
        from gridca.algorithms.paper import frames

        return replace(
            super().presentation(facts),
            meanings=S_K_MEANINGS | CONFLICT_MEANINGS,
            output_fields=("anchor", "colour"),
            paint_output=frames.colours_frame,
        )

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        raise function_not_held()


def distance_method(d: int, k: int, greedy_steps: int | None) -> Method:
    """A node's colour is its position in its Voronoi cell. Equal colours are as far apart as two anchors."""
    power = Power(d, k, "linf")
    base = 2 * power.k + 1
    weights = [base**i for i in reversed(range(d))]

    def colour(torus: Torus) -> None:
        torus.add("colour", np.min_scalar_type(base**d))
        torus.step(lambda node: {"colour": node.cell % base**d})

    def astray(node: Node) -> Value:
        position, wrong = [node.colour // w % base - k for w in weights], node.colour >= base**d
        for signs in itertools.product((-1, 0, 1), repeat=d):
            other = maximum(
                (x > 0) - (x < 0) != sign for x, sign in zip(position, signs, strict=True)
            )
            nearer = node.colour[tuple(-sign for sign in signs)] + int(np.dot(signs, weights))
            wrong |= ~other & (nearer != node.colour)
        return wrong | (node.anchor != (node.colour == power.k * sum(weights)))

    def verify(torus: Torus) -> Verdict:
        """Colours that count the way to nodes more than k apart are a distance colouring, at a cost of 3^d reads."""
        verdict = judge(torus, [("the colour does not count the way to an anchor", astray)])
        return judge_anchors(torus, power) if verdict.valid else verdict

    cells = AnchorsSettings(s_k_settings(power, greedy_steps), voronoi=True)
    return voronoi_method(power, greedy_steps).then(
        colour,
        0,
        holds(1, 0),
        name="distance-colouring",
        title=f"distance-{k} colouring",
        settings=DistanceSettings(cells, colours=base**d),
        region=str(max(64, 4 * k)),
        frame_spacing=1 if k <= 8 else k,
        outputs=("colour",),
        verify=verify,
    )


def conflict_method(
    power: Power,
    colours: int,
    conflict: Conflict,
    members: Array,
    lists: Array | None,
    spacing: int,
) -> Method:
    """Labels are the members' colours, and `colours` at the other nodes."""
    colouring = ConflictColouring(power.radii, [spacing] * power.d, colours, None)

    def from_either_end(mine: Value, theirs: Value, offset: Sequence[Value]) -> Value:
        seen = (
            conflict(mine, theirs, tuple(offset)),
            conflict(theirs, mine, tuple(-x for x in offset)),
        )
        near = power.norm == "linf" or sum(map(abs, offset)) <= power.k
        return maximum(value != 0 for value in seen) & near

    def listed(node: Node, colour: Value) -> Operand:
        return lists is None or node.lists >> colour & 1 != 0

    def run(torus: Torus) -> None:
        torus["member"] = members
        if spacing:
            crowding = Torus(torus.shape, backend=Workbench(torus).backend)
            crowding["anchor"] = members
            if judge_anchors(crowding, Power(power.d, spacing, "linf"), maximal=False).violations:
                raise InputError(f"some members are within the spacing {spacing} of each other")
        if lists is not None:
            torus["lists"] = lists @ (np.uint64(1) << np.arange(colours, dtype=np.uint64))
        if failed := colouring.run(torus, from_either_end, "choose", listed):
            raise NoAlgorithmError(
                f"{failed} members found no free colour; the lists are too short for these conflicts"
            )
        torus.add("colour", np.min_scalar_type(colours))
        torus.step(lambda node: {"colour": where(node.member, node.choice - 1, colours)})

    def clashes(node: Node) -> Value:
        ball = power.offsets()

        def at(turn: Value) -> Value:
            other, offset = (
                looping(node, ball, turn),
                tuple(lookup(steps, turn) for steps in np.transpose(ball)),
            )
            return other.member & (conflict(node.colour, other.colour, offset) != 0)

        return first(len(ball), at, node.member) < len(ball)

    def unlisted(node: Node) -> Value:
        return node.member & ~((node.colour < colours) & listed(node, node.colour))

    checks = [("the colour is in conflict", clashes), ("the colour is not on the list", unlisted)]
    return Method(
        name="conflict-colouring",
        title="conflict colouring",
        run=run,
        round_bound=colouring.round_bound(members.shape),
        least_shape=max(2 * power.k, spacing) + 1,
        footprint=holds(6, 18),
        settings=ConflictSettings(power.k, power.norm, colours),
        frame_spacing=2 * power.radius,
        outputs=("colour",),
        verify=lambda torus: judge(torus, checks),
        inputs={} if members.all() and lists is None else {"members": members},
    )
