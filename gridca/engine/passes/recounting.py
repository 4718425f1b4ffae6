"""A pass that rebuilds a bit which depends only on how many of some inputs are set.

The bit is rebuilt as those counts and a few gates. So a totalistic rule, such as the Game of Life,
gets a short circuit however it is written.

The inputs fall into *groups*, within which they can be swapped without changing the bit. The bits
of all the groups' counts are the *variables*, and a *case* is one choice of values for them,
numbered as a binary number. A set of cases is held as an integer with one bit for each case. So is
a function of the variables, as the set of cases in which it is true.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from gridca.engine.passes.gates import Bit, Gates, TruthTable
from gridca.engine.tracing.operations import Op
from gridca.support.arrays import Array
from gridca.support.integers import ceil_div, has_bit

_MAX_INPUTS = 16  # the most inputs whose truth table is examined
_MAX_VARIABLES = 5  # the most variables for which a short formula is sought

_ALL_CASES = -1  # every bit of this integer is set

_Join = Literal[Op.XOR, Op.OR]


class _Variable(NamedTuple):
    """One bit of a count."""

    place: int  # among the bits of all the counts
    set_in: int  # the cases in which it is set


class _Split(NamedTuple):
    """The expression `base join (variable == value AND correction)`."""

    base: "_Expression"
    join: _Join
    place: int  # of the variable
    value: bool
    correction: "_Expression"


_Expression = _Split | bool


class _Formula(NamedTuple):
    """An expression, with its number of ANDs, ORs and XORs and the cases in which it is true."""

    expression: _Expression
    gate_count: int
    true_in: int


def recounted(gates: Gates, bit: Bit) -> Bit:
    """The same function of the inputs, built from counts, or `bit` if it is not of that kind."""
    if isinstance(bit, bool):
        return bit
    truth_table = gates.truth_table(bit, _MAX_INPUTS)
    if truth_table is None:
        return bit
    results = _as_array(truth_table)
    groups = _interchangeable_axes(results)
    variable_count = sum(_count_width(group) for group in groups)
    if variable_count > _MAX_VARIABLES:
        return bit

    wanted, possible = _cases(results, groups)
    formula = _shortest(wanted, possible, _variables(variable_count))
    assert formula is not None, "all the variables together tell any two cases apart"

    count_bits: list[Bit] = []
    for group in groups:
        units = [(0, truth_table.inputs[axis]) for axis in group]
        count_bits += gates.total(units, 0, _count_width(group))
    return _build(gates, formula.expression, count_bits)


def _as_array(truth_table: TruthTable) -> Array:
    """The results as an array of zeros and ones, with an axis of length 2 for each input."""
    input_count = len(truth_table.inputs)
    length = 1 << input_count
    octets = np.frombuffer(truth_table.results.to_bytes(ceil_div(length, 8), "little"), np.uint8)
    flat = np.unpackbits(octets, count=length, bitorder="little")
    # The first input is the lowest bit of an index, and so the last axis until this transposes.
    return flat.reshape([2] * input_count).T


def _interchangeable_axes(results: Array) -> list[list[int]]:
    """The axes in groups, such that swapping two axes of a group leaves the array as it is."""
    groups: list[list[int]] = []
    for axis in range(results.ndim):
        for group in groups:
            if np.array_equal(results, results.swapaxes(group[0], axis)):
                group.append(axis)
                break
        else:
            groups.append([axis])
    return groups


def _count_width(group: Sequence[int]) -> int:
    """The bits that it takes to count the set inputs of a group."""
    return len(group).bit_length()


def _cases(results: Array, groups: Sequence[Sequence[int]]) -> tuple[int, int]:
    """The cases in which the result is true, and all the cases that can occur."""
    wanted = 0
    possible = 0
    for counts in itertools.product(*(range(len(group) + 1) for group in groups)):
        # Any inputs with these counts give the same result, so the first of each group are set.
        inputs = [0] * results.ndim
        case = 0
        place = 0
        for group, count in zip(groups, counts, strict=True):
            for axis in group[:count]:
                inputs[axis] = 1
            case |= count << place
            place += _count_width(group)
        possible |= 1 << case
        if results[tuple(inputs)]:
            wanted |= 1 << case
    return wanted, possible


def _variables(count: int) -> tuple[_Variable, ...]:
    variables = []
    for place in range(count):
        set_in = sum(1 << case for case in range(1 << count) if has_bit(case, place))
        variables.append(_Variable(place, set_in))
    return tuple(variables)


@functools.lru_cache(maxsize=1 << 16)
def _shortest(wanted: int, cases: int, variables: tuple[_Variable, ...]) -> _Formula | None:
    """A short formula that, among these cases, is true in just the wanted ones.

    It may be anything in other cases. The result is None if the variables are not enough.
    """
    if wanted == 0:
        return _Formula(False, gate_count=0, true_in=0)
    if wanted == cases:
        return _Formula(True, gate_count=0, true_in=_ALL_CASES)
    candidates = _candidates(wanted, cases, variables)
    return min(candidates, key=lambda formula: formula.gate_count, default=None)


def _candidates(wanted: int, cases: int, variables: tuple[_Variable, ...]) -> Iterator[_Formula]:
    """The formulas that split on each variable in turn, up to one that is not needed at all."""
    for index, variable in enumerate(variables):
        others = variables[:index] + variables[index + 1 :]
        without_it = _shortest(wanted, cases, others)
        if without_it is not None:
            yield without_it
            return
        for value in (True, False):
            yield from _splits(wanted, cases, variable, value, others)


def _splits(
    wanted: int, cases: int, variable: _Variable, value: bool, others: tuple[_Variable, ...]
) -> Iterator[_Formula]:
    """Formulas that serve the cases where the variable lacks this value, then correct the rest."""
    side = variable.set_in if value else ~variable.set_in
    base = _shortest(wanted & cases & ~side, cases & ~side, others)
    if base is None:
        return
    remaining = cases & side
    wrong = (wanted ^ base.true_in) & remaining

    # An XOR can correct anything, but must be exact in all remaining cases. An OR cannot clear a
    # result, but is free wherever the base is true already.
    cases_by_join: dict[_Join, int] = {Op.XOR: remaining}
    if not wrong & base.true_in:
        cases_by_join[Op.OR] = remaining & ~base.true_in

    for join, cases_that_matter in cases_by_join.items():
        correction = _shortest(wrong, cases_that_matter, others)
        if correction is None:
            continue
        gate_count = base.gate_count + correction.gate_count
        if base.expression is not False:
            gate_count += 1  # for the join
        if correction.expression is not True:
            gate_count += 1  # for the AND with the variable
        corrected = side & correction.true_in
        true_in = base.true_in ^ corrected if join is Op.XOR else base.true_in | corrected
        expression = _Split(base.expression, join, variable.place, value, correction.expression)
        yield _Formula(expression, gate_count, true_in)


def _build(gates: Gates, expression: _Expression, count_bits: Sequence[Bit]) -> Bit:
    """The gates of an expression whose variables are these bits."""
    if isinstance(expression, bool):
        return expression
    variable = count_bits[expression.place]
    on_side = variable if expression.value else gates.invert(variable)
    base = _build(gates, expression.base, count_bits)
    correction = gates.both(on_side, _build(gates, expression.correction, count_bits))
    if expression.join is Op.XOR:
        return gates.differ(base, correction)
    return gates.either(base, correction)
