import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gridca
from gridca.support.files.array_files import read_array
from gridca.support.files.grid_csv import parse_grid

CLEAN = "7,1200,3\n40,5,18446744073709551615\n2,8,90\n"
VALUES = [[7, 1200, 3], [40, 5, 2**64 - 1], [2, 8, 90]]
NUMBERED_LINES = [f"{y},{row}\n" for y, row in enumerate(CLEAN.split())]
SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "semicolons": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "title and header": ("Größen, run 3\n\nx0,x1,x2\n" + CLEAN).encode("cp1252"),
    "blank lines": ("\n" + CLEAN.replace("\n", ",\n,,\n")).encode(),
    "blank lines of rarer spaces": ("\x1f\n" + CLEAN + "\x0c,\u00a0\n").encode(),
    "row numbers": (",0,1,2\n" + "".join(NUMBERED_LINES)).encode(),
    "decimals": CLEAN.replace(",", ".0,").replace("1200.0", "1.200000e+03").encode(),
    "quotes and groups": CLEAN.replace("1200", '"1 200"').encode(),
}


@pytest.mark.parametrize("variant", SAME)
def test_files_as_people_save_them(variant, tmp_path):
    (tmp_path / "ids.CSV").write_bytes(SAME[variant])
    assert read_array(tmp_path / "ids.CSV", "ids").tolist() == VALUES


@pytest.mark.parametrize(
    "text, message",
    [
        ("1,2\n3,4.5\n", r"line 2, position \[1, 1\]: 4.5 is fractional"),
        ("1;2\n3;1.200\n", "ambiguous"),
        ("1,2\n3,1.23457E+11\n", "lost its last digits"),
        ("x,2,9\n3,4,5\n", "line 1.*'x' is not a whole number"),
        ("1,2,3\n4,5\n", "line 2 has 2 values"),
        ("1,,3\n4,5,6\n", "empty"),
        ("x,y,id\n0,0,5\n", "not x, y columns"),
        ("\n\n", "no values"),
    ],
)
def test_what_cannot_be_read_is_named(text, message, tmp_path):
    (tmp_path / "ids.csv").write_text(text)
    with pytest.raises(gridca.InputError, match=message):
        read_array(tmp_path / "ids.csv", "ids")


def test_a_numeric_header_is_ambiguous_until_the_size_is_given(tmp_path):
    ids = 100 + np.arange(9).reshape(3, 3)
    np.savetxt(tmp_path / "ids.csv", ids, "%d", ",", header="0,1,2", comments="")
    with pytest.raises(gridca.InputError, match="ambiguous"):
        gridca.anchors(1, ids=tmp_path / "ids.csv", backend="numpy")
    assert np.array_equal(gridca.anchors(1, 3, ids=tmp_path / "ids.csv", backend="numpy").ids, ids)


def test_labels_by_name(tmp_path):
    problem = gridca.define_problem(
        ["X", "E"], lambda a, b: a != b, nodes=["grün", "赤"], symmetry="rotate"
    )
    (tmp_path / "labels.csv").write_text("Colours\nGRÜN;赤\n赤;gru\u0308n\n", encoding="utf-16")
    assert gridca.verify(problem, tmp_path / "labels.csv", backend="numpy").valid
    (tmp_path / "labels.csv").write_text("grün;grün\ngrün;grün\n", encoding="cp1252")
    with pytest.raises(gridca.InputError, match="save the file as UTF-8"):
        gridca.verify(problem, tmp_path / "labels.csv", backend="numpy")
    numerals = gridca.define_problem(["X", "E"], lambda a, b: a != b, nodes=[1, 2, 3])
    (tmp_path / "labels.csv").write_text("1,2\n2,1\n")
    with pytest.raises(gridca.InputError, match="ambiguous"):
        gridca.verify(numerals, tmp_path / "labels.csv", backend="numpy")


@given(st.text("0012,,;\t \n\n", max_size=30) | st.just("1,2\n3," + "9" * 19))
@settings(max_examples=400)
def test_the_quick_reader_agrees_with_the_general_one(text):
    def outcome(content):
        try:
            return parse_grid(content).tolist()
        except gridca.InputError:
            return None

    assert outcome(text) == outcome(f"{text}\n# a comment, which only the general one reads")


@pytest.mark.parametrize("text", ["\x0c", "\x1d\n\x0b"])
def test_nothing_but_rare_spaces(text):
    with pytest.raises(gridca.InputError, match="no values"):
        parse_grid(text)
