"""A rule is traced again whenever anything that it reaches has changed."""

import functools
import pickle
import types

import numpy as np
import pytest

import gridca
from gridca import Torus, ops
from gridca.engine.tracing.randomness import Watcher
from gridca.engine.tracing.snapshots import snapshot

SETTING = 1


@pytest.fixture
def torus(backend):
    torus = Torus((2, 3), backend=backend)
    torus.add("a", np.int32)
    return torus


def result(torus, rule, **numbers):
    torus.step(rule, **numbers)
    return int(torus["a"][0, 0])


def helper():
    return SETTING


@pytest.fixture
def traced(monkeypatch):
    """A list that gets each rule that is traced."""
    rules = []
    call = Watcher.call

    def noting_call(watcher, rule, *arguments, **keywords):
        rules.append(rule)
        return call(watcher, rule, *arguments, **keywords)

    monkeypatch.setattr(Watcher, "call", noting_call)
    return rules


def test_an_unchanged_rule_is_traced_once(torus, traced):
    for p in range(5):
        torus.step(
            lambda node, p: {"a": np.minimum(sum(node.a[o] for o in gridca.neighbours(2)), 0) + p},
            p=p,
        )
        assert torus["a"][0, 0] == p
    assert len(traced) == 1
    assert torus.rounds == 5
    assert result(torus, lambda node, p: {"a": p >> 32}, p=1) == 0
    assert len(traced) == 2


def test_a_rule_that_uses_ops_is_traced_once(torus, traced):
    for _ in range(3):
        torus.step(lambda node: {"a": ops.where(node.a > 0, ops.popcount(node.a), 1)})
        torus.step(lambda node: {"a": gridca.ops.maximum(node.a, ops.random(2))})
    assert len(traced) == 2


@pytest.mark.parametrize("name", ops.__all__)
def test_every_operation_is_known_to_be_pure(name):
    operation = getattr(ops, name)
    assert snapshot(lambda node: operation(node.a)) is not None


def test_a_snapshot_keeps_the_nesting():
    values = [[[1], 2], [[1, 2]], [1, [2]], [1, 2], (1, 2), {1: 2}, [True, 2]]
    snapshots = {snapshot(lambda node, value=value: value) for value in values}
    assert None not in snapshots
    assert len(snapshots) == len(values)


def test_changes_are_seen(torus, monkeypatch):
    number = 1
    listed = [[1]]
    named = {"x": 1}
    table = np.array([1, 9], np.uint8)
    held = types.SimpleNamespace(x=1)
    module = types.ModuleType("settings")
    module.x = 1
    large = np.ones(1 << 17, np.uint8)
    large[-1] = 9

    def with_default(node, x=1):
        return {"a": x}

    rules = [
        lambda node: {"a": number},
        lambda node: {"a": listed[0][0]},
        lambda node: {"a": named["x"]},
        lambda node: {"a": ops.lookup(table, node.a & 0)},
        lambda node: {"a": ops.lookup(large, node.a & 0)},
        lambda node: {"a": held.x},
        lambda node: {"a": module.x},
        lambda node: {"a": helper()},
        with_default,
        functools.partial(lambda source, node: {"a": source["x"]}, named),
    ]
    assert [result(torus, rule) for rule in rules * 2] == [1] * 20
    number = listed[0][0] = named["x"] = table[0] = large[0] = held.x = module.x = 2
    with_default.__defaults__ = (2,)
    monkeypatch.setitem(globals(), "SETTING", 2)
    assert [result(torus, rule) for rule in rules] == [2] * 10


def test_a_rule_with_effects_runs_every_time(torus, tmp_path):
    calls = 0
    name = str(tmp_path / "number")

    def counting(node):
        nonlocal calls
        calls += 1
        return {"a": calls}

    def reading(node):
        with open(name) as file:
            return {"a": int(file.read())}

    for expected in (1, 1, 2):
        calls = expected - 1
        (tmp_path / "number").write_text(str(expected))
        assert result(torus, counting) == result(torus, reading) == calls == expected


def test_a_library_that_is_passed_to_a_helper_may_read_a_file(torus, tmp_path):
    name = str(tmp_path / "number")
    libraries = [np]

    def read(library):
        return int(library.loadtxt(name))

    rules = [
        lambda node: {"a": read(np)},
        lambda node: {"a": read(libraries[0])},
        lambda node, library=np: {"a": read(library)},
    ]
    for expected in (1, 2):
        (tmp_path / "number").write_text(str(expected))
        assert [result(torus, rule) for rule in rules] == [expected] * 3


def test_the_torus_may_change_too(torus):
    def rule(node, p):
        return {"a": node.a[0, 2] + p + 255}

    assert result(torus, rule, p=1) == 256
    assert result(torus, rule, p=1 << 40) == 511
    torus.add("a", np.uint8)
    assert result(torus, rule, p=1) == 0
    seen = []
    torus.watch(lambda watched: seen.append(watched.rounds))
    assert result(torus, rule, p=3) == 2
    assert seen == [7, 8]


def test_a_torus_that_remembers_can_be_pickled():
    torus = Torus(3, backend="numpy")
    torus.add("a", int)
    assert result(torus, lambda node: {"a": node.a + 1}) == 1
    assert result(pickle.loads(pickle.dumps(torus)), lambda node: {"a": node.a + 1}) == 2


def test_a_trace_keeps_its_own_copy_of_a_table(backend):
    tables = np.random.default_rng(0).integers(2, size=(2, 512)).astype(bool)
    torus = Torus((512,), backend=backend)
    torus["index"] = np.arange(512)
    torus.add("a", bool)

    def looked_up(row):
        torus.step(lambda node: {"a": ops.lookup(row, node.index)})
        return torus["a"]

    for _ in range(3):
        assert np.array_equal(looked_up(tables[0]), tables[0])
        tables[:] = tables[::-1].copy()
        assert np.array_equal(looked_up(tables[1]), tables[1])


def test_a_helper_that_passes_for_a_librarys_is_looked_into(torus, monkeypatch):
    made = np.frompyfunc(lambda x: x * SETTING, 1, 1)

    @functools.wraps(ops.maximum)
    def wrapped(value):
        return value * SETTING

    rules = [lambda node: {"a": made(1)}, lambda node: {"a": wrapped(1)}]
    assert [result(torus, rule) for rule in rules] == [1, 1]
    monkeypatch.setitem(globals(), "SETTING", 2)
    assert [result(torus, rule) for rule in rules] == [2, 2]
