"""Seeing a long sum, minimum or the like as one operation on many terms."""

from collections import Counter

from gridca.engine.tracing.stencils import Stencil
from gridca.engine.tracing.values import Value, is_masked

_FAMILIES = {
    "add": "add",
    "sub": "add",
    "min": "min",
    "max": "max",
    "and": "and",
    "or": "or",
    "xor": "xor",
}


class Chains:
    """A link is a partial result that only the next operation of its family uses. Any other such value ends a chain."""

    def __init__(self, stencil: Stencil) -> None:
        uses = Counter(arg.serial for value in stencil.values for arg in value.args)
        uses.update(root.serial for root in stencil.roots)
        self._links = {
            arg.serial
            for value in stencil.values
            if value.op in _FAMILIES
            for arg in value.args
            if _FAMILIES.get(arg.op) == _FAMILIES[value.op]
            and uses[arg.serial] == 1
            and not is_masked(arg)
        }

    def is_link(self, value: Value) -> bool:
        return value.serial in self._links

    def family(self, value: Value) -> str | None:
        return _FAMILIES.get(value.op)

    def terms(self, end: Value) -> list[tuple[Value, bool]]:
        """Each with whether it is subtracted."""
        found, pending = [], [(end, False)]
        while pending:
            value, negated = pending.pop()
            if value is end or self.is_link(value):
                pending += [
                    (value.args[1], negated != (value.op == "sub")),
                    (value.args[0], negated),
                ]
            else:
                found.append((value, negated))
        return found
