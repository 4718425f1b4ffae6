"""Splitting a stencil of radius r into r stencils of radius 1, as the LOCAL model would run it.

Round j hands every needed value from distance j one step nearer, into a plane of the field's relay.
The last round computes the rule from the relays of the adjacent nodes.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridca.engine.tracing import Name, Read, Stencil, Store, read_value
from gridca.support.arrays import Offset
from gridca.support.geometry import along, length, subtract


def _first_step(offset: Offset) -> Offset:
    """The step to the neighbour that passes on the value at `offset`."""
    # The longest axis goes first, as its planes are then shared most.
    axis = max(range(len(offset)), key=lambda i: abs(offset[i]))
    return along(len(offset), axis, int(np.sign(offset[axis])))


def split_into_rounds(
    stencil: Stencil, dtypes: Mapping[str, np.dtype[Any]]
) -> tuple[list[Stencil], dict[tuple[str], int]]:
    """The radius-1 stencils in order, and the number of planes in each relay."""
    if stencil.radius <= 1:
        return [stencil], {}
    planes: dict[str, dict[Offset, int]] = {}
    routes = {}
    for read in stencil.reads:
        if max(map(length, read.offsets)) > 1:
            name = str(read.name)
            held = planes.setdefault(name, {})
            steps = tuple(map(_first_step, read.offsets))
            rests = list(map(subtract, read.offsets, steps))
            for rest in rests:
                while rest not in held:
                    held[rest] = len(held)
                    if length(rest) > 1:
                        rest = subtract(rest, _first_step(rest))
            routes[read] = Read((name,), steps, tuple(held[rest] for rest in rests))

    rounds: list[list[Store]] = [[] for _ in range(stencil.radius - 1)]
    for name, held in planes.items():
        for offset, plane in held.items():
            step = _first_step(offset)
            source: Name = name if length(offset) <= 1 else (name,)
            source_plane = 0 if length(offset) <= 1 else held[subtract(offset, step)]
            value = read_value(Read(source, (step,), (source_plane,)), dtypes[name])
            rounds[max(length(offset), 1) - 1].append(Store((name,), plane, value))
    stencils = [*(Stencil(tuple(stores)) for stores in rounds), Stencil(stencil.stores, routes=routes)]
    return stencils, {(name,): len(held) for name, held in planes.items()}
