"""What `check` confirms, and what a verdict says about itself."""

import ast
import copy
import json
import random
from pathlib import Path

import pytest
from rigs import TESTS

import gridca
from gridca.theory.synthesis.table import algorithm_file_text

FLUX = TESTS / "data/flux-v1.json"
COUNTER = f"""nodes = 37
[[rule]]
cells = ["X", "E"]
allow = {[[i, (i + 1) % 37] for i in range(37)]}
[[rule]]
cells = ["X", "N"]
allow = {[[i, i] for i in range(37)]}
"""


def cache_the_table_for_4_colouring():
    """Otherwise `classify` settles for a patchwork if a busy machine is slow to find it."""
    gridca.synth("4-colouring")


def test_the_checkers_import_nothing_that_searches():
    modules = set()
    for path in (TESTS.parent / "gridca/checkers").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    folders = {module.split(".")[1] for module in modules if "gridca" in module}
    assert folders == {"checkers", "problems", "support"}


@pytest.mark.parametrize(
    "problem, claim, sizes",
    [
        ("orientation:2", "constant", "every size"),
        ("mis", "local", "every size from 3x3 up"),
        ("4-colouring", "local", "every size from 7x7 up"),
        ("mis -d 3", "local", "every size from 3x3x3 up"),
        ("2-colouring", "global", "not a multiple of 2"),
        ("3-colouring", "global", "large prime side"),
        ("orientation:0", "unsolvable", "no solution at any size"),
    ],
)
def test_every_computed_verdict_has_a_certificate_a_model_and_sizes(cli, problem, claim, sizes):
    if problem == "4-colouring":
        cache_the_table_for_4_colouring()
    found = cli(f"classify {problem} --certificate c.json --json").json
    checked = cli("check c.json --json").json
    assert checked["valid"] is True
    assert checked["claim"] == claim
    assert sizes in found["sizes"]
    for key in ("digest", "model", "sizes"):
        assert found[key] == checked[key]
    for text in (cli(f"classify {problem}").out, cli(f"check c.json --problem {problem}").out):
        for words in ("deterministic", "oriented torus", "no inputs", sizes, found["digest"]):
            assert words in text


def test_a_table_certificate_runs_at_its_least_size(cli):
    cache_the_table_for_4_colouring()
    cli("classify 4-colouring --certificate c.json")
    assert cli("run 4-colouring --algorithm c.json --backend numpy -n 7").status == 0
    assert cli("run 4-colouring --algorithm c.json --backend numpy -n 6").status == 2


def test_a_name_cannot_stand_in_for_the_rules(cli):
    Path("c.json").write_text(FLUX.read_text().replace("3-colouring", "4-colouring"))
    done = cli("check c.json")
    assert done.status == 1
    assert "REJECTED" in done.out
    assert "other rules" in done.out
    assert "3 on nodes" in done.out

    Path("c.json").write_text(FLUX.read_text().replace("3-colouring", "four colours"))
    assert "X, E: different" in cli("check c.json").out
    assert cli("check c.json --problem 3-colouring").status == 0
    assert cli("check c.json --problem 4-colouring").status == 1


@pytest.mark.parametrize(
    "old, new, status",
    [
        ('"cases",', '"Cases",', 2),
        ("[[0],[1],[1],[0]]", "[[0]]", 2),
        ('"floor":-1', '"floor":0', 1),
    ],
)
def test_damage_is_told_from_a_false_proof(cli, old, new, status):
    Path("c.json").write_text(FLUX.read_text().replace(old, new))
    done = cli("check c.json")
    assert done.status == status
    assert "c.json" in done.out + done.err
    assert not gridca.check("c.json")


def test_an_edited_copy_of_an_entry_still_gets_a_certificate(cli):
    Path("my.toml").write_text(gridca.problem_text("4-colouring").replace("nodes = 4", "nodes = 2"))
    cli("classify my.toml --certificate c.json")
    assert cli("check c.json --json").json["problem"] == "own rules named 4-colouring"
    assert cli("check c.json --problem my.toml").status == 0


def test_a_false_constant_is_rejected(tmp_path):
    gridca.classify("binary:XNESW", certificate=tmp_path / "c.json")
    true = json.loads((tmp_path / "c.json").read_text())
    assert gridca.check(true | {"labels": [1]})
    assert not gridca.check(true | {"labels": [0]})
    assert not gridca.check(true | {"labels": [2]})


@pytest.mark.parametrize(
    "problem, options",
    [
        ("mis", {"k": 1, "window": "3x3"}),
        ("5-colouring", {"k": 1, "window": "3x3"}),
        ("orientation:1,3,4", {"k": 1, "window": "3x3"}),
        ("9-colouring", {"k": 1, "norm": "linf", "window": "3x3"}),
        ("mis", {"d": 3, "k": 1, "window": "1x2x2"}),
    ],
)
def test_the_checker_and_the_loader_agree_on_edited_tables(problem, options, tmp_path):
    """They share no code: one joins tiles as integers, and the other builds a graph of them."""

    def loads(data):
        (tmp_path / "a.json").write_text(json.dumps(data))
        try:
            return bool(gridca.load_algorithm(tmp_path / "a.json"))
        except gridca.InputError:
            return False

    true = json.loads(algorithm_file_text(gridca.synth(problem, **options).algorithm))
    rng = random.Random(1)
    verdicts = []
    sizes = gridca.load_problem(problem, options.get("d")).sizes
    for _ in range(25):
        data = copy.deepcopy(true)
        rng.choice(data["table"])[1] = [rng.randrange(size) for size in sizes]
        verdicts.append(gridca.check(data).valid)
        assert verdicts[-1] == loads(data)
    assert set(verdicts) == {True, False}
    for index in rng.sample(range(len(true["table"])), 5):
        other_tiles = true["table"][:index] + true["table"][index + 1 :]
        assert "lacks a tile" in gridca.check(true | {"table": other_tiles}).reason
    assert not gridca.check(true | {"k": 2})


@pytest.mark.slow
def test_the_sizes_that_were_tried_are_named(cli, no_long_periods):
    Path("counter.toml").write_text(COUNTER)
    found = cli("classify counter.toml --json").json
    assert "of equal sides from 1x1 to" in found["reason"]
    assert "any size" not in found["reason"]
    done = cli("run counter.toml -n 37 --backend numpy")
    assert done.status == 0
    assert "no solution" not in done.out + done.err


RELEASED = [
    TESTS / "data" / f"{name}-v1.json" for name in ("certificate", "flux", "patchwork", "algorithm")
]
RELEASED += sorted((TESTS.parent / "outputs/results/3d").glob("*-*.json"))


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_what_was_released_passes_within_the_limit(path):
    assert gridca.check(path)
