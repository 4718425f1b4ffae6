"""Spreading a minimum or an OR over a ball, without touching its whole area at every node."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridca.engine import Changes, Node, Rule, Torus, Value
from gridca.engine.tracing.ops import minimum, where
from gridca.support.arrays import Offset
from gridca.support.geometry import Cross, Power, along, box, neighbours

Combine = Callable[[Iterable[Value]], Value]
Finish = Callable[[Node, Value], Changes]


def hops(power: Power, stepwise: bool) -> list[list[Offset]]:
    """Small sets of offsets whose sum is exactly the ball, and whose radii add up to the ball's.

    Stepwise, each has radius 1. Otherwise they grow geometrically, so there are O(d log k) of them.
    """
    d, here = power.d, (0,) * power.d

    def strides(distance: int, longest: Callable[[int], int]) -> list[int]:
        """`longest` gives the longest stride that leaves no hole, for the distance reached so far."""
        found, reached = [], 0
        while reached < distance:
            found.append(1 if stepwise else min(longest(reached), distance - reached))
            reached += found[-1]
        return found

    if power.norm == "l1" and d > 1:
        return [
            [here, *neighbours(d, s)]
            for s in strides(power.k, lambda reached: max(1, reached // (d - 1)))
        ]
    lines = [
        (axis, s)
        for axis, r in enumerate(power.radii)
        for s in strides(r, lambda reached: 2 * reached + 1)
    ]
    return [[here, along(d, axis, s), along(d, axis, -s)] for axis, s in lines] or [[here]]


def _repeats(passes: list[list[Offset]]) -> Iterator[tuple[list[Offset], int]]:
    return ((offsets, len(list(run))) for offsets, run in itertools.groupby(passes))


def flood(
    torus: Torus, power: Power, source: str, carrier: str, combine: Combine, finish: Finish
) -> None:
    """Combine `source` over each ball, by way of the field `carrier`, and store `finish(node, result)`."""
    if isinstance(power, Cross):
        return _flood_cross(torus, power, source, carrier, combine, finish)
    passes = hops(power, torus.stepwise)

    def spread(field: str, offsets: list[Offset], last: bool) -> Rule:
        def rule(node: Node) -> Changes:
            result = combine(node[field][offset] for offset in offsets)
            return finish(node, result) if last else {carrier: result}

        return rule

    torus.step(spread(source, passes[0], len(passes) == 1))
    for offsets, times in _repeats(passes[1:-1]):
        torus.step(spread(carrier, offsets, False), times)
    if len(passes) > 1:
        torus.step(spread(carrier, passes[-1], True))


def flood_along(torus: Torus, axes: Mapping[str, int], distance: int, combine: Combine) -> None:
    """Combine each field over that distance both ways along its own axis, all in the same rounds."""

    def spread(steps: list[Offset], node: Node) -> Changes:
        d = len(torus.shape)
        return {
            name: combine(node[name][along(d, axis, s)] for (s,) in steps)
            for name, axis in axes.items()
        }

    for steps, times in _repeats(hops(box([distance]), torus.stepwise)) if distance else ():
        torus.step(functools.partial(spread, steps), times)


def _flood_cross(
    torus: Torus, power: Cross, source: str, carrier: str, combine: Combine, finish: Finish
) -> None:
    """The square in the middle comes first, and then both arms at once."""
    arms = {carrier: 0, "level arm": 1}
    torus.add("level arm", torus.fields[carrier])
    flood(
        torus,
        box([power.thick] * 2),
        source,
        carrier,
        combine,
        lambda node, value: dict.fromkeys(arms, value),
    )
    shorter = min(power.radii)
    flood_along(torus, arms, shorter - power.thick, combine)
    flood_along(
        torus,
        {arm: a for arm, a in arms.items() if power.radii[a] > shorter},
        power.k - shorter,
        combine,
    )
    torus.step(lambda node: finish(node, combine(node[arm] for arm in arms)))
    del torus["level arm"]


class OffsetCode:
    """An offset within a ball as one number, with a group of bits for each axis. From `none` up, there is none."""

    def __init__(self, power: Power) -> None:
        self._radii = power.radii
        self._widths = [(2 * r).bit_length() for r in self._radii]
        self._shifts = [sum(self._widths[axis + 1 :]) for axis in range(power.d)]
        self.none = 1 << sum(self._widths)
        self.dtype = np.min_scalar_type(4 * self.none - 1)

    def difference(self, offset: Sequence[Any]) -> Any:
        return sum(step << shift for step, shift in zip(offset, self._shifts, strict=True))

    def encode(self, offset: Sequence[Any]) -> Any:
        return self.difference([step + r for step, r in zip(offset, self._radii, strict=True)])

    def decode(self, code: Value) -> list[Value]:
        parts = zip(self._shifts, self._widths, self._radii, strict=True)
        return [(code >> shift & (1 << width) - 1) - r for shift, width, r in parts]


def locate(torus: Torus, power: Power, source: str, target: str) -> OffsetCode:
    """Set `target` to the least offset in the ball at which the field `source` is set. Costs the ball's radius."""
    code = OffsetCode(power)

    mask = int(np.iinfo(code.dtype).max)

    def spread(offsets: list[Offset], node: Node, **added: Value) -> Changes:
        # Hops add up to less than `none`, so "none" cannot drift down to an offset.
        offers = (
            node[target][offset] + more & mask
            for offset, more in zip(offsets, added.values(), strict=True)
        )
        return {target: minimum(offers)}

    torus.add(target, code.dtype)
    torus.step(
        lambda node: {target: where(node[source], code.encode((0,) * power.d), 2 * code.none)}
    )
    for offsets, times in _repeats(hops(power, torus.stepwise)):
        added = {
            f"hop{i}": code.dtype.type(code.difference(offset) & mask)
            for i, offset in enumerate(offsets)
        }
        torus.step(functools.partial(spread, offsets), times, **added)
    return code


def flood_least(
    torus: Torus,
    power: Power,
    source: str,
    among: str,
    carrier: str,
    finish: Callable[[Node, Value, Value], Changes],
) -> None:
    """Store `finish(node, least, is_own)`, where `least` is the smallest `source` in the ball.

    `is_own` says whether the node itself holds that value. Of several holders, the one that counts is at the greatest
    offset at which the field `among` is set. This takes the same rounds as `flood`.
    """
    code, way_back = OffsetCode(power), "way from the least"
    here = code.encode((0,) * power.d)
    mask = int(np.iinfo(code.dtype).max)
    passes = hops(power, torus.stepwise)

    def spread(field: str, offsets: list[Offset], last: bool, node: Node) -> Changes:
        least = minimum(node[field][offset] for offset in offsets)
        ways = []
        for offset in offsets:
            way = node[way_back][offset] - code.difference(offset) & mask
            ways.append(where(node[field][offset] == least, way, mask))
        if last:
            return finish(node, least, minimum(ways) == here)
        return {carrier: least, way_back: minimum(ways)}

    torus.add(way_back, code.dtype)
    torus.step(lambda node: {way_back: where(node[among], here, 2 * code.none)})
    for number, offsets in enumerate(passes, 1):
        torus.step(
            functools.partial(
                spread, source if number == 1 else carrier, offsets, number == len(passes)
            )
        )
    del torus[way_back]


def measure(torus: Torus, source: str, targets: Mapping[str, Offset], farthest: int) -> None:
    """Set each target to the distance to `source` along its unit step, or to more than `farthest` if none is seen."""
    measure_each(
        torus, {name: (source, step) for name, step in targets.items()}, farthest, farthest + 1
    )


def measure_each(
    torus: Torus, targets: Mapping[str, tuple[str, Offset]], farthest: int, top: int
) -> None:
    """`measure`, with a source for each target. The targets can hold numbers up to `top`."""

    def look(stride: int, times: int = 1) -> None:
        far = {name: tuple(stride * x for x in step) for name, (_, step) in targets.items()}

        def rule(node: Node, added: Value) -> Changes:
            return {name: minimum(node[name], node[name][far[name]] + added) for name in targets}

        torus.step(rule, times, added=np.min_scalar_type(farthest).type(stride))

    for name in targets:
        torus.add(name, np.min_scalar_type(top))
    torus.step(
        lambda node: {
            name: where(node[source], 0, farthest + 1) for name, (source, _) in targets.items()
        }
    )
    if torus.stepwise:
        return look(1, farthest)
    reached = 0
    while reached < farthest:
        look(stride := min(reached + 1, farthest - reached))
        reached += stride
