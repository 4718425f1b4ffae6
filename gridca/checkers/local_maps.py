"""Local maps, which take every solution of one problem to a solution of another.

A *local map* gives each label of its *target* as a function of a small *window* of the labels of
its *source*. An algorithm for the source, and a few more rounds, then solve the target. See
docs/proofs/local-maps.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridca.checkers import costs
from gridca.checkers.common import Record, require
from gridca.checkers.json_values import (
    Pattern,
    read_by_pattern,
    read_cells,
    write_by_pattern,
    write_cells,
)
from gridca.checkers.patterns import Space, shifted
from gridca.problems.model import Cell, Constraint, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json

# For the cells that the windows of one rule read, some further cells on which to list patterns.
Contexts = Mapping[tuple[Cell, ...], tuple[Cell, ...]]


@dataclass(frozen=True)
class MapWindow:
    """How one channel of the target is read off these cells of the source."""

    cells: tuple[Cell, ...]
    label_of: Mapping[Pattern, int]  # A pattern that is not listed gives the label 0.

    @classmethod
    def read(cls, data: Json, source: Problem, label_count: int) -> Self:
        cells = read_cells(data["cells"], source)
        label_of = read_by_pattern(data["table"], Json.integer, cells=len(cells))
        if not all(0 <= label < label_count for label in label_of.values()):
            raise data["table"].refusal("gives an unknown label")
        return cls(cells, label_of)

    def write(self) -> Record:
        return {"cells": write_cells(self.cells), "table": write_by_pattern(self.label_of)}

    def apply(self, patterns: Array, allowance: Allowance) -> Array:
        """The target's label for each of these patterns on the window's cells."""
        costs.charge_mapping(allowance, len(patterns), len(self.cells))
        labels = [self.label_of.get(tuple(pattern), 0) for pattern in patterns.tolist()]
        return np.array(labels, np.int64)


@dataclass(frozen=True)
class LocalMap:
    """A map from the labellings of `source` to those of `target`."""

    source: Problem
    target: Problem
    windows: tuple[MapWindow, ...]  # One for each channel of the target.
    contexts: Contexts | None = None  # With None, the optional key is not written.

    @classmethod
    def read(cls, data: Json, source: Problem, target: Problem) -> Self:
        require(source.d == target.d, "the two problems differ in dimension")
        listed = data["windows"].items()
        if len(listed) != len(target.sizes):
            raise data["windows"].refusal("must have a window for each channel")
        windows = tuple(
            MapWindow.read(window, source, label_count)
            for window, label_count in zip(listed, target.sizes, strict=True)
        )
        if "contexts" not in data:
            return cls(source, target, windows)

        contexts = {}
        for pair in data["contexts"].items():
            joint, further = pair.items(2)
            further_cells = read_cells(further, source)
            contexts[read_cells(joint, source)] = further_cells
        return cls(source, target, windows, contexts)

    def write(self) -> Record:
        """The map's keys in a certificate. The argument that holds it names the other problem."""
        record: Record = {"windows": [window.write() for window in self.windows]}
        if self.contexts is not None:
            record["contexts"] = [
                [write_cells(joint), write_cells(further)]
                for joint, further in self.contexts.items()
            ]
        return record

    @property
    def in_words(self) -> str:
        most_cells = max(len(window.cells) for window in self.windows)
        return "a map of single labels" if most_cells == 1 else f"a map on {most_cells} cells"

    def check(self, allowance: Allowance) -> None:
        """Confirm that the map takes every solution of the source to one of the target."""
        for constraint in self.target.constraints:
            self._check_rule(constraint, allowance)

    def _check_rule(self, constraint: Constraint, allowance: Allowance) -> None:
        """Confirm that the image of a solution keeps this rule of the target."""
        # Lay a window on each cell of the rule, with the rule's least offset at the origin.
        windows = [self.windows[self.target.channel_index(cell)] for cell in constraint.cells]
        least = min(cell.offset for cell in constraint.cells)
        cells_read = []
        for window, cell in zip(windows, constraint.cells, strict=True):
            costs.charge_shifts(allowance, len(window.cells), self.source.d)
            offset = [a - b for a, b in zip(cell.offset, least, strict=True)]
            cells_read.append([shifted(member, offset) for member in window.cells])

        # List the source's patterns on all those cells. A solution shows only such patterns. Any
        # context is sound, as further cells only bring more of the source's rules to bear.
        joint = tuple(sorted(set().union(*cells_read)))
        further = self.contexts.get(joint, ()) if self.contexts else ()
        space = Space(self.source, sorted({*joint, *further}), allowance)
        patterns = space.allowed()

        # The image of every pattern must keep the rule.
        images = []
        for window, cells in zip(windows, cells_read, strict=True):
            places = [space.place_of[cell] for cell in cells]
            images.append(window.apply(patterns[:, places], allowance))
        require(constraint.allowed[tuple(images)].all(), f"the map breaks '{constraint.name}'")
