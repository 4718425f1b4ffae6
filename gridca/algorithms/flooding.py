"""Spreading a minimum or an OR over a ball, without touching its whole area at every node."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.support.arrays import Offset
from gridca.support.geometry import Power, along, neighbours


def hops(power: Power, stepwise: bool) -> list[list[Offset]]:
    """Small sets of offsets whose sum is exactly the ball, and whose radii add up to the ball's.

    Stepwise, each has radius 1. Otherwise they grow geometrically, so there are O(d log k) of them.
    """
    d, here = power.d, (0,) * power.d
    strides, reached = [], 0
    while reached < power.k:
        # The longest stride that leaves no hole.
        longest = 2 * reached + 1 if power.norm == "linf" or d == 1 else max(1, reached // (d - 1))
        strides.append(1 if stepwise else min(longest, power.k - reached))
        reached += strides[-1]
    if power.norm == "l1":
        return [[here, *neighbours(d, stride)] for stride in strides]
    return [[here, along(d, axis, s), along(d, axis, -s)] for s in strides for axis in range(d)]


def flood(
    torus: Torus,
    power: Power,
    source: str,
    carrier: str,
    combine: Callable[[Iterable[Any]], Any],
    finish: Callable[[Node, Any], Mapping[str, Any]],
) -> None:
    """Combine `source` over each ball, by way of the field `carrier`, and store `finish(node, result)`."""
    passes = hops(power, torus.stepwise)

    def spread(index: int) -> Callable[[Node], Mapping[str, Any]]:
        def rule(node: Node) -> Mapping[str, Any]:
            result = combine(node[carrier if index else source][offset] for offset in passes[index])
            return finish(node, result) if index == len(passes) - 1 else {carrier: result}

        return rule

    for index in range(len(passes)):
        torus.step(spread(index))
