"""The checker of a `cover` step: a flux in a finite group, and the sheets that a fast algorithm then has."""

from collections.abc import Sequence

import numpy as np

from gridca.checkers.arguments import Cover
from gridca.checkers.common import require
from gridca.checkers.patterns import Space
from gridca.support.arrays import Array


def _check_group(times: Array) -> None:
    everything = np.arange(len(times))
    require(
        (times[0] == everything).all() and (times[:, 0] == everything).all(),
        "element 0 is not the identity",
    )
    require((times == 0).any(axis=1).all(), "an element has no inverse")
    require((times[times] == times[:, times]).all(), "the product is not associative")


def _check_twists(twists: Sequence[tuple[int, int]], times: Array) -> None:
    """Each commuting pair of elements must be a conjugate of exactly one twist."""
    missing = times == times.T
    inverse = (times == 0).argmax(axis=1)
    for first, second in twists:
        require(missing[first, second], "a twist does not commute, or is listed twice")
        missing[times[times[:, first], inverse], times[times[:, second], inverse]] = False
    require(not missing.any(), "a twist is missing")


def cover_cases(space: Space, patterns: Array, step: Cover) -> tuple[Space, list[Array]]:
    """The cells with four sheets added, and their patterns for each twist."""
    a, b = step.axes
    times = step.group
    require(a != b, "a cover needs two axes")
    space.spend(20 * len(times) ** 3 + 5_000 * len(times) ** 2 + 2_000 * len(patterns))
    _check_group(times)
    # A face along one axis is a step along the other.
    along_b, then_b = (
        side.astype(np.int64) for side in space.weighed(patterns, a, step.elements[0])
    )
    along_a, then_a = (
        side.astype(np.int64) for side in space.weighed(patterns, b, step.elements[1])
    )
    require(
        (times[along_a, then_b] == times[along_b, then_a]).all(),
        "the two ways round a pattern differ",
    )
    _check_twists(step.twists, times)
    larger = space.with_sheets(a, b)
    cases = []
    for twist_a, twist_b in step.twists:
        space.spend(
            len(times) * (30_000 + len(patterns) * 100),
            8 * len(times) * len(patterns) * len(larger.cells),
        )
        parts = []
        for own in range(len(times)):
            after_b = times[times[twist_b, own], along_b]
            after_a = times[times[twist_a, own], along_a]
            after_both = times[times[twist_b, after_a], then_b]
            sheets = np.column_stack([np.full(len(patterns), own), after_b, after_a, after_both])
            parts.append(np.hstack([patterns, sheets.astype(np.uint16)]))
        cases.append(larger.trimmed(np.vstack(parts)))
    return larger, cases
