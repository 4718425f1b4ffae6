"""Rules with very many offsets, against the NumPy interpreter."""

import functools
import operator
import random

import numpy as np
import pytest
from random_rules import expression, same_state, small_torus

from gridca import Torus, ops
from gridca.engine import parts_of
from gridca.engine.passes.rolling import roll_up

SQUARE = [(dy, dx) for dy in range(-6, 7) for dx in range(-6, 7)]
DISC = [(dy, dx) for dy, dx in SQUARE if dy * dy + dx * dx <= 36]


def fold(function, terms):
    return functools.reduce(function, terms)


def twice(node):
    mean = sum(node.a[o] for o in DISC) // len(DISC)
    return {"out": sum(node.a[o] > mean for o in SQUARE), "a": mean}


RULES = {
    "in place": lambda node: {"a": sum(node.a[o] for o in SQUARE) % 5, "c": node.a},
    "weights": lambda node: {"out": sum((3 * dy - dx) * node.a[dy, dx] for dy, dx in SQUARE)},
    "by rows": lambda node: {
        "out": sum(sum(node.c[dy, dx] for dx in range(-4, 9)) for dy in range(-9, 3))
    },
    "minus": lambda node: {
        "out": fold(operator.sub, (node.c[o] for o in DISC)) - sum(node.b[o] for o in SQUARE)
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
    "parity": lambda node: {"out": fold(operator.xor, (node.c[o] - 1 for o in SQUARE))},
    "twice": twice,
    "then a loop": lambda node: {
        "out": (lambda t: ops.first(30, lambda i: i * i > t))(sum(node.c[o] for o in DISC))
    },
}


def check(rule, backend, seed=0, shapes=((1, 1), (4, 3), (15, 70))):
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
    loops, _ = check(RULES[name], backend)
    assert loops


@pytest.mark.many_kernels
@pytest.mark.parametrize("seed", range(6))
def test_random_terms(backend, seed):
    def term(node, offset):
        def leaf(rng):
            return rng.choice(
                [
                    node.a[offset],
                    node.b[offset],
                    node.c[offset],
                    node.c,
                    node.c[offset] + abs(offset[1]) + 2,
                ]
            )

        return expression(random.Random(seed), leaf, 2) + node.c[offset] >> 1

    def rule(node):
        function = [
            operator.add,
            ops.minimum,
            operator.xor,
            ops.maximum,
            operator.or_,
            operator.sub,
        ][seed]
        return {"out": fold(function, (term(node, offset) for offset in SQUARE))}

    rule.__module__ = "gridca.tests"  # its generator only shapes the rule
    assert check(rule, backend, seed)[0]


def test_the_source_does_not_grow_with_the_radius(opencl):
    start = np.random.default_rng(0).integers(256, size=(37, 120), dtype=np.uint8)
    offsets = [
        (dy, dx) for dy in range(-50, 51) for dx in range(-50, 51) if dy * dy + dx * dx <= 2500
    ]
    torus = Torus(start.shape, backend=opencl)
    torus["a"] = start
    torus.add("total", np.uint32)

    def rule(node):
        return {"total": sum(node.a[offset] for offset in offsets)}

    loops, rest = roll_up(parts_of(torus).tracer.rule(rule, {}), "unused")
    assert len(loops) == 1 and len(loops[0].values) + len(rest.values) < 20
    torus.step(rule)
    assert torus.rounds == 70
    assert np.array_equal(
        torus["total"], sum(np.roll(start.astype(int), (-dy, -dx), (0, 1)) for dy, dx in offsets)
    )


def test_a_count_and_other_dimensions(backend):
    for shape, offsets in (
        ((301,), [(x,) for x in range(-70, 9)]),
        ((3, 5, 6), list(np.ndindex(5, 4, 4))),
    ):
        counts = [
            small_torus(1, shape, on).count(
                lambda node, o=offsets: sum(node.c[step] for step in o) % 2 == 0
            )
            for on in (backend, "numpy")
        ]
        assert counts[0] == counts[1] > 0


@pytest.mark.slow
def test_terms_that_are_deeper_than_pythons_stack(opencl):
    def deep(value):
        for _ in range(400):
            value = (value * 5 + 1) & 63
        return value

    loops, _ = check(
        lambda node: {"out": sum(deep(node.c[o]) for o in SQUARE[:70])}, opencl, shapes=[(4, 3)]
    )
    assert loops
