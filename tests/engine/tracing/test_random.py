"""`ops.random`: its exact bits, and the statistics of its draws."""

import hashlib
import itertools

import numpy as np
import pytest
from scipy import stats

import gridca
from gridca import Torus, ops
from gridca.engine import RunOptions, make_torus
from gridca.engine.subgrids import Subgrid
from gridca.engine.tracing.philox import philox

# The lines for philox4x32 with 10 rounds in Random123's kat_vectors: counter, key and output.
PUBLISHED = """
00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8
ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd
243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1
"""
VECTORS = np.array([int(word, 16) for word in PUBLISHED.split()], np.uint32).reshape(3, 10)


def reference_philox(counter, key):
    for number in range(10):
        keys = [(key[0] + number * 0x9E3779B9) % 2**32, (key[1] + number * 0xBB67AE85) % 2**32]
        high0, low0 = divmod(0xD2511F53 * counter[0], 2**32)
        high1, low1 = divmod(0xCD9E8D57 * counter[2], 2**32)
        counter = [high1 ^ counter[1] ^ keys[0], low1, high0 ^ counter[3] ^ keys[1], low0]
    return counter


def documented_draw(seed, step, node, call, bound):
    key = int.from_bytes(hashlib.sha256(f"{seed} {step}".encode()).digest()[:8], "little")
    words = reference_philox([node % 2**32, node >> 32, call, 0], [key % 2**32, key >> 32])
    return sum(word << (32 * i) for i, word in enumerate(words)) * bound >> 128


def drawn(rule, names="a", shape=(256, 256), times=1, **options):
    """The named fields after some steps of the rule, from zeros."""
    torus = Torus(shape, **{"backend": "numpy", **options})
    for name in names:
        torus.add(name, np.uint64)
    torus.step(rule, times)
    return [torus[name] for name in names]


def test_the_published_vectors(backend):
    torus = Torus((3,), backend=backend)
    for i in range(6):
        torus[f"w{i}"] = VECTORS[:, i]

    def rule(node):
        words = [node[f"w{i}"] for i in range(6)]
        return {f"w{i}": word for i, word in enumerate(philox(words[:4], words[4:]))}

    torus.step(rule)
    assert np.array_equal(np.transpose([torus[f"w{i}"] for i in range(4)]), VECTORS[:, 6:])
    by_reference = [reference_philox(row[:4], row[4:6]) for row in VECTORS.tolist()]
    assert by_reference == VECTORS[:, 6:].tolist()


@pytest.mark.parametrize("stepwise", [False, True])
@pytest.mark.many_kernels
def test_the_bits_are_the_documented_ones(backend, stepwise):
    bounds = {"a": 6, "b": 2**32, "c": 10**15 + 37, "d": 2**64}
    seed = 2**70 + 1

    def rule(node):
        changes = {name: ops.random(bound) for name, bound in bounds.items()}
        changes["e"] = node.a[2, -1] ^ ops.random(9)
        return changes

    def documented(step, call, bound):
        return [documented_draw(seed, step, node, call, bound) for node in range(15)]

    *found, mixed = drawn(rule, "abcde", (3, 5), 2, backend=backend, stepwise=stepwise, seed=seed)
    for call, (values, bound) in enumerate(zip(found, bounds.values(), strict=True)):
        assert values.ravel().tolist() == documented(2, call, bound)
    before = np.reshape(documented(step=1, call=0, bound=6), (3, 5))
    last = np.reshape(documented(step=2, call=4, bound=9), (3, 5))
    assert mixed.tolist() == (np.roll(before, (-2, 1), (0, 1)) ^ last).tolist()


@pytest.mark.many_kernels
def test_a_subgrid_of_a_huge_torus_has_its_nodes_own_draws(backend):
    side = 1_000_000
    subgrid = Subgrid((side - 1, side - 2), (2, 3), ())
    torus = make_torus(side, RunOptions(subgrid=subgrid), backend=backend, seed=4)
    torus.add("a", np.uint16)
    torus.step(lambda node: {"a": ops.random(999)})
    nodes = [y * side + x for y in (side - 1, 0) for x in (side - 2, side - 1, 0)]
    assert torus["a"].ravel().tolist() == [documented_draw(4, 1, node, 0, 999) for node in nodes]


def seem_independent(a, b):
    """Whether all 49 pairs of two draws below 7 are about equally common."""
    pairs = (7 * a + b).astype(int).ravel()
    return stats.chisquare(np.bincount(pairs, minlength=49)).pvalue > 1e-4


def test_draws_are_uniform_and_independent_between_nodes_calls_steps_and_seeds():
    def rule(node):
        return {"a": ops.random(7), "b": ops.random(7), "c": node.a}

    a, b, earlier = drawn(rule, "abc", times=2)
    (other_seed,) = drawn(lambda node: {"a": ops.random(7)}, times=2, seed=1)
    shifted = [np.roll(a, step, (0, 1)) for step in ((0, 1), (1, 0), (1, 1), (0, 32), (128, 0))]
    for x, y in itertools.combinations([a, b, earlier, other_seed], 2):
        assert seem_independent(x, y)
    assert all(seem_independent(a, other) for other in shifted)
    assert not seem_independent(a, a)
    assert not seem_independent(a, np.minimum(b, 5))


def test_each_turn_of_a_loop_draws_afresh():
    (heads,) = drawn(lambda node: {"a": ops.first(3, lambda _: ops.random(2) == 1)})
    observed = np.bincount(heads.astype(int).ravel())
    expected = np.array([4, 2, 1, 1]) * 8192
    assert stats.chisquare(observed, expected).pvalue > 1e-4


def test_a_bound_may_differ_from_node_to_node():
    torus = Torus((6, 3000), backend="numpy")
    torus["a"] = np.repeat([[-4], [0], [1], [2], [5], [2**40]], 3000, axis=1)
    torus.step(lambda node: {"a": ops.random(node.a)})
    assert [set(row) for row in torus["a"][:5].tolist()] == [{0}, {0}, {0}, {0, 1}, set(range(5))]
    assert 0.99 * 2**40 < torus["a"][5].max() < 2**40


def test_only_steps_that_draw_move_on():
    def rule(node):
        return {"a": ops.random(1000)}

    torus = Torus((9,), backend="numpy")
    torus.add("a", np.uint64)
    for _ in range(3):
        torus.step(lambda node: {"a": node.a[1]})
        torus.count(lambda node: node.a)
        torus.step(rule, times=0)
        torus.step(rule)
    assert np.array_equal(torus["a"], drawn(rule, shape=(9,), times=3)[0])


@pytest.mark.parametrize("bound", [0, -1, 2.5, 2**64 + 1, None])
def test_a_bad_bound(bound):
    message = r"(?s)whole number from 1 to 2\^64.*test_random.py"
    with pytest.raises(gridca.TraceError, match=message):
        drawn(lambda node: {"a": ops.random(bound)})


def test_no_draw_outside_a_rule():
    with pytest.raises(gridca.TraceError, match="only inside a rule"):
        ops.random(2)
    with pytest.raises(gridca.TraceError, match="only inside a rule"):
        Torus(2, backend="numpy").count(lambda node: ops.random(2))
