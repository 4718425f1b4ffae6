"""Users' names stay text, and their lists are read as they paste them."""

import json
import os
import sys
import unicodedata
from pathlib import Path
from xml.etree import ElementTree

import pytest

import gridca

HOSTILE = "a\nverdict    valid\x1b[31m\u202e\x00$x^{$<b>&"
MIS = gridca.problem_text("mis")


def is_harmless(text):
    """Whether the text has no control or format character but newlines, and no surrogate."""
    categories = {unicodedata.category(character) for character in text.replace("\n", "")}
    return categories.isdisjoint({"Cc", "Cf", "Cs"})


@pytest.fixture(params=["control characters", "a file name in Latin-1"])
def problem(request, cli):
    if request.param == "control characters":
        path = "my.toml"
        text = MIS.replace('"mis"', json.dumps(HOSTILE)).replace('"dominated"', '"\\u001b"')
        Path(path).write_text(text)
    elif sys.platform == "linux":
        path = os.fsdecode(b"gr\xf6\xdfe.toml")
        Path(path).write_text(MIS.replace('name = "mis"', ""))
    else:
        pytest.skip("this system refuses such a name")
    return path


def test_a_name_is_text_everywhere(cli, problem):
    Path("zeros.csv").write_text("0,0\n0,0\n")
    runs = [
        cli("run -n 8 --backend numpy --image a.svg --animate a.html --out a.npz", problem),
        cli("classify --certificate c.json", problem),
        cli("check c.json"),
        cli("render a.npz --backend numpy --image a.pdf"),
        cli("verify --backend numpy", problem, "zeros.csv"),
        cli("scale --sizes 8 --backend numpy --out sweep", problem),
        cli("scale --sizes 8,9 --backend numpy --out sweep", problem),
        cli("run", problem + HOSTILE.replace("\x00", "")),
    ]
    assert [done.status for done in runs] == [0, 0, 0, 0, 1, 0, 0, 2]
    for done in runs:
        assert is_harmless(done.out + done.err)
        assert ("\n" + done.out + done.err).count("\nverdict") <= 1
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    assert "<b>&" not in Path("a.html").read_text(encoding="utf-8")
    table = Path("sweep/results.csv").read_text(encoding="utf-8")
    assert is_harmless(table)
    assert table.count("\n") == 3
    assert is_harmless(cli("classify --json", problem).json["problem"])


@pytest.mark.parametrize(
    "pasted, clean",
    [
        ("cycle:{ ab, ac, ba }", "cycle:ab,ac,ba"),
        ("cycle:ab ac ba", "cycle:ab,ac,ba"),
        ("cycle:['ab', 'ac', 'ba']", "cycle:ab,ac,ba"),
        ("binary:X N E", "binary:X,N,E"),
        ("binary:{x, ne, -}", "binary:X,NE,-"),
        ("orientation:{1, 3, 4}", "orientation:1,3,4"),
        ("orientation:0-2 4", "orientation:0,1,2,4"),
    ],
)
def test_pasted_problems(cli, pasted, clean):
    text = gridca.problem_text(clean)
    assert gridca.problem_text(pasted) == cli(f"problems {pasted} --json").json["file"] == text


def test_a_list_with_two_readings_is_refused():
    with pytest.raises(gridca.InputError, match="ambiguous"):
        gridca.load_problem("binary:X N, E")


@pytest.mark.parametrize(
    "words",
    [
        "mis --sizes 8 9 --seeds 0-2",
        "--seeds {0, 1, 2} --sizes 8..9 mis",
        "mis --sizes=[8, 9] --seeds 0,1-2",
    ],
)
def test_pasted_sizes_and_seeds(cli, words, monkeypatch):
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    rows = cli(f"scale {words} --backend numpy --out sweep --json").json["rows"]
    expected = [(n, seed) for n in (8, 9) for seed in range(3)]
    assert [(row["n"], row["seed"]) for row in rows] == expected


@pytest.mark.parametrize(
    "seeds, words", [("9-0", "backwards"), ("0-999999999999", "limit"), ("1,x", "'x'")]
)
def test_bad_lists(cli, seeds, words):
    assert words in cli(f"scale mis --sizes 8 --out sweep --seeds {seeds}").err
