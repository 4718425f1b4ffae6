"""A node's labels, which follow by arithmetic from its eight distances and cost no more rounds.

These are steps 3 and 4 of the algorithm in docs/proofs/patchworks.md, seen from one node. The node
finds its place on the sheet (see `streets.py`) for each axis separately. Most functions here do so
for one axis, and take the bearings `along` that axis and those `across` it. There are three cases:

- In a street that runs along the axis, the node's cluster or run and its stage give the place.
- In a street that runs across the axis, the place is its depth within its stage.
- Inside a rectangle, and among the p's that a street has left over, the rectangle's word gives it.

A rule has no branches, so every node computes all three places, and then picks one.
"""

from typing import NamedTuple

from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.streets import Piece, Sheet
from gridca.engine import Changes, Value
from gridca.engine.tracing.ops import lookup, maximum, where
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork


class Bearings(NamedTuple):
    """A node's distances along one axis. Those back start from 0, and those ahead from 1."""

    # To the sides of its rectangle.
    back: Value
    ahead: Value
    # To the ends of the line that runs along this axis within T of the node, if there is one.
    line_back: Value
    line_ahead: Value


def labels_at(patchwork: Patchwork, sheet: Sheet, y: Bearings, x: Bearings) -> Changes:
    """The label fields of the node with these bearings."""
    place = place_on_sheet(sheet, y, x)
    flat_sheets = sheet.labels(patchwork).reshape(sheet.side**2, -1).T.copy()  # by channel
    fields = patchwork.problem.label_fields
    return {name: lookup(labels, place) for name, labels in zip(fields, flat_sheets, strict=True)}


def place_on_sheet(sheet: Sheet, y: Bearings, x: Bearings) -> Value:
    """The node's row and column on the sheet, as an index into the flattened sheet."""
    row_start = _place(sheet, along=y, across=x) * sheet.side
    column = _place(sheet, along=x, across=y)
    return row_start + column


def _place(sheet: Sheet, along: Bearings, across: Bearings) -> Value:
    """The node's place on the sheet along one axis."""
    constants = sheet.constants
    j = _count_qs(constants, along)
    in_word = _place_in_word(sheet, along, j)
    group = _find_cluster_or_run(constants, along, j)
    in_moves = _place_in_moves(sheet, group, across)
    in_stage = sheet.starts[Piece.STAGE] + _depth(constants, along) % constants.stage_depth

    is_in_crossing_street = _is_in_street(constants, along=across, across=along)
    unmoved = where(is_in_crossing_street, in_stage, in_word)
    is_moved = _is_in_street(constants, along, across) & (group.is_cluster | group.is_whole_run)
    return where(is_moved, in_moves, unmoved)


def _is_in_street(constants: Constants, along: Bearings, across: Bearings) -> Value:
    """Whether the node is in a street that runs along the axis."""
    half_street = constants.half_street
    is_near_line = (across.back < half_street) | (across.ahead <= half_street)
    # A street ends T short of each end of its line.
    return is_near_line & (along.line_back >= half_street) & (along.line_ahead > half_street)


def _depth(constants: Constants, across: Bearings) -> Value:
    """How far the node is from its street's southern or western edge."""
    half_street = constants.half_street
    is_past_line = across.back < half_street
    return where(is_past_line, half_street + across.back, maximum(half_street - across.ahead, 0))


# The rectangle's word: p's for T nodes, then j q's, and then p's up to the end.


def _count_qs(constants: Constants, along: Bearings) -> Value:
    """j: the number below p for which p divides L − jq, where L is the rectangle's side."""
    p, q, _ = constants.proportions
    side = along.back + along.ahead
    return side % p * pow(q, -1, p) % p


def _place_in_word(sheet: Sheet, along: Bearings, j: Value) -> Value:
    """The node's place in the strip of its rectangle's word that it lies in."""
    p, q, _ = sheet.constants.proportions
    half_street = sheet.constants.half_street
    from_first_q = maximum(along.back - half_street, 0)

    # After the q's, the offset in a p is from_first_q − jq modulo p. Adding pjq keeps it unsigned.
    is_before_qs = along.back < half_street
    offset_in_p = where(is_before_qs, along.back, from_first_q + (p - 1) * j * q) % p

    is_in_q = (along.back >= half_street) & (from_first_q < j * q)
    place_in_q = sheet.starts[Piece.Q] + from_first_q % q
    place_in_p = sheet.starts[Piece.P] + offset_in_p
    return where(is_in_q, place_in_q, place_in_p)


# The street's side: clusters and runs, and then the p's that are left over (Lemma 8).


class _ClusterOrRun(NamedTuple):
    """Where a node is on the side of a street: in its rectangle's cluster, or else in a run."""

    is_cluster: Value
    offset_in_cluster: Value
    offset_in_run: Value
    is_whole_run: Value  # whether that run ends within the street; if not, its p's are left over
    number: Value  # jq + s for a cluster, and 0 for a run, which moves like a cluster without q's


def _find_cluster_or_run(constants: Constants, along: Bearings, j: Value) -> _ClusterOrRun:
    p, q, _ = constants.proportions
    half_street = constants.half_street

    # The street starts T after its line does, and the q's start T after the rectangle does. Going
    # back over s p's from the first q must lead to a multiple of q, from the street's start.
    first_q = maximum(along.line_back - along.back, 0)
    s = first_q % q * pow(p, -1, q) % q

    # The cluster is s p's, the j q's and, if s > 0, another q − s p's.
    offset = along.back + s * p - half_street
    cluster_length = j * q + (s != 0) * p * q
    is_cluster = (offset >= 0) & (offset < cluster_length)

    # Runs lie end to end on both sides of the cluster. Adding T whole runs makes a negative offset
    # positive, and does not change its remainder.
    run_length = p * q
    among_runs = where(offset < 0, offset + half_street * run_length, offset - cluster_length)
    offset_in_run = maximum(among_runs, 0) % run_length
    is_whole_run = along.line_ahead + offset_in_run >= half_street + run_length

    number = where(is_cluster, j * q + s, 0)
    return _ClusterOrRun(is_cluster, offset, offset_in_run, is_whole_run, number)


def _place_in_moves(sheet: Sheet, group: _ClusterOrRun, across: Bearings) -> Value:
    """The node's place among the pieces that its stage has for its cluster or run."""
    constants = sheet.constants
    # This is `sheet.crossings[j, s, stage, offset]`, by a flat index.
    first_row = group.number * 2 * constants.stages
    stage = _depth(constants, across) // constants.stage_depth
    row_start = (first_row + stage) * sheet.longest_cluster
    offset = where(group.is_cluster, group.offset_in_cluster, group.offset_in_run)
    return lookup(sheet.crossings.reshape(-1), row_start + offset)
