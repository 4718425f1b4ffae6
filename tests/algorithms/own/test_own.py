"""A user's own function runs like a built-in method, from Python and from a file."""

import functools
import json
import pickle
import traceback
from pathlib import Path

import numpy as np
import oracles
import pytest
from PIL import Image

import gridca
from gridca import ops
from gridca.algorithms.ids import KINDS
from gridca.support.files.records import checksum

MINE = """\
import gridca
from gridca import ops

print("loading, café")
LIMIT = 99


def greedy(torus):
    around = gridca.neighbours(len(torus.shape))

    def join(node):
        wins = ops.minimum(node.done[step] | (node.id < node.id[step]) for step in around)
        return {"label": wins, "done": wins}

    def leave(node):
        return {"done": ops.maximum(node.label[step] for step in around)}

    torus.add("label", bool)
    torus.add("done", bool)
    torus.repeat(join, leave, until="done", limit=LIMIT)
"""


@pytest.fixture
def mine(cli):
    """The command line, in a folder that holds the file Mine.py."""
    Path("Mine.py").write_text(MINE, encoding="utf-8")
    return cli


def run(algorithm, problem="mis", n=12, **options):
    return gridca.run(problem, n, algorithm=algorithm, backend="numpy", **options)


@gridca.local_algorithm(round_bound=lambda shape, k: gridca.anchor_rounds(k, len(shape)))
def by_anchors(torus, k=1):
    with torus.stage("choose"):
        gridca.find_anchors(torus, k)
    torus.add("label", np.int64)
    torus.step(lambda node: {"label": node.anchor})


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_gets_every_kind_of_id(mine, kind):
    options = f"--algorithm Mine.py:greedy --ids {kind} --backend numpy"
    answer = mine(f"run mis -n 9x11 {options} --out a.npz --json").json
    saved = np.load("a.npz")
    assert np.array_equal(saved["labels"], oracles.sequential_mis(saved["ids"], 1))
    assert saved["labels"].dtype == np.uint8
    assert answer["valid"] is True
    assert answer["method"] == "Mine.py:greedy"
    assert answer["round_bound"] is None
    assert max(map(int, answer["halting_rounds"])) == answer["rounds"]
    assert answer["stages"]["algorithm"]["rounds"] == answer["rounds"]
    assert not Path("__pycache__").exists()


def test_pictures_animations_and_replays(mine):
    options = "--algorithm Mine.py:greedy --backend numpy"
    files = "--out a.npz --image a.png --animate a.gif"
    rounds = mine(f"run mis -n 10 {options} {files} --json").json["rounds"]
    assert mine("render a.npz --image b.png --backend numpy").status == 0
    assert mine("verify mis a.npz").status == 0
    assert "give that with --algorithm" in mine("render a.npz --animate b.gif").err
    assert mine(f"render a.npz --animate b.gif {options}").status == 0
    assert np.array_equal(Image.open("a.png"), Image.open("b.png"))
    assert Image.open("a.gif").n_frames == Image.open("b.gif").n_frames == rounds + 1


def test_a_saved_run_cannot_name_code_to_run(mine):
    mine("run mis -n 6 --method luby --out a.npz --backend numpy")
    arrays = dict(np.load("a.npz"))
    settings = json.loads(str(arrays["settings"])) | {"method": "Mine.py:greedy"}
    arrays["settings"] = json.dumps(settings)
    arrays["checksum"] = checksum(settings)
    np.savez("a.npz", **arrays)
    done = mine("render a.npz --animate a.gif --backend numpy")
    assert done.status == 2
    assert "unknown method" in done.err
    assert "loading" not in done.out


@pytest.mark.parametrize(
    "encoding, head",
    [("utf-8-sig", ""), ("utf-16", ""), ("latin-1", "# -*- coding: latin-1 -*-\n")],
)
def test_a_file_in_another_encoding(cli, encoding, head):
    Path("my file.PY").write_text(head + MINE, encoding=encoding, newline="\r\n")
    done = cli("run mis -n 5 --backend numpy --algorithm", "my file.PY:greedy")
    assert done.status == 0
    assert "café" in done.out


def test_a_file_can_import_its_neighbour(mine):
    Path("lib").mkdir()
    Path("lib/helper_of_mine.py").write_text(MINE, encoding="utf-8")
    Path("lib/a.py").write_text("from helper_of_mine import greedy\n")
    assert mine("run mis -n 5 --backend numpy --method lib/a.py:greedy").status == 0


@pytest.mark.parametrize(
    "body, words",
    [
        ("1 // 0", "raised ZeroDivisionError"),
        ("open('nothing')", "raised FileNotFoundError"),
        ("torus['nothing']", "no field 'nothing'"),
        ("torus['label'] = torus['id'] / 2", "field 'label' must hold integers"),
        ("torus.step(lambda node: {'id': 0.5})", "in the field 'id'"),
        ("torus.step(lambda node: {'id': node.id or 1})", "cannot trace"),
        ("torus.step(lambda node: {'id': [][node.id.size]})", "cannot trace"),
        ("torus.repeat(lambda node: {'id': node.id[0, 1]}, until='id', limit=2)", "had not halted"),
        ("torus.show('id', style='neon')", "unknown style"),
        ("raise SystemExit(0)", "called exit"),
        ("return (", "SyntaxError"),
    ],
)
def test_an_error_shows_the_users_line(cli, body, words):
    Path("a.py").write_text(f"def f(torus):\n    torus['id'] = 0 * torus['id']\n    {body}\n")
    done = cli("run mis -n 4 --backend numpy --algorithm a.py:f --json")
    assert done.status == 2
    for text in (done.err, done.json["error"]):
        assert words in text
        assert f"a.py, line 3: {body}" in text


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("mis --algorithm Mine.py", "name the function too"),
        ("mis --algorithm Mine.py:greedi", "did you mean 'greedy'"),
        ("mis --algorithm Mine.py:LIMIT", "not a function"),
        ("mis --algorithm other.py:f", "cannot read other.py"),
        ("mis --algorithm Mine.txt:greedy", "cannot read"),
        ("mis --algorithm Mine.py:greedy --method luby", "not both"),
        ("mis --algorithm Mine.py:greedy -k 2", "option k does not apply"),
        ("mis --algorithm Mine.py:greedy --block 4", "needs a bound"),
        ("maximal-matching --algorithm Mine.py:greedy", "its output in the field 'edge_x'"),
    ],
)
def test_what_is_refused(mine, arguments, words):
    Path("Mine.txt").write_text(MINE, encoding="utf-8")
    done = mine(f"run {arguments} -n 8 --backend numpy")
    assert done.status == 2
    assert words in done.err


def test_in_python_an_exception_stays_the_users_own():
    def crash(torus):
        return {}["missing"]

    with pytest.raises(KeyError) as caught:
        run(crash)
    assert 'return {}["missing"]' in traceback.format_exception_only(caught.value)[-1]


@pytest.mark.parametrize(
    "function, words",
    [(lambda: None, "must take a torus"), (lambda torus, k: None, "needs the option k")],
)
def test_a_function_that_cannot_be_called_is_refused(function, words):
    with pytest.raises(gridca.InputError, match=words):
        run(function)


def test_options_stages_and_anchors():
    result = run(by_anchors)
    assert result.valid
    assert np.array_equal(result.anchors, result.labels)
    assert result.method == "by_anchors"
    assert result.round_bound == gridca.anchor_rounds(1)
    assert result.anchor_count == result.labels.sum()
    rounds_by_stage = {name: stage.rounds for name, stage in result.stages.items() if stage.rounds}
    assert rounds_by_stage == {"choose": result.rounds}
    assert result.seconds == pytest.approx(sum(stage.seconds for stage in result.stages.values()))
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
    for wider in (run(by_anchors, k=2), run(functools.partial(by_anchors, k=2))):
        assert not wider.valid
        assert oracles.is_mis(wider.anchors, 2)
        assert wider.round_bound == gridca.anchor_rounds(2)


@pytest.mark.parametrize("stray", [256, -256, 2**40])
def test_a_stray_label_does_not_wrap_into_a_valid_one(stray):
    def shifted(torus):
        by_anchors(torus)
        torus.step(lambda node: {"label": node.label + stray})
        torus.add("violation", bool)

    assert run(shifted).verdict.violations >= 144


def test_edge_labels():
    def eastward(torus, problem):
        for axis in "xy":
            torus[f"edge_{axis}"] = np.full(torus.shape, len(problem.edge_labels) - 1)

    result = run(eastward, "orientation:2")
    assert result.valid
    assert result.labels.shape == (12, 12, 2)
    assert result.summary()["reason"] is None


def test_it_is_refused_for_a_problem_that_it_does_not_declare():
    @gridca.local_algorithm(solves="cycle:001,010,100,101")
    def on_cycles(torus):
        gridca.find_anchors(torus, 1, into="label")

    assert run(on_cycles, "cycle:101,100,010,001").valid
    refusal = "does not solve mis in dimension 2; it is for cycle:001"
    with pytest.raises(gridca.InputError, match=refusal):
        run(on_cycles)


def test_a_declared_bound_is_enforced():
    @gridca.local_algorithm(round_bound=2)
    def slow(torus):
        torus.add("label", bool)
        torus.step(lambda node: {"label": node.id[0, 3]})

    for options in ({}, {"block": 4}):
        with pytest.raises(gridca.InputError, match="took 3 rounds, but it declares a bound of 2"):
            run(slow, **options)


@gridca.local_algorithm(round_bound=400)
def two_waits(torus):
    """It uses n, waits twice for random times, and outgrows the first halo that a block tries."""
    torus.add("label", np.uint8)
    for chance in (9, torus.shape[0] // 100):

        def wait(node, chance=chance):
            return {"done": ops.random(chance) == 0, "label": node.label[1] + 1}

        torus.add("done", bool)
        torus.repeat(wait, until="done")
    torus.step(lambda node: {"label": (node.label + node.id[-2]) % 2})


@pytest.mark.parametrize(
    "algorithm, problem",
    [(by_anchors, "mis"), pytest.param(two_waits, "cycle:00,01,10,11", marks=pytest.mark.slow)],
)
def test_blocks_give_the_labels_and_rounds_of_one_device(zarr, algorithm, problem, tmp_path):
    ids = np.random.default_rng(0).permutation(1500)
    options = {"problem": problem, "n": 1500, "d": 1, "ids": ids}
    whole = run(algorithm, **options)
    blocks = run(algorithm, **options, block=500, out=tmp_path / "a.zarr")
    assert np.array_equal(blocks.labels[:], whole.labels)
    assert blocks.valid
    assert blocks.rounds == whole.rounds
    assert blocks.round_bound == whole.round_bound
    assert blocks.anchor_count == whole.anchor_count
    if whole.anchors is None:
        assert blocks.anchors is None
    else:
        assert np.array_equal(blocks.anchors[:], whole.anchors)
    assert run(algorithm, **options, block=500, out=blocks.path).summary()["resumed_blocks"] == 3


def test_a_store_is_not_resumed_with_an_edited_algorithm(zarr, mine):
    command = "run mis -n 8 --block 4 --out a.zarr --algorithm Mine.py:greedy --backend numpy"
    declared = MINE.replace("def greedy", "@gridca.local_algorithm(round_bound=50)\ndef greedy")

    def run_as(text):
        Path("Mine.py").write_text(text, encoding="utf-8")
        return mine(command)

    assert run_as(declared).status == 0
    assert run_as(f"# a comment\n{declared}").status == 0
    edited = run_as(declared.replace(" < ", " > "))
    assert edited.status == 2
    assert "other settings (algorithm_digest)" in edited.err


def test_blocks_are_not_tried_on_a_small_torus_first(zarr, tmp_path):
    @gridca.local_algorithm(round_bound=40, least_side=33)
    def looks_far(torus):
        torus.add("label", bool)
        torus.add("done", bool)
        torus.repeat(lambda node: {"done": node.id[0, 32] != node.id}, until="done", limit=1)

    for out in (None, tmp_path / "a.zarr", tmp_path / "a.zarr"):
        result = run(looks_far, "binary:-", 200, block=100, out=out)
        assert result.valid
        assert result.rounds == 32
        assert result.anchors is None
    assert result.summary()["resumed_blocks"] == 4
    assert not (out / "anchors").exists()


@pytest.mark.slow
def test_a_sweep_compares_it_with_the_table_and_notices_an_edit(mine):
    command = "scale mis --sizes 8,16 --backend numpy --out d --json --methods Mine.py:greedy TABLE"
    first = mine(command).json["rows"]
    assert [row["method"] for row in first] == ["Mine.py:greedy", "table"] * 2
    assert {row["status"] for row in first} == {"verified"}
    assert len(first[0]["halting_rounds"]) > 1
    assert mine(command).json["rows"] == first

    Path("Mine.py").write_text(MINE.replace(" < ", " > "), encoding="utf-8")
    second = mine(command, "--plots", "svg").json["rows"]
    assert second[1] == first[1]
    assert second[0]["algorithm_digest"] != first[0]["algorithm_digest"]
    assert len(json.loads(Path("d/results.json").read_text())["rows"]) == 6
    assert "Mine.py:greedy (version 2)" in Path("d/rounds.svg").read_text(encoding="utf-8")
