"""Figures of things other than runs: the tiles of a table, and a cycle problem's neighbourhood graph."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridca.pictures.frame import DOT_KEY, labelling_frame
from gridca.pictures.layout import Layout
from gridca.pictures.stills import FrameDrawing, Picture
from gridca.pictures.view import View, whole_figure
from gridca.problems.model import Problem
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.cycles import CycleGraph

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TILES = 2500
MAX_STATES = 64


class FigurePicture(Picture):
    """A Matplotlib figure with the manners of a Picture."""

    def __init__(self, figure: "Figure") -> None:
        self._figure, self._crop = figure, None

    def _encoded(self, suffix: str) -> bytes:
        from gridca.pictures.vector_canvas import figure_bytes

        return figure_bytes(self._figure, suffix)


def draw_table(problem: Problem, tiles: Array, labels: Array, caption: str, view: View) -> Picture:
    """Each tile with its anchors, and its output at the node's own cell. Slices of a 3-D tile stand side by side."""
    total, window = len(tiles), (1, 1, *tiles.shape[1:])
    tiles, labels = (
        tiles[:MAX_TILES].reshape(-1, math.prod(window[:-2]), *window[-2:]),
        labels[:MAX_TILES],
    )
    count, slices, rows, columns = tiles.shape
    high, wide = rows + 1, slices * (columns + 1) + (slices > 1)
    across = min(count, max(1, round(math.sqrt(1.6 * count * high / wide))))
    shape = -(-count // across) * high, across * wide
    scale = view.scale or max(16 if problem.has_edges else 6, min(32, 900 // shape[1]))
    crop = whole_figure(shape, scale)
    number, layer, y, x = np.indices(tiles.shape)
    at = (
        shape[0] - high * (number // across + 1) + y,
        wide * (number % across) + layer * (columns + 1) + x,
    )
    middle = [(side - 1) // 2 for side in window]
    own = tuple(
        axis[:, np.ravel_multi_index(middle[:-2], window[:-2]), middle[-2], middle[-1]]
        for axis in at
    )
    outputs = labelling_frame(problem, list(labels.reshape(count, -1).T))
    cells, anchors, edges = np.full((*shape, 3), 255, np.uint8), np.zeros(shape, bool), None
    cells[at] = np.array([palettes.PALE, (224, 224, 224)])[(y + x) % 2]
    cells[own], anchors[at] = palettes.GREY if outputs.cells is None else outputs.cells, tiles
    if outputs.edges is not None:
        edges = np.full((1, *shape, outputs.edges.shape[-1]), -1, np.int16)
        edges[0][own] = outputs.edges
    note = f"{total:,} tiles" if count == total else f"the first {count:,} of {total:,} tiles"
    frame = replace(
        outputs,
        cells=cells[None],
        edges=edges,
        dots=anchors[None],
        legend=(*outputs.legend, DOT_KEY),
        title=problem.name,
        caption=caption,
        note=note,
    )
    return Picture(FrameDrawing(frame, Layout(crop, [frame.legend], edges is not None, view.bare)))


def _along_walks(states: Sequence[str], edges: Sequence[tuple[str, str]]) -> list[str]:
    """An order in which most edges join neighbours on the circle."""
    order: list[str] = []
    while len(order) < len(states):
        onward = [head for tail, head in edges if order and tail == order[-1]]
        order.append(next(state for state in (*onward, *states) if state not in order))
    return order


def draw_cycle_graph(graph: CycleGraph) -> Picture:
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle, FancyArrowPatch

    title, states, edges, flexibility = (
        graph.problem.name,
        graph.states,
        graph.edges,
        graph.flexibility,
    )
    caption = graph.complexity + (
        "; flexible states are blue, with their flexibility" if flexibility else ""
    )
    if len(states) > MAX_STATES:
        raise TooLargeError(
            f"{len(states)} states are past the limit of {MAX_STATES} for a drawing; use `classify --dot`"
        )
    ink, sky, size = (
        palettes.hex_code(palettes.INK),
        palettes.hex_code(palettes.SKY),
        max(5.0, len(states) / 3.5),
    )
    figure = Figure(figsize=(size, size + 0.6), dpi=120)
    axes = figure.add_axes((0, 0, 1, size / (size + 0.6)), xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
    axes.set_axis_off()
    plain = {"parse_math": False, "color": ink}
    figure.text(0.03, 1 - 0.3 / (size + 0.6), title[:48], plain, size=13)
    figure.text(0.03, 1 - 0.55 / (size + 0.6), caption, plain, size=9.5)
    radius, circles = min(0.19, 1.9 / max(len(states), 1)), {}
    for index, state in enumerate(_along_walks(states, edges)):
        angle = math.pi / 2 - 2 * math.pi * index / len(states)
        x, y = math.cos(angle), math.sin(angle)
        circles[state] = axes.add_patch(
            Circle((x, y), radius, fc=sky if state in flexibility else "white", ec=ink)
        )
        axes.text(
            x,
            y,
            state,
            plain,
            ha="center",
            va="center",
            size=min(12, 55 * radius * size / len(state)),
        )
        if (state, state) in edges:
            ends = [
                (x + radius * math.cos(angle + turn), y + radius * math.sin(angle + turn))
                for turn in (0.7, -0.7)
            ]
            axes.add_patch(
                FancyArrowPatch(
                    *ends,
                    connectionstyle="arc3,rad=-1.5",
                    arrowstyle="-|>",
                    mutation_scale=13,
                    color=ink,
                    shrinkA=0,
                    shrinkB=0,
                )
            )
        if state in flexibility:
            far = 1 + radius * (2.6 if (state, state) in edges else 1.6)
            axes.text(
                far * x,
                far * y,
                str(flexibility[state]),
                ha="center",
                va="center",
                color=palettes.hex_code(palettes.BLUE),
                size=11,
                weight="bold",
            )
    for tail, head in edges:
        if tail != head:
            a, b = circles[tail], circles[head]
            style = {
                "connectionstyle": "arc3,rad=-0.15",
                "arrowstyle": "-|>",
                "mutation_scale": 13,
                "color": ink,
            }
            axes.add_patch(FancyArrowPatch(a.center, b.center, patchA=a, patchB=b, **style))  # type: ignore
    return FigurePicture(figure)
