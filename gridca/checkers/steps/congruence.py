"""The step that counts the nodes modulo some number. See docs/proofs/lower-bounds.md."""

import math
from dataclasses import dataclass
from typing import Self

from gridca.checkers.common import Record, require
from gridca.checkers.patterns import Space
from gridca.checkers.steps.step import Narrowed, Step
from gridca.checkers.weights import Weighting, divergences, read_weighting, write_weighting
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json


@dataclass(frozen=True)
class Remainder:
    """Weights under which every pattern has the same divergence, `residue`, modulo `modulus`."""

    weights: Weighting
    modulus: int
    residue: int

    @classmethod
    def read(cls, data: Json, d: int) -> Self:
        weights = read_weighting(data["weights"], d)
        return cls(weights, data["modulus"].integer(), data["residue"].integer())

    def write(self) -> Record:
        return {
            "modulus": self.modulus,
            "residue": self.residue,
            "weights": write_weighting(self.weights),
        }

    def node_factor(self, space: Space, patterns: Array) -> int:
        """A number above 1 that divides the number of nodes of any torus made of these patterns."""
        require(0 < self.residue < self.modulus, "the residue must be non-zero")
        values = divergences(space, patterns, self.weights)
        require((values % self.modulus == self.residue).all(), "a pattern has another divergence")
        # The divergences add up to zero, so the modulus divides the residue times the nodes.
        return self.modulus // math.gcd(self.modulus, self.residue)


@dataclass(frozen=True)
class Congruence(Step):
    """A fixed number above 1 divides the number of nodes, so no case is left.

    The torus has n^d nodes for a large prime n, and no such number divides that.
    """

    kind = "congruence"

    remainder: Remainder

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        return cls(Remainder.read(data, d))

    def write_fields(self) -> Record:
        return self.remainder.write()

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        # Any factor will do. The call raises RejectedError unless there is one.
        self.remainder.node_factor(space, patterns)
        return Narrowed(space, [])
