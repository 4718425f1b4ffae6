"""Rules with very many offsets, against the NumPy interpreter."""

import operator
import random
from functools import reduce

import numpy as np
import pytest
from random_rules import expression, same_state, small_torus

from gridca import Torus, ops
from gridca.engine import parts_of
from gridca.engine.passes.rolling import roll_up

SQUARE = [(dy, dx) for dy in range(-6, 7) for dx in range(-6, 7)]
DISC = [(dy, dx) for dy, dx in SQUARE if dy * dy + dx * dx <= 36]


def twice(node):
    mean = sum(node.a[o] for o in DISC) // len(DISC)
    return {"out": sum(node.a[o] > mean for o in SQUARE), "a": mean}


def then_a_loop(node):
    total = sum(node.c[o] for o in DISC)
    return {"out": ops.first(30, lambda i: i * i > total)}


RULES = {
    "in place": lambda node: {"a": sum(node.a[o] for o in SQUARE) % 5, "c": node.a},
    "weights": lambda node: {"out": sum((3 * dy - dx) * node.a[dy, dx] for dy, dx in SQUARE)},
    "by rows": lambda node: {
        "out": sum(sum(node.c[dy, dx] for dx in range(-4, 9)) for dy in range(-9, 3))
    },
    "minus": lambda node: {
        "out": reduce(operator.sub, (node.c[o] for o in DISC)) - sum(node.b[o] for o in SQUARE)
    },
    "masked": lambda node: {
        "out": (sum(node.c[o] * 99 for o in DISC) & 255) + sum(node.c[o] for o in SQUARE)
    },
    "least": lambda node: {
        "out": ops.minimum(9, *(node.a[o] * 3 - node.c[o] + abs(o[0]) for o in DISC))
    },
    "any": lambda node: {
        "b": ~ops.maximum((node.a[o] > 9) & node.b[o] & (node.c[o] == node.c) for o in DISC)
    },
    "parity": lambda node: {"out": reduce(operator.xor, (node.c[o] - 1 for o in SQUARE))},
    "twice": twice,
    "then a loop": then_a_loop,
}


def check(rule, backend, seed=0, shapes=((1, 1), (4, 3), (15, 70))):
    """The rule as `roll_up` leaves it, after checking that the backend agrees with NumPy on it."""
    for shape in shapes:
        rolled, plain = (small_torus(seed, shape, on) for on in (backend, "numpy"))
        for torus in (rolled, plain):
            torus.add("out", np.int64)
            torus.step(rule, 2)
        assert same_state(rolled, plain), shape
    return roll_up(parts_of(plain).tracer.rule(rule, {}), "unused")


@pytest.mark.many_kernels
@pytest.mark.parametrize("name", RULES)
def test_rolled_rules_agree_with_the_interpreter(backend, name):
    assert check(RULES[name], backend).loops


@pytest.mark.many_kernels
@pytest.mark.parametrize("seed", range(6))
def test_random_terms(backend, seed):
    folds = [operator.add, ops.minimum, operator.xor, ops.maximum, operator.or_, operator.sub]

    def term(node, offset):
        def leaf(rng):
            reads = [node.a[offset], node.b[offset], node.c[offset], node.c]
            return rng.choice([*reads, node.c[offset] + abs(offset[1]) + 2])

        return (expression(random.Random(seed), leaf, 2) + node.c[offset]) >> 1

    def rule(node):
        return {"out": reduce(folds[seed], (term(node, offset) for offset in SQUARE))}

    rule.__module__ = "gridca.tests"  # its generator only shapes the rule
    assert check(rule, backend, seed).loops


def test_the_source_does_not_grow_with_the_radius(opencl):
    start = np.random.default_rng(0).integers(256, size=(37, 120), dtype=np.uint8)
    span = range(-50, 51)
    offsets = [(dy, dx) for dy in span for dx in span if dy * dy + dx * dx <= 2500]
    torus = Torus(start.shape, backend=opencl)
    torus["a"] = start
    torus.add("total", np.uint32)

    def rule(node):
        return {"total": sum(node.a[offset] for offset in offsets)}

    loops, rest = roll_up(parts_of(torus).tracer.rule(rule, {}), "unused")
    assert len(loops) == 1
    assert len(loops[0].values) + len(rest.values) < 20
    torus.step(rule)
    assert torus.rounds == 70
    expected = sum(np.roll(start.astype(int), (-dy, -dx), (0, 1)) for dy, dx in offsets)
    assert np.array_equal(torus["total"], expected)


@pytest.mark.parametrize(
    "shape, offsets",
    [((301,), [(x,) for x in range(-70, 9)]), ((3, 5, 6), list(np.ndindex(5, 4, 4)))],
)
def test_a_count_and_other_dimensions(backend, shape, offsets):
    def has_even_sum(node):
        return sum(node.c[offset] for offset in offsets) % 2 == 0

    rolled, plain = (small_torus(1, shape, on) for on in (backend, "numpy"))
    assert rolled.count(has_even_sum) == plain.count(has_even_sum) > 0


@pytest.mark.slow
def test_terms_that_are_deeper_than_pythons_stack(opencl):
    def deep(value):
        for _ in range(400):
            value = (value * 5 + 1) & 63
        return value

    def rule(node):
        return {"out": sum(deep(node.c[o]) for o in SQUARE[:70])}

    assert check(rule, opencl, shapes=[(4, 3)]).loops
