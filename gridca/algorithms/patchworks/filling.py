"""Filling the rectangles. A node's labels follow from eight distances, and cost no more rounds."""

from typing import NamedTuple

from gridca.algorithms.patchworks.streets import BESIDE, P, Q, Sheet
from gridca.engine import Changes, Value
from gridca.engine.tracing.ops import lookup, maximum, where
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork


class Bearings(NamedTuple):
    """A node's distances along one axis. Those back start from 0, and those ahead from 1."""

    back: Value  # to the sides of its rectangle
    ahead: Value
    line_back: Value  # to the ends of the line beside it, if it is within T of one
    line_ahead: Value


def _in_street(sheet: Sheet, along: Bearings, across: Bearings) -> Value:
    half = sheet.constants.half_street
    return (
        ((across.back < half) | (across.ahead <= half))
        & (along.line_back >= half)
        & (along.line_ahead > half)
    )


def _depth(sheet: Sheet, across: Bearings) -> Value:
    """From the street's south or west edge."""
    half = sheet.constants.half_street
    return where(across.back < half, half + across.back, maximum(half - across.ahead, 0))


def _place(sheet: Sheet, along: Bearings, across: Bearings) -> Value:
    constants = sheet.constants
    (p, q, _), half = constants.cut, constants.half_street

    # The rectangle's own word: p's for T nodes, then fewer than p q's, then p's again.
    count = (along.back + along.ahead) % p * pow(q, -1, p) % p
    inside = maximum(along.back - half, 0)
    in_p = where(along.back < half, along.back, inside + (p - 1) * count * q) % p
    own = where(
        (along.back >= half) & (inside < count * q),
        sheet.starts[Q] + inside % q,
        sheet.starts[P] + in_p,
    )

    # The street's middle word has a break every q nodes from its start.
    before = maximum(along.line_back - along.back, 0) % q * pow(p, -1, q) % q
    offset, length = along.back + before * p - half, count * q + (before != 0) * p * q
    in_cluster = (offset >= 0) & (offset < length)
    in_run = maximum(where(offset < 0, offset + half * p * q, offset - length), 0) % (p * q)
    run_fits = along.line_ahead + in_run >= half + p * q
    cluster = where(in_cluster, count * q + before, 0)  # a run of q p's is the cluster without q's
    stage = cluster * 2 * constants.stages + _depth(sheet, across) // constants.stage_depth
    moving = lookup(
        sheet.crossings.reshape(-1),
        stage * sheet.longest_cluster + where(in_cluster, offset, in_run),
    )

    beside = sheet.starts[BESIDE] + _depth(sheet, along) % constants.stage_depth
    resting = where(_in_street(sheet, across, along), beside, own)
    return where(_in_street(sheet, along, across) & (in_cluster | run_fits), moving, resting)


def place_on_sheet(sheet: Sheet, y: Bearings, x: Bearings) -> Value:
    """As an index into the flattened sheet."""
    return _place(sheet, y, x) * sheet.side + _place(sheet, x, y)


def labels_at(patchwork: Patchwork, sheet: Sheet, y: Bearings, x: Bearings) -> Changes:
    place, channels = (
        place_on_sheet(sheet, y, x),
        sheet.labels(patchwork).reshape(sheet.side**2, -1).T.copy(),
    )
    return {
        name: lookup(table, place)
        for name, table in zip(patchwork.problem.label_fields, channels, strict=True)
    }
