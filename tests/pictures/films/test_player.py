"""The HTML player, in a real browser."""

import re

import pytest
from rigs import PHONE, fits_its_window

import gridca
from gridca import View

pytestmark = pytest.mark.slow


@pytest.fixture
def expect(browse):
    from playwright.sync_api import expect

    return expect


def test_playing_stepping_and_hovering(browse, expect, tmp_path):
    names = [
        "</script><script>window.broken=1</script>",
        "<img src=x onerror=window.broken=1>",
        "c",
        "d",
        "e",
    ]
    problem = gridca.define_problem(
        ["X", "E"], lambda a, b: a != b, nodes=names, symmetry="rotate", name="<i>five"
    )
    view = View(scale=20, fps=5)
    result = gridca.run(
        problem, "9x12", id_bits=64, backend="numpy", animate=tmp_path / "a.html", view=view
    )
    page = browse(tmp_path / "a.html")
    caption = page.locator("#caption")
    tip = page.locator("#tip")
    page.hover("#picture", position={"x": 70, "y": 130})
    expect(tip).to_have_text(f"node [2, 3], round 0\nID: {result.ids[2, 3]}")
    page.click("#forward")
    page.keyboard.press("ArrowRight")
    page.click("#back")
    expect(caption).to_contain_text("round 1 · greedy")
    page.hover("#picture", position={"x": 70, "y": 130})
    expect(tip).to_contain_text("smallest scrambled ID heard: ")
    expect(tip).to_contain_text("has heard of a new anchor: no")
    page.click("#play")
    expect(caption).to_contain_text("output · verified", timeout=60_000)
    expect(page.locator("#play")).to_have_text("Play")
    page.locator("#scrub").fill(str(result.rounds))
    page.click("#zoom-in")
    page.hover("#picture", position={"x": 140, "y": 260})
    expect(tip).to_contain_text(f"label: {names[result.labels[2, 3]]}")
    expect(page.locator("#legend")).to_contain_text(names[0])
    assert page.title() == "<i>five"
    assert page.evaluate("() => window.broken") is None


def test_chapters_and_speed_on_a_phone(browse, expect, tmp_path):
    result = gridca.run(
        "4-colouring", 64, backend="numpy", animate=tmp_path / "a.html", view=View(fps=1)
    )
    page = browse(tmp_path / "a.html", **PHONE)
    expect(page.locator("#chapters button")).to_have_text(["start", "greedy", "lookup", "output"])
    page.get_by_role("button", name="lookup").tap()
    first_lookup_round = result.stages["greedy"].rounds + 1
    expect(page.locator("#status")).to_have_text(f"round {first_lookup_round} · lookup")
    expect(page.locator("#aside")).to_be_visible()
    box = page.locator("#picture").bounding_box()
    assert fits_its_window(page)
    assert 300 < box["width"] <= 360
    page.tap("#picture", position={"x": box["width"] * 40.5 / 64, "y": box["height"] * 10.5 / 64})
    expect(page.locator("#tip")).to_contain_text("node [53, 40]")
    page.clock.install()
    page.clock.pause_at(4_000_000_000)
    for speed, reached in (("1", 2), ("8", 16)):
        page.get_by_role("button", name="start").tap()
        page.select_option("#speed", speed)
        page.tap("#play")
        page.clock.run_for(2010)
        expect(page.locator("#status")).to_have_text(f"round {reached} · greedy")


def test_hovering_follows_a_change_of_scale(browse, expect, tmp_path):
    options = {"method": "construction", "k": 1, "spacing": 20, "backend": "numpy"}
    result = gridca.run("edge-5-colouring", 60, animate=tmp_path / "a.html", **options)
    page = browse(tmp_path / "a.html", viewport={"width": 1200, "height": 1000})
    page.get_by_role("button", name="output").click()
    page.hover("#picture", position={"x": 100, "y": 100})
    expect(page.locator("#tip")).to_contain_text("north edge")
    place, east, north = page.locator("#tip").inner_text().split("\n")
    y, x = map(int, re.match(r"node \[(\d+), (\d+)\]", place).groups())
    assert [int(east[-1]), int(north[-1])] == result.labels[y, x].tolist()
    assert f"x {x - 5}–" in page.locator("#note").inner_text()


def test_hovering_over_a_long_cycle(browse, expect, tmp_path):
    result = gridca.run("3-colouring", 300, d=1, backend="numpy", animate=tmp_path / "a.html")
    page = browse(tmp_path / "a.html")
    page.get_by_role("button", name="output").click()
    page.hover("#picture", position={"x": 2 * 250 + 1, "y": 10 * result.rounds + 5})
    expect(page.locator("#tip")).to_contain_text(
        f"node [250], round {result.rounds}\nlabel: {result.labels[250]}"
    )
