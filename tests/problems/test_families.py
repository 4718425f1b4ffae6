"""The catalogue's families of problems, and the Round Eliminator's syntax."""

import itertools
import logging
import runpy

import numpy as np
import oracles
import pytest
from rigs import TESTS

import gridca
from gridca import InputError, load_problem

TRIANGLE = "hom:0-1,1-2,2-0"
MIS = "M M M M\nP U U U\n\nM UP\nU U\n"


def differing_offsets(problem):
    """The offset between the two cells of each constraint."""
    offsets = set()
    for constraint in problem.constraints:
        first, second = sorted(cell.offset for cell in constraint.cells)
        offsets.add(tuple(np.subtract(second, first)))
    return offsets


@pytest.mark.parametrize(
    "name, d, k, norm",
    [
        ("king-colouring:6", 2, 1, "linf"),
        ("King-Coloring: 9", 3, 1, "linf"),
        ("distance-2-colouring:7", 2, 2, "l1"),
        ("distance-3-colouring:9", 3, 3, "l1"),
        ("distance-2-colouring:4", 1, 2, "l1"),
    ],
)
def test_colourings_of_powers_have_a_rule_for_half_the_ball(name, d, k, norm):
    problem = load_problem(name, d)
    half_ball = {offset for offset in oracles.ball(d, k, norm) if offset > (0,) * d}
    assert differing_offsets(problem) == half_ball
    assert all(rule.forbids_equal_only for rule in problem.constraints)


@pytest.mark.parametrize(
    "name, same",
    [
        ("distance-1-colouring:5", "5-colouring"),
        (TRIANGLE, "3-colouring"),
        ("hom:C~", "4-colouring"),
        ("hom:>>graph6<<Bw", TRIANGLE),
        ("hom:[(0, 1), (1, 2), (2, 0)]", TRIANGLE),
        ("HOM: a - b; b - c; c - a", TRIANGLE),
        ("hom:0 1, 1 2, 2 0, 1 0", TRIANGLE),
        ("hom:{'a', 'b'}, {'b', 'c'}, {'a', 'c'}", TRIANGLE),
        ("hom:a-a', a'-a'', \"a''\"-'a'", TRIANGLE),
        ("wang:0-0'-0-1,0-1-0-0'", "wang:1213,1312"),
        ("hom:DQc", "hom:0-2,0-4,1-3,3-4"),
        ("tiling:3 \u00d7 2, 2X3", "tiling:2x3,3x2"),
        ("wang:(1, 2, 1, 3), (1, 3, 1, 2)", "wang:1213,1312"),
        ("wang:red-up-red-down red-down-red-up", "wang:1213,1312"),
    ],
)
def test_spellings_of_one_problem(name, same):
    problem = load_problem(name)
    assert problem.same_rules(load_problem(same))
    assert load_problem(problem.name).same_rules(problem)


@pytest.mark.parametrize(
    "form, text, same",
    [
        ("hom", "# a triangle\n0 1\n1 2\n\n2 0\n", TRIANGLE),
        ("hom", "Source,Target\r\na,b\r\nb,c\r\nc,a\r\n", TRIANGLE),
        ("hom", "sep=;\nu;v\n0;1\n1;2\n2;0\n;\n", TRIANGLE),
        ("hom", "0 1 {}\n1 2 {}\n0 2 {}\n", TRIANGLE),
        ("hom", '"-1"\t"0"\n0\t1\n1 -1\n', TRIANGLE),
        ("hom", "a -- b;\nb -- c;\nc -- a;\n", TRIANGLE),
        ("hom", ">>graph6<<Bw\n", TRIANGLE),
        ("wang", "N E S W\n1 2 1 3\n1 3 1 2\n", "wang:1213,1312"),
        ("hom", "my graph\nnode,node\n0.0,1.0\n1,2.00E+00\n2,\uff10\n", TRIANGLE),
        ("wang", "right,top,left,bottom\n2,1,3,1\n3,1,2,1\n", "wang:1213,1312"),
        ("wang", "1213\n1312\n", "wang:1213,1312"),
        ("wang", "blue,-1/3,blue,0\nblue,0,blue,-1/3\n", "wang:1213,1312"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lists_in_files(tmp_path, form, text, same, encoding):
    path = tmp_path / "my list.txt"
    path.write_bytes(text.encode(encoding))
    problem = load_problem(f"{form}:{path}")
    assert problem.same_rules(load_problem(same))
    assert problem.name == "my list"
    assert "[[rule]]" in gridca.problem_text(f"{form}:{path}")


def test_a_certificate_cannot_make_check_read_a_file_and_an_output_cannot_replace_one(
    cli, tmp_path
):
    graph_file = tmp_path / "g.txt"
    graph_file.write_text("0 0\n")
    summary = gridca.classify("hom:g.txt", certificate="c.json").summary()
    assert summary["class"] == "constant"
    assert cli("check c.json --problem hom:g.txt").status == 0

    certificate = tmp_path / "c.json"
    renamed = certificate.read_text().replace('"name":"g"', '"name":"hom:g.txt"')
    certificate.write_text(renamed)
    assert cli("check c.json").status == 1

    assert cli("classify hom:g.txt --certificate g.txt").status == 2
    assert graph_file.read_text() == "0 0\n"


@pytest.mark.parametrize(
    "name, cause",
    [
        ("king-colouring:x", "number of colours"),
        ("distance-30-colouring:5", "limit"),
        ("5-defective-colouring:2", "defect"),
        ("hom:petersen", "neither a file"),
        ("hom:missing.g6", "cannot read"),
        ("hom:0-1,2", "expected edges"),
        ("hom:0 1 2.5\n1 2 0.5", "line 1"),
        ("hom:0,1\n1,NaN\n", "'NaN' is not"),
        ("hom:#\nsource,target", "expected edges"),
        ("wang:red-up-Red-up", "ambiguous"),
        ("hom:Bw\nC~", "2 graphs"),
        ("hom:~~~~~~~~", "graph6"),
        ("tiling:2x2x2", "-d"),
        ("tiling:0x3", "rows by its columns"),
        ("tiling:9999x9999", "limit"),
        ("wang:123", "N, E, S and W"),
    ],
)
def test_bad_names_say_why(name, cause):
    with pytest.raises(InputError, match=cause):
        load_problem(name)


def test_defective_and_triangular_colourings_mean_what_they_say():
    rng = np.random.default_rng(0)
    for _ in range(25):
        period = rng.integers(2, 4, 2)
        labels = np.tile(rng.integers(0, 3, period), (3, 3))
        alike = sum(oracles.at(labels, step) == labels for step in oracles.ball(2, 1))
        verdict = gridca.verify("2-defective-colouring:3", labels, backend="numpy")
        assert verdict.valid == (alike.max() <= 2)
    rows, columns = np.indices((6, 6))
    assert gridca.verify("triangular-colouring:3", (rows + columns) % 3, backend="numpy").valid
    assert not gridca.verify("triangular-colouring:3", (rows - columns) % 3, backend="numpy").valid


def test_a_tiling_is_made_of_whole_rectangles():
    problem = load_problem("tiling:1x2,3x1")
    labels = gridca.run(problem, 7, method="global", backend="numpy").labels
    names = np.array(problem.node_labels)[labels]
    covered = np.zeros((7, 7), int)
    for rows, columns in ((1, 2), (3, 1)):
        is_corner = names == f"{rows}x{columns}/0.0"
        for y, x in itertools.product(range(rows), range(columns)):
            is_piece = np.roll(is_corner, (y, x), (0, 1))
            covered += is_piece
            assert (names[is_piece] == f"{rows}x{columns}/{y}.{x}").all()
    assert (covered == 1).all()


def test_wang_tiles_match_east_to_west_and_north_to_south():
    name = "wang:0100,0201,0002"
    rows = np.tile([0, 1, 2], (3, 1))
    assert gridca.verify(name, rows, backend="numpy").valid
    assert not gridca.verify(name, rows[:, ::-1], backend="numpy").valid
    assert gridca.verify("wang:1000,2010,0020", rows.T, backend="numpy").valid


def written(tmp_path, text, name="problem.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_the_round_eliminator_s_mis_is_solved_by_maximal_independent_sets(tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "gridca"):
        problem = load_problem(written(tmp_path, MIS))
    assert "the oriented grid" in caplog.text
    assert problem.d == 2
    labels = gridca.run(problem, 9, method="global", backend="numpy").labels
    east_edges = np.array(problem.edge_labels)[labels[..., 0]]
    assert oracles.is_mis(np.char.startswith(east_edges, "M"))


@pytest.mark.parametrize(
    "text",
    [
        "M^4\nP U^3\n\nM UP\nU^2",
        "M*\nP U*\n\nM PU\nU U\n",
        "\n# edges first\nUP M\nU U\n \n\nU P U U\nM^2 M M\n\n",
        "(M1)^4\n(P1) (U1)^3\n\n(M1) (U1)(P1)\n(U1)*",
    ],
)
def test_the_round_eliminator_s_short_forms(tmp_path, text):
    short = load_problem(written(tmp_path, text, "short.txt"))
    assert short.same_rules(load_problem(written(tmp_path, MIS)))


@pytest.mark.parametrize(
    "text, d, expected",
    [
        ("A A\nB B\nC C\n\nA BC\nB C", 1, "log-star"),
        ("A A\nB B\n\nA B", 1, "global"),
        ("O IO^3\n\nI O", 2, "constant"),
        ("O IO^5\n\nI O", 3, "constant"),
        ("M U^3\n\nM M\nU U", 2, "global"),
    ],
)
def test_round_eliminator_problems_are_classified(tmp_path, text, d, expected):
    found = gridca.classify(written(tmp_path, text))
    assert found.problem.d == d
    assert found.complexity == expected
    assert "oriented" in found.model


@pytest.mark.parametrize(
    "text, cause",
    [
        ("M M M\nP U U\n\nM UP\nU U", "degrees are 3 and 2"),
        ("A^4\n\nA^4", "degrees are 4 and 4"),
        ("A^4\nB^3\n\nA B", "line 2 has 3"),
        ("A^9999\n\nA A", "above 6"),
        ("A* B*\n\nA B", "one part"),
        ("A (B^3\n\nA B", "line 1"),
        ("A^4\nA A", "two blocks"),
        ("ABCDEFGHIJ^4\n\nABCDEFGHIJ^2", "100 possible pairs"),
    ],
)
def test_round_eliminator_mistakes(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load_problem(written(tmp_path, text, "problem.re"))


def test_the_script_lists_each_connected_graph_once():
    script = runpy.run_path(TESTS.parent / "scripts/families.py")
    codes = list(script["connected_graphs"](6))
    # The first character of a code in graph6 is its number of nodes.
    by_size = itertools.groupby(codes, lambda code: code[0])
    assert [len(list(group)) for _, group in by_size] == [1, 1, 2, 6, 21, 112]
    assert "C~" in codes
