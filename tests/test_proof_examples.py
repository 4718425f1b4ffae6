"""The worked examples in docs/proofs/ have the numbers that gridca computes."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

PROOFS = Path(__file__).resolve().parents[1] / "docs/proofs"


@pytest.fixture(scope="module")
def examples():
    spec = importlib.util.spec_from_file_location("worked_examples", PROOFS / "worked_examples.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def certificate(examples):
    """`gridca.check` has confirmed it."""
    return examples.flux_certificate()


@pytest.fixture(scope="module")
def weights(examples, certificate):
    return examples.face_weights(certificate, examples.Y_AXIS)


@pytest.fixture(scope="module")
def result(examples):
    return examples.patchwork_run()


@pytest.fixture(scope="module")
def cut(examples, result):
    return examples.cut_of(result)


def page(name):
    """The page as one line, so that a sentence is found wherever it is wrapped."""
    return " ".join((PROOFS / name).read_text(encoding="utf-8").split())


def table_row(*entries):
    return "| " + " | ".join(str(entry).replace("-", "−") for entry in entries) + " |"


def test_the_weights_along_a_row(examples, weights):
    row = examples.random_colouring()[0]
    along = [weights[step] for step in examples.steps_of(row)]
    assert table_row("colour", *row) in page("flux.md")
    assert table_row("weight h", *along) in page("flux.md")


def test_every_row_has_the_same_total(examples, weights):
    rows = examples.random_colouring()
    (total,) = {examples.row_total(row, weights) for row in rows}
    assert f"all {len(rows)} rows have H = {total}." in page("flux.md")


def test_both_ways_round_a_square_pass_as_many_descents(examples, weights):
    squares = examples.proper_squares()
    for south, north in squares:
        west, east = zip(south, north, strict=True)
        assert weights[south] + weights[east] == weights[west] + weights[north]
    assert f"which has {len(squares)} patterns" in page("flux.md")


def test_the_possible_means(examples, weights):
    side = examples.FLUX_SIDE
    means = " or ".join(f"{total}/{side}" for total in examples.possible_totals(weights))
    assert f"On a row of {side} nodes, the mean can only be {means}." in page("flux.md")


def test_the_slacks_are_those_of_the_certificate(examples, certificate, weights):
    step = certificate["tree"]

    def slack(bound, gap, south, north):
        upright = {tuple(face): weight for face, weight in bound["weights"][examples.X_AXIS]}
        west, east = zip(south, north, strict=True)
        return bound["factor"] * gap + upright[east] - upright[west]

    for south, north in examples.proper_squares():
        h = weights[south]
        lower = slack(step["bounds"][0], h - step["floor"], south, north)
        upper = slack(step["bounds"][1], step["floor"] + 1 - h, south, north)
        rise = south[1] - south[0]
        assert table_row(f"{south[0]} → {south[1]}", h, rise, lower, upper) in page("flux.md")


def test_the_algorithm_of_the_page_gives_the_labels_of_the_run(examples, cut, result):
    examples.require_same_labels(cut, result.labels)


def test_shifted_labels_are_told_apart(examples, cut, result):
    with pytest.raises(AssertionError):
        examples.require_same_labels(cut, np.roll(result.labels, 1, axis=1))


def test_the_run(examples, cut, result):
    text = page("patchworks.md")
    summary = result.summary()
    p, q, r = summary["cut"]
    assert "on the {} × {} torus".format(*result.shape) + f" with the seed {result.seed}." in text
    assert f"p = {p}, q = {q} and r = {r}, so S = {examples.STAGES}," in text
    assert f"T = {examples.HALF_STREET} and D = {examples.LEAST_SIDE}." in text
    assert f"default spacing H = {summary['constants']['spacing']}," in text
    assert f"{result.anchor_count} anchors, and they give {len(cut.rectangles)} rectangles" in text
    assert f"it is {summary['stages']['cut']['rounds']:,} rounds" in text


def test_the_wall(examples, cut):
    text = page("patchworks.md")
    a = examples.example_anchor(cut)
    b = examples.stopper_of(a, list(cut.walls))
    c = examples.closing_anchor(a, cut)
    assert f"the anchor a, which is at (x, y) = {a}." in text
    assert f"The anchor b at {b} is {abs(b[0] - a[0])} columns away" in text
    assert f"The anchor c at {c} is {abs(c[0] - a[0])} columns away" in text
    assert f"The wall has the length {cut.walls[a].length}." in text


def test_the_level_line_and_its_rectangles(examples, cut):
    text = page("patchworks.md")
    a = examples.example_anchor(cut)
    line = cut.level_lines[a]
    (stopped,) = [x for x, y in cut.walls if examples.stopper_of((x, y), list(cut.walls)) == a]
    sizes = " and ".join(f"{box.width} × {box.height}" for box in examples.rectangles_at(a, cut))
    assert f"from the wall at x = {line.x} to the wall at x = {line.x + line.length}," in text
    assert f"and has the length {line.length}." in text
    assert f"it meets a wall at x = {stopped}." in text
    assert f"widths and heights are {sizes}." in text


def test_the_sides_of_the_street(examples, cut):
    text = page("patchworks.md")
    line = cut.level_lines[examples.example_anchor(cut)]
    south, north = examples.sides_along(line, cut.rectangles)
    assert f"the street has the length {line.length - 2 * examples.HALF_STREET}." in text
    assert "south of the line have the widths {} and {},".format(*south) in text
    assert "north of it have the widths {} and {}.".format(*north) in text

    for name, sides in (("south", south), ("north", north)):
        word = "".join(group.front + group.back for group in examples.groups_of(sides))
        start = examples.length_of(word[: word.index("q")])
        assert f"the q of the {name} side begins at {start}" in text

    (cluster,) = [group for group in examples.groups_of(south) if group.kind == "cluster"]
    assert f"the *cluster* {cluster.front}{cluster.back}." in text


def test_the_words_of_the_street(examples, cut):
    line = cut.level_lines[examples.example_anchor(cut)]
    stages = examples.street_stages(line, cut.rectangles)
    south_side = "".join(move.before for move in stages[0])
    words = [south_side, *map(examples.word_after, stages)]
    places = [
        "south side",
        "after stage 1 from the south",
        "the line",
        "after stage 1 from the north",
        "north side",
    ]
    for place, word in zip(places, words, strict=True):
        assert table_row(place, f"`{word}`") in page("patchworks.md")


def test_the_figures_are_small_and_all_shown():
    figures = list((PROOFS / "figures").iterdir())
    text = page("flux.md") + page("patchworks.md")
    assert 0 < sum(figure.stat().st_size for figure in figures) < 400_000
    assert [figure.name for figure in figures if f"(figures/{figure.name})" not in text] == []
