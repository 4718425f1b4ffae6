"""A damaged file gives status 2 and its name, or does no harm.

With GRIDCA_TEST_MUTATIONS=N, each test tries N times as many kinds of damage.
"""

import io
import json
import os
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from mutations import damage_bytes, damage_json
from rigs import TESTS, contents

import gridca
from gridca.theory.atlas import families, survey_files

DATA = TESTS / "data"


def generators(count):
    """So many random generators with fixed seeds, times GRIDCA_TEST_MUTATIONS."""
    factor = int(os.environ.get("GRIDCA_TEST_MUTATIONS", "1"))
    return [random.Random(seed) for seed in range(count * factor)]


def unrefused_outcomes(cli, command, path, damage, count, named=None):
    """The outcomes other than a refusal, from running the command on many damaged copies of a file.

    A refusal must name the file, or match `named`. More than a quarter of the damage must be
    noticed. Each try starts from the undamaged files.
    """
    before = contents(".")
    outcomes = []
    for rng in generators(count):
        Path(path).write_bytes(damage(before[path], rng))
        done = cli(command, "--json")
        if done.status == 2:
            assert re.search(named or Path(path).name, done.json["error"]), done.err
        outcomes.append(done)
        for name, data in before.items():
            Path(name).write_bytes(data)
    noticed = [done for done in outcomes if done.status != 0]
    assert len(noticed) > len(outcomes) // 4
    return [done for done in outcomes if done.status != 2]


@pytest.mark.parametrize("problem", ["mis", "orientation:1,3,4", "minimal-dominating-set"])
def test_problem_files(cli, problem):
    Path("my.toml").write_text(gridca.problem_text(problem))
    np.save("labels.npy", gridca.run(problem, 16, backend="numpy").labels)
    # What still reads as a problem may be another one, which these labels need not solve or fit.
    command = "verify my.toml labels.npy --backend numpy"
    outcomes = unrefused_outcomes(
        cli, command, "my.toml", damage_bytes, 60, named="my.toml|labels.npy"
    )
    assert all(done.json["valid"] == (done.status == 0) for done in outcomes)


def test_algorithm_files(cli):
    shutil.copy(DATA / "algorithm-v1.json", "a.json")
    command = "run orientation:1,3,4 -n 8 --backend numpy --algorithm a.json"
    outcomes = unrefused_outcomes(cli, command, "a.json", damage_json, 100)
    assert all(done.status == 0 for done in outcomes)


@pytest.mark.parametrize(
    "name", ["certificate-v1.json", "flux-v1.json", "patchwork-v1.json", "mis", "orientation:2"]
)
def test_certificates(cli, name):
    if name.endswith(".json"):
        shutil.copy(DATA / name, "c.json")
    else:
        cli(f"classify {name} --certificate c.json")
    true = cli("check c.json --json").json
    for done in unrefused_outcomes(cli, "check c.json", "c.json", damage_json, 50):
        # A certificate that is well formed but proves nothing is rejected, with status 1.
        assert done.json["valid"] == (done.status == 0)
        if done.json["valid"] and done.json["digest"] == true["digest"]:
            assert done.json["claim"] in (true["claim"], "global-or-unsolvable")


def edit_saved_run(data, rng):
    """The bytes of a saved run with one member edited, reshaped or removed."""
    members = dict(np.load(io.BytesIO(data)))
    others = sorted(members.keys() - {"format", "checksum", "anchors", "algorithm"})
    name = rng.choice(["settings"] * 8 + others)
    if name == "settings":
        members[name] = damage_json(str(members[name]).encode(), rng).decode("latin-1")
    elif members[name].ndim and rng.random() < 0.7:
        members[name] = rng.choice([members[name][1:], members[name].ravel(), members[name][:0]])
    else:
        del members[name]
    stream = io.BytesIO()
    np.savez(stream, **members)
    return stream.getvalue()


@pytest.mark.parametrize("damage", [damage_bytes, edit_saved_run])
@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(
    "command", ["verify {} a.npz", "render a.npz --bare --image a.png --animate a.gif --every 99"]
)
def test_saved_runs(cli, command, released, damage):
    if released:
        shutil.copy(DATA / "run-v1.npz", "a.npz")
    else:
        cli("run mis -n 8 --backend numpy --out a.npz")
    problem = json.loads(str(np.load("a.npz")["settings"]))["problem"]
    outcomes = unrefused_outcomes(
        cli, f"{command.format(problem)} --backend numpy", "a.npz", damage, 25
    )
    assert all(done.status == 0 for done in outcomes)


@pytest.mark.parametrize("name", ["a.npy", "a.csv"])
def test_arrays(cli, name):
    ids = np.arange(64).reshape(8, 8)[::-1] + 100
    if name == "a.npy":
        np.save(name, ids)
    else:
        np.savetxt(name, ids, "%d", ",")
    command = f"anchors -k 1 -n 8 --backend numpy --ids {name}"
    outcomes = unrefused_outcomes(cli, command, name, damage_bytes, 60)
    assert all(done.status == 0 for done in outcomes)


@pytest.mark.parametrize("released", [False, True])
def test_scale_results(cli, released, monkeypatch):
    command = "scale mis --sizes 8,16 --backend numpy --out sweep"
    if released:
        shutil.unpack_archive(DATA / "folders-v1.zip")
    else:
        cli(command)
    monkeypatch.setattr("gridca.pictures.stills.Picture.save", lambda picture, path: None)
    true = cli(command, "--json").json["rows"]
    if released:  # that run has added checksums
        shutil.unpack_archive(DATA / "folders-v1.zip")
    for done in unrefused_outcomes(cli, command, "sweep/results.json", damage_json, 30):
        assert done.status == 0
        if not released:
            assert [row["rounds"] for row in done.json["rows"]] == [row["rounds"] for row in true]


@pytest.mark.parametrize("released", [False, True])
def test_surveys(cli, released, monkeypatch):
    shutil.unpack_archive(DATA / "folders-v1.zip")
    monkeypatch.setattr(
        "gridca.running.experiments.survey.COUNTING_MEMBERS", [0b1111_0001, 0b1000_0001]
    )
    monkeypatch.setattr("gridca.pictures.stills.Picture.save", lambda picture, path: None)
    if not released:
        path = Path("atlas/counting.json")
        findings = survey_files.load_record(path, families.COUNTING)[0]
        survey_files.save_findings(path, families.COUNTING, findings)
    command = "survey counting --out atlas --time-limit 1"
    outcomes = unrefused_outcomes(cli, command, "atlas/counting.json", damage_json, 30)
    assert all(done.status == 0 for done in outcomes)


RUN_IN_BLOCKS = "run 5-colouring -n 12 --block 6 --backend numpy --out a.zarr"


@pytest.fixture(params=["new", "released"])
def store(request, zarr, cli):
    """Makes the store a.zarr, and gives a function that reads its arrays."""
    if request.param == "released":
        shutil.unpack_archive(DATA / "store-v1.zip", "a.zarr")
    else:
        cli(RUN_IN_BLOCKS)
    return lambda: [zarr.open("a.zarr")[name][:].tolist() for name in ("labels", "anchors")]


@pytest.mark.parametrize("name", ["zarr.json", "labels/zarr.json"])
@pytest.mark.parametrize("command", ["verify 5-colouring a.zarr --backend numpy", RUN_IN_BLOCKS])
@pytest.mark.slow
def test_a_stores_metadata(cli, store, command, name):
    def damage(data, rng):
        if rng.random() < 0.6:
            return damage_json(data, rng)
        return data[: rng.randrange(len(data))]  # so that some of the damage is always serious

    outcomes = unrefused_outcomes(cli, command, f"a.zarr/{name}", damage, 20, named="a.zarr")
    assert all(done.status == 0 for done in outcomes)


@pytest.mark.parametrize("chunk", ["labels/c/0/1", "anchors/c/1/1"])
@pytest.mark.parametrize("kept_bytes", [None, 0, 20, -1])
def test_a_lost_chunk_is_named_and_then_made_again(cli, store, chunk, kept_bytes):
    true = store()
    path = Path("a.zarr", chunk)
    if kept_bytes is None:
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:kept_bytes])
    if chunk.startswith("labels"):
        done = cli("verify 5-colouring a.zarr --backend numpy")
        assert done.status == 2
        assert "a.zarr" in done.err
    done = cli(f"{RUN_IN_BLOCKS} --json")
    assert done.status == 0
    assert done.json["resumed_blocks"] == 3
    assert store() == true


def test_a_chunk_with_other_labels_is_made_again(zarr, cli, store):
    true = store()
    labels = zarr.open("a.zarr")["labels"]
    labels[2, 2] = labels[2, 3]
    assert cli(f"{RUN_IN_BLOCKS} --json").json["resumed_blocks"] == 3
    assert store() == true


def test_a_damaged_journal_costs_only_its_blocks(zarr, cli):
    true = cli(f"{RUN_IN_BLOCKS} --json").json
    journal = Path("a.zarr/.blocks.jsonl")
    for rng in generators(15):
        lines = journal.read_bytes().splitlines()
        lines[-1] = damage_json(lines[-1], rng)
        journal.write_bytes(b"\n".join([*lines, b""]))
        found = cli(f"{RUN_IN_BLOCKS} --json").json
        assert found["resumed_blocks"] >= 3
        for key in ("valid", "rounds", "anchor_count", "backend"):
            assert found[key] == true[key]


@pytest.mark.parametrize("version", [2, 3])
def test_another_programs_chunk_that_is_cut_short(zarr, cli, version):
    codec = zarr.codecs.BloscCodec() if version == 3 else {"id": "blosc"}
    chessboard = np.indices((4, 4)).sum(axis=0) % 2
    zarr.create_array("a.zarr", data=chessboard, compressors=codec, zarr_format=version)
    assert cli("verify 2-colouring a.zarr").status == 0
    chunk = Path("a.zarr", "c/0/0" if version == 3 else "0.0")
    chunk.write_bytes(chunk.read_bytes()[:-9])
    assert "a.zarr is damaged" in cli("verify 2-colouring a.zarr").err
