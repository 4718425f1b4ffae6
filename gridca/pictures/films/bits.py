"""The style "bits" of `torus.show`: values in binary, and how a row's values changed in a round.

The insets suit a step that replaces a value by the position of the lowest bit in which it differs
from that of the next node east, followed by its own bit there.
"""

import itertools

import numpy as np

from gridca.pictures import insets
from gridca.pictures.films.film import Moment
from gridca.pictures.films.painters import Painter
from gridca.pictures.frame import Frame, FrameBox, Inset, paint_cells
from gridca.pictures.presentation import Numbers
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.integers import low_bits

_BINARY_SCALE = 36  # the pixels that a node needs for its value in binary
_NODES = 6  # in an inset, one to a row
_USUAL_BITS = 10  # the values before a step show more than these only to reach a marked bit
_MOST_BITS = 18
_MOST_BIT_PIXELS = 19


def _lowest_differing_bit(first: int, second: int) -> int:
    """The position of the lowest bit in which two numbers differ, or -1 if they are equal."""
    difference = first ^ second
    lowest_set_bit = difference & -difference
    return lowest_set_bit.bit_length() - 1


def _bits_frame(values: list[int], marks: Array, colours: list[palettes.Colour]) -> Frame:
    """A frame with a row of bits for each value, from the top down, under the bits' positions.

    `marks` has an entry for each bit: 0 for none, or else the number of a colour, from 1.
    """
    width = marks.shape[1]
    positions = [str(position) for position in reversed(range(width))]
    rows = [list(f"{value & low_bits(width):0{width}b}") for value in values]
    shades = np.vstack([np.zeros(width, int), marks + 1])
    cells = paint_cells(shades, [palettes.WHITE, palettes.PALE, *colours])
    # A frame's first row is at the bottom.
    return Frame(cells[None, ::-1], numbers=np.array([positions, *rows])[None, ::-1])


def _frame_before(values: list[int]) -> Frame:
    """The values, each with a mark on the lowest bit in which it differs from the next."""
    marked = [_lowest_differing_bit(*pair) for pair in itertools.pairwise(values)]
    usual = min(max(values).bit_length(), _USUAL_BITS)
    needed = max(marked, default=0) + 1
    width = min(max(1, usual, needed), _MOST_BITS)
    positions = np.arange(width)[::-1]
    marks = positions == np.array([*marked, -1])[:, None]  # the last value has no next one
    return _bits_frame(values, marks, [palettes.ORANGE])


def _frame_after(values: list[int]) -> Frame:
    """The values, with the last bit in another colour than the rest."""
    width = max(2, min(max(values).bit_length(), _MOST_BITS))
    marks = np.ones((len(values), width), int)
    marks[:, -1] = 2
    return _bits_frame(values, marks, [palettes.SKY, palettes.ORANGE])


def _step_insets(before: Moment, now: Moment) -> tuple[Inset, ...]:
    """The bits of a few nodes in the middle of the picture, before and after a step."""
    row, _ = insets.middle(now.crop)
    count = min(_NODES, now.crop.sides[2])
    west = (now.crop.sides[2] - count) // 2
    east = west + count
    old_values = [int(value) for value in before.values[0, row, west:east]]
    new_values = [int(value) for value in now.values[0, row, west:east]]
    old_bits = _frame_before(old_values)
    new_bits = _frame_after(new_values)
    old_width = old_bits.sides[2]
    scale = min(_MOST_BIT_PIXELS, insets.WIDTH // max(old_width, new_bits.sides[2]))
    part = "the low bits of " if max(old_values).bit_length() > old_width else ""
    title = (
        f"Round {before.rounds}: {part}the nodes in the box, west to east. "
        "Marked: the lowest bit unlike the next node's"
    )
    return (
        Inset(title, old_bits, scale, FrameBox(row, west, row + 1, east, palettes.INK)),
        Inset("Now: that bit's position (blue), and then the bit", new_bits, scale),
    )


class BitsPainter(Painter):
    """The painter that prints values in binary, and whose insets show the latest step."""

    def numbers(self, moment: Moment) -> Numbers | None:
        if not self.film.view.show_ids and moment.crop.scale < _BINARY_SCALE:
            return None
        width = max(1, int(moment.values.max()).bit_length())
        return Numbers(np.vectorize(np.binary_repr)(moment.values, width), "the same in binary")

    def insets(self, frame: Frame, moment: Moment) -> tuple[Inset, ...]:
        if self.film.previous is None:
            return super().insets(frame, moment)
        return _step_insets(self.film.previous, moment)
