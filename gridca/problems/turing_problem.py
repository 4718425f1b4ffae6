"""The problem L_M of Section 6: O(log* n) if the machine M halts, and global otherwise.

Either the torus is 3-coloured, or every node points the way to an anchor, at which M's execution table
starts. A cell that the head is about to enter says so, which makes every rule one about two nodes.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gridca.problems.machines import Machine
from gridca.problems.model import (
    Cell,
    Constraint,
    LabelLooks,
    Problem,
    check_labels,
    output_channels,
)
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.palettes import Colour, tint

# A type is the step (dy, dx) towards the anchor.
TYPES = {(0, 0): "A", (1, 0): "N", (-1, 0): "S", (0, 1): "E", (0, -1): "W"}
TYPES |= {(1, 1): "NE", (1, -1): "NW", (-1, 1): "SE", (-1, -1): "SW"}
# What a node is in an execution table. The last three make up its top row.
OUTSIDE, PLAIN, HEAD, FROM_WEST, FROM_EAST, BEFORE_HALT, HALT, AFTER_HALT = range(8)

# In pictures, a node outside the execution tables has the colour of its type.
_QUADRANT_COLOURS = {
    (1, 1): palettes.SKY,
    (1, -1): palettes.GREEN,
    (-1, 1): palettes.PINK,
    (-1, -1): palettes.YELLOW,
}
_BORDER_COLOUR = (110, 110, 110)  # for the types between two quadrants
_TAPE_COLOUR = (0, 50, 100)  # for the last symbol; the others are paler


class Label(NamedTuple):
    colour: int = -1  # from 0 in the 3-colouring branch
    dy: int = 0
    dx: int = 0
    parity: int = 0
    role: int = OUTSIDE
    symbol: int = 0
    state: int = 0
    before_start: bool = False  # in the bottom row, the head lies farther east


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HaltingProblem(Problem):
    machine: Machine
    labels: tuple[Label, ...]

    def label_looks(self, channels: Sequence[Array]) -> LabelLooks:
        """Colours that show the quadrants and the execution tables, as labels are too many."""
        colours = [_colour(label, self.machine) for label in self.labels]
        is_colouring = channels[0].max() < 3
        if is_colouring:
            legend = [(colours[number], f"colour {number}") for number in range(3)]
            return LabelLooks(colours, legend)
        return LabelLooks(colours, _tables_legend(self.machine))


def _tape_colour(symbol: int, machine: Machine) -> Colour:
    return tint(_TAPE_COLOUR, symbol / max(1, machine.symbols - 1))


def _colour(label: Label, machine: Machine) -> Colour:
    if label.colour >= 0:
        return palettes.categories(3)[label.colour]
    if label.role == HEAD:
        return palettes.VERMILION
    if label.role == HALT:
        return palettes.ORANGE
    if label.role != OUTSIDE:
        return _tape_colour(label.symbol, machine)
    colour = _QUADRANT_COLOURS.get((label.dy, label.dx), _BORDER_COLOUR)
    return tint(colour, 0.55 + 0.15 * label.parity)


def _tables_legend(machine: Machine) -> list[tuple[Colour, str]]:
    """The legend of a labelling with anchors and execution tables."""
    quadrants = [(tint(colour, 0.6), TYPES[way]) for way, colour in _QUADRANT_COLOURS.items()]
    tape = [(_tape_colour(symbol, machine), f"tape {symbol}") for symbol in range(machine.symbols)]
    return [
        *quadrants,
        (tint(_BORDER_COLOUR, 0.6), "border"),
        (palettes.VERMILION, "head"),
        (palettes.ORANGE, "halt"),
        *tape,
    ]


def _labels(machine: Machine) -> list[Label]:
    labels = [Label(colour) for colour in range(3)]
    labels += [Label(-1, *way, parity) for way in TYPES if any(way) for parity in (0, 1)]
    roles = [(role, 0) for role in (PLAIN, BEFORE_HALT, HALT, AFTER_HALT)] + [
        (HEAD, q) for q in range(machine.halt)
    ]
    roles += itertools.product((FROM_WEST, FROM_EAST), range(machine.halt + 1))
    for dy, dx, parity, (role, state), symbol in itertools.product(
        (0, -1), (0, -1), (0, 1), roles, range(machine.symbols)
    ):
        cell = Label(-1, dy, dx, parity, role, symbol, state)
        if dy:
            labels.append(cell)
        elif symbol == 0 and role < BEFORE_HALT and (role != HEAD or state == 0):  # the empty tape
            labels += [cell] * bool(dx or role == HEAD) + [cell._replace(before_start=True)] * (
                role != HEAD
            )
    return labels


def _name(label: Label, machine: Machine) -> str:
    if label.colour >= 0:
        return f"colour {label.colour}"
    state = machine.letter(label.state)
    cell = ["", "", f" head {state}", f" >{state}", f" <{state}", " top<", " halt", " top>"][
        label.role
    ]
    return (
        f"{TYPES[label.dy, label.dx]}/{label.parity}"
        + (f" {label.symbol}{cell}" if label.role else "")
        + "'" * label.before_start
    )


class _Columns:
    """Each attribute of the labels as an array along one axis of a table of pairs."""

    def __init__(self, labels: list[Label], machine: Machine, axis: int) -> None:
        columns: Any = np.expand_dims(np.array(labels, np.int16).T, 2 - axis)
        colour, self.dy, self.dx, self.parity, self.role, self.symbol, self.state, before = columns
        self.colour, self.coloured, self.before_start = colour, colour >= 0, before != 0
        self.in_table, self.top, self.head = (
            self.role != OUTSIDE,
            self.role >= BEFORE_HALT,
            self.role == HEAD,
        )
        move = np.array(machine.moves)[np.where(self.head, self.state, 0), self.symbol]
        self.written = np.where(self.head, move[..., 0], self.symbol)
        self.step, self.next_state = move[..., 1] * self.head, move[..., 2]

    def arriving(self, role: int) -> Array:
        return np.where(self.role == role, self.state, -1)

    def leaving(self, step: int) -> Array:
        return np.where(self.step == step, self.next_state, -1)


def _follows(a: _Columns, b: _Columns, dy: int, dx: int) -> Array:
    """Where b lies at (dy, dx) from a: if a points at b, b leads on; and an anchor's neighbours point at it."""
    onward = ((b.dy == dy) | (b.dy == 0)) & ((b.dx == dx) | (b.dx == 0))
    alternates = (b.dy != dy) | (b.dx != dx) | (a.parity != b.parity)
    points, anchor = (a.dy == dy) & (a.dx == dx), (b.dy == 0) & (b.dx == 0)
    return a.coloured | b.coloured | np.where(points, onward & alternates, ~anchor)


def _along_row(a: _Columns, b: _Columns) -> Array:
    joined = a.in_table & b.in_table
    hands_over = (a.leaving(1) == b.arriving(FROM_WEST)) & (b.leaving(-1) == a.arriving(FROM_EAST))
    rectangle = np.where(
        joined, (b.dx == -1) & (a.dy == b.dy) & (a.top == b.top), ~(b.in_table & (b.dx == -1))
    )
    one_start = a.before_start == (b.before_start & joined | b.head & (b.dy == 0) & joined)
    one_halt = ((a.role == BEFORE_HALT) == (joined & np.isin(b.role, (BEFORE_HALT, HALT)))) & (
        (b.role != AFTER_HALT) | joined
    )
    return hands_over & rectangle & one_start & one_halt


def _along_column(a: _Columns, b: _Columns, halt: int) -> Array:
    continues, entering = (
        a.in_table & ~a.top,
        np.maximum(a.arriving(FROM_WEST), a.arriving(FROM_EAST)),
    )
    head = np.where(b.role == HALT, halt, b.arriving(HEAD))
    step = (a.dx == b.dx) & (a.written == b.symbol) & (entering == head)
    return (continues == (b.in_table & (b.dy == -1))) & (~continues | step)


@cache
def halting_problem(machine: Machine) -> HaltingProblem:
    labels = _labels(machine)
    names = tuple(_name(label, machine) for label in labels)
    check_labels("node", names)
    a, b = _Columns(labels, machine, 0), _Columns(labels, machine, 1)
    rules = [
        ("execution table", (0, 1), _along_row(a, b)),
        ("execution table", (1, 0), _along_column(a, b, machine.halt)),
    ]
    for way in ((0, 1), (1, 0)):
        rules.append(("one branch", way, a.coloured == b.coloured))
        rules.append(("colours differ", way, ~a.coloured | (a.colour != b.colour)))
    for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1)):
        rules.append(
            ("the way to an anchor", (dy, dx), _follows(a, b, dy, dx) & _follows(b, a, -dy, -dx))
        )
    constraints = tuple(
        Constraint(f"{name} (X, {TYPES[way]})", (Cell((0, 0)), Cell(way)), table)
        for name, way, table in rules
    )
    return HaltingProblem(
        f"turing:{machine}",
        2,
        output_channels(2, names),
        constraints,
        machine=machine,
        labels=tuple(labels),
    )
