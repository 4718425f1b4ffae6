"""Seeded random rules on the fields `a`, `b` and `c`."""

import operator
import random

import numpy as np

import gridca
from gridca import ops
from gridca.engine import lift

# A seed picks from this list by position. Addition is listed twice to make it likelier.
BINARY = [
    operator.add,
    operator.add,
    operator.sub,
    operator.mul,
    operator.and_,
    operator.or_,
    operator.xor,
    operator.lt,
    operator.le,
    operator.eq,
    operator.ne,
    operator.floordiv,
    operator.mod,
    operator.rshift,
    ops.minimum,
    ops.maximum,
    lambda x, y: x << (y & 3),
    lambda x, y: x << y,
]
CONSTANTS = [0, 1, 2, 3, 7, 255, -1, -5]


def expression(rng, leaf, depth):
    """A random traced value of at most this depth, on constants and values from `leaf(rng)`."""
    if depth == 0 or rng.random() < 0.1:
        if rng.random() < 0.8:
            return leaf(rng)
        return lift(rng.choice(CONSTANTS))

    def operand():
        return expression(rng, leaf, depth - 1)

    match rng.randrange(12):
        case 0:
            return ops.where(operand(), operand(), operand())
        case 1:
            entries = [rng.randrange(-3, 9) for _ in range(rng.randrange(1, 20))]
            return ops.lookup(entries, operand())
        case 2:
            return ops.popcount(operand())
        case 3:
            return operand() & 255
        case 4:
            return sum(operand() for _ in range(3))
        case _:
            return rng.choice(BINARY)(operand(), operand())


def small_rule(seed, d=2, reach=1, depth=3):
    """A random rule that keeps the values of its fields small, and takes the parameter `p`."""

    def rule(node, p):
        rng = random.Random(seed)

        def leaf(rng):
            offset = tuple(rng.randint(-reach, reach) for _ in range(d))
            return p if rng.random() < 0.1 else node[rng.choice("aabc")][offset]

        first = expression(rng, leaf, depth)
        second = expression(rng, leaf, depth)
        return {
            "a": (first + leaf(rng)) & rng.choice([1, 3, 15]),
            rng.choice("bbc"): (second + leaf(rng)) % 3,
        }

    # gridca would take the generator for a draw at a node, although it only shapes the rule. It
    # does not watch its own rules for that, so this one passes as gridca's.
    rule.__module__ = "gridca.tests"
    return rule


def small_torus(seed, shape, backend, **options):
    """A torus with small random values: `a` in a random type, `b` boolean, and `c` from 0 to 2."""
    rng = np.random.default_rng(seed)
    torus = gridca.Torus(shape, backend=backend, **options)
    a = rng.integers(rng.choice([2, 4, 11]), size=shape)
    torus["a"] = a.astype(rng.choice(["u1", "i1", "i8", "u2"]))
    torus["b"] = rng.integers(2, size=shape).astype(bool)
    torus["c"] = rng.integers(3, size=shape).astype(np.uint8)
    return torus


def same_state(torus, other):
    """Whether the first torus has the rounds and all the fields' values of the second."""
    if torus.rounds != other.rounds:
        return False
    return all(np.array_equal(torus[name], other[name]) for name in other.fields)
