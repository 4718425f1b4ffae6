"""Wang tiles and the Round Eliminator's problems, as people save them."""

import base64
import json
import random
import re
import zlib
from pathlib import Path

import pytest
from rigs import need_extra

import gridca
from gridca import InputError, load_problem
from gridca.problems.formats.lists.sources import read_named_list

TWO = "wang:0112,1201"
MIS = "M^4\nP U^3\n\nM UP\nU U\n"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, form="wang:", name="t.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return load_problem(form + name)


def tiles_of(text, choice=""):
    """The Wang tiles in a file with this text, as they could be typed."""
    Path("t.txt").write_text(text, encoding="utf-8")
    return read_named_list(f"wang:{choice}t.txt", 10_000).listed.inline


@pytest.mark.parametrize(
    "text, tiles",
    [
        ("NESW\n0112\n1201\n", "0112,1201"),
        ("NSWE\n0121\n1012\n", "0112,1201"),
        ("N S W E\n0121\n1012\n", "0112,1201"),
        ("tile\n0112\n1201\n", "0112,1201"),
        ("# n s w e\n0 1 2 1\n1 0 1 2\n", "0112,1201"),
        ("# sides: up, down, left and right\n0 1 2 1\n", "0112"),
        ("# good news: they go left to right and top to bottom\n0 1 1 2\n", "0112"),
        ("up,down,left,right\n0,1,2,1\n1,0,1,2\n", "0112,1201"),
        ("L;R;T;B\n2;1;0;1\n", "0112"),
        ("My tiles\nid,left_colour,top_colour,right_colour,bottom_colour\n7,2,0,1,1\n", "0112"),
        (",N,E,S,W,weight\n,0,1,1,2,7\n", "0112"),
        ("My tiles,,,,,,\n,,id,N,E,S,W\n,,7,0,1,1,2\n", "0112"),
        (",,N,E,S,W\na,1,0,1,1,2\n,2,1,2,0,1\n", "0112,1201"),
        ("| N | E | S | W | id |\n| 0 | 1 | 1 | 2 | 7 |\n", "0112"),
        (",0,1,1,2\n,1,2,0,1\n", "0112,1201"),
        ("N,E,S,W\n1E+00,2,1.0,2\n", "1212"),
        ("c1,c2,c3,c4\n0,1,1,2\n", "0112"),
        ("a b a b\n0 1 1 0\n", "abab,0110"),
        ("['abba', 'baab', 'cdef',\n 'efcd', 'gggg']\n", "abba,baab,cdef,efcd,gggg"),
        (
            "['abba', 'baab', 'cdef', 'efcd',\n 'cfed', 'edcf', 'gggg', 'hhhh']",
            "abba,baab,cdef,efcd,cfed,edcf,gggg,hhhh",
        ),
        ("[(0, 1, 1, 2),\n (1, 2, 0, 1)]\n", "0112,1201"),
        ("blue pink blue pink\npink blue pink blue\n", "blue-pink-blue-pink,pink-blue-pink-blue"),
        ("light red,tan,light red,tan\n", '"light red"-tan-"light red"-tan'),
        ("#ff0000 b #ff0000 b\n", "#ff0000-b-#ff0000-b"),
    ],
)
def test_the_tiles_that_are_read(text, tiles):
    assert tiles_of(text) == tiles


@pytest.mark.parametrize(
    "options", [{}, {"index": False}, {"sep": ";", "encoding": "utf-16"}, {"quoting": 1}], ids=str
)
@pytest.mark.parametrize("seed", range(6))
def test_what_pandas_writes(seed, options):
    rng = random.Random(seed)
    colours = rng.choice([[0, 1, 2], [0.0, 1.0, 2.0], ["red", "sky blue", "off-white"]])
    tiles = [[rng.randrange(3) for _ in range(4)] for _ in range(rng.randint(1, 9))]
    sides = rng.choice(
        [list("NESW"), ["top", "right", "bottom", "left"], ["North", "East", "South", "West"]]
    )
    pandas = need_extra("pandas", "test")
    rows = [[colours[side] for side in tile] for tile in tiles]
    frame = pandas.DataFrame(rows, columns=sides)
    frame[rng.sample(sides, 4)].to_csv("t.csv", **options)
    typed = "wang:letters:" + ",".join("".join(map(str, tile)) for tile in tiles)
    assert load_problem("wang:t.csv").same_rules(load_problem(typed))


@pytest.mark.parametrize(
    "text, readings",
    [
        (
            "blue pink blue pink\n",
            {"letters": "blue,pink,blue,pink", "colours": "blue-pink-blue-pink"},
        ),
        (
            "0001 0002 0003 0004\n0005 0006 0007 0008",
            {"letters": "0001,0002", "colours": "0001-0002"},
        ),
        (
            "oben unten links rechts\n0 1 0 1\n",
            {"heading": "0101", "no-heading": "oben-unten-links-rechts,0-1-0-1"},
        ),
        ("# N S W E\nN E S W\n0 1 2 3\n", {"nesw": "0123", "nswe": "0312"}),
    ],
)
def test_a_file_with_two_readings_is_refused_with_both(text, readings):
    with pytest.raises(InputError, match="ambiguous") as refusal:
        read(text)
    assert set(re.findall(r"write wang:([\w-]+):t.txt", str(refusal.value))) == readings.keys()
    for choice, tiles in readings.items():
        assert tiles_of(text, f"{choice}:").startswith(tiles)


@pytest.mark.parametrize(
    "text", ["N,E,S,W\n0,1,NaN,1\n1,0,1,0\n", "N,E,S,W\n-,-,-,-\n0,1,0,1\n", "0,1,,1\n0,1,0,1\n"]
)
def test_a_stray_cell_is_refused(text):
    with pytest.raises(InputError, match="line"):
        read(text)


def test_the_order_of_the_sides_is_said(caplog):
    assert read("up,down,left,right\n0,1,2,1\n1,0,1,2\n").same_rules(load_problem(TWO))
    notice = (
        "2 tiles in 3 colours, with sides in the order N, S, W, E; the first has N 0, E 1, S 1, W 2"
    )
    assert notice in caplog.text


def test_a_certificate_for_four_tiles_with_a_repeat_keeps_its_name():
    gridca.classify("wang:letters:0101,1010,0101,1010", certificate="c.json")
    assert gridca.check("c.json").problem.name == "wang:0101,1010,0101,1010"
    assert gridca.check("c.json")


def saved(data):
    """The text that the Round Eliminator's Save button writes for this JSON data."""
    deflated = zlib.compress(json.dumps(data).encode(), wbits=-zlib.MAX_WBITS)
    return base64.b64encode(deflated).decode()


SAVED = saved({"v": 2, "d": {"active": "M^4\n\nP U^3\n", "passive": "M UP\r\nU U", "stuff": []}})


@pytest.mark.parametrize("name", ["p.re", "p.txt"])
@pytest.mark.parametrize(
    "text",
    [
        SAVED,
        f"{SAVED[:40]}\n{SAVED[40:]}\n",
        "(<M>)^4\n(<P,U>) (<U>)^3\n\n(<M>) (<U>)(<P,U>)\n(<U>)^2\n",
    ],
)
def test_the_round_eliminators_own_forms(text, name):
    assert read(text, "", name).same_rules(read(MIS, ""))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("A: A\nB: B\n\nA: B\nB: A\n", "':' is no label"),
        ("A : A\n\nA : A\n", "':' is no label"),
        (saved({"v": 2, "d": {"active": "A^4", "other": "not a problem at all"}}), "passive"),
        (saved({"v": 2, "d": " " * 5_000_000}), "limit"),
    ],
    ids=["directions", "spaced directions", "half a problem", "vast"],
)
def test_round_eliminator_files_that_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "")


def test_the_round_eliminators_labels_are_listed(caplog):
    read("a1 a1 a1 a1\na2 a2 a2 a2\n\na1 a2\n", "")
    assert "3 labels: 1 2 a (each character is a label" in caplog.text
