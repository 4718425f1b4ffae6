"""Pictures of a user's own fields and arrays: their colours, names and legends."""

import itertools

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageSequence

import gridca
from gridca import View
from gridca.support import palettes

PLAIN = View(scale=1, bare=True)


def pixels(picture):
    return picture._drawing.frame.cells[0]


def texts(picture):
    return [key.text for key in picture._drawing.frame.legend]


def cielab(colour):
    """The colour in a space whose distances are about those that the eye sees."""
    linear = [((c / 255 + 0.055) / 1.055) ** 2.4 if c > 10 else c / 3294.6 for c in colour]
    xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]) @ linear
    x, y, z = np.cbrt(xyz)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_32_colours_can_be_told_apart():
    colours = map(cielab, [*palettes.categories(32), palettes.WHITE, palettes.INK, palettes.ALARM])
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(colours, 2)) > 20


@pytest.mark.parametrize(
    "states",
    [np.arange(32), np.arange(-16, 16), np.arange(32) * 1000, np.array([0, 2**64 - 1], "u8")],
)
def test_each_state_has_its_own_colour_and_key(states):
    picture = gridca.draw(states[None])
    colours = pixels(picture)[0]
    assert len(np.unique(colours, axis=0)) == len(states)
    assert texts(picture) == list(map(str, states))
    assert [key.colour for key in picture._drawing.frame.legend] == list(map(tuple, colours))


def test_a_state_keeps_its_colour_from_frame_to_frame(tmp_path):
    torus = gridca.Torus((1, 4), backend="numpy")
    torus["state"] = np.array([[100, -5, 7, 40]], np.int8)
    with gridca.animate(torus, tmp_path / "a.gif", view=PLAIN):
        torus.step(lambda node: {"state": gridca.ops.where(node.state == -5, 0, node.state[0, 1])})
    frames = ImageSequence.Iterator(Image.open(tmp_path / "a.gif"))
    before, after = (np.asarray(frame.convert("RGB"))[0] for frame in frames)
    assert np.array_equal(after[[0, 2, 3]], before[[1, 3, 0]])
    assert not (before == after[1]).all(axis=1).any()


@pytest.mark.parametrize(
    "colours",
    [
        ["black", "#ff0000", (0, 0, 255)],
        {"dead": "k", 1: (1.0, 0, 0), "old": "blue"},
        matplotlib.colors.ListedColormap(["k", "r", "b"]),
    ],
)
def test_names_and_colours(colours, tmp_path):
    torus = gridca.Torus((1, 3), backend="numpy")
    torus["age"] = [[2, 0, 1]]
    look = {"names": ["dead", "young", "old"], "colours": colours}
    expected = [[0, 0, 255], [0, 0, 0], [255, 0, 0]]
    picture = gridca.draw(torus, **look)
    assert pixels(picture)[0].tolist() == expected
    assert texts(picture) == ["age:", "dead", "young", "old"]
    torus.show("age", "a caption")
    with gridca.animate(torus, tmp_path / "a.gif", view=PLAIN, **look):
        pass
    assert np.asarray(Image.open(tmp_path / "a.gif").convert("RGB"))[0].tolist() == expected
    torus.show("age", **look)
    assert pixels(gridca.draw(torus))[0].tolist() == expected


@pytest.mark.parametrize("values", [np.arange(5), np.arange(500), np.linspace(-1, 1, 9)])
def test_a_colour_map_spans_the_values(values):
    expected = matplotlib.colormaps["viridis"](np.linspace(0, 1, len(values)), bytes=True)[:, :3]
    drawn = pixels(gridca.draw(values[None], colours="Viridis"))[0]
    assert np.abs(drawn.astype(int) - expected).max() <= 3


@pytest.mark.parametrize("shape", [(200, 200), (1000, 700), (900,), (9, 40, 40)])
def test_a_pattern_in_the_middle_is_shown(shape, tmp_path):
    torus = gridca.Torus(shape, backend="numpy")
    on = np.zeros(shape, bool)
    on[tuple(side // 2 + 1 for side in shape)] = True
    torus["on"] = on
    with gridca.animate(torus, tmp_path / "a.gif", view=View(bare=True)):
        pass
    gridca.draw(on, view=View(bare=True)).save(tmp_path / "a.png")
    for name in ("a.gif", "a.png"):
        image = np.asarray(Image.open(tmp_path / name).convert("RGB"))
        assert (image == palettes.BLUE).all(axis=-1).any()


def test_a_torus_shows_itself(backend):
    torus = gridca.Torus((5, 7), backend=backend)
    assert torus._repr_png_() is None
    torus["a"] = np.eye(5, 7, dtype=bool)
    torus["b"] = np.arange(35).reshape(5, 7) % 3
    first = gridca.draw(torus, field="a")
    second = gridca.draw(torus, field="b")
    assert torus._repr_png_() == first._repr_png_()
    assert first._repr_png_() != second._repr_png_()
    assert np.array_equal(pixels(second), pixels(gridca.draw(torus["b"].tolist())))


@pytest.mark.parametrize(
    "source, options, words",
    [
        ([[0, 1]], {"colours": "virdis"}, "try 'viridis'"),
        ([[0, 1]], {"colours": ["red", "sparkly"]}, "'sparkly' is no colour"),
        ([[0, 1]], {"colours": {"alive": "red"}}, "neither a state"),
        ([[0, 1]], {"names": "ab"}, "a list"),
        ([[0, 1], [1]], {}, "differ in length"),
        ([["a"]], {}, "numbers or booleans"),
        ([], {}, "numbers or booleans"),
        (None, {}, "numbers or booleans"),
        ("mis", {"colours": "viridis"}, "for a torus or an array"),
    ],
)
def test_bad_arguments(source, options, words):
    with pytest.raises(gridca.InputError, match=words):
        gridca.draw(source, **options)


def test_a_picture_of_a_torus_is_the_frame_that_its_animation_would_show(tmp_path):
    torus = gridca.Torus((6, 8), backend="numpy")
    torus["height"] = np.arange(48).reshape(6, 8)
    torus["land"] = torus["height"] % 3 > 0
    plain = gridca.draw(torus)._repr_png_()
    torus.show("height", "The sea is left blank.", style="ramp", only="land", blank="sea")
    with gridca.animate(torus, tmp_path / "f.png", view=gridca.View(scale=9, bare=True)):
        pass
    gridca.draw(torus, image=tmp_path / "still.png", view=gridca.View(scale=9, bare=True))
    assert np.array_equal(Image.open(tmp_path / "still.png"), Image.open(tmp_path / "f-0000.png"))
    gridca.draw(torus, image=tmp_path / "still.svg")
    assert "The sea is left blank." in (tmp_path / "still.svg").read_text(encoding="utf-8")
    assert gridca.draw(torus)._repr_png_() != plain


def test_blank_nodes_are_named_in_the_legend(tmp_path):
    torus = gridca.Torus((6, 8), backend="numpy")
    torus["height"] = np.arange(48).reshape(6, 8)
    torus["land"] = torus["height"] % 3 > 0
    torus.show("height", only="land")
    gridca.draw(torus, image=tmp_path / "still.svg")
    assert "land is 0" in (tmp_path / "still.svg").read_text(encoding="utf-8")
