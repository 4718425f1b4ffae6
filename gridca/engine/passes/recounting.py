"""A pass that rebuilds a bit which depends only on how many of some inputs are set, as that count and a few gates.

So a totalistic rule gets a short circuit however it is written. Here a function of the counts' bits is an integer,
with one bit for each case.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gridca.engine.passes.gates import Bit, Gates
from gridca.support.arrays import Array

_MAX_INPUTS, _MAX_COUNT_BITS = 16, 5


class _Formula(NamedTuple):
    """`tree` is a constant, or (the method of `Gates` that joins, a tree, a variable, its wanted value, a tree)."""

    gates: int
    function: int
    tree: Any


def _splits(wanted: int, cases: int, variables: tuple[tuple[int, int], ...]) -> Iterator[_Formula]:
    """Serve the cases on one side of a variable, and then mend those on the other."""
    for index, (place, ones) in enumerate(variables):
        rest = variables[:index] + variables[index + 1 :]
        if without := _shortest(wanted, cases, rest):
            yield without
            return
        for value, side in ((True, ones), (False, ~ones)):
            if not (base := _shortest(wanted & cases & ~side, cases & ~side, rest)):
                continue
            wrong = (wanted ^ base.function) & cases & side
            mends = {"differ": cases & side}
            if not wrong & base.function:
                mends["either"] = cases & side & ~base.function
            for join, needed in mends.items():
                if mend := _shortest(wrong, needed, rest):
                    part = side & mend.function
                    gates = (
                        base.gates + mend.gates + (base.tree is not False) + (mend.tree is not True)
                    )
                    function = base.function ^ part if join == "differ" else base.function | part
                    yield _Formula(gates, function, (join, base.tree, place, value, mend.tree))


@functools.lru_cache(maxsize=1 << 16)
def _shortest(wanted: int, cases: int, variables: tuple[tuple[int, int], ...]) -> _Formula | None:
    """A short formula that is `wanted` in these cases. None if the variables cannot tell them apart."""
    if wanted in (0, cases):
        return _Formula(0, -bool(wanted), bool(wanted))
    return min(_splits(wanted, cases, variables), key=lambda formula: formula.gates, default=None)


def _built(gates: Gates, tree: Any, bits: list[Bit]) -> Bit:
    if isinstance(tree, bool):
        return tree
    join, base, place, value, mend = tree
    side = bits[place] if value else gates.invert(bits[place])
    return getattr(gates, join)(
        _built(gates, base, bits), gates.both(side, _built(gates, mend, bits))
    )


def _interchangeable(table: Array) -> list[list[int]]:
    groups: list[list[int]] = []
    for axis in range(table.ndim):
        group = next(
            (group for group in groups if np.array_equal(table, table.swapaxes(group[0], axis))),
            None,
        )
        if group is None:
            groups.append([axis])
        else:
            group.append(axis)
    return groups


def recounted(gates: Gates, bit: Bit) -> Bit:
    """The same function of the inputs, or `bit` itself if it is not of that kind."""
    if isinstance(bit, bool) or not (tried := gates.truth_table(bit, _MAX_INPUTS)):
        return bit
    inputs, results = tried
    cases = 1 << len(inputs)
    octets = np.frombuffer(results.to_bytes(cases // 8 + 1, "little"), np.uint8)
    table = np.unpackbits(octets, count=cases, bitorder="little").reshape([2] * len(inputs)).T
    groups = _interchangeable(table)
    *places, width = itertools.accumulate((len(group).bit_length() for group in groups), initial=0)
    if width > _MAX_COUNT_BITS:
        return bit
    wanted = possible = 0
    for counts in itertools.product(*(range(len(group) + 1) for group in groups)):
        case = 1 << sum(count << place for count, place in zip(counts, places, strict=True))
        chosen = {
            axis for group, count in zip(groups, counts, strict=True) for axis in group[:count]
        }
        possible |= case
        wanted |= case * int(table[tuple(int(axis in chosen) for axis in range(table.ndim))])
    variables = tuple(
        (p, sum(1 << case for case in range(1 << width) if case >> p & 1)) for p in range(width)
    )
    formula = _shortest(wanted, possible, variables)
    assert formula is not None, "all the variables tell any two cases apart"
    totals = (
        gates.total([(0, inputs[axis]) for axis in group], 0, len(group).bit_length())
        for group in groups
    )
    return _built(gates, formula.tree, list(itertools.chain(*totals)))
