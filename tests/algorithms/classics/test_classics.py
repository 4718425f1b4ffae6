"""The four textbook algorithms."""

import ast
import json
import pkgutil
from pathlib import Path

import numpy as np
import oracles
import pytest
from hypothesis import given, settings, strategies as st
from rigs import TESTS

import gridca
from gridca.algorithms.ids import KINDS
from gridca.algorithms.listing import METHODS

CLASSICS = {
    "cole-vishkin": "5-colouring",
    "linial": "5-colouring",
    "luby": "mis",
    "random-trial": "5-colouring",
}


@pytest.mark.parametrize("method", CLASSICS)
@settings(max_examples=6)
@given(
    st.lists(st.integers(2, 7), min_size=1, max_size=3),
    st.sampled_from(KINDS),
    st.integers(0, 70),
    st.booleans(),
)
def test_they_solve_their_problems_on_any_torus(method, shape, kind, spare, wide):
    colours = 2 * len(shape) + 1 + spare
    problem = "mis" if method == "luby" else f"{colours}-colouring"
    id_bits = 64 if wide else 32
    result = gridca.run(
        problem, shape, method=method, ids=kind, seed=spare, id_bits=id_bits, backend="numpy"
    )
    if method == "luby":
        assert oracles.is_mis(result.labels == 1)
    else:
        assert oracles.is_colouring(result.labels, colours)
    assert result.valid
    assert result.randomised == (method in ("luby", "random-trial"))
    assert result.round_bound == (None if result.randomised else result.rounds)


@pytest.mark.parametrize(
    "method, problem, d, rounds",
    [
        ("cole-vishkin", "3-colouring", 1, 7),
        ("cole-vishkin", "9-colouring", 2, 7),
        ("cole-vishkin", "5-colouring", 2, 11),
        ("linial", "5-colouring", 2, 3 + 11**2 - 5),
    ],
)
def test_rounds_on_ids_that_differ_in_their_highest_bits(method, problem, d, rounds):
    highest_bytes = np.random.default_rng(0).permutation(256).astype(np.uint64)
    ids = (highest_bytes << np.uint64(56)) | np.uint64(2**56 - 1)
    shape = (256,) if d == 1 else (16, 16)
    result = gridca.run(problem, ids=ids.reshape(shape), method=method, backend="numpy")
    assert result.valid
    assert result.rounds == rounds


@pytest.mark.parametrize("method", CLASSICS)
@pytest.mark.many_kernels
def test_every_backend_gives_the_same_bits(backend, method):
    options = {"n": "9x14", "method": method, "seed": 5}
    fused = gridca.run(CLASSICS[method], backend="numpy", **options)
    stepwise = gridca.run(CLASSICS[method], backend=backend, stepwise=True, **options)
    assert np.array_equal(fused.labels, stepwise.labels)
    assert fused.rounds == stepwise.rounds
    assert fused.halting_rounds == stepwise.halting_rounds


@pytest.mark.parametrize(
    "method",
    [pytest.param("linial", marks=pytest.mark.slow), "cole-vishkin", "luby", "random-trial"],
)
def test_blocks_give_the_same_bits(zarr, method, tmp_path):
    options = {"n": "4x900", "method": method, "seed": 2, "backend": "numpy"}
    whole = gridca.run(CLASSICS[method], **options)
    blocks = gridca.run(CLASSICS[method], block="3x350", out=tmp_path / "a.zarr", **options)
    assert np.array_equal(blocks.labels[:], whole.labels)
    assert gridca.verify(CLASSICS[method], blocks.path)
    for name in ("valid", "rounds", "round_bound", "halting_rounds"):
        assert getattr(blocks, name) == getattr(whole, name)
    for name in ("randomised", "seed", "anchor_count"):
        assert getattr(blocks, name) == getattr(whole, name)


def test_a_randomised_run_reports_its_seed_and_replays(cli):
    command = "run mis -n 12 --method luby --ids row-major --backend numpy"
    printed = cli(f"{command} --seed 7 --out a.npz").out
    assert "randomised with seed 7, so there is no worst-case bound" in printed

    answer = cli(f"{command} --out b.npz --json").json
    assert answer["seed"] == 0
    assert answer["round_bound"] is None
    assert sum(answer["halting_rounds"].values()) == 144
    assert not np.array_equal(np.load("a.npz")["labels"], np.load("b.npz")["labels"])

    assert cli("render a.npz --animate a.gif --backend numpy").status == 0
    assert cli("verify mis a.npz").status == 0


@pytest.mark.parametrize(
    "command, words",
    [
        ("4-colouring --method cole-vishkin", "it is for 5-colouring"),
        ("edge-5-colouring --method linial", "does not solve"),
        ("cycle:01,10 --method luby", "it is for mis"),
        ("mis --method luby -k 2", "option k does not apply"),
        ("mis --method luby -n 1x9", "too small"),
    ],
)
def test_what_they_refuse(cli, command, words):
    done = cli(f"run {command} --backend numpy")
    assert done.status == 2
    assert words in done.err


@pytest.mark.parametrize("method", CLASSICS)
def test_they_use_the_public_interface_alone_and_run_as_a_users_file(method):
    name = method.replace("-", "_")
    path = Path(gridca.__file__).parent / f"algorithms/classics/{name}.py"
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.module == "gridca"
            assert {alias.name for alias in node.names} <= set(gridca.__all__)
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")

    built_in = gridca.run(CLASSICS[method], 6, method=method, backend="numpy")
    own = gridca.run(CLASSICS[method], 6, method=f"{path}:{name}", backend="numpy")
    assert np.array_equal(built_in.labels, own.labels)
    assert own.summary()["reason"] is None


def test_every_listed_method_exists():
    assert all(pkgutil.resolve_name(place) for _, place in METHODS)


def test_the_shipped_comparison_is_what_runs_today():
    rows = json.loads((TESTS.parent / "outputs/results/classics/results.json").read_text())["rows"]
    assert {row["method"] for row in rows} == {*CLASSICS, "table"}
    assert all(row["valid"] for row in rows)
    assert {row["n"] for row in rows} == {2**exponent for exponent in range(4, 13)}
    small_rows = [row for row in rows if row["n"] == 32]
    for row in small_rows:
        options = {"method": row["method"], "seed": row["seed"], "backend": "numpy"}
        again = gridca.run(row["problem"], 32, **options)
        assert again.rounds == row["rounds"]
        assert again.round_bound == row["round_bound"]
