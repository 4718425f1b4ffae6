"""How often a patchwork's anchors give a cut, by the spacing in units of D. Usage: N SEEDS SPACING..."""

import sys

import numpy as np

from gridca.algorithms.anchors.planes import anchor_places
from gridca.algorithms.anchors.s_k import anchors_method
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.cut_by_lists import cut_by_lists
from gridca.running.job import make_job, prepare
from gridca.theory.upper_bounds.patchwork import Cut

CUT = Cut(2, 3, 1)  # the least D, and so the most anchors

if __name__ == "__main__":
    n, seeds, *spacings = map(int, sys.argv[1:])
    clearance = Constants(CUT).clearance
    for spacing in spacings:
        constants, cuts, anchors = Constants(CUT, spacing * clearance), [], 0
        for seed in range(seeds):
            job, method = make_job(n, seed=seed), anchors_method(constants.rivals, None)
            prepare(torus := job.torus(), method, job.ids)
            method.run(torus)
            anchors += len(places := anchor_places(torus))
            cuts += filter(None, [cut_by_lists(places, torus.shape, constants)])
        widths = np.bincount([width // clearance for cut in cuts for width in cut.x.length])[
            1:
        ].tolist()
        longest = max((cut.y.line_length.max() / clearance for cut in cuts), default=0)
        print(
            f"H = {spacing}D: {len(cuts)} of {seeds} seeds give a cut, with {anchors:,} anchors in all",
            end="; ",
        )
        print(
            f"rectangles of width D, 2D, … and up: {widths}; longest wall {longest:.0f}D",
            flush=True,
        )
