"""The step that enlarges the cell set. See docs/proofs/lower-bounds.md."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridca.checkers import costs
from gridca.checkers.common import Record
from gridca.checkers.json_values import read_axis
from gridca.checkers.patterns import Space, shifted
from gridca.checkers.steps.step import Narrowed, Step
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json


@dataclass(frozen=True)
class Growth(Step):
    """The cell set is joined with its next copy along `axis`.

    What the algorithm outputs on the larger set is a pair of its patterns that agree where they
    overlap. The new cells come after the old ones, in the order of their originals.
    """

    kind = "growth"

    axis: int

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        return cls(read_axis(data["axis"], d))

    def write_fields(self) -> Record:
        return {"axis": self.axis}

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        unit = space.units[self.axis]
        costs.charge_adding_cells(space.allowance, len(space.cells), space.d)
        next_copy = [shifted(cell, unit) for cell in space.cells]
        new_places = [place for place, cell in enumerate(next_copy) if cell not in space.place_of]
        cells = space.cells + [next_copy[place] for place in new_places]
        larger = Space(space.problem, cells, space.allowance, space.sheet_channels)

        # A pattern's followers are the patterns whose low face is its high face.
        lows, highs = space.faces(patterns, unit)
        rows_by_low_face = defaultdict(list)
        for row, face in enumerate(lows):
            rows_by_low_face[face].append(row)
        followers = [rows_by_low_face[face] for face in highs]
        counts = [len(rows) for rows in followers]

        # Each pattern is repeated once for each follower, which gives it the new cells' labels.
        costs.charge_joining(space.allowance, sum(counts), len(larger.cells))
        follower_rows = np.fromiter(itertools.chain.from_iterable(followers), np.int64)
        pairs = np.hstack([patterns.repeat(counts, axis=0), patterns[:, new_places][follower_rows]])
        return Narrowed(larger, [larger.trimmed(pairs)])
