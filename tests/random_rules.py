"""Seeded random rules on the fields `a`, `b` and `c`."""

import operator
import random

import numpy as np

import gridca
from gridca import ops

BINARY = [
    operator.add,
    operator.add,
    operator.sub,
    operator.mul,
    operator.and_,
    operator.or_,
    operator.xor,
]
BINARY += [
    operator.lt,
    operator.le,
    operator.eq,
    operator.ne,
    operator.floordiv,
    operator.mod,
    operator.rshift,
]
BINARY += [ops.minimum, ops.maximum, lambda x, y: x << (y & 3), lambda x, y: x << y]


def expression(rng, leaf, depth):
    if not depth or rng.random() < 0.1:
        return (
            leaf(rng)
            if rng.random() < 0.8
            else gridca.engine.lift(rng.choice([0, 1, 2, 3, 7, 255, -1, -5]))
        )
    parts = (expression(rng, leaf, depth - 1) for _ in range(3))
    match rng.randrange(12):
        case 0:
            return ops.where(*parts)
        case 1:
            return ops.lookup(
                [rng.randrange(-3, 9) for _ in range(rng.randrange(1, 20))], next(parts)
            )
        case 2:
            return ops.popcount(next(parts))
        case 3:
            return next(parts) & 255
        case 4:
            return sum(parts)
    return rng.choice(BINARY)(next(parts), next(parts))


def small_rule(seed, d=2, reach=1, depth=3):
    """It keeps its fields small, and takes the number `p`."""

    def rule(node, p):
        rng = random.Random(seed)

        def leaf(rng):
            offset = tuple(rng.randint(-reach, reach) for _ in range(d))
            return p if rng.random() < 0.1 else node[rng.choice("aabc")][offset]

        first, second = (expression(rng, leaf, depth) for _ in range(2))
        return {
            "a": first + leaf(rng) & rng.choice([1, 3, 15]),
            rng.choice("bbc"): (second + leaf(rng)) % 3,
        }

    # A seeded generator that only shapes the rule is no draw at a node, but gridca cannot know that.
    rule.__module__ = "gridca.tests"
    return rule


def small_torus(seed, shape, backend, **options):
    rng, torus = np.random.default_rng(seed), gridca.Torus(shape, backend=backend, **options)
    torus["a"] = rng.integers(rng.choice([2, 4, 11]), size=shape).astype(
        rng.choice(["u1", "i1", "i8", "u2"])
    )
    torus["b"] = rng.integers(2, size=shape).astype(bool)
    torus["c"] = rng.integers(3, size=shape).astype(np.uint8)
    return torus


def same_state(torus, other):
    return torus.rounds == other.rounds and all(
        np.array_equal(torus[name], other[name]) for name in other.fields
    )
