"""The moves across a street, and the sheet from which every node copies its labels.

Seen along one axis, a node lies in a *piece*: a strip that stays as it is, a move, or the side of a
move that runs along the other axis. The *sheet* is one array that holds all twelve patches. Along
each axis it has all the pieces end to end, and a patch lies where its two pieces cross. So one
number, the node's *place*, names both its piece and its offset in that piece. A node's labels are
in the row of its place along y, and the column of its place along x.

For the words *stage*, *cluster* and *run*, see "The streets" in docs/proofs/patchworks.md.
"""

import itertools
import re
from enum import IntEnum
from functools import cached_property

import numpy as np

from gridca.algorithms.patchworks.constants import Constants
from gridca.support.arrays import Array
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork


class Piece(IntEnum):
    """What a patch is along one axis. The pieces lie on the sheet in this order."""

    P = 0
    Q = 1
    SWAP = 2  # pq becomes qp
    SWAP_BACK = 3
    LONG_MOVE = 4  # a run of p's becomes q's
    LONG_MOVE_BACK = 5
    STAGE = 6  # the thickness of a stage, which is p, r times


# These are in the order of a certificate's patches.
_MOVES = (Piece.SWAP, Piece.SWAP_BACK, Piece.LONG_MOVE, Piece.LONG_MOVE_BACK)
_PLAIN_WIDTHS_AND_HEIGHTS = list(itertools.product((Piece.P, Piece.Q), repeat=2))

_REVERSED = {
    Piece.P: Piece.P,
    Piece.Q: Piece.Q,
    Piece.SWAP: Piece.SWAP_BACK,
    Piece.SWAP_BACK: Piece.SWAP,
    Piece.LONG_MOVE: Piece.LONG_MOVE_BACK,
    Piece.LONG_MOVE_BACK: Piece.LONG_MOVE,
}
_PIECE_FOR_WORD = {"p": Piece.P, "q": Piece.Q, "pq": Piece.SWAP, "qp": Piece.SWAP_BACK}


def stages_to_middle(constants: Constants, j: int, s: int) -> list[list[Piece]]:
    """For each of the S stages, the pieces with which it helps to turn a cluster into q's alone.

    The cluster is s p's, then j q's, and then q − s p's. The first S − 1 stages swap e of the q's
    to the front and the others to the back (Lemma 9). The last stage makes a long move on the run
    between them (Lemma 10). For s = 0, the result is that of the j q's and the run after them.
    """
    q = constants.proportions.q
    if s == 0:
        e = j
    else:
        balanced = (q + j + 1) // 2 - s  # M − s + 1, in step 3 of Lemma 9
        e = min(max(balanced, 0), j)

    front = "p" * s + "q" * e
    back = "q" * (j - e) + "p" * (q - s)
    stages = []
    for _ in range(constants.stages - 1):
        # Split the word into the pairs that swap in this stage, and the strips that stay.
        words = re.findall("pq|.", front) + re.findall("qp|.", back)
        stages.append([_PIECE_FOR_WORD[word] for word in words])
        front = front.replace("pq", "qp")
        back = back.replace("qp", "pq")
    assert front + back == "q" * e + "p" * q + "q" * (j - e), "S - 1 stages gather the p's"

    stages.append([Piece.Q] * e + [Piece.LONG_MOVE] + [Piece.Q] * (j - e))
    return stages


def _stages_across(constants: Constants, j: int, s: int) -> list[list[Piece]]:
    """The pieces of all 2S stages, from the street's southern or western edge to the other.

    Each half of a street has its own clusters, so a node uses only the half that it is in. The
    second half makes the moves of the first in reverse (Lemma 10, step 4).
    """
    inward = stages_to_middle(constants, j, s)
    outward = [[_REVERSED[piece] for piece in stage] for stage in reversed(inward)]
    return inward + outward


class Sheet:
    """The layout of the sheet, which is square. `lengths` and `starts` are indexed by `Piece`."""

    def __init__(self, constants: Constants) -> None:
        p, q, _ = constants.proportions
        self.constants = constants
        self.lengths = (p, q, p + q, p + q, p * q, p * q, constants.stage_depth)
        self.starts = list(itertools.accumulate(self.lengths[:-1], initial=0))
        self.side = sum(self.lengths)
        self.longest_cluster = (p - 1) * q + q * p

    @cached_property
    def crossings(self) -> Array:
        """The places of a cluster's nodes, by its j, its s, the stage, and the offset in it."""
        p, q, _ = self.constants.proportions
        places = [np.arange(self.side)[self._span(piece)] for piece in Piece]
        shape = (p, q, 2 * self.constants.stages, self.longest_cluster)
        crossings = np.zeros(shape, np.min_scalar_type(self.side))
        for j, s in np.ndindex(p, q):
            length = j * q + q * p
            for stage, pieces in enumerate(_stages_across(self.constants, j, s)):
                crossings[j, s, stage, :length] = np.concatenate([places[each] for each in pieces])
        return crossings

    def labels(self, patchwork: Patchwork) -> Array:
        """The sheet itself: the labels by row, column and channel."""
        return self._laid_out(patchwork.without_margins)

    def origins(self, patchwork: Patchwork) -> Array:
        """By row and column of the sheet: the number of the patch, and the y and x within it."""
        patches = []
        for number, patch in enumerate(patchwork.without_margins):
            y, x = np.indices(patch.shape[:2])
            patches.append(np.dstack([np.full_like(y, number), y, x]))
        return self._laid_out(patches)

    def _span(self, piece: Piece) -> slice:
        """The rows, or the columns, of a piece."""
        return slice(self.starts[piece], self.starts[piece] + self.lengths[piece])

    def _laid_out(self, patches: list[Array]) -> Array:
        """A sheet of these twelve arrays. It is zero where no node can be, as between two moves."""
        channel_count = patches[0].shape[2]
        sheet = np.zeros((self.side, self.side, channel_count), patches[0].dtype)

        def put(patch: Array, along_y: Piece, along_x: Piece) -> None:
            copies_up = self.lengths[along_y] // patch.shape[0]
            copies_across = self.lengths[along_x] // patch.shape[1]
            copies = np.tile(patch, (copies_up, copies_across, 1))
            sheet[self._span(along_y), self._span(along_x)] = copies

        # In a stage, a strip that does not move is passed on by a stack of r plain patches.
        filled_by = {Piece.P: (Piece.P, Piece.STAGE), Piece.Q: (Piece.Q,)}
        for patch, (width, height) in zip(patches[:4], _PLAIN_WIDTHS_AND_HEIGHTS, strict=True):
            for along_y, along_x in itertools.product(filled_by[height], filled_by[width]):
                put(patch, along_y, along_x)

        # Each move has a patch for a level street, and then one for an upright street.
        for move, level, upright in zip(_MOVES, patches[4::2], patches[5::2], strict=True):
            put(level, Piece.STAGE, move)
            put(upright, move, Piece.STAGE)
        return sheet
