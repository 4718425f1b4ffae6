"""The step that bounds the mean of a conserved flux.

A *flux* is a weighting of two axes under which every pattern has the divergence 0. Let h be the
weight of a pattern's low face across the rows. Then h has the same sum on every row, and for an
o(n) algorithm its mean is an integer c that does not depend on the IDs. docs/proofs/flux.md has the
proof, which strengthens the paper's Theorem 10.
"""

from dataclasses import dataclass
from typing import Self

from gridca.checkers.common import Record, require
from gridca.checkers.json_values import read_axis
from gridca.checkers.patterns import Space
from gridca.checkers.steps.step import Narrowed, Step
from gridca.checkers.weights import (
    Weighting,
    divergences,
    face_weights,
    read_weighting,
    without_positive,
    write_weighting,
)
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json


@dataclass(frozen=True)
class Bound:
    """A proof that the mean of h is not beyond one end of its range.

    A pattern's *gap* is how far its h is from that end, towards the other. For every pattern,
    `factor` times the gap, plus the divergence under `weights`, is at least 0. The divergences add
    up to zero over a torus, so the mean gap is at least 0.
    """

    factor: int
    weights: Weighting

    @classmethod
    def read(cls, data: Json, d: int) -> Self:
        return cls(data["factor"].integer(), read_weighting(data["weights"], d))

    def write(self) -> Record:
        return {"factor": self.factor, "weights": write_weighting(self.weights)}

    def patterns_at_end(self, space: Space, patterns: Array, gaps: Array) -> Array:
        """The patterns that can occur if the mean gap is exactly 0. This confirms the bound too."""
        require(self.factor > 0, "a bound needs a positive factor")
        values = gaps * self.factor + divergences(space, patterns, self.weights)
        return without_positive(space, patterns, values)


@dataclass(frozen=True)
class Flux(Step):
    """The mean of a flux is an integer from `floor` to `floor` + 1, so there are two cases."""

    kind = "flux"

    along: int  # The axis of the rows.
    across: int  # The axis from one row to the next.
    weights: Weighting
    floor: int
    lower: Bound
    upper: Bound

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        lower, upper = (Bound.read(bound, d) for bound in data["bounds"].items(2))
        return cls(
            along=read_axis(data["along"], d),
            across=read_axis(data["across"], d),
            weights=read_weighting(data["weights"], d),
            floor=data["floor"].integer(),
            lower=lower,
            upper=upper,
        )

    def write_fields(self) -> Record:
        return {
            "along": self.along,
            "across": self.across,
            "weights": write_weighting(self.weights),
            "floor": self.floor,
            "bounds": [self.lower.write(), self.upper.write()],
        }

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        # The weights are a flux: they are of two axes, and every pattern has the divergence 0.
        require(self.along != self.across, "a flux needs two axes")
        for axis in range(space.d):
            if axis not in (self.along, self.across):
                require(not self.weights[axis], "the flux leaves its plane")
        require(
            (divergences(space, patterns, self.weights) == 0).all(), "the flux is not conserved"
        )

        # So the mean of h is an integer, and the two bounds leave it only two values.
        h, _ = face_weights(space, patterns, self.across, self.weights[self.across])
        at_floor = self.lower.patterns_at_end(space, patterns, h - self.floor)
        at_ceiling = self.upper.patterns_at_end(space, patterns, (self.floor + 1) - h)
        return Narrowed(space, [at_floor, at_ceiling])
