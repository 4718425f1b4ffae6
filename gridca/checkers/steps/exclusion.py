"""The step that drops patterns which no torus can hold. See docs/proofs/lower-bounds.md."""

from dataclasses import dataclass
from typing import Self

from gridca.checkers.common import Record
from gridca.checkers.patterns import Space
from gridca.checkers.steps.step import Narrowed, Step
from gridca.checkers.weights import (
    Weighting,
    divergences,
    read_weighting,
    without_positive,
    write_weighting,
)
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json


@dataclass(frozen=True)
class Exclusion(Step):
    """No pattern has a negative divergence, so those with a positive one never occur."""

    kind = "exclusion"

    weights: Weighting

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        return cls(read_weighting(data["weights"], d))

    def write_fields(self) -> Record:
        return {"weights": write_weighting(self.weights)}

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        values = divergences(space, patterns, self.weights)
        return Narrowed(space, [without_positive(space, patterns, values)])
