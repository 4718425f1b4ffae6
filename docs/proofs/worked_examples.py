"""The worked examples of the pages in this folder. scripts/proof_figures.py draws them.

The flux is a certificate that `gridca.check` confirms, laid over a colouring that `gridca.verify`
confirms. The cut and the streets start from the anchors of a real run, and follow the steps of
docs/proofs/patchworks.md. `require_same_labels` then holds them to the labels of that run.
Positions are (x, y), and arrays are indexed [y, x].
"""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import gridca

# The flux of 3-colouring

COLOURS = range(3)
FLUX_SIDE = 7
FLUX_SEED = 0
Y_AXIS, X_AXIS = 0, 1  # as a certificate numbers them

Row = tuple[int, ...]


def flux_certificate() -> dict[str, Any]:
    """The proof that docs/proofs/flux.md gives for 3-colouring, as a confirmed certificate."""
    faces = [list(face) for face in itertools.permutations(COLOURS, 2)]
    descents = [face for face in faces if face[1] < face[0]]
    found = gridca.classify("3-colouring").certificate
    certificate = {key: found[key] for key in ("format", "version", "problem", "solution")}
    certificate |= {
        "claim": "global",
        "argument": "cases",
        "cells": [[[y, x], -1] for y in (0, 1) for x in (0, 1)],
        "exclusions": [],
        "tree": {
            "step": "flux",
            "along": X_AXIS,
            "across": Y_AXIS,
            "weights": [[[face, sign] for face in descents] for sign in (1, -1)],
            "floor": 0,
            # A face along x weighs its southern colour, or minus that for the upper bound.
            "bounds": [
                {"factor": 3, "weights": [[], [[face, sign * face[0]] for face in faces]]}
                for sign in (1, -1)
            ],
            "cases": [{"step": "empty"}, {"step": "empty"}],
        },
    }
    checked = gridca.check(certificate, "3-colouring")
    assert checked.valid, checked.reason
    return certificate


def face_weights(certificate: dict[str, Any], axis: int) -> dict[Row, int]:
    """The flux's weight for every face along an axis."""
    listed = {tuple(face): weight for face, weight in certificate["tree"]["weights"][axis]}
    return {face: listed.get(face, 0) for face in itertools.permutations(COLOURS, 2)}


def steps_of(row: Row) -> list[Row]:
    """Each node's colour and the next one to its east, around the torus."""
    return list(itertools.pairwise((*row, row[0])))


def proper_rows(length: int) -> list[Row]:
    """Every 3-colouring of a cycle."""
    rows = itertools.product(COLOURS, repeat=length)
    return [row for row in rows if all(west != east for west, east in steps_of(row))]


def can_stack(south: Row, north: Row) -> bool:
    return all(below != above for below, above in zip(south, north, strict=True))


def proper_squares() -> list[tuple[Row, Row]]:
    """The southern and the northern pair of colours of every pattern on 2 × 2 nodes."""
    pairs = list(itertools.permutations(COLOURS, 2))
    return [(south, north) for south in pairs for north in pairs if can_stack(south, north)]


def random_colouring() -> list[Row]:
    """A verified 3-colouring of the example's torus, as rows from south to north."""
    generator = random.Random(FLUX_SEED)
    choices = proper_rows(FLUX_SIDE)
    while True:
        rows = [generator.choice(choices)]
        while len(rows) < FLUX_SIDE:
            rows.append(generator.choice([row for row in choices if can_stack(rows[-1], row)]))
        if can_stack(rows[-1], rows[0]) and len(set(rows)) == FLUX_SIDE:
            assert gridca.verify("3-colouring", np.array(rows), backend="numpy").valid
            return rows


def row_total(row: Row, weights: dict[Row, int]) -> int:
    return sum(weights[step] for step in steps_of(row))


def possible_totals(weights: dict[Row, int]) -> list[int]:
    """The totals that the rows of the example's length can have."""
    return sorted({row_total(row, weights) for row in proper_rows(FLUX_SIDE)})


# The cut of a patchwork

CUT_SIDE = 240
CUT_SEED = 117  # it gives a short street with a swap and a leftover p
EXAMPLE_ANCHOR = 7  # its place in the order row by row

P, Q = 2, 3  # the lengths of the strips; r is 1
STAGES = max((P + Q) // 2, Q - 1)  # S
HALF_STREET = STAGES * P  # T
LEAST_SIDE = 2 * HALF_STREET + (P - 1) * Q + (Q - 1) * P  # D
SPACING = 6 * LEAST_SIDE  # H, as by default

Point = tuple[int, int]


class Line(NamedTuple):
    """A level line from its western end, or a wall from its southern end."""

    x: int
    y: int
    length: int


class Box(NamedTuple):
    """A rectangle, by its south-western corner."""

    x: int
    y: int
    width: int
    height: int

    def mirrored(self) -> "Box":
        """The rectangle with x and y exchanged."""
        return Box(self.y, self.x, self.height, self.width)


@dataclass(frozen=True)
class Cut:
    """The wall and the level line of each anchor, and the rectangles between the lines."""

    walls: dict[Point, Line]
    level_lines: dict[Point, Line]
    rectangles: list[Box]


def patchwork_run() -> gridca.Result:
    result = gridca.run("4-colouring", CUT_SIDE, method="patchwork", seed=CUT_SEED, backend="numpy")
    assert result.valid
    assert result.summary()["cut"] == [P, Q, 1]
    return result


def ahead(start: int, end: int) -> int:
    """The steps north or east from one coordinate to another. Equal ones are a whole lap apart."""
    return (end - start) % CUT_SIDE or CUT_SIDE


def lies_on(coordinate: int, start: int, length: int) -> bool:
    return (coordinate - start) % CUT_SIDE < length


def stopper_of(anchor: Point, anchors: list[Point]) -> Point:
    """The first anchor to the north that is less than D to the side."""
    x, y = anchor
    near = [other for other in anchors if lies_on(other[0], x - LEAST_SIDE + 1, 2 * LEAST_SIDE - 1)]
    return min(near, key=lambda other: ahead(y, other[1]))


def cut_of(result: gridca.Result) -> Cut:
    anchors = [(x, y) for y, x in np.argwhere(result.anchors).tolist()]
    walls = {(x, y): Line(x, y, ahead(y, stopper_of((x, y), anchors)[1])) for x, y in anchors}

    level_lines = {}
    for x, y in anchors:
        passing = [wall.x for wall in walls.values() if ahead(wall.y, y) < wall.length]
        west = min(ahead(column, x) for column in passing)
        east = min(ahead(x, column) for column in passing)
        level_lines[x, y] = Line(x - west, y, west + east)

    # Every rectangle has an anchor at one of its southern corners.
    rectangles = []
    for (x, y), line in level_lines.items():
        for west, east in itertools.pairwise((line.x, x, line.x + line.length)):
            rows = [top.y for top in level_lines.values() if lies_on(west, top.x, top.length)]
            rectangles.append(Box(west, y, east - west, min(ahead(y, row) for row in rows)))
    return Cut(walls, level_lines, rectangles)


def example_anchor(cut: Cut) -> Point:
    return list(cut.walls)[EXAMPLE_ANCHOR]


def rectangles_at(anchor: Point, cut: Cut) -> list[Box]:
    """The rectangles to the north-west and to the north-east of an anchor."""
    x, y = anchor
    return [box for box in cut.rectangles if box.y == y and x in (box.x, box.x + box.width)]


def closing_anchor(anchor: Point, cut: Cut) -> Point:
    """The anchor whose level line is the north side of this anchor's north-eastern rectangle."""
    _, box = rectangles_at(anchor, cut)
    return next(
        other
        for other, line in cut.level_lines.items()
        if line.y == box.y + box.height and lies_on(box.x, line.x, line.length)
    )


# The streets. A word is a string of the letters p and q.


class Move(NamedTuple):
    """The words on the two sides of one patch in a stage. A plain patch has equal ones."""

    before: str
    after: str


class Group(NamedTuple):
    """A stretch of a street's side: a cluster, a run or the p's that are left over."""

    kind: str
    front: str  # the letters whose q's travel to the front
    back: str = ""


class Patch(NamedTuple):
    box: Box
    move: Move
    direction: str  # "level" or "upright" in a street, and "inside" a rectangle


def length_of(word: str) -> int:
    return P * word.count("p") + Q * word.count("q")


def q_count(length: int) -> int:
    """j: the number of q's in the word of a side of this length."""
    return next(count for count in range(P) if (length - count * Q) % P == 0)


def inner_word(length: int) -> str:
    """The word of a rectangle's side, without the T nodes at each end."""
    count = q_count(length)
    return "q" * count + "p" * ((length - 2 * HALF_STREET - count * Q) // P)


def runs(length: int) -> list[Group]:
    """The runs of q p's that fit into a stretch of p's, and the p's that are left over."""
    count, left_over = divmod(length // P, Q)
    groups = [Group("run", "p" * Q)] * count
    if left_over:
        groups.append(Group("left over", "p" * left_over))
    return groups


def groups_of(sides: list[int]) -> list[Group]:
    """One long side of a street in groups, from the side lengths of the rectangles along it."""
    groups = []
    grouped = 0  # the length of the groups so far
    for start, side in zip(itertools.accumulate(sides, initial=0), sides, strict=False):
        count = q_count(side)
        before = next(s for s in range(Q) if (start - s * P) % Q == 0)
        if before:
            # e, the number of q's that travel to the front
            early = min(max(math.ceil((Q + count) / 2) - before, 0), count)
            front = "p" * before + "q" * early
            back = "q" * (count - early) + "p" * (Q - before)
            cluster = Group("cluster" if count else "run", front, back)
        else:
            cluster = Group("cluster", "q" * count)
        groups += runs(start - before * P - grouped)
        if cluster.front:
            groups.append(cluster)
        grouped = start - before * P + length_of(cluster.front + cluster.back)
    return groups + runs(sum(sides) - 2 * HALF_STREET - grouped)


def moves_on(word: str, move: Move) -> list[Move]:
    """A stage that makes this move wherever it can, and keeps the other letters."""
    stage = []
    while word:
        chosen = move if word.startswith(move.before) else Move(word[0], word[0])
        stage.append(chosen)
        word = word.removeprefix(chosen.before)
    return stage


def word_after(stage: list[Move]) -> str:
    return "".join(move.after for move in stage)


def stages_to_line(sides: list[int]) -> list[list[Move]]:
    """The S stages that lead from one long side of a street to its line."""
    stages: list[list[Move]] = [[] for _ in range(STAGES)]
    for _, front, back in groups_of(sides):
        for stage in stages[:-1]:
            front_moves = moves_on(front, Move("pq", "qp"))
            back_moves = moves_on(back, Move("qp", "pq"))
            stage += front_moves + back_moves
            front = word_after(front_moves)
            back = word_after(back_moves)
        stages[-1] += moves_on(front + back, Move("p" * Q, "q" * P))
    return stages


def sides_along(line: Line, rectangles: list[Box]) -> tuple[list[int], list[int]]:
    """The widths of the rectangles south of a level line, and of those north of it."""
    beside = [box for box in rectangles if lies_on(box.x, line.x, line.length)]
    beside.sort(key=lambda box: (box.x - line.x) % CUT_SIDE)
    south = [box.width for box in beside if (box.y + box.height) % CUT_SIDE == line.y % CUT_SIDE]
    north = [box.width for box in beside if box.y % CUT_SIDE == line.y % CUT_SIDE]
    return south, north


def street_stages(line: Line, rectangles: list[Box]) -> list[list[Move]]:
    """The 2S stages of a level line's street, from south to north."""
    south, north = sides_along(line, rectangles)
    stages = stages_to_line(south)
    for stage in reversed(stages_to_line(north)):
        stages.append([Move(move.after, move.before) for move in stage])
    return stages


def street_patches(line: Line, rectangles: list[Box]) -> Iterator[Patch]:
    for number, stage in enumerate(street_stages(line, rectangles)):
        x = line.x + HALF_STREET
        y = line.y - HALF_STREET + number * P
        for move in stage:
            yield Patch(Box(x, y, length_of(move.before), P), move, "level")
            x += length_of(move.before)


def plain_patches(rectangle: Box) -> Iterator[Patch]:
    y = rectangle.y + HALF_STREET
    for upright in inner_word(rectangle.height):
        x = rectangle.x + HALF_STREET
        for level in inner_word(rectangle.width):
            box = Box(x, y, length_of(level), length_of(upright))
            yield Patch(box, Move(level, level), "inside")
            x += box.width
        y += length_of(upright)


def all_patches(cut: Cut) -> Iterator[Patch]:
    for rectangle in cut.rectangles:
        yield from plain_patches(rectangle)
    for line in cut.level_lines.values():
        yield from street_patches(line, cut.rectangles)
    # A wall is a level line of the cut with x and y exchanged.
    mirrored = [rectangle.mirrored() for rectangle in cut.rectangles]
    for wall in cut.walls.values():
        for patch in street_patches(Line(wall.y, wall.x, wall.length), mirrored):
            yield Patch(patch.box.mirrored(), patch.move, "upright")


def require_same_labels(cut: Cut, labels: np.ndarray) -> None:
    """Assert that the patches tile the torus, and that the run labels equal patches alike."""
    cover_count = np.zeros(labels.shape, int)
    first_seen = {}
    for box, move, direction in all_patches(cut):
        # The last row and column are the margin, which the next patches repeat.
        rows = np.arange(box.y, box.y + box.height + 1) % CUT_SIDE
        columns = np.arange(box.x, box.x + box.width + 1) % CUT_SIDE
        cover_count[np.ix_(rows[:-1], columns[:-1])] += 1
        is_plain = move.before == move.after
        kind = (box.width, box.height) if is_plain else (move, direction)
        seen = labels[np.ix_(rows, columns)]
        assert np.array_equal(first_seen.setdefault(kind, seen), seen), kind
    assert (cover_count == 1).all()
