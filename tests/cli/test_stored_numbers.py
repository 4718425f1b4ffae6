"""In no stored format is a boolean, a float, a text or a null taken for a whole number.

The files are released ones, which have no checksums to notice the change first.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from rigs import TESTS

import gridca
from gridca.running.blocks import journal, stores
from gridca.running.blocks.partition import Partition
from gridca.running.experiments.sweep_files import load_rows
from gridca.running.saved_runs import saved_settings
from gridca.theory.atlas import families, survey_files

DATA = TESTS / "data"
# These may be absent, or are measured and so may be fractions.
MAY_BE_NULL = {"k", "greedy_steps", "tiles", "round_bound", "anchor_count", "anchors"}
MEASURES = {"seconds", "synthesis_seconds", "compile_seconds"}


def retyped(data, key=None):
    """Each way to give one whole number another type. A list's first entry stands for them all."""
    if type(data) is int:
        yield bool(data)
        yield str(data)
        if key not in MEASURES:
            yield float(data)
        if key not in MAY_BE_NULL:
            yield None
    elif isinstance(data, dict):
        for name in data:
            yield from (data | {name: other} for other in retyped(data[name], name))
    elif isinstance(data, list) and data:
        yield from ([other, *data[1:]] for other in retyped(data[0]))


def assert_all_refused(data, read):
    read(data)
    variants = list(retyped(data))
    assert len(variants) >= 8
    for variant in variants:
        with pytest.raises(gridca.InputError):
            read(variant)
            pytest.fail(f"it took {json.dumps(variant)[:2000]}")


def through(path, read):
    """A function that writes its data to the path as JSON, and then calls `read`."""

    def write_and_read(data):
        Path(path).write_text(json.dumps(data))
        return read()

    return write_and_read


@pytest.fixture(autouse=True)
def released_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive(DATA / "folders-v1.zip")


def test_an_algorithm_file():
    data = json.loads((DATA / "algorithm-v1.json").read_text())
    assert_all_refused(data, through("a.json", lambda: gridca.load_algorithm("a.json")))


def test_scale_results():
    path = Path("sweep/results.json")
    assert_all_refused(json.loads(path.read_text()), through(path, lambda: load_rows(path.parent)))


def test_a_survey():
    path = Path("atlas/counting.json")
    data = json.loads(path.read_text())
    read = through(path, lambda: survey_files.load_record(path, families.COUNTING))
    one_of_each_kind = {finding["kind"]: finding for finding in data["findings"]}
    for finding in one_of_each_kind.values():
        assert_all_refused(data | {"findings": [finding]}, read)


def test_a_saved_run():
    members = dict(np.load(DATA / "run-v1.npz"))

    def read(data):
        changes = {"version": data["version"], "settings": json.dumps(data["settings"])}
        np.savez("a.npz", **(members | changes))
        saved_settings("a.npz")

    assert_all_refused({"version": 1, "settings": json.loads(str(members["settings"]))}, read)


def test_a_store_and_its_journal(zarr):
    shutil.unpack_archive(DATA / "store-v1.zip", "a.zarr")
    path = Path("a.zarr/zarr.json")
    whole = json.loads(path.read_text())
    read = through(path, lambda: stores.finished_run("a.zarr"))
    assert_all_refused(
        whole["attributes"], lambda attributes: read(whole | {"attributes": attributes})
    )
    record = json.loads(Path("a.zarr", journal.NAME).read_text().splitlines()[0])
    parsed = [
        journal._parsed(json.dumps(line), Partition((12, 12), (6, 6)), 999)
        for line in (record, *retyped(record))
    ]
    assert parsed[0] is not None
    assert not any(parsed[1:])


@pytest.mark.parametrize(
    "line", ["version = true", "version = 1.0", "dimension = true", "dimension = 2.0"]
)
def test_a_problem_files_head(line):
    Path("p.toml").write_text(
        f'{line}\nnodes = 2\n[[rule]]\ncells = ["X", "E"]\ndifferent = true\n'
    )
    with pytest.raises(gridca.InputError, match=line.split()[0]):
        gridca.load_problem("p.toml")


@pytest.mark.parametrize(
    "bound", ["times = true", "times = [true]", "at_most = true", "at_least = 1.0", 'at_most = "1"']
)
def test_a_problem_files_counts(bound):
    Path("p.toml").write_text(f'nodes = 2\n[[rule]]\ncells = "neighbours"\ncount = 1\n{bound}\n')
    with pytest.raises(gridca.InputError, match="whole number"):
        gridca.load_problem("p.toml")
