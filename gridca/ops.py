"""What a rule may use besides Python's operators."""

from gridca.engine.tracing.draws import random
from gridca.engine.tracing.ops import (
    any_neighbour,
    first,
    lookup,
    lowest_bit,
    maximum,
    minimum,
    popcount,
    where,
)

__all__ = [
    "any_neighbour",
    "first",
    "lookup",
    "lowest_bit",
    "maximum",
    "minimum",
    "popcount",
    "random",
    "where",
]
