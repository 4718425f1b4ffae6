"""Frames for the paper's constructions, whose labels have more structure than a colour each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridca.pictures.frame import Frame, Key, paint_cells
from gridca.problems import turing_problem as roles
from gridca.problems.turing_problem import HaltingProblem, Label
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.palettes import Colour, tint

_QUADRANTS = {
    (1, 1): palettes.SKY,
    (1, -1): palettes.GREEN,
    (-1, 1): palettes.PINK,
    (-1, -1): palettes.YELLOW,
}


def machine_frame(problem: HaltingProblem, labels: Array) -> Frame:
    def tape(symbol: int) -> Colour:
        return tint((0, 50, 100), symbol / max(1, problem.machine.symbols - 1))

    def colour(label: Label) -> Colour:
        if label.colour >= 0:
            return palettes.categories(3)[label.colour]
        if label.role in (roles.HEAD, roles.HALT):
            return palettes.VERMILION if label.role == roles.HEAD else palettes.ORANGE
        if label.role:
            return tape(label.symbol)
        return tint(
            _QUADRANTS.get((label.dy, label.dx), (110, 110, 110)), 0.55 + 0.15 * label.parity
        )

    cells = paint_cells(labels, list(map(colour, problem.labels)))
    if labels.max() < 3:
        return Frame(
            cells,
            legend=tuple(
                Key("cell", c, f"colour {i}") for i, c in enumerate(palettes.categories(3))
            ),
        )
    legend = [Key("cell", tint(c, 0.6), roles.TYPES[way]) for way, c in _QUADRANTS.items()]
    legend += [
        Key("cell", tint((110, 110, 110), 0.6), "border"),
        Key("cell", palettes.VERMILION, "head"),
    ]
    legend += [
        Key("cell", palettes.ORANGE, "halt"),
        *(Key("cell", tape(s), f"tape {s}") for s in range(problem.machine.symbols)),
    ]
    return Frame(cells, legend=tuple(legend))


def corners_frame(state: Mapping[str, Array]) -> Frame:
    colours = [palettes.WHITE, palettes.PALE, palettes.PALE, palettes.ORANGE, palettes.PINK]
    edges = np.stack(
        [np.choose(np.minimum(state[name], 3), [-1, 1, 0, -1]) for name in ("edge_x", "edge_y")],
        axis=-1,
    )
    legend = [
        Key("cell", colours[kind], text)
        for kind, text in ((1, "node"), (3, "corner"), (4, "broken"))
    ]
    legend.append(Key("arrow", palettes.BLUE, "path"))
    return Frame(
        paint_cells(state["kind"], colours), edges, [palettes.BLUE] * 2, True, legend=tuple(legend)
    )


def colours_frame(colours: Array) -> Frame:
    palette = palettes.categories(max(3, min(int(colours.max()) + 1, 1 << 16)))
    cells = paint_cells(colours % np.uint64(len(palette)), palette)
    named = [Key("cell", colour, str(i)) for i, colour in enumerate(palette[: palettes.DISTINCT])]
    return Frame(
        cells,
        legend=(
            *named,
            *[Key("", palettes.WHITE, "and more")] * (len(palette) > palettes.DISTINCT),
        ),
    )


def with_arcs(frame: Frame, arcs: Array) -> Frame:
    assert frame.cells is not None
    legend = [key._replace(colour=tint(key.colour, 0.5)) for key in frame.legend]
    cells = np.round(255 - 0.5 * (255 - frame.cells)).astype(np.uint8)
    return replace(
        frame,
        cells=cells,
        arcs=arcs,
        legend=(*legend, Key("arrow", palettes.INK, "auxiliary graph")),
    )


def with_terms(frame: Frame, terms: Array) -> Frame:
    colours = [tint(palettes.ORANGE, 0.5), palettes.WHITE, tint(palettes.SKY, 0.6)]
    keys = Key("cell", colours[2], "its north edge counts +1"), Key("cell", colours[0], "−1")
    return replace(frame, cells=paint_cells(terms + 1, colours), legend=(*frame.legend, *keys))
