"""Choosing what to show of a structure that is hundreds of nodes wide.

Its pictures move between an *overview*, with about a pixel for each node, and a *detail* of that
overview, in which single nodes can be made out.
"""

from dataclasses import replace

import numpy as np

from gridca.pictures.frame import FrameBox
from gridca.pictures.view import Crop, View, resolve
from gridca.support import palettes
from gridca.support.arrays import Array

DETAIL_SIDE = 32  # nodes


def leaves_region_open(view: View) -> bool:
    """Whether the view lets gridca choose both the region and the scale freely."""
    return view.region is None and view.scale is None and not view.show_ids


def overview_crop(shape: tuple[int, ...], span: int) -> Crop:
    """The overview of up to `span` nodes a side, from the origin."""
    return resolve(View(region=span), shape, moving=True)


def _step_of(overview: Crop) -> int:
    """How far apart the nodes are that an overview shows. It is 1 unless they are thinned out."""
    return max(nodes.step for nodes in overview.ranges)


def _rectangle_counts(marks: Array, height: int, width: int) -> Array:
    """The number of marks in each rectangle of this size, by its first row and column."""
    # sums[y, x] counts the marks in the rows before y and the columns before x.
    sums = np.pad(marks.astype(np.int32).cumsum(0).cumsum(1), (1, 0))
    return (
        sums[height:, width:]
        - sums[:-height, width:]
        - sums[height:, :-width]
        + sums[:-height, :-width]
    )


def busiest_detail(marks: Array, overview: Crop, span: int) -> Crop:
    """The detail with most marks. It is about `span` nodes wide, and fills the overview's pixels.

    `marks` is a 2-D mask of the nodes that the overview shows.
    """
    step = _step_of(overview)
    scale = max(1, max(marks.shape) * overview.scale // span)
    lengths = []
    for side in marks.shape:
        fitting = side * overview.scale // scale - 1  # edges reach past the last node
        lengths.append(max(1, min(fitting, side * step)))
    height, width = (max(1, length // step) for length in lengths)
    counts = _rectangle_counts(marks, height, width)
    best_corners = np.argwhere(counts == counts.max())
    corner = best_corners[len(best_corners) // 2] * step
    starts = np.minimum(corner, np.subtract(overview.shape, lengths)).tolist()
    axes = zip(starts, lengths, strict=True)
    ranges = tuple(range(start, start + length) for start, length in axes)
    return replace(overview, ranges=ranges, scale=scale)


def box_of(detail: Crop, overview: Crop) -> FrameBox:
    """The outline of a detail within its overview."""
    rows, columns = detail.ranges
    step = _step_of(overview)
    return FrameBox(
        south=rows.start / step,
        west=columns.start / step,
        north=rows.stop / step,
        east=columns.stop / step,
        colour=palettes.INK,
    )
