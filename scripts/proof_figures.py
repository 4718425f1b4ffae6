"""Draw the figures of docs/proofs/ into docs/proofs/figures/.

All that they show is computed by docs/proofs/worked_examples.py, from a confirmed certificate and
from a verified run.
"""

import io
import itertools
import sys
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Rectangle
from PIL import Image

PROOFS = Path(__file__).resolve().parents[1] / "docs/proofs"
sys.path.insert(0, str(PROOFS))

import worked_examples as examples  # noqa: E402
from worked_examples import CUT_SIDE, HALF_STREET, LEAST_SIDE, SPACING, Box, Cut  # noqa: E402

NODE_COLOURS = ("#f7e08a", "#9fd3f0", "#b5dfa8")
RED = "#c8321e"
BLUE = "#1560a8"
GREY = "#8a8a8a"
PALE = "#ececec"
SHADE = "#f7e08a"
RIVALS = "#d9cdea"
BAR = "#bdbdbd"
SWAP = "#f5a55a"
LONG_MOVE = "#9fd3f0"
PALETTE_SIZE = 96  # a PNG file with a palette is much smaller than one in full colour

Weights = dict[examples.Row, int]


def save(figure: Figure, name: str) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=110, bbox_inches="tight", pad_inches=0.15)
    image = Image.open(buffer).convert("RGB")
    image = image.quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    (PROOFS / "figures").mkdir(exist_ok=True)
    image.save(PROOFS / "figures" / name, optimize=True)


def write(axes: Axes, x: float, y: float, text: object, **style: Any) -> None:
    """Put text at a point. By default it is centred there, and lies above all else."""
    axes.text(x, y, str(text), **{"ha": "center", "va": "center", "zorder": 6, **style})


def add_box(axes: Axes, box: Box, **style: Any) -> None:
    axes.add_patch(Rectangle((box.x, box.y), box.width, box.height, **style))


def add_key(figure: Figure, marks: list[Artist], columns: int) -> None:
    figure.legend(handles=marks, loc="outside lower center", ncols=columns, frameon=False)


# The flux


def draw_node(axes: Axes, x: float, y: float, colour: int, is_copy: bool = False) -> None:
    fill = "white" if is_copy else NODE_COLOURS[colour]
    outline = ":" if is_copy else "-"
    axes.add_patch(Circle((x, y), 0.23, fc=fill, ec="black", ls=outline, lw=0.8, zorder=4))
    write(axes, x, y - 0.01, colour)


def draw_step(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], weight: int
) -> None:
    colour = RED if weight else GREY
    axes.plot(*zip(start, end, strict=True), color=colour, lw=4 if weight else 1)


def flux_key() -> list[Artist]:
    return [
        Line2D([], [], color=RED, lw=4, label="a descent: the next colour is smaller"),
        Line2D([], [], color=GREY, lw=1, label="the next colour is larger"),
    ]


def draw_squares(weights: Weights) -> None:
    figure = Figure(figsize=(8.5, 4.9), layout="constrained")
    axes = figure.subplots()
    for number, (south, north) in enumerate(examples.proper_squares()):
        x = 2.2 * (number % 6)
        y = -2.1 * (number // 6)
        for offset, pair in enumerate((south, north)):
            draw_step(axes, (x, y + offset), (x + 1, y + offset), weights[pair])
            draw_node(axes, x, y + offset, pair[0])
            draw_node(axes, x + 1, y + offset, pair[1])
        for offset, pair in enumerate(zip(south, north, strict=True)):
            draw_step(axes, (x + offset, y), (x + offset, y + 1), weights[pair])
    axes.set_title(
        "Every pattern on 2 × 2 nodes, with its steps read eastwards and northwards.\n"
        "East and then north passes as many descents as north and then east."
    )
    axes.set_aspect("equal")
    axes.axis("off")
    add_key(figure, flux_key(), 2)
    save(figure, "flux-squares.png")


def draw_row_totals(axes: Axes, weights: Weights) -> None:
    rows = examples.random_colouring()
    side = len(rows)
    for y, row in enumerate(rows):
        for x, step in enumerate(examples.steps_of(row)):
            draw_node(axes, x, y, row[x])
            draw_step(axes, (x, y), (x + 1, y), weights[step])
            write(axes, x + 0.5, y + 0.22, weights[step], color=RED if weights[step] else GREY)
        draw_node(axes, side, y, row[0], is_copy=True)
        write(axes, side + 0.6, y, f"H = {examples.row_total(row, weights)}", ha="left", size=12)
    axes.set_title(
        f"A 3-colouring of the {side} × {side} torus, with the weight h above each step.\n"
        "Every row has the same total H."
    )
    axes.set(xlim=(-0.5, side + 1.7), ylim=(-0.5, side - 0.4), aspect="equal")
    axes.axis("off")


def draw_means(axes: Axes, weights: Weights, certificate: dict[str, Any]) -> None:
    """Each bound of the certificate keeps the mean 1 / factor away from its whole number."""
    floor = certificate["tree"]["floor"]
    lower, upper = (bound["factor"] for bound in certificate["tree"]["bounds"])
    band = (floor + 1 / lower, floor + 1 - 1 / upper)
    axes.plot((floor - 0.08, floor + 1.08), (0, 0), color="black", lw=1)
    axes.fill_between(band, -0.18, 0.18, color=SHADE, lw=0)
    write(axes, band[0], -0.45, f"1/{lower}")
    write(axes, band[1], -0.45, f"{upper - 1}/{upper}")
    write(axes, floor + 0.5, 0.6, "every solution\nhas its mean here")
    for total in examples.possible_totals(weights):
        axes.plot(total / examples.FLUX_SIDE, 0, "o", color=RED)
        write(axes, total / examples.FLUX_SIDE, -0.45, f"{total}/{examples.FLUX_SIDE}", color=RED)
    for whole in (floor, floor + 1):
        axes.plot(whole, 0, "s", color=BLUE, ms=9)
        write(axes, whole, -0.45, whole, color=BLUE)
        write(axes, whole, 0.6, "a fast algorithm needs\na whole number", color=BLUE)
    axes.set_title("The mean weight H / n")
    axes.set(xlim=(floor - 0.2, floor + 1.2), ylim=(-0.8, 1.1))
    axes.axis("off")


def draw_flux(weights: Weights, certificate: dict[str, Any]) -> None:
    figure = Figure(figsize=(7.5, 7.6), layout="constrained")
    rows, means = figure.subplots(2, height_ratios=(4, 1))
    draw_row_totals(rows, weights)
    draw_means(means, weights, certificate)
    copy = Line2D([], [], ls="", marker="o", ms=12, mfc="white", mec=GREY)
    copy.set_label("the row's first node again")
    mean = Line2D([], [], ls="", marker="o", color=RED)
    mean.set_label(f"a mean that a row of {examples.FLUX_SIDE} nodes can have")
    add_key(figure, [*flux_key(), copy, mean], 2)
    save(figure, "flux-rows.png")


# The cut


def copies(box: Box) -> list[Box]:
    """The box and its shifts by a lap of the torus, so that what wraps round is drawn too."""
    laps = itertools.product((-CUT_SIDE, 0, CUT_SIDE), repeat=2)
    return [box._replace(x=box.x + east, y=box.y + north) for east, north in laps]


def draw_lines(axes: Axes, cut: Cut, with_level_lines: bool = True) -> None:
    for wall in cut.walls.values():
        for x, y, _, height in copies(Box(wall.x, wall.y, 0, wall.length)):
            axes.plot((x, x), (y, y + height), color=RED, lw=1.5, zorder=3)
    if with_level_lines:
        for line in cut.level_lines.values():
            for x, y, width, _ in copies(Box(line.x, line.y, line.length, 0)):
                axes.plot((x, x + width), (y, y), color=BLUE, lw=1.5, zorder=3)


def draw_anchors(axes: Axes, cut: Cut) -> None:
    axes.plot(*zip(*cut.walls, strict=True), "o", color="black", ms=6, zorder=5)


def line_key() -> list[Artist]:
    return [
        Line2D([], [], ls="", marker="o", color="black", label="anchor"),
        Line2D([], [], color=RED, lw=1.5, label="wall"),
        Line2D([], [], color=BLUE, lw=1.5, label="level line"),
    ]


def draw_cut(cut: Cut) -> None:
    figure = Figure(figsize=(10, 10), layout="constrained")
    (rivals, walls), (lines, key) = figure.subplots(2, 2)
    anchor = examples.example_anchor(cut)
    stopper = examples.stopper_of(anchor, list(cut.walls))
    named = {"a": anchor, "b": stopper, "c": examples.closing_anchor(anchor, cut)}

    rivals.set_title("1. No anchor is a rival of another")
    for reach_x, reach_y in ((LEAST_SIDE, SPACING), (6 * LEAST_SIDE, LEAST_SIDE)):
        arm = Box(
            anchor[0] - reach_x + 1, anchor[1] - reach_y + 1, 2 * reach_x - 2, 2 * reach_y - 2
        )
        for box in copies(arm):
            add_box(rivals, box, fc=RIVALS, lw=0)

    walls.set_title("2. Walls run north until an anchor stops them")
    draw_lines(walls, cut, with_level_lines=False)
    for x, y in cut.walls:
        for bar in copies(Box(x - LEAST_SIDE + 1, y, 2 * LEAST_SIDE - 2, 0)):
            walls.hlines(bar.y, bar.x, bar.x + bar.width, color=BAR, lw=4)

    lines.set_title("3. Level lines close the rectangles")
    draw_lines(lines, cut)
    for box in examples.rectangles_at(anchor, cut):
        add_box(lines, box, fc=SHADE, lw=0)

    for axes in (rivals, walls, lines):
        draw_anchors(axes, cut)
        for name, (x, y) in named.items():
            write(axes, x + 6, y + 8, name, size=13, weight="bold")
        ticks = range(0, CUT_SIDE + 1, 2 * LEAST_SIDE)
        axes.set(xlim=(0, CUT_SIDE), ylim=(0, CUT_SIDE), xticks=ticks, yticks=ticks)
        axes.set(xlabel="x (east)", ylabel="y (north)", aspect="equal")

    marks = [
        *line_key(),
        Patch(fc=RIVALS, label="the rivals of a"),
        Line2D(
            [],
            [],
            color=BAR,
            lw=4,
            label="less than D to the side of an anchor:\na wall from the south stops here",
        ),
        Patch(fc=SHADE, label="the two rectangles north of a"),
    ]
    title = (
        f"A run on the {CUT_SIDE} × {CUT_SIDE} torus,\nwith D = {LEAST_SIDE} and H = {SPACING}.\n"
        "What leaves a panel at one edge\ncomes back at the opposite edge.\n"
    )
    key.legend(handles=marks, loc="center", frameon=False, title=title, labelspacing=0.9)
    key.axis("off")
    save(figure, "walls.png")


# The streets


def fill_of(patch: examples.Patch) -> str:
    """The colour of a patch, by its kind: inside a rectangle, plain, a swap or a long move."""
    before, after = patch.move
    if patch.direction == "inside":
        return "white"
    if before == after:
        return PALE
    return SWAP if sorted(before) == sorted(after) else LONG_MOVE


def move_key() -> list[Artist]:
    return [
        Patch(fc=PALE, ec=GREY, label="plain patch in a street"),
        Patch(fc=SWAP, ec=GREY, label="swap"),
        Patch(fc=LONG_MOVE, ec=GREY, label="long move"),
    ]


def draw_filling(cut: Cut) -> None:
    figure = Figure(figsize=(8.5, 7.4), layout="constrained")
    axes = figure.subplots()
    anchor = examples.example_anchor(cut)
    line = cut.level_lines[anchor]
    for patch in examples.all_patches(cut):
        box = patch.box._replace(x=patch.box.x % CUT_SIDE, y=patch.box.y % CUT_SIDE)
        add_box(axes, box, fc=fill_of(patch), ec=GREY, lw=0.6)
    draw_lines(axes, cut)
    draw_anchors(axes, cut)
    write(axes, anchor[0] + 1, anchor[1] + 1, "a", size=13, weight="bold")
    length = line.length - 2 * HALF_STREET
    street = Box(line.x + HALF_STREET, line.y - HALF_STREET, length, 2 * HALF_STREET)
    add_box(axes, street, fill=False, ec="black", lw=2, ls="--", zorder=4)

    axes.set_title("The patches around the level line of a")
    axes.set_xlim(line.x - 2 * HALF_STREET, line.x + line.length + 2 * HALF_STREET)
    axes.set_ylim(line.y - 5 * HALF_STREET, line.y + 7 * HALF_STREET)
    axes.set(xlabel="x (east)", ylabel="y (north)", aspect="equal")
    inside = Patch(fc="white", ec=GREY, label="plain patch inside a rectangle")
    outline = Line2D([], [], color="black", lw=2, ls="--", label="the street of that line")
    add_key(figure, [*line_key(), outline, inside, *move_key()], 2)
    save(figure, "filling.png")


def draw_word(axes: Axes, word: str, y: float, height: float) -> None:
    x = 0
    for letter in word:
        length = examples.length_of(letter)
        fill = SHADE if letter == "q" else "white"
        axes.add_patch(
            Rectangle((x, y - height / 2), length, height, fc=fill, ec="black", zorder=4)
        )
        write(axes, x + length / 2, y, letter)
        x += length


def draw_groups(axes: Axes, sides: list[int], y: float, text_y: float) -> None:
    x = 0
    for kind, front, back in examples.groups_of(sides):
        length = examples.length_of(front + back)
        axes.plot((x + 0.25, x + length - 0.25), (y, y), color="black", lw=1.5)
        write(axes, x + length / 2, text_y, kind.replace(" ", "\n"), size=9, linespacing=0.9)
        x += length


def draw_street(cut: Cut) -> None:
    figure = Figure(figsize=(10, 5), layout="constrained")
    axes = figure.subplots()
    line = cut.level_lines[examples.example_anchor(cut)]
    stages = examples.street_stages(line, cut.rectangles)
    length = line.length - 2 * HALF_STREET
    top = len(stages)

    draw_word(axes, "".join(move.before for move in stages[0]), 0, 0.36)
    for y, stage in enumerate(stages):
        x = 0
        for move in stage:
            box = Box(x, y, examples.length_of(move.before), 1)
            add_box(axes, box, fc=fill_of(examples.Patch(box, move, "level")), ec=GREY)
            x += box.width
        draw_word(axes, examples.word_after(stage), y + 1, 0.36)
        name = f"stage {y + 1}" if y < examples.STAGES else f"stage {top - y}, reversed"
        write(axes, length + 0.5, y + 0.5, name, ha="left", color="#555555")
    for y, name in ((0, "south side"), (examples.STAGES, "the line"), (top, "north side")):
        write(axes, length + 0.5, y, name, ha="left", weight="bold")
    south, north = examples.sides_along(line, cut.rectangles)
    draw_groups(axes, south, -0.3, -0.53)
    draw_groups(axes, north, top + 0.3, top + 0.53)

    axes.set_title("Both sides of a street are turned into the same word on its line")
    axes.set(xlim=(-0.3, length + 7), ylim=(-0.85, top + 0.85), yticks=[])
    axes.set_xticks(range(0, length + 1, examples.Q))
    axes.set_xlabel("nodes from the street's start, marked at the multiples of q")
    axes.spines[["left", "right", "top"]].set_visible(False)
    strips = [
        Patch(fc="white", ec="black", label=f"strip of length p = {examples.P}"),
        Patch(fc=SHADE, ec="black", label=f"strip of length q = {examples.Q}"),
    ]
    add_key(figure, strips + move_key(), 5)
    save(figure, "street.png")


def main() -> None:
    certificate = examples.flux_certificate()
    weights = examples.face_weights(certificate, examples.Y_AXIS)
    draw_squares(weights)
    draw_flux(weights, certificate)

    result = examples.patchwork_run()
    cut = examples.cut_of(result)
    examples.require_same_labels(cut, result.labels)
    draw_cut(cut)
    draw_filling(cut)
    draw_street(cut)


if __name__ == "__main__":
    main()
