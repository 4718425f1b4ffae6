"""Small patterns of labels, and a problem's rules, as inline SVG."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from gridca.pictures.frame import labelling_frame
from gridca.pictures.reports.markup import Markup, join, tag
from gridca.problems.describing import patterns_of
from gridca.problems.model import NODE, Cell, Constraint, Problem
from gridca.support import palettes
from gridca.support.palettes import hex_code
from gridca.support.text import counted

_MOST_RULES, _MOST_PATTERNS = 12, 30
_TURNS = 0, -90, -45  # of an edge in x, in y, and to another slice


def legend_entry(colour: palettes.Colour | None, text: str) -> Markup:
    return tag(
        "span",
        colour and tag("span", class_="swatch", style=f"background:{hex_code(colour)}"),
        text,
    )


def shelf(figures: Iterable[Markup], total: int = 0) -> Markup:
    """`total` counts those that are left out too."""
    shown = list(figures)
    return tag(
        "div",
        *shown,
        f"and {total - len(shown):,} more" if total > len(shown) else None,
        class_="shelf",
    )


class Sketches:
    """Draws patterns for one page. Each is stored once, in `definitions`, however often it is shown."""

    def __init__(self, problem: Problem, stored: dict[Markup, int] | None = None) -> None:
        self._problem, self._stored = problem, {} if stored is None else stored
        self._unit = 30 if problem.has_edges else 20
        self._nodes = palettes.categories(len(problem.node_labels))
        self._keys = labelling_frame(problem, [np.zeros(1, int)] * len(problem.sizes))

    def of(self, other: Problem) -> "Sketches":
        """For another problem on the same page."""
        return Sketches(other, self._stored)

    @property
    def definitions(self) -> Markup:
        groups = (tag("g", shapes, id=f"s{number}") for shapes, number in self._stored.items())
        return tag("svg", tag("defs", *groups), width=0, height=0, style="position:absolute")

    @property
    def legend(self) -> Markup:
        return shelf(
            legend_entry(colour if mark else None, text) for mark, colour, text in self._keys.legend
        )

    def _node(self, x: int, y: int, label: int) -> Markup:
        colour, name, half = (
            self._nodes[label],
            self._problem.node_labels[label],
            7 if self._problem.has_edges else 10,
        )
        ink = "#fff" if palettes.is_dark(colour) else "#000"
        square = tag(
            "rect",
            x=x - half,
            y=y - half,
            width=2 * half,
            height=2 * half,
            fill=hex_code(colour),
            stroke="#888",
        )
        return join([square, tag("text", name[:2], x=x, y=y, fill=ink)])

    def _edge(self, x: int, y: int, axis: int, label: int) -> Markup:
        length, colour = self._unit if axis < 2 else 16, hex_code(self._keys.edge_colours[label])
        shapes = [
            tag(
                "path",
                d=f"M0 0H{length}",
                stroke=colour,
                stroke_width=3 if self._problem.directed else 5,
            )
        ]
        if self._problem.directed:
            ahead = 6 if label else -6
            shapes.append(
                tag("path", d=f"M{length // 2 + ahead} 0l{-2 * ahead} 6v-12z", fill=colour)
            )
        shapes += [tag("circle", cx=end, r=3, fill="#646464") for end in (0, length)]
        return tag("g", *shapes, transform=f"translate({x} {y}) rotate({_TURNS[min(axis, 2)]})")

    def _mark(self, x: int, y: int, edge: int, text: str) -> Markup:
        """Text in the place of a node, or at the middle of an edge."""
        x, y = x + self._unit // 2 * (edge not in (NODE, 1)), y - self._unit // 2 * (edge > 0)
        return join(
            [
                tag("circle", cx=x, cy=y, r=8, fill="#eee", stroke="#888"),
                tag("text", text, x=x, y=y),
            ]
        )

    def reading(self, cells: Sequence[Cell]) -> Markup:
        """The cells with their numbers, and the last with a question mark."""
        return self.pattern(cells, [*map(str, range(1, len(cells))), "?"])

    def pattern(
        self, cells: Sequence[Cell], labels: Sequence[int | str], caption: object = None
    ) -> Markup:
        """North is up. From three dimensions on, the slices stand side by side, the lowest first."""
        # The sheets of a cover are no labels.
        drawn = {
            cell: label
            for cell, label in zip(cells, labels, strict=True)
            if cell.channel < self._problem.d
        }
        cells = list(drawn)
        if not cells:
            return tag("figure", "(no cells)", tag("figcaption", caption))
        offsets = [(0, *cell.offset)[-2:] for cell in cells]
        layers, (ys, xs) = sorted({cell.offset[:-2] for cell in cells}), zip(*offsets, strict=True)
        north = max(y + (cell.channel > 0) for y, cell in zip(ys, cells, strict=True))
        across = max(
            x + (cell.channel not in (NODE, 1)) for x, cell in zip(xs, cells, strict=True)
        ) - min(xs)
        edges, nodes = [], []
        for cell, (y, x), label in zip(cells, offsets, drawn.values(), strict=True):
            at = (
                11 + self._unit * (x - min(xs) + layers.index(cell.offset[:-2]) * (across + 2)),
                11 + self._unit * (north - y),
            )
            if isinstance(label, str):
                nodes.append(self._mark(*at, cell.channel, label))
            elif cell.channel == NODE:
                nodes.append(self._node(*at, int(label)))
            else:
                edges.append(self._edge(*at, cell.channel, int(label)))
        wide, high = (
            22 + self._unit * (len(layers) * (across + 2) - 2),
            22 + self._unit * (north - min(ys)),
        )
        number = self._stored.setdefault(join([*edges, *nodes]), len(self._stored))
        drawing = tag(
            "svg", tag("use", href=f"#s{number}"), width=wide, viewBox=f"0 0 {wide} {high}"
        )
        return tag("figure", drawing, None if caption is None else tag("figcaption", caption))

    def _rule(self, constraint: Constraint) -> Markup:
        table, allowed = constraint.allowed, int(np.count_nonzero(constraint.allowed))
        lists_allowed = 2 * allowed <= table.size and not constraint.forbids_equal_only
        total = allowed if lists_allowed else table.size - allowed
        shown = itertools.islice(patterns_of(table, lists_allowed), _MOST_PATTERNS)
        patterns = (self.pattern(constraint.cells, labels) for labels in shown)
        words = (
            f"Everywhere, the labels must form one of {counted(total, 'pattern')}."
            if lists_allowed
            else f"{counted(total, 'pattern')} may occur nowhere."
        )
        return join([tag("h3", constraint.name), tag("p", words), shelf(patterns, total)])

    def rules(self) -> Markup:
        constraints = self._problem.constraints
        more = (
            tag("p", f"And {counted(len(constraints) - _MOST_RULES, 'more rule')}.")
            if len(constraints) > _MOST_RULES
            else None
        )
        slices = (
            tag("p", "The slices of a pattern stand side by side, the lowest first.")
            if self._problem.d > 2
            else None
        )
        return join([self.legend, slices, *map(self._rule, constraints[:_MOST_RULES]), more])
