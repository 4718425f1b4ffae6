"""The step that adds a flux with values in a finite group G, which need not commute.

Each step from a node to the next along the axis a or b carries an element c of G, which is read off
a face of the pattern there. If the two ways round every square have the same product, any o(n)
algorithm can be extended to one that also gives each node v a *sheet* k(v) in G such that

    k(v + e) = t(e) · k(v) · c   for each step e,

where the *twists* t(a) and t(b) are two fixed elements that commute. See docs/proofs/covers.md.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gridca.checkers import costs
from gridca.checkers.common import Record, require
from gridca.checkers.json_values import read_axis, read_by_pattern, write_by_pattern
from gridca.checkers.patterns import Space, shifted
from gridca.checkers.steps.step import Narrowed, Step
from gridca.checkers.weights import Weights, face_weights
from gridca.problems.model import Cell
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json

MAX_GROUP_ORDER = 60

Twists = tuple[int, int]  # The elements t(a) and t(b).


class _Square(NamedTuple):
    """For each pattern, the elements on the four sides of a square of nodes."""

    first_a: Array  # From the origin to a.
    then_b: Array  # From a to a + b.
    first_b: Array  # From the origin to b.
    then_a: Array  # From b to a + b.


@dataclass(frozen=True)
class Cover(Step):
    """One case for each pair of twists. In each, the patterns gain the sheets of four nodes."""

    kind = "cover"
    format_version = 2

    axes: tuple[int, int]  # The axes a and b.
    group: Array  # `group[g, h]` is the product g · h, and 0 is the identity.
    elements: tuple[Weights, Weights]  # For the faces along a, and for those along b.
    twists: tuple[Twists, ...]

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        rows = data["group"].items()
        order = len(rows)
        if not 0 < order <= MAX_GROUP_ORDER:
            raise data["group"].refusal(f"must have from 1 to {MAX_GROUP_ORDER} rows")

        def read_element(value: Json) -> int:
            return value.integer(0, order - 1)

        def read_twists(pair: Json) -> Twists:
            twist_a, twist_b = pair.items(2)
            return read_element(twist_a), read_element(twist_b)

        a, b = data["axes"].items(2)
        along_a, along_b = data["elements"].items(2)
        elements = (read_by_pattern(along_a, read_element), read_by_pattern(along_b, read_element))
        return cls(
            axes=(read_axis(a, d), read_axis(b, d)),
            group=np.array([row.integers(0, order - 1, order) for row in rows], np.int64),
            elements=elements,
            twists=tuple(read_twists(pair) for pair in data["twists"].items()),
        )

    def write_fields(self) -> Record:
        return {
            "axes": list(self.axes),
            "group": self.group.tolist(),
            "elements": [write_by_pattern(elements) for elements in self.elements],
            "twists": [list(pair) for pair in self.twists],
        }

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        a, b = self.axes
        times = self.group
        require(a != b, "a cover needs two axes")
        costs.charge_group(space.allowance, len(times), len(patterns))
        _check_group(times)

        # The elements are a flux: on every pattern, a and then b has the product of b and then a.
        square = self._square(space, patterns)
        a_then_b = times[square.first_a, square.then_b]
        b_then_a = times[square.first_b, square.then_a]
        require((a_then_b == b_then_a).all(), "the two ways round a pattern differ")

        # So an algorithm can be given sheets. Their twists are unknown, so each pair needs a case.
        _check_twists(self.twists, times)
        larger = _with_sheet_cells(space, a, b)
        cases = []
        for twists in self.twists:
            costs.charge_sheets(space.allowance, len(times), len(patterns), len(larger.cells))
            cases.append(larger.trimmed(_with_sheets(patterns, square, times, twists)))
        return Narrowed(larger, cases)

    def _square(self, space: Space, patterns: Array) -> _Square:
        a, b = self.axes
        # The two faces along one axis are the sides of the square that run along the other.
        first_b, then_b = face_weights(space, patterns, a, self.elements[0])
        first_a, then_a = face_weights(space, patterns, b, self.elements[1])
        return _Square(
            first_a=first_a.astype(np.int64),
            then_b=then_b.astype(np.int64),
            first_b=first_b.astype(np.int64),
            then_a=then_a.astype(np.int64),
        )


def _check_group(times: Array) -> None:
    """Confirm that this is the multiplication table of a group whose identity is 0."""
    elements = np.arange(len(times))
    is_identity = (times[0] == elements).all() and (times[:, 0] == elements).all()
    require(is_identity, "element 0 is not the identity")
    require((times == 0).any(axis=1).all(), "an element has no inverse")
    # At the index [f, g, h], the left side is (f · g) · h and the right side is f · (g · h).
    require((times[times] == times[:, times]).all(), "the product is not associative")


def _check_twists(listed: tuple[Twists, ...], times: Array) -> None:
    """Confirm that each commuting pair of elements is a conjugate of exactly one listed pair.

    That is enough, because multiplying every sheet by one element conjugates the twists.
    """
    inverses = (times == 0).argmax(axis=1)

    def conjugates(element: int) -> Array:
        """g · element · g⁻¹, for each g."""
        return times[times[:, element], inverses]

    lacks_a_case = times == times.T
    for twist_a, twist_b in listed:
        require(lacks_a_case[twist_a, twist_b], "a twist does not commute, or is listed twice")
        lacks_a_case[conjugates(twist_a), conjugates(twist_b)] = False
    require(not lacks_a_case.any(), "a twist is missing")


def _with_sheet_cells(space: Space, a: int, b: int) -> Space:
    """The cell set with a new channel at the origin, at b, at a and at a + b, in that order."""
    costs.charge_adding_cells(space.allowance, len(space.cells), space.d)
    origin = Cell((0,) * space.d, space.d + space.sheet_channels)
    at_a = shifted(origin, space.units[a])
    at_b = shifted(origin, space.units[b])
    at_both = shifted(at_a, space.units[b])
    cells = [*space.cells, origin, at_b, at_a, at_both]
    return Space(space.problem, cells, space.allowance, space.sheet_channels + 1)


def _with_sheets(patterns: Array, square: _Square, times: Array, twists: Twists) -> Array:
    """Each pattern with each sheet at the origin, and the three other sheets that follow."""
    twist_a, twist_b = twists

    def after_step(twist: int, sheets: Array, elements: Array) -> Array:
        """k(v + e) = t(e) · k(v) · c."""
        return times[times[twist, sheets], elements]

    parts = []
    for sheet in range(len(times)):
        at_origin = np.full(len(patterns), sheet)
        at_a = after_step(twist_a, at_origin, square.first_a)
        at_b = after_step(twist_b, at_origin, square.first_b)
        at_both = after_step(twist_b, at_a, square.then_b)
        sheets = np.column_stack([at_origin, at_b, at_a, at_both])
        parts.append(np.hstack([patterns, sheets.astype(np.uint16)]))
    return np.vstack(parts)
