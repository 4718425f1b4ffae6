"""Weights on faces, and the divergence that they give to a pattern.

A pattern's *divergence* is the weight of its high faces minus that of its low faces. On a torus,
each face is the high face of one pattern and the low face of the next, so the divergences add up
to zero. See docs/proofs/lower-bounds.md.

Weights are Python's integers, in arrays of objects, so nothing can overflow.
"""

from collections.abc import Mapping

import numpy as np

from gridca.checkers.common import require
from gridca.checkers.json_values import Pattern, read_by_pattern, write_by_pattern
from gridca.checkers.patterns import Space
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json

Weights = Mapping[Pattern, int]  # For the faces along one axis. A face that is not listed weighs 0.
Weighting = tuple[Weights, ...]  # The weights for each axis.


def read_weighting(data: Json, d: int) -> Weighting:
    return tuple(read_by_pattern(weights, Json.integer) for weights in data.items(d))


def write_weighting(weighting: Weighting) -> list[object]:
    return [write_by_pattern(weights) for weights in weighting]


def face_weights(space: Space, patterns: Array, axis: int, weights: Weights) -> tuple[Array, Array]:
    """Along one axis, the weight of each pattern's low face, and that of its high face."""
    weight_of = {space.face_of(labels): weight for labels, weight in weights.items()}
    lows, highs = space.faces(patterns, space.units[axis])
    low = np.array([weight_of.get(face, 0) for face in lows], object)
    high = np.array([weight_of.get(face, 0) for face in highs], object)
    return low, high


def divergences(space: Space, patterns: Array, weighting: Weighting) -> Array:
    """The divergence of each pattern."""
    total = np.zeros(len(patterns), object)
    for axis, weights in enumerate(weighting):
        low, high = face_weights(space, patterns, axis, weights)
        total += high - low
    return total


def without_positive(space: Space, patterns: Array, values: Array) -> Array:
    """The patterns that can occur on a torus over which their `values` add up to zero.

    No value may be negative. Nothing could then cancel a positive one, so only the patterns with
    the value 0 occur.
    """
    require((values >= 0).all(), "a pattern has a negative divergence")
    return space.trimmed(patterns[values == 0])
