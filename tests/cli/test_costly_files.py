"""A small file that stands for much work is refused by counting, so no test needs a clock."""

import json
from pathlib import Path

import numpy as np
import pytest
from rigs import TESTS

import gridca

FLUX = json.loads((TESTS / "data/flux-v1.json").read_text())
OFFSETS = [[y, x] for y in range(9) for x in range(1, 9)]


def grown(times):
    """A proof that is so many steps of growth, one within the other."""
    if times == 0:
        return {"step": "empty"}
    return {"step": "growth", "axis": times % 2, "cases": [grown(times - 1)]}


def assert_refused(done, name):
    assert done.status == 2, done
    assert name in done.err, done
    assert "--effort" in done.err, done


@pytest.mark.parametrize(
    "changes",
    [
        {"cells": [[[2 * (i // 14), 2 * (i % 14)], -1] for i in range(190)]},
        {"tree": grown(60)},
        {
            "claim": "local",
            "argument": "table",
            "k": 1,
            "norm": "l1",
            "window": [30_000] * 2,
            "table": [],
        },
    ],
    ids=["many patterns on many cells", "endless growth", "a vast window"],
)
def test_certificates(cli, changes):
    Path("c.json").write_text(json.dumps(FLUX | changes))
    assert_refused(cli("check c.json"), "c.json")


def test_a_repeated_rule_costs_nothing(cli):
    rule = '[[rule]]\ncells = ["X", "E"]\ndifferent = true\n'
    Path("my.toml").write_text('nodes = 4096\nsymmetry = "rotate"\n' + rule * 256)
    np.save("a.npy", np.arange(64).reshape(8, 8))
    assert cli("verify my.toml a.npy").status == 0


def test_many_wide_rules(cli):
    rules = [
        f"[[rule]]\ncells = {OFFSETS[i % 60 :][:12]}\ncount = 1\nat_most = {1 + i // 60}\n"
        for i in range(250)
    ]
    Path("my.toml").write_text('nodes = 2\nsymmetry = "rotate"\n' + "".join(rules))
    np.save("a.npy", np.zeros((8, 8), int))
    assert_refused(cli("verify my.toml a.npy --effort 0.1"), "my.toml")


def test_an_archive_that_unpacks_to_far_more(cli, monkeypatch):
    monkeypatch.setattr("gridca.support.files.array_files.MAX_HIDDEN_BYTES", 100_000)
    np.savez_compressed("a.npz", labels=np.zeros((500, 500), int))
    assert_refused(cli("verify 1-colouring a.npz"), "a.npz")
    assert cli("verify 1-colouring a.npz --effort 30").status == 1


def test_a_store_that_is_large_only_on_paper(zarr, cli):
    zarr.create_array("a.zarr", shape=(10**6, 10**6), chunks=(1000, 1000), dtype="u1")
    assert_refused(cli("verify mis a.zarr"), "a.zarr")


def test_effort_moves_the_limit():
    assert gridca.check(FLUX)
    with pytest.raises(gridca.InputError, match="past the limit"):
        gridca.check(FLUX, effort=1e-4)
