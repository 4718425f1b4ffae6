"""What a rule may use besides Python's operators.

A rule is called once, on values that stand for all nodes at once. So Python's `if`, `min`, `max`,
list indexing, early exits from loops and random numbers cannot work on a node's values. These
functions take their places.
"""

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
