"""Seeing a long sum, minimum or the like as one operation on many terms.

Tracing `a + b - c + d` gives three operations on two operands each. Together they are a *chain*.
Its *links* are the partial results that only the next operation of the chain uses, its *end* is the
final result, and its *terms* are a, b, c and d. All operations of a chain are of one *family*,
within which the order of the terms makes no difference.
"""

from collections import Counter
from typing import NamedTuple

from gridca.engine.tracing.operations import Op
from gridca.engine.tracing.stencils import Stencil
from gridca.engine.tracing.values import Value, is_masked

_FAMILIES = {
    Op.ADD: Op.ADD,
    Op.SUB: Op.ADD,
    Op.MIN: Op.MIN,
    Op.MAX: Op.MAX,
    Op.AND: Op.AND,
    Op.OR: Op.OR,
    Op.XOR: Op.XOR,
}


class Term(NamedTuple):
    """One term of a chain."""

    value: Value
    is_subtracted: bool


def family(value: Value) -> Op | None:
    """The operation that stands for the value's family, or None if it cannot be in a chain."""
    return _FAMILIES.get(value.op)


class Chains:
    """The chains of one stencil."""

    def __init__(self, stencil: Stencil) -> None:
        uses = Counter(root.serial for root in stencil.roots)
        for value in stencil.values:
            uses.update(arg.serial for arg in value.args)

        self._links: set[int] = set()
        for value in stencil.values:
            if family(value) is None:
                continue
            for arg in value.args:
                # A masked result has lost its high bits, so its terms cannot join a wider chain.
                if family(arg) is family(value) and uses[arg.serial] == 1 and not is_masked(arg):
                    self._links.add(arg.serial)

    def is_link(self, value: Value) -> bool:
        """Whether the value is a partial result within a chain."""
        return value.serial in self._links

    def terms(self, end: Value) -> list[Term]:
        """The terms of the chain with this end, from left to right."""
        terms = []
        pending = [Term(end, is_subtracted=False)]  # a chain may be deeper than Python's stack
        while pending:
            value, is_subtracted = pending.pop()
            if value is end or self.is_link(value):
                left, right = value.args
                right_is_subtracted = not is_subtracted if value.op is Op.SUB else is_subtracted
                pending.append(Term(right, right_is_subtracted))
                pending.append(Term(left, is_subtracted))
            else:
                terms.append(Term(value, is_subtracted))
        return terms
