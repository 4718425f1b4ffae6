"""What a rule cannot do, and where the error says that it happened."""

import functools
import os
import random
import secrets
from random import choice as pick

import numpy as np
import pytest

import gridca
from gridca import Torus, TraceError, ops

RNG = np.random.default_rng(0)
OWN = random.Random(0)
SETTINGS = {"rng": RNG, "density": 3}
DRAW = functools.partial(RNG.integers, 2)


def coin():
    return random.getrandbits(1)


RANDOM = [
    lambda node: {"a": random.random() < 0.5},
    lambda node: {"a": pick([0, 1])},
    lambda node: {"a": OWN.randrange(2)},
    lambda node: {"a": np.random.randint(2)},
    lambda node: {"a": RNG.integers(2)},
    lambda node: {"a": np.random.default_rng().integers(2)},
    lambda node: {"a": SETTINGS["rng"].integers(2)},
    lambda node: {"a": DRAW()},
    lambda node: {"a": secrets.randbelow(2)},
    lambda node: {"a": os.urandom(1)[0]},
    lambda node, rng=RNG: {"a": rng.integers(2)},
    lambda node: {"a": sum(RNG.integers(2) for _ in range(3))},
    (lambda rng: lambda node: {"a": rng.integers(2)})(RNG),
]
OTHERS = [
    lambda node: {"a": np.sum([node.a[0, 1], node.a[1, 0]], dtype=int)},
    lambda node: {"a": np.sin(node.a)},
    lambda node: {"a": 1 if node.a else 0},
    lambda node: {"a": max(node.a, 1)},
    lambda node: {"a": node.a.sum()},
    lambda node: {"a": node.a * 0.5},
    lambda node: {"a": node.missing},
    lambda node: {"missing": node.a},
    lambda node: {"a": node.a[1]},
    lambda node: {"a": ops.lookup([], node.a)},
    lambda node: node.a,
]


def error_of(rule):
    torus = Torus((4, 4), backend="numpy")
    torus.add("a", np.uint8)
    with pytest.raises(TraceError) as caught:
        torus.step(rule)
    return str(caught.value)


def place_of(function, later=0):
    return f"{__file__}, line {function.__code__.co_firstlineno + later}:"


@pytest.mark.parametrize("rule", RANDOM)
def test_randomness_is_refused_with_advice(rule):
    assert "Use ops.random" in error_of(rule)
    assert place_of(rule) in error_of(rule)


def test_randomness_in_a_helper():
    assert place_of(coin, 1) in error_of(lambda node: {"a": node.a + coin()})


def test_randomness_that_is_imported_inside():
    def rule(node):
        from random import randrange

        return {"a": randrange(2)}

    assert place_of(rule, 3) in error_of(rule)


def test_a_helper_that_turns_random_between_steps():
    def rule(node):
        return {"a": helper()}

    def constant():
        return 1

    helper = constant
    torus = Torus((4, 4), backend="numpy")
    torus.add("a", np.uint8)
    torus.step(rule)
    helper = coin
    assert "Use ops.random" in error_of(rule)


def test_an_unusable_result_is_blamed_on_its_return():
    def plain(node):
        value = node.a + 1
        return {"b": value}

    def forked(node):
        if SETTINGS["density"]:
            return {"b": 1}
        return {"a": 1}

    assert place_of(plain, 2) in error_of(plain)
    assert place_of(forked, 2) in error_of(forked)


@pytest.mark.parametrize("rule", OTHERS)
def test_the_error_cites_the_users_line(rule):
    assert place_of(rule) in error_of(rule)


def test_the_advice_works_and_what_only_looks_random_is_allowed():
    torus = Torus((8, 8), backend="numpy")
    drawn = int(RNG.integers(5))
    coins = RNG.integers(2, size=torus.shape)
    torus["random"] = coins
    torus.step(lambda node: {"random": node.random + SETTINGS["density"] + drawn})
    assert (torus["random"] == coins + 3 + drawn).all()
    assert gridca.TraceError("outside any rule").place.startswith(__file__)
