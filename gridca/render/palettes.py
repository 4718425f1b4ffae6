"""Colours that stay apart for colour-blind readers. A label's colour depends only on the problem."""

import numpy as np

from gridca.support.arrays import Array

Colour = tuple[int, int, int]

WHITE, INK, MUTED = (255, 255, 255), (26, 26, 26), (100, 100, 100)
PALE, GREY = (236, 236, 236), (170, 170, 170)
# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, YELLOW = (0, 114, 178), (230, 159, 0), (0, 158, 115), (240, 228, 66)
VERMILION, SKY, PINK = (213, 94, 0), (86, 180, 233), (204, 121, 167)
ALARM = (200, 0, 30)

_CELLS = (BLUE, ORANGE, GREEN, YELLOW, PINK, SKY, VERMILION, GREY)
_LINES = (BLUE, ORANGE, GREEN, PINK, INK, SKY, VERMILION, YELLOW)  # yellow is faint as a line
# Blue to yellow with steadily rising lightness.
_RAMP = np.array([(0, 34, 78), (53, 69, 108), (102, 105, 112), (148, 142, 119), (200, 184, 102), (254, 232, 56)])


def ramp(shares: Array) -> Array:
    """Colours for numbers from 0 to 1."""
    stops = np.linspace(0, 1, len(_RAMP))
    return np.stack([np.interp(shares, stops, channel) for channel in _RAMP.T], axis=-1).round().astype(np.uint8)


def categories(count: int, lines: bool = False) -> list[Colour]:
    if count == 2:
        return [(205, 205, 205) if lines else PALE, BLUE]
    if count <= len(_CELLS):
        return list((_LINES if lines else _CELLS)[:count])
    # Golden-ratio steps keep the first labels, which tables use most, far apart.
    return [(r, g, b) for r, g, b in ramp(np.arange(count) * 0.6180339887 % 1).tolist()]


def hex_code(colour: Colour) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)
