"""The catalogue's families: colourings of other lattices, homomorphisms and tilings, as problem files."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gridca.problems.formats.lists.graph import Graph
from gridca.problems.formats.lists.wang_tiles import Tiles
from gridca.problems.formats.places import offset_name
from gridca.problems.formats.toml_format import MAX_RULES
from gridca.problems.model import MAX_LABELS, MAX_OFFSET
from gridca.support.arrays import Offset, whole_number
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import add, along, neighbours
from gridca.support.pasted_lists import split_list

Document = dict[str, Any]


def colours(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text.strip()):
        raise InputError(f"the number of colours must be a whole number, not {text[:40]!r}")
    return whole_number("the number of colours", int(text), 1, MAX_LABELS)


def next_nodes(d: int) -> list[str]:
    return [offset_name(step) for step in neighbours(d)[::2]]


def _differing(name: str, text: str, d: int, moves: Sequence[Sequence[Offset]]) -> Document:
    """Two nodes differ if one reaches the other by taking at most one step from each list."""
    reached = {origin := (0,) * d}
    for steps in moves:
        reached |= {add(offset, step) for offset in reached for step in steps}
        if len(reached) > 2 * MAX_RULES + 1:
            raise TooLargeError(
                f"a node would have to differ from more than the limit of {2 * MAX_RULES} others"
            )
    others = sorted(offset for offset in reached if offset > origin)
    rules = [
        {"name": "colours differ", "cells": ["X", offset_name(offset)], "different": True}
        for offset in others
    ]
    return {"name": f"{name}-colouring:{colours(text)}", "nodes": colours(text), "rule": rules}


def king_colouring(text: str, d: int) -> Document:
    return _differing("king", text, d, [[along(d, axis), along(d, axis, -1)] for axis in range(d)])


def triangular_colouring(text: str, d: int) -> Document:
    return _differing("triangular", text, d, [[(0, 1), (1, 0), (1, 1)]])


def distance_colouring(text: str, d: int) -> Document:
    k = whole_number("the distance", int(text.partition("-")[0]), 1, MAX_OFFSET)
    return _differing(f"distance-{k}", text.partition(":")[2], d, [neighbours(d)] * k)


def defective_colouring(text: str, d: int) -> Document:
    defect, count = (
        whole_number("the defect", int(text.partition("-")[0]), 0, 2 * d),
        colours(text.partition(":")[2]),
    )
    rules = [
        {
            "name": "few alike",
            "when": {"X": colour},
            "cells": "neighbours",
            "count": colour,
            "at_most": defect,
        }
        for colour in range(count)
    ]
    return {"name": f"{defect}-defective-colouring:{count}", "nodes": count, "rule": rules}


def homomorphism(graph: Graph, d: int) -> Document:
    nodes, adjacent = graph.labels, defaultdict(set)
    for a, b in graph.edges:
        adjacent[a].add(b)
        adjacent[b].add(a)
    pairs = [[node, sorted(adjacent[node])] for node in nodes if node in adjacent]
    rules = [
        {"name": "an edge of the graph", "cells": ["X", step], "allow": pairs}
        for step in next_nodes(d)
    ]
    return {"name": f"hom:{graph.inline}", "nodes": nodes, "rule": rules}


def _box(item: str, d: int) -> Offset:
    if not re.fullmatch(r"[1-9]\d{0,3}(x[1-9]\d{0,3})*", item):
        raise InputError(f"a rectangle is its rows by its columns, such as 2x3, not {item[:40]!r}")
    if len(sides := tuple(map(int, item.split("x")))) != d:
        raise InputError(
            f"{item[:40]} has {len(sides)} sides, but the dimension is {d}; give that with -d"
        )
    return sides


def tiling(text: str, d: int) -> Document:
    """A label is a rectangle and the node's place in it."""
    items = split_list(re.sub(r"\s?[x\u00d7]\s?", "x", text.lower())) or [""]
    boxes = sorted({_box(item, d) for item in items})
    if sum(map(math.prod, boxes)) > MAX_LABELS:
        raise TooLargeError(f"the rectangles have more than the limit of {MAX_LABELS} nodes in all")
    names = {
        (box, place): f"{'x'.join(map(str, box))}/{'.'.join(map(str, place))}"
        for box in boxes
        for place in itertools.product(*map(range, box))
    }
    rules = []
    for axis in reversed(range(d)):
        step = along(d, axis)
        ends = [name for (box, place), name in names.items() if place[axis] == box[axis] - 1]
        starts = [name for (_, place), name in names.items() if place[axis] == 0]
        inner = [
            [name, names[key]]
            for (box, place), name in names.items()
            if (key := (box, add(place, step))) in names
        ]
        rules.append(
            {
                "name": "rectangles fit",
                "cells": ["X", offset_name(step)],
                "allow": [*inner, [ends, starts]],
            }
        )
    listed = ",".join("x".join(map(str, box)) for box in boxes)
    return {"name": f"tiling:{listed}", "nodes": list(names.values()), "rule": rules}


def wang_tiles(listed: Tiles, d: int) -> Document:
    """A label is a tile's place in the list."""
    tiles = listed.tiles
    rules = []
    for step, mine, theirs in (("E", 1, 3), ("N", 0, 2)):
        meeting: dict[str, list[list[int]]] = defaultdict(lambda: [[], []])
        for number, tile in enumerate(tiles):
            meeting[tile[mine]][0].append(number)
            meeting[tile[theirs]][1].append(number)
        rules.append(
            {
                "name": "colours match",
                "cells": ["X", step],
                "allow": list(filter(all, meeting.values())),
            }
        )
    return {"name": f"wang:{listed.inline}", "nodes": len(tiles), "rule": rules}
