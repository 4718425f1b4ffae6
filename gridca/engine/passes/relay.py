"""Splitting a stencil of radius r into r stencils of radius 1, as the LOCAL model would run it.

Round j hands every needed value from distance j one step nearer, into a plane of the field's relay.
The last round computes the rule from the relays of the adjacent nodes.
"""

from collections.abc import Mapping

import numpy as np

from gridca.engine.tracing.stencils import Name, Read, Stencil, Store, read_value
from gridca.support.arrays import DType, Offset
from gridca.support.geometry import along, length, subtract

_LONG = 8


def _first_step(offset: Offset) -> Offset:
    """The step to the neighbour that passes on the value at `offset`."""
    # The longest axis goes first, as its planes are then shared most.
    axis = max(range(len(offset)), key=lambda i: abs(offset[i]))
    return along(len(offset), axis, int(np.sign(offset[axis])))


def _conveyor(
    stencil: Stencil, dtypes: Mapping[str, DType]
) -> tuple[list[Stencil], dict[tuple[str], int]]:
    """For long reads: one plane for each offset, which moves a step each round. Runs of rounds share a kernel."""
    planes: dict[str, dict[Offset, int]] = {}
    routes = {}
    for read in stencil.reads:
        if max(map(length, read.offsets)) > 1:
            held = planes.setdefault(str(read.name), {})
            places = tuple(held.setdefault(offset, len(held)) for offset in read.offsets)
            last_steps = tuple(_step_on_the_way(o, stencil.radius - 1) for o in read.offsets)
            routes[read] = Read((str(read.name),), last_steps, places)
    places_of = [
        (name, offset, plane) for name, held in planes.items() for offset, plane in held.items()
    ]
    rounds, known = [], {}
    for number in range(stencil.radius - 1):
        key = number == 0, tuple(_step_on_the_way(offset, number) for _, offset, _ in places_of)
        if key not in known:
            reads = [
                Read((n,), (s,), (p,)) if number else Read(n, (s,), (0,))
                for (n, _, p), s in zip(places_of, key[1], strict=True)
            ]
            stores = [
                Store((n,), p, read_value(read, dtypes[n]))
                for (n, _, p), read in zip(places_of, reads, strict=True)
            ]
            known[key] = Stencil(tuple(stores), moves_relays=True)
        rounds.append(known[key])
    return [*rounds, Stencil(stencil.stores, routes=routes)], {
        (name,): len(held) for name, held in planes.items()
    }


def _step_on_the_way(offset: Offset, number: int) -> Offset:
    """Step `number` of the path that takes the axes in turn, or no step once it has arrived."""
    for axis, distance in enumerate(offset):
        if number < abs(distance):
            return along(len(offset), axis, 1 if distance > 0 else -1)
        number -= abs(distance)
    return (0,) * len(offset)


def split_into_rounds(
    stencil: Stencil, dtypes: Mapping[str, DType]
) -> tuple[list[Stencil], dict[tuple[str], int]]:
    """The radius-1 stencils in order, and the number of planes in each relay."""
    if stencil.radius <= 1:
        return [stencil], {}
    if stencil.radius > _LONG:
        return _conveyor(stencil, dtypes)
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
    stencils = [
        *(Stencil(tuple(stores)) for stores in rounds),
        Stencil(stencil.stores, routes=routes),
    ]
    return stencils, {(name,): len(held) for name, held in planes.items()}
