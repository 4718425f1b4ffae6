"""The moves across a street, and the sheet of patches that they are cut from.

Along one axis, a node is in a piece: a strip that stays, or a move. A place on the sheet names the piece and the
node's offset in it. A node's labels are at the row of its place along y, and the column of its place along x.
"""

import itertools
import re
from functools import cached_property

import numpy as np

from gridca.algorithms.patchworks.constants import Constants
from gridca.support.arrays import Array
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

# The moves are in the order of a certificate's patches. BESIDE is the other side of a move: r strips of length p.
P, Q, PQ_TO_QP, QP_TO_PQ, P_TO_Q, Q_TO_P, BESIDE = range(7)
_UNDONE = (P, Q, QP_TO_PQ, PQ_TO_QP, Q_TO_P, P_TO_Q)
_PIECES = {"p": P, "q": Q, "pq": PQ_TO_QP, "qp": QP_TO_PQ}


def stages_to_middle(constants: Constants, count: int, before: int) -> list[list[int]]:
    """The pieces of each stage that takes a cluster to q's alone.

    The cluster is `count` q's amid a run of q p's, with `before` of those ahead of it. Some of the q's are swapped
    out to each end, and then one long move takes the run.
    """
    q = constants.cut.q
    after = q - before
    early = min(max((after - before + count + 1) // 2, 0), count) if before else count
    head, tail = "p" * before + "q" * early, "q" * (count - early) + "p" * after
    stages = []
    for _ in range(constants.stages - 1):
        stages.append(
            [_PIECES[piece] for piece in re.findall("pq|.", head) + re.findall("qp|.", tail)]
        )
        head, tail = head.replace("pq", "qp"), tail.replace("qp", "pq")
    assert head + tail == "q" * early + "p" * q + "q" * (count - early), (
        "S - 1 stages gather the p's"
    )
    return [*stages, [Q] * early + [P_TO_Q] + [Q] * (count - early)]


class Sheet:
    def __init__(self, constants: Constants) -> None:
        self.constants = constants
        p, q, _ = constants.cut
        self.lengths = (p, q, p + q, p + q, p * q, p * q, constants.stage_depth)
        *self.starts, self.side = itertools.accumulate(self.lengths, initial=0)
        self.longest_cluster = (p - 1) * q + p * q

    @cached_property
    def crossings(self) -> Array:
        """The place, by a cluster's q's, the p's before them, the stage across the street, and the offset in it."""
        p, q, _ = self.constants.cut
        places = [
            np.arange(start, start + length)
            for start, length in zip(self.starts, self.lengths, strict=True)
        ]
        table = np.zeros(
            (p, q, 2 * self.constants.stages, self.longest_cluster), np.min_scalar_type(self.side)
        )
        for count, before in np.ndindex(p, q):
            inward = stages_to_middle(self.constants, count, before)
            outward = [[_UNDONE[piece] for piece in stage] for stage in reversed(inward)]
            for row, stage in zip(table[count, before], inward + outward, strict=True):
                row[: (count + p) * q] = np.concatenate([places[piece] for piece in stage])
        return table

    def _laid_out(self, patches: list[Array]) -> Array:
        sheet = np.zeros((self.side, self.side, patches[0].shape[2]), patches[0].dtype)

        def put(patch: Array, row: int, column: int) -> None:
            """A plain patch beside a move is repeated."""
            high, wide = (self.lengths[piece] for piece in (row, column))
            area = sheet[self.starts[row] :, self.starts[column] :]
            area[:high, :wide] = np.tile(patch, (high // patch.shape[0], wide // patch.shape[1], 1))

        for patch, (x, y) in zip(patches, itertools.product((P, Q), repeat=2), strict=False):
            for row, column in itertools.product(
                *([P, BESIDE] if piece == P else [Q] for piece in (y, x))
            ):
                put(patch, row, column)
        for move, level, upright in zip(
            range(PQ_TO_QP, BESIDE), patches[4::2], patches[5::2], strict=True
        ):
            put(level, BESIDE, move)
            put(upright, move, BESIDE)
        return sheet

    def labels(self, patchwork: Patchwork) -> Array:
        """By row, column and channel."""
        return self._laid_out(patchwork.without_margins)

    def origins(self, patchwork: Patchwork) -> Array:
        """By row and column: the patch's number, and the node's y and x in it."""
        grids = [np.indices(patch.shape[:2]) for patch in patchwork.without_margins]
        return self._laid_out(
            [np.dstack([np.full_like(y, number), y, x]) for number, (y, x) in enumerate(grids)]
        )
