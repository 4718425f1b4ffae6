"""The torus: its fields, steps, stages and observers, and the mistakes that it refuses."""

import math
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from hypothesis import given, strategies as st

from gridca import InputError, Torus, TraceError
from gridca.engine import parts_of
from gridca.engine.launching import interpreter


def check_offsets(backend, shape, offsets, stepwise):
    """Check two steps of a weighted sum over the offsets against NumPy's own rolls."""

    def rule(node):
        total = sum(weight * node.a[offset] for weight, offset in enumerate(offsets, 1))
        return {"a": total - node.b, "b": node.a}

    a, b = np.random.default_rng(1).integers(1000, size=(2, *shape), dtype=np.int32)
    torus = Torus(shape, backend=backend, stepwise=stepwise)
    torus["a"] = a
    torus["b"] = b
    torus.step(rule, times=2)
    for _ in range(2):
        total = sum(weight * oracles.at(a, offset) for weight, offset in enumerate(offsets, 1))
        a, b = total - b, a
    assert (torus["a"] == a).all()
    assert (torus["b"] == b).all()
    assert torus.rounds == 2 * max(oracles.distance(offset, "l1") for offset in offsets)


@pytest.mark.parametrize("stepwise", [False, True])
@pytest.mark.parametrize(
    "shapes, offsets",
    [
        ([(1,), (2,), (13,), (9001,)], [(-2,), (1,)]),
        ([(1, 1), (7, 5), (2, 4099)], [(0, 0), (1, -2), (-1, 0)]),
        ([(3, 5, 7)], [(1, 0, -1), (0, 1, 0)]),
        ([(2, 3, 4, 5)], [(1, 0, 0, 0), (0, -1, 1, 0)]),
    ],
)
@pytest.mark.many_kernels
def test_offsets_wrap_in_every_dimension(backend, shapes, offsets, stepwise):
    for shape in shapes:
        check_offsets(backend, shape, offsets, stepwise)


@given(st.data(), st.integers(1, 3), st.booleans())
def test_random_stencils_in_small_slabs(data, d, stepwise):
    shape = data.draw(st.tuples(*[st.integers(1, 12)] * d))
    offsets = data.draw(st.lists(st.tuples(*[st.integers(-4, 4)] * d), min_size=1, max_size=4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interpreter, "_SLAB_NODES", 4)
        check_offsets("numpy", shape, offsets, stepwise)


def test_fields_can_be_swapped_in_place(backend):
    torus = Torus((5,), backend=backend)
    torus["a"] = np.arange(5)
    torus["b"] = -np.arange(5)
    torus.step(lambda node: {"a": node.b, "b": node.a})
    assert torus["b"].tolist() == [0, 1, 2, 3, 4]
    assert torus["a"].tolist() == [0, -1, -2, -3, -4]
    assert torus.rounds == 0


def test_counting_and_reading_a_region(backend):
    shape = (4, 9, 11)
    name = 'odd "name"; }'
    values = np.arange(math.prod(shape), dtype=np.uint16).reshape(shape)
    torus = Torus(shape, backend=backend)
    torus[name] = np.asfortranarray(values).astype(">u2")
    multiples = torus.count(lambda node, m: node[name][0, 0, 1] % m == 0, m=7)
    assert multiples == (values % 7 == 0).sum()
    for region in (np.s_[1:3, ::4, 2:9:3], np.s_[::-1, 5:, ::-2]):
        assert np.array_equal(torus.read(name, region), values[region])
    assert torus.rounds == 0


def test_compiling_inside_an_observer_is_taken_off_the_stage_only_once(monkeypatch):
    torus = Torus((9,), backend="numpy")
    now = [0.0]
    monkeypatch.setattr("gridca.engine.stages.time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(parts_of(torus).backend, "compile_seconds", 0.0)

    def observer(torus):
        now[0] += 5
        parts_of(torus).backend.compile_seconds += 3

    torus.add("a", bool)
    torus.watch(observer)
    with torus.stage("shift"):
        torus.step(lambda node: {"a": node.a[1]})
        now[0] += 1
    assert torus.stages["shift"].seconds == 1


def test_an_observer_sees_every_round():
    torus = Torus((9,), backend="numpy")
    seen = []
    torus["a"] = np.arange(9)
    torus.watch(lambda torus: seen.append((torus.rounds, torus.current_stage, torus["a"][0])))
    with torus.stage("shift"):
        torus.step(lambda node: {"a": node.a[3]})
    assert seen == [(1, "shift", 0), (2, "shift", 0), (3, "shift", 3)]
    assert torus.stages["shift"].rounds == 3


@pytest.mark.parametrize(
    "rule, reason",
    [
        (lambda node: {"a": 1 if node.a else 0}, "ops.where"),
        (lambda node: {"a": min(node.a, node.a[0, 1])}, "ops.minimum"),
        (lambda node: {"a": node.a[node.a, 0]}, "offsets are constants"),
        (lambda node: {"a": [1, 2][node.a]}, "ops.lookup"),
        (lambda node: {"a": node.a / 2}, "divide with //"),
        (lambda node: {"a": node.a * 0.5}, "integers only"),
        (lambda node: {"a": node.a[1]}, "dimension"),
        (lambda node: {"a": node.a[0:2, 0]}, "whole numbers"),
        (lambda node: {"a": (node.a + 1)[0, 1]}, "only a field"),
        (lambda node: {"a": node.x}, "no field 'x'"),
        (lambda node: {"aa": 1}, "did you mean 'a'"),
        (lambda node: {"a": np.roll(node.a, 1)}, "numpy.roll"),
        (lambda node: {"a": node.a.sum()}, "has no .sum"),
        (lambda node: node.a, "as a dict"),
    ],
)
def test_a_rule_that_cannot_be_traced_says_why(rule, reason):
    torus = Torus(4, backend="numpy")
    torus.add("a", np.uint8)
    with pytest.raises(TraceError, match=reason):
        torus.step(rule)


def test_a_trace_error_points_at_the_line():
    torus = Torus(4, backend="numpy")
    torus.add("a", np.uint8)
    with pytest.raises(TraceError, match=r"test_torus.py, line \d+: .*node.a and 1"):
        torus.step(lambda node: {"a": node.a and 1})


def test_bad_fields_are_refused():
    torus = Torus((3, 4), backend="numpy")
    with pytest.raises(InputError, match="shape"):
        torus["a"] = np.zeros((4, 3), int)
    with pytest.raises(InputError, match="integers"):
        torus["a"] = np.zeros((3, 4))
    with pytest.raises(InputError, match="memory"):
        Torus(10**7, backend="numpy").add("a", bool)
