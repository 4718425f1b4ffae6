"""Count how often the anchors of a patchwork cut the torus into usable rectangles.

Usage: practical_spacing.py N SEEDS SPACING...

The clearance D is the least side of a rectangle that can be filled, and the spacing H is the least
length of a wall (see docs/proofs/patchworks.md). Each SPACING is a value of H in units of D.
It is tried on the torus of side N, with SEEDS choices of random IDs.
"""

import sys

import numpy as np

from gridca.algorithms.anchors.planes import anchor_places
from gridca.algorithms.anchors.s_k import anchors_method
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.cut_by_lists import cut_by_lists
from gridca.running.job import make_job, prepare
from gridca.support.arrays import Array
from gridca.theory.upper_bounds.patchwork import Proportions

CUT = Proportions(2, 3, 1)  # This cut has the least D, and so the most anchors.


def find_anchors(n: int, seed: int, constants: Constants) -> Array:
    """The anchors on the IDs of this seed, as rows (y, x)."""
    job = make_job(n, seed=seed)
    method = anchors_method(constants.rivals, None)
    torus = job.torus()
    prepare(torus, method, job.ids)
    method.run(torus)
    return anchor_places(torus)


def measure(n: int, seed_count: int, spacing: int) -> str:
    """The line of results for one spacing."""
    clearance = Constants(CUT).clearance
    constants = Constants(CUT, spacing * clearance)
    anchor_count = 0
    cut_count = 0
    widths = []  # in units of D, as is the longest wall
    longest_wall = 0
    for seed in range(seed_count):
        anchors = find_anchors(n, seed, constants)
        anchor_count += len(anchors)
        rectangles = cut_by_lists(anchors, (n, n), constants)
        if rectangles is not None:
            cut_count += 1
            widths.extend(rectangles.x.length // clearance)
            longest_wall = max(longest_wall, rectangles.y.line_length.max() / clearance)
    # No rectangle is narrower than D, so the count for the width 0 is left out.
    width_counts = np.bincount(np.array(widths, np.int64))[1:].tolist()
    return (
        f"H = {spacing}D: {cut_count} of {seed_count} seeds give a cut, "
        f"with {anchor_count:,} anchors in all; "
        f"rectangles of width D, 2D, … and up: {width_counts}; longest wall {longest_wall:.0f}D"
    )


def main() -> None:
    n, seed_count, *spacings = map(int, sys.argv[1:])
    for spacing in spacings:
        print(measure(n, seed_count, spacing), flush=True)


if __name__ == "__main__":
    main()
